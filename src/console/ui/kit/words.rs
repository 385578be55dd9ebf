//! Numbers and messages as a therapist reads and writes them.

/// Adds a capital and a full stop to a message. The libraries' messages have neither.
pub fn sentence(text: &str) -> String {
    let text = text.trim();
    // A leading path, address or identifier keeps its case.
    let starts_with_word = text.split(' ').next().is_some_and(|word| word.chars().all(char::is_alphabetic));
    let start = if starts_with_word { capital(text) } else { text.to_owned() };
    if start.ends_with(['.', '?', '…']) { start } else { start + "." }
}

pub fn capital(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

pub fn minutes(seconds: f64) -> String {
    format!("{:.0} min", (seconds / 60.0).ceil())
}

pub fn percent(share: f64) -> String {
    format!("{:.0} %", 100.0 * share)
}

pub fn today() -> jiff::civil::Date {
    jiff::Zoned::now().date()
}

pub fn day(date: jiff::civil::Date) -> String {
    date.strftime("%-d %b %Y").to_string()
}

/// Formats a number with at most two decimals and no trailing zeros.
pub fn plain_number(value: f64) -> String {
    ((value * 100.0).round() / 100.0 + 0.0).to_string()
}

/// Parses a finite number, with either a decimal point or a decimal comma.
pub fn decimal(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").replace('−', "-").parse().ok().filter(|value: &f64| value.is_finite())
}
