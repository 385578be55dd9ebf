//! SSVEP spectra over the visual cortex.

use std::collections::BTreeMap;

use ndarray::{Array1, aview1, s};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

use super::epochs::{Epoch, Epochs};
use super::excerpt::EpochSamples;
use super::traces::{Kind, Traces};

/// The channels for the SSVEP spectrum, in order of preference. The first one available is used.
const VISUAL_CHANNELS: [&str; 7] = ["Oz", "POz", "O1", "O2", "Pz", "C3", "C4"];
/// The spectrum shown runs this far below the flicker and above its second harmonic.
const MARGIN_HZ: f64 = 9.0;

/// The mean SSVEP of each flickering class. Averaging in the time domain keeps what is phase-locked to the flicker.
pub struct SsvepAverages<'a> {
    epochs: &'a Epochs<'a>,
    column: Option<usize>,
    length: usize,
    /// The sum of the trials and their number, by class.
    sums: BTreeMap<usize, (Array1<f64>, f64)>,
}

impl<'a> SsvepAverages<'a> {
    pub fn new(epochs: &'a Epochs) -> Self {
        let column = VISUAL_CHANNELS.iter().find_map(|name| epochs.electrode(name)).filter(|_| epochs.plan.flickers());
        let length = (epochs.plan.task_span_s().1 * epochs.rate_hz).round() as usize;
        Self { epochs, column, length, sums: BTreeMap::new() }
    }

    pub fn add(&mut self, epoch: &Epoch, excerpt: &EpochSamples) {
        if let Some(response) = self.column.and_then(|column| excerpt.segment(column, 0.0, self.length)) {
            let (sum, trials) = self.sums.entry(epoch.class).or_insert_with(|| (Array1::zeros(self.length), 0.0));
            *sum += &aview1(&response);
            *trials += 1.0;
        }
    }

    /// Adds each class's amplitude spectrum to `traces`. The window is not tapered, because the intermodulation terms
    /// lie as close together as its length can resolve.
    pub fn trace(&self, traces: &mut Traces) {
        let bin_hz = self.epochs.rate_hz / self.length as f64;
        for (&class, (sum, trials)) in &self.sums {
            let Some((column, flicker_hz)) = self.column.zip(self.epochs.plan.classes[class].flicker_hz) else {
                continue;
            };
            let first = ((flicker_hz - MARGIN_HZ).max(2.0) / bin_hz).round() as usize;
            let last = (((2.0 * flicker_hz + MARGIN_HZ) / bin_hz).round() as usize).min(self.length / 2);
            if first < last {
                let amplitudes = amplitudes(sum / *trials).slice_move(s![first..=last]);
                let extent = [first as f64 * bin_hz, last as f64 * bin_hz];
                traces.add_curve(Kind::Flicker { class }, &self.epochs.channels[column], extent, amplitudes);
            }
        }
    }
}

/// Returns the amplitude spectrum after linear detrending, since drift would leak into every bin.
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
