//! A football pitch in open country.

use std::f32::consts::TAU;

use glam::{Mat4, Quat, Vec2, Vec3, vec2, vec3};

use crate::mesh::{Detail, Mesh, Vertex, ease, rgb};
use crate::noise::{noise, scatter};

pub const FOOTBALL_RADIUS: f32 = 0.105;

/// A five-a-side goal whose mouth faces +z at the origin.
pub struct Goal;

impl Goal {
    pub const WIDTH: f32 = 4.2;
    pub const HEIGHT: f32 = 1.8;
    /// How far behind the line the net meets the ground.
    pub const DEPTH: f32 = 1.2;
    const POST: f32 = 0.05;

    pub fn frame() -> Mesh {
        Self::bars()
            .map(|(from, to, radius)| Mesh::rod(from, to, radius, 10))
            .collect::<Mesh>()
            .coloured(Vec3::ONE, 0.4)
    }

    /// The net's panels. Their pattern counts meshes.
    pub fn net() -> Mesh {
        let [left, right] = [Self::side(-1.0), Self::side(1.0)];
        let panels = [
            [left[3], right[3], left[2], right[2]],
            [left[2], right[2], left[1], right[1]],
            [left[0], left[3], left[1], left[2]],
            [right[0], right[3], right[1], right[2]],
        ];
        let panel = |corners: [Vec3; 4]| {
            let (across, up) = ((corners[1] - corners[0]).normalize(), (corners[2] - corners[0]).normalize());
            Mesh::grid(2, 2, |column, row| {
                let position = corners[2 * row + column];
                let pattern = [position.dot(across) / 0.15, position.dot(up) / 0.15, 0.0, 0.0];
                Vertex { pattern, ..Vertex::new(position, Vec3::Z) }
            })
        };
        panels.into_iter().map(panel).collect()
    }

    /// The frame's shadow on the grass, given the direction towards the sun.
    pub fn shadow(sun: Vec3) -> Mesh {
        let fall = |point: Vec3| (point - sun * point.y / sun.y).with_y(0.004);
        let streak = |(from, to, radius): (Vec3, Vec3, f32)| {
            let (from, to) = (fall(from), fall(to));
            let across = (to - from).cross(Vec3::Y).normalize_or_zero() * radius * 2.0;
            Mesh::grid(3, 2, |column, row| {
                let position = [from, to][row] + across * (column as f32 - 1.0);
                Vertex { colour: SHADE, openness: [0.0, 0.55, 0.0][column], ..Vertex::new(position, Vec3::Y) }
            })
        };
        Self::bars().map(streak).collect()
    }

    /// Where a ball is, and how far it has turned in radians, so long after it was kicked from `spot`.
    ///
    /// It lobs, bounces, rolls over a goal line `distance` ahead, `aim` (-1 to 1) across it, and settles in the net.
    pub fn shot(spot: Vec3, distance: f32, aim: f32, after_s: f32) -> (Vec3, f32) {
        const STEP_S: f32 = 1.0 / 240.0;
        const STILL_BY_S: f32 = 4.0;
        let net = -distance - 0.6 * Self::DEPTH;
        let mut velocity = (vec3(aim * 0.3 * Self::WIDTH, 0.0, net) - spot).with_y(5.6) * 0.72;
        let (mut place, mut turned, mut left_s) = (spot, 0.0, after_s.min(STILL_BY_S));
        while left_s > 0.0 {
            let step_s = left_s.min(STEP_S);
            velocity.y -= 9.81 * step_s;
            if place.z < net {
                velocity *= vec3(1.0 - 16.0 * step_s, 1.0, 1.0 - 16.0 * step_s);
            }
            place += velocity * step_s;
            if place.y < FOOTBALL_RADIUS {
                place.y = FOOTBALL_RADIUS;
                velocity *= if velocity.y < -0.5 { vec3(0.84, -0.45, 0.84) } else { vec3(0.998, 0.0, 0.998) };
            }
            turned += 0.3 * velocity.z * step_s / FOOTBALL_RADIUS;
            left_s -= STEP_S;
        }
        (place, turned)
    }

    /// The foot of a post, its top, and the top and foot of the net behind it.
    fn side(sign: f32) -> [Vec3; 4] {
        let corners = [(0.0, 0.0), (Self::HEIGHT, 0.0), (Self::HEIGHT - 0.05, -0.6), (0.02, -Self::DEPTH)];
        corners.map(|(y, z)| vec3(sign * Self::WIDTH / 2.0, y, z))
    }

