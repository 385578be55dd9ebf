//! The measures.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Instant;

use afferent_eeg::{Imagery, SimFrame};
use afferent_session::link::{Message, Status};
use afferent_session::{PhaseKind, Stage};
use anyhow::{Context, Result, anyhow, ensure};

use crate::amplifier::Amplifier;
use crate::common::afferent;
use crate::common::session::{Running, WiredEmulator, latest_record, plan};

/// From the sending of the sample that completes a detection to the first pulse on the port.
pub fn latency() -> Result<()> {
    let (data, mut wire) = (tempfile::tempdir()?, WiredEmulator::plug_in());
    let fields = format!(
        "phases: [(Task, 2.5), (Rest, 1.5)], window_s: (0.5, 2.5), movement_s: 1, break_s: 1, false_trigger_rate: 0.2,
         calibration_blocks: (count: 1, trials_per_class: 20), feedback_blocks: (count: 1, trials_per_class: 110), {}",
        stimulation("OnDetection", 30, 0.1)
    );
    let (sent, frames_ms) = live_session(&plan(data.path(), "grasp-therapy", &fields), data.path(), &wire, None)?;
    let record = latest_record(data.path()).context("no record")?;
    let first = record.eeg_rows(0, 1)?.context("no EEG")?[(0, 0)];
    let skipped = sent.iter().position(|row| row.0 == first).context("the record's first row was never sent")?;
    let (wire_now_s, now) = (wire.now_s(), Instant::now());
    let mut latencies_ms = Vec::new();
    for decision in
        record.trials().into_iter().filter(|trial| trial.movement_s.is_some()).filter_map(|trial| trial.decision)
    {
        let sent_s =
            wire_now_s - (now - sent[skipped + decision.first_sample as usize + decision.samples - 1].1).as_secs_f64();
        let pulse = wire.pulses().iter().find(|pulse| pulse.at_s > sent_s).context("a detection gave no pulse")?;
        latencies_ms.push(1000.0 * (pulse.at_s - sent_s));
    }
    print("last sample to first pulse", latencies_ms)?;
    print("our work in the busiest frame of each 0.1 s", frames_ms)
}

/// With the patient's window, so that posing and drawing count too.
pub fn frames() -> Result<()> {
    let Some(screen) = std::env::var_os("DISPLAY") else {
        println!("frames: skipped, since DISPLAY is not set");
        return Ok(());
    };
    let (data, wire) = (tempfile::tempdir()?, WiredEmulator::plug_in());
    let fields = "break_s: 1, calibration_blocks: (count: 1, trials_per_class: 4),
                  feedback_blocks: (count: 1, trials_per_class: 4)";
    let (_, frames_ms) = live_session(&plan(data.path(), "kick-fes-vr", fields), data.path(), &wire, Some(&screen))?;
    print("our work in the busiest frame of each 0.1 s, with a window", frames_ms)
}

/// Each train spans a task and its decision.
pub fn pulses() -> Result<()> {
    let cores = std::thread::available_parallelism()?.get();
    for (rate_hz, busy_threads) in [(30, 0), (31, 0), (30, cores), (31, cores)] {
        let _load = keep_busy(busy_threads);
        let (data, mut wire) = (tempfile::tempdir()?, WiredEmulator::plug_in());
        let fields = format!(
            "phases: [(Task, 3), (Rest, 2)], window_s: (0.5, 3), break_s: 1, decoder: Auto,
             calibration_blocks: (count: 1, trials_per_class: 4), feedback_blocks: (count: 1, trials_per_class: 6), {}",
            stimulation("At(0)", rate_hz, 3.5)
        );
        live_session(&plan(data.path(), "forearm-sssep", &fields), data.path(), &wire, None)?;
        let intervals_s =
            wire.pulses().windows(2).map(|pair| pair[1].at_s - pair[0].at_s).filter(|&interval_s| interval_s < 0.5);
        let errors_ms = intervals_s.map(|interval_s| 1000.0 * (interval_s - 1.0 / f64::from(rate_hz)).abs());
        print(
            &format!("pulse interval error at {rate_hz} Hz, beside {busy_threads} busy threads"),
            errors_ms.collect(),
        )?;
    }
    Ok(())
}

