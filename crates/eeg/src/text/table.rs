use std::path::Path;

use super::layout::{DELIMITERS, Decimal, csv_reader, is_missing, tidy};
use crate::Error;
use crate::error::{ensure, problem};

const MAX_COLUMNS: usize = 4096;
const MAX_CELLS: usize = 10_000_000;

/// A table as a spreadsheet saves it: commas, semicolons, tabs or bars; decimal points or commas; perhaps a title
/// above the header, and blank rows anywhere.
#[derive(Clone, Debug)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Row>,
    decimal: Decimal,
    is_code_page: bool,
}

/// A row that is not blank.
#[derive(Clone, Debug)]
pub struct Row {
    /// The row's line number in the file, from 1.
    pub line: usize,
    /// The trimmed cells, one for each column of the header.
    pub cells: Vec<String>,
}

impl Table {
    /// Reads a file whose header is the first row that holds all the `required` column names.
    pub fn read(path: &Path, required: &[&str]) -> Result<Self, Error> {
        let (text, is_code_page) = super::read(path)?;
        let table = Self::parse(&text, required).map_err(|error| problem!("{error}").in_file(path))?;
        Ok(Self { is_code_page, ..table })
    }

    /// Returns a warning if the file was not Unicode, and its encoding had to be guessed.
    pub fn warning(&self) -> Option<&'static str> {
        self.is_code_page.then_some(super::CODE_PAGE_WARNING)
    }

    /// As [`Table::read`], from decoded text.
    pub fn parse(text: &str, required: &[&str]) -> Result<Self, Error> {
        let (delimiter, header) = find_header(text, required)?;
        let mut names = header.cells;
        let mut rows = Vec::new();
        for mut row in rows_of(text, delimiter).filter(|row| row.line > header.line) {
            ensure!(
                row.cells.len() <= names.len(),
                "line {} has {} cells, but the header has {}; if numbers have decimal commas, separate the columns \
                 with semicolons",
                row.line,
                row.cells.len(),
                names.len()
            );
            ensure!((rows.len() + 1) * names.len() <= MAX_CELLS, "the table has more than {MAX_CELLS} cells");
            // Tables that were pasted together repeat their header.
            if row.cells != names {
                row.cells.resize(names.len(), String::new());
                rows.push(row);
            }
        }
        for column in (0..names.len()).rev() {
            if names[column].is_empty() && rows.iter().all(|row| row.cells[column].is_empty()) {
                names.remove(column);
                rows.iter_mut().for_each(|row| drop(row.cells.remove(column)));
            }
        }
        for (column, name) in names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            ensure!(
                !names[..column].iter().any(|other| same_name(name, other)),
                "line {}: two columns are called `{name}`; rename one",
                header.line
            );
        }
        let decimal = Decimal::of(rows.iter().flat_map(|row| &row.cells).map(String::as_str), delimiter);
        Ok(Self { header: names, rows, decimal, is_code_page: false })
    }

    /// The column names as written.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// The index of a column, whatever its letter case.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|other| same_name(name, other))
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// A cell as a finite number, or `None` if it is empty or says `NA`. A percent sign is dropped: `78 %` is 78.
    pub fn number(&self, row: &Row, column: usize) -> Result<Option<f64>, Error> {
        let Some(cell) = row.cells.get(column).filter(|cell| !is_missing(cell)) else { return Ok(None) };
        let digits = cell.trim_end_matches('%').trim_end();
        self.decimal.parse(digits).map(Some).ok_or_else(|| {
            let cause = match Decimal::Point.parse(digits).or(Decimal::Comma.parse(digits)) {
                Some(_) => "could have decimals or thousands; write numbers with one decimal sign and no grouping",
                None => "is not a number; correct it, or leave the cell empty",
            };
            let name = self.header.get(column).map_or("", String::as_str);
            problem!("line {}, column `{name}`: `{cell}` {cause}", row.line).into()
        })
    }
}

fn find_header(text: &str, required: &[&str]) -> Result<(u8, Row), Error> {
    const ROWS_SEARCHED: usize = 100;
    let lacking = |row: &Row| -> Vec<&str> {
        required.iter().copied().filter(|name| !row.cells.iter().any(|cell| same_name(name, cell))).collect()
    };
    let candidates = DELIMITERS
        .into_iter()
        .flat_map(|delimiter| rows_of(text, delimiter).take(ROWS_SEARCHED).map(move |row| (delimiter, row)));
    let (delimiter, row) = candidates
        .min_by_key(|(_, row)| (lacking(row).len(), row.cells.len() < 2, row.line))
        .ok_or_else(|| problem!("the table is empty"))?;
    ensure!(
        lacking(&row).is_empty(),
        "the header (line {}?) has no column `{}`; it needs the columns {}",
        row.line,
        lacking(&row).join("` or `"),
        required.join(", ")
    );
    ensure!(row.cells.len() <= MAX_COLUMNS, "line {} has more than {MAX_COLUMNS} columns", row.line);
    Ok((delimiter, row))
}

/// The rows that are not blank, without their trailing empty cells.
fn rows_of(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    csv_reader(text.as_bytes(), delimiter).into_records().map_while(Result::ok).filter_map(move |record| {
        // A record's position is that of the empty lines before it.
        let position = record.position()?;
        let empty_lines = text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
        let mut cells: Vec<_> = record.iter().map(|cell| tidy(cell).to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Row { line: position.line() as usize + empty_lines, cells })
    })
}

fn same_name(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scores(text: &str) -> Result<Vec<Option<f64>>, Error> {
        let table = Table::parse(text, &["id", "score"])?;
        table.rows().iter().map(|row| table.number(row, table.column("score").unwrap())).collect()
    }

    #[test]
    fn spreadsheet_habits_change_nothing() {
        for text in [
            "id,score\na,1234.5\nb,\nc,-0.25",
            "Results, May;;\n\n;ID; Score ;\n;a;1.234,5;\n;;;\n;b;NA\n;c;−0,25\n",
            "sep=\t\nid\tSCORE\na\t1 234,5\nb\nid\tSCORE\nc\t-2,5E-1",
            "id, score\na,\"1,234.5\"\nb, n/a\nc, \"-0.25\"",
        ] {
            assert_eq!(scores(text).unwrap(), [Some(1234.5), None, Some(-0.25)], "{text}");
        }
    }

    #[test]
    fn what_is_unclear_is_refused_with_its_place() {
        for (text, expected) in [
            ("id,score\n\na,\"1,234\"", "line 3, column `score`: `1,234` could have decimals"),
            ("id;score\na;1.234\nb;0,5", "`1.234` could have decimals"),
            ("id,score\na,inf", "`inf` is not a number"),
            ("id,score\na,0,5", "line 2 has 3 cells"),
            ("id,scroe\na,1", "no column `score`"),
            ("id,score,Score\na,1,2", "two columns"),
        ] {
            let message = scores(text).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
