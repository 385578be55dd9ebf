//! GDF 1 and 2: EDF's layout with binary fields, and a table of events at the end.

use std::path::Path;

use super::RawRecording;
use super::binary::Input;
use super::records::{Records, Signal};
use crate::error::{Problem, ensure, problem};
use crate::number::{Number, bytes_at};
use crate::{Marker, limits, text};

pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let mut input = Input::open(path)?;
    let header = input.take(256)?;
    let version = text::field(&header[..8]).strip_prefix("GDF").and_then(|number| number.trim().parse::<f64>().ok());
    let version = version.ok_or_else(|| problem!("it does not begin like GDF"))?;
    let is_old = version < 1.9;
    let header_bytes = match is_old {
        true => u64::from_le_bytes(bytes_at(&header, 184)),
        false => 256 * u64::from(u16::from_le_bytes(bytes_at(&header, 184))),
    };
    let count = limits::channels(u16::from_le_bytes(bytes_at(&header, 252)).into())?;
    let described = input.take(256 * count)?;
    let fraction = [244, 248].map(|at| f64::from(u32::from_le_bytes(bytes_at(&header, at))));
    let records = Records {
        signals: (0..count).map(|index| signal(&described, index, is_old)).collect::<Result<_, _>>()?,
        duration_s: if version < 2.21 { fraction[0] / fraction[1] } else { f64::from_le_bytes(bytes_at(&header, 244)) },
        stated_count: u64::try_from(i64::from_le_bytes(bytes_at(&header, 236))).ok(),
    };
    ensure!(header_bytes >= input.position(), "the header is damaged: it is too short for {count} signals");
    input.seek(header_bytes)?;

    let mut raw = records.read(&mut input, |_, _| {})?;
    let is_whole = records.stated_count.is_some() && !raw.is_cut_short;
    if is_whole && input.left() > 0 && add_events(&mut input, version, &mut raw).is_err() {
        raw.warnings.push("the table of events is damaged or cut short, so its marks are missing".into());
    }
    Ok(raw)
}

fn signal(described: &[u8], index: usize, is_old: bool) -> Result<Signal, Problem> {
    let field = |start: usize, width: usize| &described[start * (described.len() / 256) + index * width..][..width];
    let real = |start| f64::from_le_bytes(bytes_at(field(start, 8), 0));
    let digital = |start| if is_old { i64::from_le_bytes(bytes_at(field(start, 8), 0)) as f64 } else { real(start) };
    let name = text::field(field(0, 16));
    let unit = match (is_old, u16::from_le_bytes(bytes_at(field(102, 2), 0))) {
        (true, _) => text::field(field(96, 8)),
        // The codes of ISO 11073.
        (false, 4256) => "V".into(),
        (false, 4274) => "mV".into(),
        (false, 4275) => "µV".into(),
        (false, 4276) => "nV".into(),
        (false, _) => text::field(field(96, 6)),
    };
    let number = match u32::from_le_bytes(bytes_at(field(220, 4), 0)) {
        1 => Number::I8,
        2 => Number::U8,
        3 => Number::I16,
        4 => Number::U16,
        5 => Number::I32,
        6 => Number::U32,
        7 => Number::I64,
        16 => Number::F32,
        17 => Number::F64,
        279 => Number::I24,
        other => return Err(problem!("channel {name} has data type {other}, which is not supported; export as EDF")),
    };
    let per_record = u32::from_le_bytes(bytes_at(field(216, 4), 0)) as usize;
    Ok(Signal { name, unit, number, per_record, physical: [104, 112].map(real), digital: [120, 128].map(digital) })
}

/// Reads the event table, which lists all positions, then all types, and in mode 3 all channels and all durations.
fn add_events(input: &mut Input, version: f64, raw: &mut RawRecording) -> Result<(), Problem> {
    let head = input.take(8)?;
    let (short, long) = (u32::from_le_bytes([head[1], head[2], head[3], 0]), bytes_at(&head, 4));
    let (count, stated_hz) = match version < 1.94 {
        true => (u32::from_le_bytes(long) as usize, f64::from(short)),
        false => (short as usize, f64::from(f32::from_le_bytes(long))),
    };
    let rate_hz = if stated_hz > 0.0 { stated_hz } else { raw.rate_hz };
    let table = input.take(count.saturating_mul(if head[0] & 2 == 0 { 6 } else { 12 }))?;
    for event in 0..count {
        let seconds = |at| f64::from(u32::from_le_bytes(bytes_at(&table, at + 4 * event))) / rate_hz;
        let text = u16::from_le_bytes(bytes_at(&table, 4 * count + 2 * event)).to_string();
        raw.marks.push(Marker { onset_s: seconds(0) - 1.0 / rate_hz, duration_s: seconds(8 * count), text });
    }
    Ok(())
}
