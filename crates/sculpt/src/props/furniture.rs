//! A chair, a table and the room they stand in.

use std::f32::consts::PI;

use glam::{Mat4, Quat, Vec3, vec2, vec3};

use crate::body::{Arm, Posture, SUPPORT};
use crate::mesh::{Mesh, Vertex, rgb};
use crate::noise::scatter;

/// A slatted wooden chair, with or without arms.
pub fn armchair(arms: bool) -> Mesh {
    let seat =
        (0..5).map(|slat| Mesh::block(vec3(0.0, 0.375, 0.12 - 0.085 * slat as f32), vec3(0.56, 0.02, 0.075), 0.006));
    let back = (0..4).map(|slat| {
        let up = slat as f32;
        Mesh::block(vec3(0.0, 0.52 + 0.11 * up, 0.17 + 0.02 * up), vec3(0.56, 0.09, 0.02), 0.006)
    });
    let sides = [-0.3, 0.3].into_iter().flat_map(|x: f32| {
        let height = if arms { SUPPORT - 0.02 } else { 0.38 };
        let leg = |z: f32| Mesh::block(vec3(x, height / 2.0, z), vec3(0.04, height, 0.05), 0.008);
        let armrest = Mesh::block(vec3(x * 1.05, SUPPORT - 0.013, -0.16), vec3(0.105, 0.026, 0.72), 0.012);
        [leg(-0.24), leg(0.15)].into_iter().chain(arms.then_some(armrest))
    });
    seat.chain(back).chain(sides).collect::<Mesh>().coloured(rgb(0x8f6c4a), 0.2)
}

/// A wooden table whose top is at the height of the forearms.
pub fn table() -> Mesh {
    let top = Mesh::block(vec3(0.0, SUPPORT - 0.017, -0.58), vec3(1.5, 0.034, 0.82), 0.012);
    let legs = [(-0.68, -0.25), (0.68, -0.25), (-0.68, -0.91), (0.68, -0.91)]
        .map(|(x, z)| Mesh::block(vec3(x, SUPPORT / 2.0 - 0.015, z), vec3(0.05, SUPPORT - 0.03, 0.05), 0.01));
    legs.into_iter().chain([top]).collect::<Mesh>().coloured(rgb(0xb8946a), 0.3)
}

/// A felt mat, against which skin of any tone stands out.
pub fn mat() -> Mesh {
    let thick = Mesh::block(Vec3::ZERO, vec3(0.8, 0.1, 0.5), 0.03);
    let flat = thick.moved(Mat4::from_scale(vec3(1.0, 0.04, 1.0))).at(vec3(0.0, SUPPORT, -0.44));
    flat.coloured(rgb(0x53616f), 0.0)
}

/// A rubber ball under each hand.
pub fn therapy_balls() -> Mesh {
    let (centre, radius) = Arm::new(Posture::OverBall).ball();
    let balls = [centre, centre.with_x(-centre.x)].map(|centre| Mesh::sphere(radius, 28).at(centre));
    balls.into_iter().collect::<Mesh>().coloured(rgb(0xf0c23c), 0.35)
}

