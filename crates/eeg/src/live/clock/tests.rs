use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::live::stamps::Stamps;

const NOMINAL_HZ: f64 = 500.0;
const SAMPLE_S: f64 = 1.0 / NOMINAL_HZ;
const PACKET: usize = 20;
/// The machine's clock at the start of a test, after 50 days of uptime.
const START_S: f64 = 4_320_000.0;

/// An amplifier, described by what it does to a sample taken `t` seconds after its start.
struct Amplifier {
    rate_hz: f64,
    stamp: fn(f64) -> Option<f64>,
    arrival: fn(f64) -> f64,
    is_lost: fn(f64) -> bool,
}

const HONEST: Amplifier =
    Amplifier { rate_hz: NOMINAL_HZ, stamp: |t| Some(START_S + t), arrival: |t| t, is_lost: |_| false };

struct Outcome {
    /// For each packet: when it was really taken, and the model's error at the moment it arrived.
    errors: Vec<(f64, f64)>,
    gaps_s: Vec<f64>,
}

impl Outcome {
    fn worst_after(&self, from_s: f64) -> f64 {
        self.errors.iter().filter(|(t, _)| *t >= from_s).map(|(_, error)| error.abs()).fold(0.0, f64::max)
    }

    fn has_one_gap_within(&self, range: std::ops::Range<f64>) -> bool {
        matches!(self.gaps_s[..], [gap_s] if range.contains(&gap_s))
    }
}

/// Simulates an amplifier's packets through the clock model. The network adds up to 8 ms to each, and up to 80 ms to
/// one in fifty.
fn run(amplifier: Amplifier, seconds: f64) -> Outcome {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (mut clock, mut stamps) = (Clock::new(NOMINAL_HZ), Stamps::new(NOMINAL_HZ));
    let mut outcome = Outcome { errors: Vec::new(), gaps_s: Vec::new() };
    let mut arrival_s = 0.0;
    for first in (0..(seconds * amplifier.rate_hz) as usize).step_by(PACKET) {
        let times = (first..first + PACKET).map(|sample| sample as f64 / amplifier.rate_hz).collect::<Vec<_>>();
        if (amplifier.is_lost)(times[0]) {
            continue;
        }
        let jitter_s = rng.random::<f64>() * if rng.random_bool(0.02) { 0.08 } else { 0.008 };
        arrival_s = f64::max(arrival_s, START_S + (amplifier.arrival)(times[PACKET - 1]) + jitter_s);
        let steps: Vec<_> = times.iter().filter_map(|&t| (amplifier.stamp)(t)).map(|at| stamps.step_to(at)).collect();
        let step = steps.into_iter().find(|step| *step != Step::Continuous).unwrap_or(Step::Continuous);
        let place = clock.receive(step, arrival_s, PACKET, (amplifier.stamp)(times[PACKET - 1]));
        outcome.errors.push((times[0], clock.time_of(&place) - START_S - times[0]));
        outcome.gaps_s.extend(place.after_gap.then_some(times[0]));
    }
    outcome
}

#[test]
fn an_amplifier_off_its_nominal_rate_is_followed_to_a_sample_for_half_an_hour() {
    for rate_hz in [500.6, 499.4] {
        let counted: fn(f64) -> Option<f64> =
            if rate_hz > NOMINAL_HZ { |t| Some(START_S + t * 1.0012) } else { |t| Some(START_S + t * 0.9988) };
        for stamp in [HONEST.stamp, |_| None, counted] {
            let outcome = run(Amplifier { rate_hz, stamp, ..HONEST }, 1800.0);
            assert!(outcome.worst_after(20.0) < SAMPLE_S, "{rate_hz} Hz: {}", outcome.worst_after(20.0));
            assert!(outcome.gaps_s.is_empty());
        }
    }
}

#[test]
fn stamps_in_unix_time_are_mapped() {
    let outcome = run(Amplifier { stamp: |t| Some(1.8e9 + t), ..HONEST }, 60.0);
    assert!(outcome.worst_after(5.0) < SAMPLE_S);
}

#[test]
fn a_delay_that_the_stamps_declare_is_taken_off() {
    let outcome = run(Amplifier { arrival: |t| t + 0.15, ..HONEST }, 60.0);
    assert!(outcome.worst_after(5.0) < SAMPLE_S);
}

#[test]
fn a_jump_of_the_stamps_is_flagged_and_leaves_the_time_base_even() {
    let forward: fn(f64) -> Option<f64> = |t| Some(START_S + t + if t >= 30.0 { 15.0 } else { 0.0 });
    for stamp in [forward, |t| Some(START_S + t - if t >= 30.0 { 15.0 } else { 0.0 })] {
        let outcome = run(Amplifier { stamp, ..HONEST }, 60.0);
        assert!(outcome.worst_after(5.0) < SAMPLE_S);
        assert_eq!(outcome.gaps_s, [30.0]);
    }
}

#[test]
fn bursts_get_an_even_time_base() {
    fn end_of_burst(t: f64) -> f64 {
        (t / 0.4 + 1e-6).floor() * 0.4 + 0.4 - SAMPLE_S
    }
    let outcome = run(Amplifier { stamp: |t| Some(START_S + end_of_burst(t)), arrival: end_of_burst, ..HONEST }, 90.0);
    // A burst ends with the slowest of its ten packets, so nearly all of the network's 8 ms remains.
    assert!(outcome.worst_after(30.0) < 0.008, "{}", outcome.worst_after(30.0));
    assert!(outcome.gaps_s.is_empty());
}

#[test]
fn a_backlog_keeps_its_age() {
    for stamp in [HONEST.stamp, |_| None] {
        let arrival = |t: f64| if (30.0..35.0).contains(&t) { 35.0 } else { t };
        let outcome = run(Amplifier { stamp, arrival, ..HONEST }, 60.0);
        assert!(outcome.worst_after(5.0) < SAMPLE_S);
        assert!(outcome.gaps_s.is_empty());
    }
}

#[test]
fn stamped_samples_that_stay_late_stay_old() {
    let outcome = run(Amplifier { arrival: |t| if t > 30.0 { t + 4.0 } else { t }, ..HONEST }, 60.0);
    assert!(outcome.worst_after(5.0) < 0.01, "{}", outcome.worst_after(5.0));
}

#[test]
fn a_loss_is_flagged_at_once_with_stamps_and_within_seconds_without() {
    let is_lost = |t| (30.0..33.0).contains(&t);
    let stamped = run(Amplifier { is_lost, ..HONEST }, 60.0);
    assert!(stamped.worst_after(5.0) < SAMPLE_S);
    assert_eq!(stamped.gaps_s, [33.0]);

    let bare = run(Amplifier { is_lost, stamp: |_| None, ..HONEST }, 60.0);
    assert!(bare.has_one_gap_within(33.0..38.0), "{:?}", bare.gaps_s);
    assert!(bare.worst_after(45.0) < SAMPLE_S);
    assert!(bare.errors.iter().all(|(_, error)| *error < 0.08), "no sample may look younger than it is");
}

#[test]
fn a_loss_too_short_to_tell_from_a_burst_is_found_when_it_lasts() {
    let outcome = run(Amplifier { is_lost: |t| (30.0..30.07).contains(&t), ..HONEST }, 60.0);
    assert!(outcome.has_one_gap_within(30.0..35.0), "{:?}", outcome.gaps_s);
    assert!(outcome.worst_after(42.0) < SAMPLE_S);
}
