//! Curry 8's NetStreaming.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{Dialect, Kind, PacketStream, TRIGGER_BITS, decode_samples, integer};
use crate::column::Column;
use crate::error::{Problem, ensure, problem};
use crate::live::clock::Step;
use crate::live::columns::Columns;
use crate::live::{Fault, Link, Outbox, Packet, TIMEOUT};
use crate::montage::Montage;
use crate::number::{Number, bytes_at};
use crate::triggers::is_trigger;
use crate::{Impedance, Marker, channels, limits};

const DIALECT: Dialect = Dialect {
    header_bytes: 20,
    length_at: 12,
    advice: "check that Curry runs a NetStreaming server on that port (for Scan 4, write scan:HOST:PORT)",
};

const ASK_CHANNELS: (u16, u16) = (2, 3);
const ASK_BASICS: (u16, u16) = (2, 6);
const START_STREAMING: (u16, u16) = (2, 8);
const STOP_STREAMING: (u16, u16) = (2, 9);
const START_IMPEDANCES: (u16, u16) = (2, 12);
const STOP_IMPEDANCES: (u16, u16) = (2, 13);

const ACQUISITION_STARTED: Kind = Kind::Control(1, 1);
const ACQUISITION_STOPPED: Kind = Kind::Control(1, 2);
const IMPEDANCES_STOPPED: Kind = Kind::Control(1, 4);
const BASICS: Kind = Kind::Data(1, 2);
const CHANNELS: Kind = Kind::Data(1, 4);
const EEG: Kind = Kind::Data(2, 1);
const COMPRESSED_EEG: Kind = Kind::Data(2, 2);
const EVENTS: Kind = Kind::Data(3, 3);
const IMPEDANCES: Kind = Kind::Data(4, 1);

const EVENT_BYTES: usize = 536;
const EVENTS_KEPT: usize = 256;

pub struct Curry {
    wire: PacketStream,
    columns: Columns,
    number: Number,
    may_control: bool,
    raw: Vec<f64>,
    /// The last packet's first sample number, and the number that should come next.
    counter: Option<(u32, u32)>,
    was_interrupted: bool,
    /// Events that wait for the next samples, by sample number.
    events: Vec<(u32, String)>,
    /// The latest triggers reported, kept to remove duplicates: a trigger can come both on its channel and as an event.
    reported: VecDeque<(u32, String)>,
}

impl Curry {
    pub fn open(host: &str, port: u16, montage: &Montage) -> Result<Self, Problem> {
        let mut wire = PacketStream::connect(host, port, &DIALECT)?;
        let basics = wire.ask(ASK_BASICS, BASICS, TIMEOUT)?;
        ensure!(integer(&basics, 4) != -1, "Curry has no amplifier connected; connect it there and start acquisition");
        let count = limits::channels(integer(&basics, 4).into())?;
        let rate_hz = limits::rate(integer(&basics, 8).into())?;
        let number = match integer(&basics, 12) {
            2 => Number::I16,
            4 => Number::F32,
            other => return Err(problem!("it claims {other} bytes for each value; 2 or 4 are supported")),
        };
        let described = describe(&wire.ask(ASK_CHANNELS, CHANNELS, TIMEOUT)?, count)?;
        let columns = Columns::new(&described, rate_hz, montage)?;
        wire.send(START_STREAMING)?;
        Ok(Self {
            wire,
            columns,
            number,
            may_control: integer(&basics, 16) != 0,
            raw: Vec::new(),
            counter: None,
            was_interrupted: false,
            events: Vec::new(),
            reported: VecDeque::new(),
        })
    }

    pub fn measure_impedances(mut self, timeout: Duration) -> Result<Vec<Impedance>, Problem> {
        if self.may_control {
            self.wire.send(START_IMPEDANCES)?;
        }
        let deadline = Instant::now() + timeout;
        let measured = loop {
            match self.wire.next() {
                Ok(Some(IMPEDANCES)) => break Ok(self.impedances()),
                Err(fault) => break Err(fault.into()),
                Ok(_) if Instant::now() < deadline => {}
                Ok(_) => break Err(problem!("no impedances came; start the impedance test in Curry")),
            }
        };
        if self.may_control {
            // If this fails the connection is gone, and `measured` says more.
            let _ = self.wire.send(STOP_IMPEDANCES);
        }
        measured
    }

    fn impedances(&self) -> Vec<Impedance> {
        let of_eeg =
            self.wire.body().as_chunks().0.iter().enumerate().filter(|(column, _)| self.columns.is_eeg(*column));
        let impedance = |((_, ohms), name): ((_, &[u8; 4]), &String)| Impedance {
            channel: name.clone(),
            kilohms: f32::from_le_bytes(*ohms) / 1000.0,
        };
        of_eeg.zip(&self.columns.names).map(impedance).collect()
    }

