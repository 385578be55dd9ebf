//! Electrode names, their places on the head, and lists of them.

use std::path::Path;

use crate::error::ensure;
use crate::{Error, text};

/// The standard spelling of an electrode: `C3..`, `EEG C3-REF` and `c3` are all `C3`, and `T3` is `T7`.
///
/// A name that is no electrode of the 10-10 system, a bipolar pair such as `C3-C4` among them, is only trimmed.
pub fn canonical(name: &str) -> String {
    let trimmed = name.trim().trim_end_matches('.');
    let upper = trimmed.to_uppercase();
    let bare = upper.strip_prefix("EEG").unwrap_or(&upper).trim_start_matches([' ', '_', '-', ':', '.']);
    let electrode = match bare.split_once(['-', '_', ':', ' ']) {
        Some((electrode, reference)) if REFERENCES.contains(&reference.trim_matches([' ', '-'])) => electrode,
        _ => bare,
    };
    let electrode = OLD_NAMES.iter().find(|(old, _)| *old == electrode).map_or(electrode, |(_, new)| new);
    let spelled = electrode.replace("FP", "Fp").replace('Z', "z");
    if place(&spelled).is_some() { spelled } else { trimmed.to_owned() }
}

const REFERENCES: [&str; 12] = ["REF", "LE", "AR", "AV", "AVG", "CAR", "A1", "A2", "M1", "M2", "A1A2", "M1M2"];
const OLD_NAMES: [(&str, &str); 4] = [("T3", "T7"), ("T4", "T8"), ("T5", "P7"), ("T6", "P8")];

/// Finds channels by name, however they are spelled or ordered.
///
/// Gives the index in `available` of each of `wanted` that is there, in the order of `wanted`, and the names of
/// those that are not.
pub fn pick(available: &[impl AsRef<str>], wanted: &[impl AsRef<str>]) -> (Vec<usize>, Vec<String>) {
    let key = |name: &str| canonical(name).to_lowercase();
    let keys: Vec<_> = available.iter().map(|name| key(name.as_ref())).collect();
    let (mut found, mut missing) = (Vec::new(), Vec::new());
    for name in wanted.iter().map(AsRef::as_ref) {
        let exact = available.iter().position(|other| other.as_ref() == name);
        let wanted_key = key(name);
        match exact.or_else(|| keys.iter().position(|other| *other == wanted_key)) {
            Some(index) => found.push(index),
            None => missing.push(name.to_owned()),
        }
    }
    (found, missing)
}

/// The indices of the scalp electrodes, so that eye and muscle leads cannot pass for the brain. Where nothing has a
/// 10-10 name, all of them.
pub fn scalp(names: &[String]) -> Vec<usize> {
    let placed: Vec<usize> = (0..names.len()).filter(|&index| position(&names[index]).is_some()).collect();
    if placed.is_empty() { (0..names.len()).collect() } else { placed }
}

/// Where an electrode is, seen from above: Cz at the origin, the nose at +y, the right ear at +x.
///
/// The unit circle passes through nasion and inion, so the ring Fpz-T7-Oz has radius 0.8.
pub fn position(name: &str) -> Option<[f32; 2]> {
    place(&canonical(name))
}

fn place(name: &str) -> Option<[f32; 2]> {
    const RING: f32 = 0.8;
    // Electrodes outside the grid are drawn where their nearest neighbour in it is.
    let name = match name {
        "A1" => "T9",
        "A2" => "T10",
        "M1" => "TP9",
        "M2" => "TP10",
        "CB1" | "I1" => "O9",
        "CB2" | "I2" => "O10",
        "Iz" => return Some([0.0, -1.0]),
        "Nz" => return Some([0.0, 1.0]),
        other => other,
    };
    let (row, column) = name.split_at(name.find(|c: char| c == 'z' || c.is_ascii_digit())?);
    // Rows are tenths of the way from Cz to the nasion.
    let tenths: f32 = match row {
        "Fp" => 4.0,
        "AF" => 3.0,
        "F" => 2.0,
        "FC" | "FT" => 1.0,
        "C" | "T" => 0.0,
        "CP" | "TP" => -1.0,
        "P" => -2.0,
        "PO" => -3.0,
        "O" => -4.0,
        _ => return None,
    };
    let midline = tenths * 0.2;
    if column == "z" {
        return (!row.contains('T')).then_some([0.0, midline]);
    }
    let number: u8 = column.parse().ok().filter(|number| (1..=10).contains(number) && !column.starts_with('0'))?;
    let outward = match (row, number.div_ceil(2)) {
        ("Fp" | "O", 1) => 1.0,
        ("Fp" | "O", 2..=4) | ("T" | "FT" | "TP", 1..=3) | ("C" | "FC" | "CP", 4..) => return None,
        (_, step) => f32::from(step) / 4.0,
    };
    let (sin, cos) = (tenths * 18.0).to_radians().sin_cos();
    let side = if number % 2 == 1 { -1.0 } else { 1.0 };
    let y = if outward > 1.0 { sin } else { midline + (RING * sin - midline) * outward * outward };
    Some([side * RING * cos * outward, y])
}

