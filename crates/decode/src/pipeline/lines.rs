//! The SSVEP part of `auto`: a detector for each spectral line of each target, weighted by how well it did in training.
//!
//! A line's Fourier coefficients c are compared with the same trial's background covariance N, in three ways:
//! - with any scalp topography: the canonical correlation, which needs no training;
//! - with this patient's SSVEP topography: cᴴN⁻¹ S N⁻¹c, where S is the covariance of the training responses;
//! - with the phase of the training trials, which counts only if the flicker is phase-locked to task onset.

use serde::{Deserialize, Serialize};

use super::{Classifier, Earlier, Features, Pipeline, Training, references::References};
use crate::math::{
    lanes::Lanes,
    matrix::{Matrix, TINY, inverse_root, shrunk},
    mean,
};

/// The weight of an earlier session's trial, relative to one of the current session.
const RETAINED: f64 = 0.5;
/// The factor on each line's evidence. Lines have correlated noise, so the plain sum would overstate it.
const OVERLAP: f64 = 0.5;

#[derive(Debug)]
pub struct LinesPipeline {
    references: References,
    /// For each sub-band, the lines that it holds: each one's class and frequency.
    bands: Vec<Vec<(usize, f64)>>,
}

impl LinesPipeline {
    pub fn new(references: References) -> Self {
        let last = references.bands_hz.len();
        let band = |band: usize| {
            let lines = references.classes.iter().enumerate().flat_map(|(k, lines)| lines.iter().map(move |l| (k, l)));
            lines.filter(|(_, line)| line.harmonic.min(last) == band).map(|(class, line)| (class, line.hz)).collect()
        };
        Self { bands: (1..=last).map(band).collect(), references }
    }
}

impl Pipeline for LinesPipeline {
    /// Returns, for each sub-band, N⁻¹ and then c as channels × (cosine and sine of each line), both scaled so that tr
    /// N = 1.
    fn extract(&self, signal: Lanes, late_s: f64) -> Features {
        let band_features = |(signal, lines): (Lanes, &Vec<(usize, f64)>)| {
            let start = (late_s * signal.rate_hz).round() as usize;
            let frequencies_hz: Vec<f64> = lines.iter().map(|line| line.1).collect();
            let waves = Lanes::sinusoids(&frequencies_hz, start..start + signal.len(), signal.rate_hz);
            let background = shrunk(signal.covariance(), 1e-3);
            let power = background.trace();
            let root = inverse_root(background / power);
            let coefficients = match lines.len() {
                0 => Matrix::zeros(signal.channels(), 0),
                _ => signal.all().cross(waves.all()) * (2.0 / power).sqrt(),
            };
            [root.tr_mul(&root), coefficients]
        };
        self.references.sub_bands(signal).into_iter().zip(&self.bands).flat_map(band_features).collect()
    }

    fn fit(&self, training: &Training) -> Classifier {
        let band = |(band, lines): (usize, &Vec<(usize, f64)>)| {
            Band::fit(training, band, lines.iter().map(|line| line.0).collect())
        };
        let mut lines = Lines { classes: training.classes, bands: self.bands.iter().enumerate().map(band).collect() };
        lines.bands.iter_mut().for_each(Band::share_among_lines);
        Classifier::Lines(lines)
    }

