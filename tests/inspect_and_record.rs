//! `afferent inspect` and `afferent record`, beside independent readers.
#![cfg(test)]

mod common;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use common::{afferent, json, python, refusal, shared, stderr};
use serde_json::Value;
use tempfile::tempdir;

fn reference(files: &[PathBuf]) -> Option<Vec<Value>> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inspect/reference.py");
    let output = python()?.arg(script).args(files).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    Some(serde_json::from_slice(&output.stdout).unwrap())
}

fn inspect(file: &Path) -> Value {
    json(afferent(file.parent().unwrap()).arg("inspect").arg(file))
}

fn record(source: &str, seconds: &str, out: &Path) -> Command {
    let mut command = afferent(out.parent().unwrap());
    command.args(["record", "--eeg", source, "--seconds", seconds, "--out"]).arg(out);
    command
}

/// Waits up to a minute for a recording to hold so many values.
fn grows_to(out: &Path, values: u64) -> bool {
    (0..1200).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        out.with_extension("eeg").metadata().is_ok_and(|data| data.len() >= 4 * values)
    })
}

fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap()
}

fn assert_agree(ours: &Value, theirs: &Value, file: &Path) {
    let file = file.display().to_string();
    assert_eq!((&ours["rate_hz"], &ours["samples"]), (&theirs["rate_hz"], &theirs["samples"]), "{file}");
    let pairs = |key: &str| {
        let [mut ours, mut theirs] = [ours, theirs].map(|summary| summary[key].as_array().unwrap().clone());
        assert_eq!(ours.len(), theirs.len(), "{file}: {key}");
        for list in [&mut ours, &mut theirs].into_iter().filter(|_| key == "marks") {
            list.sort_by_key(|mark| mark["text"].to_string());
        }
        ours.into_iter().zip(theirs)
    };
    // MNE stretches a slower channel by Fourier series, and we by straight lines.
    let tolerance = if file.contains("uneven") { 0.01 } else { 1e-5 };
    for (ours, theirs) in pairs("channels") {
        assert!(theirs["name"].is_null() || ours["name"] == theirs["name"], "{file}: {ours} {theirs}");
        let size = number(&theirs, "mean_uv").abs() + number(&theirs, "sd_uv");
        for key in ["mean_uv", "sd_uv"] {
            assert!((number(&ours, key) - number(&theirs, key)).abs() <= tolerance * size, "{file}: {ours} {theirs}");
        }
    }
    for (our, their) in pairs("marks") {
        let apart = (number(&our, "onset_s") - number(&their, "onset_s")) * number(ours, "rate_hz");
        // The last mark of minimal.xdf lies a sample past the signal, where the reference's interpolation stops.
        let allowed = if file.ends_with("minimal.xdf") { 1.01 } else { 0.1 };
        assert!(our["text"] == their["text"] && apart.abs() < allowed, "{file}: {our} {their}");
    }
}

#[test]
fn inspect_agrees_with_mne_pyxdf_and_pandas_on_every_sample_file() {
    let Some(data) = shared("data") else { return };
    let folders = data.join("formats").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let all = folders.filter(|folder| !folder.ends_with("licences")).flat_map(|folder| folder.read_dir().unwrap());
    let openable = ["edf", "bdf", "vhdr", "gdf", "xdf", "cnt", "dat", "cdt", "txt"];
    let mut files: Vec<_> = all.map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| openable.iter().any(|extension| file.extension().unwrap() == *extension));
    assert_eq!(files.len(), 18);
    let tasks = ["eegmmidb/S004/S004R04.edf", "ssvep-exo/subject01/session1.vhdr", "ssvep-muse/subject1/run1.csv"];
    files.extend(tasks.map(|file| data.join(file)));
    let Some(references) = reference(&files) else { return };
    files.iter().zip(references).for_each(|(file, theirs)| assert_agree(&inspect(file), &theirs, file));
}

