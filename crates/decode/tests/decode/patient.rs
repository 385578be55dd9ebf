//! Trials from the simulated patient, who knows nothing of the decoders.

use std::f64::consts::TAU;

use afferent_decode::{Class, Method, Model, Options, Setup, Split, Trial, calibrate, cross_validate};
use afferent_eeg::{Imagery, SimFrame, SimSettings, SimulatedPatient, Skill, Source};
use ndarray::s;
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use crate::recordings::class;

pub const MOTOR: [&str; 11] = ["FC3", "FCz", "FC4", "C3", "C1", "Cz", "C2", "C4", "CP3", "CPz", "CP4"];
pub const VISUAL: [&str; 6] = ["PO3", "POz", "PO4", "O1", "Oz", "O2"];

/// A task, and what the patient imagines in each class.
#[derive(Clone)]
pub struct Task {
    pub setup: Setup,
    pub imagery: Vec<Option<Imagery>>,
    pub skill: Skill,
}

impl Task {
    pub fn new(channels: &[&str], classes: Vec<(Class, Option<Imagery>)>) -> Self {
        let (classes, imagery) = classes.into_iter().unzip();
        let channels = channels.iter().map(|&name| name.into()).collect();
        let setup =
            Setup { rate_hz: 250.0, channels, classes, window_s: (0.5, 3.0), mains_hz: Some(50.0), sssep_hz: None };
        Self { setup, imagery, skill: Skill::STRONG }
    }

    pub fn therapy() -> Self {
        Self::new(&MOTOR, vec![(class("grasp", None), Some(Imagery::RightHand)), (class("idle", None), None)])
    }

    /// Chi's hands: both flicker at 30 Hz, and each grasps at its own rate.
    pub fn hybrid() -> Self {
        let hands =
            vec![(moving("left", 1.0), Some(Imagery::LeftHand)), (moving("right", 1.5), Some(Imagery::RightHand))];
        Self::new(&[&MOTOR[..], &VISUAL].concat(), hands)
    }

    /// An SSVEP task of stationary flickering lights, with no motor imagery.
    pub fn lights(flicker_hz: &[f64]) -> Self {
        Self::new(&VISUAL, flicker_hz.iter().map(|&hz| (class(&hz.to_string(), Some(hz)), None)).collect())
    }

    /// Shuffled trials of one person, with two seconds of rest before each.
    pub fn trials(&self, each: usize, seed: u64) -> Vec<Trial> {
        self.trials_on_day(each, seed, 0)
    }

    pub fn trials_on_day(&self, each: usize, seed: u64, day: u32) -> Vec<Trial> {
        const REST_S: f64 = 2.0;
        const FRAME_HZ: f64 = 240.0;
        let Setup { rate_hz, ref channels, ref classes, window_s: (_, task_s), sssep_hz, .. } = self.setup;
        let settings =
            SimSettings { seed, day, skill: self.skill, rate_hz, channels: channels.clone(), mains_hz: 50.0 };
        let (mut patient, senses) = SimulatedPatient::new(settings);
        let mut order: Vec<usize> = (0..each * classes.len()).map(|i| i % classes.len()).collect();
        order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        let times = |hz: f64| (0..(task_s * hz) as usize).map(move |i| i as f64 / hz);
        let mut run = |number: usize, class: usize| {
            let onset_s = REST_S + number as f64 * (task_s + REST_S);
            for at_s in times(FRAME_HZ) {
                let wave = |hz: Option<f64>| hz.map_or(0.5, |hz| 0.5 + 0.5 * (TAU * hz * at_s).cos()) as f32;
                let (luminance, motion) = (wave(classes[class].flicker_hz), wave(classes[class].motion_hz));
                senses.frame(onset_s + at_s, SimFrame { imagery: self.imagery[class], luminance, motion });
            }
            sssep_hz.into_iter().flat_map(times).for_each(|at_s| senses.pulse(onset_s + at_s, 3.0, 200.0));
            senses.frame(onset_s + task_s, SimFrame { imagery: None, luminance: 0.5, motion: 0.5 });
            let block = patient.read(onset_s + task_s + 0.1).ok().flatten().expect("time has passed");
            let start = ((onset_s - block.start_s) * rate_hz).round() as usize;
            Trial { class, samples: block.samples.slice(s![start.., ..]).to_owned() }
        };
        order.into_iter().enumerate().map(|(number, class)| run(number, class)).collect()
    }

    /// Balanced accuracy over five folds.
    pub fn score(&self, method: &Method, trials: &[Trial]) -> f64 {
        let split = Split::Folds { folds: 5, repeats: 1, seed: 0 };
        cross_validate(&self.setup, method, trials, &split).expect("the task suits the method").balanced_accuracy
    }

    /// A model for online detection at the default false-trigger rate.
    pub fn detector(&self, method: &Method, trials: &[Trial]) -> Model {
        let options = Options { false_trigger_rate: Some(0.1), earlier: None };
        calibrate(&self.setup, method, trials, &options).expect("the task suits the method")
    }
}

pub fn moving(name: &str, motion_hz: f64) -> Class {
    Class { motion_hz: Some(motion_hz), ..class(name, Some(30.0)) }
}

pub fn method(name: &str) -> Method {
    name.parse().expect("a decoder's name")
}