/// A leafy pot plant that stands on the table, at x = z = 0.
pub fn plant() -> Mesh {
    let outline =
        [(0.0, 0.0), (0.036, 0.0), (0.043, 0.008), (0.056, 0.09), (0.055, 0.096), (0.05, 0.094), (0.049, 0.08)];
    let pot = Mesh::lathe(&outline.map(|(radius, y)| vec2(radius, y)), 24).coloured(rgb(0xe8e2d6), 0.4);
    let soil = Mesh::lathe(&[vec2(0.05, 0.082), vec2(0.0, 0.086)], 12).coloured(rgb(0x3b2c22), 0.0);
    let leaves = (0..22).flat_map(|index| {
        let inner = index as f32 / 21.0;
        let (length, droop) = (0.13 + 0.05 * inner + 0.015 * scatter(index, 1), 1.7 - 1.2 * inner);
        let colour = rgb(0x3f7a48).lerp(rgb(0x86b560), 0.6 * inner + 0.2 * scatter(index, 2));
        let turn = Quat::from_rotation_y(2.4 * index as f32);
        let leaf = Mesh::grid(3, 9, |column, row| {
            let (across, along) = (column as f32 - 1.0, row as f32 / 8.0);
            let lean = Quat::from_rotation_x(-droop * (0.2 + 0.5 * along));
            let width = 0.019 * (PI * along.powf(1.4)).sin().max(0.08);
            let position = lean * vec3(across * width, along * length, across.abs() * width * 0.4);
            let normal = Quat::from_rotation_x(-droop * (0.2 + along)) * vec3(-0.4 * across, 0.0, 1.0).normalize();
            Vertex { colour, gloss: 0.3, openness: 0.4 + 0.6 * along, ..Vertex::new(position, normal) }
        });
        let leaf = leaf.moved(Mat4::from_rotation_translation(turn, Vec3::Y * 0.08));
        [leaf.clone().turned_over().painted(|vertex| vertex.normal = vertex.normal.with_y(0.3).normalize()), leaf]
    });
    leaves.chain([pot, soil]).collect::<Mesh>().at(Vec3::Y * SUPPORT)
}

/// A quiet room, with a wide window behind the table.
pub fn room() -> Mesh {
    const HALF_WIDTH: f32 = 2.0;
    const HEIGHT: f32 = 2.6;
    const FRONT: f32 = -1.1;
    const BACK: f32 = 2.2;
    const WINDOW: [f32; 3] = [0.95, 0.76, 2.1];
    let slab = |from: Vec3, to: Vec3, colour: u32| {
        Mesh::block(from.midpoint(to), (to - from).abs(), 0.004).coloured(rgb(colour), 0.0)
    };
    let (wall, paint, [half_window, sill, lintel]) = (0xb9c2b8, 0xd9d6cd, WINDOW);
    let middle = [
        slab(vec3(-HALF_WIDTH, -0.05, FRONT), vec3(HALF_WIDTH, 0.01, BACK), 0x8d8c84),
        slab(vec3(-HALF_WIDTH, HEIGHT, FRONT - 0.1), vec3(HALF_WIDTH, HEIGHT + 0.1, BACK), paint),
        slab(vec3(-HALF_WIDTH, 0.0, BACK), vec3(HALF_WIDTH, HEIGHT, BACK + 0.1), wall),
        slab(vec3(-HALF_WIDTH, 0.0, FRONT - 0.1), vec3(HALF_WIDTH, sill - 0.01, FRONT), wall),
        slab(vec3(-HALF_WIDTH, lintel, FRONT - 0.1), vec3(HALF_WIDTH, HEIGHT, FRONT), wall),
        slab(vec3(-half_window - 0.08, sill - 0.03, FRONT - 0.12), vec3(half_window + 0.08, sill, FRONT + 0.05), paint),
        slab(vec3(-half_window, lintel - 0.04, FRONT - 0.08), vec3(half_window, lintel + 0.03, FRONT + 0.01), paint),
        slab(vec3(-HALF_WIDTH, 0.0, FRONT), vec3(HALF_WIDTH, 0.11, FRONT + 0.015), paint),
    ];
    let sides = [-1.0, 1.0].into_iter().flat_map(|side: f32| {
        let (corner, jamb) = (side * HALF_WIDTH, side * half_window);
        [
            slab(vec3(corner, 0.0, FRONT - 0.1), vec3(corner + side * 0.1, HEIGHT, BACK + 0.1), wall),
            slab(vec3(jamb, sill - 0.03, FRONT - 0.1), vec3(corner, lintel + 0.03, FRONT), wall),
            slab(
                vec3(jamb - side * 0.04, sill, FRONT - 0.11),
                vec3(jamb + side * 0.03, lintel + 0.03, FRONT + 0.012),
                paint,
            ),
            slab(vec3(corner - side * 0.015, 0.0, FRONT), vec3(corner, 0.11, BACK), paint),
        ]
    });
    // Indoors most light has bounced, so no wall is in deep shade.
    let diffuse = |vertex: &mut Vertex| vertex.normal = (vertex.normal + 1.25 * Vec3::Y).normalize();
    middle.into_iter().chain(sides).collect::<Mesh>().painted(diffuse)
}
