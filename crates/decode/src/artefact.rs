//! Telling stretches that are not EEG: a clenched jaw, stimulation, an electrode that pops or dies.

use ndarray::ArrayView2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{
    Setup,
    math::{lanes::Lanes, matrix::TINY, mean, median},
};

/// A step is an artefact when its channels average this many times their usual power.
const STEP_LIMIT: f64 = 8.0;
/// A calibration trial is spoilt when its whole window averages this.
const TRIAL_LIMIT: f64 = 4.0;
/// What is usual is at most this many times the quietest class, so that an artefact which comes with every attempt
/// is still an artefact.
const CLASS_SPREAD: f64 = 2.0;
/// A channel with less than this share of its usual power has died. The loss would look like imagery.
const DEAD_SHARE: f64 = 1e-3;

/// Compares the fast activity in a tenth of a second with what calibration found usual.
///
/// It differences the signal twice. One lag is a mains period, which cancels the mains. The other is half of that, to
/// show beta and muscle, or one sample, to show the spikes of stimulation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gate {
    channels: Vec<usize>,
    period: usize,
    /// For each of the two probes, each channel's median power.
    usual: [Vec<f64>; 2],
}

impl Gate {
    /// `steps` lists each class's steps.
    pub fn fit(setup: &Setup, channels: Vec<usize>, steps: &[Vec<ArrayView2<f32>>]) -> Self {
        let period = setup.samples(setup.mains_hz.unwrap_or(50.0).recip());
        let gate = Self { usual: Default::default(), channels, period };
        let powers = |steps: &Vec<ArrayView2<f32>>| steps.par_iter().map(|&step| gate.powers(step)).collect();
        let classes: Vec<Vec<[Vec<f64>; 2]>> = steps.iter().filter(|steps| !steps.is_empty()).map(powers).collect();
        let usual = |probe: usize, channel: usize| {
            let of_class = |class: &Vec<[Vec<f64>; 2]>| median(class.iter().map(|powers| powers[probe][channel]));
            let overall = median(classes.iter().flatten().map(|powers| powers[probe][channel]));
            classes.iter().map(|class| CLASS_SPREAD * of_class(class)).fold(overall, f64::min) + TINY
        };
        let usual = [0, 1].map(|probe| (0..gate.channels.len()).map(|channel| usual(probe, channel)).collect());
        Self { usual, ..gate }
    }

    pub fn is_artefact(&self, step: ArrayView2<f32>) -> bool {
        self.excess(step).is_none_or(|excess| excess > STEP_LIMIT)
    }

    pub fn spoils(&self, steps: &[ArrayView2<f32>]) -> bool {
        mean(steps.iter().map(|&step| self.excess(step).unwrap_or(f64::INFINITY))) > TRIAL_LIMIT
    }

    /// Power as a multiple of the usual; nothing if a channel is dead or not a number.
    fn excess(&self, step: ArrayView2<f32>) -> Option<f64> {
        let powers = self.powers(step);
        let ratios = |probe: usize| powers[probe].iter().zip(&self.usual[probe]).map(|(power, usual)| power / usual);
        let alive = ratios(0).chain(ratios(1)).all(|ratio| ratio.is_finite() && ratio > DEAD_SHARE);
        alive.then(|| mean(ratios(0)).max(mean(ratios(1))))
    }

    fn powers(&self, step: ArrayView2<f32>) -> [Vec<f64>; 2] {
        let combed = Lanes::gather(step, &self.channels, 0.0).differenced(self.period);
        [self.period / 2, 1].map(|lag| combed.differenced(lag).powers())
    }
}
