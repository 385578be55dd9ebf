//! A calibrated decoder.

use std::{fmt, sync::Arc};

use ndarray::ArrayView2;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{
    DroppedChannel, Method, Recall, Setup, Watcher,
    decoder::{Decoder, Fitted},
    detector::Detector,
    health,
    math::{argmax, softmax},
    recipe,
};

/// Raise this whenever a pipeline's features change their meaning.
pub(crate) const VERSION: u32 = 1;

/// What [`calibrate`](crate::calibrate) makes. It is cheap to clone, and survives JSON exactly.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) stored: Arc<Stored>,
    pub(crate) decoder: Arc<Decoder>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stored {
    #[serde(deserialize_with = "known_version")]
    pub version: u32,
    pub setup: Setup,
    pub method: Method,
    pub verdict: Verdict,
    pub dropped: Vec<DroppedChannel>,
    pub skipped_trials: usize,
    pub recall: Recall,
    pub pattern: Vec<f64>,
    /// Turns a whole window's scores into logits.
    pub slope: f64,
    pub detector: Option<Detector>,
    pub fitted: Fitted,
}

/// Whether calibration found anything, judged on trials that the decoder had not been fitted to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    pub balanced_accuracy: f64,
    /// Guessing does better than this once in forty calibrations of this size, at most.
    pub chance_level: f64,
    /// False with no trials, as when a method that needs no training is given none.
    pub above_chance: bool,
    pub trials: usize,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (score, chance, trials) = (100.0 * self.balanced_accuracy, 100.0 * self.chance_level, self.trials);
        let finding = if self.above_chance { "better than chance" } else { "no better than chance" };
        match trials {
            0 => write!(f, "not tested: there were no calibration trials"),
            _ => write!(f, "{finding}: {score:.0} % right in {trials} trials, where guessing can reach {chance:.0} %"),
        }
    }
}

/// The outcome of one whole window.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    pub class: usize,
    pub probabilities: Vec<f64>,
}

impl Model {
    /// Decodes the window of a trial given from task onset, time × channels. Nothing if the trial is too short, has
    /// other channels than the set-up, or has a value that is not a number in a channel that is read.
    pub fn decide(&self, samples: ArrayView2<f32>) -> Option<Decision> {
        if samples.ncols() != self.setup().channels.len() {
            return None;
        }
        let scores = self.decoder.score_rows(&self.stored.fitted, samples, self.setup().window())?;
        let logits: Vec<f64> = scores.iter().map(|score| score * self.stored.slope).collect();
        Some(Decision { class: argmax(&scores), probabilities: softmax(&logits) })
    }

    /// Starts following a trial. The model must have been calibrated with a false-trigger rate to detect anything.
    pub fn watch(&self) -> Watcher {
        Watcher::new(self)
    }

    /// The channels that this model reads and that are flat, railed or not numbers in a trial's window. A watcher
    /// takes such a trial for an artefact; if the fault lasts, go on with [`calibrate_without`](crate::calibrate_without).
    pub fn failed_channels(&self, samples: ArrayView2<f32>) -> Vec<DroppedChannel> {
        let faults = health::faults(samples, self.setup().window());
        let failed =
            |i: usize| Some(DroppedChannel { fault: (*faults.get(i)?)?, name: self.setup().channels[i].clone() });
        self.decoder.channels().into_iter().filter_map(failed).collect()
    }

    pub fn setup(&self) -> &Setup {
        &self.stored.setup
    }

    pub fn method(&self) -> &Method {
        &self.stored.method
    }

    pub fn verdict(&self) -> Verdict {
        self.stored.verdict
    }

    pub fn dropped_channels(&self) -> &[DroppedChannel] {
        &self.stored.dropped
    }

    /// Calibration trials left out because they were short, not numbers, or (for detection) full of artefact.
    pub fn skipped_trials(&self) -> usize {
        self.stored.skipped_trials
    }

    pub fn recall(&self) -> &Recall {
        &self.stored.recall
    }

    /// Where on the scalp the decoder looks: for each of the set-up's channels, how closely its power follows the
    /// decoder's output, from 0 to 1 for the closest. Channels that are not read have 0.
    pub fn pattern(&self) -> &[f64] {
        &self.stored.pattern
    }

    pub(crate) fn parts(&self) -> (&Decoder, &Fitted) {
        (&self.decoder, &self.stored.fitted)
    }

    pub(crate) fn detector(&self) -> Option<&Detector> {
        self.stored.detector.as_ref()
    }
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.stored == other.stored
    }
}

impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::deserialize(deserializer)?;
        let usable = health::usable_channels(&stored.setup, &stored.dropped).map_err(de::Error::custom)?;
        let decoder = recipe::decoder(&stored.setup, &stored.method, &usable).map_err(de::Error::custom)?;
        Ok(Self { stored: Arc::new(stored), decoder: Arc::new(decoder) })
    }
}

fn known_version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        VERSION => Ok(VERSION),
        other => Err(de::Error::custom(format!(
            "the model has version {other}, and this program reads version {VERSION}; update the program or calibrate again"
        ))),
    }
}
