//! The simulated patient, stimulated before every task. Run with `--nocapture` for the figures.

use afferent_decode::emg::LEAD_S;
use afferent_eeg::{Imagery, SimFrame, SimSettings, SimulatedPatient, Skill, Source};
use ndarray::s;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{ATTEMPT, REST, Score, TASK_S, cut, learner, setup, trial};

const TRAIN_S: f64 = 3.0;
const PULSE_HZ: f64 = 30.0;
/// From one task's onset to the next.
const TRIAL_S: f64 = 9.0;
const SESSION_TRIALS: u32 = 200;

/// Runs sessions of different simulated people, with one lead or two. Before each task an FES train ends, half of them
/// 0.5 s before it and the others up to 1.5 s. The three scores are for pulse times reported 50 ms early, on time, and
/// 50 ms late.
fn sessions(rate_hz: f64, effort: Skill, count: u64) -> [Score; 3] {
    let mut scores = [(); 3].map(|()| Score::default());
    for seed in 0..count {
        let setup = setup(rate_hz, 1 + seed as usize % 2);
        let settings = SimSettings { seed, rate_hz, channels: setup.channels.clone(), ..SimSettings::default() };
        let (patient, senses) = SimulatedPatient::new(SimSettings { skill: Skill::NONE, ..settings });
        let (mut patient, mut random) = (patient.with_effort(effort), ChaCha8Rng::seed_from_u64(seed));
        let mut learners = [(); 3].map(|()| learner(&setup));
        for number in 1..=SESSION_TRIALS {
            let class = if random.random_bool(0.7) { ATTEMPT } else { REST };
            let onset_s = f64::from(number) * TRIAL_S - TASK_S;
            let last_pulse_s = onset_s - random.random_range(-0.5..1.5f64).max(0.5);
            for pulse in 0..=(TRAIN_S * PULSE_HZ) as u32 {
                senses.pulse(last_pulse_s - f64::from(pulse) / PULSE_HZ, 15.0, 300.0);
            }
            let imagery = (class == ATTEMPT).then_some(Imagery::RightHand);
            senses.frame(onset_s, SimFrame { imagery, ..SimFrame::default() });
            senses.frame(onset_s + TASK_S, SimFrame::default());

            let block = patient.read(onset_s + TASK_S).ok().flatten().expect("time has passed");
            let rows = |seconds: f64| (seconds * rate_hz).round() as usize;
            let samples = block.samples.slice(s![rows(onset_s - LEAD_S - block.start_s).., ..]);
            for ((learner, score), error_s) in learners.iter_mut().zip(&mut scores).zip([-0.05, 0.0, 0.05]) {
                let end_s = last_pulse_s + error_s - (onset_s - LEAD_S);
                let train = (end_s > 0.0).then(|| 0..rows(end_s));
                score.add(class, trial(learner, cut(samples, rows(LEAD_S), train.as_slice()), class).0);
            }
        }
    }
    scores
}

#[test]
fn without_effort_no_train_sets_off_a_detection_in_a_thousand_trials() {
    for rate_hz in [250.0, 1000.0] {
        for score in sessions(rate_hz, Skill::NONE, 5) {
            println!("no effort, {rate_hz} Hz: {score}");
            assert!(score.0.concat() == [None; 1000], "{rate_hz} Hz: {score}");
        }
    }
}

#[test]
fn effort_is_detected_between_the_trains() {
    for rate_hz in [250.0, 1000.0] {
        for (effort, least_hits) in [(Skill::WEAK, 0.6), (Skill::TYPICAL, 0.9), (Skill::STRONG, 0.9)] {
            let scores = sessions(rate_hz, effort, 2);
            println!("{effort} effort, {rate_hz} Hz: {}", scores[1]);
            for score in scores {
                let is_good = score.rate(ATTEMPT) >= least_hits && score.rate(REST) <= 0.15;
                assert!(is_good && score.detection_s() <= 1.4, "{effort} effort, {rate_hz} Hz: {score}");
            }
        }
    }
}

/// A train may begin during a task, when the EEG has triggered it.
#[test]
fn a_train_within_the_task_passes_for_effort_only_if_the_trigger_is_not_told_of_it() {
    for (rate_hz, seed) in [250.0, 1000.0].into_iter().flat_map(|rate_hz| (0..20).map(move |seed| (rate_hz, seed))) {
        let setup = setup(rate_hz, 1);
        let settings = SimSettings { seed, rate_hz, channels: setup.channels.clone(), ..SimSettings::default() };
        let (mut patient, senses) = SimulatedPatient::new(settings);
        (0..=45).for_each(|pulse| senses.pulse(2.0 + f64::from(pulse) / PULSE_HZ, 15.0, 300.0));
        let samples = &patient.read(LEAD_S + TASK_S).unwrap().unwrap().samples;
        let rows = |seconds: f64| (seconds * rate_hz).round() as usize;
        let detects = |error_s: Option<f64>| {
            let train = error_s.map(|error_s| rows(2.0 + error_s)..rows(3.5 + error_s));
            trial(&mut learner(&setup), cut(samples.view(), rows(LEAD_S), train.as_slice()), REST).0.is_some()
        };
        assert_eq!([None, Some(-0.05), Some(0.0), Some(0.05)].map(detects), [true, false, false, false], "{seed}");
    }
}
