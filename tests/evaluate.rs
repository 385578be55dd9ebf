//! `afferent evaluate`, on the public recordings.

mod common;

use std::path::Path;
use std::process::Command;

use afferent_eeg::{BrainVisionWriter, StreamInfo};
use common::{afferent, json, refusal, shared, stderr};

const STRIP: &str = "FC3,FCz,FC4,C5,C3,C1,Cz,C2,C4,C6,CP3,CPz,CP4";
const GRASP_OR_REST: [&str; 4] = ["--class", "kick=T1,T2", "--class", "idle=T0"];

/// `evaluate` on the given runs of one person's imagery.
fn imagery(runs: &[&str]) -> Option<Command> {
    let folder = shared("data/eegmmidb/S004")?;
    let mut command = afferent(&folder);
    command.arg("evaluate").args(runs.iter().map(|run| folder.join(format!("S004R{run}.edf"))));
    Some(command)
}

#[test]
fn real_imagery_is_scored_file_by_file_with_every_key() {
    let Some(mut command) = imagery(&["04", "08", "12"]) else { return };
    let result =
        json(command.args(GRASP_OR_REST).args(["--window", "0.5:3.5", "--channels", STRIP, "--split", "by-file"]));
    assert_eq!((&result["trials"], &result["decoder"]), (&90.into(), &"auto".into()));
    for key in ["accuracy", "balanced_accuracy", "auc", "f1"] {
        assert!((0.85..=1.0).contains(&result[key].as_f64().unwrap()), "{key}: {result}");
    }
    for key in ["itr_bits_per_min", "fit_ms", "decide_ms"] {
        assert!(result[key].as_f64().unwrap() > 0.0, "{key}");
    }
}

#[test]
fn a_reader_gets_the_interval_the_chance_level_the_confusion_and_both_sweeps() {
    let Some(mut command) = imagery(&["04"]) else { return };
    command.args(GRASP_OR_REST).args(["--plan", "kick-therapy", "--decoder", "tangent-lr", "--split", "5x2"]);
    let output = command.args(["--sweep-window", "1,2", "--sweep-trials", "3,6"]).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let parts =
        ["21 channels, 0.5 to 4 s", "95 % interval", "is better than chance", "true \\ decided", "\n2  ", "\n6  "];
    for part in parts {
        assert!(text.contains(part), "{part}: {text}{}", stderr(&output));
    }
}

#[test]
fn flicker_and_looking_at_nothing_are_told_apart() {
    let Some(folder) = shared("data/ssvep-exo/subject03") else { return };
    let mut command = afferent(&folder);
    command.arg("evaluate").args([folder.join("session1.vhdr"), folder.join("session2.vhdr")]);
    for hz in [21, 13, 17] {
        command.args(["--class", &format!("{hz}={hz}Hz"), "--flicker", &format!("{hz}={hz}")]);
    }
    let result = json(command.args(["--class", "rest=rest", "--window", "2:4"]));
    assert!(result["balanced_accuracy"].as_f64().unwrap() > 0.85 && result["f1"].is_null(), "{result}");
}

/// A copy of a real run under other marks, with C5 flat, no FC5, and its first trial void.
fn write_record(source: &Path, path: &Path, rate_hz: f64) {
    let mut recording = afferent_eeg::read(source).expect("the recording is readable");
    let (columns, _) = afferent_eeg::channels::pick(&recording.channels, &["C5", "FC5"]);
    recording.samples.column_mut(columns[0]).fill(0.0);
    recording.channels[columns[1]] = "HEOG".into();
    let write = || {
        let info = StreamInfo { name: "copy".into(), channels: recording.channels.clone(), rate_hz };
        let mut writer = BrainVisionWriter::create(path, &info)?;
        writer.append(recording.samples.view())?;
        writer.mark(0, 600, "BAD_void")?;
        for mark in &recording.marks {
            let class = if mark.text == "T0" { "idle" } else { "kick" };
            writer.mark((mark.onset_s * recording.rate_hz).round() as u64, 0, class)?;
        }
        writer.flush()
    };
    write().expect("the folder is writable");
}

#[test]
fn a_plan_gives_the_marks_and_what_is_left_out_is_named() {
    let Some(source) = shared("data/eegmmidb/S004/S004R04.edf") else { return };
    let folder = tempfile::tempdir().unwrap();
    let [record, slower] = ["record.vhdr", "slower.vhdr"].map(|name| folder.path().join(name));
    write_record(&source, &record, 160.0);
    let mut command = afferent(folder.path());
    command.args(["evaluate", "--plan", "kick-therapy"]).arg(&record);
    let warnings = stderr(&command.output().unwrap());
    for part in ["has no channel FC5", "C5 is flat", "1 of the trials left out, as they are void"] {
        assert!(warnings.contains(part), "{part}: {warnings}");
    }
    let result = json(&mut command);
    assert!(result["trials"] == 29 && result["balanced_accuracy"].as_f64().unwrap() > 0.75, "{result}");

    write_record(&source, &slower, 128.0);
    let message = refusal(command.arg(&slower));
    assert!(message.contains("128 Hz") && message.contains("160 Hz"), "{message}");
}

#[test]
fn mistakes_are_refused_with_their_remedy() {
    for (options, remedy) in [
        (&["--class", "feet=T3"][..], "their marks are `T0`, `T1`, `T2`"),
        (&["--class", "left=T1"], "mark `T1` starts both"),
        (&["--channels", "C3,c3"], "lists c3 twice"),
        (&["--channels", "C3,C33"], "has no channel C33"),
        (&["--split", "by-file"], "two files or more"),
        (&["--split", "1x1"], "at least 2 folds"),
        (&["--split", "0x1"], "at least 2 folds"),
        (&["--window", "3:1"], "START first"),
        (&["--window", "0:500"], "is the --window too long?"),
        (&["--window", "0:0.01"], "must be from 0.2"),
        (&["--flicker", "left=13"], "the classes are kick, idle"),
        (&["--decoder", "fbcca"], "has no flicker"),
        (&["--decoder", "magic"], "choose one of auto"),
        (&["--sweep-window", "9"], "longer than the window"),
        (&["--sweep-window", "nan"], "must be positive"),
    ] {
        let Some(mut command) = imagery(&["04"]) else { return };
        let message = refusal(command.args(GRASP_OR_REST).args(options));
        assert!(message.contains(remedy), "{options:?}: {message}");
    }
    let Some(mut twice) = imagery(&["04", "04"]) else { return };
    assert!(refusal(twice.args(GRASP_OR_REST)).contains("given twice"));
}

#[test]
fn more_folds_than_trials_are_refused() {
    let Some(mut command) = imagery(&["04"]) else { return };
    let message = refusal(command.args(GRASP_OR_REST).args(["--window", "0.5:3.5", "--split", "1000000x1"]));
    assert!(message.contains("at most 30"), "{message}");
}
