use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::{Error, Marker};

/// Delivers EEG as time passes: an amplifier, a replayed file or the simulated patient.
pub trait Source: Send {
    fn info(&self) -> &StreamInfo;

    /// The next samples, if any have come by `now_s` on the session's monotonic clock. Never blocks; call it until
    /// it gives `None`.
    ///
    /// The block is borrowed, and the next call refills it: once its buffers have grown, only an event marker
    /// allocates.
    ///
    /// A source that loses its connection gives `None` and reconnects by itself. An error is final.
    fn read(&mut self, now_s: f64) -> Result<Option<&Block>, Error>;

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

/// The properties of a source that stay constant while it runs.
#[derive(Clone, Debug, PartialEq)]
pub struct StreamInfo {
    pub name: String,
    pub channels: Vec<String>,
    /// The nominal sampling rate. A real amplifier's differs slightly, which [`Block::start_s`] accounts for.
    pub rate_hz: f64,
}

impl StreamInfo {
    /// The longest recording of this stream that [`read`](crate::read) would accept.
    pub fn longest_recording_s(&self) -> f64 {
        crate::limits::VALUES as f64 / self.channels.len().max(1) as f64 / self.rate_hz
    }
}

/// One or more consecutive samples.
#[derive(Debug, Default, PartialEq)]
pub struct Block {
    /// Microvolts, time × channels.
    pub samples: Array2<f32>,
    /// When the first sample was taken, on the session's clock. This is not its arrival time, so a backlog has old
    /// times.
    pub start_s: f64,
    /// The event markers, with onsets on the session's clock.
    pub marks: Vec<Marker>,
    /// Whether samples were lost, or the amplifier's clock jumped, just before this block.
    pub after_gap: bool,
}

impl Block {
    /// Replaces the samples, in the memory of the old ones. `fill` must push a value for each cell of `shape`.
    pub(crate) fn refill(&mut self, shape: (usize, usize), fill: impl FnOnce(&mut Vec<f32>)) {
        let (mut values, _) = std::mem::take(&mut self.samples).into_raw_vec_and_offset();
        values.clear();
        fill(&mut values);
        self.samples = Array2::from_shape_vec(shape, values).expect("a source makes whole samples");
    }
}

/// Not derived, so that `clone_from` reuses the block's memory.
impl Clone for Block {
    fn clone(&self) -> Self {
        Self { samples: self.samples.clone(), marks: self.marks.clone(), ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        self.samples.clone_from(&other.samples);
        self.marks.clone_from(&other.marks);
        (self.start_s, self.after_gap) = (other.start_s, other.after_gap);
    }
}

/// One electrode's contact impedance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Impedance {
    pub channel: String,
    pub kilohms: f32,
}

impl Impedance {
    /// The limit for a good impedance. The studies behind the built-in plans kept every electrode under this, some
    /// under half of it.
    pub const GOOD_KILOHMS: f32 = 10.0;
}
