//! What the patient is asked to do.

use serde::{Deserialize, Serialize};

use crate::Side;

/// One thing that the patient can be asked to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    /// The class's name, which is also its event marker in the record.
    pub name: String,
    /// The cue text that the patient reads.
    #[serde(default)]
    pub cue: String,
    /// The movement to imagine. For a class named under the plan's `movements`, it is the `Movement` that uses the same
    /// area of motor cortex.
    #[serde(default)]
    pub movement: Option<Movement>,
    #[serde(default)]
    pub side: Limb,
    #[serde(default)]
    pub flicker_hz: Option<f64>,
    /// The frequency at which the target grasps or zooms.
    #[serde(default)]
    pub motion_hz: Option<f64>,
    /// The muscles to stimulate for this class. Empty means all of the plan's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub muscles: Vec<String>,
}

impl Class {
    /// Whether the task is to do nothing.
    pub fn is_idle(&self) -> bool {
        self.movement.is_none() && self.flicker_hz.is_none()
    }
}

/// The movements of the published paradigms. Each stands for a built-in [`MovementSpec`](crate::MovementSpec).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Movement {
    Kick,
    /// The hand closes, and lets go.
    Grasp,
    /// The hand opens, and relaxes.
    Open,
    LiftForearm,
}

/// Which side a class is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Limb {
    #[default]
    Affected,
    Left,
    Right,
}

impl Limb {
    pub fn side(self, affected: Side) -> Side {
        match self {
            Self::Affected => affected,
            Self::Left => Side::Left,
            Self::Right => Side::Right,
        }
    }
}
