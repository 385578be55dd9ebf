//! Lab Streaming Layer: finding streams, reading one, and publishing markers.

mod feed;
mod inlet;
mod samples;
mod setup;

use std::time::Duration;

use labstream::{Format, Outlet, Query};
use labstream_net::StreamInfo;
use serde::{Deserialize, Serialize};

pub(super) use self::inlet::opener;
pub use self::setup::check;
use self::setup::check_configuration;
use super::machine_s;
use crate::error::{Problem, problem};
use crate::{Error, SourceSpec};

/// Advice for when no stream is found. Discovery receives its replies on any free port, which the usual firewall rule
/// for LSL's ports 16571 to 16604 blocks.
pub const FIREWALL_ADVICE: &str = "In a firewall, allow this program itself, and not only LSL's ports";

/// A stream on the network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stream {
    pub name: String,
    /// The stream's LSL type, such as `EEG` or `Markers`.
    pub kind: String,
    pub channels: usize,
    /// The nominal sampling rate; 0 for a stream of events.
    pub rate_hz: f64,
    pub host: String,
    /// The source to connect to; `None` unless the stream carries a signal.
    pub source: Option<SourceSpec>,
}

/// Lists the streams that answer within `timeout`, sorted by name. It always blocks for the whole timeout.
pub fn discover(timeout: Duration) -> Result<Vec<Stream>, Error> {
    let found = resolve(timeout).map_err(lsl_error)?;
    let describe = |info: &StreamInfo| {
        let shares_name = found.iter().filter(|other| other.name == info.name).count() > 1;
        let name = if shares_name { with_host(info) } else { info.name.clone() };
        Stream {
            name: info.name.clone(),
            kind: info.stream_type.clone(),
            channels: info.channel_count as usize,
            rate_hz: info.nominal_srate,
            host: info.hostname.clone(),
            source: is_signal(info).then_some(SourceSpec::Lsl { name, montage: None }),
        }
    };
    let mut streams: Vec<_> = found.iter().map(describe).collect();
    streams.sort_by(|a, b| (&a.name, &a.host).cmp(&(&b.name, &b.host)));
    Ok(streams)
}

/// Publishes cues and decisions as a stream of type `Markers`, for LabRecorder and the like.
pub struct MarkerOutlet(Outlet);

impl MarkerOutlet {
    pub fn new(name: &str) -> Result<Self, Error> {
        check_configuration().map_err(lsl_error)?;
        let builder = labstream::StreamInfo::builder(name, "Markers", Format::String);
        let info = builder.irregular().channel_count(1).source_id(&format!("afferent-{name}")).build();
        info.and_then(Outlet::new).map(Self).map_err(|error| lsl_error(problem!("cannot publish `{name}`: {error}")))
    }

    /// Publishes something that happened `age_s` ago; a frame that is yet to be shown has a negative age. Never waits
    /// for the network.
    pub fn push(&self, text: &str, age_s: f64) {
        // This fails only on a stream that has not exactly one channel.
        let _ = self.0.push_text_at(text, machine_s() - age_s);
    }
}

fn lsl_error(problem: Problem) -> Error {
    Error::Source { name: "LSL".into(), problem: problem.0 }
}

fn resolve(timeout: Duration) -> Result<Vec<StreamInfo>, Problem> {
    check_configuration()?;
    labstream_net::resolve(Query::all().as_str(), usize::MAX, timeout)
        .map_err(|error| problem!("cannot search the network: {error}"))
}

fn is_signal(info: &StreamInfo) -> bool {
    info.nominal_srate > 0.0 && info.format != Format::String
}

fn with_host(info: &StreamInfo) -> String {
    format!("{}@{}", info.name, info.hostname)
}
