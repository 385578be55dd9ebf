//! From the units that files and amplifiers state to microvolts.

use crate::error::{Problem, ensure};
use crate::triggers::is_trigger;

/// Ways of stating no unit.
const PLACEHOLDERS: [&str; 6] = ["", "-", "?", "n/a", "none", "unknown"];

/// Microvolts in one of `unit`, or `None` if it is not a voltage.
pub fn microvolts_in(unit: &str) -> Option<f64> {
    // Both the micro sign and the Greek letter, the latter also as Shift JIS read as Windows-1252.
    let unit = unit.trim().replace("ƒÊ", "u").to_lowercase().replace(['µ', 'μ'], "u");
    let prefix = ["volts", "volt", "v"].into_iter().find_map(|volt| unit.strip_suffix(volt))?;
    match prefix.trim_end_matches([' ', '-', '_']) {
        "" => Some(1e6),
        "m" | "milli" => Some(1e3),
        "u" | "micro" | "mikro" | "mu" => Some(1.0),
        "n" | "nano" => Some(1e-3),
        _ => None,
    }
}

/// An LSL stream's unit by its usual name: MNE-LSL writes only a power of ten of the volt.
pub fn from_lsl(unit: &str) -> &str {
    match unit {
        "0" => "V",
        "-3" => "mV",
        "-6" => "µV",
        "-9" => "nV",
        named => named,
    }
}

/// The factor that turns each channel into microvolts.
///
/// A channel in some other unit (a skin conductance beside the EEG, say) keeps its values and is named in a warning.
/// If no channel is a voltage, nothing can be trusted, and that is an error.
pub fn scales<'a>(
    channels: impl IntoIterator<Item = (&'a str, &'a str)>,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>, Problem> {
    let (mut scales, mut unknown, mut unstated) = (Vec::new(), Vec::new(), Vec::new());
    let mut signals = 0;
    for (name, unit) in channels {
        if is_trigger(name) {
            scales.push(1.0);
            continue;
        }
        signals += 1;
        let scale = microvolts_in(unit);
        match scale {
            Some(_) => {}
            None if PLACEHOLDERS.iter().any(|word| unit.trim().eq_ignore_ascii_case(word)) => {
                unstated.push(name.to_owned())
            }
            None => unknown.push(format!("{name} (`{}`)", unit.trim())),
        }
        scales.push(scale.unwrap_or(1.0));
    }
    ensure!(
        unknown.is_empty() || unknown.len() < signals,
        "no channel has a known unit: {}; the units V, mV, µV and nV are understood",
        some_of(&unknown)
    );
    if !unknown.is_empty() {
        warnings.push(format!("unknown unit, so the values are as stored and not microvolts: {}", some_of(&unknown)));
    }
    if !unstated.is_empty() {
        warnings.push(format!("no unit is stated, so microvolts are assumed: {}", some_of(&unstated)));
    }
    Ok(scales)
}

/// Joins the first few names for a message, and counts the rest.
pub fn some_of(names: &[String]) -> String {
    const SHOWN: usize = 8;
    match names.len().saturating_sub(SHOWN) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names[..SHOWN].join(", ")),
    }
}
