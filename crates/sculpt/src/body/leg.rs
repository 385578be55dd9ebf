//! The leg's skeleton and its kick.

use glam::{Mat4, Vec3, vec3};

pub(super) const HIP: Vec3 = vec3(0.09, 0.48, -0.08);
pub(super) const KNEE: Vec3 = vec3(0.15, 0.405, -0.505);
pub(super) const ANKLE: Vec3 = vec3(0.105, 0.095, -0.81);

pub(super) const THIGH: u8 = 1;
pub(super) const SHANK: u8 = 2;
pub(super) const FOOT: u8 = 3;

/// How far through [`kick`] the foot meets the ball.
pub const KICK_CONTACT: f32 = 0.36;

/// Degrees of hip flexion, knee extension and ankle dorsiflexion, as the kick goes on.
const KEYS: [(f32, Vec3); 7] = [
    (0.0, Vec3::ZERO),
    (0.25, vec3(13.0, -27.0, 12.0)),
    (KICK_CONTACT, vec3(6.0, 3.0, -6.0)),
    (0.48, vec3(19.0, 29.0, 4.0)),
    (0.62, vec3(17.0, 27.0, 12.0)),
    (0.86, vec3(5.0, -1.0, 5.0)),
    (1.0, Vec3::ZERO),
];

/// The bones of the trouser leg and the shoe, from rest at 0 through the kick and back to rest at 1.
pub fn kick(progress: f32) -> [Mat4; 4] {
    let angles = angles(progress.clamp(0.0, 1.0));
    let hinge = |at: Vec3, degrees: f32| {
        Mat4::from_translation(at) * Mat4::from_rotation_x(degrees.to_radians()) * Mat4::from_translation(-at)
    };
    let thigh = hinge(HIP, angles.x);
    let shank = thigh * hinge(KNEE, angles.y);
    [Mat4::IDENTITY, thigh, shank, shank * hinge(ANKLE, angles.z)]
}

/// Where the tip of the shoe is at [`KICK_CONTACT`].
pub fn toe_at_contact() -> Vec3 {
    kick(KICK_CONTACT)[usize::from(FOOT)].transform_point3(super::shoe::toe())
}

/// A cubic through the keys that never overshoots one.
fn angles(progress: f32) -> Vec3 {
    let slope = |from: usize| (KEYS[from + 1].1 - KEYS[from].1) / (KEYS[from + 1].0 - KEYS[from].0);
    let tangent = |key: usize| {
        if key == 0 || key == KEYS.len() - 1 {
            return Vec3::ZERO;
        }
        let (before, after) = (slope(key - 1), slope(key));
        Vec3::select((before * after).cmpgt(Vec3::ZERO), 2.0 * before * after / (before + after), Vec3::ZERO)
    };
    let key = KEYS[1..KEYS.len() - 1].partition_point(|(time, _)| *time < progress);
    let ((start, from), (end, to)) = (KEYS[key], KEYS[key + 1]);
    let t = (progress - start) / (end - start);
    let lean = (tangent(key) * (1.0 - t) - tangent(key + 1) * t) * (end - start) * t * (1.0 - t);
    from.lerp(to, t * t * (3.0 - 2.0 * t)) + lean
}
