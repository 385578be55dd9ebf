//! The settings of a therapy whose decoder learns after each trial.

use afferent_decode::Setup;
use afferent_decode::adaptive::Learner;
use serde::{Deserialize, Serialize};

use super::{Blocks, Draft};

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

impl Draft {
    /// Creates an untrained learner, or says why this plan cannot have one. None unless it adapts and reads the EEG.
    pub fn learner(&self, setup: &Setup) -> Result<Option<Learner>, afferent_decode::Error> {
        let adaptive = self.adaptive.filter(|_| self.trigger.reads_eeg());
        adaptive.map(|adaptive| Learner::new(setup, adaptive.hit_rate, self.false_triggers_of_each())).transpose()
    }

    /// How many trials of each class one feedback block has.
    pub fn trials_in_block(&self) -> Vec<usize> {
        let Blocks { trials_per_class, .. } = self.feedback_blocks;
        let even = trials_per_class as usize;
        let Some(adaptive) = self.adaptive.filter(|_| even > 0) else { return vec![even; self.classes.len()] };
        let attempts = ((2.0 * even as f64 * adaptive.attempt_share).round() as usize).clamp(1, 2 * even - 1);
        self.classes.iter().map(|class| if class.is_idle() { 2 * even - attempts } else { attempts }).collect()
    }

    /// How many trials come before the first feedback, in an adaptive plan.
    pub fn warm_up_trials(&self) -> usize {
        self.adaptive.map_or(0, |_| self.calibration_blocks.repeats() * self.classes.len())
    }
}
