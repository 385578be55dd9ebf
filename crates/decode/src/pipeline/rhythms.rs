//! Band covariances for the tangent-space classifier: `tangent-lr`, and the rhythms that `auto` reads.

use super::{
    Classifier, Features, MOTOR_BAND_HZ, Pipeline, Training,
    tangent::{Space, Tangent, View},
    working_rate_hz,
};
use crate::math::{
    filter::{BandPass, band_pass},
    lanes::{Lanes, Span},
    matrix::{Matrix, oas, power, riemannian_centre, shrunk, unit_trace},
};

/// Several bands, each in a tangent space of its own, under one logistic regression.
#[derive(Debug)]
pub struct RhythmPipeline {
    bands_hz: Vec<(f64, f64)>,
    flanks_hz: Vec<(f64, f64)>,
    /// Whether the first band's change from the first half of the window to the second is a feature too.
    course: bool,
}

impl RhythmPipeline {
    const SHRINKAGE: f64 = 0.005;
    /// The prior variance of a trial's log-odds, shared evenly among the views.
    const PRIOR_VARIANCE: f64 = 6.0;

    /// The motor-imagery pipeline, on 8-30 Hz, lower mu, upper mu and beta, with two priors from physiology. First, ERD
    /// occurs in sources with more power in the band than in the flanking bands; those are found without labels, so
    /// fewer labelled trials are enough. Second, ERD develops over seconds.
    pub fn sensorimotor() -> Self {
        Self {
            bands_hz: vec![MOTOR_BAND_HZ, (7.0, 11.0), (10.0, 14.0), (14.0, 30.0)],
            flanks_hz: vec![(3.0, 7.0), (30.0, 45.0)],
            course: true,
        }
    }

    /// The visual pipeline: the power around each flicker frequency, and the alpha and beta that visual attention
    /// suppresses.
    pub fn visual(flicker_hz: &[f64]) -> Self {
        let bands_hz = [(8.0, 13.0), (13.0, 30.0)].into_iter().chain(flicker_hz.iter().map(|&hz| around(hz)));
        Self { bands_hz: bands_hz.collect(), flanks_hz: Vec::new(), course: false }
    }

    /// A covariance for each band, then for each half of the first band, then for each of `more_hz`.
    fn covariances(&self, signal: Lanes, more_hz: &[(f64, f64)]) -> Features {
        let signal = signal.decimated(working_rate_hz(&self.bands_hz));
        let filtered = |&band: &(f64, f64)| match band.1 - band.0 {
            ..3.0 => narrow_pass(&signal, band),
            _ => band_pass(&signal, band),
        };
        let bands: Vec<Lanes> = self.bands_hz.iter().map(filtered).collect();
        let mut covariances: Features = bands.iter().map(Lanes::covariance).collect();
        if self.course {
            let (middle, end) = (signal.len() / 2, signal.len());
            covariances.extend([0..middle, middle..end].map(|half| bands[0].span(half).covariance()));
        }
        covariances.extend(more_hz.iter().map(|band| filtered(band).covariance()));
        covariances.into_iter().map(|covariance| shrunk(covariance, Self::SHRINKAGE)).collect()
    }
}

impl Pipeline for RhythmPipeline {
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        self.covariances(signal, &[])
    }

    fn extract_for_fit(&self, signal: Lanes) -> Features {
        self.covariances(signal, &self.flanks_hz)
    }

    fn fit(&self, training: &Training) -> Classifier {
        let bands = self.bands_hz.len();
        let flank_sum = |features: &Features| features.iter().rev().take(self.flanks_hz.len()).map(unit_trace).sum();
        let flanks = (!self.flanks_hz.is_empty()).then(|| training.mean(|_| true, flank_sum));
        let levels = (0..bands).map(|band| (band, band, None));
        let views: Vec<_> = levels.chain(self.course.then_some((0, bands + 1, Some(bands)))).collect();
        let space = |&(band, feature, since): &(usize, usize, Option<usize>)| {
            let rhythm = training.mean(|_| true, |features| unit_trace(&features[band]));
            let whitener = power(rhythm.clone(), -0.5);
            let prior = power(&whitener * flanks.as_ref().unwrap_or(&rhythm) * &whitener, -1.0);
            let view = View { whitener, feature, since };
            let tangents = training.features.iter().map(|features| view.of(features)).collect();
            Space { view, tangents, prior }.with_variance(Self::PRIOR_VARIANCE / views.len() as f64)
        };
        Classifier::Tangent(Tangent::fit(views.iter().map(space).collect(), training, training.earlier))
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        self.bands_hz.clone()
    }
}

/// The textbook pipeline: one covariance, the Riemannian mean, a unit penalty.
#[derive(Debug)]
pub struct TangentPipeline {
    /// The flicker frequencies. If there are any, the covariance is of narrow bands around them, stacked as channels.
    pub flicker_hz: Vec<f64>,
}

impl Pipeline for TangentPipeline {
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        let signal = signal.decimated(working_rate_hz(&self.bands_hz()));
        if self.flicker_hz.is_empty() {
            return vec![oas(band_pass(&signal, MOTOR_BAND_HZ).centred().covariance(), signal.len())];
        }
        let bands: Vec<Lanes> = self.bands_hz().into_iter().map(|band| narrow_pass(&signal, band)).collect();
        vec![oas(Span::joint_covariance(&bands.iter().map(Lanes::all).collect::<Vec<_>>()), signal.len())]
    }

    fn fit(&self, training: &Training) -> Classifier {
        let (whitener, tangents) = riemannian_centre(&training.features.iter().map(|f| &f[0]).collect::<Vec<_>>());
        let prior = Matrix::identity(whitener.nrows(), whitener.nrows());
        let space = Space { view: View { whitener, feature: 0, since: None }, tangents, prior };
        Classifier::Tangent(Tangent::fit(vec![space], training, training.earlier))
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        match self.flicker_hz[..] {
            [] => vec![MOTOR_BAND_HZ],
            _ => self.flicker_hz.iter().map(|&hz| around(hz)).collect(),
        }
    }
}

fn around(hz: f64) -> (f64, f64) {
    (hz - 1.0, hz + 1.0)
}

/// Applies a first-order band-pass, because a steeper filter this narrow would ring for longer than the window.
fn narrow_pass(signal: &Lanes, band_hz: (f64, f64)) -> Lanes {
    BandPass::<1>::butterworth(band_hz, signal.rate_hz).apply(signal).centred()
}
