//! Lab Streaming Layer: finding streams, reading one, and publishing markers.

use std::time::{Duration, Instant};

use labstream::{Buffer, Chunk, Format, Inlet, Outlet, Query};
use serde::{Deserialize, Serialize};

use super::clock::Step;
use super::columns::{Column, Columns};
use super::stamps::Stamps;
use super::{Fault, Link, News, PATIENCE, POLL, machine_s};
use crate::error::{Problem, ensure, problem};
use crate::triggers::is_trigger;
use crate::{Error, SourceSpec, limits, units};

/// A stream on the network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stream {
    pub name: String,
    /// Its own word for what it carries, such as `EEG` or `Markers`.
    pub kind: String,
    pub channels: usize,
    /// 0 for a stream of events.
    pub rate_hz: f64,
    pub host: String,
    /// What to connect to, if it carries a signal.
    pub source: Option<SourceSpec>,
}

/// Lists the streams that answer within `timeout`, by name. Takes all of that time.
pub fn discover(timeout: Duration) -> Result<Vec<Stream>, Error> {
    let found = resolve(timeout).map_err(lsl_error)?;
    let describe = |info: &labstream::StreamInfo| {
        let shares_name = found.iter().filter(|other| other.name() == info.name()).count() > 1;
        let name = if shares_name { with_host(info) } else { info.name().to_owned() };
        Stream {
            name: info.name().into(),
            kind: info.stream_type().into(),
            channels: info.channel_count(),
            rate_hz: info.rate(),
            host: info.hostname().into(),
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

fn resolve(timeout: Duration) -> Result<Vec<labstream::StreamInfo>, Problem> {
    check_configuration()?;
    labstream::resolve_all(&Query::all(), timeout).map_err(|error| problem!("cannot search the network: {error}"))
}

/// LSL answers a broken configuration by silently searching the whole network, which may be what it was to prevent.
fn check_configuration() -> Result<(), Problem> {
    let Some(path) = std::env::var_os("LSLAPICFG").filter(|path| !path.is_empty()) else { return Ok(()) };
    let text = std::fs::read_to_string(&path).map_err(|error| error.to_string());
    let parsed = text.and_then(|text| labstream_net::config::Ini::parse(&text));
    parsed.map(drop).map_err(|cause| problem!("LSLAPICFG names {}, which cannot be used: {cause}", path.display()))
}

fn is_signal(info: &labstream::StreamInfo) -> bool {
    info.is_regular() && info.format() != Format::String
}

fn with_host(info: &labstream::StreamInfo) -> String {
    format!("{}@{}", info.name(), info.hostname())
}

/// Opens the stream `NAME` or `NAME@HOST`, and after that only the one on the same host: another room's amplifier
/// may have the same name.
pub(super) fn opener(mut name: String, montage: Option<Vec<String>>) -> impl FnMut() -> Result<Lsl, Problem> {
    move || {
        let found = find(&name)?;
        name = with_host(&found);
        Lsl::open(&found, &montage)
    }
}

fn find(name: &str) -> Result<labstream::StreamInfo, Problem> {
    const ONE_ROUND: Duration = Duration::from_millis(100);
    let deadline = Instant::now() + PATIENCE;
    loop {
        let (mut matches, others): (Vec<_>, Vec<_>) = resolve(ONE_ROUND)?
            .into_iter()
            .partition(|info| info.name() == name || with_host(info) == name || info.source_id() == name);
        // Some amplifiers give their markers the name of their EEG.
        if matches.iter().any(is_signal) {
            matches.retain(is_signal);
        }
        ensure!(
            matches.len() <= 1,
            "several streams have that name ({}); write NAME@HOST, or rename one",
            matches.iter().map(with_host).collect::<Vec<_>>().join(", ")
        );
        if let Some(found) = matches.pop() {
            return Ok(found);
        }
        let others: Vec<_> = others.iter().map(|info| format!("`{}`", info.name())).collect();
        ensure!(
            Instant::now() < deadline,
            "no stream has that name (found: {}); start the amplifier's LSL program, and check that no firewall is \
             in the way",
            if others.is_empty() { "none".into() } else { units::some_of(&others) }
        );
    }
}

pub(super) struct Lsl {
    inlet: Inlet,
    columns: Columns,
    chunk: Chunk<f64>,
    raw: Vec<f64>,
    stamps: Stamps,
    /// From the sender's clock to ours. Measured once: the clock model follows any drift.
    correction_s: f64,
}

impl Lsl {
    fn open(found: &labstream::StreamInfo, montage: &Option<Vec<String>>) -> Result<Self, Problem> {
        const BUFFER_S: f64 = 60.0;
        ensure!(is_signal(found), "it carries events, not a signal at a steady rate; choose the EEG stream");
        let width = limits::channels(found.channel_count() as i64)?;
        let failed = |error| problem!("it was found, but cannot be opened: {error}; check the firewall");
        let info = found.fetch(PATIENCE).map_err(failed)?;
        ensure!(info.channel_count() == width, "it changed while it was being opened; try again");
        let columns = Columns::new(&describe(&info), info.rate(), montage)?;
        let inlet = Inlet::builder(found).buffer(Buffer::Seconds(BUFFER_S)).recover(false).open(PATIENCE);
        let inlet = inlet.map_err(failed)?;
        let correction_s = inlet.wait_for_time_correction(PATIENCE / 2).unwrap_or(0.0);
        let stamps = Stamps::new(columns.rate_hz);
        Ok(Self { inlet, columns, chunk: Chunk::new(width, 4096), raw: Vec::new(), stamps, correction_s })
    }
}

fn describe(info: &labstream::StreamInfo) -> Vec<Column> {
    // Neuroscan's bridge sends counts, gives their size under this spelling, and puts its trigger last.
    let settings = info.desc().child("settings");
    let counts_uv = settings.and_then(|settings| settings.child_value_of("Resolusion").trim().parse::<f64>().ok());
    let last = info.channel_count() - 1;
    let column = |(index, channel): (usize, labstream::Channel)| match counts_uv {
        Some(resolution) => {
            Column {
                name: channel.label, unit: "µV".into(), resolution, trigger_bits: (index == last).then_some(0xff)
            }
        }
        None => Column {
            trigger_bits: (is_trigger(&channel.label) || is_trigger(&channel.kind)).then_some(-1),
            name: channel.label,
            unit: units::from_lsl(&channel.unit).into(),
            resolution: 1.0,
        },
    };
    info.channels().into_iter().enumerate().map(column).collect()
}

impl Link for Lsl {
    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn receive(&mut self) -> Result<Option<News>, Fault> {
        self.chunk.clear();
        let pulled = self.inlet.pull_chunk(&mut self.chunk, POLL).map_err(|error| Fault::Lost(problem!("{error}")))?;
        if pulled == 0 {
            return if self.inlet.is_finished() { Err(Fault::Lost(problem!("the stream ended"))) } else { Ok(None) };
        }
        let stamps = self.chunk.timestamps();
        let mut starts = Vec::new();
        for (index, &stamp_s) in stamps.iter().enumerate() {
            let step = self.stamps.step_to(stamp_s);
            if index == 0 || step != Step::Continuous {
                starts.push((index, step));
            }
        }
        let ends = starts.iter().skip(1).map(|(index, _)| *index).chain([pulled]);
        let packets = starts.iter().zip(ends).map(|(&(start, step), end)| {
            self.raw.clear();
            (start..end).for_each(|index| self.raw.extend(self.chunk.sample(index)));
            let mut packet = self.columns.packet(step, &self.raw);
            packet.last_stamp_s = Some(stamps[end - 1] + self.correction_s);
            packet
        });
        Ok(Some(News::Samples(packets.collect())))
    }
}
