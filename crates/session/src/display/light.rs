//! A scene's light, and how much of it a flickering target gives off.

use serde::Deserialize;

use super::scene::Faults;
use super::spectrum::linear;
use super::{Scene, Targets};
use crate::{BodyPart, Draft, MovementSpec};

/// The reflectance of a flickering hand's glove, which equals that of the default avatar's skin.
pub const GLOVE_REFLECTANCE: f32 = 0.39;
const TROUSERS_REFLECTANCE: f32 = 0.09;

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
    fn on_level_white(&self) -> f32 {
        let upwards = self.to_sun[1] / self.to_sun.iter().map(|part| part * part).sum::<f32>().sqrt();
        luminance(self.sun) * upwards + luminance(self.sky)
    }
}

pub(super) fn luminance([red, green, blue]: [f32; 3]) -> f32 {
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}

/// The peak-to-trough luminance of the brightest flickering target, as a share of the display's white. For a limb, that
/// of its upward-facing side. None without flicker.
pub fn flicker_amplitude(plan: &Draft) -> Option<f64> {
    let scene = Scene::load(&plan.scene).ok()?;
    let peak = |class| match scene.targets {
        Targets::Cue { .. } => 1.0,
        Targets::Discs { colour, .. } => {
            luminance(<[u8; 3]>::from(colour).map(|level| linear(f64::from(level) / 255.0) as f32))
        }
        Targets::Limbs => {
            let part = plan.movement_file(class).and_then(|file| Some(MovementSpec::load(file).ok()?.part));
            scene.light.on_level_white()
                * if part == Some(BodyPart::Leg) { TROUSERS_REFLECTANCE } else { GLOVE_REFLECTANCE }
        }
    };
    let brightest = plan.classes.iter().filter(|class| class.flicker_hz.is_some()).map(peak).reduce(f32::max)?;
    Some((1000.0 * f64::from(brightest) * plan.contrast).round() / 1000.0)
}
