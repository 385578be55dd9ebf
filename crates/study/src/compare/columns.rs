//! What each column of a table of scores holds, going by its name and its cells.

use afferent_eeg::text::{Row, Table};
use afferent_session::TimePoint;

use super::headings::{FORMULA_SIGNS, NOTICE, PER_PROTOCOL, SIDE, STRATUM};
use crate::measures::{self, CLINICAL, visit_and_outcome};
use crate::text::printable;

const MOST_MEASURES: usize = 200;

#[derive(Default)]
pub struct Columns {
    /// The index of each outcome column, with the measure's key.
    pub measures: Vec<(usize, String)>,
    /// The index of each baseline column, with the key of its measure.
    pub baselines: Vec<(usize, String)>,
    /// The index of each stratum column, with the stratum's name.
    pub strata: Vec<(usize, String)>,
}

impl Columns {
    pub fn of(table: &Table, warnings: &mut Vec<String>) -> Result<Self, String> {
        let named = ["participant", "arm", "period", NOTICE, SIDE, PER_PROTOCOL].map(|name| table.column(name));
        let mut columns = Self::default();
        for column in (0..table.header().len()).filter(|&column| !named.contains(&Some(column))) {
            let name = as_written(&table.header()[column]);
            let (first, rest) = name.split_once(':').unwrap_or((&name, STRATUM));
            let (point, outcome) = visit_and_outcome(&name);
            if name.is_empty() {
                warnings.push(format!("column {} has no name, and is left out", column + 1));
            } else if first.trim().eq_ignore_ascii_case(STRATUM) {
                columns.strata.push((column, rest.trim().into()));
            } else if point == TimePoint::Baseline {
                columns.baselines.push((column, outcome.into()));
            } else if is_measure(table, column, outcome) {
                columns.measures.push((column, name));
            } else {
                warnings.push(format!(
                    "the column `{name}` holds no numbers, and is left out. To adjust for it, call it `{STRATUM}: {name}`"
                ));
            }
        }
        columns.check(table)?;
        warnings.extend(columns.measures.iter().filter(|(_, key)| sounds_like_baseline(key)).map(|(_, key)| {
            format!("`{key}` is tested as an outcome. If it is a baseline, call it `baseline: ` and its outcome's name")
        }));
        Ok(columns)
    }

    fn check(&mut self, table: &Table) -> Result<(), String> {
        match self.measures.len() {
            _ if table.rows().is_empty() => return Err("there are no rows under the header".into()),
            0 => {
                return Err(
                    "no column holds a measure. After `participant` and `arm`, give one column of numbers for each"
                        .into(),
                );
            }
            1..=MOST_MEASURES => {}
            _ => return Err(format!("there are more than {MOST_MEASURES} measures. Split the table")),
        }
        for (_, key) in &mut self.baselines {
            let outcomes = self.measures.iter().map(|(_, known)| visit_and_outcome(known).1);
            let is_its = |known: &&str| {
                [*known, known.trim_start_matches(CLINICAL)].iter().any(|it| it.eq_ignore_ascii_case(key))
            };
            let unmatched =
                || format!("there is no measure `{key}` for the column `baseline: {key}`. Spell the two alike");
            *key = outcomes.into_iter().find(is_its).ok_or_else(unmatched)?.into();
        }
        Ok(())
    }
}

/// Returns a cell's text without control characters, and without the apostrophe that our CSV files put before text that
/// looks like a spreadsheet formula.
pub fn as_written(cell: &str) -> String {
    let unguarded = cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_SIGNS));
    printable(unguarded.unwrap_or(cell)).trim().into()
}

/// Whether a column holds a measure: it has a number that is not a date, or it is empty and named for a built-in or
/// clinical measure.
fn is_measure(table: &Table, column: usize, outcome: &str) -> bool {
    let is_numeric = |row: &Row| {
        row.cells[column].starts_with(|c: char| c.is_ascii_digit()) || matches!(table.number(row, column), Ok(Some(_)))
    };
    let is_date =
        |row: &Row| row.cells[column].matches(['-', '/', '.', ':']).count() > 1 && table.number(row, column).is_err();
    let is_ours = outcome.starts_with(CLINICAL) || measures::family(outcome).is_some();
    table.rows().iter().any(|row| is_numeric(row) && !is_date(row))
        || (is_ours && table.rows().iter().all(|row| matches!(table.number(row, column), Ok(None))))
}

fn sounds_like_baseline(key: &str) -> bool {
    let mut words = key.split(|letter: char| !letter.is_alphanumeric());
    words.any(|word| ["base", "baseline", "bl", "pre", "before", "t0"].iter().any(|it| word.eq_ignore_ascii_case(it)))
}