/// Channel names for an amplifier that sends none, in the order of its inputs.
///
/// `which` is a built-in montage (`quik-cap-64`, `openbci-8`), a list such as `C3,Cz,C4`, or a text file of names.
pub(crate) fn montage(which: &str) -> Result<Vec<String>, Error> {
    if let Some((_, listing)) = MONTAGES.iter().find(|(name, _)| name.eq_ignore_ascii_case(which)) {
        return Ok(names_in(listing));
    }
    if Path::new(which).is_file() {
        return Ok(names_in(&text::read(Path::new(which))?));
    }
    ensure!(
        which.contains(',') || position(which).is_some(),
        "`{which}` is not a montage; give {}, a list such as C3,Cz,C4, or a file of channel names",
        MONTAGES.map(|(name, _)| name).join(", ")
    );
    Ok(names_in(which))
}

pub(crate) const SIMULATED_CAP: &str = include_str!("../../../config/montages/simulated-64.txt");
const MONTAGES: [(&str, &str); 2] = [
    ("quik-cap-64", include_str!("../../../config/montages/quik-cap-64.txt")),
    ("openbci-8", include_str!("../../../config/montages/openbci-8.txt")),
];

pub(crate) fn names_in(listing: &str) -> Vec<String> {
    let lines = listing.lines().filter(|line| !line.trim_start().starts_with('#'));
    let words = lines.flat_map(|line| line.split(|c: char| c.is_whitespace() || ",;\"".contains(c)));
    words.filter(|name| !name.is_empty()).map(str::to_owned).collect()
}

/// Gives every channel a name of its own: `Ch3` for a blank one, and `F1-0`, `F1-1` for a repeated one, as MNE does.
pub(crate) fn make_distinct(names: &mut [String], warnings: &mut Vec<String>) {
    for (index, name) in names.iter_mut().enumerate().filter(|(_, name)| name.is_empty()) {
        *name = format!("Ch{}", index + 1);
    }
    for first in 0..names.len() {
        let name = names[first].clone();
        if names[first + 1..].contains(&name) {
            warnings.push(format!("several channels are called {name}; they are now {name}-0, {name}-1 and so on"));
            for (copy, other) in names.iter_mut().filter(|other| **other == name).enumerate() {
                *other = format!("{name}-{copy}");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_match_by_name_in_any_spelling_and_order() {
        let file = ["CZ", "T3", "EEG C4-REF", "C3..", "Fpz.", "Right AUX", "P3-P4"];
        let (found, missing) = pick(&file, &["C3", "Cz", "C4", "T7", "FPZ", "right aux", "P3"]);
        assert_eq!((found, missing), (vec![3, 0, 2, 1, 4, 5], vec!["P3".to_owned()]));
        assert_eq!(["Fcz.", "fp1", "EMG z"].map(canonical), ["FCz", "Fp1", "EMG z"]);
    }

    #[test]
    fn electrodes_lie_where_the_ten_twenty_system_puts_them() {
        for (name, [x, y]) in [("C3", [-0.4, 0.0]), ("T4", [0.8, 0.0]), ("Oz", [0.0, -0.8]), ("F3", [-0.33, 0.41])] {
            let found = position(name).unwrap();
            assert!((found[0] - x).hypot(found[1] - y) < 0.02, "{name} is at {found:?}");
        }
        assert_eq!(position("C17"), None);
    }

    #[test]
    fn the_built_in_caps_are_whole_and_on_the_head() {
        for cap in [names_in(SIMULATED_CAP), montage("quik-cap-64").unwrap()] {
            assert_eq!(cap.len(), 64);
            assert!(cap.iter().all(|name| position(name).is_some_and(|[x, y]| x.hypot(y) < 1.001)));
        }
        assert!(montage("quickcap").unwrap_err().to_string().contains("quik-cap-64"));
    }
}
