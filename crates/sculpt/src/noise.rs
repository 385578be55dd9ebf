//! Repeatable smooth noise, for folds, leaves, grass and grain.

use glam::{IVec3, Vec3, ivec3, vec3};

use crate::mesh::ease;

/// Returns a square RGBA texture of tiling noise, followed by its mipmaps down to one texel.
///
/// Red is cloudy, green is fine speckle, blue is streaked along x and alpha is short blades along y.
pub fn grain_texture(side: usize) -> Vec<u8> {
    let texel = |index: usize| {
        let (u, v) = ((index % side) as f32 / side as f32, (index / side) as f32 / side as f32);
        let layer = |x: i32, y: i32| tiled(vec3(u * x as f32, v * y as f32, (x + y) as f32), ivec3(x, y, i32::MAX));
        [
            0.55 * layer(4, 4) + 0.3 * layer(9, 9) + 0.17 * layer(19, 19) + 0.1 * layer(41, 41),
            0.5 * layer(61, 61) + 0.6 * layer(128, 128),
            0.45 * layer(2, 14) + 0.35 * layer(3, 47) + 0.3 * layer(9, 128),
            0.65 * layer(128, 64) + 0.4 * layer(47, 37),
        ]
    };
    let mut level: Vec<[f32; 4]> = (0..side * side).map(texel).collect();
    let mut bytes = Vec::new();
    for halving in 0..=side.ilog2() {
        bytes.extend(level.as_flattened().iter().map(|value| (127.5 + 127.5 * value) as u8));
        let half = side >> (halving + 1);
        let mean = |index: usize| {
            let first = index / half * 4 * half + index % half * 2;
            let four = [0, 1, 2 * half, 2 * half + 1].map(|offset| level[first + offset]);
            std::array::from_fn(|channel| four.iter().map(|texel| texel[channel]).sum::<f32>() / 4.0)
        };
        level = (0..half * half).map(mean).collect();
    }
    bytes
}

/// Smooth value noise from -1 to 1, with features about one unit apart.
pub(crate) fn noise(point: Vec3) -> f32 {
    tiled(point, IVec3::MAX)
}

/// A repeatable pseudo-random number from -1 to 1, independent for each pair of arguments.
pub(crate) fn scatter(index: usize, salt: i32) -> f32 {
    hash(ivec3(index as i32, salt, 0))
}

fn tiled(point: Vec3, period: IVec3) -> f32 {
    let cell = point.floor();
    let share = (point - cell).map(|offset| ease(0.0, 1.0, offset));
    let corner = |index: i32| {
        let step = ivec3(index & 1, index >> 1 & 1, index >> 2);
        let weight = Vec3::select(step.cmpeq(IVec3::ONE), share, 1.0 - share);
        hash((cell.as_ivec3() + step) % period) * weight.element_product()
    };
    (0..8).map(corner).sum()
}

fn hash(cell: IVec3) -> f32 {
    let mix = |state: u32, value: &i32| {
        let state = (state ^ value.cast_unsigned()).wrapping_mul(0x9e37_79b1);
        (state ^ state >> 15).wrapping_mul(0x85eb_ca6b).rotate_left(13)
    };
    cell.to_array().iter().fold(0x1234_5677, mix).wrapping_mul(0x9e37_79b1) as f32 / u32::MAX as f32 * 2.0 - 1.0
}
