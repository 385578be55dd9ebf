//! Band power of the sensorimotor rhythms, and their ERD in motor imagery.

use afferent_session::{Side, UncheckedPlan};
use ndarray::{Array1, s};

use super::Band;
use super::epochs::{Epoch, Epochs};
use super::excerpt::EpochSamples;
use super::periodogram::{HIGHEST_HZ, LOWEST_HZ, Periodogram, decibels};
use super::traces::{Kind, Traces};
use crate::stats;

/// The electrodes over the motor cortex of the right hand, the legs and the left hand.
pub const MOTOR_CHANNELS: [&str; 3] = ["C3", "Cz", "C4"];
/// A one-second window with over this many times its channel's median power is rejected as a blink or a movement. One
/// such artefact would outweigh many trials.
const ARTEFACT_RATIO: f64 = 4.0;

/// The periodograms of half-overlapping one-second windows in every trial, by electrode. Their mean is Welch's
/// estimate.
pub struct BandPower {
    classes: usize,
    window_s: (f64, f64),
    periodogram: Periodogram,
    electrodes: Vec<Electrode>,
}

struct Electrode {
    name: String,
    column: usize,
    trials: Vec<TrialSpectra>,
}

struct TrialSpectra {
    class: usize,
    task: Vec<Array1<f64>>,
    baseline: Vec<Array1<f64>>,
}

impl BandPower {
    /// Computes the spectra at C3, Cz and C4 only, and rejects artefacts.
    pub fn over_motor_cortex(epochs: &Epochs) -> Result<Self, crate::Error> {
        let mut rhythms =
            Self::new(epochs, &Vec::from_iter(MOTOR_CHANNELS.iter().filter_map(|name| epochs.electrode(name))));
        for epoch in epochs.for_spectra() {
            rhythms.add(epoch, &epochs.excerpt(epoch)?);
        }
        rhythms.reject_artefacts();
        Ok(rhythms)
    }

    /// Mean power in the tasks of these classes, in dB re 1 µV²/Hz.
    pub fn power_db(&self, classes: &[usize], channel: &str, band: Band) -> Option<f64> {
        band_db(self.trials(classes, channel).flat_map(|trial| &trial.task), band)
    }

    /// The change from baseline to task in dB, negative for desynchronisation.
    pub fn erd_db(&self, classes: &[usize], channel: &str, band: Band) -> Option<f64> {
        let baseline = band_db(self.trials(classes, channel).flat_map(|trial| &trial.baseline), band)?;
        Some(self.power_db(classes, channel, band)? - baseline)
    }

    pub(super) fn new(epochs: &Epochs, columns: &[usize]) -> Self {
        let electrode =
            |&column: &usize| Electrode { name: epochs.channels[column].clone(), column, trials: Vec::new() };
        Self {
            classes: epochs.plan.classes.len(),
            window_s: epochs.plan.window_s,
            periodogram: Periodogram::new(epochs.rate_hz),
            electrodes: columns.iter().map(electrode).collect(),
        }
    }

    pub(super) fn add(&mut self, epoch: &Epoch, excerpt: &EpochSamples) {
        let length = self.periodogram.length();
        for Electrode { column, trials, .. } in &mut self.electrodes {
            let mut seconds = |(from_s, to_s): (f64, f64)| {
                // Spans are timed by display frames, so a 2 s span may be slightly short. The 0.1 keeps its third
                // window.
                let steps = (2.0 * (to_s - from_s - 1.0) + 0.1) as usize;
                let samples = excerpt.segment(*column, from_s, length + steps * (length / 2)).unwrap_or_default();
                samples.windows(length).step_by(length / 2).map(|second| self.periodogram.power(second)).collect()
            };
            let baseline = if epoch.has_baseline { seconds(epoch.baseline_s) } else { Vec::new() };
            trials.push(TrialSpectra { class: epoch.class, task: seconds(self.window_s), baseline });
        }
    }

