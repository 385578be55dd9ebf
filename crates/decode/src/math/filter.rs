//! Zero-phase band-pass filters, equal to SciPy's `sosfiltfilt` of `butter` and `cheby1`.

use std::{array, f64::consts::PI};

use multiversion::multiversion;
use rustfft::num_complex::Complex64;

use super::{
    kernels::{Lane, WIDTH},
    lanes::{Lanes, mirrored},
};

/// A band's upper edge is held to this share of the rate, so that 100 Hz can be asked of a 160 Hz recording.
pub const HIGHEST_SHARE: f64 = 0.45;

const CHEBYSHEV_RIPPLE_DB: f64 = 0.5;

/// A band-pass of `ORDER` sections, each g (1 − z⁻²) / (1 + a₁z⁻¹ + a₂z⁻²).
pub struct BandPass<const ORDER: usize> {
    feedback: [[f32; 2]; ORDER],
    gain: f32,
}

/// The fourth-order Butterworth filter that most pipelines use.
pub fn band_pass(signal: &Lanes, band_hz: (f64, f64)) -> Lanes {
    BandPass::<4>::butterworth(band_hz, signal.rate_hz).apply(signal)
}

impl<const ORDER: usize> BandPass<ORDER> {
    pub fn butterworth(band_hz: (f64, f64), rate_hz: f64) -> Self {
        Self::from_ellipse((1.0, 1.0), 1.0, band_hz, rate_hz)
    }

    /// Type I, with 0.5 dB of ripple.
    pub fn chebyshev(band_hz: (f64, f64), rate_hz: f64) -> Self {
        let ripple = (10f64.powf(CHEBYSHEV_RIPPLE_DB / 10.0) - 1.0).sqrt();
        let mu = ripple.recip().asinh() / ORDER as f64;
        let gain = 1.0 / (ripple * 2f64.powi(ORDER as i32 - 1));
        Self::from_ellipse((mu.sinh(), mu.cosh()), gain, band_hz, rate_hz)
    }

    /// Both low-pass prototypes have their poles on an ellipse. Each pole becomes two of the band-pass, and the
    /// bilinear transform z = (1 + s) / (1 − s) makes them digital.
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

    /// Forwards, then backwards.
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
