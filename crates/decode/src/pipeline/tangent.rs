//! Logistic regression in the tangent space of covariances: `tangent-lr`, and the imagery half of `auto`.
//!
//! Covariances are whitened by today's mean before the logarithm. What is left is each trial's departure from the
//! day's normal, so weights learnt on another day still apply, and serve as the prior of today's fit.

use serde::{Deserialize, Serialize};

use super::{Classifier, Earlier, Features, MOTOR_BAND_HZ, Pipeline, RHYTHM_RATE_HZ, Training};
use crate::math::{
    balancing_weights, class_scores,
    filter::{BandPass, band_pass},
    lanes::{Lanes, Span},
    linear::logistic_regression,
    matrix::{Matrix, TINY, Vector, oas, power, riemannian_centre, shrunk, tangent, unit_trace},
    one_against_rest,
};

/// The share of an earlier session's weights that today's fit starts from.
const RETAINED: f64 = 0.8;

/// The textbook pipeline: one covariance, the Riemannian mean, a unit penalty.
#[derive(Debug)]
pub struct TangentPipeline {
    /// With flicker, the covariance is of narrow bands at these frequencies side by side (Kalunga 2016).
    pub flicker_hz: Vec<f64>,
}

impl Pipeline for TangentPipeline {
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        let top_hz = self.flicker_hz.iter().copied().fold(0.0, f64::max);
        let signal = signal.decimated(RHYTHM_RATE_HZ.max(top_hz / 0.3));
        if self.flicker_hz.is_empty() {
            return vec![oas(band_pass(&signal, MOTOR_BAND_HZ).centred().covariance(), signal.len())];
        }
        let narrow = |band| BandPass::<1>::butterworth(band, signal.rate_hz).apply(&signal).centred();
        let bands: Vec<Lanes> = self.bands_hz().into_iter().map(narrow).collect();
        vec![oas(Span::joint_covariance(&bands.iter().map(Lanes::all).collect::<Vec<_>>()), signal.len())]
    }

    fn fit(&self, training: &Training) -> Classifier {
        let (whitener, tangents) = riemannian_centre(&training.features.iter().map(|f| &f[0]).collect::<Vec<_>>());
        let prior = Matrix::identity(whitener.nrows(), whitener.nrows());
        let earlier = training.earlier.filter(|_| self.flicker_hz.is_empty());
        Classifier::Tangent(Tangent::fit(vec![Space { whitener, tangents, prior }], training, earlier))
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        match self.flicker_hz[..] {
            [] => vec![MOTOR_BAND_HZ],
            _ => self.flicker_hz.iter().map(|hz| (hz - 1.0, hz + 1.0)).collect(),
        }
    }
}

/// Mu, beta and both together, with a prior from physiology: imagery changes the sources whose rhythm stands above
/// the bands on either side of it. Those are found without labels, so the few labels go further.
#[derive(Debug)]
pub struct RhythmPipeline;

impl RhythmPipeline {
    const BANDS_HZ: [(f64, f64); 3] = [MOTOR_BAND_HZ, (8.0, 13.0), (13.0, 30.0)];
    const FLANKS_HZ: [(f64, f64); 2] = [(3.0, 7.0), (30.0, 45.0)];
    const SHRINKAGE: f64 = 0.005;
    /// The prior variance of a trial's log-odds.
    const PRIOR_VARIANCE: f64 = 6.0;

    fn covariances(signal: Lanes, bands_hz: &[(f64, f64)]) -> Features {
        let signal = signal.decimated(RHYTHM_RATE_HZ);
        bands_hz.iter().map(|&band| shrunk(band_pass(&signal, band).covariance(), Self::SHRINKAGE)).collect()
    }
}

impl Pipeline for RhythmPipeline {
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        Self::covariances(signal, &Self::BANDS_HZ)
    }

    fn extract_for_fit(&self, signal: Lanes) -> Features {
        Self::covariances(signal, &[&Self::BANDS_HZ[..], &Self::FLANKS_HZ].concat())
    }

    fn fit(&self, training: &Training) -> Classifier {
        let bands = Self::BANDS_HZ.len();
        let flanks =
            training.mean(|_| true, |features| unit_trace(&features[bands]) + unit_trace(&features[bands + 1]));
        let space = |band: usize| {
            let whitener = power(training.mean(|_| true, |features| unit_trace(&features[band])), -0.5);
            let tangents = training.features.iter().map(|features| tangent(&features[band], &whitener)).collect();
            let prior = power(&whitener * &flanks * &whitener, -1.0);
            Space { whitener, tangents, prior }.with_variance(Self::PRIOR_VARIANCE / bands as f64)
        };
        Classifier::Tangent(Tangent::fit((0..bands).map(space).collect(), training, training.earlier))
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        Self::BANDS_HZ[1..].to_vec()
    }
}

