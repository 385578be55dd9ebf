//! Common frequency patterns (Ko 2017): CSP with the bins of one channel's spectrogram in place of channels.

use super::{
    Classifier, Features, Pipeline, Training,
    csp::{CspTrainer, HeadKind, Variance},
};
use crate::math::{
    filter::band_pass,
    lanes::Lanes,
    matrix::{Matrix, shrunk},
    spectrum::short_time_spectra,
};

const BAND_HZ: (f64, f64) = (1.0, 50.0);

#[derive(Debug)]
pub struct CfpPipeline {
    pub segment_s: f64,
    pub pairs: usize,
}

impl Pipeline for CfpPipeline {
    /// C = EᵀE / N, where E holds the magnitudes of N half-overlapping segments (equation 1).
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        let signal = band_pass(&signal.decimated(super::working_rate_hz(&[BAND_HZ])), BAND_HZ);
        let segment = (self.segment_s * signal.rate_hz).round() as usize;
        let mut samples: Vec<f64> = (0..signal.len()).map(|time| f64::from(signal.at(time, 0))).collect();
        samples.resize(samples.len().max(segment), 0.0);
        let spectra = short_time_spectra(&samples, segment);
        let bins = ((BAND_HZ.1 * self.segment_s) as usize).min(segment / 2);
        let magnitudes = Matrix::from_fn(spectra.len(), bins, |time, bin| spectra[time][bin + 1].sqrt());
        vec![shrunk(magnitudes.tr_mul(&magnitudes) / spectra.len() as f64, 1e-6)]
    }

    fn fit(&self, training: &Training) -> Classifier {
        let learner = CspTrainer { pairs: self.pairs, tikhonov: None, variance: Variance::Plain, head: HeadKind::Lda };
        Classifier::Csp(learner.fit(training, 1))
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        vec![BAND_HZ]
    }
}
