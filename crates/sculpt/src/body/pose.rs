//! Joint angles, and their interpolation between keyframes.

use std::ops::{Add, Index, IndexMut, Mul, RangeInclusive, Sub};

use serde::Deserialize;

/// A degree of freedom of one side of the body. Angles are degrees from the seated posture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[non_exhaustive]
pub enum Joint {
    HipFlexion,
    KneeExtension,
    AnkleDorsiflexion,
    ShoulderFlexion,
    /// Swings the arm towards the midline.
    ShoulderAdduction,
    ElbowFlexion,
    Supination,
    WristExtension,
    /// The hand's closure, not an angle: -1 is wide open, 0 relaxed and 1 closed.
    Grip,
}

impl Joint {
    const COUNT: usize = Self::Grip as usize + 1;

    /// The range of motion that a seated adult has, and that the avatar can show without tearing.
    pub fn range(self) -> RangeInclusive<f32> {
        match self {
            Self::HipFlexion => -5.0..=40.0,
            Self::KneeExtension => -45.0..=40.0,
            Self::AnkleDorsiflexion => -30.0..=45.0,
            Self::ShoulderFlexion => -15.0..=70.0,
            Self::ShoulderAdduction => -40.0..=40.0,
            Self::ElbowFlexion => -55.0..=80.0,
            Self::Supination => -170.0..=170.0,
            Self::WristExtension => -70.0..=70.0,
            Self::Grip => -1.0..=1.0,
        }
    }
}

/// A value for each [`Joint`] of one side.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose([f32; Joint::COUNT]);

impl Index<Joint> for Pose {
    type Output = f32;

    fn index(&self, joint: Joint) -> &f32 {
        &self.0[joint as usize]
    }
}

impl IndexMut<Joint> for Pose {
    fn index_mut(&mut self, joint: Joint) -> &mut f32 {
        &mut self.0[joint as usize]
    }
}

impl FromIterator<(Joint, f32)> for Pose {
    fn from_iter<I: IntoIterator<Item = (Joint, f32)>>(joints: I) -> Self {
        let mut pose = Self::default();
        joints.into_iter().for_each(|(joint, value)| pose[joint] = value);
        pose
    }
}

impl Add for Pose {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|joint| self.0[joint] + other.0[joint]))
    }
}

impl Sub for Pose {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f32> for Pose {
    type Output = Self;

    fn mul(self, share: f32) -> Self {
        Self(self.0.map(|value| value * share))
    }
}

/// Interpolates `(progress, value)` keyframes, given in rising order, with a monotone cubic that never overshoots
/// (Fritsch and Butland's slopes). It is level at both ends and beyond them, and 0 if there are no keys.
pub fn through_keys(keys: &[(f32, f32)], progress: f32) -> f32 {
    let next = keys.partition_point(|&(at, _)| at < progress);
    if next == 0 || next == keys.len() {
        return keys.get(next.saturating_sub(1)).map_or(0.0, |key| key.1);
    }
    let slope = |from: usize| (keys[from + 1].1 - keys[from].1) / (keys[from + 1].0 - keys[from].0);
    let tangent = |key: usize| {
        if key == 0 || key == keys.len() - 1 {
            return 0.0;
        }
        let (before, after) = (slope(key - 1), slope(key));
        if before * after > 0.0 { 2.0 * before * after / (before + after) } else { 0.0 }
    };
    let ((start, from), (end, to)) = (keys[next - 1], keys[next]);
    let t = (progress - start) / (end - start);
    let lean = (tangent(next - 1) * (1.0 - t) - tangent(next) * t) * (end - start) * t * (1.0 - t);
    from + (to - from) * t * t * (3.0 - 2.0 * t) + lean
}
