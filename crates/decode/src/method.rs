//! Which decoder a plan asks for, with the parameters of its paper.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::Error;

/// A decoder as a plan names it: `Auto`, `SubbandCspSvm()`, `Efbcca(set: CB3)`. A field left out takes its paper's
/// value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Method {
    /// Motor imagery, SSVEP and SSSEP, as far as the set-up has them, each weighted by its reliability in calibration.
    #[default]
    Auto,
    /// 8-30 Hz, three pairs of common spatial patterns, linear discriminant.
    CspLda,
    /// 8-30 Hz covariances in their Riemannian tangent space, logistic regression.
    TangentLr,
    /// Ren 2020: common spatial patterns in each of ten bands, and an RBF SVM tuned by grid search.
    SubbandCspSvm {
        #[serde(default = "paper::ten_bands")]
        bands_hz: Vec<(f64, f64)>,
        /// The number of CSP filters kept at each end of the eigenvalue spectrum.
        #[serde(default = "paper::two")]
        pairs: usize,
        /// The length of the half-overlapping crops that a trial is cut into.
        #[serde(default = "paper::crop_s")]
        crop_s: f64,
        #[serde(default = "paper::yes")]
        average_reference: bool,
    },
    /// Chen 2019: filter-bank common spatial patterns on the average reference, and a linear SVM.
    FbcspSvm {
        #[serde(default)]
        bands: FilterBank,
        #[serde(default = "paper::two")]
        pairs: usize,
    },
    /// Chi 2022: Tikhonov-regularised common spatio-spectral patterns, and a linear SVM.
    TrcsspSvm {
        #[serde(default = "paper::alpha")]
        alpha: f64,
        /// The paper's τ: seven samples at 250 Hz.
        #[serde(default = "paper::delay_s")]
        delay_s: f64,
        #[serde(default = "paper::two")]
        pairs: usize,
    },
    /// Ko 2017: common frequency patterns of one channel's spectrogram, and a linear discriminant.
    CfpLda {
        /// The channel to decode. The default is C3, else C4, else the first channel.
        #[serde(default)]
        channel: Option<String>,
        #[serde(default = "paper::segment_s")]
        segment_s: f64,
        #[serde(default = "paper::two")]
        pairs: usize,
    },
    /// Filter-bank canonical correlation with the flicker's harmonics. Targets that also move are decoded as in Chi
    /// 2022, from the intermodulation terms of [`Intermodulation::CB6`] with equal weights.
    Fbcca {
        #[serde(default = "paper::two")]
        harmonics: usize,
    },
    /// Li 2023: filter-bank canonical correlation with a set of intermodulation terms.
    Efbcca {
        #[serde(default)]
        set: Intermodulation,
    },
    /// Liu 2021: task-discriminant component analysis. It needs the same flicker phase in every trial.
    Tdca {
        #[serde(default = "paper::delays")]
        delays: usize,
        #[serde(default = "paper::filters")]
        filters: usize,
    },
    /// Chi 2022: the product of `TrcsspSvm` on sensorimotor channels and an SSVEP decoder on occipital ones, each score
    /// passed through a cumulative distribution function (CDF).
    HybridCdf {
        /// α and β of the beta distribution that imagery scores pass through.
        #[serde(default = "paper::beta")]
        beta: (f64, f64),
        /// μ and σ of the normal distribution that SSVEP scores pass through.
        #[serde(default = "paper::normal")]
        normal: (f64, f64),
        #[serde(default)]
        visual: VisualMethod,
    },
}

/// Chen's filter banks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum FilterBank {
    /// The motor rhythms: five bands over 8-30 Hz.
    FE,
    /// The SSSEP: 1 Hz either side of the stimulation rate, which is 31 Hz unless the set-up gives another.
    FS,
    /// The bands of both `FE` and `FS`.
    #[default]
    FC,
}

/// Li's sets of intermodulation terms, for flicker at F and motion at f.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Intermodulation {
    /// F+f
    CB1,
    /// F±f
    CB2,
    /// F±f, F±2f
    CB3,
    /// F±f, 2F±f
    CB4,
    /// F±f, F±2f, 2F±f
    #[default]
    CB5,
    /// F±f, F±2f, 2F±f, 2F±2f
    CB6,
}

/// The SSVEP half of [`Method::HybridCdf`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum VisualMethod {
    #[default]
    Fbcca,
    Tdca,
}

impl Method {
    /// Every method, with its paper's parameters.
    pub fn all() -> Vec<Method> {
        vec![
            Self::Auto,
            Self::CspLda,
            Self::TangentLr,
            Self::SubbandCspSvm {
                bands_hz: paper::ten_bands(),
                pairs: paper::two(),
                crop_s: paper::crop_s(),
                average_reference: paper::yes(),
            },
            Self::FbcspSvm { bands: FilterBank::default(), pairs: paper::two() },
            Self::TrcsspSvm { alpha: paper::alpha(), delay_s: paper::delay_s(), pairs: paper::two() },
            Self::CfpLda { channel: None, segment_s: paper::segment_s(), pairs: paper::two() },
            Self::Fbcca { harmonics: paper::two() },
            Self::Efbcca { set: Intermodulation::default() },
            Self::Tdca { delays: paper::delays(), filters: paper::filters() },
            Self::HybridCdf { beta: paper::beta(), normal: paper::normal(), visual: VisualMethod::default() },
        ]
    }

    /// The name on the command line.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::CspLda => "csp-lda",
            Self::TangentLr => "tangent-lr",
            Self::SubbandCspSvm { .. } => "subband-csp-svm",
            Self::FbcspSvm { .. } => "fbcsp-svm",
            Self::TrcsspSvm { .. } => "trcssp-svm",
            Self::CfpLda { .. } => "cfp-lda",
            Self::Fbcca { .. } => "fbcca",
            Self::Efbcca { .. } => "efbcca",
            Self::Tdca { .. } => "tdca",
            Self::HybridCdf { .. } => "hybrid-cdf",
        }
    }

    /// Whether the method needs calibration trials before it can decide.
    pub fn needs_training(&self) -> bool {
        !matches!(self, Self::Fbcca { .. } | Self::Efbcca { .. })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::all().into_iter().find(|method| method.name().eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            let names: Vec<_> = Self::all().iter().map(Self::name).collect();
            Error::Setup(format!("there is no decoder `{name}`; choose one of {}", names.join(", ")))
        })
    }
}

/// The published values, as functions because that is how serde takes defaults.
pub(crate) mod paper {
    pub fn ten_bands() -> Vec<(f64, f64)> {
        (0..10).map(|i| f64::from(4 * i + 1)).map(|low| (low, low + 3.0)).collect()
    }
    pub fn two() -> usize {
        2
    }
    pub fn yes() -> bool {
        true
    }
    pub fn crop_s() -> f64 {
        2.0
    }
    pub fn alpha() -> f64 {
        1e-5
    }
    pub fn delay_s() -> f64 {
        0.028
    }
    pub fn segment_s() -> f64 {
        0.5
    }
    pub fn delays() -> usize {
        5
    }
    pub fn filters() -> usize {
        8
    }
    pub fn beta() -> (f64, f64) {
        (0.6, 0.2)
    }
    pub fn normal() -> (f64, f64) {
        (0.015, 0.03)
    }
}
