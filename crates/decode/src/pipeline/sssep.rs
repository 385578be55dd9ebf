//! The SSSEP part of `auto`: how strong the response at the stimulation rate is, and where.

use serde::{Deserialize, Serialize};

use super::{Classifier, Features, Pipeline, Training, working_rate_hz};
use crate::math::{
    filter::band_pass,
    lanes::Lanes,
    linear::Lda,
    matrix::{Matrix, Vector, generalised_eigen, map_eigenvalues, shrunk},
};

/// The number of spatial filters: enough for the stimulation artefact and two cortical sources.
const SOURCES: usize = 3;
const NEIGHBOURHOOD_HZ: f64 = 6.0;

#[derive(Debug)]
pub struct SssepPipeline {
    pub hz: f64,
}

impl Pipeline for SssepPipeline {
    /// Returns the covariance at the stimulation frequency, and that of the surrounding band without it. Neither
    /// depends on the pulses' phase.
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        let band_hz = ((self.hz - NEIGHBOURHOOD_HZ).max(1.0), self.hz + NEIGHBOURHOOD_HZ);
        let around = band_pass(&signal.decimated(working_rate_hz(&[band_hz])), band_hz);
        let waves = Lanes::sinusoids(&[self.hz], 0..around.len(), around.rate_hz);
        let line = around.all().cross(waves.all());
        vec![&line * line.transpose(), around.without(&waves).covariance()]
    }

    fn fit(&self, training: &Training) -> Classifier {
        let [line, noise] = [0, 1].map(|part| training.mean(|_| true, |features| features[part].clone()));
        let (_, vectors) = generalised_eigen(&line, shrunk(noise, 0.005));
        let filters = vectors.columns(0, SOURCES.min(vectors.ncols())).into_owned();
        let examples: Vec<Vector> = training.features.iter().map(|features| amplitudes(features, &filters)).collect();
        let lda = Lda::fit(&Matrix::from_columns(&examples), &training.labels, training.classes);
        Classifier::Sssep(Sssep { filters, lda })
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        vec![(self.hz - 1.0, self.hz + 1.0)]
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sssep {
    filters: Matrix,
    lda: Lda,
}

impl Sssep {
    pub fn fits(&self, features: &Features, classes: usize) -> bool {
        let (channels, sources) = self.filters.shape();
        (1..=SOURCES).contains(&sources)
            && features[0].shape() == (channels, channels)
            && self.lda.fits(sources * (sources + 1) / 2, classes)
    }

    pub fn score(&self, features: &Features) -> Vec<f64> {
        self.lda.score(&amplitudes(features, &self.filters))
    }
}

/// The upper triangle of the square root of the sources' covariance, which is linear in their amplitudes.
fn amplitudes(features: &Features, filters: &Matrix) -> Vector {
    let root = map_eigenvalues(filters.tr_mul(&features[0]) * filters, |value| value.max(0.0).sqrt());
    let upper = (0..root.nrows()).flat_map(|i| (0..=i).map(move |j| (j, i)));
    Vector::from_vec(upper.map(|at| root[at]).collect())
}
