//! How a session is divided in time: phases make a trial, and trials a block.

use serde::{Deserialize, Serialize};

/// A part of a trial, and its length in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Phase(pub PhaseKind, pub f64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PhaseKind {
    /// The scene, and nothing in it to attend to.
    Blank,
    /// A cross, or the scene's own fixation mark.
    Fixation,
    /// The fixation mark changes colour: the task is about to begin.
    Ready,
    /// Shows the class.
    Cue,
    /// The patient performs motor imagery or looks at a target, and targets flicker. The class is shown.
    Task,
    /// Shows the result.
    Result,
    Rest,
}

/// Blocks of trials, each with every class equally often, in random order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    pub count: u32,
    pub trials_per_class: u32,
}

impl Blocks {
    pub const NONE: Self = Self { count: 0, trials_per_class: 0 };

    /// How often each class comes in all blocks together.
    pub fn repeats(self) -> usize {
        self.count as usize * self.trials_per_class as usize
    }
}
