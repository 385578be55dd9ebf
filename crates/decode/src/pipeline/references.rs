//! The SSVEP reference frequencies of each flickering target, and the filter bank in which they are sought.

use crate::{
    Class, Intermodulation, Setup,
    math::{
        filter::{BandPass, HIGHEST_SHARE},
        lanes::Lanes,
    },
};

const TOP_HZ: f64 = 100.0;
/// A sub-band's lower edge, as a share of its harmonic of the lowest flicker. `MOVING_EDGE`, for targets that move,
/// gives Chi's 25 and 50 Hz.
const STILL_EDGE: f64 = 0.8;
const MOVING_EDGE: f64 = 5.0 / 6.0;
/// Closer than this to the mains, a frequency cannot be told from it.
const MARGIN_HZ: f64 = 0.25;

#[derive(Clone, Debug)]
pub struct References {
    /// For each class, its frequencies and the harmonic of the flicker that each belongs to.
    pub classes: Vec<Vec<Line>>,
    /// The sub-bands: one for each of the first two harmonics, if the sampling rate allows.
    pub bands_hz: Vec<(f64, f64)>,
    /// Frequencies that are regressed out, since they say nothing of the class and would leak into neighbouring terms.
    nuisance_hz: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub hz: f64,
    pub harmonic: usize,
}

impl References {
    /// The lowest sampling rate to which the signal is decimated.
    pub const RATE_HZ: f64 = 250.0;

    /// Builds the references. Targets that move get the intermodulation terms of `set`; the others get `harmonics`
    /// multiples of their flicker.
    pub fn new(setup: &Setup, set: Intermodulation, harmonics: usize) -> Self {
        let top_hz = TOP_HZ.min(HIGHEST_SHARE * setup.rate_hz);
        let mains_hz = setup.mains_hz.map_or(vec![50.0, 60.0], |hz| vec![hz]);
        let usable = |line: &Line| line.hz > 0.0 && line.hz < top_hz && !is_near(line.hz, &mains_hz);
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
        let edge = if setup.classes.iter().any(|class| class.motion_hz.is_some()) { MOVING_EDGE } else { STILL_EDGE };
        let bands = [1.0, 2.0].map(|harmonic| (harmonic * lowest * edge, top_hz));
        Self {
            classes: setup.classes.iter().map(lines).collect(),
            bands_hz: bands.into_iter().filter(|(low, high)| low + 2.0 < *high).collect(),
            nuisance_hz: mains_hz.into_iter().filter(|&hz| hz < setup.rate_hz / 2.0).collect(),
        }
    }

    /// Adds the carriers (the flicker's own harmonics) of targets that move: as nuisance frequencies if every class has
    /// the same flicker, and otherwise as extra lines.
    pub fn with_carriers(mut self, setup: &Setup) -> Self {
        let moving = setup.classes.iter().zip(&mut self.classes).filter(|(class, _)| class.motion_hz.is_some());
        let shared = setup.classes.iter().all(|class| class.flicker_hz == setup.classes[0].flicker_hz);
        for (class, lines) in moving {
            for harmonic in 1..=self.bands_hz.len() {
                let Some(hz) = class.flicker_hz.map(|hz| hz * harmonic as f64) else { continue };
                if hz >= self.bands_hz[0].1 || is_near(hz, &self.nuisance_hz) {
                    continue;
                }
                if shared { self.nuisance_hz.push(hz) } else { lines.push(Line { hz, harmonic }) }
            }
        }
        self
    }

    /// The signal in each sub-band, with the mains and any other nuisance regressed out.
    pub fn sub_bands(&self, signal: Lanes) -> Vec<Lanes> {
        let signal = signal.decimated(Self::RATE_HZ);
        let nuisance = Lanes::sinusoids(&self.nuisance_hz, 0..signal.len(), signal.rate_hz);
        let signal = if self.nuisance_hz.is_empty() { signal } else { signal.centred().without(&nuisance) };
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

    /// The filter-bank weights: i^-1.25 + 0.25 for sub-band i (Li, equation 8).
    pub fn falling_weights(&self) -> Vec<f64> {
        (1..=self.bands_hz.len()).map(|band| (band as f64).powf(-1.25) + 0.25).collect()
    }
}

fn is_near(hz: f64, others_hz: &[f64]) -> bool {
    others_hz.iter().any(|other| (hz - other).abs() <= MARGIN_HZ)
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
