//! Bad-channel detection for each segment. A bad channel is left out of that segment alone.

use std::collections::VecDeque;

use super::segment::Segment;
use crate::{ChannelFault, math::median};

/// A channel is noisy at this many times its own usual power from 25 to 40 Hz.
const ABOVE_USUAL: f64 = 8.0;
/// Replaces `ABOVE_USUAL` once any channel exceeds that, since EMG spreads over several electrodes.
const ABOVE_USUAL_BESIDE_NOISE: f64 = 3.0;
/// A channel is noisy at this many times the power of the median channel, however long it has been so.
const ABOVE_OTHERS: f64 = 40.0;
/// A channel is flat below this share of the median channel's power. A channel next to the reference is quiet, but
/// stays above this.
const BELOW_OTHERS: f64 = 2e-3;
const TRIALS_KEPT: usize = 20;
/// A fault is reported once it has lasted this many trials, so that a swallow is not called a bad electrode.
const LASTING_TRIALS: usize = 2;

/// The fault of each channel, if it has one.
pub type Faults = Vec<Option<ChannelFault>>;

/// Judges channels against each other, and against this session's recent trials.
#[derive(Clone, Debug)]
pub struct ChannelScreen {
    /// For each recent trial, each channel's median noise power.
    recent: VecDeque<Vec<f64>>,
    /// Each channel's usual noise power: the lower quartile of `recent`. The median would accept an artefact that comes
    /// with every attempt.
    usual: Vec<f64>,
    /// Each channel's latest fault, and for how many trials in a row it has had one.
    streaks: Vec<Option<(ChannelFault, usize)>>,
}

impl ChannelScreen {
    pub fn new(channels: usize) -> Self {
        Self { recent: VecDeque::new(), usual: vec![f64::INFINITY; channels], streaks: vec![None; channels] }
    }

    pub fn judge(&self, segment: &Segment) -> Faults {
        let powers = segment.noise.diagonal();
        let alive = powers.iter().zip(&segment.faults).filter(|(_, fault)| fault.is_none());
        // The lower median, so that of two channels the quieter sets the standard.
        let typical = -median(alive.map(|(power, _)| -power));
        let has_noise = powers.iter().zip(&self.usual).any(|(power, usual)| *power > ABOVE_USUAL * usual);
        let above_usual = if has_noise { ABOVE_USUAL_BESIDE_NOISE } else { ABOVE_USUAL };
        let judge = |((&power, &usual), &fault): ((&f64, &f64), &Option<ChannelFault>)| match fault {
            Some(fault) => Some(fault),
            None if !power.is_finite() => Some(ChannelFault::Noisy),
            None if power > ABOVE_OTHERS * typical || power > above_usual * usual => Some(ChannelFault::Noisy),
            None => (power < BELOW_OTHERS * typical).then_some(ChannelFault::Flat),
        };
        powers.iter().zip(&self.usual).zip(&segment.faults).map(judge).collect()
    }

    /// Updates the noise levels and fault streaks from a whole trial. Artefact trials count too, so that a lasting
    /// change in the noise becomes the baseline.
    pub fn update(&mut self, trial: &[(Segment, Faults)]) {
        if trial.is_empty() {
            return;
        }
        let mut levels = Vec::new();
        for (channel, streak) in self.streaks.iter_mut().enumerate() {
            let seen: Vec<ChannelFault> = trial.iter().filter_map(|(_, faults)| faults[channel]).collect();
            let fault = seen.last().filter(|_| 2 * seen.len() > trial.len());
            *streak = fault.map(|&fault| (fault, streak.map_or(0, |(_, trials)| trials) + 1));
            // A dead channel's power must not become its baseline, or the channel would count as noisy once repaired.
            let is_dead = fault.is_some_and(|&fault| fault != ChannelFault::Noisy);
            let level = median(trial.iter().map(|(segment, _)| segment.noise[(channel, channel)]));
            levels.push(if is_dead || level.is_nan() { f64::INFINITY } else { level });
        }
        if self.recent.len() == TRIALS_KEPT {
            self.recent.pop_front();
        }
        self.recent.push_back(levels);
        for (channel, usual) in self.usual.iter_mut().enumerate() {
            let mut levels: Vec<f64> = self.recent.iter().map(|trial| trial[channel]).collect();
            levels.sort_by(f64::total_cmp);
            *usual = levels[levels.len() / 4];
        }
    }

    /// The channels that have been faulty for at least `LASTING_TRIALS` trials in a row.
    pub fn lasting_faults(&self) -> impl Iterator<Item = (usize, ChannelFault)> {
        let lasting = |(channel, streak): (usize, &Option<(ChannelFault, usize)>)| {
            streak.filter(|&(_, trials)| trials >= LASTING_TRIALS).map(|(fault, _)| (channel, fault))
        };
        self.streaks.iter().enumerate().filter_map(lasting)
    }
}

/// Whether a segment is rejected as artefact: over half of its channels are bad.
pub fn is_artefact(faults: &Faults) -> bool {
    2 * faults.iter().flatten().count() > faults.len()
}
