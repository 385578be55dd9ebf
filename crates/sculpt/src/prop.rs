//! A prop as a scene file describes it: a shape, with its transform and material.

use std::ops::RangeInclusive;
use std::sync::Arc;

use glam::{EulerRot, Mat4, Quat, Vec3};
use serde::Deserialize;

use crate::Imported;

/// An object in a scene. Lengths are metres, and triples are (rightwards, upwards, backwards). A prop passes its
/// colour, surface and shadow on to those of its parts that have none of their own.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Prop {
    pub shape: Shape,
    #[serde(default)]
    pub at: [f32; 3],
    /// The rotation about each axis, anticlockwise as seen from its positive end. It is applied first about z, then x,
    /// then y.
    #[serde(default)]
    pub turn_deg: [f32; 3],
    #[serde(default = "one")]
    pub size: f32,
    #[serde(default = "ones")]
    pub stretch: [f32; 3],
    pub colour: Option<Colour>,
    /// From 0 for matt to 1 for polished.
    pub gloss: Option<f32>,
    pub surface: Option<Surface>,
    /// Whether the prop casts a shadow. Only props near the patient can.
    pub shadow: Option<bool>,
    pub repeat: Option<Repeat>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub enum Shape {
    /// A box with these side lengths and rounded edges, centred on the origin.
    Box(f32, f32, f32),
    /// A sphere of this radius.
    Ball(f32),
    /// A round bar, given by its two ends and its radius.
    Rod([f32; 3], [f32; 3], f32),
    /// An outline of (radius, height) points from the bottom up, spun about the upright axis.
    Lathe(Vec<(f32, f32)>),
    /// A convex outline of (rightwards, upwards) points, seen from both sides.
    Plate(Vec<(f32, f32)>),
    /// A mass of leaves of this radius.
    Foliage(f32),
    /// A soft shadow of this radius on the ground, for a prop that is too far off to cast one.
    Shade(f32),
    /// Hills all round. Their height varies by `swell`, about `bumps` times in a sixth of the circle.
    Hills {
        distance: f32,
        height: f32,
        swell: f32,
        bumps: f32,
    },
    Group(Vec<Prop>),
    /// A built-in model's name, a `.ron` list of props, or a glTF file. It is drawn once it has been replaced by a
    /// `Group` or by `Imported`.
    Model(String),
    #[serde(skip)]
    Imported(Arc<Imported>),
    Armchair,
    Chair,
    Table,
    Mat,
    Plant,
    Room,
    TherapyBalls,
    Football,
    Goal,
    /// A marked pitch, with a goal this many metres ahead.
    Pitch(f32),
    Lawn,
    Countryside,
    /// `Countryside` with fewer trees, for a view through a window.
    CountrysideFromIndoors,
    Sky,
}

/// Copies, each moved and turned about the upright axis once more than the last.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Repeat {
    pub count: u16,
    #[serde(default)]
    pub step: [f32; 3],
    #[serde(default)]
    pub turn_deg: f32,
    /// The largest random offset of each copy along each ground axis, in metres. Scattered copies also differ in size
    /// and bearing.
    #[serde(default)]
    pub scatter: f32,
}

/// How a surface is shaded. A file may choose among the first four.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Surface {
    Plain,
    Wood,
    Cloth,
    /// The shading of a surface too far away to receive shadows.
    Distant,
    #[serde(skip)]
    Textured,
    #[serde(skip)]
    Football,
    #[serde(skip)]
    Grass,
    #[serde(skip)]
    Sky,
    #[serde(skip)]
    Veil,
    #[serde(skip)]
    Net,
}

/// A colour, written as sRGB such as `"#c85a17"`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Colour(pub(crate) Vec3);

impl TryFrom<String> for Colour {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits = text.strip_prefix('#').filter(|hex| hex.len() == 6 && !hex.starts_with('+'));
        let value = digits.and_then(|hex| u32::from_str_radix(hex, 16).ok());
        value.map(|hex| Self(crate::mesh::rgb(hex))).ok_or(format!("`{text}` is no colour. Write it as in \"#c85a17\""))
    }
}

fn one() -> f32 {
    1.0
}

fn ones() -> [f32; 3] {
    [1.0; 3]
}

