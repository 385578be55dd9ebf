//! Zero-phase band-pass filters, equal to SciPy's `sosfiltfilt` of `butter` and `cheby1`.

use std::{array, f64::consts::PI};

use multiversion::multiversion;
use rustfft::num_complex::Complex64;

use super::{
    kernels::{Lane, WIDTH},
    lanes::{Lanes, mirrored},
};

/// A band's upper edge is capped at this share of the sampling rate, so that a band up to 100 Hz still works on a
/// 160 Hz recording.
pub const HIGHEST_SHARE: f64 = 0.45;

const CHEBYSHEV_RIPPLE_DB: f64 = 0.5;

/// A band-pass of `ORDER` sections, each g (1 − z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²).
pub struct BandPass<const ORDER: usize> {
    feedback: [[f32; 2]; ORDER],
    gain: f32,
}

/// Applies the zero-phase, fourth-order Butterworth band-pass that most pipelines use.
pub fn band_pass(signal: &Lanes, band_hz: (f64, f64)) -> Lanes {
    BandPass::<4>::butterworth(band_hz, signal.rate_hz).apply(signal)
}

impl<const ORDER: usize> BandPass<ORDER> {
    pub fn butterworth(band_hz: (f64, f64), rate_hz: f64) -> Self {
        Self::from_ellipse((1.0, 1.0), 1.0, band_hz, rate_hz)
    }

    /// Designs a Chebyshev type I band-pass with 0.5 dB of ripple.
    pub fn chebyshev(band_hz: (f64, f64), rate_hz: f64) -> Self {
        let ripple = (10f64.powf(CHEBYSHEV_RIPPLE_DB / 10.0) - 1.0).sqrt();
        let mu = ripple.recip().asinh() / ORDER as f64;
        let gain = 1.0 / (ripple * 2f64.powi(ORDER as i32 - 1));
        Self::from_ellipse((mu.sinh(), mu.cosh()), gain, band_hz, rate_hz)
    }

    /// Designs the band-pass from a low-pass prototype whose poles lie on an ellipse, as Butterworth's and Chebyshev's
    /// do. Each pole becomes two of the band-pass, and the bilinear transform z = (1 + s) / (1 − s) makes them digital.
    fn from_ellipse(axes: (f64, f64), prototype_gain: f64, band_hz: (f64, f64), rate_hz: f64) -> Self {
        let warp = |hz: f64| (PI * hz.min(HIGHEST_SHARE * rate_hz) / rate_hz).tan();
        let (low, high) = (warp(band_hz.0), warp(band_hz.1));
        let mut gain = prototype_gain;
        let feedback = array::from_fn(|section| {
            let number = section / 2;
            let angle = PI * (2 * number + 1) as f64 / (2 * ORDER) as f64;
            let pole = Complex64::new(-axes.0 * angle.sin(), axes.1 * angle.cos()) * (high - low) / 2.0;
            let root = (pole * pole - low * high).sqrt();
            let pair = if 2 * number + 1 == ORDER {
                [pole + root, pole - root]
            } else {
                let one = if section % 2 == 0 { pole + root } else { pole - root };
                [one, one.conj()]
            };
            gain *= (high - low) / ((1.0 - pair[0]) * (1.0 - pair[1])).re;
            let [a, b] = pair.map(|s| (1.0 + s) / (1.0 - s));
            [-(a + b).re as f32, (a * b).re as f32]
        });
        Self { feedback, gain: gain as f32 }
    }

    /// Filters forwards and then backwards, for zero phase.
    pub fn apply(&self, signal: &Lanes) -> Lanes {
        let pad = 3 * (2 * ORDER + 1);
        signal.map(|group| {
            let mut padded = mirrored(group, pad);
            for _ in 0..2 {
                run(&mut padded, &self.feedback, self.gain);
                padded.reverse();
            }
            padded.truncate(pad + group.len());
            padded.drain(..pad.min(padded.len()));
            padded
        })
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn run<const ORDER: usize>(signal: &mut [Lane], feedback: &[[f32; 2]; ORDER], gain: f32) {
    // A band-pass ignores a constant, so taking away the first sample starts it in its steady state.
    let Some(&first) = signal.first() else { return };
    let [mut last, mut before] = [[[0.0; WIDTH]; ORDER]; 2];
    for lane in signal {
        // With the sections outside this loop the compiler shuffles lanes about, and it takes 2.5 times as long.
        for i in 0..WIDTH {
            let mut value = (lane[i] - first[i]) * gain;
            for (section, &[a1, a2]) in feedback.iter().enumerate() {
                let now = value - a2 * before[section][i] - a1 * last[section][i];
                value = now - before[section][i];
                (before[section][i], last[section][i]) = (last[section][i], now);
            }
            lane[i] = value;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use ndarray::Array2;
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn both_filters_give_scipys_values_up_to_the_ends() {
        let squares = Array2::from_shape_fn((200, 1), |(time, _)| (time * time % 17) as f32);
        let signal = Lanes::gather(squares.view(), &[0], 250.0);
        let cases = [
            (BandPass::<4>::butterworth((8.0, 30.0), 250.0), [0.13134, 2.29479, 3.18775, -3.47121, -0.96445, 0.03305]),
            (
                BandPass::<4>::chebyshev((25.0, 100.0), 250.0),
                [-0.01905, -1.19186, 3.07374, -0.72100, 2.80437, -0.39912],
            ),
        ];
        for (filter, scipy) in cases {
            let filtered = filter.apply(&signal);
            let ours = [0, 1, 10, 100, 190, 199].map(|time| filtered.at(time, 0));
            assert!(ours.iter().zip(scipy).all(|(ours, scipy)| (ours - scipy).abs() < 1e-4), "{ours:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::with_cases(32)
        })]

        #[test]
        fn the_band_pass_halves_its_edges_and_shifts_no_phase(
            rate in 128f64..2000.0,
            low in 4f64..20.0,
            width in 4f64..25.0,
        ) {
            let tones = [low, (low * (low + width)).sqrt(), low + width, low / 3.0];
            let len = (8.0 * rate) as usize;
            let waves = Array2::from_shape_fn((len, 4), |(t, i)| (TAU * tones[i] * t as f64 / rate).sin() as f32);
            let filtered = band_pass(&Lanes::gather(waves.view(), &[0, 1, 2, 3], rate), (low, low + width));
            for (i, gain) in [0.5, 1.0, 0.5, 0.0].into_iter().enumerate() {
                prop_assert!((len / 3..2 * len / 3).all(|t| (filtered.at(t, i) - gain * waves[(t, i)]).abs() < 0.01));
            }
        }
    }
}
