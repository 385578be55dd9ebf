//! The power of the motor rhythms, and how imagery changes it.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, Axis, s};

use super::epochs::{Epoch, Epochs};
use super::periodogram::Periodogram;
use super::traces::{Kind, Traces};

/// Over the right hand's, the legs' and the left hand's motor cortex.
pub const MOTOR_CHANNELS: [&str; 3] = ["C3", "Cz", "C4"];
/// Below this a one-second window cannot tell a rhythm from drift.
pub const LOWEST_HZ: usize = 2;
pub const HIGHEST_HZ: usize = Periodogram::BINS - 1;
const ERSP_STEP_S: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band {
    pub key: &'static str,
    pub symbol: &'static str,
    pub hz: (usize, usize),
}

pub const BANDS: [Band; 3] = [Band::ALPHA, Band::BETA, Band::ALPHA_BETA];

/// Ren's bands.
impl Band {
    pub const ALPHA: Self = Self { key: "alpha", symbol: "α", hz: (8, 13) };
    pub const BETA: Self = Self { key: "beta", symbol: "β", hz: (14, 30) };
    pub const ALPHA_BETA: Self = Self { key: "alpha_beta", symbol: "α+β", hz: (8, 30) };
}

/// Welch spectra of every trial, by electrode.
pub struct Rhythms {
    classes: usize,
    electrodes: BTreeMap<String, Vec<TrialSpectra>>,
}

struct TrialSpectra {
    class: usize,
    task: Array1<f64>,
    baseline: Option<Array1<f64>>,
}

impl Rhythms {
    pub fn of(epochs: &Epochs, electrodes: impl IntoIterator<Item = usize>) -> Self {
        let mut periodogram = Periodogram::new(epochs.rate_hz);
        let mut spectra = |column: usize, epoch: &Epoch| {
            let task = welch(&mut periodogram, epochs, epoch, column, epochs.plan.window_s)?;
            let span_s = Some(epochs.baseline_s(epoch)).filter(|&span_s| epoch.is_unstimulated(span_s));
            let baseline = span_s.and_then(|span_s| welch(&mut periodogram, epochs, epoch, column, span_s));
            Some(TrialSpectra { class: epoch.class, task, baseline })
        };
        let electrode = |column: usize| {
            (epochs.channels[column].clone(), epochs.trials.iter().filter_map(|epoch| spectra(column, epoch)).collect())
        };
        Self { classes: epochs.plan.classes.len(), electrodes: electrodes.into_iter().map(electrode).collect() }
    }

    /// Mean power in the tasks of these classes, in dB re 1 µV²/Hz.
    pub fn power_db(&self, classes: &[usize], channel: &str, band: Band) -> Option<f64> {
        band_db(self.trials(classes, channel).map(|trial| &trial.task), band)
    }

    /// The change from baseline to task in dB, negative for desynchronisation.
    pub fn erd_db(&self, classes: &[usize], channel: &str, band: Band) -> Option<f64> {
        let pairs = self.trials(classes, channel).filter_map(|trial| Some((&trial.task, trial.baseline.as_ref()?)));
        Some(band_db(pairs.clone().map(|pair| pair.0), band)? - band_db(pairs.map(|pair| pair.1), band)?)
    }

    pub(super) fn trace(&self, traces: &mut Traces) {
        for (channel, trials) in &self.electrodes {
            for class in 0..self.classes {
                let power = self.power_db(&[class], channel, Band::ALPHA_BETA);
                traces.add_value(Kind::Power { class }, channel, power.unwrap_or(f64::NAN));
                for band in [Band::ALPHA, Band::BETA] {
                    let erd = self.erd_db(&[class], channel, band);
                    traces.add_value(Kind::Erd { class, band }, channel, erd.unwrap_or(f64::NAN));
                }
            }
            if MOTOR_CHANNELS.contains(&channel.as_str()) && trials.len() > self.classes {
                let r_squared = (LOWEST_HZ..=HIGHEST_HZ).map(|bin| r_squared(trials, self.classes, bin)).collect();
                traces.add_curve(Kind::RSquared, channel, [LOWEST_HZ as f64, HIGHEST_HZ as f64], r_squared);
            }
        }
    }

