//! LSL streams that are not what they say, or that say it in their maker's own way. All stay on loopback.
#![cfg(test)]
#![cfg(unix)]

mod common;

use std::io::Write;
use std::process::Command;

use afferent_eeg::Recording;
use common::lsl::{LOOPBACK, MOTOR_STRIP, labelled, send};
use common::session::{Running, WiredEmulator, clinic, plan};
use common::{afferent, json, refusal, stderr};
use serde_json::{Value, json};
use serialport::{SerialPort, TTYPort};
use tempfile::{TempDir, tempdir};

struct Amplifier {
    source: String,
    data: TempDir,
    _sender: Running,
}

impl Amplifier {
    fn start(name: &str, stream: Value) -> Option<Self> {
        send(name, stream).map(|(source, _sender)| Self { source, data: clinic(), _sender })
    }

    fn command(&self, subcommand: &str, montage: &str) -> Command {
        let mut command = afferent(self.data.path());
        command.env("LSLAPICFG", LOOPBACK).arg(subcommand).arg(format!("--eeg={}{montage}", self.source));
        command
    }

    /// Two seconds, and what was doubted.
    fn record(&self, montage: &str) -> (Recording, String) {
        let folder = tempdir().unwrap();
        let out = folder.path().join("a.vhdr");
        let summary = json(self.command("record", montage).arg("--seconds=2").arg("--out").arg(&out));
        (afferent_eeg::read(&out).unwrap(), summary["doubts"].to_string())
    }
}

fn peak_uv(recording: &Recording) -> f32 {
    recording.samples.fold(0.0, |peak: f32, value| peak.max(*value)).round()
}

#[test]
fn a_wrong_rate_is_named_by_record_ends_a_session_and_can_be_corrected() {
    let stream = json!({"channels": labelled(&MOTOR_STRIP), "stated_hz": 500, "real_hz": 400});
    let Some(amplifier) = Amplifier::start("slow", stream) else { return };
    let (_, doubts) = amplifier.record("");
    assert!(
        doubts.contains("states 500 Hz") && ["about 39", "about 40"].iter().any(|it| doubts.contains(it)),
        "{doubts}"
    );
    let session =
        amplifier.command("run", "").args(["grasp-therapy", "--patient=P1", "--display=none"]).output().unwrap();
    assert!(!session.status.success() && stderr(&session).contains("states 500 Hz"), "{}", stderr(&session));
    let (corrected, doubts) = amplifier.record("#rate=400");
    assert_eq!((corrected.rate_hz, doubts.as_str()), (400.0, "[]"));
}

#[test]
fn volts_that_claim_to_be_microvolts_keep_current_off_until_the_unit_is_given() {
    let Some(amplifier) = Amplifier::start("volts", json!({"channels": labelled(&MOTOR_STRIP), "size": 20e-6})) else {
        return;
    };
    assert!(amplifier.record("").1.contains("#unit=V"));
    let (corrected, doubts) = amplifier.record("#unit=V");
    assert_eq!((peak_uv(&corrected), doubts.as_str()), (20.0, "[]"));

    let (mut wire, (mut keyboard, terminal)) = (WiredEmulator::plug_in(), TTYPort::pair().unwrap());
    keyboard.write_all(b"yes\n").unwrap();
    let mut session = amplifier.command("run", "");
    session.arg(plan(amplifier.data.path(), "grasp-therapy", "")).args([
        "--patient=P1",
        "--display=window",
        &wire.option(),
    ]);
    let message = refusal(session.stdin(std::fs::File::open(terminal.name().unwrap()).unwrap()));
    assert!(message.contains("no current is given") && message.contains("#unit=V"), "{message}");
    assert!(wire.pulses().is_empty());
}

#[test]
fn counts_are_scaled_and_the_makers_trigger_channels_become_marks() {
    let channels = json!([
        {"label": "C3", "unit": "microvolts", "scaling_factor": "0.1"},
        {"label": "triggerStream", "type": "EEG", "unit": "code"},
        {"label": "Trig1", "type": "Trigger"},
    ]);
    let Some(amplifier) = Amplifier::start("counts", json!({"channels": channels, "size": 200})) else { return };
    let (recording, _) = amplifier.record("");
    let marks = std::collections::BTreeSet::from_iter(recording.marks.iter().map(|mark| mark.text.as_str()));
    assert_eq!((&recording.channels[..], peak_uv(&recording), marks), (&["C3".into()][..], 20.0, ["202", "7"].into()));
}

#[test]
fn biosemis_pins_need_a_montage() {
    let pins = Vec::from_iter("ABCD".chars().flat_map(|bank| (1..=32).map(move |pin| format!("{bank}{pin}"))));
    let Some(amplifier) = Amplifier::start("pins", json!({"channels": labelled(&pins)})) else { return };
    let message = refusal(amplifier.command("run", "").args(["kick-therapy", "--patient=P1", "--display=none"]));
    assert!(message.contains("biosemi-128"), "{message}");
    assert_eq!(amplifier.record("#biosemi-128").0.channels[96 + 18], "C3");
}

#[test]
fn montage_files_may_have_a_heading_numbers_or_an_unused_input() {
    let Some(amplifier) = Amplifier::start("unnamed", json!({"channels": vec![json!({}); 17]})) else { return };
    let Some(folder) = common::shared("inputs/montage-files") else { return };
    for (file, second) in [("with-heading.txt", "C3"), ("numbered.txt", "C3"), ("unused-input.txt", "Ch2")] {
        let (recording, _) = amplifier.record(&format!("#{}", folder.join(file).display()));
        assert_eq!(recording.channels[..8], ["Fz", second, "Cz", "C4", "Pz", "PO7", "Oz", "PO8"], "{file}");
    }
}
