//! Short-time Fourier transforms.

use std::{cell::RefCell, f64::consts::TAU};

use rustfft::{FftPlanner, num_complex::Complex64};

/// The a of Hamming's periodic window, a − (1 − a) cos.
const HAMMING: f64 = 0.54;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

/// Returns the power spectrum |X|² / Σw², from zero to Nyquist, of each half-overlapping segment. Segments have their
/// mean removed and a Hamming window applied.
pub fn short_time_spectra(samples: &[f64], segment: usize) -> Vec<Vec<f64>> {
    let taper: Vec<f64> =
        (0..segment).map(|i| HAMMING - (1.0 - HAMMING) * (TAU * i as f64 / segment as f64).cos()).collect();
    let energy: f64 = taper.iter().map(|weight| weight * weight).sum();
    let fft = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(segment));
    let spectrum = |samples: &[f64]| {
        let mean = super::mean(samples.iter().copied());
        let mut bins: Vec<Complex64> = samples.iter().zip(&taper).map(|(x, w)| ((x - mean) * w).into()).collect();
        fft.process(&mut bins);
        bins[..=segment / 2].iter().map(|bin| bin.norm_sqr() / energy).collect()
    };
    samples.windows(segment).step_by(segment - segment / 2).map(spectrum).collect()
}
