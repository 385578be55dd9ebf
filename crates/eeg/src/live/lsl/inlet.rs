//! Reading one stream.

use std::time::{Duration, Instant};

use labstream_net::StreamInfo;

use super::feed::{self, Feed};
use super::{FIREWALL_ADVICE, is_signal, resolve, with_host};
use crate::column::Column;
use crate::error::{Problem, ensure, problem};
use crate::live::clock::Step;
use crate::live::columns::Columns;
use crate::live::stamps::Stamps;
use crate::live::{Fault, Link, Outbox, Packet, TIMEOUT};
use crate::montage::Montage;
use crate::{limits, units};

/// Returns a function that opens the stream `NAME` or `NAME@HOST`. Reconnections stay with the first host, since
/// another room's amplifier may have the same name.
pub fn opener(mut name: String, montage: Montage) -> impl FnMut() -> Result<Lsl, Problem> {
    move || {
        let found = find(&name)?;
        name = with_host(&found);
        Lsl::open(&found, &montage)
    }
}

fn find(name: &str) -> Result<StreamInfo, Problem> {
    const ONE_ROUND: Duration = Duration::from_millis(100);
    let deadline = Instant::now() + TIMEOUT;
    loop {
        let (mut matches, others): (Vec<_>, Vec<_>) = resolve(ONE_ROUND)?
            .into_iter()
            .partition(|info| info.name == name || with_host(info) == name || info.source_id == name);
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
        let others: Vec<_> = others.iter().map(|info| format!("`{}`", info.name)).collect();
        ensure!(
            Instant::now() < deadline,
            "no stream has that name (found: {}); start the amplifier's LSL program. {FIREWALL_ADVICE}",
            if others.is_empty() { "none".into() } else { units::some_of(&others) }
        );
    }
}

pub struct Lsl {
    feed: Feed,
    columns: Columns,
    stamps: Stamps,
    /// The values of the samples that have just come.
    raw: Vec<f64>,
    /// For each of those samples, the step to it and its stamp.
    steps: Vec<(Step, f64)>,
}

impl Lsl {
    fn open(found: &StreamInfo, montage: &Montage) -> Result<Self, Problem> {
        ensure!(is_signal(found), "it carries events, not a signal at a steady rate; choose the EEG stream");
        let width = limits::channels(found.channel_count.into())?;
        let failed = |cause: Problem| problem!("it was found, but cannot be opened: {}; check the firewall", cause.0);
        // Discovery leaves out the labels and units.
        let full = feed::describe(found).map_err(failed)?;
        let columns = Columns::new(&describe(&full, width), found.nominal_srate, montage)?;
        let feed = Feed::open(found).map_err(failed)?;
        Ok(Self { feed, stamps: Stamps::new(columns.rate_hz), columns, raw: Vec::new(), steps: Vec::new() })
    }
}

fn describe(info: &StreamInfo, width: usize) -> Vec<Column> {
    // Neuroscan's bridge sends counts, gives their size in µV under the misspelt key `Resolusion`, and puts its trigger
    // last.
    let settings = info.desc.child("settings");
    let counts_uv = settings.and_then(|settings| settings.child_value_of("Resolusion").trim().parse::<f64>().ok());
    let listed = info.desc.child("channels").into_iter().flat_map(|list| &list.children);
    let mut listed = listed.filter(|node| node.name == "channel");
    let column = |index| {
        let node = listed.next();
        let column = Column::of_lsl(|name| node.map_or("", |node| node.child_value_of(name).trim()));
        let trigger_bits = (index + 1 == width).then_some(0xff);
        counts_uv.map_or(column.clone(), |resolution| Column { unit: "µV".into(), resolution, trigger_bits, ..column })
    };
    (0..width).map(column).collect()
}

impl Link for Lsl {
    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn receive(&mut self, outbox: &mut Outbox) -> Result<(), Fault> {
        self.raw.clear();
        self.steps.clear();
        let note_stamp = |stamp_s| self.steps.push((self.stamps.step_to(stamp_s), stamp_s));
        self.feed.receive(&mut self.raw, note_stamp).map_err(Fault::Lost)?;
        let mut rest = &self.raw[..];
        for run in self.steps.chunk_by(|_, (step, _)| *step == Step::Continuous) {
            let raw;
            (raw, rest) = rest.split_at(run.len() * self.columns.width());
            let packet = self.columns.packet(run[0].0, raw, outbox.buffer());
            outbox.send(Packet { last_stamp_s: run.last().map(|(_, stamp_s)| *stamp_s), ..packet });
        }
        Ok(())
    }
}
