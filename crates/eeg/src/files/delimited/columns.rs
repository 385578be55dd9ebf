//! What each column of a text recording holds, going by its name.

use super::cells::{UNIX_TIMES_S, is_time, letters, name_and_unit, seconds_in};
use super::preview::{Preview, is_value};
use crate::error::{Problem, ensure};
use crate::files::RawRecording;
use crate::text::layout::is_missing;
use crate::triggers::is_trigger;
use crate::{limits, units};

pub enum Role {
    /// An EEG channel, with its microvolts per written unit.
    Eeg(f64),
    /// The time column, with its seconds per written unit if that is known.
    Time(Option<f64>),
    Marker,
    /// OpenViBE's codes, with the columns of their onsets and durations. Colons join the events of one row.
    Events {
        onsets: usize,
        durations: Option<usize>,
    },
    Unused,
}

/// Column-name prefixes that identify the EEG. If a header uses one, its other signal columns are other sensors.
const EEG_PREFIXES: [&str; 2] = ["exg channel", MIND_MONITOR_PREFIX];
const MIND_MONITOR_PREFIX: &str = "raw ";

/// Returns the role of each column, and names the recording's channels.
pub fn roles(preview: &Preview, raw: &mut RawRecording) -> Result<Vec<Role>, Problem> {
    limits::channels(preview.header.len() as i64)?;
    let begins = |name: &str, prefix: &str| name.to_lowercase().replace('_', " ").starts_with(prefix);
    let prefix = EEG_PREFIXES.into_iter().find(|prefix| preview.header.iter().any(|name| begins(name, prefix)));
    let (mut roles, mut stated_units, mut wordy) = (Vec::new(), Vec::new(), Vec::new());
    for (column, heading) in preview.header.iter().enumerate() {
        let (name, unit) = name_and_unit(heading);
        let unit = unit.or(preview.units.get(column).map(String::as_str)).filter(|unit| !unit.is_empty());
        let cells = preview.rows.iter().filter_map(|row| row.get(column)).filter(|cell| !is_missing(cell));
        let is_unix_time =
            |cell: &str| preview.decimal.parse(cell).is_some_and(|time_s| UNIX_TIMES_S.contains(&time_s));
        let is_clock = cells.clone().next().is_some_and(|cell| cell.contains(':') || is_unix_time(cell));
        let has_values = 2 * cells.clone().filter(|cell| is_value(cell)).count() > cells.count();
        let has_time = roles.iter().any(|role| matches!(role, Role::Time(_)));
        let called = |wanted: &str| preview.header.iter().position(|name| name.eq_ignore_ascii_case(wanted));
        let onsets = called("Event Date").filter(|_| called("Event Id") == Some(column));
        roles.push(if let Some(onsets) = onsets {
            Role::Events { onsets, durations: called("Event Duration") }
        } else if is_trigger(name) || ["elements", "annotation"].contains(&name.to_lowercase().as_str()) {
            Role::Marker
        } else if is_time(heading) {
            if has_time || !has_values {
                Role::Unused
            } else {
                Role::Time(unit.and_then(seconds_in).or(is_clock.then_some(1.0)))
            }
        } else if is_counter(name) || is_housekeeping(name) || prefix.is_some_and(|prefix| !begins(name, prefix)) {
            Role::Unused
        } else if has_values {
            let electrode = name.get(MIND_MONITOR_PREFIX.len()..).filter(|_| prefix == Some(MIND_MONITOR_PREFIX));
            raw.channels.push(electrode.unwrap_or(name).to_owned());
            stated_units.push(unit.unwrap_or("µV"));
            Role::Eeg(1.0)
        } else {
            wordy.push(name.to_owned());
            Role::Unused
        });
    }
    ensure!(!raw.channels.is_empty(), "no column holds EEG; the header is `{}`", units::some_of(&preview.header));
    if !wordy.is_empty() {
        raw.warnings.push(format!("columns without numbers were left out: {}", units::some_of(&wordy)));
    }
    let scales = units::scales(raw.channels.iter().map(String::as_str).zip(stated_units), &mut raw.warnings)?;
    let eeg = roles.iter_mut().filter(|role| matches!(role, Role::Eeg(_)));
    eeg.zip(scales).for_each(|(role, scale)| *role = Role::Eeg(scale));
    Ok(roles)
}

fn is_counter(name: &str) -> bool {
    name.is_empty()
        || ["sample", "samples", "sampleindex", "samplenumber", "index", "counter", "n", "unnamed", "epoch", "trial"]
            .contains(&letters(name).as_str())
}

/// Whether a column holds a motion sensor, the battery level, or the recorder's own bookkeeping.
fn is_housekeeping(name: &str) -> bool {
    let name = letters(name);
    let sensor = name.trim_end_matches(['x', 'y', 'z']);
    ["acc", "accel", "accelerometer", "gyr", "gyro", "gyroscope"].contains(&sensor)
        || ["cnt", "bat", "valid", "dt", "deltatime", "eventdate", "eventduration"].contains(&name.as_str())
        || ["batter", "validation"].iter().any(|start| name.starts_with(start))
}
