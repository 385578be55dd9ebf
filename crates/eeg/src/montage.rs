//! The montage that follows `#` in a source: the names of an amplifier's inputs, its unit and its sampling rate.

use std::path::Path;

use crate::channels::position;
use crate::error::{ensure, problem};
use crate::{Error, limits, text, units};

const BUILT_IN: [(&str, &str); 5] = [
    ("quik-cap-64", include_str!("../../../config/montages/quik-cap-64.txt")),
    ("openbci-8", include_str!("../../../config/montages/openbci-8.txt")),
    ("biosemi-32", include_str!("../../../config/montages/biosemi-32.txt")),
    ("biosemi-64", include_str!("../../../config/montages/biosemi-64.txt")),
    ("biosemi-128", include_str!("../../../config/montages/biosemi-128.txt")),
];
/// Name prefixes of inputs that are not scalp electrodes. Any other word above the names is taken for a heading.
const OTHER_INPUTS: [&str; 14] =
    ["eog", "heo", "veo", "emg", "ecg", "ekg", "exg", "ref", "gnd", "aux", "acc", "gyr", "count", "trig"];

#[derive(Clone, Debug, Default)]
pub struct Montage {
    /// The channel names, in the order of the inputs. An empty name keeps the amplifier's own.
    pub names: Vec<String>,
    /// A unit that overrides the amplifier's. `rate_hz` does the same for the sampling rate.
    pub unit: Option<String>,
    pub rate_hz: Option<f64>,
    pub warnings: Vec<String>,
}

impl Montage {
    /// Parses a montage: a built-in name, a list such as `C3,Cz,C4` or a file, followed by any of `,unit=V` and
    /// `,rate=250`, or those alone.
    pub fn parse(written: &str) -> Result<Self, Error> {
        let (mut montage, mut which) = (Self::default(), written.trim());
        loop {
            let (rest, last) = which.rsplit_once(',').unwrap_or(("", which));
            match last.split_once('=').map(|(key, value)| (key.trim(), value.trim())) {
                Some(("unit", unit)) => {
                    ensure!(units::microvolts_in(unit).is_some(), "`{last}`: the units are V, mV, µV and nV");
                    montage.unit = Some(unit.into());
                }
                Some(("rate", hz)) => {
                    let rate_hz =
                        hz.parse().map_err(|_| problem!("`{last}`: give the rate in hertz, as in rate=250"))?;
                    montage.rate_hz = Some(limits::rate(rate_hz)?);
                }
                _ => break,
            }
            which = rest;
        }
        if let Some((_, listing)) = BUILT_IN.iter().find(|(name, _)| name.eq_ignore_ascii_case(which)) {
            montage.names = names_in(listing, &mut Vec::new())?;
        } else if Path::new(which).is_file() {
            let (listing, _) = text::read(Path::new(which))?;
            montage.names =
                names_in(&listing, &mut montage.warnings).map_err(|it| problem!("{it}").in_file(which.as_ref()))?;
        } else if !which.is_empty() {
            ensure!(
                which.contains(',') || position(which).is_some(),
                "`{which}` is not a montage; give {}, a list such as C3,Cz,C4, or a file of channel names",
                BUILT_IN.map(|(name, _)| name).join(", ")
            );
            montage.names = names_in(which, &mut montage.warnings)?;
        }
        Ok(montage)
    }
}

/// The names in a list, a column, or a table with a number or coordinates beside each name.
pub fn names_in(listing: &str, warnings: &mut Vec<String>) -> Result<Vec<String>, Error> {
    let listing: String = listing.chars().map(half_width).collect();
    let lines = listing.lines().filter(|line| !["#", "```"].iter().any(|start| line.trim_start().starts_with(start)));
    let mut rows: Vec<Vec<&str>> = lines.map(cells_of).collect();
    let headings = rows.iter().position(|row| row.iter().any(|cell| is_input(cell))).unwrap_or(0);
    let headings: Vec<_> = rows.drain(..headings).flatten().filter(|cell| !cell.is_empty()).collect();
    if !headings.is_empty() {
        warnings.push(format!("in the montage, `{:.80}` was taken for a heading", headings.join(" ")));
    }
    rows.truncate(rows.iter().rposition(|row| !row.is_empty()).map_or(0, |last| last + 1));
    let has_blank_line = rows.extract_if(.., |row| row.is_empty()).count() > 0;
    let mut names = Vec::new();
    if rows.len() > 1 && 2 * rows.iter().filter_map(|row| input_number(row)).count() >= rows.len() {
        names = names_by_number(&rows, warnings)?;
    } else if rows.len() > 1 && rows.iter().all(|row| words(row).len() == 1) {
        names.extend(rows.iter().flat_map(|row| words(row)));
        let remedy = "the montage's blank lines were passed over; write - for an input that is not used";
        warnings.extend(has_blank_line.then(|| remedy.into()));
    } else {
        names.extend(rows.into_iter().flatten().map(String::from));
    }
    limits::channels(names.len() as i64)
        .map_err(|_| problem!("it must name from 1 to {} channels", limits::CHANNELS))?;
    names.iter_mut().filter(|name| *name == "-").for_each(String::clear);
    Ok(names)
}

