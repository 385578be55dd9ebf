//! The hand's skeleton, in millimetres: wrist at the origin, palm down, fingers towards -z, thumb towards -x.

use glam::{Mat3, Mat4, Quat, Vec3, vec3};

pub(super) const FOREARM: u8 = 0;
pub(super) const PALM: u8 = 1;
/// The number of bones: the forearm, the palm, and three for each digit.
pub(super) const BONES: usize = 2 + 3 * DIGITS.len();

/// The ball that the hand closes on.
pub(super) const BALL_CENTRE: Vec3 = vec3(-6.0, -49.0, -84.0);
pub(super) const BALL_RADIUS: f32 = 35.0;

/// A finger or the thumb: three bones.
pub(super) struct Digit {
    pub root: Vec3,
    pub lengths: [f32; 3],
    /// The radius at each joint, and at the tip.
    pub radii: [f32; 4],
}

/// The thumb, then the index finger to the little one.
pub(super) const DIGITS: [Digit; 5] = [
    Digit { root: vec3(-17.0, -5.0, -19.0), lengths: [44.0, 32.0, 21.0], radii: [15.0, 11.6, 10.2, 8.6] },
    Digit { root: vec3(-26.0, 1.5, -87.0), lengths: [43.0, 25.0, 17.0], radii: [10.8, 9.3, 8.0, 7.0] },
    Digit { root: vec3(-5.0, 4.0, -91.0), lengths: [47.0, 28.5, 18.0], radii: [10.8, 9.5, 8.2, 7.2] },
    Digit { root: vec3(14.0, 2.0, -86.0), lengths: [44.0, 27.0, 17.5], radii: [10.1, 8.9, 7.7, 6.8] },
    Digit { root: vec3(30.5, -2.0, -77.0), lengths: [35.0, 20.0, 16.0], radii: [9.4, 8.0, 7.0, 6.2] },
];

/// The first of a digit's three bones.
pub(super) fn first_bone(digit: usize) -> u8 {
    2 + 3 * digit as u8
}

#[derive(Clone, Copy)]
pub(super) struct HandShape([DigitPose; 5]);

#[derive(Clone, Copy)]
struct DigitPose {
    aim: Quat,
    /// Degrees of flexion at the three joints.
    bends: [f32; 3],
}

impl HandShape {
    /// The bind pose, in which the fingers are far enough apart for their surfaces not to merge.
    pub fn sculpted() -> Self {
        let thumb = thumb(vec3(-27.0, -15.0, -31.0), vec3(-0.7, 0.5, 0.4), [10.0, 8.0]);
        Self::new(thumb, [-12.0, -1.0, 10.0, 24.0], [[8.0, 12.0, 6.0]; 4])
    }

    /// A hand lying loosely on a flat surface.
    pub fn flat() -> Self {
        let thumb = thumb(vec3(-23.0, -7.0, -36.0), vec3(-0.65, 0.7, 0.25), [14.0, 10.0]);
        let bends = [[4.0, 17.0, 8.0], [4.0, 19.0, 9.0], [3.0, 19.0, 9.0], [3.0, 18.0, 9.0]];
        Self::new(thumb, [-3.0, 0.0, 3.0, 9.0], bends)
    }

    /// A relaxed hand, with each finger a little more curled than the last.
    pub fn slack() -> Self {
        let thumb = thumb(vec3(-26.0, -19.0, -30.0), vec3(-0.75, 0.35, 0.45), [10.0, 12.0]);
        let bends = [[10.0, 18.0, 9.0], [12.0, 21.0, 11.0], [13.0, 24.0, 12.0], [13.0, 25.0, 13.0]];
        Self::new(thumb, [-6.0, -1.0, 4.0, 11.0], bends)
    }

    pub fn open() -> Self {
        let thumb = thumb(vec3(-32.0, -11.0, -27.0), vec3(-0.6, 0.6, 0.45), [2.0, -6.0]);
        Self::new(thumb, [-12.0, -2.0, 8.0, 21.0], [[-5.0, 4.0, 2.0]; 4])
    }

    pub fn fist() -> Self {
        let thumb = thumb(vec3(-15.0, -28.0, -31.0), vec3(-0.9, -0.1, 0.35), [32.0, 48.0]);
        let bends = [[72.0, 96.0, 52.0], [78.0, 96.0, 54.0], [82.0, 95.0, 54.0], [84.0, 92.0, 54.0]];
        Self::new(thumb, [1.0, 0.0, -2.0, -5.0], bends)
    }

    /// A hand closed on the ball. Each joint in turn bends until its bone meets the ball.
    pub fn on_ball() -> Self {
        let thumb = thumb(vec3(-24.0, -27.0, -25.0), vec3(-0.8, -0.1, 0.6), [0.0, 0.0]);
        let mut shape = Self::new(thumb, [-7.0, -1.0, 3.0, 5.0], [[0.0; 3]; 4]);
        for (index, digit) in DIGITS.iter().enumerate() {
            for joint in usize::from(index == 0)..3 {
                let touches = |shape: &Self| {
                    let end = shape.frames(index)[joint].transform_point3(Vec3::NEG_Z * digit.lengths[joint]);
                    end.distance(BALL_CENTRE) < BALL_RADIUS + 0.85 * digit.radii[joint + 1]
                };
                while !touches(&shape) && shape.0[index].bends[joint] < [52.0, 62.0, 42.0][joint] {
                    shape.0[index].bends[joint] += 1.0;
                }
            }
        }
        shape
    }

    fn new(thumb: DigitPose, spreads: [f32; 4], bends: [[f32; 3]; 4]) -> Self {
        // The outer fingers lean inwards, so that they converge as they close.
        const LEANS: [f32; 4] = [5.0, 0.0, -5.0, -12.0];
        let finger = |n: usize| DigitPose {
            aim: Quat::from_rotation_y(-spreads[n].to_radians()) * Quat::from_rotation_z(LEANS[n].to_radians()),
            bends: bends[n],
        };
        Self([thumb, finger(0), finger(1), finger(2), finger(3)])
    }

    pub fn towards(&self, other: &Self, share: f32) -> Self {
        Self(std::array::from_fn(|digit| {
            let (from, to) = (self.0[digit], other.0[digit]);
            let bends = Vec3::from(from.bends).lerp(to.bends.into(), share).into();
            DigitPose { aim: from.aim.slerp(to.aim, share), bends }
        }))
    }

    /// Returns the frame of each bone of a digit: its joint at the origin, its length along -z and its back towards +y.
    pub fn frames(&self, digit: usize) -> [Mat4; 3] {
        let (Digit { root, lengths, .. }, pose) = (&DIGITS[digit], self.0[digit]);
        let mut joint = Mat4::from_rotation_translation(pose.aim, *root);
        std::array::from_fn(|bone| {
            let frame = joint * Mat4::from_rotation_x(-pose.bends[bone].to_radians());
            joint = frame * Mat4::from_translation(Vec3::NEG_Z * lengths[bone]);
            frame
        })
    }
}

fn thumb(direction: Vec3, back: Vec3, bends: [f32; 2]) -> DigitPose {
    let z = -direction.normalize();
    let x = back.cross(z).normalize();
    DigitPose { aim: Quat::from_mat3(&Mat3::from_cols(x, z.cross(x), z)), bends: [0.0, bends[0], bends[1]] }
}
