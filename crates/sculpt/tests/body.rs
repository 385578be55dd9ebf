//! Tests of the avatar's meshes and of how its joints move.
#![cfg(test)]

use std::collections::HashMap;

use afferent_sculpt::body::{self, Arm, KICK_CONTACT, Posture};
use afferent_sculpt::{Detail, Mesh};
use glam::{Mat4, Vec3};

fn posed(mesh: &Mesh, bones: &[Mat4]) -> Vec<Vec3> {
    let place = |vertex: &afferent_sculpt::Vertex| {
        let pulls = vertex.bones.iter().zip(vertex.weights).filter(|(_, weight)| *weight > 0.0);
        pulls.map(|(&bone, weight)| bones[usize::from(bone)].transform_point3(vertex.position) * weight).sum()
    };
    mesh.vertices.iter().map(place).collect()
}

fn edges(mesh: &Mesh) -> impl Iterator<Item = (usize, usize)> {
    mesh.indices.chunks(3).flat_map(|corners| (0..3).map(|n| (corners[n] as usize, corners[(n + 1) % 3] as usize)))
}

#[test]
fn cloth_has_no_holes() {
    for mesh in [body::trouser_leg(Detail::Coarse), body::torso(Detail::Fine)] {
        let mut unmatched: HashMap<_, i32> = HashMap::new();
        for (a, b) in edges(&mesh) {
            *unmatched.entry((a.min(b), a.max(b))).or_default() += if a < b { 1 } else { -1 };
        }
        assert!(mesh.triangles() > 1000);
        assert!(unmatched.values().all(|&count| count == 0));
    }
}

#[test]
fn no_grip_tears_the_skin_or_webs_the_fingers() {
    for detail in [Detail::Fine, Detail::Coarse] {
        let hand = body::hand(Vec3::splat(0.5), detail);
        for (posture, grip) in [(Posture::OverBall, -1.0), (Posture::OverBall, 1.0), (Posture::PalmUp, 1.0)] {
            let skin = posed(&hand, &Arm::new(posture).hand(grip, 0.0));
            let longest = edges(&hand).map(|(a, b)| skin[a].distance(skin[b])).fold(0.0, f32::max);
            assert!(longest < 0.018, "{detail:?}, {posture:?}, grip {grip}: an edge of {longest} m");
        }
    }
}

#[test]
fn the_kick_is_smooth_clears_the_ground_and_ends_where_it_began() {
    let shoe = body::shoe(Detail::Coarse);
    let frames: Vec<_> = (0..=270).map(|frame| posed(&shoe, &body::kick(frame as f32 / 270.0))).collect();
    let lowest = frames.iter().flatten().map(|point| point.y).fold(f32::MAX, f32::min);
    assert!(lowest > -0.01, "the shoe sinks to {lowest} m");
    let jerk =
        frames.windows(3).map(|three| (three[0][0] - 2.0 * three[1][0] + three[2][0]).length()).fold(0.0, f32::max);
    assert!(jerk < 0.003, "the shoe changes speed by {jerk} m a frame");
    assert!(frames[0][0].abs_diff_eq(frames[270][0], 1e-5));
    let furthest_before_contact =
        frames[..(270.0 * KICK_CONTACT) as usize].iter().flatten().map(|point| point.z).fold(0.0, f32::min);
    assert!(furthest_before_contact > body::toe_at_contact().z - 0.015, "the shoe is in the ball too soon");
}