    pub(super) fn reject_artefacts(&mut self) {
        let total = |power: &Array1<f64>| power.iter().skip(1).filter(|bin| bin.is_finite()).sum::<f64>();
        for Electrode { trials, .. } in &mut self.electrodes {
            let median = |part: fn(&TrialSpectra) -> &Vec<Array1<f64>>| {
                stats::median(&Vec::from_iter(trials.iter().flat_map(part).map(total))).unwrap_or(0.0)
            };
            // Task and baseline share one threshold, from the larger median, so that a deep ERD cannot cause its
            // baseline to be rejected.
            let limit = ARTEFACT_RATIO * median(|trial| &trial.task).max(median(|trial| &trial.baseline));
            for seconds in trials.iter_mut().flat_map(|trial| [&mut trial.task, &mut trial.baseline]) {
                seconds.retain(|power| total(power) <= limit);
            }
        }
    }

    pub(super) fn trace(&self, traces: &mut Traces) {
        for Electrode { name, trials, .. } in &self.electrodes {
            for class in 0..self.classes {
                let power = self.power_db(&[class], name, Band::ALPHA_BETA);
                traces.add_value(Kind::Power { class }, name, power.unwrap_or(f64::NAN));
                for band in [Band::ALPHA, Band::BETA] {
                    traces.add_value(
                        Kind::Erd { class, band },
                        name,
                        self.erd_db(&[class], name, band).unwrap_or(f64::NAN),
                    );
                }
            }
            if MOTOR_CHANNELS.contains(&name.as_str())
                && trials.iter().filter(|t| !t.task.is_empty()).count() > self.classes
            {
                let r_squared = (LOWEST_HZ..=HIGHEST_HZ).map(|bin| r_squared(trials, self.classes, bin)).collect();
                traces.add_curve(Kind::RSquared, name, [LOWEST_HZ as f64, HIGHEST_HZ as f64], r_squared);
            }
        }
    }

    /// Adds the maps of the affected limb's trials, mirrored where need be so that the lesion lies on the left.
    pub fn trace_by_lesion(&self, plan: &UncheckedPlan, affected: Side, traces: &mut Traces) {
        let classes = affected_classes(plan, affected);
        for Electrode { name, .. } in &self.electrodes {
            let place = if affected == Side::Right { name.clone() } else { mirrored(name) };
            let mut add = |kind, value: Option<f64>| traces.add_value(kind, &place, value.unwrap_or(f64::NAN));
            add(Kind::PowerByLesion, self.power_db(&classes, name, Band::ALPHA_BETA));
            for band in [Band::ALPHA, Band::BETA] {
                add(Kind::ErdByLesion { band }, self.erd_db(&classes, name, band));
            }
        }
    }

    fn trials(&self, classes: &[usize], channel: &str) -> impl Iterator<Item = &TrialSpectra> {
        let electrode = self.electrodes.iter().find(|electrode| electrode.name == channel);
        electrode.into_iter().flat_map(|electrode| &electrode.trials).filter(|trial| classes.contains(&trial.class))
    }
}

/// The classes in which the affected limb moves.
pub fn affected_classes(plan: &UncheckedPlan, affected: Side) -> Vec<usize> {
    let classes = plan.classes.iter().enumerate();
    classes
        .filter(|(_, it)| it.movement.is_some() && it.side.side(affected) == affected)
        .map(|(index, _)| index)
        .collect()
}

/// Returns the homologous electrode of the other hemisphere, such as C4 for C3. A midline electrode is unchanged.
fn mirrored(electrode: &str) -> String {
    let row = electrode.trim_end_matches(|letter: char| letter.is_ascii_digit());
    match electrode[row.len()..].parse::<u8>() {
        Ok(number @ 1..=10) => format!("{row}{}", if number % 2 == 1 { number + 1 } else { number - 1 }),
        _ => electrode.into(),
    }
}

fn band_db<'a>(spectra: impl Iterator<Item = &'a Array1<f64>>, band: Band) -> Option<f64> {
    let powers: Vec<f64> = spectra.filter_map(|power| power.slice(s![band.hz.0..=band.hz.1]).mean()).collect();
    stats::mean(&powers).map(decibels).filter(|db| db.is_finite())
}

/// The share of the variance of log power, from trial to trial, that the class explains.
fn r_squared(trials: &[TrialSpectra], classes: usize, bin: usize) -> f64 {
    let power = |trial: &TrialSpectra| stats::mean(&Vec::from_iter(trial.task.iter().map(|second| second[bin])));
    let of_class = |class| trials.iter().filter(|trial| trial.class == class).filter_map(power).map(decibels).collect();
    stats::one_way(&Vec::from_iter((0..classes).map(of_class))).map_or(f64::NAN, |test| test.partial_eta_squared)
}
