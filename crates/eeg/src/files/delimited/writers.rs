//! Recognises recording programs whose text files have no header, or an unusual one, and supplies a standard header.

use super::cells::{UNIX_TIMES_S, seconds_of_day, stated};
use crate::channels;
use crate::error::{Problem, problem};
use crate::text::layout::Decimal;

/// The name of a column that is not read.
pub const UNUSED: &str = "unnamed";
const TIME: &str = "time (s)";
const MARKER: &str = "marker";

/// BrainFlow's boards, from its own descriptions, as (columns in the file, first EEG column, EEG channels, sampling
/// rates in Hz).
const BRAINFLOW_BOARDS: [(usize, usize, usize, &[f64]); 23] = [
    (4, 1, 1, &[250.0]),
    (6, 1, 2, &[250.0]),
    (7, 1, 4, &[250.0, 256.0]),
    (8, 1, 4, &[250.0, 256.0]),
    (11, 1, 8, &[250.0]),
    (12, 1, 8, &[250.0, 256.0]),
    (13, 1, 8, &[125.0, 500.0]),
    (14, 1, 8, &[]),
    (15, 1, 4, &[200.0]),
    (19, 0, 8, &[250.0]),
    (22, 1, 16, &[]),
    (24, 1, 8, &[250.0, 1000.0]),
    (25, 1, 4, &[1600.0]),
    (27, 1, 23, &[500.0]),
    (32, 1, 16, &[125.0, 250.0, 1000.0]),
    (34, 1, 24, &[]),
    (35, 1, 32, &[512.0]),
    (36, 1, 32, &[250.0]),
    (38, 1, 32, &[]),
    (62, 1, 32, &[]),
    (70, 1, 64, &[]),
    (94, 1, 64, &[]),
    (131, 1, 128, &[256.0]),
];
/// The column counts that several BrainFlow boards share, with different numbers of EEG channels.
const BRAINFLOW_UNSURE: [usize; 4] = [11, 12, 22, 25];

/// What is known of a file from the program that wrote it.
#[derive(Default)]
pub struct Known {
    pub header: Vec<String>,
    pub rate_hz: Option<f64>,
    /// The candidate sampling rates, among which the timestamps choose if no rate is stated.
    pub likely_rates_hz: &'static [f64],
    pub warning: Option<String>,
}

/// Identifies the program that wrote a file. `above` are the lines before the numbers, and `header` is the row among
/// them that seems to name the columns.
pub fn recognise(
    above: &[String],
    header: Vec<String>,
    rows: &[Vec<String>],
    decimal: Decimal,
) -> Result<Known, Problem> {
    let number = |row: usize, column: usize| decimal.parse(rows.get(row)?.get(column)?);
    let width = rows[0].len();
    let begins = |start: &str| above.iter().any(|line| line.trim_start_matches('"').starts_with(start));
    if let Some(labels) = above.iter().find_map(|line| line.split_once("labels:")) {
        return Ok(emotiv(labels.1.split([',', ';', '\t', '"']).next().unwrap_or_default().split_whitespace(), above));
    }
    if header.iter().any(|name| name.starts_with("EEG.")) {
        return Ok(emotiv(header.iter().map(String::as_str), above));
    }
    if header.len() < width.min(3) && (begins("%OpenBCI") || begins("%OBCI")) {
        return Ok(old_openbci(above, &rows[0], decimal));
    }
    if header.len() < width.min(3) {
        if width > 2 && number(0, width - 2).is_some_and(|time_s| UNIX_TIMES_S.contains(&time_s)) {
            return brainflow(width);
        }
        let counts = |column| number(0, column).zip(number(1, column)).is_some_and(|(first, next)| next - first == 1.0);
        if (17..=19).contains(&width) && (counts(14) || counts(15)) {
            let is_code = |row: usize| number(row, width - 1).is_some_and(|code| code.fract() == 0.0);
            return Ok(unicorn(width, width > 17 && (0..rows.len()).all(is_code)));
        }
    }
    let mut known = Known { header, ..Known::default() };
    for name in &mut known.header {
        let lower = name.to_lowercase();
        if let Some(rate_hz) = lower.strip_prefix("time:").and_then(|rest| rest.strip_suffix("hz")?.parse().ok()) {
            (*name, known.rate_hz) = (TIME.into(), Some(rate_hz));
        }
    }
    // OpenViBE 1 gives the rate a column, which only the first row fills.
    if let Some(column) = known.header.iter().position(|name| name.eq_ignore_ascii_case("Sampling Rate")) {
        (known.header[column], known.rate_hz) = (UNUSED.into(), number(0, column));
    }
    // muse-lsl adds an untitled marker column, from the first marker on.
    let is_muse =
        known.header.first().is_some_and(|name| name == "timestamps") && known.header.iter().any(|name| name == "TP9");
    if is_muse && !known.header.iter().any(|name| crate::triggers::is_trigger(name)) {
        known.header.push(MARKER.into());
    }
    Ok(known)
}

