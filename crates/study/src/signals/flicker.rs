//! The response to flicker over the visual cortex.

use ndarray::Array1;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::epochs::Epochs;
use super::traces::{Kind, Traces};

/// In order of preference.
const VISUAL_CHANNELS: [&str; 7] = ["Oz", "POz", "O1", "O2", "Pz", "C3", "C4"];
/// The spectrum shown runs this far below the flicker and above its second harmonic.
const MARGIN_HZ: f64 = 9.0;

/// The amplitude spectrum of each flickering class's mean response. Averaging in time first keeps what is locked to the
/// flicker, and the window is not tapered, because the terms lie as close together as its length can resolve.
pub fn trace_spectra(epochs: &Epochs, traces: &mut Traces) {
    let Some(column) = VISUAL_CHANNELS.iter().find_map(|name| epochs.electrode(name)) else { return };
    let length = (epochs.plan.task_span_s().1 * epochs.rate_hz).round() as usize;
    let bin_hz = epochs.rate_hz / length as f64;
    for (class, flicker_hz) in
        epochs.plan.classes.iter().enumerate().filter_map(|(i, class)| Some((i, class.flicker_hz?)))
    {
        let trials = epochs.trials.iter().filter(|epoch| epoch.class == class);
        let responses: Vec<_> = trials.filter_map(|epoch| epochs.segment(epoch, column, 0.0, length)).collect();
        let first = ((flicker_hz - MARGIN_HZ).max(2.0) / bin_hz).round() as usize;
        let last = (((2.0 * flicker_hz + MARGIN_HZ) / bin_hz).round() as usize).min(length / 2);
        if responses.is_empty() || first >= last {
            continue;
        }
        let mean = responses.iter().fold(Array1::zeros(length), |sum, one| sum + ndarray::aview1(one))
            / responses.len() as f64;
        let amplitudes = amplitudes(mean).slice_move(ndarray::s![first..=last]);
        let extent = [first as f64 * bin_hz, last as f64 * bin_hz];
        traces.add_curve(Kind::Flicker { class }, &epochs.channels[column], extent, amplitudes);
    }
}

/// Drift would leak into every bin, so the straight line through the signal is taken out.
fn amplitudes(signal: Array1<f64>) -> Array1<f64> {
    let length = signal.len();
    let ramp = Array1::linspace(-1.0, 1.0, length);
    let level = &signal - &ramp * (signal.dot(&ramp) / ramp.dot(&ramp));
    let mut spectrum: Vec<_> = level.into_iter().map(Complex::from).collect();
    FftPlanner::new().plan_fft_forward(length).process(&mut spectrum);
    spectrum.iter().map(|bin: &Complex<f64>| 2.0 * bin.norm() / length as f64).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_sideband_stands_clear_of_its_flicker_and_of_drift() {
        let wave = |t: f64| 2.0 * (TAU * 30.0 * t).cos() + 0.5 * (TAU * 31.0 * t).cos() + 300.0 * t;
        let spectrum = amplitudes((0..500).map(|i| wave(f64::from(i) / 250.0)).collect());
        let found = [spectrum[60], spectrum[61], spectrum[62]];
        assert!(
            found.iter().zip([2.0, 0.0, 0.5]).all(|(found, expected)| (found - expected).abs() < 0.01),
            "{found:?}"
        );
    }
}
