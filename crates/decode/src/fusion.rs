//! Scaling of scores into log-likelihoods, and fusion of the scores for motor imagery, SSVEP and SSSEP.

use serde::{Deserialize, Serialize};
use statrs::function::{beta::beta_reg, erf::erfc};

use crate::math::{argmax, balancing_weights, matrix::TINY, mean};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fusion {
    /// A weighted sum, in which a branch at chance has a weight near zero.
    Reliability,
    /// Chi 2022, equations 13-16: an imagery branch, then an SSVEP branch, on two classes.
    Cdf { beta: (f64, f64), normal: (f64, f64) },
}

impl Fusion {
    pub fn fuse(self, scores: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
        let classes = 0..scores[0].len();
        let Self::Cdf { beta, normal } = self else {
            return classes
                .map(|k| scores.iter().zip(weights).map(|(scores, weight)| scores[k] * weight).sum())
                .collect();
        };
        // The paper's normalisers are the same for both classes, so they cancel.
        let log_probability = |k: usize| {
            let [imagery, ssvep] = [0, 1].map(|branch| scores[branch][k] - scores[branch][1 - k]);
            let squashed = 1.0 / (1.0 + (-2.0 * imagery).exp());
            let from_imagery = if squashed.is_nan() { squashed } else { beta_reg(beta.0, beta.1, squashed) };
            let from_ssvep = erfc((normal.0 - ssvep) / (normal.1 * std::f64::consts::SQRT_2)) / 2.0;
            (from_imagery + TINY).ln() + (from_ssvep + TINY).ln()
        };
        classes.map(log_probability).collect()
    }
}

/// The conversion of a decoder's scores into log-likelihoods.
///
/// Held-out scores are modelled as an offset for each class, plus a lead d for the true one, plus Gaussian noise of
/// variance σ². The log-likelihood of a class is then its score, less its offset, times d / σ².
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    pub offsets: Vec<f64>,
    pub slope: f64,
}

/// The cross-validated performance of a group of branches.
#[derive(Clone, Copy, Debug)]
pub struct Reliability {
    /// The group's weight in the fusion: its slope, times d / σ. The slope alone would be optimal if known exactly, but
    /// estimated from a few dozen trials it too often gives weight to a signal at chance.
    pub weight: f64,
    /// The accuracy on held-out trials, from 0 to 1.
    pub accuracy: f64,
}

impl Reliability {
    pub const UNTESTED: Self = Self { weight: 1.0, accuracy: 0.0 };
}

impl Scale {
    pub fn fit(scores: &[Vec<f64>], labels: &[usize], classes: usize) -> Self {
        Self::with_separation(scores, labels, classes).0
    }

    pub fn reliability(scores: &[Vec<f64>], labels: &[usize], classes: usize) -> Reliability {
        let (scale, separation) = Self::with_separation(scores, labels, classes);
        let right = scores.iter().zip(labels).map(|(scores, &label)| f64::from(argmax(scores) == label));
        Reliability { weight: scale.slope * separation, accuracy: mean(right) }
    }

    fn with_separation(scores: &[Vec<f64>], labels: &[usize], classes: usize) -> (Self, f64) {
        /// The floor on d / σ. It keeps the slope positive for a decoder at chance, and so preserves the ranking of
        /// classes.
        const LEAST_LEAD: f64 = 0.02;
        let (count, k) = (labels.len() as f64, classes as f64);
        let weights = balancing_weights(labels, classes);
        let levels: Vec<f64> = scores.iter().map(|scores| mean(scores.iter().copied())).collect();
        let average = |of: &dyn Fn(usize) -> f64| mean(weights.iter().enumerate().map(|(i, weight)| weight * of(i)));
        let offsets: Vec<f64> = (0..classes).map(|class| average(&|i| scores[i][class] - levels[i])).collect();
        let centred = |i: usize, class: usize| scores[i][class] - levels[i] - offsets[class];
        let lead = average(&|i| centred(i, labels[i])) * k / (k - 1.0);
        let residual = |i: usize, class: usize| centred(i, class) - lead * (f64::from(class == labels[i]) - 1.0 / k);
        let squares = average(&|i| (0..classes).map(|class| residual(i, class).powi(2)).sum());
        let variance = squares / (k - 1.0) * count / (count - 2.0).max(1.0) + 1e-3 * lead * lead + TINY;
        let separation = (lead / variance.sqrt()).max(LEAST_LEAD);
        (Self { offsets, slope: separation / variance.sqrt() }, separation)
    }

    pub fn logits(&self, scores: &[f64]) -> Vec<f64> {
        scores.iter().zip(&self.offsets).map(|(score, offset)| (score - offset) * self.slope).collect()
    }
}