/// Builds the header of an Emotiv file, which mixes the electrodes with counters, contact quality, motion and band
/// powers, some of them under `EEG.` too.
fn emotiv<'a>(names: impl Iterator<Item = &'a str>, above: &[String]) -> Known {
    let role = |name: &'a str| match name.to_lowercase().replace(['_', '.', ' '], "").trim_start_matches("eeg") {
        "timestamp" => TIME,
        "marker" | "markervalueint" | "markerhardware" => MARKER,
        _ if channels::position(name).is_some() => name,
        _ => UNUSED,
    };
    let rate_hz = stated(above, &["samplingrate:eeg", "sampling"]);
    Known { header: names.map(role).map(String::from).collect(), rate_hz, ..Known::default() }
}

/// Before version 5, OpenBCI's GUI wrote a counter, 4, 8 or 16 channels, other sensors, and in the later versions
/// times.
fn old_openbci(above: &[String], row: &[String], decimal: Decimal) -> Known {
    let is_time =
        |cell: &&String| seconds_of_day(cell, None).is_some() || decimal.parse(cell).is_some_and(|it| it > 1e9);
    let times_from = row.len() - row.iter().rev().take_while(is_time).count();
    let first = if above.iter().any(|line| line.contains("Second Column = SampleIndex")) { 2 } else { 1 };
    let room = times_from.saturating_sub(first);
    let fitting = [16, 8, 4].into_iter().find(|&channels| channels <= room).unwrap_or(room);
    let channels = stated(above, &["numberofchannels"]).map_or(fitting, |count| (count as usize).min(room));
    let mut header = numbered(row.len(), first, channels);
    header.iter_mut().skip(times_from).take(1).for_each(|name| *name = "timestamp".into());
    Known { header, ..Known::default() }
}

fn brainflow(width: usize) -> Result<Known, Problem> {
    let &(_, first, channels, likely_rates_hz) = BRAINFLOW_BOARDS.iter().find(|board| board.0 == width).ok_or_else(|| {
        problem!("it looks like BrainFlow's, from a board of {width} columns that is not known; add a row that names them")
    })?;
    let mut header = numbered(width, first, channels);
    (header[width - 2], header[width - 1]) = (TIME.into(), MARKER.into());
    let warning = BRAINFLOW_UNSURE.contains(&width).then(|| {
        format!("several BrainFlow boards write {width} columns, and {channels} were taken for EEG; if that is wrong, add a row that names them")
    });
    Ok(Known { header, rate_hz: None, likely_rates_hz, warning })
}

/// Builds the header of a Unicorn file: eight EEG channels, six of motion, the counter and the battery in either order,
/// validity, and perhaps a delay and a trigger.
fn unicorn(width: usize, ends_in_trigger: bool) -> Known {
    let name = |column: usize| match column {
        ..8 => format!("EEG {}", column + 1),
        _ if ends_in_trigger && column + 1 == width => MARKER.into(),
        _ => UNUSED.into(),
    };
    Known { header: (0..width).map(name).collect(), rate_hz: Some(250.0), ..Known::default() }
}

/// Builds a header of `width` columns with `channels` EEG channels from column `first`, named as in OpenBCI's GUI.
fn numbered(width: usize, first: usize, channels: usize) -> Vec<String> {
    let channel = |column: usize| column.checked_sub(first).filter(|&channel| channel < channels);
    (0..width).map(|column| channel(column).map_or(UNUSED.into(), |channel| format!("EXG Channel {channel}"))).collect()
}
