//! The ball, the goal, and the flight from one to the other.

use glam::{Vec3, vec2, vec3};

use crate::mesh::{Mesh, Vertex, ease};

pub const FOOTBALL_RADIUS: f32 = 0.105;
const SHADE: Vec3 = vec3(0.004, 0.016, 0.012);

/// A football about the origin. Its pattern is the direction from its centre.
pub fn football() -> Mesh {
    Mesh::sphere(FOOTBALL_RADIUS, 32).painted(|vertex| {
        vertex.pattern = vertex.normal.extend(0.0).into();
        vertex.gloss = 0.45;
    })
}

/// A five-a-side goal whose mouth faces +z at the origin.
pub struct Goal;

impl Goal {
    const WIDTH: f32 = 4.2;
    const HEIGHT: f32 = 1.8;
    /// How far behind the line the net meets the ground.
    const DEPTH: f32 = 1.2;
    const POST: f32 = 0.05;

    pub fn frame() -> Mesh {
        Self::bars()
            .map(|(from, to, radius)| Mesh::rod(from, to, radius, 10))
            .collect::<Mesh>()
            .coloured(Vec3::ONE, 0.4)
    }

    /// The net's panels. Their pattern coordinates are in cells of the net.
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

    /// Returns a ball's position, and its rotation in radians, `after_s` seconds after it was kicked from `spot`.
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

/// A soft shadow of radius 1 on the ground.
pub fn round_shadow() -> Mesh {
    Mesh::lathe(&[1.0, 0.8, 0.6, 0.0].map(|radius| vec2(radius, 0.0)), 20).painted(|vertex| {
        (vertex.colour, vertex.openness) = (SHADE, 0.62 * ease(1.0, 0.55, vertex.position.length()));
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shot_flies_under_the_bar_and_rests_in_the_net() {
        let spot = Vec3::new(0.1, FOOTBALL_RADIUS, -1.15);
        for (distance, aim) in
            [4.0, 6.5, 12.0].into_iter().flat_map(|distance| [-1.0, 0.0, 1.0].map(|aim| (distance, aim)))
        {
            let path: Vec<Vec3> = (0..400).map(|step| Goal::shot(spot, distance, aim, step as f32 / 100.0).0).collect();
            assert!(path.iter().any(|place| place.y > 0.6));
            let crossing = path.iter().find(|place| place.z < -distance).expect("the ball stops short");
            assert!(
                crossing.y < Goal::HEIGHT - FOOTBALL_RADIUS && crossing.x.abs() < Goal::WIDTH / 2.0 - FOOTBALL_RADIUS
            );
            assert!(
                path[399].distance(path[390]) < 0.005 && path[399].z > -distance - Goal::DEPTH,
                "{distance} m: {}",
                path[399]
            );
        }
    }
}
