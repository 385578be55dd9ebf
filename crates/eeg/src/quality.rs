use std::fmt;

use ndarray::ArrayView2;
use serde::{Deserialize, Serialize};

use crate::biquad::Biquad;
use crate::{StreamInfo, channels};

/// The length of signal on which each quality verdict is based.
const WINDOW_S: f64 = 1.0;
/// A channel is flat below this, which is under the noise of any amplifier connected to a head.
const FLAT_RMS_UV: f64 = 0.2;
/// A channel is railed if it stays at one extreme value, at least this far from zero, for `RAIL_SHARE` of a window. A
/// saturated input does that, and EEG does not.
const RAIL_UV: f32 = 300.0;
const RAIL_SHARE: f64 = 0.1;
const MAINS_RMS_UV: f64 = 20.0;
/// The threshold for muscle artefact, on the signal from 35 to 95 Hz with the mains removed.
const MUSCLE_RMS_UV: f64 = 20.0;
/// The threshold for blinks, on the peak from 0.5 to 5 Hz in frontal channels and those of unknown position.
const BLINK_PEAK_UV: f64 = 70.0;

/// Judges each channel's signal, once a second.
pub struct QualityMonitor {
    channels: Vec<Channel>,
    window: usize,
    filled: usize,
    /// How many samples are still to be left out.
    skipped: usize,
}

/// The verdict on one channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChannelQuality {
    pub name: String,
    pub quality: Quality,
}

/// An EEG channel's quality: good, or its main problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quality {
    Good,
    Flat,
    Railed,
    Mains,
    Muscle,
    Blinks,
}

impl Quality {
    /// Whether the channel carries any EEG. Decoding should go on without one that does not.
    pub fn is_usable(self) -> bool {
        !matches!(self, Self::Flat | Self::Railed)
    }

    /// Advice to the therapist on how to fix the problem.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Good => "Nothing to do.",
            Self::Flat => "No signal. Check that the lead is plugged in, and that gel does not join it to another.",
            Self::Railed => "The electrode has lost contact. Part the hair, add gel and press it down.",
            Self::Mains => "Mains hum. Add gel and move power cables away; if on all channels, check the ground.",
            Self::Muscle => "Muscle tension. Ask the patient to loosen the jaw, forehead and neck.",
            Self::Blinks => "Blinks or eye movements. Ask the patient to look ahead and blink between trials.",
        }
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Good => "good",
            Self::Flat => "flat",
            Self::Railed => "railed",
            Self::Mains => "mains",
            Self::Muscle => "muscle",
            Self::Blinks => "blinks",
        })
    }
}

impl QualityMonitor {
    pub fn new(info: &StreamInfo, mains_hz: f64) -> Self {
        let channels = info.channels.iter().map(|name| Channel::new(name, info.rate_hz, mains_hz)).collect();
        Self { channels, window: ((WINDOW_S * info.rate_hz) as usize).max(1), filled: 0, skipped: 0 }
    }

    /// Excludes the next `seconds` of signal from the verdicts, as during FES. The last verdicts stand meanwhile.
    pub fn skip(&mut self, seconds: f64) {
        self.skipped = ((seconds / WINDOW_S * self.window as f64) as usize).max(1);
    }

    /// Processes the next samples, in microvolts, time × channels. Does not allocate.
    pub fn push(&mut self, samples: ArrayView2<f32>) {
        for sample in samples.rows() {
            self.channels.iter_mut().zip(sample).for_each(|(channel, &value)| channel.push(value));
            if self.skipped > 0 {
                (self.skipped, self.filled) = (self.skipped - 1, 0);
                self.channels.iter_mut().for_each(|channel| channel.tally = Tally::default());
                continue;
            }
            self.filled += 1;
            if self.filled == self.window {
                self.channels.iter_mut().for_each(|channel| channel.judge(self.window));
                self.filled = 0;
            }
        }
    }

    /// The verdicts on the last whole second, in the stream's order. Empty until there has been one.
    pub fn report(&self) -> Vec<ChannelQuality> {
        let verdict =
            |channel: &Channel| Some(ChannelQuality { quality: channel.verdict?, name: channel.name.clone() });
        self.channels.iter().filter_map(verdict).collect()
    }
}

struct Channel {
    name: String,
    sees_eyes: bool,
    /// The first value, taken off all others so that an electrode's offset does not ring through the filters.
    offset: Option<f32>,
    previous: f32,
    drift: Biquad,
    mains: Biquad,
    fast: Biquad,
    below_harmonics: Biquad,
    slow: Biquad,
    tally: Tally,
    verdict: Option<Quality>,
}

#[derive(Default)]
struct Tally {
    power: f64,
    mains_power: f64,
    fast_power: f64,
    slow_peak: f64,
    unchanged: usize,
    /// The number of samples at the largest magnitude so far.
    at_extreme: usize,
    extreme: f32,
}

impl Channel {
    fn new(name: &str, rate_hz: f64, mains_hz: f64) -> Self {
        Self {
            name: name.to_owned(),
            sees_eyes: channels::position(name).is_none_or(|[_, y]| y > 0.35),
            offset: None,
            previous: 0.0,
            drift: Biquad::high_pass(0.5, rate_hz),
            mains: Biquad::band_pass(mains_hz, 3.0, rate_hz),
            fast: Biquad::high_pass(35.0, rate_hz),
            below_harmonics: Biquad::low_pass(95.0, rate_hz),
            slow: Biquad::low_pass(5.0, rate_hz),
            tally: Tally::default(),
            verdict: None,
        }
    }

    #[inline]
    fn push(&mut self, value: f32) {
        let tally = &mut self.tally;
        if !value.is_finite() {
            tally.unchanged += 1;
            return;
        }
        tally.unchanged += usize::from(value == self.previous);
        self.previous = value;
        if value.abs() > tally.extreme {
            (tally.extreme, tally.at_extreme) = (value.abs(), 0);
        }
        tally.at_extreme += usize::from(value.abs() == tally.extreme);

        let signal = self.drift.next(f64::from(value) - f64::from(*self.offset.get_or_insert(value)));
        let mains = self.mains.next(signal);
        let rest = signal - mains;
        tally.power += rest * rest;
        tally.mains_power += mains * mains;
        tally.fast_power += self.below_harmonics.next(self.fast.next(rest)).powi(2);
        tally.slow_peak = tally.slow_peak.max(self.slow.next(rest).abs());
    }

    fn judge(&mut self, window: usize) {
        let tally = std::mem::take(&mut self.tally);
        let share = |count: usize| count as f64 / window as f64;
        let rms = |power: f64| (power / window as f64).sqrt();
        let quality = if tally.extreme >= RAIL_UV && share(tally.at_extreme) >= RAIL_SHARE {
            Quality::Railed
        } else if share(tally.unchanged) > 0.9 || rms(tally.power + tally.mains_power) < FLAT_RMS_UV {
            Quality::Flat
        } else if rms(tally.mains_power) > MAINS_RMS_UV && tally.mains_power > tally.fast_power {
            Quality::Mains
        } else if rms(tally.fast_power) > MUSCLE_RMS_UV {
            Quality::Muscle
        } else if self.sees_eyes && tally.slow_peak > BLINK_PEAK_UV {
            Quality::Blinks
        } else {
            Quality::Good
        };
        self.verdict = Some(quality);
    }
}
