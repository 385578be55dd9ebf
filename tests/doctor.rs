//! `afferent doctor` on a computer with no screen.
#![cfg(test)]

mod common;

use common::{afferent, stderr};
use serde_json::Value;

#[test]
fn each_lack_comes_with_its_remedy_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a-file");
    std::fs::write(&file, "").unwrap();
    let examine = |data: &std::path::Path| {
        let mut doctor = afferent(data);
        // Mesa complains of the one, and the OpenXR loader of the other.
        doctor.env_remove("XDG_RUNTIME_DIR").env("XR_RUNTIME_JSON", &file);
        let output = doctor.args(["doctor", "--json"]).output().unwrap();
        assert_eq!(stderr(&output), "");
        let checks = serde_json::from_slice::<Value>(&output.stdout).unwrap()["checks"].as_array().unwrap().clone();
        (output.status.code(), move |name: &str| checks.iter().find(|check| check["name"] == name).unwrap().clone())
    };
    let (_, check) = examine(&folder.path().join("new"));
    assert_eq!((&check("data folder")["ok"], &check("headset")["ok"]), (&true.into(), &false.into()));
    assert!(check("headset")["detail"].as_str().unwrap().contains("OpenXR"));
    assert_eq!(check("pulse timing")["ok"], std::thread::spawn(afferent_stim::claim_priority).join().unwrap());
    assert!(check("pulse timing")["detail"].as_str().unwrap().contains("of 120 pulses were dropped"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);

    let (status, check) = examine(&file.join("within"));
    assert!(status == Some(1) && check("data folder")["detail"].as_str().unwrap().contains("--data"));
}

#[test]
fn lsls_configuration_is_found_in_a_windows_profile() {
    let profile = tempfile::tempdir().unwrap();
    std::fs::create_dir(profile.path().join("lsl_api")).unwrap();
    std::fs::copy(common::lsl::LOOPBACK, profile.path().join("lsl_api/lsl_api.cfg")).unwrap();
    // The doctor only reads the configuration, and searches for nothing.
    let mut doctor = afferent(profile.path());
    doctor.env_remove("LSLAPICFG").env_remove("HOME").env("USERPROFILE", profile.path());
    let text = String::from_utf8(doctor.arg("doctor").output().unwrap().stdout).unwrap();
    assert!(text.contains("lsl_api.cfg; searches this machine only"), "{text}");
}
