//! How far the view is on its way to the first trial.

use bevy::prelude::*;

#[derive(Resource, Clone, Copy, PartialEq)]
pub(super) enum Readiness {
    Compiling { frames: u32 },
    Demonstrating { since_s: f64 },
    Warning { since_s: f64 },
    Ready,
}
