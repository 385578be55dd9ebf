//! Reads single cells and headings of a text recording: times, units and stated rates.

use crate::units;

/// The values that are taken for Unix times in seconds: the years 2001 to 2096.
pub const UNIX_TIMES_S: std::ops::Range<f64> = 1e9..4e9;

/// The number after one of `words` in the lines above the data, as in `%Sample Rate = 250 Hz`.
pub fn stated(lines: &[String], words: &[&str]) -> Option<f64> {
    lines.iter().find_map(|line| {
        let line = line.to_lowercase().replace([' ', '_', '"'], "");
        let (_, rest) = words.iter().find_map(|word| line.split_once(word))?;
        let rest = rest.trim_start_matches("(hz)").trim_start_matches("[hz]").trim_start_matches("hz");
        let rest = rest.trim_start_matches(['=', ':', ',', ';', '\t']);
        let (number, unit) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !".,".contains(c)).unwrap_or(rest.len()));
        let number: f64 = number.trim_end_matches(',').replace(',', ".").parse().ok()?;
        Some(if unit.starts_with("khz") { 1000.0 * number } else { number })
    })
}

/// Parses a time such as `12:00:53.329`, with or without a date before it, into seconds. `previous_s` lets the count
/// continue past midnight.
pub fn seconds_of_day(cell: &str, previous_s: Option<f64>) -> Option<f64> {
    const DAY_S: f64 = 86_400.0;
    let clock = cell.rsplit([' ', 'T']).next()?.trim_end_matches('Z');
    let (hours, rest) = clock.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':')?;
    let minutes = 60.0 * f64::from(hours.parse::<u8>().ok()?) + f64::from(minutes.parse::<u8>().ok()?);
    let time_s = 60.0 * minutes + seconds.replace(',', ".").parse::<f64>().ok().filter(|s| s.is_finite())?;
    Some(time_s + DAY_S * previous_s.map_or(0.0, |previous_s| ((previous_s - time_s) / DAY_S).round()))
}

pub fn is_time(heading: &str) -> bool {
    let name = letters(name_and_unit(heading).0);
    ["t", "time", "times", "seconds", "sec", "zeit", "temps", "tiempo", "datetime"].contains(&name.as_str())
        && !heading.contains(|c: char| c.is_ascii_digit())
        || name.contains("timestamp")
}

pub fn letters(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphabetic(), "")
}

/// Splits a heading such as `C3 (mV)`, `C3 [mV]`, `C3_mV` or `time/ms` into its name and unit.
pub fn name_and_unit(heading: &str) -> (&str, Option<&str>) {
    if let Some((name, unit)) = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '['])) {
        return (name.trim(), Some(unit.trim()));
    }
    match heading.rsplit_once(['_', ' ', '/']) {
        Some((name, unit)) if units::microvolts_in(unit).or(seconds_in(unit)).is_some() => (name.trim(), Some(unit)),
        _ => (heading, None),
    }
}

pub fn seconds_in(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "s" | "sec" | "seconds" => Some(1.0),
        "ms" | "msec" | "milliseconds" => Some(1e-3),
        "us" | "µs" | "μs" | "microseconds" => Some(1e-6),
        _ => None,
    }
}
