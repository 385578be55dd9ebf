//! Reading one stream.

use std::time::{Duration, Instant};

use labstream::{Buffer, Chunk, Inlet};

use super::{is_signal, resolve, with_host};
use crate::error::{Problem, ensure, problem};
use crate::live::clock::Step;
use crate::live::columns::{Column, Columns};
use crate::live::stamps::Stamps;
use crate::live::{Fault, Link, News, PATIENCE, POLL};
use crate::triggers::is_trigger;
use crate::{limits, units};

/// Opens the stream `NAME` or `NAME@HOST`, and after that only the one on the same host: another room's amplifier
/// may have the same name.
pub fn opener(mut name: String, montage: Option<Vec<String>>) -> impl FnMut() -> Result<Lsl, Problem> {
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

pub struct Lsl {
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
