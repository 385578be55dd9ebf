//! Neuroscan's continuous files.

use std::path::Path;

use super::RawRecording;
use super::binary::Input;
use crate::error::{Problem, ensure};
use crate::number::{Number, bytes_at};
use crate::{Marker, limits, text};

const ELECTRODE_BYTES: usize = 75;
/// The flags of the two events around a stretch that somebody has rejected.
const REJECTION_BEGINS: u8 = 0xc;
const REJECTION_ENDS: u8 = 0xd;

pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let mut input = Input::open(path)?;
    let header = input.take(900)?;
    ensure!(header.starts_with(b"Version"), "it does not begin like a Neuroscan CNT file");
    let width = limits::channels(u16::from_le_bytes(bytes_at(&header, 370)).into())?;
    let mut raw = RawRecording {
        rate_hz: limits::rate(u16::from_le_bytes(bytes_at(&header, 376)).into())?,
        ..RawRecording::default()
    };
    let mut calibrations = Vec::new();
    for electrode in input.take(width * ELECTRODE_BYTES)?.chunks_exact(ELECTRODE_BYTES) {
        let real = |at| f64::from(f32::from_le_bytes(bytes_at(electrode, at)));
        raw.channels.push(text::field(&electrode[..10]));
        calibrations.push((f64::from(i16::from_le_bytes(bytes_at(electrode, 47))), real(59) * real(71) / 204.8));
    }

    let (start, end) = (input.position(), input.position() + input.left());
    ensure!(end <= u32::MAX.into(), "a CNT file above 4 GiB cannot say where its samples end; export it as EDF");
    let events_at = Some(u32::from_le_bytes(bytes_at(&header, 886)).into()).filter(|at| (start + 1..=end).contains(at));
    raw.is_cut_short = events_at.is_none();
    let stated_values = u64::from(u32::from_le_bytes(bytes_at(&header, 864))) * width as u64;
    let (number, data_bytes) = measure_samples(&mut input, events_at.unwrap_or(end) - start, stated_values, width)?;
    input.seek(start)?;

    // Early amplifiers wrote `run` consecutive samples of each channel in turn.
    let run = (u32::from_le_bytes(bytes_at(&header, 894)) as usize / number.size()).max(1);
    let sample_bytes = (width * number.size()) as u64;
    let blocks = data_bytes / sample_bytes / run as u64;
    raw.values = limits::room_for(blocks * run as u64, width)?;
    let (mut bytes, mut counts) = (Vec::new(), Vec::new());
    for _ in 0..blocks {
        input.take_into(run * sample_bytes as usize, &mut bytes)?;
        counts.clear();
        number.decode(&bytes, &mut counts);
        for sample in 0..run {
            let across = counts[sample..].iter().step_by(run).zip(&calibrations);
            raw.values.extend(across.map(|(count, (baseline, microvolts))| ((count - baseline) * microvolts) as f32));
        }
    }
    if let Some(at) = events_at
        && input.seek(at).and_then(|()| add_events(&mut input, start, sample_bytes, &mut raw)).is_err()
    {
        raw.warnings.push("the table of events is damaged or cut short, so its marks are missing".into());
    }
    Ok(raw)
}

/// Returns the samples' number format, and how many bytes they take. `room` is the bytes between the header and the
/// event table that it points to.
fn measure_samples(input: &mut Input, room: u64, stated_values: u64, width: usize) -> Result<(Number, u64), Problem> {
    let start = input.position();
    for number in [Number::I32, Number::I16] {
        // A file that was edited keeps its first table of events, and more, between the samples and its last table.
        let bytes = stated_values * number.size() as u64;
        let is_whole_room = bytes == room && (number == Number::I32 || input.left() > room);
        if bytes > 0 && (is_whole_room || (bytes < room && is_event_table(input, start + bytes))) {
            return Ok((number, bytes));
        }
        input.seek(start)?;
    }
    Ok((guess_number(&input.take(room.min(1 << 18) as usize)?, width), room))
}

fn is_event_table(input: &mut Input, at: u64) -> bool {
    input.seek(at).and_then(|()| input.take(9)).is_ok_and(|head| {
        let [size, offset] = [1, 5].map(|at| u64::from(u32::from_le_bytes(bytes_at(&head, at))));
        (1..=3).contains(&head[0])
            && size.is_multiple_of(event_bytes(head[0]) as u64)
            && size <= input.left()
            && offset == 0
    })
}

fn event_bytes(kind_of_table: u8) -> usize {
    if kind_of_table == 1 { 8 } else { 19 }
}

/// Guesses whether values have 16 or 32 bits, which the header does not say. If 32, each value's upper half changes far
/// less from sample to sample than its lower half; if 16, the halves are two channels, and change alike.
fn guess_number(data: &[u8], width: usize) -> Number {
    let mut halves = Vec::new();
    Number::I16.decode(data, &mut halves);
    let mut change = vec![0.0; 2 * width];
    for (index, (before, after)) in halves.iter().zip(halves.iter().skip(2 * width)).enumerate() {
        change[index % (2 * width)] += (after - before).abs();
    }
    let live = change.chunks_exact(2).filter(|pair| pair[0] > 0.0);
    let lopsided = live.clone().filter(|pair| pair[0] > 8.0 * pair[1]).count();
    if 2 * lopsided > live.count() { Number::I32 } else { Number::I16 }
}

fn add_events(input: &mut Input, data_start: u64, sample_bytes: u64, raw: &mut RawRecording) -> Result<(), Problem> {
    let head = input.take(9)?;
    ensure!((1..=3).contains(&head[0]), "unknown kind of event table");
    let table = input.take(u32::from_le_bytes(bytes_at(&head, 1)) as usize)?;
    let mut rejected: Option<usize> = None;
    for event in table.chunks_exact(event_bytes(head[0])) {
        let place = u64::from(u32::from_le_bytes(bytes_at(event, 4)));
        let samples_before = if head[0] == 3 { place } else { place.saturating_sub(data_start) / sample_bytes };
        let text = match (u16::from_le_bytes(bytes_at(event, 0)), event[3] & 0x0f) {
            (0, key @ 1..) => format!("response {key}"),
            (stimulus, _) => stimulus.to_string(),
        };
        // An event points just past its sample.
        let onset_s = samples_before.saturating_sub(1) as f64 / raw.rate_hz;
        match (event[3] >> 4, rejected) {
            (REJECTION_BEGINS, None) => {
                // A rejected stretch lasts to the end of the recording, unless its closing event is found.
                let duration_s = raw.samples() as f64 / raw.rate_hz - onset_s;
                rejected = Some(raw.marks.len());
                raw.marks.push(Marker { onset_s, duration_s, text: format!("BAD_{text}") });
            }
            (REJECTION_ENDS, Some(index)) => {
                (raw.marks[index].duration_s, rejected) = (onset_s - raw.marks[index].onset_s, None);
            }
            _ => raw.marks.push(Marker::at(onset_s, text)),
        }
    }
    Ok(())
}
