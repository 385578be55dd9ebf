//! Trials of the public recordings, and a watcher's record on them.

use std::path::Path;

use afferent_decode::{Class, Model, Setup, Trial};
use afferent_eeg::channels;
use ndarray::{Axis, s};

/// One person's trials, file by file.
pub struct Person {
    pub setup: Setup,
    pub files: Vec<Vec<Trial>>,
}

impl Person {
    /// Imagined movement of either fist against rest, as a therapy plan would see it. `number` is 1 to 10.
    pub fn grasping(data: &Path, number: usize) -> Self {
        let files = [4, 8, 12].map(|run| format!("eegmmidb/S{number:03}/S{number:03}R{run:02}.edf"));
        let classes = vec![(class("grasp", None), &["T1", "T2"][..]), (class("idle", None), &["T0"])];
        let strip = ["FC", "C", "CP"].into_iter().flat_map(|row| "531z246".chars().map(move |at| format!("{row}{at}")));
        Self::read(data, &files, classes, (0.5, 4.0), strip.collect())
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
        let channels = ["Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4"].map(String::from).to_vec();
        Self::read(data, &files, classes, (2.0, 4.0), channels)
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
            let trial = |mark: &afferent_eeg::Mark| {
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

pub fn class(name: &str, flicker_hz: Option<f64>) -> Class {
    Class { name: name.into(), idle: name == "idle", flicker_hz, motion_hz: None }
}

/// What a watcher did over some trials.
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
