//! Sets up the adaptive decoder and the EMG detector that a plan asks for.

use afferent_decode::adaptive::AdaptiveDecoder;
use afferent_decode::{Setup, emg};
use afferent_eeg::SourceSpec;

use super::{Blocks, Findings, Trigger, UncheckedPlan};

/// The cap on the EMG detector's false trigger rate. A real effort stands so far out from rest that no more is needed.
const MOST_EMG_FALSE_TRIGGERS: f64 = 0.15;

impl UncheckedPlan {
    /// Creates an untrained learner, or says why this plan cannot have one. None unless it adapts and reads the EEG.
    pub fn learner(&self, setup: &Setup) -> Result<Option<AdaptiveDecoder>, afferent_decode::Error> {
        let adaptive = self.adaptive.filter(|_| self.trigger.reads_eeg());
        adaptive
            .map(|adaptive| AdaptiveDecoder::new(setup, adaptive.hit_rate, self.false_triggers_of_each()))
            .transpose()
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

impl UncheckedPlan {
    /// Whether the EMG is wanted, as a trigger or only for the record.
    pub fn has_emg(&self) -> bool {
        self.trigger.reads_emg() || !self.emg.is_empty()
    }

    /// The separate LSL stream that carries the EMG, if the plan's `emg` begins with one.
    pub fn emg_stream(&self) -> Option<SourceSpec> {
        self.emg.first().filter(|first| first.starts_with("lsl:"))?.parse().ok()
    }

    /// The channels and pairs that `emg` names.
    pub fn emg_channels(&self) -> &[String] {
        &self.emg[usize::from(self.emg_stream().is_some())..]
    }

    /// The whole trigger's target hit rate and its limit on the false trigger rate. None unless the plan is adaptive.
    pub fn aims(&self) -> Option<(f64, f64)> {
        let adaptive = self.adaptive?;
        Some(match self.trigger {
            Trigger::Emg => (adaptive.emg_hit_rate, self.false_trigger_rate.min(MOST_EMG_FALSE_TRIGGERS)),
            Trigger::Either => (adaptive.emg_hit_rate.max(adaptive.hit_rate), self.false_trigger_rate),
            Trigger::Eeg | Trigger::Both => (adaptive.hit_rate, self.false_trigger_rate),
        })
    }

    /// The limit on one detector's false triggers.
    pub(super) fn false_triggers_of_each(&self) -> f64 {
        self.false_trigger_rate / if self.trigger == Trigger::Either { 2.0 } else { 1.0 }
    }

    /// Creates an untrained EMG detector for a `Setup` of EMG channels. None unless the EMG is a trigger.
    pub(crate) fn emg_learner(&self, setup: &Setup) -> Result<Option<emg::EmgDetector>, afferent_decode::Error> {
        let false_triggers = self.false_triggers_of_each().min(MOST_EMG_FALSE_TRIGGERS);
        let adaptive = self.adaptive.filter(|_| self.trigger.reads_emg());
        adaptive.map(|adaptive| emg::EmgDetector::new(setup, adaptive.emg_hit_rate, false_triggers)).transpose()
    }

    pub(super) fn check_trigger(&self, found: &mut Findings) {
        if self.trigger.reads_emg() && self.adaptive.is_none() {
            let remedy = "Use a plan such as wrist-adaptive, or the trigger `eeg`";
            found.refuse("trigger", format!("only an adaptive plan can be triggered by EMG. {remedy}"));
        }
        if let Some(name) = self.emg_channels().iter().find(|name| name.trim().is_empty() || name.starts_with("lsl:")) {
            found.refuse(
                "emg",
                format!("`{name}` is no channel. Give names or pairs such as A-B, after any `lsl:NAME`"),
            );
        }
        if found.problems.is_empty() {
            let setup = self.decoder_setup(1000.0, vec!["EMG".into()]);
            self.emg_learner(&setup).map_or_else(|error| found.refuse("trigger", error), drop);
        }
    }
}