#[test]
fn fif_and_eeglab_are_read_as_mne_reads_them_or_refused_by_name() {
    let (Some(mut writer), folder) = (python(), tempdir().unwrap()) else { return };
    writer.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inspect/write_with_mne.py")).arg(folder.path());
    let written = writer.output().unwrap();
    assert!(written.status.success(), "{}", stderr(&written));
    let mut files: Vec<_> = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    let has = |file: &Path, part| file.file_name().unwrap().to_str().unwrap().contains(part);
    files.retain(|file| has(file, "read-") && (has(file, "_raw.fif") || has(file, ".set")));
    assert!(files.len() == 14 && folder.path().join("read-split_raw-1.fif").exists());
    for (file, theirs) in files.iter().zip(reference(&files).unwrap()) {
        let ours = inspect(file);
        assert_agree(&ours, &theirs, file);
        assert_eq!(ours["bad_channels"], theirs["bad_channels"], "{file:?}");
    }
    for (name, cause) in [
        ("epochs-epo.fif", "cut-out epochs"),
        ("averaged-ave.fif", "averaged responses"),
        ("gzip_raw.fif.gz", "unpack it"),
        ("epochs.set", "cut-out epochs"),
        ("other.mat", "not an EEGLAB dataset"),
        ("hdf5.set", "MATLAB 7.3"),
    ] {
        let message = refusal(afferent(folder.path()).arg("inspect").arg(folder.path().join(name)));
        assert!(message.contains(cause), "{message}");
    }
    for (lost, opened) in [("read-split_raw-1.fif", "read-split_raw.fif"), ("read-apart.fdt", "read-apart.set")] {
        std::fs::remove_file(folder.path().join(lost)).unwrap();
        assert!(refusal(afferent(folder.path()).arg("inspect").arg(folder.path().join(opened))).contains(lost));
    }
}

#[test]
fn recording_a_replay_keeps_its_samples_and_marks_and_names_its_bad_channels() {
    let folder = tempdir().unwrap();
    let (table, out) = (folder.path().join("in.csv"), folder.path().join("new/out.vhdr"));
    let row = |n: u32| format!("{},{},0,{}\n", f64::from(n) / 250.0, n % 25, if n == 300 { "kick" } else { "" });
    std::fs::write(&table, format!("time,C3,C4,marker\n{}", (0..750).map(row).collect::<String>())).unwrap();
    let summary = json(record(&format!("replay:{}", table.display()), "60", &out).arg("--fast"));
    assert_eq!([0, 1].map(|channel| &summary["channels"][channel]["quality"]), ["good", "flat"]);
    assert_eq!(inspect(&out), inspect(&table));
    assert!(std::fs::read_to_string(&out).unwrap().contains("Replayed EEG"));
    let Some(references) = reference(std::slice::from_ref(&out)) else { return };
    assert_agree(&inspect(&out), &references[0], &out);
}

#[test]
fn a_killed_recording_opens_in_mne() {
    let folder = tempdir().unwrap();
    let out = folder.path().join("a.vhdr");
    let mut recorder = record("sim", "600", &out).stdout(Stdio::null()).spawn().unwrap();
    let grew = grows_to(&out, 250 * 64);
    recorder.kill().unwrap();
    recorder.wait().unwrap();
    assert!(grew && number(&inspect(&out), "samples") >= 250.0);
    let Some(references) = reference(std::slice::from_ref(&out)) else { return };
    assert_agree(&inspect(&out), &references[0], &out);
}

