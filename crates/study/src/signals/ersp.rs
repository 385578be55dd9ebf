//! Event-related spectral perturbation at the motor channels: mean power over trials, in dB from its baseline.

use std::collections::BTreeMap;

use ndarray::{Array2, Axis, s};

use super::epochs::{AFTER_TASK_S, Epoch, Epochs};
use super::excerpt::EpochSamples;
use super::periodogram::{LOWEST_HZ, Periodogram, decibels};
use super::rhythms::MOTOR_CHANNELS;
use super::traces::{Kind, Traces};

const STEP_S: f64 = 0.1;

pub struct Ersp<'a> {
    epochs: &'a Epochs<'a>,
    periodogram: Periodogram,
    /// The centre of each one-second window, in seconds from the task's onset.
    times_s: Vec<f64>,
    /// How many of the first windows are the baseline.
    baseline: usize,
    /// The power summed over trials, as frequency × time, by (class, channel column).
    sums: BTreeMap<(usize, usize), Array2<f64>>,
}

impl<'a> Ersp<'a> {
    pub fn new(epochs: &'a Epochs) -> Self {
        let typical = epochs.trials.get(epochs.trials.len() / 2);
        let (from_s, to_s) = typical.map_or((-1.0, 0.0), |epoch| epoch.baseline_s);
        let step = |time_s: f64| (time_s / STEP_S).round() as i32;
        let steps = step(from_s + 0.5)..=step(epochs.plan.task_span_s().1 + AFTER_TASK_S - 0.5);
        let baseline = steps.clone().filter(|&centre| centre <= step(to_s - 0.5)).count().max(1);
        let times_s = steps.map(|step| f64::from(step) * STEP_S).collect();
        Self { epochs, periodogram: Periodogram::new(epochs.rate_hz), times_s, baseline, sums: BTreeMap::new() }
    }

    pub fn add(&mut self, epoch: &Epoch, excerpt: &EpochSamples) {
        if self.epochs.plan.classes[epoch.class].movement.is_none() || !epoch.has_baseline {
            return;
        }
        for column in MOTOR_CHANNELS.iter().filter_map(|name| self.epochs.electrode(name)) {
            if let Some(power) = self.spectrogram(excerpt, column) {
                *self.sums.entry((epoch.class, column)).or_insert_with(|| Array2::zeros(power.dim())) += &power;
            }
        }
    }

    pub fn trace(&self, traces: &mut Traces) {
        let (Some(&first_s), Some(&last_s)) = (self.times_s.first(), self.times_s.last()) else { return };
        for (&(class, column), sum) in &self.sums {
            let sum = sum.slice(s![LOWEST_HZ.., ..]);
            let baseline = sum.slice(s![.., ..self.baseline]).sum_axis(Axis(1)) / self.baseline as f64;
            let ersp = (&sum / &baseline.insert_axis(Axis(1))).mapv(decibels);
            traces.add(Kind::Ersp { class }, &self.epochs.channels[column], [first_s, last_s], ersp);
        }
    }

    fn spectrogram(&mut self, excerpt: &EpochSamples, column: usize) -> Option<Array2<f64>> {
        let mut power = Array2::zeros((Periodogram::BINS, self.times_s.len()));
        for (mut at_time, time_s) in power.columns_mut().into_iter().zip(&self.times_s) {
            let second = excerpt.segment(column, time_s - 0.5, self.periodogram.length())?;
            at_time.assign(&self.periodogram.power(&second));
        }
        Some(power)
    }
}
