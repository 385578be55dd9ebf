//! The simulated patient's physiology, measured with a plain Fourier sum and no decoder.
#![cfg(test)]

use std::f64::consts::TAU;

use afferent_eeg::{Imagery, SimFrame, SimSettings, SimulatedPatient, Skill, Source};
use ndarray::{Array2, ArrayView1, Axis};

const CHANNELS: [&str; 5] = ["C3", "Cz", "C4", "Oz", "C1"];
const C3: usize = 0;
const CZ: usize = 1;
const C4: usize = 2;
const OZ: usize = 3;
const C1: usize = 4;

fn settings(skill: Skill) -> SimSettings {
    SimSettings { seed: 3, skill, channels: CHANNELS.map(String::from).into(), ..SimSettings::default() }
}

/// Simulates a minute at 90 frames a second, reading every `frames_a_read` frames.
fn minute(settings: SimSettings, frames_a_read: usize, pulses: bool, at: impl Fn(f64) -> SimFrame) -> Array2<f32> {
    let (mut patient, senses) = SimulatedPatient::new(settings);
    (0..if pulses { 60 * 31 } else { 0 }).for_each(|pulse| senses.pulse(f64::from(pulse) / 31.0, 3.0, 200.0));
    let mut eeg = Array2::zeros((0, CHANNELS.len()));
    for frame in 0..=60 * 90 {
        let now_s = frame as f64 / 90.0;
        senses.frame(now_s, at(now_s));
        while frame % frames_a_read == 0
            && let Some(block) = patient.read(now_s).unwrap()
        {
            eeg.append(Axis(0), block.samples.view()).unwrap();
        }
    }
    eeg
}

fn imagining(imagery: Option<Imagery>) -> impl Fn(f64) -> SimFrame {
    move |_| SimFrame { imagery, ..SimFrame::default() }
}

fn flickering_grasp(t: f64) -> SimFrame {
    let wave = |hz: f64| (0.5 + 0.5 * (TAU * hz * t).cos()) as f32;
    SimFrame { imagery: Some(Imagery::LeftHand), luminance: wave(30.0), motion: wave(1.5) }
}

/// The amplitude at `hz` of a minute of signal, in microvolts.
fn amplitude(signal: ArrayView1<f32>, hz: f64) -> f64 {
    let turn = TAU * hz * 60.0 / (signal.len() - 1) as f64;
    let sum = |wave: fn(f64) -> f64| (0..).zip(signal).map(|(n, &v)| f64::from(v) * wave(turn * f64::from(n))).sum();
    2.0 * f64::hypot(sum(f64::sin), sum(f64::cos)) / signal.len() as f64
}

fn power(signal: ArrayView1<f32>, from_hz: f64, to_hz: f64) -> f64 {
    (0..60).map(|step| amplitude(signal, from_hz + (to_hz - from_hz) * f64::from(step) / 60.0).powi(2)).sum()
}

#[test]
fn the_seed_and_the_day_fix_the_samples_however_they_are_read() {
    let run = |settings, frames_a_read| minute(settings, frames_a_read, true, flickering_grasp);
    let first = run(settings(Skill::TYPICAL), 1);
    assert_eq!(first, run(settings(Skill::TYPICAL), 450));
    assert_ne!(first, run(SimSettings { day: 1, ..settings(Skill::TYPICAL) }, 450));
    assert_ne!(first, run(SimSettings { seed: 4, ..settings(Skill::TYPICAL) }, 450));
}

#[test]
fn with_no_skill_nothing_depends_on_the_task_but_pulses_still_show() {
    let idle = minute(settings(Skill::NONE), 90, true, imagining(None));
    assert_eq!(idle, minute(settings(Skill::NONE), 90, true, flickering_grasp));
    assert_eq!(idle, minute(settings(Skill::NONE), 90, true, imagining(Some(Imagery::RightHand))));
    let unstimulated = minute(settings(Skill::NONE), 90, false, imagining(None));
    assert!(amplitude(idle.column(OZ), 62.0) > 10.0 * amplitude(unstimulated.column(OZ), 62.0));
}

#[test]
fn the_background_falls_with_frequency_has_alpha_and_mains_and_spreads_to_neighbours() {
    for rate_hz in [250.0, 1000.0] {
        let eeg = minute(SimSettings { rate_hz, ..settings(Skill::TYPICAL) }, 90, false, imagining(None));
        let oz = eeg.column(OZ);
        assert!((5.0..30.0).contains(&oz.std(0.0)));
        assert!(power(oz, 2.0, 4.0) > 5.0 * power(oz, 30.0, 40.0));
        assert!(power(oz, 9.0, 11.0) > 2.0 * power(oz, 5.0, 7.0));
        assert!(power(oz, 49.95, 50.05) > 20.0 * power(oz, 44.0, 46.0));
        let apart = |other| (&eeg.column(C3) - &eeg.column(other)).var(0.0);
        assert!(apart(C1) < apart(C4) / 1.5);
    }
}

#[test]
fn imagery_weakens_the_rhythm_over_that_limbs_cortex() {
    let mu = |imagery| {
        let eeg = minute(settings(Skill::STRONG), 90, false, imagining(imagery));
        [C3, CZ, C4].map(|channel| power(eeg.column(channel), 9.0, 13.0))
    };
    let rest = mu(None);
    for (imagery, channel) in [(Imagery::RightHand, C3), (Imagery::LeftLeg, CZ), (Imagery::LeftHand, C4)] {
        let during = mu(Some(imagery));
        let left = |channel: usize| during[channel] / rest[channel];
        assert!(left(channel) < 0.7 && [C3, CZ, C4].iter().all(|&other| left(channel) <= left(other)), "{imagery:?}");
    }
}

#[test]
fn flicker_and_motion_intermodulate_and_the_refresh_rate_does_not_fold_in() {
    let rest = minute(settings(Skill::TYPICAL), 90, false, imagining(Some(Imagery::LeftHand)));
    let response = minute(settings(Skill::TYPICAL), 90, false, flickering_grasp) - rest;
    let at = |hz| amplitude(response.column(OZ), hz);
    assert!((0.5..5.0).contains(&at(30.0)), "{}", at(30.0));
    for hz in [28.5, 31.5, 27.0, 33.0, 58.5, 61.5] {
        assert!(at(hz) > 0.1, "{hz} Hz: {}", at(hz));
    }
    // 240 Hz, an image of the flicker at 90 frames a second, would fold to 10 Hz.
    for hz in [29.0, 31.0, 10.0] {
        assert!(at(hz) < 0.05, "{hz} Hz: {}", at(hz));
    }
}

#[test]
fn imagining_the_stimulated_hand_changes_the_steady_state_over_its_cortex() {
    let evoked = |imagery| {
        let run = |pulses| minute(settings(Skill::TYPICAL), 90, pulses, imagining(Some(imagery)));
        run(true) - run(false)
    };
    let change = evoked(Imagery::RightHand) - evoked(Imagery::RightForearm);
    assert!(amplitude(change.column(C3), 31.0) > f64::max(0.3, 3.0 * amplitude(change.column(C4), 31.0)));
}
