//! The leg's skeleton.

use glam::{Mat4, Vec3, vec3};

use super::{Joint, Pose, through_keys};

pub(super) const HIP: Vec3 = vec3(0.09, 0.48, -0.08);
pub(super) const KNEE: Vec3 = vec3(0.15, 0.405, -0.505);
pub(super) const ANKLE: Vec3 = vec3(0.105, 0.095, -0.81);

pub(super) const THIGH: u8 = 1;
pub(super) const SHANK: u8 = 2;
pub(super) const FOOT: u8 = 3;

/// How far through [`kick`] the foot meets the ball.
pub const KICK_CONTACT: f32 = 0.36;

/// The kick's keyframes: its progress from 0 to 1, and degrees of hip flexion, knee extension and ankle dorsiflexion.
const KEYS: [(f32, Vec3); 7] = [
    (0.0, Vec3::ZERO),
    (0.25, vec3(13.0, -27.0, 12.0)),
    (KICK_CONTACT, vec3(6.0, 3.0, -6.0)),
    (0.48, vec3(19.0, 29.0, 4.0)),
    (0.62, vec3(17.0, 27.0, 12.0)),
    (0.86, vec3(5.0, -1.0, 5.0)),
    (1.0, Vec3::ZERO),
];

/// Returns the bone transforms for the trouser leg and the shoe.
pub fn leg(pose: &Pose) -> [Mat4; 4] {
    let hinge = |at: Vec3, joint: Joint| {
        Mat4::from_translation(at) * Mat4::from_rotation_x(pose[joint].to_radians()) * Mat4::from_translation(-at)
    };
    let thigh = hinge(HIP, Joint::HipFlexion);
    let shank = thigh * hinge(KNEE, Joint::KneeExtension);
    [Mat4::IDENTITY, thigh, shank, shank * hinge(ANKLE, Joint::AnkleDorsiflexion)]
}

/// Returns the bone transforms of [`leg`] in the papers' kick, from rest at 0 and back to rest at 1. Sessions read
/// their movements from files; this is the reference that the kick's file is tested against.
pub fn kick(progress: f32) -> [Mat4; 4] {
    leg(&kicking(progress))
}

pub(super) fn kicking(progress: f32) -> Pose {
    let joints = [Joint::HipFlexion, Joint::KneeExtension, Joint::AnkleDorsiflexion].into_iter().enumerate();
    joints.map(|(axis, joint)| (joint, through_keys(&KEYS.map(|(at, angles)| (at, angles[axis])), progress))).collect()
}