/// Writes a record of 9 GB in the temporary folder.
pub fn memory() -> Result<()> {
    let data = tempfile::tempdir()?;
    let plan = plan(data.path(), "kick-therapy", "feedback_blocks: (count: 30, trials_per_class: 60)");
    let mut command = afferent(data.path());
    command.arg("run").arg(plan).args(["--eeg=sim:strong", "--seed=1", "--fast", "--sim-rate-hz=1000"]);
    let (mut hours, began) = (0, Instant::now());
    let peak_mb = attend(&mut command, |status, process| {
        if status.now_s >= f64::from(hours + 1) * 3600.0 {
            hours += 1;
            println!("after {hours} h: {:.0} MB", megabytes(process, "VmRSS:").unwrap_or(f64::NAN));
        }
    })?;
    println!("peak, with the fit and the report: {peak_mb:.0} MB; {:.0} s in all", began.elapsed().as_secs_f64());
    Ok(())
}

/// Spins until the result is dropped.
fn keep_busy(threads: usize) -> Arc<()> {
    let load = Arc::new(());
    for wanted in std::iter::repeat_n(Arc::downgrade(&load), threads) {
        std::thread::spawn(move || while wanted.strong_count() > 0 {});
    }
    load
}

fn stimulation(timing: &str, rate_hz: u32, keep_s: f64) -> String {
    format!(
        "stimulation: (timing: {timing}, rate_hz: {rate_hz}, width_us: 200, ramp: (rise_s: 0.2, keep_s: {keep_s}, relax_s: 0.2),
         muscles: [(name: \"resistor\", output: 1, current_ma: 5)])"
    )
}

type Sent = Vec<(f32, Instant)>;

/// Returns what the amplifier sent, and the times of the busiest frames.
fn live_session(plan: &Path, data: &Path, wire: &WiredEmulator, screen: Option<&OsStr>) -> Result<(Sent, Vec<f64>)> {
    let amplifier = Amplifier::start()?;
    let mut command = afferent(data);
    command.arg("run").arg(plan).args([&amplifier.option, &wire.option(), "--bench", "--seed=1"]);
    match screen {
        Some(screen) => command.env("DISPLAY", screen).arg("--display=window"),
        None => command.arg("--display=none"),
    };
    let mut frames_ms = Vec::new();
    attend(&mut command, |status, _| {
        let is_cued = status.view.stage == Stage::Trial(PhaseKind::Task) && status.view.cued == Some(0);
        amplifier.senses.frame(0.0, SimFrame { imagery: is_cued.then_some(Imagery::RightHand), ..SimFrame::default() });
        // Shaders are compiled before the first trial.
        if !frames_ms.is_empty() || matches!(status.view.stage, Stage::Trial(_)) {
            frames_ms.push(status.busiest_frame_ms);
        }
    })?;
    Ok((amplifier.sent.join().map_err(|_| anyhow!("the amplifier failed"))?, frames_ms))
}

/// Follows a session as the console does, and returns its peak memory.
fn attend(command: &mut Command, mut on_status: impl FnMut(&Status, u32)) -> Result<f64> {
    let mut running = Running::start(command.arg("--console").stdin(Stdio::piped()));
    let process = running.0.id();
    let peak = std::thread::spawn(move || {
        let look =
            || megabytes(process, "VmHWM:").inspect(|_| std::thread::sleep(std::time::Duration::from_millis(50)));
        std::iter::from_fn(look).last()
    });
    for line in BufReader::new(running.0.stdout.take().context("no output")?).lines() {
        if let Message::Status(status) = serde_json::from_str(&line?)? {
            ensure!(status.activity != afferent_session::link::Activity::Undecodable, "calibration failed");
            on_status(&status, process);
        }
    }
    let (status, errors) = running.ending();
    ensure!(status == Some(0), "{errors}");
    peak.join().ok().flatten().context("the memory could not be read")
}

fn megabytes(process: u32, key: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes: f64 = status.split(key).nth(1)?.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

fn print(what: &str, mut values_ms: Vec<f64>) -> Result<()> {
    ensure!(!values_ms.is_empty(), "{what}: nothing was measured");
    values_ms.sort_by(f64::total_cmp);
    let [median, p99, most] =
        [0.5, 0.99, 1.0].map(|share| values_ms[(share * values_ms.len() as f64).ceil() as usize - 1]);
    println!("{what}: median {median:.2} ms, p99 {p99:.2} ms, most {most:.2} ms, of {}", values_ms.len());
    Ok(())
}
