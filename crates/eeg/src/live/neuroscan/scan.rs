//! Scan 4's Acquire server. It numbers no samples, so a loss shows only in the clock model.

use std::time::Duration;

use super::{Dialect, Kind, PacketStream, TRIGGER_BITS, decode_samples, integer};
use crate::column::Column;
use crate::error::{Problem, ensure, problem};
use crate::live::clock::Step;
use crate::live::columns::Columns;
use crate::live::{Fault, Link, Outbox, TIMEOUT};
use crate::montage::Montage;
use crate::number::{Number, bytes_at};
use crate::{limits, text};

const DIALECT: Dialect = Dialect {
    header_bytes: 12,
    length_at: 8,
    advice: "check that Acquire runs its server on that port (for Curry, write curry:HOST:PORT)",
};

const CLOSING: (u16, u16) = (1, 2);
const START_ACQUISITION: (u16, u16) = (2, 1);
const ASK_EDF_HEADER: (u16, u16) = (3, 1);
const START_DATA: (u16, u16) = (3, 3);
const STOP_DATA: (u16, u16) = (3, 4);
const ASK_BASICS: (u16, u16) = (3, 5);

const EDF_HEADER: Kind = Kind::Data(1, 2);
const BASICS: Kind = Kind::Data(1, 3);

pub struct Scan {
    wire: PacketStream,
    columns: Columns,
    raw: Vec<f64>,
}

impl Scan {
    pub fn open(host: &str, port: u16, montage: &Montage) -> Result<Self, Problem> {
        let mut wire = PacketStream::connect(host, port, &DIALECT)?;
        let basics = wire.ask(ASK_BASICS, BASICS, TIMEOUT)?;
        let eeg = limits::channels(integer(&basics, 4).into())?;
        let width = limits::channels(eeg as i64 + i64::from(integer(&basics, 8).max(0)))?;
        let rate_hz = limits::rate(integer(&basics, 16).into())?;
        let resolution = f64::from(f32::from_le_bytes(bytes_at(&basics, 24)));
        ensure!(resolution.is_normal(), "it claims {resolution} µV for each count; load a set-up in Acquire");

        let mut labels = if !montage.names.is_empty() { Vec::new() } else { ask_labels(&mut wire) }.into_iter();
        let column = |index| Column {
            name: labels.next().unwrap_or_default(),
            unit: "µV".into(),
            resolution,
            trigger_bits: (index >= eeg).then_some(TRIGGER_BITS),
        };
        let columns = Columns::new(&(0..width).map(column).collect::<Vec<_>>(), rate_hz, montage)?;
        wire.send(START_ACQUISITION)?;
        wire.send(START_DATA)?;
        Ok(Self { wire, columns, raw: Vec::new() })
    }
}

/// The labels, if the server answers with a standard EDF header. What it really sends is not documented.
fn ask_labels(wire: &mut PacketStream) -> Vec<String> {
    let header = wire.ask(ASK_EDF_HEADER, EDF_HEADER, Duration::from_millis(500)).unwrap_or_default();
    let Some((fixed, labels)) = header.split_at_checked(256) else { return Vec::new() };
    labels.chunks_exact(16).take(text::field(&fixed[252..]).parse().unwrap_or(0)).map(text::field).collect()
}

impl Link for Scan {
    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn receive(&mut self, outbox: &mut Outbox) -> Result<(), Fault> {
        let Some(kind) = self.wire.next()? else { return Ok(()) };
        let number = match kind {
            Kind::Data(2, 1) => Number::I16,
            Kind::Data(2, 2) => Number::I32,
            Kind::Control(1, 2 | 3) => return Err(Fault::Lost(problem!("the server is closing"))),
            _ => return Ok(()),
        };
        decode_samples(self.wire.body(), number, self.columns.width(), &mut self.raw)?;
        outbox.send(self.columns.packet(Step::Continuous, &self.raw, outbox.buffer()));
        Ok(())
    }
}

impl Drop for Scan {
    fn drop(&mut self) {
        // Acquisition is left running: Acquire may be saving a file of its own.
        self.wire.close(&[STOP_DATA, CLOSING]);
    }
}