impl Prop {
    /// Makes a prop of this shape at the origin, with no transform or overrides.
    pub fn new(shape: Shape) -> Self {
        let (at, turn_deg, size, stretch) = ([0.0; 3], [0.0; 3], one(), ones());
        Self {
            shape,
            at,
            turn_deg,
            size,
            stretch,
            colour: None,
            gloss: None,
            surface: None,
            shadow: None,
            repeat: None,
        }
    }

    /// Returns a message if one of the prop's own numbers is out of range. Its parts are not checked.
    pub fn fault(&self) -> Option<String> {
        const FAR: RangeInclusive<f32> = -300.0..=300.0;
        const LENGTH: RangeInclusive<f32> = 0.0001..=300.0;
        let outside = |what: &str, values: &[f32], range: RangeInclusive<f32>| {
            let value = values.iter().find(|value| !range.contains(value))?;
            Some(format!("{what} is {value}. Give {} to {}", range.start(), range.end()))
        };
        let of_shape = match &self.shape {
            &Shape::Box(x, y, z) => outside("a side of a `Box`", &[x, y, z], LENGTH),
            &Shape::Ball(radius) | &Shape::Foliage(radius) | &Shape::Shade(radius) => {
                outside("a radius", &[radius], LENGTH)
            }
            &Shape::Rod(from, to, radius) => {
                outside("an end of a `Rod`", [from, to].as_flattened(), FAR).or_else(|| {
                    outside("a `Rod`'s length or radius", &[Vec3::from(from).distance(to.into()), radius], LENGTH)
                })
            }
            Shape::Lathe(points) | Shape::Plate(points) => {
                let values: Vec<f32> = points.iter().flat_map(|&(x, y)| [x, y]).collect();
                outside("the number of points in an outline", &[points.len() as f32], 2.0..=64.0)
                    .or_else(|| outside("a point of an outline", &values, FAR))
            }
            &Shape::Hills { distance, height, swell, bumps } => {
                outside("a measure of `Hills`", &[distance, height, swell, bumps], 0.0..=280.0)
            }
            &Shape::Pitch(distance) => outside("the distance of the `Pitch`'s goal", &[distance], 4.0..=12.0),
            _ => None,
        };
        let of_repeat = self.repeat.and_then(|Repeat { count, step: [x, y, z], turn_deg, scatter }| {
            outside("the `count` of a `repeat`", &[count.into()], 1.0..=200.0)
                .or_else(|| outside("a measure of a `repeat`", &[x, y, z, turn_deg, scatter], FAR))
        });
        of_shape
            .or(of_repeat)
            .or_else(|| outside("`at`", &self.at, FAR))
            .or_else(|| outside("`turn_deg`", &self.turn_deg, -360.0..=360.0))
            .or_else(|| outside("`size`", &[self.size], LENGTH))
            .or_else(|| outside("`stretch`", &self.stretch, LENGTH))
            .or_else(|| outside("`gloss`", self.gloss.as_slice(), 0.0..=1.0))
    }

    /// The transform of each copy of the prop.
    pub(crate) fn placements(&self) -> impl Iterator<Item = Mat4> {
        let Repeat { count, step, turn_deg, scatter } =
            self.repeat.unwrap_or(Repeat { count: 1, step: [0.0; 3], turn_deg: 0.0, scatter: 0.0 });
        let [x, y, z] = self.turn_deg.map(f32::to_radians);
        let turn = Quat::from_euler(EulerRot::YXZ, y, x, z);
        let own = Mat4::from_scale_rotation_translation(self.size * Vec3::from(self.stretch), turn, self.at.into());
        (0..count).map(move |copy| {
            let along = Mat4::from_translation(Vec3::from(step) * f32::from(copy))
                * Mat4::from_rotation_y(turn_deg.to_radians() * f32::from(copy));
            strayed(along * own, copy.into(), scatter)
        })
    }
}

/// Shifts a placement at random by up to `scatter` metres along each ground axis, and varies its size and bearing a
/// little. The same `index` always gives the same result, and a `scatter` of 0 changes nothing.
pub fn strayed(placement: Mat4, index: usize, scatter: f32) -> Mat4 {
    if scatter == 0.0 {
        return placement;
    }
    let [x, z, bearing, size] = [11, 12, 13, 14].map(|salt| crate::noise::scatter(index, salt));
    Mat4::from_translation(Vec3::new(x, 0.0, z) * scatter)
        * placement
        * Mat4::from_rotation_y(0.6 * bearing)
        * Mat4::from_scale(Vec3::splat(1.0 + 0.1 * size))
}
