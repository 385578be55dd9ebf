//! Common spatial patterns: `csp-lda`, `subband-csp-svm`, `fbcsp-svm` and `trcssp-svm`.

use serde::{Deserialize, Serialize};

use super::{Classifier, Features, Pipeline, Training, working_rate_hz};
use crate::fusion::Scale;
use crate::math::{
    class_counts,
    filter::band_pass,
    lanes::{Lanes, Span},
    linear::Lda,
    matrix::{Matrix, TINY, Vector, average_referenced, generalised_eigen, mean_matrix, oas, unit_trace},
    mean, one_against_rest, stratified_folds,
    svm::Svm,
};

/// Band covariances, and the spatial filters that tell classes apart by their variance.
#[derive(Debug)]
pub struct CspPipeline {
    pub bands_hz: Vec<(f64, f64)>,
    pub average_reference: bool,
    /// The length in seconds, and the number, of the evenly spaced crops that a trial is cut into.
    pub crops: Option<(f64, usize)>,
    /// The delay of a copy of the signal that is stacked on it as extra channels, for spatio-spectral patterns.
    pub delay_s: Option<f64>,
    pub learner: CspTrainer,
}

/// How filters and a classifier are learnt from covariances, listed crop by crop and band by band.
#[derive(Clone, Copy, Debug)]
pub struct CspTrainer {
    pub pairs: usize,
    /// The Tikhonov regularisation α (Chi 2022); `None` for plain CSP.
    pub tikhonov: Option<f64>,
    pub variance: Variance,
    pub head: HeadKind,
}

/// How the variance v of each filter's output becomes a feature.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Variance {
    /// v (Ko, equation 6)
    Plain,
    /// ln v (Chi, equation 9)
    Log,
    /// ln (v / Σv), within a band (Ren, equation 4)
    LogShare,
}

#[derive(Clone, Copy, Debug)]
pub enum HeadKind {
    Lda,
    LinearSvm,
    RadialSvm,
}

impl Pipeline for CspPipeline {
    fn extract(&self, signal: Lanes, _late_s: f64) -> Features {
        // A delay is a whole number of samples, so it needs Chi's 250 Hz to be accurate.
        let signal = signal.decimated(if self.delay_s.is_some() { 250.0 } else { working_rate_hz(&self.bands_hz) });
        let samples = |seconds: f64| (seconds * signal.rate_hz).round() as usize;
        let bands: Vec<Lanes> = self.bands_hz.iter().map(|&band| band_pass(&signal, band).centred()).collect();
        let (len, crops) =
            self.crops.map_or((signal.len(), 1), |(seconds, count)| (samples(seconds).min(signal.len()), count));
        let covariance = |band: &Lanes, start: usize| match self.delay_s {
            Some(delay_s) => {
                let delay = samples(delay_s).clamp(1, len - 1);
                Span::joint_covariance(&[band.span(start + delay..start + len), band.span(start..start + len - delay)])
            }
            None if self.average_reference && band.channels() > 2 => {
                oas(average_referenced(band.span(start..start + len).covariance()), len)
            }
            None => oas(band.span(start..start + len).covariance(), len),
        };
        let starts = (0..crops).map(|crop| crop * (signal.len() - len) / (crops - 1).max(1));
        starts.flat_map(|start| bands.iter().map(move |band| covariance(band, start))).collect()
    }

    fn fit(&self, training: &Training) -> Classifier {
        Classifier::Csp(self.learner.fit(training, self.bands_hz.len()))
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        self.bands_hz.clone()
    }
}

impl CspTrainer {
    pub fn fit(&self, training: &Training, bands: usize) -> Csp {
        let mut csp = self.fit_without_offsets(training, bands);
        let counts = class_counts(training.labels.iter().copied(), training.classes);
        let uneven = counts.iter().any(|&few| counts.iter().any(|&many| 2 * many > 3 * few));
        if matches!(self.head, HeadKind::RadialSvm) && uneven && !counts.contains(&1) {
            csp.offsets = self.held_out_offsets(training, bands);
        }
        csp
    }

    /// Estimates each class's score bias by cross-validation. Ren's classes are of equal size; with unequal ones, forty
    /// filters overfit the smaller class more, which biases new trials towards the larger.
    fn held_out_offsets(&self, training: &Training, bands: usize) -> Vec<f64> {
        const FOLDS: usize = 3;
        let folds = stratified_folds(&training.labels, training.classes, FOLDS);
        let fit = |fold: usize| {
            let outside = (0..folds.len()).filter(|&i| folds[i] != fold);
            let (features, labels) = outside.map(|i| (training.features[i], training.labels[i])).unzip();
            self.fit_without_offsets(&Training { features, labels, ..*training }, bands)
        };
        let fits: Vec<Csp> = (0..FOLDS).map(fit).collect();
        let scores: Vec<Vec<f64>> =
            training.features.iter().zip(folds).map(|(trial, fold)| fits[fold].score(trial)).collect();
        Scale::fit(&scores, &training.labels, training.classes).offsets
    }

