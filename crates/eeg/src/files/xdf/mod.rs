//! XDF, as LabRecorder writes it: several streams in interleaved chunks, each on its own computer's clock.
//!
//! The file is read twice: first for the streams' descriptions, markers and clocks, then for the one signal chosen.

mod offsets;
mod stream;

use std::collections::BTreeMap;
use std::path::Path;

use self::stream::Stream;
use super::RawRecording;
use super::binary::Input;
use super::timeline::Timeline;
use crate::column::Column;
use crate::error::{Problem, ensure, problem};
use crate::number::bytes_at;
use crate::{Marker, SignalFault, channels, limits, triggers, units};

const STREAM_HEADER: u16 = 2;
const SAMPLES: u16 = 3;
const CLOCK_OFFSET: u16 = 4;

pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let mut input = Input::open(path)?;
    ensure!(input.take(4)? == b"XDF:", "it does not begin like XDF");
    let mut streams = BTreeMap::new();
    let is_whole = each_chunk(&mut input, |tag, id, content| {
        match (tag, streams.get_mut(&id)) {
            (STREAM_HEADER, None) => drop(streams.insert(id, Stream::describe(content)?)),
            (SAMPLES, Some(stream)) => stream.survey(content)?,
            (CLOCK_OFFSET, Some(stream)) => {
                stream.offsets.push([0, 8].map(|at| f64::from_le_bytes(bytes_at(content, at))))
            }
            _ => {}
        }
        Ok(())
    })?;

    let signals = streams.iter().filter(|(_, stream)| stream.is_signal() && stream.samples > 0);
    let (&chosen, signal) = signals
        .clone()
        .max_by_key(|(_, stream)| (stream.kind.eq_ignore_ascii_case("EEG"), stream.samples * stream.width as u64))
        .ok_or_else(|| problem!("none of its {} streams holds a signal at a steady rate", streams.len()))?;
    let mut raw =
        RawRecording { is_cut_short: !is_whole, rate_hz: limits::rate(signal.rate_hz)?, ..RawRecording::default() };
    let others: Vec<_> = signals.filter(|(id, _)| **id != chosen).map(|(_, other)| other.name.clone()).collect();
    if !others.is_empty() {
        raw.warnings.push(format!("the stream {} was read, and not {}", signal.name, units::some_of(&others)));
    }

    input.seek(4)?;
    let timeline = read_signal(&mut input, chosen, signal, &mut raw)?;
    raw.rate_doubt = timeline.rate_hz().and_then(|real_hz| SignalFault::about_rate(raw.rate_hz, real_hz, 0.01));
    raw.marks.extend(timeline.gaps(raw.rate_hz));
    for stream in streams.into_values() {
        if !stream.is_signal() && stream.marker_column().is_none() {
            raw.warnings
                .push(format!("the stream {} was left out, as none of its columns is named for a value", stream.name));
        }
        let (mut stamps, texts): (Vec<_>, Vec<_>) = stream.markers.into_iter().unzip();
        offsets::apply(&stream.offsets, &mut stamps);
        for (stamp_s, text) in stamps.into_iter().zip(texts) {
            // A marker outside the recording gets a NaN onset, which `RawRecording::finish` counts and removes.
            raw.marks.push(Marker::at(timeline.sample_at(stamp_s).unwrap_or(f64::NAN) / raw.rate_hz, text));
        }
    }
    Ok(raw)
}

fn read_signal(input: &mut Input, chosen: u32, signal: &Stream, raw: &mut RawRecording) -> Result<Timeline, Problem> {
    limits::channels(signal.width as i64)?;
    let mut described = signal.channels.clone();
    described.resize(signal.width, Column::of_lsl(|_| ""));
    let name =
        |column: &Column| if column.trigger_bits.is_some() { triggers::NAME.into() } else { column.name.clone() };
    raw.channels = described.iter().map(name).collect();
    channels::name_blanks(&mut raw.channels);
    let named_units = raw.channels.iter().zip(&described).map(|(name, column)| (name.as_str(), column.unit.as_str()));
    let scales = units::scales(named_units, &mut raw.warnings)?;
    let scales: Vec<_> = scales.iter().zip(&described).map(|(scale, column)| scale * column.resolution).collect();

    raw.values = limits::room_for(signal.samples, signal.width)?;
    let mut stamps: Vec<f64> = Vec::with_capacity(signal.samples as usize);
    each_chunk(input, |tag, id, content| {
        if (tag, id) != (SAMPLES, chosen) {
            return Ok(());
        }
        signal.each_sample(content, stamps.last().copied().unwrap_or(0.0), |stamp_s, values, _| {
            stamps.push(stamp_s);
            raw.values.extend(values.iter().zip(&scales).map(|(value, scale)| (value * scale) as f32));
        })
    })?;
    offsets::apply(&signal.offsets, &mut stamps);
    Ok(Timeline::new(&stamps, raw.rate_hz))
}

/// Calls `visit` with each chunk's tag, stream ID and content. Returns false if the file is truncated.
fn each_chunk(
    input: &mut Input,
    mut visit: impl FnMut(u16, u32, &[u8]) -> Result<(), Problem>,
) -> Result<bool, Problem> {
    let mut chunk = Vec::new();
    while input.left() > 0 {
        let start = input.position();
        let damaged = |cause: Problem| problem!("it is damaged at byte {start}: {}", cause.0);
        let size = input.take(1)?[0];
        // A crash can leave zeros where the last chunks should be.
        if size == 0 || input.left() < size.into() {
            return Ok(false);
        }
        if ![1, 4, 8].contains(&size) {
            return Err(damaged(problem!("no chunk begins there")));
        }
        let mut length = input.take(size.into())?;
        length.resize(8, 0);
        let length = u64::from_le_bytes(bytes_at(&length, 0));
        if length > input.left() {
            return Ok(false);
        }
        input.take_into(length as usize, &mut chunk)?;
        let (tag, id) = (u16::from_le_bytes(bytes_at(&chunk, 0)), u32::from_le_bytes(bytes_at(&chunk, 2)));
        visit(tag, id, chunk.get(6..).unwrap_or_default()).map_err(damaged)?;
    }
    Ok(true)
}
