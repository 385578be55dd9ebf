//! What the patient is told and asked.

use serde::{Deserialize, Serialize};

/// How the patient learns a feedback trial's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Announce {
    Nothing,
    /// Praise or encouragement, and the score.
    Words,
    /// A frame around the decoded target.
    Frame,
    /// A beep when the decision is right.
    Beep,
    /// The decoded class, spoken.
    Speech,
}

/// What the patient reads, besides the cues.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Words {
    pub get_ready: String,
    pub rest: String,
    pub praise: String,
    pub encouragement: String,
    pub take_a_break: String,
    pub paused: String,
    pub finished: String,
    pub flicker_warning: String,
}

impl Default for Words {
    fn default() -> Self {
        Self {
            get_ready: "Get ready".into(),
            rest: "Rest".into(),
            praise: "Well done".into(),
            encouragement: "Keep going".into(),
            take_a_break: "Take a break".into(),
            paused: "Paused".into(),
            finished: "All done. Thank you".into(),
            flicker_warning: "Flickering light follows".into(),
        }
    }
}

/// A question whose answers score 1, 2, 3 and so on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    /// The question's column name in a study's tables.
    pub name: String,
    pub text: String,
    pub answers: Vec<String>,
}
