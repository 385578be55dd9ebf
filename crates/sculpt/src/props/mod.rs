//! What stands around the patient.

mod furniture;
mod pitch;

pub use furniture::{armchair, mat, plant, room, table, therapy_balls};
pub use pitch::{FOOTBALL_RADIUS, Goal, countryside, grass, round_shadow, sky};

use crate::Mesh;

/// A football about the origin. Its pattern is the direction from its centre.
pub fn football() -> Mesh {
    Mesh::sphere(FOOTBALL_RADIUS, 32).painted(|vertex| {
        vertex.pattern = vertex.normal.extend(0.0).into();
        vertex.gloss = 0.45;
    })
}
