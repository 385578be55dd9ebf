//! How a table is written: its delimiter, where its header is, and its decimal sign.

use std::io::Read;

pub const DELIMITERS: [u8; 4] = *b"\t;,|";

/// A reader that takes rows of any length and leaves the header to its caller.
pub fn csv_reader<R: Read>(input: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(input)
}

/// Trims a cell, and removes the quotes that the CSV reader leaves when there is padding before them.
pub fn tidy(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

/// Whether a cell says that there is no value.
pub fn is_missing(cell: &str) -> bool {
    const WORDS: [&str; 14] =
        ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "#null!", "sysmis", "$sysmis"];
    // Stata has a missing value for each letter.
    matches!(cell.as_bytes(), [b'.', b'a'..=b'z']) || WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// A table's decimal separator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimal {
    Point,
    Comma,
    /// Both occur, or only numbers like `1,234`, so that such a number could mean either.
    Unsure,
}

impl Decimal {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Self {
        let (mut point, mut comma, mut any_point, mut any_comma) = (false, false, false, false);
        for cell in cells.filter(|cell| Self::Point.parse(cell).or(Self::Comma.parse(cell)).is_some()) {
            let Some(at) = cell.rfind(['.', ',']) else { continue };
            let sign = char::from(cell.as_bytes()[at]);
            let (sure, seen) = if sign == '.' { (&mut point, &mut any_point) } else { (&mut comma, &mut any_comma) };
            *seen = true;
            *sure |= !is_grouped(cell, sign);
        }
        match (point, comma) {
            (true, false) => Self::Point,
            (false, true) => Self::Comma,
            (false, false) if !any_comma => Self::Point,
            // Spreadsheets separate cells with semicolons in locales that have a decimal comma.
            (false, false) if !any_point && delimiter == b';' => Self::Comma,
            _ => Self::Unsure,
        }
    }

    /// A finite number, or `None` if the cell is not one or could be read in two ways.
    pub fn parse(self, cell: &str) -> Option<f64> {
        if self == Self::Point
            && let Ok(value) = cell.parse::<f64>()
        {
            return value.is_finite().then_some(value);
        }
        let cell = cell.replace('−', "-").replace(['\u{a0}', '\u{202f}', '\'', '’'], " ");
        let (whole, decimals) = match cell.rfind(['.', ',']) {
            Some(at) => {
                let sign = char::from(cell.as_bytes()[at]);
                let is_usual = self == if sign == '.' { Self::Point } else { Self::Comma };
                if !is_usual && is_grouped(&cell, sign) {
                    return None;
                }
                (&cell[..at], &cell[at + 1..])
            }
            None => (cell.as_str(), ""),
        };
        let grouping = ['.', ',', ' '].into_iter().find(|&sign| is_grouped(whole, sign));
        let whole = grouping.map_or(whole.to_owned(), |sign| whole.replace(sign, ""));
        let plain = if decimals.is_empty() { whole } else { format!("{whole}.{decimals}") };
        plain.parse().ok().filter(|value: &f64| value.is_finite())
    }
}

/// Whether `number` could be an integer with `sign` as its thousands separator.
fn is_grouped(number: &str, sign: char) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    number.trim_start_matches(['-', '+']).split_once(sign).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && digits(first)
            && rest.split(sign).all(|group| group.len() == 3 && digits(group))
    })
}