    fn fit_without_offsets(&self, training: &Training, bands: usize) -> Csp {
        let filters: Vec<Matrix> = (0..bands).map(|band| self.band_filters(training, band, bands)).collect();
        let crops = training.features.iter().flat_map(|features| features.chunks(bands));
        let examples = Matrix::from_columns(&crops.map(|crop| self.variance.of(crop, &filters)).collect::<Vec<_>>());
        let run = examples.ncols() / training.labels.len();
        let labels: Vec<usize> = training.labels.iter().flat_map(|&label| std::iter::repeat_n(label, run)).collect();
        let head = match self.head {
            HeadKind::Lda => Head::Lda(Lda::fit(&examples, &labels, training.classes)),
            HeadKind::LinearSvm => Head::Svm(Svm::linear(&examples, &labels, training.classes)),
            HeadKind::RadialSvm => Head::Svm(Svm::radial(&examples, &labels, training.classes, run)),
        };
        Csp { filters, variance: self.variance, head, offsets: vec![0.0; training.classes] }
    }

    fn band_filters(&self, training: &Training, band: usize, bands: usize) -> Matrix {
        let scaled = |covariance| {
            if self.variance == Variance::Plain { Matrix::clone(covariance) } else { unit_trace(covariance) }
        };
        let class_mean = |wanted: &dyn Fn(usize) -> bool| {
            let members = training.features.iter().zip(&training.labels).filter(|&(_, &label)| wanted(label));
            mean_matrix(members.flat_map(|(features, _)| features.iter().skip(band).step_by(bands)).map(scaled))
        };
        let columns = one_against_rest(training.classes).flat_map(|class| {
            let (own, rest) = (class_mean(&|label| label == class), class_mean(&|label| label != class));
            match self.tikhonov {
                Some(alpha) => regularised_filters(&own, &rest, alpha, self.pairs),
                None => filters(&own, &rest, self.pairs),
            }
        });
        Matrix::from_columns(&columns.collect::<Vec<_>>())
    }
}

/// The filters at both ends of A w = λ (A + B) w: A's strongest first, B's strongest last.
fn filters(a: &Matrix, b: &Matrix, pairs: usize) -> Vec<Vector> {
    let (_, vectors) = generalised_eigen(a, a + b);
    let count = vectors.ncols();
    (0..count).filter(|&i| i < pairs || i + pairs >= count).map(|i| vectors.column(i).into_owned()).collect()
}

/// The leading eigenvectors of (B + αI)⁻¹ A and of (A + αI)⁻¹ B (Chi, equations 5-7).
fn regularised_filters(a: &Matrix, b: &Matrix, alpha: f64, pairs: usize) -> Vec<Vector> {
    let ridge = Matrix::identity(a.nrows(), a.nrows()) * alpha;
    let leading = |(own, other): (&Matrix, &Matrix)| {
        let (_, vectors) = generalised_eigen(own, other + &ridge);
        vectors.column_iter().take(pairs).map(|column| column.into_owned()).collect::<Vec<_>>()
    };
    [(a, b), (b, a)].into_iter().flat_map(leading).collect()
}

impl Variance {
    fn of(self, covariances: &[Matrix], filters: &[Matrix]) -> Vector {
        let band = |(covariance, filters): (&Matrix, &Matrix)| {
            let variances = (covariance * filters).component_mul(filters).row_sum().map(|variance| variance.max(TINY));
            let total = variances.sum();
            let feature = move |&variance: &f64| match self {
                Self::Plain => variance,
                Self::Log => variance.ln(),
                Self::LogShare => (variance / total).ln(),
            };
            variances.iter().map(feature).collect::<Vec<_>>()
        };
        Vector::from_vec(covariances.iter().zip(filters).flat_map(band).collect())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Csp {
    /// The spatial filters of each band, channels × filters.
    filters: Vec<Matrix>,
    variance: Variance,
    head: Head,
    /// The bias that is subtracted from each class's score.
    offsets: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Head {
    Lda(Lda),
    Svm(Svm),
}

impl Csp {
    pub fn fits(&self, features: &Features, classes: usize) -> bool {
        let outputs = self.filters.iter().map(Matrix::ncols).sum();
        let head_fits = match &self.head {
            Head::Lda(lda) => lda.fits(outputs, classes),
            Head::Svm(svm) => svm.fits(outputs, classes),
        };
        let filters_fit = |(covariance, filters): (&Matrix, &Matrix)| {
            covariance.shape() == (filters.nrows(), filters.nrows()) && !filters.is_empty()
        };
        head_fits
            && self.offsets.len() == classes
            && features.len().is_multiple_of(self.filters.len())
            && features.iter().zip(self.filters.iter().cycle()).all(filters_fit)
    }

    /// Returns each class's score, averaged over the trial's crops.
    pub fn score(&self, features: &Features) -> Vec<f64> {
        let score = |crop| {
            let example = self.variance.of(crop, &self.filters);
            match &self.head {
                Head::Lda(lda) => lda.score(&example),
                Head::Svm(svm) => svm.score(&example),
            }
        };
        let scores: Vec<Vec<f64>> = features.chunks(self.filters.len()).map(score).collect();
        self.offsets
            .iter()
            .enumerate()
            .map(|(class, offset)| mean(scores.iter().map(|crop| crop[class])) - offset)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_first_spatial_pattern_is_the_source_that_one_class_adds() {
        for mut random in (0..20).map(ChaCha8Rng::seed_from_u64) {
            let noise = Matrix::from_fn(68, 17, |_, _| random.random_range(-1.0..1.0));
            let source = Vector::from_fn(17, |_, _| random.random_range(-3.0..3.0));
            let without = noise.tr_mul(&noise);
            let with = &without + &source * source.transpose();
            let pattern = (&with + &without) * &filters(&with, &without, 1)[0];
            assert!(pattern.normalize().dot(&source.normalize()).abs() > 0.9999);
        }
    }
}
