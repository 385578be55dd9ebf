//! EEG as text, one sample to a row: the files of recording programs, and spreadsheets.

mod cells;
mod columns;
mod preview;
mod rate;
mod writers;

use std::path::Path;

use self::cells::seconds_of_day;
use self::columns::Role;
use self::preview::{Preview, is_comment, split};
use super::RawRecording;
use crate::error::{Problem, ensure, problem};
use crate::text::Lines;
use crate::text::layout::is_missing;
use crate::{Marker, limits};

pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let preview = Preview::of(Lines::open(path)?)?;
    let mut raw = RawRecording { warnings: preview.warning.iter().cloned().collect(), ..RawRecording::default() };
    let roles = columns::roles(&preview, &mut raw)?;
    let (times, marks, timed_marks) = Default::default();
    let mut rows = Rows { codes: vec![String::new(); roles.len()], roles, raw, times, marks, timed_marks };
    let needed = rows.roles.iter().rposition(|role| matches!(role, Role::Eeg(_) | Role::Time(_))).unwrap_or(0) + 1;

    let mut lines = Lines::open(path)?;
    let mut short_line = None;
    while let Some((number, line)) = lines.next()? {
        if number < preview.first_data_line || is_comment(line) {
            continue;
        }
        let cells = split(line, preview.delimiter);
        if cells.is_empty() || cells == preview.header {
            continue;
        }
        // Only the last row may be short, as in a truncated recording.
        if let Some(short) = short_line {
            return Err(problem!("line {short} has too few cells; complete or remove it"));
        }
        ensure!(
            cells.len() <= rows.roles.len(),
            "line {number} has {} cells, but the header has {}; if numbers have decimal commas, separate the columns \
             with semicolons",
            cells.len(),
            rows.roles.len()
        );
        if cells.len() < needed && line.matches(preview.delimiter).count() + 1 < needed {
            short_line = Some(number);
            continue;
        }
        rows.add(&cells, &preview).map_err(|cause| problem!("line {number}, {}", cause.0))?;
    }

    let Rows { roles, mut raw, times, marks, timed_marks, .. } = rows;
    raw.is_cut_short = short_line.is_some();
    let unit_s = roles.iter().find_map(|role| if let Role::Time(unit_s) = role { *unit_s } else { None });
    raw.is_code_page = lines.is_code_page;
    let timeline = rate::settle(times, unit_s, &preview, &mut raw)?;
    for mark in timed_marks {
        // A marker outside the recording gets a NaN onset, which `RawRecording::finish` counts and removes.
        let sample = timeline.as_ref().and_then(|timeline| timeline.sample_at(mark.onset_s)).unwrap_or(f64::NAN);
        raw.marks.push(Marker { onset_s: sample / raw.rate_hz, ..mark });
    }
    raw.marks.extend(marks.into_iter().map(|(sample, text)| Marker::at(sample as f64 / raw.rate_hz, text)));
    Ok(raw)
}

struct Rows {
    roles: Vec<Role>,
    raw: RawRecording,
    times: Vec<f64>,
    marks: Vec<(usize, String)>,
    /// The event markers whose onsets are on the clock of the time column.
    timed_marks: Vec<Marker>,
    /// What each marker column held in the row before.
    codes: Vec<String>,
}

impl Rows {
    fn add(&mut self, cells: &[&str], preview: &Preview) -> Result<(), Problem> {
        let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
        let not_a = |what, column: usize| {
            problem!("column `{}`: `{}` is not a {what}; correct it", preview.header[column], cell(column))
        };
        let sample = self.raw.samples();
        // Mind Monitor gives an event a row of its own.
        let is_sample = (0..cells.len()).any(|at| matches!(self.roles[at], Role::Eeg(_)) && !cells[at].is_empty());
        limits::room_for_more(&mut self.raw.values, self.roles.len())?;
        for (column, role) in self.roles.iter().enumerate() {
            let (cell, number) = (cell(column), || preview.decimal.parse(cell(column)));
            match role {
                Role::Eeg(microvolts) if is_sample => {
                    let value = number().or_else(|| is_missing(cell).then_some(f64::NAN));
                    self.raw.values.push((value.ok_or_else(|| not_a("number", column))? * microvolts) as f32);
                }
                Role::Time(_) if is_sample => {
                    let time = number().or_else(|| seconds_of_day(cell, self.times.last().copied()));
                    self.times.push(time.ok_or_else(|| not_a("time", column))?);
                }
                Role::Marker if cell != self.codes[column] => {
                    cell.clone_into(&mut self.codes[column]);
                    // Recorders write the code 1 as 1.0. Nobody but a person writes +1, and means it so.
                    let code = number().filter(|&code| !cell.starts_with('+') || code == 0.0);
                    let text = code.map_or_else(|| cell.replace("\"\"", "\""), |code| (code + 0.0).to_string());
                    if text != "0" && !is_missing(cell) {
                        self.marks.push((sample, text));
                    }
                }
                &Role::Events { onsets, durations } if !cell.is_empty() => {
                    let numbers = |column: usize| {
                        cells.get(column).into_iter().flat_map(|it| it.split(':')).map(|it| preview.decimal.parse(it))
                    };
                    let (mut onsets_s, mut durations_s) = (numbers(onsets), durations.into_iter().flat_map(numbers));
                    for code in cell.split(':') {
                        let onset_s = onsets_s.next().flatten().ok_or_else(|| not_a("time for each event", onsets))?;
                        let duration_s = durations_s.next().flatten().unwrap_or(0.0);
                        self.timed_marks.push(Marker { onset_s, duration_s, text: code.trim().into() });
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
