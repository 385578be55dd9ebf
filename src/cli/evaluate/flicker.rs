//! Detects event markers or flicker frequencies that were assigned to the wrong SSVEP classes.

use std::f64::consts::TAU;

use afferent_decode::{Setup, Trial};
use ndarray::ArrayView1;

/// The labels are doubted only if another class has over this many times the power, at a flicker frequency, of the
/// class that the frequency is assigned to.
const LEAST_RATIO: f64 = 1.5;
const FEWEST_TRIALS: usize = 3;

/// Returns a warning if some classes respond at one another's frequencies, and not at their own.
///
/// The classes are compared at one frequency at a time, so that the slope of the spectrum and the alpha rhythm cancel.
pub fn swapped_classes(setup: &Setup, trials: &[Trial]) -> Option<String> {
    let of_class = |class: usize| trials.iter().filter(move |trial| trial.class == class);
    let flickers = setup.classes.iter().enumerate().filter_map(|(class, about)| Some((class, about.flicker_hz?)));
    let flickers: Vec<_> = flickers.filter(|&(class, _)| of_class(class).count() >= FEWEST_TRIALS).collect();
    let power = |class: usize, hz: f64| {
        let of_trial =
            |trial: &Trial| trial.samples.columns().into_iter().map(|it| power_at(it, hz / setup.rate_hz)).sum();
        let mut powers: Vec<f64> = of_class(class).map(of_trial).collect();
        powers.sort_by(f64::total_cmp);
        powers[powers.len() / 2]
    };
    // Each class that responds most at another's frequency, as (responding class, assigned class, frequency).
    let mut strays = Vec::new();
    for &(owner, hz) in flickers.iter().filter(|it| flickers.iter().filter(|other| other.1 == it.1).count() == 1) {
        let (strongest, most) = flickers.iter().map(|it| (it.0, power(it.0, hz))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        strays.extend((most > LEAST_RATIO * power(owner, hz)).then_some((strongest, owner, hz)));
    }
    // Noise can favour one class at one frequency. Only wrong labels make that class lose its own frequency as well.
    let is_displaced = |class: usize| strays.iter().any(|&(_, owner, _)| owner == class);
    let name = |class: usize| &setup.classes[class].name;
    let told = strays.iter().filter(|stray| is_displaced(stray.0));
    let told: Vec<_> =
        told.map(|&(class, owner, hz)| format!("`{}` at the {hz} Hz of `{}`", name(class), name(owner))).collect();
    (told.len() > 1).then(|| {
        format!(
            "these classes respond at each other's frequency: {}. Their marks or their --flicker may be swapped",
            told.join(", ")
        )
    })
}

/// Returns the unscaled power at one frequency, in cycles per sample. A Hann window keeps an offset from leaking in.
fn power_at(signal: ArrayView1<f32>, frequency: f64) -> f64 {
    let (mean, length) = (f64::from(signal.mean().unwrap_or(0.0)), signal.len() as f64);
    let (mut real, mut imaginary) = (0.0, 0.0);
    for (sample, &value) in signal.iter().enumerate() {
        let windowed = (f64::from(value) - mean) * (1.0 - (TAU * sample as f64 / length).cos());
        let (sin, cos) = (TAU * frequency * sample as f64).sin_cos();
        (real, imaginary) = (real + windowed * cos, imaginary + windowed * sin);
    }
    real * real + imaginary * imaginary
}
