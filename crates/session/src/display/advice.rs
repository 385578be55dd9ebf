//! Warnings about flicker that hold on any display: photosensitivity, the mains, and targets that look alike.

use std::f64::consts::FRAC_PI_4;

use super::light::luminance;
use super::spectrum::linear;
use super::{Scene, Targets};
use crate::{Class, Findings, UncheckedPlan};

/// The photosensitivity limits of WCAG 2.3.1 and the Epilepsy Foundation. Flicker that exceeds all three is a hazard.
const SAFE_HZ: f64 = 3.0;
const SAFE_LUMINANCE_CHANGE: f64 = 0.1;
const SAFE_STERADIANS: f64 = 0.006;
/// Targets that flash together within a field this wide count as one.
const FIELD_DEG: f32 = 10.0;
/// The area of a flickering limb, which is taken to fill that field.
const LIMB_SQUARE_DEG: f64 = FRAC_PI_4 * 100.0;
/// The luminance of a limb's brightest part, a shoe's sole in the sun. Gloves and trousers are darker.
const LIMB_LUMINANCE: f64 = 0.8;
const SAME_LINE_HZ: f64 = 0.05;

pub(super) fn advise(plan: &UncheckedPlan, scene: &Scene, found: &mut Findings) {
    if plan.flickers() {
        photosensitivity(plan, scene, found);
        mains(plan, found);
        collisions(&plan.classes, found);
    }
}

fn photosensitivity(plan: &UncheckedPlan, scene: &Scene, found: &mut Findings) {
    let (square_deg, brightest, is_red) = match scene.targets {
        Targets::Limbs => (LIMB_SQUARE_DEG, LIMB_LUMINANCE, false),
        Targets::Cue { side_deg } => (f64::from(side_deg).powi(2), 1.0, false),
        Targets::Discs { diameter_deg, colour: (red, green, blue), .. } => {
            let colour = [red, green, blue].map(|level| linear(f64::from(level) / 255.0) as f32);
            let is_red = colour[0] >= 0.8 * colour.iter().sum::<f32>();
            (discs_in_one_field(plan, scene, diameter_deg), luminance(colour).into(), is_red)
        }
    };
    let (steradians, change) = (square_deg * 1.0_f64.to_radians().powi(2), brightest * plan.contrast);
    let rates = || plan.classes.iter().filter_map(|class| class.flicker_hz);
    let is_over = rates().any(|hertz| hertz > SAFE_HZ) && steradians > SAFE_STERADIANS;
    let verdict = if is_over && (change >= SAFE_LUMINANCE_CHANGE || is_red) {
        let lower = (100.0 * SAFE_LUMINANCE_CHANGE / brightest - 0.5).floor() / 100.0;
        let remedy = if is_red {
            "Choose a colour that is not saturated red".into()
        } else {
            format!("A `contrast` of {lower} is within it")
        };
        format!("That exceeds the photosensitivity guidance. {remedy}")
    } else {
        "That is within the photosensitivity guidance, which lowers the risk of a seizure and does not remove it".into()
    };
    found.warn(
        "contrast",
        format!(
            "the flicker has an area of {steradians:.4} sr in a 10 degree field (guidance: {SAFE_STERADIANS}) and a \
             contrast of {:.0} % of white (guidance: under 10 %). {verdict}. Screen every patient, and stay with them",
            100.0 * change
        ),
    );
    if let Some(hertz) = rates().find(|hertz| (15.0..=25.0).contains(hertz)) {
        found.warn(
            "classes",
            format!("{hertz} Hz is in the band most likely to provoke a seizure, and needs its own clearance"),
        );
    }
}