/// The names in a table whose rows begin with the input's number, counted from 0 or from 1.
fn names_by_number(rows: &[Vec<&str>], warnings: &mut Vec<String>) -> Result<Vec<String>, Error> {
    let first = usize::from(rows.iter().all(|row| input_number(row) != Some(0)));
    let mut names = Vec::new();
    for row in rows {
        let Some(number) = input_number(row) else {
            let (line, has_electrode) = (row.join(" "), row.iter().any(|cell| position(cell).is_some()));
            ensure!(!has_electrode, "`{line:.80}` does not begin with its input's number, as the other lines do");
            warnings.push(format!("in the montage, `{:.80}` names no input, and was passed over", line.trim()));
            continue;
        };
        let input = number - first;
        names.resize(names.len().max(limits::channels(input.min(1 << 20) as i64 + 1)?), String::new());
        ensure!(names[input].is_empty(), "the input {number} is listed twice; keep one");
        names[input] = words(row).into_iter().find(|word| input_number(&[word]).is_none()).unwrap_or_default();
    }
    Ok(names)
}

/// The number with which a row begins, written as `3`, `3.` or `3:`.
fn input_number(row: &[&str]) -> Option<usize> {
    row.iter().find(|cell| !cell.is_empty())?.trim_end_matches(['.', ':']).parse().ok()
}

/// The cells of a row that are neither empty nor numbers.
fn words(row: &[&str]) -> Vec<String> {
    let is_word = |cell: &&&str| !cell.is_empty() && cell.parse::<f64>().is_err();
    row.iter().filter(is_word).map(|word| word.trim_end_matches('.').to_owned()).collect()
}

/// Turns the full-width digits, letters and commas that East Asian keyboards type into ASCII.
fn half_width(character: char) -> char {
    match character {
        '！'..='～' => char::from((u32::from(character) - u32::from('！')) as u8 + b'!'),
        _ => character,
    }
}

/// Splits a line into cells. Empty cells between delimiters are kept, and trailing ones are dropped.
fn cells_of(line: &str) -> Vec<&str> {
    let mut cells = Vec::new();
    for cell in line.split([',', ';', '\t', '|']) {
        let before = cells.len();
        cells.extend(cell.split(|c: char| c.is_whitespace() || c == '"').filter(|word| !word.is_empty()));
        cells.extend((cells.len() == before).then_some(""));
    }
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

fn is_input(cell: &str) -> bool {
    let (lower, stem) = (cell.to_lowercase(), cell.trim_end_matches(|c: char| c.is_ascii_digit()));
    let is_numbered = stem.len() < cell.len() && (1..=3).contains(&stem.len()) && stem.chars().all(char::is_alphabetic);
    cell == "-" || is_numbered || position(cell).is_some() || OTHER_INPUTS.iter().any(|start| lower.starts_with(start))
}

/// Returns the names that a montage gives an amplifier's inputs, in order. An input that keeps its own name gets an
/// empty string.
///
/// `which` is a built-in montage such as `quik-cap-64`, a list such as `C3,Cz,C4`, or a text file of names.
pub fn montage_names(which: &str) -> Result<Vec<String>, Error> {
    Ok(Montage::parse(which)?.names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_listing_names_keeps_each_input_in_its_place() {
        for listing in [
            "Fz,,Cz,EMG",
            "Fz - Cz\nEMG\n",
            "Our cap, May 2030\n\nChannel\nFz\n-\nCz\nEMG\n\n",
            "No.;Name\n1;Fz\n2;\n3;Cz\n4;EMG",
            "No.,Name\n(-),-\n1,Fz\n3,Cz\n4,EMG",
            "```\nFz\n-\nCz\nEMG\n```",
            "１，Fz\n3,Ｃz\n4,EMG",
            "0: Fz\n3: EMG\n2: Cz",
            "1\t0\t0.25\tFz..\n3\t90\t0\tCz..\n4\t0\t0\tEMG.",
            "Fz 0 0.7 0.7\n- 0 0 0\nCz 0 0 1\nEMG 0 0 0",
        ] {
            assert_eq!(names_in(listing, &mut Vec::new()).unwrap(), ["Fz", "", "Cz", "EMG"], "{listing}");
        }
        assert!(
            names_in("1 Fz\n1 Cz", &mut Vec::new()).is_err() && names_in("1 Fz\n99999 Cz", &mut Vec::new()).is_err()
        );
    }

    #[test]
    fn an_electrode_without_its_number_is_refused_and_shifts_no_other() {
        let error = names_in("n/a,Fz\n2,C3\n3,Cz", &mut Vec::new()).unwrap_err();
        assert!(error.to_string().contains("`n/a Fz` does not begin with its input's number"), "{error}");
    }

    #[test]
    fn a_unit_and_a_rate_may_follow_the_names_or_stand_alone() {
        let Montage { names, unit, rate_hz, .. } = Montage::parse("C3,C4,unit=V,rate=125").unwrap();
        assert_eq!((names.len(), unit.as_deref(), rate_hz), (2, Some("V"), Some(125.0)));
        assert!(Montage::parse("unit=mV").unwrap().names.is_empty() && Montage::parse("unit=furlong").is_err());
        assert!(Montage::parse("quickcap").unwrap_err().to_string().contains("quik-cap-64"));
    }

    #[test]
    fn the_built_in_caps_are_whole_and_on_the_head() {
        for (name, _) in BUILT_IN {
            let names = Montage::parse(name).unwrap().names;
            assert!(name.ends_with(&format!("-{}", names.len())), "{name}");
            assert!(names.iter().all(|it| it.is_empty() || position(it).is_some_and(|[x, y]| x.hypot(y) < 1.001)));
        }
        let pins = Montage::parse("biosemi-128").unwrap().names;
        assert_eq!([&pins[0], &pins[32 + 21], &pins[96 + 18]], ["Cz", "C4", "C3"]);
    }
}
