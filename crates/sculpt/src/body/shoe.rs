//! A laced trainer. It is modelled in millimetres, on the ground under the ankle.

use glam::{Mat4, Vec3, vec3};

use super::Pose;
use super::leg::{ANKLE, FOOT, KICK_CONTACT, kicking, leg};
use crate::distance_field::{Capsule, DistanceField, smooth_min};
use crate::mesh::{Detail, Mesh, ease, rgb};

/// The right shoe and sock, for the bones of [`leg`](super::leg).
pub fn shoe(detail: Detail) -> Mesh {
    let upper = upper();
    let cell = detail.pick(5.5, 10.0);
    let leather = upper.mesh(cell, 0.0).painted(|vertex| {
        let toe_cap = ease(-150.0, -160.0, vertex.position.z + 0.012 * vertex.position.x.powi(2));
        let tongue = ease(22.0, 14.0, vertex.position.x.abs()) * ease(-128.0, -118.0, vertex.position.z);
        vertex.colour = rgb(0xb8713f).lerp(rgb(0xc98a55), toe_cap).lerp(rgb(0x7d4a28), tongue);
        vertex.gloss = 0.3;
    });
    let sock = Mesh::rod(vec3(0.0, 70.0, 5.0), vec3(3.0, 135.0, 42.0), 33.0, 12).coloured(rgb(0xcfd0cc), 0.0);
    let sole = sole().mesh(cell, 0.0).coloured(rgb(0xeeeae0), 0.1);
    [leather, sole, laces(&upper), sock].into_iter().collect::<Mesh>().moved(placement()).on_bone(FOOT)
}

fn toe_at_rest() -> Vec3 {
    placement().transform_point3(vec3(-8.0, 30.0, -212.0))
}

/// The transform from the shoe's millimetres to the scene's metres, with the toes turned out a little.
fn placement() -> Mat4 {
    Mat4::from_translation(ANKLE.with_y(0.0)) * Mat4::from_rotation_y(-0.06) * Mat4::from_scale(Vec3::splat(0.001))
}

fn upper() -> DistanceField {
    let mut field = DistanceField::default();
    field.add(Capsule::bar(vec3(0.0, 36.0, 22.0), 36.0, vec3(0.0, 66.0, 14.0), 37.0));
    field.add(
        Capsule::bar(vec3(2.0, 30.0, 0.0), 36.0, vec3(0.0, 28.0, -122.0), 46.0).squashed(Vec3::Y, 0.6).blended(10.0),
    );
    let toes = Capsule::bar(vec3(0.0, 28.0, -122.0), 44.0, vec3(-7.0, 31.0, -176.0), 34.0);
    field.add(toes.squashed(Vec3::Y, 0.58).blended(6.0));
    field.add(Capsule::bar(vec3(0.0, 68.0, -16.0), 32.0, vec3(-2.0, 36.0, -115.0), 23.0).blended(20.0));
    field.add(Capsule::bar(vec3(0.0, 98.0, 12.0), 28.0, vec3(0.0, 130.0, 30.0), 30.0).blended(8.0).hollow());
    field.rework(|point, distance| distance.max(12.0 - point.y));
    field
}

fn sole() -> DistanceField {
    let mut field = DistanceField::default();
    field.add(Capsule::bar(vec3(0.0, 16.0, 24.0), 41.0, vec3(3.0, 16.0, -45.0), 41.0));
    field.add(Capsule::bar(vec3(3.0, 16.0, -45.0), 41.0, vec3(0.0, 16.0, -122.0), 51.0).blended(4.0));
    field.add(Capsule::bar(vec3(0.0, 16.0, -122.0), 51.0, vec3(-7.0, 20.0, -177.0), 39.0).blended(4.0));
    field.rework(|point, distance| {
        let spring = 9.0 * ease(-130.0, -230.0, point.z);
        -smooth_min(-distance, 13.0 - (point.y - 13.0 - spring).abs(), 6.0)
    });
    field
}

fn laces(upper: &DistanceField) -> Mesh {
    let on_instep = |x: f32, z: f32| upper.surface_from(vec3(x, 36.0, z), Vec3::Y) + Vec3::Y * 1.5;
    let crossings = (0..5).flat_map(|row| [(row, 1.0), (row, -1.0)]).flat_map(|(row, side)| {
        let z = -116.0 + 16.0 * row as f32;
        let [from, middle, to] = [(-19.0, 0.0), (0.0, 6.0), (19.0, 12.0)].map(|(x, up)| on_instep(x * side, z + up));
        [Mesh::rod(from, middle, 2.6, 5), Mesh::rod(middle, to, 2.6, 5)]
    });
    crossings.collect::<Mesh>().coloured(rgb(0xf4f1e8), 0.0)
}

/// Where the tip of the shoe is.
pub fn toe(pose: &Pose) -> Vec3 {
    leg(pose)[usize::from(FOOT)].transform_point3(toe_at_rest())
}

/// Where the tip of the shoe is at [`KICK_CONTACT`].
pub fn toe_at_contact() -> Vec3 {
    toe(&kicking(KICK_CONTACT))
}
