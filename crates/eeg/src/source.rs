use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::{Error, Mark};

/// Delivers EEG as time passes: an amplifier, a replayed file or the simulated patient.
pub trait Source: Send {
    fn info(&self) -> &StreamInfo;

    /// The next samples, if any have come by `now_s` on the session's monotonic clock. Never blocks; call it until
    /// it gives `None`.
    ///
    /// A source that vanishes gives `None` and reconnects by itself. An error is final.
    fn read(&mut self, now_s: f64) -> Result<Option<Block>, Error>;

    /// Whether the last sample has been delivered. Only a replay ends.
    fn is_finished(&self) -> bool {
        false
    }

    /// The latest impedances, from an amplifier that reports them.
    fn impedances(&self) -> Vec<Impedance> {
        Vec::new()
    }

    /// What the user should be told about this source, such as an assumed unit.
    fn warnings(&self) -> &[String] {
        &[]
    }
}

/// What stays the same for as long as a source runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StreamInfo {
    pub name: String,
    pub channels: Vec<String>,
    /// The nominal rate. A real amplifier is a little off, which [`Block::start_s`] follows.
    pub rate_hz: f64,
}

/// One or more consecutive samples.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Microvolts, time × channels.
    pub samples: Array2<f32>,
    /// When the first sample was taken, on the session's clock. A backlog therefore shows as old.
    pub start_s: f64,
    /// Triggers, on the session's clock.
    pub marks: Vec<Mark>,
    /// Samples were lost, or the amplifier's clock jumped, just before this block.
    pub after_gap: bool,
}

/// How well one electrode touches the scalp.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Impedance {
    pub channel: String,
    pub kilohms: f32,
}
