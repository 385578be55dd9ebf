//! The one spectral estimate behind band power, scalp maps and ERSP: a second of signal under a Hann window.

use std::f64::consts::TAU;
use std::sync::Arc;

use ndarray::{Array1, ArrayView1};
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};

/// The lowest frequency analysed. Below it, a one-second window cannot tell a rhythm from drift.
pub const LOWEST_HZ: usize = 2;
pub const HIGHEST_HZ: usize = 40;

pub struct Periodogram {
    fft: Arc<dyn Fft<f64>>,
    /// The Hann window, scaled so that the squared transform is one-sided power in µV²/Hz.
    window: Vec<f64>,
    buffer: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Periodogram {
    /// The number of bins in a spectrum. Bin k is the power at k Hz.
    pub const BINS: usize = HIGHEST_HZ + 1;

    pub fn new(rate_hz: f64) -> Self {
        let length = (rate_hz.round() as usize).max(2);
        let hann = (0..length).map(|i| 0.5 - 0.5 * (TAU * i as f64 / length as f64).cos());
        let scale = (2.0 / (rate_hz * hann.clone().map(|w| w * w).sum::<f64>())).sqrt();
        let fft = FftPlanner::new().plan_fft_forward(length);
        let scratch = vec![Complex::ZERO; fft.get_inplace_scratch_len()];
        Self { fft, window: hann.map(|w| w * scale).collect(), buffer: vec![Complex::ZERO; length], scratch }
    }

    /// The number of samples that `power` takes.
    pub fn length(&self) -> usize {
        self.window.len()
    }

    /// Returns the power spectral density in µV²/Hz. Bins at or above half the sampling rate are NaN.
    pub fn power(&mut self, microvolts: &[f64]) -> Array1<f64> {
        let mean = ArrayView1::from(microvolts).sum() / microvolts.len() as f64;
        for ((slot, sample), weight) in self.buffer.iter_mut().zip(microvolts).zip(&self.window) {
            *slot = Complex::from((sample - mean) * weight);
        }
        self.fft.process_with_scratch(&mut self.buffer, &mut self.scratch);
        (0..Self::BINS)
            .map(|bin| if 2 * bin < self.length() { self.buffer[bin].norm_sqr() } else { f64::NAN })
            .collect()
    }
}

pub fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sinusoid_keeps_its_power_and_frequency_at_any_rate_and_offset() {
        for rate_hz in [160.0, 250.0, 500.6] {
            let mut periodogram = Periodogram::new(rate_hz);
            let wave = |i: usize| 50_000.0 + 4.0 * (TAU * 11.0 * i as f64 / rate_hz).sin();
            let power = periodogram.power(&(0..periodogram.length()).map(wave).collect::<Vec<_>>());
            assert!((power.sum() - 8.0).abs() < 0.02 && power[11] > 5.0, "{power}");
        }
    }
}
