//! Decoding pipelines, each of which turns a window of EEG into a score for each class.
//!
//! Each has two halves. Extraction sees one trial and no label, so its result can be shared by every fold. Fitting
//! sees the training trials' features and nothing else.

pub mod cca;
pub mod cfp;
pub mod csp;
pub mod lines;
pub mod references;
pub mod rhythms;
pub mod sssep;
pub mod tangent;
pub mod tdca;

use std::fmt::Debug;

use serde::{Deserialize, Serialize};

use crate::math::{
    lanes::Lanes,
    matrix::{Matrix, mean_matrix},
};

/// The band of the sensorimotor rhythms, mu and beta.
pub const MOTOR_BAND_HZ: (f64, f64) = (8.0, 30.0);

/// What a pipeline keeps of one window: mostly covariances.
pub type Features = Vec<Matrix>;

pub trait Pipeline: Debug + Send + Sync {
    /// Extracts one window's features. `late_s` is how long after the start of the set-up's window `signal` begins.
    fn extract(&self, signal: Lanes, late_s: f64) -> Features;

    /// What [`Pipeline::extract`] gives, followed by anything that only a fit needs.
    fn extract_for_fit(&self, signal: Lanes) -> Features {
        self.extract(signal, 0.0)
    }

    fn fit(&self, training: &Training) -> Classifier;

    /// The frequency bands that the pipeline decodes.
    fn bands_hz(&self) -> Vec<(f64, f64)>;
}

/// The lowest sampling rate to which a signal may be decimated for these bands. Mains at 60 Hz never aliases into them.
pub fn working_rate_hz(bands_hz: &[(f64, f64)]) -> f64 {
    bands_hz.iter().map(|band| band.1 / 0.3).fold(125.0, f64::max)
}

/// The trials of one fit. Every class has at least one, unless the pipeline needs no training.
pub struct Training<'a> {
    pub features: Vec<&'a Features>,
    pub labels: Vec<usize>,
    pub classes: usize,
    pub earlier: Option<Earlier<'a>>,
}

impl Training<'_> {
    /// Averages `matrix` of the features over the trials whose label `wanted` accepts.
    pub fn mean(&self, wanted: impl Fn(usize) -> bool, matrix: impl Fn(&Features) -> Matrix) -> Matrix {
        let members = self.features.iter().zip(&self.labels).filter(|&(_, &label)| wanted(label));
        mean_matrix(members.map(|(features, _)| matrix(features)))
    }
}

/// The same pipeline's classifier from an earlier session, with the index in it of each current channel and class.
#[derive(Clone, Copy)]
pub struct Earlier<'a> {
    pub classifier: &'a Classifier,
    pub channels: &'a [Option<usize>],
    pub classes: &'a [usize],
}

impl Earlier<'_> {
    /// Maps an earlier channels × channels matrix onto the current channels. New channels get zeros.
    pub fn on_todays_channels(&self, matrix: &Matrix) -> Matrix {
        let entry = |i: usize, j: usize| matrix.get((self.channels[i]?, self.channels[j]?)).copied();
        Matrix::from_fn(self.channels.len(), self.channels.len(), |i, j| entry(i, j).unwrap_or(0.0))
    }
}

/// A fitted pipeline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Classifier {
    Correlation(cca::Correlation),
    Csp(csp::Csp),
    Lines(lines::Lines),
    Sssep(sssep::Sssep),
    Tangent(tangent::Tangent),
    Tdca(tdca::Tdca),
}

impl Classifier {
    /// Whether its sizes suit a whole window's features and this many classes, as [`Classifier::score`] assumes.
    pub fn fits(&self, features: &Features, classes: usize) -> bool {
        match self {
            Self::Correlation(classifier) => classifier.fits(features, classes),
            Self::Csp(classifier) => classifier.fits(features, classes),
            Self::Lines(classifier) => classifier.fits(features, classes),
            Self::Sssep(classifier) => classifier.fits(features, classes),
            Self::Tangent(classifier) => classifier.fits(features, classes),
            Self::Tdca(classifier) => classifier.fits(features, classes),
        }
    }

    /// A score for each class. The highest wins.
    pub fn score(&self, features: &Features) -> Vec<f64> {
        match self {
            Self::Correlation(classifier) => classifier.score(features),
            Self::Csp(classifier) => classifier.score(features),
            Self::Lines(classifier) => classifier.score(features),
            Self::Sssep(classifier) => classifier.score(features),
            Self::Tangent(classifier) => classifier.score(features),
            Self::Tdca(classifier) => classifier.score(features),
        }
    }
}
