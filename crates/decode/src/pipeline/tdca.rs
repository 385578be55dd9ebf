//! Task-discriminant component analysis (Liu et al. 2021).
//!
//! A trial X is stacked on advanced copies of itself, and joined along time by its projection X Q Qᵀ onto its class's
//! references. Only inner products of that second half are needed, and those equal the ones of the short X Q.

use serde::{Deserialize, Serialize};

use super::{Classifier, Features, Pipeline, Training, references::References};
use crate::math::{
    lanes::{Lanes, decimation},
    matrix::{Matrix, TINY, generalised_eigen, inverse_root, mean_matrix, shrunk},
};

#[derive(Debug)]
pub struct TdcaPipeline {
    pub references: References,
    pub delays: usize,
    pub filters: usize,
    pub rate_hz: f64,
}

impl Pipeline for TdcaPipeline {
    /// Returns the first sample's index in the window, as a 1 × 1 matrix, and then each sub-band as time × channels.
    fn extract(&self, signal: Lanes, late_s: f64) -> Features {
        let bands = self.references.sub_bands(signal);
        let start = Matrix::repeat(1, 1, (late_s * bands[0].rate_hz).round());
        std::iter::once(start).chain(bands.iter().map(Lanes::to_matrix)).collect()
    }

    fn fit(&self, training: &Training) -> Classifier {
        let mut tdca = Tdca {
            rate_hz: self.rate_hz / decimation(self.rate_hz, References::RATE_HZ) as f64,
            frequencies_hz: (0..training.classes).map(|class| self.references.frequencies_hz(class)).collect(),
            delays: self.delays,
            bands: Vec::new(),
        };
        let len = training.features[0][1].nrows();
        let bases: Vec<Matrix> = (0..training.classes).map(|class| tdca.basis(class, len)).collect();
        for (band, weight) in (1..).zip(self.references.falling_weights()) {
            let class_mean = |class| stacked(&training.mean(|k| k == class, |f| f[band].clone()), self.delays);
            let means: Vec<Matrix> = (0..training.classes).map(class_mean).collect();
            let joined: Vec<Matrix> = means.iter().zip(&bases).map(|(mean, q)| q * (q.transpose() * mean)).collect();
            let residual = |(features, &class): (&&Features, &usize)| {
                let residual = stacked(&features[band], self.delays) - &means[class];
                scatter(&residual) + scatter(&(bases[class].transpose() * residual))
            };
            let within = mean_matrix(training.features.iter().zip(&training.labels).map(residual));
            let between = scatter_about_mean(&means) + scatter_about_mean(&joined);
            // The small share of `between` keeps the problem well posed with one trial of each class.
            let (_, vectors) = generalised_eigen(&between, shrunk(within + &between * 1e-3, 1e-4));
            let filters = vectors.columns(0, self.filters.min(vectors.ncols())).into_owned();
            tdca.bands.push(Band { weight, templates: means.iter().map(|mean| mean * &filters).collect(), filters });
        }
        Classifier::Tdca(tdca)
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        self.references.fundamentals_hz()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tdca {
    rate_hz: f64,
    frequencies_hz: Vec<Vec<f64>>,
    delays: usize,
    bands: Vec<Band>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Band {
    weight: f64,
    /// The spatial filters, stacked channels × filters.
    filters: Matrix,
    /// Each class's filtered mean, time × filters.
    templates: Vec<Matrix>,
}

impl Tdca {
    pub fn fits(&self, features: &Features, classes: usize) -> bool {
        let band_fits = |(band, signal): (&Band, &Matrix)| {
            band.filters.nrows() == signal.ncols().saturating_mul(self.delays.saturating_add(1))
                && band.templates.len() == classes
                && band.templates.iter().all(|template| template.shape() == (signal.nrows(), band.filters.ncols()))
        };
        !self.bands.is_empty()
            && features.len() == 1 + self.bands.len()
            && self.bands.iter().zip(&features[1..]).all(band_fits)
            && self.rate_hz > 0.0
            && self.frequencies_hz.len() == classes
            && !self.frequencies_hz.iter().any(Vec::is_empty)
    }

    pub fn score(&self, features: &Features) -> Vec<f64> {
        let full = self.bands[0].templates[0].nrows();
        let len = features[1].nrows().min(full);
        let start = (features[0][0] as usize).min(full - len);
        let filter = |(band, signal): (&Band, &Matrix)| stacked(signal, self.delays).rows(0, len) * &band.filters;
        let trials: Vec<Matrix> = self.bands.iter().zip(&features[1..]).map(filter).collect();
        let class_score = |class: usize| {
            let project = self.basis(class, len).transpose();
            let band_score = |(band, trial): (&Band, &Matrix)| {
                let template = band.templates[class].rows(start, len);
                let (trial_q, template_q) = (&project * trial, &project * template);
                let trial_energy = trial.norm_squared() + trial_q.norm_squared();
                let template_energy = template.norm_squared() + template_q.norm_squared();
                let product = trial.dot(&template) + trial_q.dot(&template_q);
                band.weight * product / (trial_energy * template_energy).max(TINY).sqrt()
            };
            self.bands.iter().zip(&trials).map(band_score).sum()
        };
        (0..self.frequencies_hz.len()).map(class_score).collect()
    }

    /// Q: an orthonormal basis of a class's references, time × references. Their span is the same from any start.
    fn basis(&self, class: usize, len: usize) -> Matrix {
        let waves = Lanes::sinusoids(&self.frequencies_hz[class], 0..len, self.rate_hz);
        waves.to_matrix() * inverse_root(waves.covariance() * len as f64).transpose()
    }
}

/// The signal beside copies of itself advanced by 1 to `delays` samples, padded with zeros.
fn stacked(signal: &Matrix, delays: usize) -> Matrix {
    let (len, channels) = signal.shape();
    let mut stack = Matrix::zeros(len, channels * (delays + 1));
    for by in 0..=delays.min(len) {
        stack.view_mut((0, by * channels), (len - by, channels)).copy_from(&signal.rows(by, len - by));
    }
    stack
}

fn scatter(signal: &Matrix) -> Matrix {
    signal.transpose() * signal
}

fn scatter_about_mean(signals: &[Matrix]) -> Matrix {
    let centre = mean_matrix(signals.iter().cloned());
    mean_matrix(signals.iter().map(|signal| scatter(&(signal - &centre))))
}