/// The training trials in one tangent space.
struct Space {
    whitener: Matrix,
    tangents: Vec<Matrix>,
    /// P, in the kernel tr(S P T P) between tangents S and T.
    prior: Matrix,
}

impl Space {
    fn with_variance(mut self, variance: f64) -> Self {
        let kernel = self.kernel(&vec![1.0; self.tangents.len()]);
        self.prior *= (variance / kernel.diagonal().mean().max(TINY)).sqrt();
        self
    }

    fn centre(&self, weights: &[f64]) -> Matrix {
        self.tangents.iter().zip(weights).map(|(tangent, &weight)| tangent * weight).sum::<Matrix>()
            / weights.len() as f64
    }

    fn kernel(&self, weights: &[f64]) -> Matrix {
        let (centre, root) = (self.centre(weights), power(self.prior.clone(), 0.5));
        let mut flat = Matrix::zeros(centre.len(), self.tangents.len());
        for (mut column, tangent) in flat.column_iter_mut().zip(&self.tangents) {
            column.copy_from_slice((&root * (tangent - &centre) * &root).as_slice());
        }
        flat.transpose() * flat
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tangent {
    whiteners: Vec<Matrix>,
    models: Vec<Hyperplane>,
}

/// One class against the rest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Hyperplane {
    /// Channels × channels, for each band.
    weights: Vec<Matrix>,
    bias: f64,
}

impl Tangent {
    fn fit(spaces: Vec<Space>, training: &Training, earlier: Option<Earlier>) -> Self {
        let balance = balancing_weights(&training.labels, training.classes);
        let centres: Vec<Matrix> = spaces.iter().map(|space| space.centre(&balance)).collect();
        let kernel: Matrix = spaces.iter().map(|space| space.kernel(&balance)).sum();
        let model = |class: usize| {
            let mut weights = earlier
                .and_then(|earlier| Self::remembered(earlier, class))
                .filter(|weights| weights.len() == spaces.len())
                .unwrap_or_else(|| centres.iter().map(|centre| centre * 0.0).collect());
            let at_centre = |weights: &[Matrix]| dot(weights, centres.iter());
            let expected = Vector::from_fn(balance.len(), |i, _| {
                dot(&weights, spaces.iter().map(|space| &space.tangents[i])) - at_centre(&weights)
            });
            let positive: Vec<bool> = training.labels.iter().map(|&label| label == class).collect();
            let (dual, intercept) = logistic_regression(&kernel, &positive, &expected);
            for ((weights, space), centre) in weights.iter_mut().zip(&spaces).zip(&centres) {
                let sum = space.centre(dual.as_slice()) * dual.len() as f64 - centre * dual.sum();
                *weights += &space.prior * sum * &space.prior;
            }
            Hyperplane { bias: intercept - at_centre(&weights), weights }
        };
        let models = one_against_rest(training.classes).map(model).collect();
        Self { whiteners: spaces.into_iter().map(|space| space.whitener).collect(), models }
    }

    fn remembered(earlier: Earlier, class: usize) -> Option<Vec<Matrix>> {
        let Classifier::Tangent(tangent) = earlier.classifier else { return None };
        let (model, sign) = match (&tangent.models[..], earlier.classes[class]) {
            ([shared], 1) => (shared, -1.0),
            (models, class) => (models.get(class)?, 1.0),
        };
        Some(model.weights.iter().map(|weights| earlier.on_todays_channels(weights) * sign * RETAINED).collect())
    }

    pub fn score(&self, features: &Features) -> Vec<f64> {
        let tangents: Vec<Matrix> = features.iter().zip(&self.whiteners).map(|(c, w)| tangent(c, w)).collect();
        class_scores(self.models.iter().map(|model| dot(&model.weights, tangents.iter()) + model.bias))
    }
}

fn dot<'a>(weights: &[Matrix], tangents: impl Iterator<Item = &'a Matrix>) -> f64 {
    weights.iter().zip(tangents).map(|(weights, tangent)| weights.dot(tangent)).sum()
}