    fn bands_hz(&self) -> Vec<(f64, f64)> {
        self.references.fundamentals_hz()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lines {
    classes: usize,
    bands: Vec<Band>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Band {
    /// The class of each line.
    owners: Vec<usize>,
    /// The effective number of trials, current and earlier, from which `sources` and `strength` are estimated.
    trials: f64,
    /// S, the spatial covariance of the patient's SSVEP responses, summed over trials.
    sources: Matrix,
    /// Each line's coefficients c, summed over the trials of its own class.
    templates: Matrix,
    /// The distribution of each line's strength statistic. `phase` holds the same for its phase statistic.
    strength: Vec<Contrast>,
    phase: Vec<Contrast>,
}

/// A statistic's mean when its target is not looked at, its rise when it is, and its variance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Contrast {
    off: f64,
    rise: f64,
    variance: f64,
}

impl Lines {
    pub fn fits(&self, features: &Features, classes: usize) -> bool {
        let band_fits = |(band, features): (&Band, &[Matrix])| {
            let (channels, lines) = (band.sources.nrows(), band.owners.len());
            [&features[0], &band.sources].iter().all(|matrix| matrix.shape() == (channels, channels))
                && [&features[1], &band.templates].iter().all(|matrix| matrix.shape() == (channels, 2 * lines))
                && (band.strength.len(), band.phase.len()) == (lines, lines)
                && band.owners.iter().all(|&owner| owner < classes)
        };
        self.classes == classes
            && features.len() == 2 * self.bands.len()
            && self.bands.iter().zip(features.chunks(2)).all(band_fits)
    }

    /// Returns each class's summed evidence. A class without flicker scores zero, and so wins when every line is
    /// absent.
    pub fn score(&self, features: &Features) -> Vec<f64> {
        let mut scores = vec![0.0; self.classes];
        for (band, features) in self.bands.iter().zip(features.chunks(2)) {
            for (line, [strength, phase]) in statistics(features, &band.sources, &band.templates).enumerate() {
                scores[band.owners[line]] += band.strength[line].evidence(strength) + band.phase[line].evidence(phase);
            }
        }
        scores
    }
}

impl Band {
    fn fit(training: &Training, band: usize, owners: Vec<usize>) -> Self {
        let trials: Vec<&[Matrix]> = training.features.iter().map(|features| &features[2 * band..][..2]).collect();
        let own_lines = |i: usize| {
            trials[i][1].map_with_location(|_, column, c| c * f64::from(owners[column / 2] == training.labels[i]))
        };
        let own: Vec<Matrix> = (0..trials.len()).map(own_lines).collect();
        let templates: Matrix = own.iter().sum();
        let earlier = training.earlier.and_then(|earlier| Self::remembered(earlier, band, &owners));
        let mut sources: Matrix = own.iter().map(|own| own * own.transpose()).sum();
        if let Some(earlier) = &earlier {
            sources += &earlier.sources;
        }

        // Leave-one-out: each trial is removed from the sums that score it, or it would match its own template.
        let held_out = |(trial, own): (&&[Matrix], &Matrix)| {
            statistics(trial, &(&sources - own * own.transpose()), &(&templates - own)).collect()
        };
        let values: Vec<Vec<[f64; 2]>> = trials.iter().zip(&own).map(held_out).collect();
        let contrasts = |kind: usize| -> Vec<Contrast> {
            let line = |line: usize| {
                Contrast::fit(values.iter().zip(&training.labels).map(|(v, &k)| (v[line][kind], k == owners[line])))
            };
            (0..owners.len()).map(line).collect()
        };
        let (mut strength, mut phase, mut count) = (contrasts(0), contrasts(1), trials.len() as f64);
        Contrast::doubt(&mut phase, count / training.classes as f64);
        if let Some(earlier) = earlier {
            count += earlier.trials;
            for (today, before) in strength.iter_mut().zip(earlier.strength) {
                *today = today.towards(before, earlier.trials / count);
            }
        }
        Self { owners, trials: count, sources, templates, strength, phase }
    }

    /// Maps the earlier session's band onto the current channels and lines, weighted by `RETAINED`.
    fn remembered(earlier: Earlier, band: usize, owners: &[usize]) -> Option<Self> {
        let Classifier::Lines(lines) = earlier.classifier else { return None };
        let old = lines.bands.get(band).filter(|old| old.owners.len() == owners.len())?;
        let same_line = |(line, &owner): (usize, &usize)| {
            let place = owners[..line].iter().filter(|&&other| other == owner).count();
            let mut of_class = old.strength.iter().zip(&old.owners).filter(|&(_, &k)| k == earlier.classes[owner]);
            of_class.nth(place).map(|(&contrast, _)| contrast)
        };
        Some(Self {
            trials: old.trials * RETAINED,
            sources: earlier.on_todays_channels(&old.sources) * RETAINED,
            strength: owners.iter().enumerate().map(same_line).collect::<Option<_>>()?,
            ..old.clone()
        })
    }

    /// Shrinks each line's rise and variance halfway to the mean of the band, since a line has only its own class's few
    /// trials.
    fn share_among_lines(&mut self) {
        for contrasts in [&mut self.strength, &mut self.phase] {
            let [rise, variance] = Contrast::pooled(contrasts);
            for contrast in contrasts {
                *contrast = contrast.towards(Contrast { rise, variance, ..*contrast }, 0.5);
            }
        }
    }
}

/// Returns, for each line, its strength (the sum of the module's first two statistics) and its agreement in phase.
fn statistics<'a>(
    features: &'a [Matrix],
    sources: &Matrix,
    templates: &'a Matrix,
) -> impl Iterator<Item = [f64; 2]> + use<'a> {
    let (inverse, coefficients) = (&features[0], &features[1]);
    let whitened = inverse * coefficients;
    let (from_sources, expected) = (sources * &whitened, inverse.dot(sources).max(TINY));
    let whitened_templates = inverse * templates;
    (0..coefficients.ncols() / 2).map(move |line| {
        let product = |a: &Matrix, b: &Matrix| a.columns(2 * line, 2).dot(&b.columns(2 * line, 2));
        let entry = |i: usize, j: usize| coefficients.column(2 * line + i).dot(&whitened.column(2 * line + j));
        let (cosine, sine) = (entry(0, 0), entry(1, 1));
        let canonical = (cosine + sine) / 2.0 + ((cosine - sine) / 2.0).hypot(entry(0, 1));
        let matched = product(&whitened, &from_sources) / expected;
        let phase = product(&whitened, templates) / product(templates, &whitened_templates).max(TINY).sqrt();
        [canonical.max(0.0).sqrt() + matched.max(0.0).sqrt(), phase]
    })
}

