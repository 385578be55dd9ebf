//! A paradigm as data: classes, phases, stimuli, stimulation and a decoder.

mod adaptive;
mod bundle;
mod check;
mod class;
mod draft;
mod language;
mod load;
mod movement;
mod phase;
mod stimulation;
mod trigger;
mod words;

use std::ops::Deref;
use std::sync::Arc;

pub use adaptive::Adaptive;
pub use check::Findings;
pub use class::{Class, Limb, Movement};
pub use draft::{Draft, Feedback};
pub use language::{Phrasebook, languages};
pub use load::built_in_plans;
pub use movement::{BodyPart, MovementSpec};
pub use phase::{Blocks, Phase, PhaseKind};
pub use stimulation::{Muscle, Stimulation, Timing};
pub use trigger::Trigger;
pub use words::{Announce, Question, Words};

use crate::Problems;

const VERSION: u32 = 1;

/// A plan that has passed every check. Cheap to clone; its fields are those of [`Draft`].
#[derive(Clone, Debug, PartialEq)]
pub struct Plan(Arc<Draft>);

impl Plan {
    /// Reads and checks a built-in plan or a file.
    pub fn load(name_or_path: &str) -> Result<Self, Problems> {
        let (draft, findings) = Draft::examine(name_or_path)?;
        if findings.problems.is_empty() { Ok(Self(Arc::new(draft))) } else { Err(Problems(findings.problems)) }
    }
}

impl Draft {
    /// Checks the draft, and returns it as a `Plan` or returns all its problems.
    pub fn check(self) -> Result<Plan, Problems> {
        let problems = self.findings().problems;
        if problems.is_empty() { Ok(Plan(Arc::new(self))) } else { Err(Problems(problems)) }
    }
}

impl Deref for Plan {
    type Target = Draft;

    fn deref(&self) -> &Draft {
        &self.0
    }
}
