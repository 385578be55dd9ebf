//! Scores from a table that somebody typed, or that an earlier comparison wrote.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use afferent_eeg::text::{Row as TableRow, Table};
use afferent_session::Side;

use super::columns::{Columns, as_written};
use super::headings::{NOTICE, PER_PROTOCOL, SIDE};
use super::outliers::outliers;
use super::scores::{Measure, Participant, Row, Scores};
use crate::Error;
use crate::design::Design;
use crate::session::merge_notices;
use crate::text::{list, printable};

const MOST_ARMS: usize = 16;
const MOST_PERIODS: f64 = 100.0;
/// The most levels that all strata may have together, since each level is a term of the model.
const MOST_LEVELS: usize = 64;
/// The most outliers that a warning lists for one column.
const MOST_NAMED: usize = 10;

pub struct ParsedTable {
    pub scores: Scores,
    pub notice: Option<String>,
    pub warnings: Vec<String>,
}

pub fn read(path: &Path) -> Result<ParsedTable, Error> {
    let table =
        Table::read(path, &["participant", "arm"]).map_err(|error| Error::input(printable(&error.to_string())))?;
    parse(&table).map_err(|problem| Error::in_file(path, printable(&problem)))
}

fn parse(table: &Table) -> Result<ParsedTable, String> {
    let [participant, arm, period, notice] = ["participant", "arm", "period", NOTICE].map(|name| table.column(name));
    let mut warnings = Vec::from_iter(table.warning().map(String::from));
    let columns = Columns::of(table, &mut warnings)?;
    let (mut names, mut arms, mut levels) = (Names::default(), Names::default(), Names::default());
    // Each participant, with the line number of each of their rows.
    let mut people: Vec<(Participant, Vec<usize>)> = Vec::new();
    for row in table.rows() {
        let name = |column: Option<usize>, what: &str| {
            let cell = column.map(|column| as_written(&row.cells[column])).filter(|cell| !cell.is_empty());
            cell.ok_or_else(|| {
                format!("line {} has no {what}. Fill it in, or delete the row if it is a total or a note", row.line)
            })
        };
        let (person, arm) = (names.index(&name(participant, "participant")?), arms.index(&name(arm, "arm")?));
        if person == people.len() {
            let mut strata = Vec::new();
            for (column, stratum) in &columns.strata {
                let level = levels.index(&name(Some(*column), stratum)?);
                strata.push((stratum.clone(), levels.written[level].clone()));
            }
            people.push((
                Participant { name: names.written[person].clone(), strata, ..described(table, row)? },
                Vec::new(),
            ));
        }
        let (participant, lines) = &mut people[person];
        let period = period.map(|column| period_of(table, row, column)).transpose()?.flatten();
        if let Some(at) =
            participant.rows.iter().position(|it| it.arm == arm || (period.is_some() && it.period == period))
        {
            let same = if participant.rows[at].arm == arm {
                format!("the arm {}", arms.written[arm])
            } else {
                "one period".into()
            };
            return Err(format!(
                "lines {} and {} both give {} in {same}. Correct one, or average them",
                lines[at], row.line, participant.name
            ));
        }
        if arms.written.len() > MOST_ARMS {
            return Err(format!("line {}: there are more than {MOST_ARMS} arms. Check the `arm` column", row.line));
        }
        let numbers =
            |columns: &[(usize, String)]| columns.iter().map(|it| value_of(table, row, it.0)).collect::<Result<_, _>>();
        participant.rows.push(Row {
            arm,
            period,
            values: numbers(&columns.measures)?,
            baselines: numbers(&columns.baselines)?,
        });
        lines.push(row.line);
    }
    if arms.written.len() < 2 {
        return Err("the `arm` column holds only one arm, so there is nothing to compare".into());
    }
    if people.iter().flat_map(|(participant, _)| &participant.strata).collect::<BTreeSet<_>>().len() > MOST_LEVELS {
        return Err(format!("the strata have more than {MOST_LEVELS} levels. Give categories, and not measurements"));
    }
    let rows: Vec<_> = people.iter().flat_map(|(participant, lines)| lines.iter().zip(&participant.rows)).collect();
    warnings.extend(doubts(&rows, &arms.written, &columns));

    let scores = Scores {
        measures: columns.measures.into_iter().map(|(_, key)| Measure::called(key)).collect(),
        baselines: columns.baselines.into_iter().map(|(_, key)| key).collect(),
        arms: arms.written,
        participants: people.into_iter().map(|(participant, _)| participant).collect(),
    };
    if scores.apparent_design() == Design::Crossover && !(scores.baselines.is_empty() && columns.strata.is_empty()) {
        warnings
            .push("somebody has two arms, so the table is a crossover, and baselines and strata are not used".into());
    }
    let notices =
        table.rows().iter().filter_map(|row| Some(as_written(&row.cells[notice?]))).filter(|it| !it.is_empty());
    Ok(ParsedTable { scores, notice: merge_notices(notices), warnings })
}

