//! EEG channels, file readers, live sources, the simulated patient and the recorder.
//!
//! Samples are always microvolts, in an array of time × channels. A file becomes a [`Recording`] through [`read`];
//! anything that delivers samples as time passes is a [`Source`].

pub mod channels;
pub mod text;

mod biquad;
mod column;
mod deprecated;
mod error;
mod files;
mod limits;
mod live;
mod montage;
mod number;
mod plausibility;
mod quality;
mod recording;
mod replay;
mod sim;
mod source;
mod spec;
mod triggers;
mod units;
mod writer;

pub use deprecated::*;
pub use error::Error;
pub use files::{RecordingFile, read, readable_formats};
pub use live::{connect, join_emg, lsl, measure_impedances};
pub use montage::montage_names;
pub use plausibility::{Plausibility, SignalFault};
pub use quality::{ChannelQuality, Quality, QualityMonitor};
pub use recording::{Marker, Recording, Statistics};
pub use replay::Replay;
pub use sim::{Imagery, SimFrame, SimInput, SimSettings, SimulatedPatient, Skill};
pub use source::{Block, Impedance, Source, StreamInfo};
pub use spec::SourceSpec;
pub use writer::BrainVisionWriter;
