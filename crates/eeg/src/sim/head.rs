//! Volume conduction: how a source in the head spreads over the scalp.

use super::noise::SimRng;
use crate::channels;

/// A point on the unit sphere: x to the right, y to the nose, z up.
type Point = [f64; 3];

pub struct Head {
    electrodes: Vec<Option<Point>>,
}

impl Head {
    /// Places the electrodes, with a random shift of the cap by a few millimetres for each day.
    pub fn new(names: &[String], mut today: SimRng) -> Self {
        let shift = [0.015 * today.normal(), 0.015 * today.normal()];
        let place = |[x, y]: [f32; 2]| on_sphere([f64::from(x) + shift[0], f64::from(y) + shift[1]]);
        Self { electrodes: names.iter().map(|name| channels::position(name).map(place)).collect() }
    }

    pub fn channels(&self) -> usize {
        self.electrodes.len()
    }

    /// The field of a dipole under `place` (as in [`channels::position`]), about 1 where it is strongest.
    ///
    /// `tilt` is how far the dipole may lean from the radial. It lies deeper than the cortex does, which stands in
    /// for the blurring by the skull.
    pub fn dipole(&self, place: [f64; 2], tilt: f64, person: &mut SimRng) -> Field {
        const RADIUS: f64 = 0.58;
        let outward = on_sphere(place);
        let moment = outward.map(|part| part + tilt * person.normal());
        let scale = (1.0 - RADIUS).powi(2) / dot(moment, moment).sqrt();
        self.field(|electrode| {
            let apart = [0, 1, 2].map(|axis| electrode[axis] - RADIUS * outward[axis]);
            scale * dot(moment, apart) / dot(apart, apart).powf(1.5)
        })
    }

    /// The field of something outside the skull, which is 1 at `place` and falls to 1/e over `reach` head radii.
    pub fn patch(&self, place: [f64; 2], reach: f64) -> Field {
        let centre = on_sphere(place);
        self.field(|electrode| (-dot(centre, electrode).clamp(-1.0, 1.0).acos() / reach).exp())
    }

    fn field(&self, potential: impl Fn(Point) -> f64) -> Field {
        Field(self.electrodes.iter().map(|electrode| electrode.map_or(0.0, &potential) as f32).collect())
    }
}

/// A source's scalp topography (lead field): its gain at each electrode.
pub struct Field(pub Vec<f32>);

impl Field {
    pub fn with(mut self, share: f64, other: &Self) -> Self {
        other.add_to(&mut self.0, share);
        self
    }

    #[inline]
    pub fn add_to(&self, scalp: &mut [f32], microvolts: f64) {
        // Also skips a silent filter's residue, which would be subnormal and slow in single precision.
        if microvolts.abs() > 1e-9 {
            let microvolts = microvolts as f32;
            scalp.iter_mut().zip(&self.0).for_each(|(value, weight)| *value += weight * microvolts);
        }
    }
}

/// Shifts `place` at random, to model anatomical differences between people.
pub fn near(place: [f64; 2], person: &mut SimRng) -> [f64; 2] {
    place.map(|part| part + 0.03 * person.normal())
}

/// Maps a position in the top view onto the unit sphere. The ring of radius 0.8 becomes the equator.
fn on_sphere([x, y]: [f64; 2]) -> Point {
    let (sin, cos) = (x.hypot(y) / 0.8 * std::f64::consts::FRAC_PI_2).sin_cos();
    let azimuth = y.atan2(x);
    [sin * azimuth.cos(), sin * azimuth.sin(), cos]
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