impl Contrast {
    /// Estimates a contrast from each trial's value, paired with whether the line's target was looked at.
    fn fit(values: impl Iterator<Item = (f64, bool)> + Clone) -> Self {
        /// A floor added to the variance. The statistics are correlations, and a few trials cannot establish a smaller
        /// one.
        const LEAST_VARIANCE: f64 = 1e-4;
        let [off, on] = [false, true].map(|wanted| mean(values.clone().filter(|v| v.1 == wanted).map(|v| v.0)));
        let variance = mean(values.map(|(value, is_on)| (value - if is_on { on } else { off }).powi(2)));
        Self { off, rise: on - off, variance: variance + LEAST_VARIANCE }
    }

    /// Shrinks the rises by their statistical uncertainty: to zero if their mean is within three standard errors of
    /// zero.
    fn doubt(contrasts: &mut [Self], trials_each: f64) {
        let [rise, variance] = Self::pooled(contrasts);
        // Held-out trials share their templates, which doubles the variance of the mean.
        let squared_t = rise.max(0.0).powi(2) * trials_each * contrasts.len() as f64 / (2.0 * variance + TINY);
        contrasts.iter_mut().for_each(|contrast| contrast.rise *= (1.0 - 9.0 / squared_t).max(0.0));
    }

    /// The mean rise and variance.
    fn pooled(contrasts: &[Self]) -> [f64; 2] {
        [mean(contrasts.iter().map(|line| line.rise)), mean(contrasts.iter().map(|line| line.variance))]
    }

    fn towards(self, other: Self, share: f64) -> Self {
        let mix = |own: f64, other: f64| own + share * (other - own);
        Self {
            off: mix(self.off, other.off),
            rise: mix(self.rise, other.rise),
            variance: mix(self.variance, other.variance),
        }
    }

    /// Returns the log-likelihood ratio of attended against unattended. Flicker cannot weaken its own line, so a
    /// negative rise counts as zero.
    fn evidence(self, value: f64) -> f64 {
        let rise = self.rise.max(0.0);
        OVERLAP * (value - self.off - rise / 2.0) * rise / self.variance
    }
}
