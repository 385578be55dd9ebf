//! The simulated patient's muscle, measured with no detector.
#![cfg(test)]

use afferent_eeg::{Imagery, SimFrame, SimSettings, SimulatedPatient, Skill, Source};
use ndarray::{Array2, Axis, s};

const RATE_HZ: f64 = 1000.0;

/// Simulates a minute in which the patient attempts from 2 to 5 s of every 6, reading every `read_s` seconds.
fn minute(channels: &[&str], skill: Skill, effort: Skill, pulses_s: &[f64], read_s: f64) -> Array2<f32> {
    let channels: Vec<String> = channels.iter().map(|&name| name.into()).collect();
    let mut samples = Array2::zeros((0, channels.len()));
    let settings = SimSettings { seed: 3, skill, rate_hz: RATE_HZ, channels, ..SimSettings::default() };
    let (patient, senses) = SimulatedPatient::new(settings);
    let mut patient = patient.with_effort(effort);
    for start_s in (0..10).map(|trial| 6.0 * f64::from(trial)) {
        senses.frame(start_s + 2.0, SimFrame { imagery: Some(Imagery::RightHand), ..SimFrame::default() });
        senses.frame(start_s + 5.0, SimFrame::default());
    }
    pulses_s.iter().for_each(|&at_s| senses.pulse(at_s, 15.0, 300.0));
    for now_s in (1..=(60.0 / read_s) as u32).map(|read| f64::from(read) * read_s) {
        while let Some(block) = patient.read(now_s).unwrap() {
            samples.append(Axis(0), block.samples.view()).unwrap();
        }
    }
    samples
}

/// The median over the attempts of the first channel's rms, in these milliseconds of each. Taking away the sample one
/// period of the mains earlier removes the hum and the offset.
fn level(samples: &Array2<f32>, from_ms: usize, to_ms: usize) -> f32 {
    let rms = |trial: usize| {
        let (from, to) = (6000 * trial + from_ms, 6000 * trial + to_ms);
        (&samples.slice(s![from..to, 0]) - &samples.slice(s![from - 20..to - 20, 0])).std(0.0) / 2f32.sqrt()
    };
    let mut levels: Vec<f32> = (0..10).map(rms).collect();
    levels.sort_by(f32::total_cmp);
    levels[5]
}

#[test]
fn emg_channels_leave_the_eeg_as_it_was_and_do_not_depend_on_the_reads() {
    let run = |channels: &[&str], read_s| minute(channels, Skill::TYPICAL, Skill::STRONG, &[1.0, 1.03], read_s);
    let mixed = ["emg", "C3", "EMG2", "EMGx", "Cz", "EMG10"];
    let with = run(&mixed, 60.0);
    assert_eq!(with.select(Axis(1), &[1, 3, 4]), run(&["C3", "EMGx", "Cz"], 60.0));
    assert_eq!(with.select(Axis(1), &[0, 2, 5]), run(&["EMG1", "EMG2", "EMG3"], 60.0));
    assert_eq!(with, run(&mixed, 0.125));
}

#[test]
fn effort_follows_a_reaction_time_and_is_independent_of_the_eegs_skill() {
    let run = |skill, effort| minute(&["EMG"], skill, effort, &[], 60.0);
    assert_eq!(run(Skill::NONE, Skill::TYPICAL), run(Skill::STRONG, Skill::TYPICAL));
    for (effort, rises) in [(Skill::NONE, 0.8..1.25), (Skill::WEAK, 1.4..4.0), (Skill::TYPICAL, 4.0..16.0)] {
        let emg = run(Skill::NONE, effort);
        let [rest, reacting, attempt] = [(1000, 2000), (2000, 2150), (3000, 5000)].map(|(a, b)| level(&emg, a, b));
        assert!((2.0..12.0).contains(&rest) && reacting < 1.25 * rest, "{rest} {reacting}");
        assert!(rises.contains(&(attempt / rest)), "{effort}: {rest} {attempt}");
    }
}

#[test]
fn a_pulse_leaves_an_artefact_a_hundred_times_the_emg_an_m_wave_and_a_tail() {
    let run = |pulses_s| minute(&["EMG"], Skill::NONE, Skill::TYPICAL, pulses_s, 60.0);
    let unstimulated = run(&[]);
    let response = (run(&[1.0]) - &unstimulated).column(0).slice(s![1000..]).to_vec();
    let peak = |from_ms: usize, to_ms: usize| response[from_ms..to_ms].iter().fold(0f32, |peak, uv| peak.max(uv.abs()));
    assert!(peak(0, 8) > 100.0 * level(&unstimulated, 3000, 5000), "{}", peak(0, 8));
    assert!(response[13] > 1000.0 && response[23] < -500.0, "{:?}", &response[..30]);
    assert!(peak(100, 110) > 50.0 && peak(300, 310) < peak(100, 110) / 5.0 && peak(1000, 2000) < 0.1);
}
