//! What a decoder is told about the recording and the task.

use std::ops::Range;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// The recording and the task, as far as a decoder may know them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub rate_hz: f64,
    /// The 10-10 name of each column of the samples.
    pub channels: Vec<String>,
    pub classes: Vec<Class>,
    /// The part of a trial that is decoded, in seconds after task onset.
    pub window_s: (f64, f64),
    /// The mains frequency. If unknown, both 50 and 60 Hz are kept out of the SSVEP decoders.
    pub mains_hz: Option<f64>,
    /// The pulse rate of the SSSEP stimulation, if any, which runs through the task in every class.
    pub sssep_hz: Option<f64>,
}

/// One class of trial, such as an imagined movement or rest.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Class {
    pub name: String,
    /// Whether this is the rest class, which an `OnlineDetector` never detects.
    pub idle: bool,
    pub flicker_hz: Option<f64>,
    /// The rate at which the flickering target grasps or zooms.
    pub motion_hz: Option<f64>,
}

/// A labelled trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    /// An index into [`Setup::classes`].
    pub class: usize,
    /// Raw microvolts, time × channels, from task onset to the end of the window or beyond.
    pub samples: Array2<f32>,
}

/// Why a decoder cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The set-up and the method do not go together; more trials would not help.
    #[error("{0}")]
    Setup(String),
    /// The trials are too few, or too damaged.
    #[error("{0}")]
    Trials(String),
}

impl Setup {
    /// The rows of a trial's samples that are decoded.
    pub fn window(&self) -> Range<usize> {
        self.samples(self.window_s.0)..self.samples(self.window_s.1)
    }

    pub(crate) fn samples(&self, seconds: f64) -> usize {
        (seconds * self.rate_hz).round() as usize
    }
}
