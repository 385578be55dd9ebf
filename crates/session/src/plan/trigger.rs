//! What starts a movement: the EEG, the muscle's own activity, either or both.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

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
