//! The signal quality of each bipolar EMG channel.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::frame::Frame;
use crate::ChannelFault;

/// The number of frames in one quality verdict: a second's worth.
const FRAMES: usize = 20;
/// Hum above this rms level, and above twice the EMG, shows a poor contact, although the fit removes it.
const MAINS_UV: f64 = 50.0;
/// A channel is noisy if it stays above this rms level for `NOISY_VERDICTS` seconds, longer than any one effort.
const NOISY_UV: f64 = 50.0;
const NOISY_VERDICTS: usize = 8;

/// An EMG channel's quality: good, or its main problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Quality {
    Good,
    /// No signal, or values that are not numbers.
    Flat,
    Railed,
    Mains,
    /// Slow waves that dwarf the EMG, as from a lead that swings.
    Movement,
    /// Never quiet, from a poor contact or a muscle that does not relax.
    Noisy,
}

impl Quality {
    /// Every variant, in the order of the discriminants.
    const ALL: [Self; 6] = [Self::Good, Self::Flat, Self::Railed, Self::Mains, Self::Movement, Self::Noisy];

    /// Whether the channel carries any EMG.
    pub fn is_usable(self) -> bool {
        !matches!(self, Self::Flat | Self::Railed)
    }

    /// Advice to the therapist on how to fix the problem.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Good => "Nothing to do.",
            Self::Flat => "No signal. Check that the leads are plugged in, and that the two electrodes do not touch.",
            Self::Railed => "An electrode has lost contact. Clean the skin, and press it down or replace it.",
            Self::Mains => "Mains hum. Press the electrodes down, check the ground, and move power cables away.",
            Self::Movement => "The lead is moving. Tape it to the limb, with some slack.",
            Self::Noisy => "The signal is never quiet. Let the muscle relax; if it stays so, replace the electrodes.",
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
            Self::Movement => "movement",
            Self::Noisy => "noisy",
        })
    }
}

/// Judges one channel by what most of its frames show.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// How many frames have shown each quality since the last verdict.
    votes: [usize; Quality::ALL.len()],
    loud_frames: usize,
    pub verdict: Option<Quality>,
}

impl Tally {
    pub fn push(&mut self, frame: Result<Frame, ChannelFault>) {
        let is_loud = frame.is_ok_and(|frame| frame.emg_uv > NOISY_UV);
        self.loud_frames = if is_loud { self.loud_frames + 1 } else { 0 };
        let quality = match frame {
            Err(ChannelFault::Flat | ChannelFault::NotANumber) => Quality::Flat,
            Err(ChannelFault::Railed) => Quality::Railed,
            Err(ChannelFault::Noisy) => Quality::Noisy,
            Ok(frame) if frame.is_movement => Quality::Movement,
            Ok(frame) if frame.mains_uv > MAINS_UV.max(2.0 * frame.emg_uv) => Quality::Mains,
            Ok(_) if self.loud_frames > NOISY_VERDICTS * FRAMES => Quality::Noisy,
            Ok(_) => Quality::Good,
        };
        self.votes[quality as usize] += 1;
        if self.votes.iter().sum::<usize>() == FRAMES {
            let votes = std::mem::take(&mut self.votes);
            self.verdict = Quality::ALL.into_iter().max_by_key(|&quality| votes[quality as usize]);
        }
    }
}
