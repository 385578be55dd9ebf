//! EDF, EDF+ (continuous and discontinuous) and their 24-bit sibling BDF.

use std::path::Path;
use std::str::FromStr;

use super::RawRecording;
use super::binary::Input;
use super::records::{Records, Signal};
use crate::error::{Problem, ensure, problem};
use crate::number::Number;
use crate::{Marker, limits, text};

pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let mut input = Input::open(path)?;
    let header = input.take(256)?;
    ensure!(
        header.starts_with(b"0") || header.starts_with(b"\xffBIOSEMI") || is_header(&header),
        "it does not begin like EDF or BDF"
    );
    let number = if header[0] == 0xff { Number::I24 } else { Number::I16 };
    let is_discontinuous = header[195..197] == *b"+D";
    let count = limits::channels(parse(&header[252..256], "number of signals")?)?;
    let records = Records {
        signals: signals(&input.take(256 * count)?, number)?,
        duration_s: parse(&header[244..252], "duration of a record")?,
        stated_count: u64::try_from(parse::<i64>(&header[236..244], "number of records")?).ok().filter(|&n| n > 0),
    };

    let mut annotations = Annotations::default();
    let mut raw = records.read(&mut input, |record, bytes| annotations.add(record, bytes))?;
    if !is_discontinuous {
        annotations.record_starts.truncate(1);
    }
    annotations.place(records.duration_s, &mut raw);
    Ok(raw)
}

/// Whether `start` is an EDF header, judged by its stated size matching its number of signals. The version field is no
/// guide, since Emotiv puts a date there.
pub fn is_header(start: &[u8]) -> bool {
    let number = |range| start.get(range).and_then(|field| parse::<u32>(field, "").ok());
    number(184..192).zip(number(252..256)).is_some_and(|(bytes, signals)| signals > 0 && bytes == 256 * (signals + 1))
}

/// Parses the signal descriptions. The header lists one field for all signals, then the next field.
fn signals(header: &[u8], number: Number) -> Result<Vec<Signal>, Problem> {
    let count = header.len() / 256;
    (0..count)
        .map(|index| {
            let field = |start: usize, width: usize| &header[start * count + index * width..][..width];
            let name = text::field(field(0, 16));
            let range = |start, what| -> Result<_, Problem> {
                let what = format!("{what} range of {name}");
                Ok([parse(field(start, 8), &what)?, parse(field(start + 8, 8), &what)?])
            };
            Ok(Signal {
                unit: text::field(field(96, 8)),
                physical: range(104, "physical")?,
                digital: range(120, "digital")?,
                per_record: parse(field(216, 8), &format!("number of samples of {name}"))?,
                number,
                name,
            })
        })
        .collect()
}

fn parse<T: FromStr>(field: &[u8], what: &str) -> Result<T, Problem> {
    let text = text::field(field);
    let damaged = |_| problem!("the header is damaged: the {what} is `{}`", text.escape_debug());
    text.replace(',', ".").parse().map_err(damaged)
}

/// Annotations, timed from the start that the header gives.
#[derive(Default)]
struct Annotations {
    marks: Vec<Marker>,
    /// Each record's index, and the time it began.
    record_starts: Vec<(u64, f64)>,
}

impl Annotations {
    /// Parses a record's time-stamped annotation lists. Each is an onset, perhaps `\x15` and a duration, then texts
    /// that end in `\x14`.
    fn add(&mut self, record: u64, bytes: &[u8]) {
        for list in bytes.split(|&byte| byte == 0).filter(|list| !list.is_empty()) {
            let mut parts = list.split(|&byte| byte == 0x14).map(text::field);
            let timing = parts.next().unwrap_or_default();
            let (onset, duration) = timing.split_once('\x15').unwrap_or((&timing, ""));
            let Some(onset_s) = onset.parse().ok().filter(|onset: &f64| onset.is_finite()) else { continue };
            let mut texts = parts.peekable();
            // A record's first list has an empty first text, and gives the record's own time.
            if texts.peek().is_some_and(String::is_empty) && self.record_starts.last().is_none_or(|at| at.0 != record) {
                self.record_starts.push((record, onset_s));
            }
            let duration_s = duration.parse().unwrap_or(0.0);
            self.marks.extend(texts.filter(|text| !text.is_empty()).map(|text| Marker { onset_s, duration_s, text }));
        }
    }

    /// Adds the markers to the recording, converting their onsets from the file's clock to the concatenated samples,
    /// which omit the gaps.
    fn place(self, record_s: f64, raw: &mut RawRecording) {
        // Where each continuous stretch begins: by the file's clock, and among the samples.
        let mut stretches: Vec<(f64, f64)> = Vec::new();
        for (record, clock_s) in self.record_starts {
            let closed_s = record as f64 * record_s;
            match stretches.last() {
                Some((clock, closed)) if ((clock_s - clock) - (closed_s - closed)).abs() * raw.rate_hz < 0.5 => {}
                Some(_) => {
                    raw.marks.push(Marker::at(closed_s, Marker::GAP));
                    stretches.push((clock_s, closed_s));
                }
                None => stretches.push((clock_s, closed_s)),
            }
        }
        let mut in_holes = 0;
        for mut mark in self.marks {
            let next = stretches.partition_point(|&(clock_s, _)| clock_s <= mark.onset_s).max(1);
            let (clock_s, closed_s) = stretches.get(next - 1).copied().unwrap_or_default();
            mark.onset_s += closed_s - clock_s;
            if stretches.get(next).is_some_and(|&(_, end_s)| mark.onset_s >= end_s) {
                in_holes += 1;
            } else {
                raw.marks.push(mark);
            }
        }
        if in_holes > 0 {
            raw.warnings.push(format!("marks made while nothing was recorded were left out: {in_holes}"));
        }
    }
}
