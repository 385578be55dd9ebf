//! Filter-bank canonical correlation: `fbcca` and `efbcca`.

use serde::{Deserialize, Serialize};

use super::{Classifier, Features, Pipeline, Training, references::References};
use crate::math::{
    lanes::Lanes,
    matrix::{Matrix, inverse_root, largest_square},
};

#[derive(Debug)]
pub struct CcaPipeline {
    pub references: References,
    /// The weight of each sub-band.
    pub weights: Vec<f64>,
}

impl Pipeline for CcaPipeline {
    /// Returns the squared canonical correlations ρ², sub-bands × classes. Each is the largest eigenvalue of Cxx⁻¹ Cxy
    /// Cyy⁻¹ Cyx.
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        let bands = self.references.sub_bands(signal);
        let whiteners: Vec<Matrix> = bands.iter().map(|band| inverse_root(band.covariance())).collect();
        let mut squares = Matrix::zeros(bands.len(), self.references.classes.len());
        for (class, mut squares) in squares.column_iter_mut().enumerate() {
            let waves = Lanes::sinusoids(&self.references.frequencies_hz(class), 0..bands[0].len(), bands[0].rate_hz);
            let wave_whitener = inverse_root(waves.covariance()).transpose();
            for ((square, band), whitener) in squares.iter_mut().zip(&bands).zip(&whiteners) {
                *square = largest_square(&(whitener * band.all().cross(waves.all()) * &wave_whitener));
            }
        }
        vec![squares]
    }

    fn fit(&self, _training: &Training) -> Classifier {
        Classifier::Correlation(Correlation { weights: self.weights.clone() })
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        self.references.fundamentals_hz()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Correlation {
    weights: Vec<f64>,
}

impl Correlation {
    pub fn fits(&self, features: &Features, classes: usize) -> bool {
        matches!(&features[..], [squares] if squares.shape() == (self.weights.len(), classes))
    }

    /// Returns each class's weighted sum over the sub-bands, Σ w ρ² (Li, equation 5).
    pub fn score(&self, features: &Features) -> Vec<f64> {
        features[0].column_iter().map(|squares| squares.iter().zip(&self.weights).map(|(s, w)| s * w).sum()).collect()
    }
}