    fn samples(&mut self, buffer: Vec<f32>) -> Result<Packet, Fault> {
        decode_samples(self.wire.body(), self.number, self.columns.width(), &mut self.raw)?;
        let (rate_hz, count) = (self.columns.rate_hz, (self.raw.len() / self.columns.width()) as u32);
        let first = u32::from_be_bytes(bytes_at(self.wire.header(), 8));
        if self.counter.is_some_and(|(before, _)| samples_between(before, first) <= 0.0) {
            // Sample numbers are being used again, so they no longer identify a trigger.
            self.reported.clear();
        }
        let step = match self.counter.replace((first, first.wrapping_add(count))) {
            _ if std::mem::take(&mut self.was_interrupted) => Step::Restart,
            // A counter that stands still is not in use.
            Some((before, expected)) if first != expected && first != before => {
                Step::Jump(samples_between(expected, first) / rate_hz)
            }
            _ => Step::Continuous,
        };
        let mut packet = self.columns.packet(step, &self.raw, buffer);
        let numbered = |mark: Marker| (first.wrapping_add((mark.onset_s * rate_hz).round() as u32), mark.text);
        self.events.extend(packet.marks.drain(..).map(numbered));
        for (sample, text) in self.events.drain(..) {
            let is_same = |(at, other): &(u32, String)| *other == text && samples_between(*at, sample).abs() <= 1.0;
            if !self.reported.iter().any(is_same) {
                packet.marks.push(Marker::at(samples_between(first, sample) / rate_hz, &text));
                self.reported.truncate(EVENTS_KEPT);
                self.reported.push_front((sample, text));
            }
        }
        Ok(packet)
    }
}

impl Link for Curry {
    fn columns(&self) -> &Columns {
        &self.columns
    }

    fn receive(&mut self, outbox: &mut Outbox) -> Result<(), Fault> {
        let Some(kind) = self.wire.next()? else { return Ok(()) };
        match kind {
            EEG if !self.wire.body().is_empty() => outbox.send(self.samples(outbox.buffer())?),
            IMPEDANCES => outbox.set_impedances(self.impedances()),
            COMPRESSED_EEG => {
                return Err(Fault::Final(problem!("the EEG is compressed; set Curry's NetStreaming to uncompressed")));
            }
            // The channels may differ when acquisition restarts, so reconnect and ask for them again.
            ACQUISITION_STOPPED => return Err(Fault::Lost(problem!("acquisition stopped"))),
            ACQUISITION_STARTED | IMPEDANCES_STOPPED => self.was_interrupted = true,
            EVENTS if self.events.len() < EVENTS_KEPT => {
                let events = self.wire.body().chunks_exact(EVENT_BYTES);
                self.events.extend(events.map(|event| (integer(event, 8) as u32, integer(event, 0).to_string())));
            }
            _ => {}
        }
        Ok(())
    }
}

impl Drop for Curry {
    fn drop(&mut self) {
        self.wire.close(&[STOP_STREAMING]);
    }
}

/// Returns the signed distance between two sample numbers, allowing for the counter's wrap after 50 days at 1 kHz.
fn samples_between(from: u32, to: u32) -> f64 {
    to.wrapping_sub(from).cast_signed().into()
}

fn describe(body: &[u8], count: usize) -> Result<Vec<Column>, Problem> {
    const TRIGGER: i32 = 3;
    const OTHER: i32 = 100;
    // Versions of Curry differ in how much follows the label and the type.
    let stride = body.len() / count;
    ensure!(stride >= 88 && stride * count == body.len(), "{} bytes cannot describe {count} channels", body.len());
    let column = |(index, record): (usize, &[u8])| {
        let units = record[4..84].as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit));
        let name = String::from_utf16_lossy(&units.take_while(|&unit| unit != 0).collect::<Vec<_>>()).trim().to_owned();
        let is_electrode = channels::position(&name).is_some()
            || ["EO", "EK", "EC", "EM"].iter().any(|letters| name.to_uppercase().contains(letters));
        let is_code = match integer(record, 84) {
            TRIGGER => true,
            OTHER if index + 1 == count && !is_electrode => true,
            _ => is_trigger(&name),
        };
        Column { name, unit: "µV".into(), resolution: 1.0, trigger_bits: is_code.then_some(TRIGGER_BITS) }
    };
    Ok(body.chunks_exact(stride).enumerate().map(column).collect())
}