/// Returns a participant with only the affected side and the per-protocol flag set, from those columns of the row.
fn described(table: &Table, row: &TableRow) -> Result<Participant, String> {
    let choice = |name: &str, [first, second]: [&[&str]; 2]| {
        let cell = table.column(name).filter(|&column| !matches!(table.number(row, column), Ok(None)));
        match cell.map(|column| row.cells[column].to_lowercase()) {
            None => Ok(None),
            Some(word) if [first, second].concat().contains(&word.as_str()) => Ok(Some(first.contains(&word.as_str()))),
            Some(_) => Err(format!("line {}, column `{name}`: write {} or {}", row.line, first[0], second[0])),
        }
    };
    let is_left = choice(SIDE, [&["left", "l"], &["right", "r"]])?;
    Ok(Participant {
        affected_side: is_left.map(|is_left| if is_left { Side::Left } else { Side::Right }),
        is_per_protocol: choice(PER_PROTOCOL, [&["yes", "y", "1", "true"], &["no", "n", "0", "false"]])?,
        ..Participant::default()
    })
}

/// Returns warnings of probable mistakes: an arm with only one row, and outliers. Each of `rows` has its line number.
fn doubts(rows: &[(&usize, &Row)], arms: &[String], columns: &Columns) -> Vec<String> {
    let mut doubts = Vec::new();
    for (arm, name) in arms.iter().enumerate() {
        if let [(line, _)] = Vec::from_iter(rows.iter().filter(|(_, row)| row.arm == arm))[..] {
            doubts.push(format!("only line {line} has the arm {name:?}. Check its spelling"));
        }
    }
    let mut check = |name: &str, read: &dyn Fn(&Row) -> Option<f64>| {
        let (lines, values): (Vec<&usize>, Vec<f64>) =
            rows.iter().filter_map(|&(line, row)| Some((line, read(row)?))).unzip();
        let far: Vec<_> =
            outliers(&values).into_iter().map(|at| format!("{} in line {}", values[at], lines[at])).collect();
        let more = (far.len() > MOST_NAMED).then(|| format!("{} more", far.len() - MOST_NAMED));
        doubts.extend((!far.is_empty()).then(|| {
            format!(
                "far outside the rest of the column `{name}`, and analysed as written: {}. If it stands for a missing \
                 score, empty the cell",
                list(far.into_iter().take(MOST_NAMED).chain(more))
            )
        }));
    };
    columns.measures.iter().enumerate().for_each(|(at, (_, key))| check(key, &|row| row.values[at]));
    columns
        .baselines
        .iter()
        .enumerate()
        .for_each(|(at, (_, key))| check(&format!("baseline: {key}"), &|row| row.baselines[at]));
    doubts
}

fn value_of(table: &Table, row: &TableRow, column: usize) -> Result<Option<f64>, String> {
    match table.number(row, column).map_err(|error| error.to_string())? {
        Some(value) if value.abs() > 1e50 => {
            Err(format!("line {}: {value:e} is too large to be a measure. Correct it", row.line))
        }
        value => Ok(value),
    }
}

fn period_of(table: &Table, row: &TableRow, column: usize) -> Result<Option<u32>, String> {
    match table.number(row, column).map_err(|error| error.to_string())? {
        Some(period) if period.fract() != 0.0 || !(0.0..=MOST_PERIODS).contains(&period) => {
            Err(format!("line {}: the period is {period}. Number the periods 1, 2 and so on", row.line))
        }
        period => Ok(period.map(|period| period as u32)),
    }
}

/// Names in order of appearance. Letter case makes no difference, and the first spelling is kept.
#[derive(Default)]
struct Names {
    written: Vec<String>,
    indices: HashMap<String, usize>,
}

impl Names {
    fn index(&mut self, name: &str) -> usize {
        *self.indices.entry(name.to_lowercase()).or_insert_with(|| {
            self.written.push(name.into());
            self.written.len() - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sheet(text: &str) -> Result<ParsedTable, String> {
        parse(&Table::parse(text, &["participant", "arm"]).unwrap())
    }

    #[test]
    fn letter_case_remarks_and_dates_change_nothing() {
        let ParsedTable { scores, warnings, .. } =
            sheet("Participant;Arm;sex;date;score\ns1;VR;f;2024-01-05;1,5\nS1;fes;f;2024-01-06;2\ns2;vr;m;5.1.2024;NA")
                .unwrap();
        assert_eq!(scores.arms, ["VR", "fes"]);
        assert_eq!((scores.measures.len(), scores.pairs(0, [0, 1])), (1, vec![(1.5, 2.0)]));
        assert!(warnings[0].contains("`sex`") && warnings[1].contains("`date`") && warnings[2].contains("only line 3"));
    }

    #[test]
    fn what_would_be_misread_is_refused_with_its_line() {
        for (rows, expected) in [
            ("a,A,1,5\na,A,2,6", "lines 2 and 3 both give a in the arm A"),
            ("a,A,1,5\na,B,1,6", "one period"),
            ("a,A,1,5\na,B,2,6o", "line 3, column `score`"),
            ("a,A,1,5\na,B,1.5,6", "line 3: the period"),
            ("a,A,1,5\nMean,,,5", "line 3 has no arm"),
            ("a,A,1,5\nb,A,1,6", "only one arm"),
            ("a,A,1,1e300", "too large"),
            ("", "no rows"),
        ] {
            let message = sheet(&format!("participant,arm,period,score\n{rows}")).err().unwrap();
            assert!(message.contains(expected), "{message}");
        }
    }
}
