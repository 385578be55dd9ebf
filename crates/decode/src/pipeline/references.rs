//! The frequencies at which each flickering target shows in the EEG, and the filter bank that looks for them.

use crate::{
    Class, Intermodulation, Setup,
    math::{
        filter::{BandPass, HIGHEST_SHARE},
        lanes::Lanes,
    },
};

const TOP_HZ: f64 = 100.0;
/// A sub-band starts this far up towards its harmonic: 25 and 50 Hz for Chi's flicker of 30 Hz.
const EDGE_SHARE: f64 = 5.0 / 6.0;
/// Closer than this to the mains, a frequency cannot be told from it.
const MAINS_MARGIN_HZ: f64 = 0.25;

#[derive(Clone, Debug)]
pub struct References {
    /// For each class, its frequencies and the harmonic of the flicker that each belongs to.
    pub classes: Vec<Vec<Line>>,
    /// One for each of the first two harmonics, if the rate allows.
    pub bands_hz: Vec<(f64, f64)>,
    mains_hz: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub hz: f64,
    pub harmonic: usize,
}

impl References {
    /// The lowest working rate.
    pub const RATE_HZ: f64 = 250.0;

    /// Targets that move get the terms of `set`; the others get `harmonics` multiples of their flicker.
    pub fn new(setup: &Setup, set: Intermodulation, harmonics: usize) -> Self {
        let top_hz = TOP_HZ.min(HIGHEST_SHARE * setup.rate_hz);
        let mains_hz = setup.mains_hz.map_or(vec![50.0, 60.0], |hz| vec![hz]);
        let usable = |line: &Line| {
            line.hz > 0.0 && line.hz < top_hz && mains_hz.iter().all(|mains| (line.hz - mains).abs() > MAINS_MARGIN_HZ)
        };
        let lines = |class: &Class| {
            let Some(flicker) = class.flicker_hz else { return Vec::new() };
            let line = |harmonic: usize, beside: f64| Line { hz: harmonic as f64 * flicker + beside, harmonic };
            let lines: Vec<Line> = match class.motion_hz {
                Some(motion) => terms(set).map(|(harmonic, times)| line(harmonic, times * motion)).collect(),
                None => (1..=harmonics).map(|harmonic| line(harmonic, 0.0)).collect(),
            };
            lines.into_iter().filter(usable).collect()
        };
        let lowest = setup.classes.iter().filter_map(|class| class.flicker_hz).fold(f64::INFINITY, f64::min);
        let bands = [1.0, 2.0].map(|harmonic| (harmonic * lowest * EDGE_SHARE, top_hz));
        Self {
            classes: setup.classes.iter().map(lines).collect(),
            bands_hz: bands.into_iter().filter(|(low, high)| low + 2.0 < *high).collect(),
            mains_hz: mains_hz.into_iter().filter(|&hz| hz < setup.rate_hz / 2.0).collect(),
        }
    }

    /// The signal in each sub-band. The mains is regressed out, for it would leak into the terms beside it.
    pub fn sub_bands(&self, signal: Lanes) -> Vec<Lanes> {
        let signal = signal.decimated(Self::RATE_HZ);
        let mains = Lanes::sinusoids(&self.mains_hz, 0..signal.len(), signal.rate_hz);
        let signal = if self.mains_hz.is_empty() { signal } else { signal.centred().without(&mains) };
        self.bands_hz
            .iter()
            .map(|&band| BandPass::<4>::chebyshev(band, signal.rate_hz).apply(&signal).centred())
            .collect()
    }

    pub fn frequencies_hz(&self, class: usize) -> Vec<f64> {
        self.classes[class].iter().map(|line| line.hz).collect()
    }

    /// The stretch of the spectrum that holds each class's first harmonic.
    pub fn fundamentals_hz(&self) -> Vec<(f64, f64)> {
        let span = |lines: &Vec<Line>| {
            let first = lines.iter().filter(|line| line.harmonic == lines[0].harmonic);
            first.map(|line| (line.hz - 0.5, line.hz + 0.5)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        };
        self.classes.iter().filter_map(span).collect()
    }

    /// i^-1.25 + 0.25 for sub-band i (Li, equation 8).
    pub fn falling_weights(&self) -> Vec<f64> {
        (1..=self.bands_hz.len()).map(|band| (band as f64).powf(-1.25) + 0.25).collect()
    }
}

/// Each term mF + nf as (m, n) (Li, table I).
fn terms(set: Intermodulation) -> impl Iterator<Item = (usize, f64)> {
    let pairs: &[(usize, f64)] = match set {
        Intermodulation::CB1 | Intermodulation::CB2 => &[(1, 1.0)],
        Intermodulation::CB3 => &[(1, 1.0), (1, 2.0)],
        Intermodulation::CB4 => &[(1, 1.0), (2, 1.0)],
        Intermodulation::CB5 => &[(1, 1.0), (1, 2.0), (2, 1.0)],
        Intermodulation::CB6 => &[(1, 1.0), (1, 2.0), (2, 1.0), (2, 2.0)],
    };
    let sides = if set == Intermodulation::CB1 { 1 } else { 2 };
    pairs.iter().flat_map(move |&(m, n)| [(m, n), (m, -n)].into_iter().take(sides))
}