    fn bars() -> impl Iterator<Item = (Vec3, Vec3, f32)> {
        let [left, right] = [Self::side(-1.0), Self::side(1.0)];
        let sides = [left, right].into_iter().flat_map(|side| {
            (0..4).map(move |n| (side[n], side[(n + 1) % 4], if n == 0 { Self::POST } else { 0.018 }))
        });
        sides.chain([(left[1], right[1], Self::POST), (left[3], right[3], 0.018)])
    }
}

const SHADE: Vec3 = vec3(0.004, 0.016, 0.012);

/// A soft shadow of radius 1 on the ground.
pub fn round_shadow() -> Mesh {
    Mesh::lathe(&[1.0, 0.8, 0.6, 0.0].map(|radius| vec2(radius, 0.0)), 20).painted(|vertex| {
        (vertex.colour, vertex.openness) = (SHADE, 0.62 * ease(1.0, 0.55, vertex.position.length()));
    })
}

/// The ground. Its pattern is metres from the middle of a goal line that lies `goal_distance` ahead.
pub fn grass(goal_distance: f32) -> Mesh {
    Mesh::lathe(&[140.0, 60.0, 25.0, 10.0, 4.0, 0.0].map(|radius| vec2(radius, 0.0)), 16).painted(|vertex| {
        vertex.pattern = [vertex.position.x, vertex.position.z + goal_distance, 0.0, 0.0];
        vertex.colour = rgb(0x5f9147);
    })
}

/// A dome seen from inside. Its pattern is the direction from its centre.
pub fn sky() -> Mesh {
    Mesh::sphere(300.0, 24).turned_over().painted(|vertex| vertex.pattern = vertex.normal.extend(0.0).into())
}

/// A hedge, trees and hills all round the pitch.
pub fn countryside(detail: Detail) -> Mesh {
    let trees = detail.pick(0..46, 8..38).map(|index| {
        // Few trees stand behind the patient, where nobody looks.
        let share = (index as f32 + 0.45 * scatter(index, 1)) / 23.0 - 1.0;
        let bearing = TAU / 2.0 * share * (0.5 + 0.5 * share * share);
        let place = Quat::from_rotation_y(bearing) * Vec3::NEG_Z * (46.0 + 9.0 * scatter(index, 2));
        let size = Vec3::splat(1.0 + 0.3 * scatter(index, 3));
        tree(index, detail).moved(Mat4::from_scale_rotation_translation(size, Quat::IDENTITY, place))
    });
    let ridges = [(32.0, 1.3, 0.2, 26.0, 0x3f6b3c), (90.0, 6.0, 3.0, 3.0, 0x6f9a62), (135.0, 14.0, 7.0, 2.2, 0x6c9484)];
    let ridges = ridges.map(|(radius, height, swell, bumps, colour)| {
        let sides = detail.pick(240, 100);
        Mesh::grid(sides + 1, 3, |side, row| {
            let out = Vec2::from_angle(TAU * side as f32 / sides as f32);
            let out = vec3(out.x, 0.0, out.y);
            let top = height + swell * (noise(out * bumps + radius) + 0.3 * noise(out * bumps * 3.0));
            let position = out * radius * (1.0 + 0.015 * row as f32) + Vec3::Y * top * [0.0, 0.7, 1.0][row];
            let colour = rgb(colour) * (1.0 + 0.18 * noise(out * bumps * 2.0 + row as f32));
            let normal = (Vec3::Y * (0.6 + row as f32) - out).normalize();
            Vertex { colour, openness: [0.6, 0.95, 1.0][row], ..Vertex::new(position, normal) }
        })
    });
    trees.chain(ridges).collect()
}

fn tree(seed: usize, detail: Detail) -> Mesh {
    let leaves = rgb(0x42763f).lerp(rgb(0x7da04c), 0.5 + 0.5 * scatter(seed, 4));
    let heart = Vec3::Y * 3.9;
    let boughs = (0..detail.pick(9, 5)).map(|bough| {
        let [x, y, z] = [5, 6, 7].map(|salt| scatter(seed * 16 + bough, salt));
        let (offset, radius) = if bough == 0 { (Vec3::ZERO, 2.0) } else { (vec3(x, y, z).normalize() * 1.5, 1.2) };
        Mesh::sphere(radius, detail.pick(10, 8)).at(heart + offset).painted(|vertex| {
            vertex.position += vertex.normal * 0.3 * noise(vertex.position * 1.3 + seed as f32);
            vertex.normal = vertex.normal.lerp((vertex.position - heart).normalize(), 0.55).normalize();
            vertex.colour = leaves * (1.0 + 0.25 * noise(vertex.position * 1.7));
            vertex.openness = 0.55 + 0.45 * ease(1.5, 5.0, vertex.position.y);
        })
    });
    boughs.chain([Mesh::rod(Vec3::ZERO, heart, 0.2, 5).coloured(rgb(0x54443a), 0.0)]).collect()
}
