//! The settings of a therapy whose decoder learns after each trial.

use serde::{Deserialize, Serialize};

/// The adaptive decoder's settings. In a plan that has them, `calibration_blocks` are the first session's warm-up, and
/// `decoder` serves only to analyse the record.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Adaptive {
    /// The share of attempts that the threshold is steered to detect, as far as `false_trigger_rate` allows.
    pub hit_rate: f64,
    /// The share of each feedback block's trials that are attempts. The block keeps its length.
    pub attempt_share: f64,
    /// As `hit_rate`, for a trigger by EMG. It is higher by default, since a missed real effort only frustrates.
    pub emg_hit_rate: f64,
}

impl Default for Adaptive {
    fn default() -> Self {
        Self { hit_rate: 0.7, attempt_share: 0.7, emg_hit_rate: 0.95 }
    }
}