    fn trials(&self, classes: &[usize], channel: &str) -> impl Iterator<Item = &TrialSpectra> + Clone {
        self.electrodes
            .get(channel)
            .map_or(&[][..], Vec::as_slice)
            .iter()
            .filter(|trial| classes.contains(&trial.class))
    }
}

/// The mean periodogram of half-overlapping seconds within a span; of one second if the span is shorter.
fn welch(
    periodogram: &mut Periodogram,
    epochs: &Epochs,
    epoch: &Epoch,
    column: usize,
    span_s: (f64, f64),
) -> Option<Array1<f64>> {
    let length = periodogram.length();
    // A span is timed by frames, so one of two seconds may be a little short of its third window.
    let windows = 1 + (2.0 * (span_s.1 - span_s.0 - 1.0) + 0.1) as usize;
    let samples = epochs.segment(epoch, column, span_s.0, length + (windows - 1) * (length / 2))?;
    let spectra = samples.windows(length).step_by(length / 2).map(|second| periodogram.power(second));
    Some(spectra.reduce(|sum, power| sum + power)? / windows as f64)
}

fn band_db<'a>(spectra: impl Iterator<Item = &'a Array1<f64>>, band: Band) -> Option<f64> {
    let powers: Vec<f64> = spectra.filter_map(|power| power.slice(s![band.hz.0..=band.hz.1]).mean()).collect();
    crate::stats::mean(&powers).map(decibels).filter(|db| db.is_finite())
}

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

/// The share of the variance of log power, from trial to trial, that the class explains.
fn r_squared(trials: &[TrialSpectra], classes: usize, bin: usize) -> f64 {
    let of_class =
        |class| trials.iter().filter(|trial| trial.class == class).map(|trial| trial.task[bin].ln()).collect();
    crate::stats::one_way(&(0..classes).map(of_class).collect::<Vec<_>>())
        .map_or(f64::NAN, |test| test.partial_eta_squared)
}

/// Event-related spectral perturbation at the motor channels: mean power over trials, in dB from its baseline.
pub(super) fn trace_ersp(epochs: &Epochs, traces: &mut Traces) {
    let Some(typical) = epochs.trials.get(epochs.trials.len() / 2) else { return };
    let (from_s, to_s) = epochs.baseline_s(typical);
    // Each time is the centre of its window.
    let steps = ((from_s + 0.5) / ERSP_STEP_S).round() as i32
        ..=((epochs.plan.task_span_s().1 + 0.5) / ERSP_STEP_S).round() as i32;
    let times_s: Vec<f64> = steps.map(|step| f64::from(step) * ERSP_STEP_S).collect();
    let baseline_steps = times_s.partition_point(|time_s| time_s + 0.5 <= to_s + ERSP_STEP_S / 2.0).max(1);
    let (Some(&first_s), Some(&last_s)) = (times_s.first(), times_s.last()) else { return };

    let mut periodogram = Periodogram::new(epochs.rate_hz);
    let mut spectrogram = |epoch: &Epoch, column: usize| {
        let mut power = Array2::zeros((Periodogram::BINS, times_s.len()));
        for (mut at_time, time_s) in power.columns_mut().into_iter().zip(&times_s) {
            let second = epochs.segment(epoch, column, time_s - 0.5, periodogram.length())?;
            at_time.assign(&periodogram.power(&second));
        }
        Some(power)
    };
    for (class, _) in epochs.plan.classes.iter().enumerate().filter(|(_, class)| class.movement.is_some()) {
        for column in MOTOR_CHANNELS.iter().filter_map(|name| epochs.electrode(name)) {
            let trials = epochs.trials.iter().filter(|epoch| epoch.class == class);
            let Some(sum) = trials.filter_map(|epoch| spectrogram(epoch, column)).reduce(|sum, one| sum + one) else {
                continue;
            };
            let sum = sum.slice(s![LOWEST_HZ.., ..]);
            let baseline = sum.slice(s![.., ..baseline_steps]).sum_axis(Axis(1)) / baseline_steps as f64;
            let ersp = (&sum / &baseline.insert_axis(Axis(1))).mapv(decibels);
            traces.add(Kind::Ersp { class }, &epochs.channels[column], [first_s, last_s], ersp);
        }
    }
}
