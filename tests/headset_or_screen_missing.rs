//! A session whose display or sounds cannot work says why, and never starts.
#![cfg(test)]
#![cfg(target_os = "linux")]

mod common;

use std::path::Path;

use afferent_session::{DataFolder, Station};
use common::{afferent, stderr};
use tempfile::tempdir;

fn failure(data: &Path, display: &str) -> String {
    let mut command = afferent(data);
    let output =
        command.env("XR_RUNTIME_JSON", data.join("none.json")).args(["demo", "--display", display]).output().unwrap();
    let message = stderr(&output);
    assert!(matches!(output.status.code(), Some(1 | 2)) && !message.contains("panicked"), "{message}");
    assert!(!data.join("sub-demo").exists());
    message
}

#[test]
fn with_no_runtime_the_window_is_offered_and_not_opened() {
    let message = failure(tempdir().unwrap().path(), "xr");
    assert!(message.contains("OpenXR") && message.contains("--display window"), "{message}");
}

#[test]
fn with_no_desktop_no_display_is_offered() {
    let message = failure(tempdir().unwrap().path(), "window");
    assert!(message.contains("desktop") && message.contains("--display none"), "{message}");
}

#[test]
fn doctor_does_not_count_a_driver_that_a_session_cannot_use() {
    let data = tempdir().unwrap();
    // This hides Vulkan's drivers and any headset, and leaves OpenGL's.
    let absent =
        ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "XR_RUNTIME_JSON"].map(|name| (name, data.path().join("none.json")));
    let output = afferent(data.path()).envs(absent).arg("doctor").output().unwrap();
    let findings = String::from_utf8_lossy(&output.stdout);
    assert!(findings.contains("there is no graphics driver"), "{findings}");
}

#[test]
fn a_recording_that_cannot_be_played_is_named_before_the_session() {
    let data = tempdir().unwrap();
    let mut station = Station::default();
    station.screen.sounds = Some(data.path().into());
    DataFolder::at(data.path().into()).save_station(&station).unwrap();
    std::fs::write(data.path().join("cue.wav"), "ID3 an MP3 by another name").unwrap();
    let message = failure(data.path(), "window");
    assert!(message.contains("cue.wav") && message.contains("16-bit PCM"), "{message}");
}
