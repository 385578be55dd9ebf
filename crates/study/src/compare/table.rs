//! Scores from a table that somebody typed, or that an earlier comparison wrote.

use std::collections::HashMap;
use std::path::Path;

use afferent_eeg::text::{Row as TableRow, Table};

use super::measures;
use super::scores::{Measure, Participant, Row, Scores};
use crate::Error;
use crate::session::merge_notices;

/// The column that says what is not real about a row.
pub const NOTICE: &str = "notice";
const MOST_ARMS: usize = 16;
const MOST_MEASURES: usize = 200;
const MOST_PERIODS: f64 = 100.0;

pub struct Sheet {
    pub scores: Scores,
    pub notice: Option<String>,
    pub warnings: Vec<String>,
}

pub fn read(path: &Path) -> Result<Sheet, Error> {
    let table = Table::read(path, &["participant", "arm"]).map_err(Error::input)?;
    parse(&table).map_err(|problem| Error::in_file(path, problem))
}

fn parse(table: &Table) -> Result<Sheet, String> {
    let [participant, arm, period, notice] = ["participant", "arm", "period", NOTICE].map(|name| table.column(name));
    let mut warnings = Vec::new();
    let others =
        (0..table.header().len()).filter(|&column| ![participant, arm, period, notice].contains(&Some(column)));
    let columns = measure_columns(table, others, &mut warnings)?;

    let (mut participants, mut arms) = (Names::default(), Names::default());
    let mut rows: Vec<Vec<(usize, Row)>> = Vec::new();
    for row in table.rows() {
        let name = |column: Option<usize>, what: &str| {
            let cell = column.map(|column| &row.cells[column]).filter(|cell| !cell.is_empty());
            cell.ok_or_else(|| {
                format!("line {} has no {what}. Fill it in, or delete the row if it is a total or a note", row.line)
            })
        };
        let (person, arm) = (participants.index(name(participant, "participant")?), arms.index(name(arm, "arm")?));
        let period = period.map(|column| period_of(table, row, column)).transpose()?.flatten();
        let values = columns.iter().map(|&column| value_of(table, row, column)).collect::<Result<_, _>>()?;
        rows.resize_with(participants.written.len(), Vec::new);
        if let Some((line, earlier)) =
            rows[person].iter().find(|(_, r)| r.arm == arm || (period.is_some() && r.period == period))
        {
            let same = if earlier.arm == arm { format!("the arm {}", arms.written[arm]) } else { "one period".into() };
            let person = &participants.written[person];
            return Err(format!(
                "lines {line} and {} both give {person} in {same}. Correct one, or average them",
                row.line
            ));
        }
        if arms.written.len() > MOST_ARMS {
            return Err(format!("line {}: there are more than {MOST_ARMS} arms. Check the `arm` column", row.line));
        }
        rows[person].push((row.line, Row { arm, period, values }));
    }
    if arms.written.len() < 2 {
        return Err("the `arm` column holds only one arm, so there is nothing to compare".into());
    }

    for (arm, name) in arms.written.iter().enumerate() {
        if let [(line, _)] = Vec::from_iter(rows.iter().flatten().filter(|(_, row)| row.arm == arm))[..] {
            warnings.push(format!("only line {line} has the arm {name:?}. Check its spelling"));
        }
    }

    let measure = |&column: &usize| {
        let key = table.header()[column].clone();
        Measure { label: measures::label(&key), key }
    };
    let person = |(name, rows): (String, Vec<(usize, Row)>)| Participant {
        name,
        rows: rows.into_iter().map(|row| row.1).collect(),
    };
    let scores = Scores {
        measures: columns.iter().map(measure).collect(),
        arms: arms.written,
        participants: participants.written.into_iter().zip(rows).map(person).collect(),
    };
    let notices =
        table.rows().iter().filter_map(|row| Some(row.cells[notice?].clone())).filter(|cell| !cell.is_empty());
    Ok(Sheet { scores, notice: merge_notices(notices), warnings })
}

/// A column without a single number is a remark. One with some is a measure, and its other cells must be numbers too.
fn measure_columns(
    table: &Table,
    columns: impl Iterator<Item = usize>,
    warnings: &mut Vec<String>,
) -> Result<Vec<usize>, String> {
    let mut measures = Vec::new();
    for column in columns {
        let name = &table.header()[column];
        let is_numeric = |row: &TableRow| {
            row.cells[column].starts_with(|c: char| c.is_ascii_digit())
                || matches!(table.number(row, column), Ok(Some(_)))
        };
        let is_date = |row: &TableRow| {
            row.cells[column].matches(['-', '/', '.', ':']).count() > 1 && table.number(row, column).is_err()
        };
        if name.is_empty() {
            warnings.push(format!("column {} has no name, and is left out", column + 1));
        } else if table.rows().iter().any(|row| is_numeric(row) && !is_date(row)) {
            measures.push(column);
        } else {
            warnings.push(format!("the column `{name}` holds no numbers, and is left out"));
        }
    }
    match measures.len() {
        0 if table.rows().is_empty() => Err("there are no rows under the header".into()),
        0 => {
            Err("no column holds a measure. After `participant` and `arm`, give one column of numbers for each".into())
        }
        1..=MOST_MEASURES => Ok(measures),
        _ => Err(format!("there are more than {MOST_MEASURES} measures. Split the table")),
    }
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

    fn sheet(text: &str) -> Result<Sheet, String> {
        parse(&Table::parse(text, &["participant", "arm"]).unwrap())
    }

    #[test]
    fn letter_case_remarks_and_dates_change_nothing() {
        let Sheet { scores, warnings, .. } =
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
