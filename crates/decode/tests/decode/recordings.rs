//! Trials of the public recordings, and the results of online detection on them.

use std::{f64::consts::TAU, path::Path};

use afferent_decode::{Class, Error, Method, Model, Setup, Split, Trial, cross_validate};
use afferent_eeg::channels;
use ndarray::{Axis, s};
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

const OCCIPITAL: [&str; 8] = ["Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4"];

/// One person's trials, file by file.
pub struct Person {
    pub setup: Setup,
    pub files: Vec<Vec<Trial>>,
}

impl Person {
    /// Imagined movement of either fist against rest, as a therapy plan would see it. `number` is 1 to 10.
    pub fn grasping(data: &Path, number: usize) -> Self {
        let classes = vec![(class("grasp", None), &["T1", "T2"][..]), (class("idle", None), &["T0"])];
        Self::read(data, &imagery_runs(number), classes, (0.5, 4.0), motor_strip())
    }

    /// Three flickering lights against rest, in two sessions. `number` is 1 to 6.
    pub fn gazing(data: &Path, number: usize) -> Self {
        let files = [1, 2].map(|session| format!("ssvep-exo/subject{number:02}/session{session}.vhdr"));
        let classes = vec![
            (class("13Hz", Some(13.0)), &["13Hz"][..]),
            (class("17Hz", Some(17.0)), &["17Hz"]),
            (class("21Hz", Some(21.0)), &["21Hz"]),
            (class("idle", None), &["rest"]),
        ];
        Self::read(data, &files, classes, (2.0, 4.0), OCCIPITAL.map(String::from).to_vec())
    }

    /// Splits trials into the first `count` of each class, and the others.
    pub fn first_of_each_class(trials: &[Trial], count: usize) -> (Vec<Trial>, Vec<Trial>) {
        let mut seen = std::collections::HashMap::new();
        trials.iter().cloned().partition(|trial| *seen.entry(trial.class).and_modify(|n| *n += 1).or_insert(1) <= count)
    }

    /// The trials of all files but one.
    pub fn without(&self, file: usize) -> Vec<Trial> {
        [&self.files[..file], &self.files[file + 1..]].concat().concat()
    }

    fn read(
        data: &Path,
        files: &[String],
        classes: Vec<(Class, &[&str])>,
        window_s: (f64, f64),
        channels: Vec<String>,
    ) -> Self {
        let (classes, marks): (Vec<Class>, Vec<&[&str]>) = classes.into_iter().unzip();
        let mut setup = Setup { rate_hz: 0.0, channels, classes, window_s, mains_hz: None, sssep_hz: None };
        let read = |file: &String| {
            let recording = afferent_eeg::read(&data.join(file)).expect("the public recordings are readable");
            setup.rate_hz = recording.rate_hz;
            let samples = recording.samples.select(Axis(1), &channels::pick(&recording.channels, &setup.channels).0);
            let trial = |mark: &afferent_eeg::Marker| {
                let class = marks.iter().position(|marks| marks.contains(&mark.text.as_str()))?;
                let start = (mark.onset_s * recording.rate_hz).round() as usize;
                let end = Some(start + setup.window().end).filter(|&end| end <= samples.nrows())?;
                Some(Trial { class, samples: samples.slice(s![start..end, ..]).as_standard_layout().into_owned() })
            };
            recording.marks.iter().filter_map(trial).collect()
        };
        let files = files.iter().map(read).collect();
        Self { setup, files }
    }
}

fn imagery_runs(person: usize) -> [String; 3] {
    [4, 8, 12].map(|run| format!("eegmmidb/S{person:03}/S{person:03}R{run:02}.edf"))
}

fn motor_strip() -> Vec<String> {
    ["FC", "C", "CP"].into_iter().flat_map(|row| "531z246".chars().map(move |at| format!("{row}{at}"))).collect()
}

