//! The neck and the head, which follow the patient's own.

use glam::{Mat4, Vec3, vec3};

use super::EYES;
use super::clothes::JUMPER;
use crate::mesh::{Mesh, Vertex, ease, rgb};

/// The point about which the head turns and nods, relative to the point between the eyes.
pub const HEAD_PIVOT: Vec3 = vec3(0.0, -0.075, 0.08);

const HEAD: u8 = 1;

/// A collar, a neck in skin of the given colour, and a head, for the bones of [`head`]. The eyes are inside the head,
/// so all they ever see of it is its shadow.
pub fn neck(tone: Vec3) -> Mesh {
    const SIDES: usize = 40;
    /// Each ring's radius and height, in metres. The first four rings are the collar.
    const RINGS: [(f32, f32); 8] = [
        (0.09, 0.94),
        (0.072, 0.982),
        (0.065, 0.995),
        (0.055, 0.994),
        (0.053, 0.99),
        (0.05, 1.02),
        (0.048, 1.05),
        (0.046, 1.19),
    ];
    let axis = (EYES + HEAD_PIVOT).with_y(0.0);
    let outline = RINGS.map(|(radius, height)| glam::vec2(radius, height));
    let mut column = Mesh::lathe(&outline, SIDES).at(axis);
    for (index, vertex) in column.vertices.iter_mut().enumerate() {
        let follows = ease(0.995, 1.08, vertex.position.y);
        let colour = if index / (SIDES + 1) < 4 { 0.8 * rgb(JUMPER) } else { tone };
        *vertex = Vertex { colour, bones: [0, HEAD, 0, 0], weights: [1.0 - follows, follows, 0.0, 0.0], ..*vertex };
    }
    let skull = Mesh::sphere(0.095, 16).at(axis.with_y(EYES.y));
    [column, skull.coloured(tone, 0.0).on_bone(HEAD)].into_iter().collect()
}

/// Returns the bone transforms for [`neck`], given the eyes' position and the direction to their right. The neck always
/// ends behind and above the eyes, so that its open end is never visible.
pub fn head(eyes: Vec3, rightwards: Vec3) -> [Mat4; 2] {
    let backwards = rightwards.cross(Vec3::Y).normalize_or(Vec3::Z);
    [Mat4::IDENTITY, Mat4::from_translation(eyes - EYES + (backwards - Vec3::Z) * HEAD_PIVOT.z)]
}