/// A limit on file size stands in for the full disk: a write stops part-way, and then fails.
#[test]
#[cfg(unix)]
fn a_full_disk_is_reported_and_leaves_whole_samples() {
    let folder = tempdir().unwrap();
    let out = folder.path().join("a.vhdr");
    let recorder = record("sim", "600", &out);
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"trap '' XFSZ; ulimit -f 1001; exec "$@" --fast"#, "sh"]);
    let output = limited.arg(recorder.get_program()).args(recorder.get_args()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(stderr(&output).contains("cannot write") && stderr(&output).contains("a.eeg"), "{}", stderr(&output));
    let kept = inspect(&out);
    assert!(number(&kept, "samples") > 1500.0 && kept["warnings"] == serde_json::json!([]));
}

#[test]
#[cfg(unix)]
fn a_recorder_that_is_frozen_for_five_seconds_saves_its_lsl_backlog() {
    use std::io::{BufRead, BufReader};
    const PEERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/crates/eeg/tests/sources");
    let (folder, loopback) = (tempdir().unwrap(), format!("{PEERS}/loopback.cfg"));
    let (out, name) = (folder.path().join("a.vhdr"), format!("frozen {}", std::process::id()));
    assert!(Path::new(&loopback).is_file());
    let Some(mut peer) = python() else { return };
    let now_s = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64().to_string();
    peer.arg(format!("{PEERS}/peer.py")).args(["amplifier", &name, &now_s, "uptime"]).env("LSLAPICFG", &loopback);
    let mut peer = peer.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(peer.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();

    let listed = json(afferent(folder.path()).arg("streams").env("LSLAPICFG", &loopback));
    let stream = listed["streams"].as_array().unwrap().iter().find(|stream| stream["name"] == name).unwrap();
    let mut recorder = record(stream["source"].as_str().unwrap(), "7", &out);
    let mut recorder = recorder.env("LSLAPICFG", &loopback).stdout(Stdio::null()).spawn().unwrap();
    assert!(grows_to(&out, 500 * 2));
    let freeze = format!("kill -STOP {0}; sleep 5; kill -CONT {0}", recorder.id());
    assert!(Command::new("sh").args(["-c", &freeze]).status().unwrap().success());
    assert!(recorder.wait().unwrap().success());
    drop(peer.stdin.take());
    peer.wait().unwrap();

    // The first channel counts the samples.
    let counter = afferent_eeg::read(&out).unwrap().samples.column(0).to_vec();
    assert_eq!(counter.len(), 3500);
    assert!(counter.windows(2).all(|pair| (pair[1] - pair[0]).round() == 1.0));
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let folder = tempdir().unwrap();
    let out = folder.path().join("a.vhdr");
    assert!(refusal(afferent(folder.path()).arg("inspect").arg(&out)).contains("a.vhdr: there is no such file"));
    assert!(refusal(&mut record("usb", "1", &out)).contains("lsl:NAME"));
    assert!(refusal(&mut record("sim", "-1", &out)).contains("above 0"));
    assert!(refusal(&mut record("sim", "1", &out.with_extension("edf"))).contains(".vhdr"));
    assert!(refusal(afferent(folder.path()).args(["impedances", "--eeg", "sim"])).contains("curry:"));
    assert_eq!(json(record("sim", "2.5", &out).arg("--fast"))["samples"], 625);
    assert!(refusal(&mut record("sim", "1", &out)).contains("never overwritten"));
}

#[test]
fn a_server_that_hangs_up_is_a_failure_with_advice_and_leaves_no_files() {
    let folder = tempdir().unwrap();
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (source, out) = (format!("curry:{}", server.local_addr().unwrap()), folder.path().join("a.vhdr"));
    assert!(refusal(record(&source, "1", &out).arg("--fast")).contains("real time"));
    std::thread::spawn(move || server.accept().map(drop));
    let output = record(&source, "1", &out).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(stderr(&output).contains("NetStreaming"), "{}", stderr(&output));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_recording_too_long_to_read_back_is_refused_before_anything_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = afferent(folder.path());
    command.args(["record", "--eeg", "sim", "--fast", "--seconds", "1e12", "--out"]).arg(folder.path().join("a.vhdr"));
    assert!(refusal(&mut command).contains("record at most") && !folder.path().join("a.eeg").exists());
}

#[test]
fn marks_in_a_table_are_read_as_they_were_written() {
    let folder = tempfile::tempdir().unwrap();
    let rows = "0,1,+1\n0.01,2,\n0.02,3,\"a\"\"b\"\n0.03,4,2.0\n";
    std::fs::write(folder.path().join("a.csv"), format!("time,C3,marker\n{rows}")).unwrap();
    let found = json(afferent(folder.path()).arg("inspect").arg(folder.path().join("a.csv")));
    assert_eq!(
        Vec::from_iter(found["marks"].as_array().unwrap().iter().map(|mark| &mark["text"])),
        ["+1", "a\"b", "2"]
    );
}
