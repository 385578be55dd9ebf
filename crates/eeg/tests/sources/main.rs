//! What every source must do.
//!
//! All but the simulated patient carry the same signal, whose first channel is each sample's own number. A block
//! therefore says when it was really taken.
#![cfg(test)]

mod lsl;
mod neuroscan;
mod peer;

use std::thread::sleep;
use std::time::{Duration, Instant};

use afferent_eeg::{Block, Error, Marker, Recording, Replay, SimSettings, SimulatedPatient, Source};
use ndarray::Array2;

const RATE_HZ: f64 = 500.0;
const BLOCK: usize = 10;
/// These tests run in real time, on machines that may be busy. The clock model's own tests hold it to a sample.
const TOLERANCE_S: f64 = 0.15;

fn microvolts(sample: usize) -> [f32; 2] {
    [sample as f32, sample as f32 * -0.5]
}

fn code_at(sample: usize) -> i32 {
    if sample.is_multiple_of(100) { (sample / 100 % 200 + 1) as i32 } else { 0 }
}

fn first_sample(block: &Block) -> usize {
    block.samples[[0, 0]].round() as usize
}

/// A source, and a clock that reads 0 at its sample 0.
struct Session {
    source: Box<dyn Source>,
    started: Instant,
}

impl Session {
    fn new(source: Box<dyn Source>, started: Instant) -> Self {
        Self { source, started }
    }

    fn run_for(&mut self, seconds: f64) -> Result<Vec<Block>, Error> {
        let (mut blocks, end_s) = (Vec::new(), self.started.elapsed().as_secs_f64() + seconds);
        loop {
            let now_s = self.started.elapsed().as_secs_f64();
            while let Some(block) = self.source.read(now_s)?.cloned() {
                let last_s = block.start_s + (block.samples.nrows() - 1) as f64 / self.source.info().rate_hz;
                assert_eq!(block.samples.ncols(), self.source.info().channels.len());
                assert!(last_s <= self.started.elapsed().as_secs_f64() + 0.005, "a sample from the future");
                blocks.push(block);
            }
            if now_s >= end_s {
                return Ok(blocks);
            }
            sleep(Duration::from_millis(4));
        }
    }

    /// Reads, stalls for a second, and reads again: nothing may be lost, and the backlog must show its age.
    fn run_with_a_stall(&mut self) -> Vec<Block> {
        let mut blocks = self.run_for(0.7).unwrap();
        sleep(Duration::from_secs(1));
        let (woken_s, before) = (self.started.elapsed().as_secs_f64(), blocks.len());
        blocks.extend(self.run_for(0.3).unwrap());
        assert!(blocks[before].start_s < woken_s - 0.9);
        assert!(blocks.iter().map(|block| block.samples.nrows()).sum::<usize>() as f64 > 1.6 * RATE_HZ);
        assert!(blocks.iter().all(|block| !block.after_gap));
        blocks
    }
}

fn conform(session: &mut Session) {
    assert_eq!(session.source.info().channels, ["C3", "C4"]);
    assert_eq!((session.source.info().rate_hz, session.source.warnings()), (RATE_HZ, &[][..]));
    let blocks = session.run_with_a_stall();
    assert_on_time(&blocks);

    let mut next = first_sample(&blocks[0]);
    for block in &blocks {
        let numbers = next..next + block.samples.nrows();
        let expected = numbers.clone().flat_map(microvolts);
        assert!(block.samples.iter().zip(expected).all(|(got, expected)| (got - expected).abs() < 0.01));
        let sample_of = |mark: &Marker| next + ((mark.onset_s - block.start_s) * RATE_HZ).round() as usize;
        let marks: Vec<_> = block.marks.iter().map(|mark| (sample_of(mark), mark.text.parse().unwrap())).collect();
        assert_eq!(marks, numbers.clone().map(|n| (n, code_at(n))).filter(|(_, code)| *code != 0).collect::<Vec<_>>());
        next = numbers.end;
    }
}

/// The clock model needs a few packets, so the first half is not held to the tolerance.
fn assert_on_time(blocks: &[Block]) {
    for block in &blocks[blocks.len() / 2..] {
        let error_s = block.start_s - first_sample(block) as f64 / RATE_HZ;
        assert!(error_s.abs() < TOLERANCE_S, "a block is {error_s} s off");
    }
}

fn survives_an_outage(session: &mut Session, mut set_away: impl FnMut(bool)) {
    let mut blocks = session.run_for(0.5).unwrap();
    set_away(true);
    blocks.extend(session.run_for(0.5).unwrap());
    assert_eq!(session.run_for(0.5).unwrap(), []);
    assert!(!blocks.is_empty() && blocks.iter().all(|block| !block.after_gap));
    set_away(false);
    let mut back = (0..100).map(|_| session.run_for(0.2).unwrap()).find(|blocks| !blocks.is_empty()).unwrap();
    back.extend(session.run_for(0.7).unwrap());
    assert!(back[0].after_gap && back[1..].iter().all(|block| !block.after_gap));
    assert_on_time(&back);
}

fn recording(samples: usize) -> Recording {
    let marks = (0..samples).step_by(100).map(|n| Marker::at(n as f64 / RATE_HZ, code_at(n).to_string())).collect();
    let samples = Array2::from_shape_fn((samples, 2), |(sample, channel)| microvolts(sample)[channel]);
    Recording { channels: vec!["C3".into(), "C4".into()], rate_hz: RATE_HZ, samples, marks, warnings: Vec::new() }
}

#[test]
fn a_replay_conforms() {
    conform(&mut Session::new(Box::new(Replay::new(recording(20_000), 0.0)), Instant::now()));
}

#[test]
fn a_replay_waits_for_its_start_breaks_at_holes_and_ends() {
    let mut recording = recording(1000);
    recording.marks.push(Marker::at(0.5, Marker::GAP));
    let mut replay = Replay::new(recording, 7.0);
    assert_eq!(replay.read(6.999).unwrap(), None);
    let blocks: Vec<_> = std::iter::from_fn(|| replay.read(99.0).unwrap().cloned()).collect();
    let shapes: Vec<_> = blocks.iter().map(|block| (block.start_s, block.samples.nrows(), block.after_gap)).collect();
    assert_eq!(shapes, [(7.0, 250, false), (7.5, 750, true)]);
    assert!(replay.is_finished());
}

#[test]
fn a_replayed_mark_on_the_first_sample_after_a_hole_comes_with_that_sample() {
    let marks = vec![Marker::at(0.5, "cue"), Marker::at(0.5, Marker::GAP)];
    let mut replay = Replay::new(Recording { marks, ..recording(1000) }, 0.0);
    assert_eq!(replay.read(99.0).unwrap().unwrap().marks, []);
    assert_eq!(replay.read(99.0).unwrap().unwrap().marks, [Marker::at(0.5, "cue")]);
}

#[test]
fn the_simulated_patient_conforms() {
    let (patient, _) = SimulatedPatient::new(SimSettings { rate_hz: RATE_HZ, ..SimSettings::default() });
    let mut taken = 0;
    for block in Session::new(Box::new(patient), Instant::now()).run_with_a_stall() {
        assert_eq!(block.start_s, taken as f64 / RATE_HZ);
        taken += block.samples.nrows();
    }
}
