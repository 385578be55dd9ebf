//! What starts a movement: the EEG, the muscle's own activity, either or both.

use std::fmt;
use std::str::FromStr;

use afferent_decode::{Setup, emg};
use afferent_eeg::SourceSpec;
use serde::{Deserialize, Serialize};

use super::{Draft, Findings};

/// The cap on the EMG detector's false trigger rate. A real effort stands so far out from rest that no more is needed.
const MOST_EMG_FALSE_TRIGGERS: f64 = 0.15;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Trigger {
    #[default]
    Eeg,
    Emg,
    /// Whichever of EEG and EMG detects first. They share the plan's limit on false triggers.
    Either,
    /// EEG and EMG must both detect, within one task.
    Both,
}

impl Trigger {
    pub const ALL: [Self; 4] = [Self::Eeg, Self::Emg, Self::Either, Self::Both];

    pub fn reads_eeg(self) -> bool {
        self != Self::Emg
    }

    pub fn reads_emg(self) -> bool {
        self != Self::Eeg
    }

    /// The trigger's name, for a sentence such as "the trigger was …".
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Eeg => "EEG",
            Self::Emg => "EMG",
            Self::Either => "EEG or EMG",
            Self::Both => "EEG and EMG",
        }
    }

    pub(crate) fn is_eeg(&self) -> bool {
        *self == Self::Eeg
    }
}

/// Writes the trigger as `--trigger` takes it.
impl fmt::Display for Trigger {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Trigger {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Self::ALL.into_iter().find(|trigger| trigger.to_string().eq_ignore_ascii_case(text.trim()));
        known.ok_or_else(|| "give eeg, emg, either or both".into())
    }
}

impl Draft {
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
    pub(crate) fn emg_learner(&self, setup: &Setup) -> Result<Option<emg::Learner>, afferent_decode::Error> {
        let false_triggers = self.false_triggers_of_each().min(MOST_EMG_FALSE_TRIGGERS);
        let adaptive = self.adaptive.filter(|_| self.trigger.reads_emg());
        adaptive.map(|adaptive| emg::Learner::new(setup, adaptive.emg_hit_rate, false_triggers)).transpose()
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
