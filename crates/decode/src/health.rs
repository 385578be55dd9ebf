//! Detection of bad channels: flat, railed or not finite.

use std::{fmt, ops::Range};

use ndarray::{ArrayView2, Zip, s};
use serde::{Deserialize, Serialize};

use crate::{Error, Setup};

/// A channel is railed when more than this share of its samples lie at its extremes. EEG touches them only once or
/// twice in a window.
const RAILED_SHARE: f32 = 0.2;

/// A bad channel that is excluded from decoding.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DroppedChannel {
    pub name: String,
    pub fault: ChannelFault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ChannelFault {
    Flat,
    Railed,
    NotANumber,
    /// Far above its usual level or the other channels, as with a lifted electrode or a tense muscle under it.
    Noisy,
}

impl fmt::Display for DroppedChannel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = match self.fault {
            ChannelFault::Flat => "is flat",
            ChannelFault::Railed => "is railed",
            ChannelFault::NotANumber => "gives no numbers",
            ChannelFault::Noisy => "is noisy",
        };
        write!(f, "{} {fault}", self.name)
    }
}

/// Each channel's fault in one trial's window. A trial that is too short shows none.
pub fn faults(trial: ArrayView2<f32>, window: Range<usize>) -> Vec<Option<ChannelFault>> {
    /// A channel is flat when its range is below this: one nanovolt.
    const FLAT_UV: f32 = 1e-3;
    /// A constant signal this far from zero (10 mV) is at the amplifier's rail, and counts as railed rather than flat.
    const RAIL_UV: f32 = 1e4;
    let channels = trial.ncols();
    if window.end > trial.nrows() {
        return vec![None; channels];
    }
    let window = trial.slice(s![window, ..]);
    let [mut low, mut high, mut extreme, mut missing] =
        [f32::MAX, f32::MIN, 0.0, 0.0].map(|start| vec![start; channels]);
    for row in window.rows() {
        Zip::from(&mut low).and(&mut high).and(&mut missing).and(row).for_each(|low, high, missing, &value| {
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
            *missing += f32::from(!value.is_finite());
        });
    }
    for row in window.rows() {
        Zip::from(&mut extreme).and(&low).and(&high).and(row).for_each(|extreme, &low, &high, &value| {
            *extreme += f32::from((value == low) | (value == high));
        });
    }
    let fault = |i: usize| match () {
        () if missing[i] > 0.0 => Some(ChannelFault::NotANumber),
        () if high[i] - low[i] < FLAT_UV && high[i].abs() < RAIL_UV => Some(ChannelFault::Flat),
        () if extreme[i] > RAILED_SHARE * window.nrows() as f32 + 2.0 => Some(ChannelFault::Railed),
        () => None,
    };
    (0..channels).map(fault).collect()
}

/// The channels that are faulty in more than a quarter of the trials, given the [`faults`] of each.
pub fn faulty_channels(setup: &Setup, trials: &[&[Option<ChannelFault>]]) -> Vec<DroppedChannel> {
    // A trial in which every channel fails is a gap in the stream, and says nothing of any electrode.
    let informative: Vec<_> = trials.iter().filter(|faults| faults.contains(&None)).collect();
    let trials = if informative.is_empty() { trials.iter().collect() } else { informative };
    let dropped = |(channel, name): (usize, &String)| {
        let seen: Vec<ChannelFault> = trials.iter().filter_map(|faults| faults[channel]).collect();
        (4 * seen.len() > trials.len()).then(|| DroppedChannel { name: name.clone(), fault: seen[seen.len() / 2] })
    };
    setup.channels.iter().enumerate().filter_map(dropped).collect()
}

/// Returns the indices of the channels that are not dropped, or an error if all are.
pub fn usable_channels(setup: &Setup, dropped: &[DroppedChannel]) -> Result<Vec<usize>, Error> {
    let kept = |&channel: &usize| dropped.iter().all(|dropped| dropped.name != setup.channels[channel]);
    let usable: Vec<usize> = (0..setup.channels.len()).filter(kept).collect();
    match dropped.first() {
        Some(first) if usable.is_empty() => Err(Error::Trials(format!(
            "no channel carries EEG ({first}); check the cap, its reference and ground, and the amplifier's unit"
        ))),
        _ => Ok(usable),
    }
}
