//! EMG from an LSL stream of its own, on loopback.
#![cfg(test)]

mod common;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use common::lsl::LOOPBACK;
use common::session::{plan, record};
use common::{afferent, json, refusal};
use labstream::{Channel, Format, Outlet, StreamInfo};
use rand::Rng;

/// Sends noise whose size on each channel is `microvolts(seconds)`, until told to stop or for two minutes.
fn send(name: &str, rate_hz: f64, labels: [&str; 2], microvolts: fn(f64) -> [f32; 2], is_over: &AtomicBool) {
    let info = StreamInfo::builder(name, "EEG", Format::Float32).rate(rate_hz).source_id(name);
    let outlet =
        Outlet::new(info.channels(labels.map(|it| Channel::new(it).unit("microvolts"))).build().unwrap()).unwrap();
    let began_s = labstream::clock();
    for at_s in (0..(120.0 * rate_hz) as u32).map(|sample| f64::from(sample) / rate_hz) {
        while labstream::clock() < began_s + at_s {
            std::thread::sleep(Duration::from_millis(4));
        }
        if is_over.load(Ordering::Relaxed) {
            return;
        }
        outlet
            .push_at(&microvolts(at_s).map(|size| size * rand::rng().random_range(-1.0..1.0)), began_s + at_s)
            .unwrap();
    }
}

#[test]
fn a_second_stream_triggers_and_is_recorded_beside_the_eeg_or_alone() {
    labstream_net::config::set_content(&std::fs::read_to_string(LOOPBACK).unwrap());
    assert!(labstream_net::config::get().multicast_addresses == ["127.0.0.1"]);
    let (data, is_over) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
    let [cap, band] = ["cap", "band"].map(|name| format!("{name}{}", std::process::id()));
    let short = "calibration_blocks: (count: 0, trials_per_class: 0), feedback_blocks: (count: 1, trials_per_class: 1)";
    let run = |options: String| {
        let mut command = afferent(data.path());
        command.env("LSLAPICFG", LOOPBACK).arg("run").arg(plan(data.path(), "wrist-adaptive", short));
        command.args(["--display", "none"]).args(options.split(' '));
        command
    };
    std::thread::scope(|scope| {
        scope.spawn(|| send(&cap, 250.0, ["C3", "C4"], |_| [20.0; 2], &is_over));
        // An effort every two seconds, whatever the cue. The second channel is not connected.
        let efforts = |at_s: f64| [if at_s % 2.0 < 0.9 { 200.0 } else { 8.0 }, 0.0];
        scope.spawn({
            let (band, is_over) = (&band, &is_over);
            move || send(band, 1000.0, ["C3", "spare"], efforts, is_over)
        });

        let joined = json(&mut run(format!("--eeg lsl:{cap} --trigger either --emg lsl:{band},C3")));
        let recording = record(&joined).eeg().unwrap();
        assert_eq!(recording.channels, ["C3", "C4", "EMG C3", "EMG spare"]);
        let largest = |column| recording.samples.column(column).fold(0.0_f32, |largest, value| largest.max(*value));
        assert!(joined["hit_rate"] == 1.0 && largest(0) <= 20.0 && largest(2) > 100.0, "{joined}");

        let alone = json(&mut run(format!("--trigger emg --emg lsl:{band},C3")));
        assert!(alone["hit_rate"] == 1.0 && record(&alone).header().rate_hz == 1000.0, "{alone}");
        let flat = refusal(&mut run(format!("--trigger emg --emg lsl:{band}")));
        assert!(flat.contains("spare is flat"), "{flat}");
        is_over.store(true, Ordering::Relaxed);
    });
}
