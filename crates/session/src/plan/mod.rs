//! A paradigm as data: classes, phases, stimuli, stimulation and a decoder.

mod adaptive;
mod check;
mod class;
mod detectors;
mod draft;
mod findings;
mod language;
mod movement;
mod phase;
mod stimulation;
mod trigger;
mod words;

pub use adaptive::Adaptive;
pub use class::{Class, Limb, Movement};
pub(crate) use draft::Overrides;
pub use draft::{Feedback, UncheckedPlan};
pub use findings::Findings;
pub use language::{Phrasebook, languages};
pub use movement::{BodyPart, MovementSpec};
pub use phase::{Blocks, Phase, PhaseKind};
pub use stimulation::{Muscle, Stimulation, Timing};
pub use trigger::Trigger;
pub use words::{Announce, Question, Words};

pub(crate) const VERSION: u32 = 1;
