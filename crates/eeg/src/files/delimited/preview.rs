//! What the first lines of a text recording show of its layout.

use super::cells::{is_time, seconds_of_day, stated};
use super::writers::{Known, recognise};
use crate::error::{Problem, ensure, problem};
use crate::text::Lines;
use crate::text::layout::{Decimal, tidy};
use crate::units;

const LINES_SEEN: usize = 300;
const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

pub struct Preview {
    pub delimiter: char,
    pub decimal: Decimal,
    pub header: Vec<String>,
    /// Each column's unit, from a row of units under the header; empty if there is no such row.
    pub units: Vec<String>,
    pub first_data_line: usize,
    pub rows: Vec<Vec<String>>,
    pub stated_rate_hz: Option<f64>,
    /// The sampling rates of the boards that write this layout.
    pub likely_rates_hz: &'static [f64],
    pub warning: Option<String>,
}

impl Preview {
    pub fn of(mut input: Lines) -> Result<Self, Problem> {
        let mut lines = Vec::new();
        while lines.len() < LINES_SEEN
            && let Some((_, line)) = input.next()?
        {
            lines.push(line.replace('\u{a0}', " ").replace('（', "(").replace('）', ")"));
        }
        // Scores a delimiter by the share of cells that are numbers, since the wrong one leaves cells that are not. In
        // a tie, the last delimiter wins.
        let numbers = |delimiter: &char| {
            let cells = lines.iter().rev().take(LINES_SEEN / 10).flat_map(|line| split(line, *delimiter));
            let filled = cells.filter(|cell| !cell.is_empty());
            1000 * filled.clone().filter(|cell| is_value(cell)).count() / filled.count().max(1)
        };
        let in_use = |delimiter: &char| {
            let filled = lines.iter().filter(|line| !is_comment(line) && !line.trim().is_empty());
            2 * filled.clone().filter(|line| line.trim().contains(*delimiter)).count() > filled.count()
        };
        let delimiter = [' ', '|', ',', ';', '\t'].into_iter().filter(in_use).max_by_key(numbers).unwrap_or(',');

        let table: Vec<_> = lines.iter().map(|line| split(line, delimiter)).collect();
        let first = (0..lines.len()).find(|&index| !is_comment(&lines[index]) && is_data(&table[index]));
        let first = first.ok_or_else(|| problem!("it has no rows of numbers, so it is not a recording"))?;
        let owned = |cells: &Vec<&str>| cells.iter().map(|cell| cell.to_string()).collect::<Vec<_>>();
        let rows: Vec<_> = table[first..].iter().filter(|cells| is_data(cells)).map(owned).collect();

        let width = rows[0].len();
        let header_at = find_header(&lines[..first], &table, width);
        let header = header_at.map(|at| owned(&table[at])).unwrap_or_default();
        let mut first_data = header_at.map_or(first, |at| at + 1);
        let mut units = Vec::new();
        if let Some(at) = (first_data..first).find(|&at| is_units(&table[at])) {
            (units, first_data) = (table[at].iter().map(|unit| unit.trim_matches(BRACKETS).into()).collect(), at + 1);
        }
        let decimal = Decimal::of(rows.iter().flatten().map(String::as_str), delimiter as u8);
        let Known { mut header, rate_hz, likely_rates_hz, warning } =
            recognise(&lines[..first], header, &rows, decimal)?;
        ensure!(!header.is_empty(), "line {} has numbers, but no row above it names the columns; add one", first + 1);
        header[0] = header[0].trim_start_matches(['%', '#', ' ']).to_owned();
        let rate_words = ["samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "srate", "sfreq"];
        Ok(Self {
            delimiter,
            decimal,
            header,
            units,
            first_data_line: first_data + 1,
            rows,
            stated_rate_hz: rate_hz.or_else(|| stated(&lines[..first], &rate_words)),
            likely_rates_hz,
            warning,
        })
    }
}

/// Finds the header: the row that names a time column, or else the last row above the numbers.
fn find_header(above: &[String], table: &[Vec<&str>], width: usize) -> Option<usize> {
    // A header may be written as a comment, as NumPy does, but most comments are not headers.
    let could_be = |&at: &usize| !is_comment(&above[at]) || table[at].len() >= width.max(2);
    let mut rows = (0..above.len()).rev().filter(|&at| !table[at].is_empty() && !is_units(&table[at])).filter(could_be);
    let has_time = |&at: &usize| table[at].len() >= width && table[at].iter().any(|cell| is_time(cell));
    rows.clone().find(has_time).or_else(|| rows.next())
}

fn is_units(cells: &[&str]) -> bool {
    cells.iter().any(|cell| units::microvolts_in(cell.trim_matches(BRACKETS)).is_some())
}

/// A line's cells, without quotes, padding or trailing empty ones.
pub fn split(line: &str, delimiter: char) -> Vec<&str> {
    let mut is_quoted = false;
    let cells = line.split(|c| {
        is_quoted ^= c == '"';
        c == delimiter && !is_quoted
    });
    let mut cells: Vec<_> = cells.filter(|cell| delimiter != ' ' || !cell.is_empty()).map(tidy).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '"']);
    let is_spreadsheet_error = ["#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!"].iter().any(|e| line.starts_with(e));
    line.starts_with(['%', '#']) && !is_spreadsheet_error
}

pub fn is_value(cell: &str) -> bool {
    Decimal::Point.parse(cell).or_else(|| Decimal::Comma.parse(cell)).or_else(|| seconds_of_day(cell, None)).is_some()
}

fn is_data(cells: &[&str]) -> bool {
    let filled = cells.iter().filter(|cell| !cell.is_empty() && !cell.eq_ignore_ascii_case("nan")).count();
    let values = cells.iter().filter(|cell| is_value(cell)).count();
    // A header may name its channels by numbers, but is then recognised by the name of its time column.
    (2 * values > filled || (values >= 2 && is_value(cells[0]))) && !cells.iter().any(|cell| is_time(cell))
}
