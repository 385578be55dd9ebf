//! Works out how strongly the targets of a plan flicker on the display.

use super::light::luminance;
use super::spectrum::linear;
use super::{Scene, Targets};
use crate::{BodyPart, MovementSpec, UncheckedPlan};

/// The reflectance of a flickering hand's glove, which equals that of the default avatar's skin.
pub const GLOVE_REFLECTANCE: f32 = 0.39;

const TROUSERS_REFLECTANCE: f32 = 0.09;

/// The peak-to-trough luminance of the brightest flickering target, as a share of the display's white. For a limb, that
/// of its upward-facing side. None without flicker.
pub fn flicker_amplitude(plan: &UncheckedPlan) -> Option<f64> {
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
