//! Which channels lie over which cortex, from their 10-10 names.

/// The fewest channels over a region for it to be used alone. With fewer, spatial filters do better on the whole cap.
const ENOUGH: usize = 8;

/// Whether two labels name the same electrode.
pub fn same_name(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b)
}

/// Selects the channels for motor imagery: rows FC, C and CP. A sparse cap also uses its other channels, except those
/// over the eyes or the visual cortex, unless there are no others.
pub fn sensorimotor(names: &[String], usable: &[usize]) -> Vec<usize> {
    let strip = within(names, usable, is_sensorimotor);
    let inner = within(names, usable, |name| !is_visual(name) && !matches!(row(name).as_str(), "FP" | "AF"));
    let most = if strip.len() >= ENOUGH { strip } else { inner };
    if most.is_empty() { usable.to_vec() } else { most }
}

/// The channels that SSVEPs are read from: Pz and the rows behind it.
pub fn occipital(names: &[String], usable: &[usize]) -> Vec<usize> {
    let visual = within(names, usable, is_visual);
    if visual.len() >= 3 && usable.len() > ENOUGH { visual } else { usable.to_vec() }
}

pub fn is_sensorimotor(name: &str) -> bool {
    matches!(row(name).as_str(), "FC" | "C" | "CP" | "FCC" | "CCP")
}

fn is_visual(name: &str) -> bool {
    matches!(row(name).as_str(), "PO" | "O" | "I" | "POO" | "OI") || same_name(name, "Pz")
}

fn within(names: &[String], usable: &[usize], test: impl Fn(&str) -> bool) -> Vec<usize> {
    usable.iter().copied().filter(|&channel| test(&names[channel])).collect()
}

/// Returns the electrode's row, such as "FC" for "FC3" or "Fcz".
fn row(name: &str) -> String {
    name.to_ascii_uppercase().chars().take_while(|&letter| letter.is_ascii_alphabetic() && letter != 'Z').collect()
}