/// Real imagery of the left or right fist, with a simulated response to Chi's hands added over the visual cortex.
///
/// For each condition, the ten people's mean balanced accuracy: `auto` on imagery alone, on the SSVEP alone, on both.
pub fn fusion(data: &Path) -> Result<Vec<(&'static str, [f64; 3])>, Error> {
    let hand = |name, motion_hz| Class { motion_hz: Some(motion_hz), ..class(name, Some(30.0)) };
    let cap = [motor_strip(), OCCIPITAL.map(String::from).to_vec()].concat();
    let (strip, mut random) = (motor_strip().len(), ChaCha8Rng::seed_from_u64(0));
    // Each condition is simulated once for each amplitude, in microvolts: one draw's mean has a standard error near two
    // percentage points.
    let conditions: [(&str, bool, &[f64]); 3] = [
        ("both", true, &[1.5, 1.0, 2.2]),
        ("imagery only", true, &[0.0]),
        ("SSVEP only", false, &[1.5, 1.5, 1.5, 1.5, 2.0, 2.0]),
    ];
    let mut results = conditions.map(|(name, ..)| (name, [0.0; 3]));
    for number in 1..=10 {
        let classes = vec![(hand("left", 1.0), &["T1"][..]), (hand("right", 1.5), &["T2"])];
        let Person { setup, files } = Person::read(data, &imagery_runs(number), classes, (0.5, 3.5), cap.clone());
        let split = Split::ByGroup(files.iter().enumerate().flat_map(|(i, trials)| vec![i; trials.len()]).collect());
        for (condition, response_uv) in (0..3).flat_map(|i| conditions[i].2.iter().map(move |&uv| (i, uv))) {
            let (_, imagines, draws) = conditions[condition];
            let mut trials = files.concat();
            let mut labels: Vec<usize> = trials.iter().map(|trial| trial.class).collect();
            if !imagines {
                labels.shuffle(&mut random);
            }
            for (trial, label) in trials.iter_mut().zip(labels) {
                trial.class = label;
                let (motion_hz, phase) = (setup.classes[label].motion_hz.unwrap_or(0.0), random.random_range(0.0..TAU));
                for ((time, channel), uv) in trial.samples.slice_mut(s![.., strip..]).indexed_iter_mut() {
                    let wave = |hz: f64| (TAU * hz * time as f64 / setup.rate_hz + phase).cos();
                    *uv += (response_uv * wave(30.0) * (1.0 + wave(motion_hz)) / (1.0 + 0.2 * channel as f64)) as f32;
                }
            }
            let no_flicker = Setup { classes: vec![class("left", None), class("right", None)], ..setup.clone() };
            let back = |trial: &Trial| Trial { samples: trial.samples.slice(s![.., strip..]).to_owned(), ..*trial };
            let occipital = Setup { channels: cap[strip..].to_vec(), ..setup.clone() };
            let runs = [(&no_flicker, &trials), (&occipital, &trials.iter().map(back).collect()), (&setup, &trials)];
            for ((setup, trials), mean) in runs.into_iter().zip(&mut results[condition].1) {
                *mean +=
                    cross_validate(setup, &Method::Auto, trials, &split)?.balanced_accuracy / (10 * draws.len()) as f64;
            }
        }
    }
    Ok(results.to_vec())
}

pub fn class(name: &str, flicker_hz: Option<f64>) -> Class {
    Class { name: name.into(), idle: name == "idle", flicker_hz, motion_hz: None }
}

pub fn decided_rightly(model: &Model, trials: &[Trial]) -> usize {
    let is_right = |trial: &&Trial| model.decide(trial.samples.view()).is_some_and(|d| d.class == trial.class);
    trials.iter().filter(is_right).count()
}

/// The results of online detection over some trials.
#[derive(Debug, Default)]
pub struct Tally {
    pub attempts: usize,
    pub idle: usize,
    pub false_triggers: usize,
    /// Seconds from task onset to each right detection.
    pub hits_after_s: Vec<f64>,
}

impl Tally {
    pub fn add(&mut self, model: &Model, trials: &[Trial]) -> &mut Self {
        for trial in trials {
            let detected = model.watch().update(model, trial.samples.view()).detected;
            if model.setup().classes[trial.class].idle {
                self.idle += 1;
                self.false_triggers += usize::from(detected.is_some());
            } else {
                self.attempts += 1;
                let hit = detected.filter(|detection| detection.class == trial.class);
                self.hits_after_s.extend(hit.map(|hit| hit.after_samples as f64 / model.setup().rate_hz));
            }
        }
        self
    }

    pub fn hit_rate(&self) -> f64 {
        self.hits_after_s.len() as f64 / self.attempts as f64
    }

    pub fn false_trigger_rate(&self) -> f64 {
        self.false_triggers as f64 / self.idle as f64
    }
}