/// The most square degrees of flickering disc in any one field, found by counting points on a grid.
fn discs_in_one_field(plan: &UncheckedPlan, scene: &Scene, diameter_deg: f32) -> f64 {
    const STEP_DEG: f32 = 0.25;
    let count = plan.classes.len();
    let flickering = (0..count).filter(|&class| plan.classes[class].flicker_hz.is_some());
    let discs: Vec<_> = flickering.map(|class| scene.target_deg(class, count)).collect();
    let reach = (diameter_deg / 2.0 / STEP_DEG) as i32;
    let square =
        (-reach..=reach).flat_map(|x| (-reach..=reach).map(move |y| (x as f32 * STEP_DEG, y as f32 * STEP_DEG)));
    let disc: Vec<_> = square.filter(|(x, y)| x.hypot(*y) <= diameter_deg / 2.0).collect();
    let inside = |middle: (f32, f32)| {
        let near = discs.iter().map(|(x, y)| (x - middle.0, y - middle.1));
        let near = near.filter(|(x, y)| x.hypot(*y) < (FIELD_DEG + diameter_deg) / 2.0);
        near.map(|(x, y)| disc.iter().filter(|(dx, dy)| (x + dx).hypot(y + dy) <= FIELD_DEG / 2.0).count())
            .sum::<usize>()
    };
    // The worst field is centred on a disc or between two.
    let pairs = discs.iter().enumerate().flat_map(|(n, a)| discs[..=n].iter().map(move |b| (a, b)));
    let neighbours = pairs.filter(|(a, b)| (a.0 - b.0).hypot(a.1 - b.1) < FIELD_DEG + diameter_deg);
    let most = neighbours.map(|(a, b)| inside((a.0.midpoint(b.0), a.1.midpoint(b.1)))).max().unwrap_or(0);
    FRAC_PI_4 * f64::from(diameter_deg).powi(2) * most as f64 / disc.len() as f64
}

fn mains(plan: &UncheckedPlan, found: &mut Findings) {
    for mains_hz in [50.0, 60.0] {
        let collides = |class: &&Class| {
            let harmonics = class.flicker_hz.into_iter().flat_map(|hertz| [hertz, 2.0 * hertz, 3.0 * hertz]);
            harmonics.chain(ssvep_frequencies(class)).any(|line| (line - mains_hz).abs() < 0.5)
        };
        let Some(class) = plan.classes.iter().find(collides) else { continue };
        let collision = format!("a harmonic of `{}` falls on the mains", class.name);
        found.warn(
            "mains_hz",
            if mains_hz == plan.mains_hz {
                format!(
                    "{collision} at {mains_hz} Hz, so it tells the decoder nothing. Another `flicker_hz` avoids that"
                )
            } else {
                format!("{collision} where that is {mains_hz} Hz. If yours is, set `mains_hz: {mains_hz}`")
            },
        );
    }
}

fn collisions(classes: &[Class], found: &mut Findings) {
    let pairs = classes.iter().enumerate().flat_map(|(n, b)| classes[..n].iter().map(move |a| (a, b)));
    let mut shared = pairs.filter_map(|(a, b)| {
        let theirs = ssvep_frequencies(b);
        let line = ssvep_frequencies(a)
            .into_iter()
            .find(|line| theirs.iter().any(|other| (line - other).abs() < SAME_LINE_HZ))?;
        Some((&a.name, &b.name, line))
    });
    if let Some((a, b, line)) = shared.next() {
        let others = match shared.count() {
            0 => String::new(),
            more => format!(", as do {more} more pairs at other frequencies"),
        };
        found.warn(
            "classes",
            format!("the targets `{a}` and `{b}` collide at {line:.1} Hz{others}. They are easier to confuse"),
        );
    }
}

/// The SSVEP frequencies that identify this target: two harmonics of its flicker or, if it moves, the intermodulation
/// of its flicker and its motion.
fn ssvep_frequencies(class: &Class) -> Vec<f64> {
    match (class.flicker_hz, class.motion_hz) {
        (Some(flicker), Some(motion)) => {
            let orders = [(1.0, 1.0), (1.0, -1.0), (1.0, 2.0), (1.0, -2.0), (2.0, 1.0), (2.0, -1.0)];
            orders.map(|(m, n)| m * flicker + n * motion).into()
        }
        (Some(flicker), None) => vec![flicker, 2.0 * flicker],
        (None, _) => Vec::new(),
    }
}
