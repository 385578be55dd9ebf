//! A jumper and trousers.

use glam::{Vec3, vec3};

use super::arm::{FOREARM_LENGTH, SHOULDER};
use super::leg::{ANKLE, HIP, KNEE, SHANK, THIGH};
use super::{Arm, Pose};
use crate::distance_field::{Capsule, DistanceField};
use crate::mesh::{Detail, Mesh, Vertex, ease, rgb};
use crate::noise::noise;

pub(super) const JUMPER: u32 = 0x5f8c96;
const TROUSERS: u32 = 0x46567a;

/// The right sleeve, for the bones of [`Arm::sleeve`].
pub fn sleeve(arm: &Arm, detail: Detail) -> Mesh {
    let wrist = arm.wrist(&Pose::default());
    let (to_wrist, flat) = (wrist.inverse(), wrist.y_axis.truncate());
    let along = |distance: f32| wrist.transform_point3(Vec3::Z * distance);
    let mut field = DistanceField::default();
    field.add(Capsule::bar(SHOULDER, 0.056, arm.elbow, 0.044));
    field.add(Capsule::bar(along(FOREARM_LENGTH), 0.044, along(0.19), 0.046).blended(0.01).on_bone(1));
    field.add(Capsule::bar(along(0.19), 0.046, along(0.118), 0.04).squashed(flat, 0.86).blended(0.006).on_bone(1));
    field.rework(move |point, distance| {
        let local = to_wrist.transform_point3(point);
        let gathered = 0.5 + 0.5 * ease(0.17, 0.11, local.z) + 0.5 * ease(0.2, 0.26, local.z);
        distance + 0.0034 * gathered * folds(vec3(local.x * 17.0, local.y * 17.0, (local.z + 0.4 * local.x) * 42.0))
    });
    let cloth = field.mesh(detail.pick(0.0065, 0.012), 0.02).painted(|vertex| {
        weave(vertex, to_wrist.transform_point3(vertex.position), JUMPER);
    });
    [cloth, cuff(detail).moved(wrist).on_bone(1)].into_iter().collect()
}

/// A ribbed band that hugs the forearm, in the wrist's frame.
fn cuff(detail: Detail) -> Mesh {
    const OUTLINE: [(f32, f32, f32); 6] = [
        (26.0, 51.0, -1.0),
        (30.0, 48.0, -1.5),
        (32.2, 50.0, -0.6),
        (33.0, 55.0, 0.0),
        (34.5, 88.0, 0.0),
        (35.0, 110.0, 0.0),
    ];
    let sides = detail.pick(96, 48);
    Mesh::grid(sides + 1, OUTLINE.len(), |side, row| {
        let (radius, along, lean) = OUTLINE[row];
        let round = glam::Vec2::from_angle(std::f32::consts::TAU * side as f32 / sides as f32);
        let position = vec3(round.x * radius, round.y * radius * 0.76 - 1.0, along) / 1000.0;
        let mut vertex = Vertex::new(position, round.extend(lean).normalize());
        weave(&mut vertex, position, JUMPER);
        vertex.colour *= if side % 2 == 0 { 0.92 } else { 0.68 };
        vertex.openness = [0.2, 0.7, 1.0, 1.0, 0.75, 0.4][row];
        vertex
    })
}

/// The chest and belly, which a patient in a headset sees on looking down.
pub fn torso(detail: Detail) -> Mesh {
    let mut field = DistanceField::default();
    field.add(Capsule::bar(vec3(0.0, 0.56, -0.02), 0.17, vec3(0.0, 0.8, 0.08), 0.165).squashed(Vec3::Z, 0.7));
    field.add(Capsule::bar(SHOULDER, 0.05, SHOULDER * vec3(-1.0, 1.0, 1.0), 0.05).blended(0.06));
    field.rework(|point, distance| distance + 0.005 * folds(point * vec3(7.0, 24.0, 7.0)));
    field.mesh(detail.pick(0.016, 0.03), 0.0).painted(|vertex| {
        weave(vertex, vec3(vertex.position.x, vertex.position.z, vertex.position.y), JUMPER);
    })
}

/// The right trouser leg, for the bones of [`leg`](super::leg).
pub fn trouser_leg(detail: Detail) -> Mesh {
    let shin = (ANKLE - KNEE).normalize();
    let hem = ANKLE - shin * 0.035;
    let mut field = DistanceField::default();
    field.add(Capsule::bar(vec3(0.0, 0.48, -0.04), 0.09, HIP + vec3(0.0, 0.0, 0.05), 0.095));
    field.add(Capsule::bar(HIP, 0.096, HIP.lerp(KNEE, 0.5), 0.085).squashed(Vec3::Y, 0.9).blended(0.02).on_bone(THIGH));
    field.add(Capsule::bar(HIP.lerp(KNEE, 0.5), 0.079, KNEE, 0.06).blended(0.008).on_bone(THIGH));
    field.add(Capsule::ball(KNEE + vec3(0.0, 0.024, -0.016), 0.034).blended(0.02).on_bone(THIGH));
    field.add(Capsule::bar(KNEE, 0.056, KNEE.lerp(ANKLE, 0.35), 0.061).blended(0.006).on_bone(SHANK));
    field.add(Capsule::bar(KNEE.lerp(ANKLE, 0.35), 0.06, hem, 0.048).blended(0.004).on_bone(SHANK));
    field.rework(move |point, distance| {
        // Cloth lies taut over the kneecap, and bunches at the hip, beside the knee and above the shoe.
        let near = |place: Vec3, reach: f32| ease(reach, 0.25 * reach, point.distance(place));
        let slack = 0.35 + near(HIP, 0.26) + near(KNEE + vec3(-0.04, -0.04, 0.05), 0.15) + near(hem, 0.17);
        let slack = slack * (1.0 - near(KNEE + vec3(0.0, 0.05, -0.03), 0.08));
        let slanted = point.z + 0.5 * point.y + 0.7 * (point.x - 0.13).abs();
        let folded = distance + 0.0042 * slack * folds(vec3(point.x * 11.0, point.y * 11.0, slanted * 24.0));
        folded.max((point - hem).dot(shin))
    });
    field.mesh(detail.pick(0.009, 0.016), 0.03).painted(|vertex| weave(vertex, vertex.position, TROUSERS))
}

/// The height field of cloth folds: ridges, where it is lowest, with round valleys between them.
fn folds(point: Vec3) -> f32 {
    2.2 * (noise(point).powi(2) + 0.02).sqrt() - 1.0
}

fn weave(vertex: &mut Vertex, place: Vec3, colour: u32) {
    vertex.colour = rgb(colour);
    vertex.pattern = [place.x + 0.6 * place.y, place.z, 0.0, 0.0];
}
