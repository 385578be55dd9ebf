//! A scene's light, and how much of it a flickering target gives off.

use serde::Deserialize;

use super::faults::Faults;

/// One sun, the sky's light from above and the ground's from below. Colours are linear, and 1 is the display's white.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Light {
    /// The direction of the sun: (rightwards, upwards, backwards).
    pub to_sun: [f32; 3],
    pub sun: [f32; 3],
    pub sky: [f32; 3],
    pub bounce: [f32; 3],
    /// The colour of distance and of the horizon.
    pub haze: [f32; 3],
    pub haze_per_metre: f32,
}

impl Default for Light {
    /// A clear afternoon.
    fn default() -> Self {
        Self {
            to_sun: [-0.55, 0.8, 0.12],
            sun: [0.86, 0.78, 0.64],
            sky: [0.42, 0.47, 0.56],
            bounce: [0.24, 0.26, 0.18],
            haze: [0.66, 0.77, 0.86],
            haze_per_metre: 0.003,
        }
    }
}

impl Light {
    pub(super) fn check(&self, faults: &mut Faults) {
        faults.within("`to_sun`", &self.to_sun, -1.0..=1.0);
        faults.within("the upward part of `to_sun`", &[self.to_sun[1]], 0.2..=1.0);
        faults.within(
            "a colour of the `light`",
            [self.sun, self.sky, self.bounce, self.haze].as_flattened(),
            0.0..=1.0,
        );
        faults.within("`haze_per_metre`", &[self.haze_per_metre], 0.0..=0.1);
    }

    /// The luminance of a white, upward-facing surface in the sun.
    pub(super) fn on_level_white(&self) -> f32 {
        let upwards = self.to_sun[1] / self.to_sun.iter().map(|part| part * part).sum::<f32>().sqrt();
        luminance(self.sun) * upwards + luminance(self.sky)
    }
}

pub(super) fn luminance([red, green, blue]: [f32; 3]) -> f32 {
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}
