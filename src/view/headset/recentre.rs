//! Recentring, which aligns the avatar's eyes with the patient's. It is one jump, and the only time the world moves.

use bevy::prelude::*;
use bevy_mod_openxr::helper_traits::ToTransform;
use bevy_mod_openxr::resources::OxrViews;
use bevy_mod_xr::session::XrTrackingRoot;

use super::runtime::Headset;
use crate::frame::Frame;
use crate::view::Recentre;
use crate::view::layout::Layout;

/// The head's elevation above the horizon, in degrees, beyond which the patient is reclining and the scene tilts up.
const RECLINING_DEG: f32 = 20.0;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, guess_place).add_systems(Update, recentre.in_set(Frame::Draw));
}

/// Sets the placement to use until the first recentring. The runtime's origin is where the head was when it started.
fn guess_place(layout: Res<Layout>, mut room: Single<&mut Transform, With<XrTrackingRoot>>) {
    room.translation = layout.eyes.translation;
}

fn recentre(
    mut is_centred: Local<bool>,
    (keys, mut requests): (Res<ButtonInput<KeyCode>>, MessageReader<Recentre>),
    (headset, views, layout): (Res<Headset>, Res<OxrViews>, Res<Layout>),
    mut room: Single<&mut Transform, With<XrTrackingRoot>>,
) {
    *is_centred &= requests.read().count() == 0 && !keys.just_pressed(KeyCode::KeyR);
    // Wait until the headset is worn, since before that it may be lying on a desk.
    if let ([left, right], false, true) = (&views[..], *is_centred, headset.is_attended()) {
        let (left, right) = (left.pose.to_transform(), right.pose.to_transform());
        let head =
            Isometry3d::new(left.translation.midpoint(right.translation), left.rotation.slerp(right.rotation, 0.5));
        let placed = world_from_room(head, &layout.eyes, keys.any_pressed([KeyCode::ShiftLeft, KeyCode::ShiftRight]));
        **room = Transform::from_isometry(placed);
        *is_centred = true;
    }
}

/// Returns the transform from tracking space to the world. A seated patient keeps a level horizon. For one who reclines
/// or cannot look down, the scene tilts to be straight ahead.
fn world_from_room(head: Isometry3d, eyes: &Transform, cannot_look_down: bool) -> Isometry3d {
    // Take the heading from the ear-to-ear axis, which works even when the patient faces the ceiling.
    let right = head.rotation * Vec3::X;
    let heading = Quat::from_rotation_y((-right.z).atan2(right.x));
    let face = heading.inverse() * head.rotation * Vec3::NEG_Z;
    let elevation = face.y.atan2(-face.z);
    let is_reclining = elevation > RECLINING_DEG.to_radians();
    let tilt = if is_reclining || cannot_look_down {
        eyes.rotation * Quat::from_rotation_x(-elevation)
    } else {
        Quat::IDENTITY
    };
    let rotation = tilt * heading.inverse();
    Isometry3d::new(eyes.translation - rotation * Vec3::from(head.translation), rotation)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recentred(elevation_deg: f32) -> (Isometry3d, Isometry3d, Transform) {
        let eyes = Transform::from_xyz(0.0, 1.15, 0.0).with_rotation(Quat::from_rotation_x(-0.5));
        let facing = Quat::from_euler(EulerRot::YXZ, 2.0, elevation_deg.to_radians(), 0.0);
        let head = Isometry3d::new(Vec3::new(0.7, -0.3, 1.9), facing);
        let room = world_from_room(head, &eyes, false);
        assert!(Vec3::from((room * head).translation).abs_diff_eq(eyes.translation, 1e-4));
        (room, room * head, eyes)
    }

    #[test]
    fn a_seated_patient_faces_the_scene_under_a_level_horizon() {
        let (room, head, _) = recentred(-35.0);
        assert!((room.rotation * Vec3::Y).abs_diff_eq(Vec3::Y, 1e-4));
        assert!((head.rotation * Vec3::X).abs_diff_eq(Vec3::X, 1e-4));
    }

    #[test]
    fn a_reclining_patient_has_the_scene_straight_ahead() {
        for elevation_deg in [40.0, 90.0, 100.0] {
            let (_, head, eyes) = recentred(elevation_deg);
            assert!(head.rotation.angle_between(eyes.rotation) < 2e-3, "{elevation_deg}");
        }
    }
}
