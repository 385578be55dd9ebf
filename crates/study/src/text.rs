//! Numbers and typed words as they appear in a report.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::stats::Interval;

/// The dash shown for a missing value.
pub const MISSING: &str = "–";

/// Escapes text for HTML and SVG, including quoted attributes.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            // XML allows none of these, even escaped.
            '\0'..='\x08' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            other => escaped.push(other),
        }
    }
    escaped
}

/// Turns text into part of a file name: lower-case words joined by hyphens, of at most 48 characters.
pub fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(48).collect()
}

/// Replaces control characters with spaces, so that text is safe to print in a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Returns the last component of a Unix or Windows path.
pub fn file_name(name_or_path: &str) -> String {
    name_or_path.rsplit(['/', '\\']).next().unwrap_or_default().into()
}

pub fn local_date(time: Timestamp) -> Date {
    time.to_zoned(TimeZone::system()).date()
}

/// Formats a date, as in "3 May 2030". A date before 1926 is an export's shifted date, and is shown as withheld.
pub fn day(date: Date) -> String {
    if date.year() < 1926 { "a withheld date".into() } else { date.strftime("%-d %B %Y").to_string() }
}

/// Formats a number to fixed decimals, with a true minus sign, and no sign on a value that rounds to zero.
pub fn fixed(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    if value < 0.0 && digits.contains(|c| ('1'..='9').contains(&c)) { format!("−{digits}") } else { digits }
}

/// Formats a number to at least three significant digits, with at least two decimals below 100.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size if !(1e-5..1e9).contains(&size) => format!("{value:.2e}").replace('-', "−"),
        100.0.. => fixed(value, 1),
        size => fixed(value, (2.0 - size.log10().floor()).max(2.0) as usize),
    }
}

pub fn interval(interval: Interval) -> String {
    format!("{} to {}", number(interval.low), number(interval.high))
}

pub fn percent(share: f64) -> String {
    format!("{}\u{a0}%", fixed(100.0 * share, 0))
}

/// Formats a p-value to three significant digits, down to 0.0001.
pub fn p_value(p: f64) -> String {
    if p < 1e-4 { "<\u{a0}0.0001".into() } else { fixed(p, (2.0 - p.log10().floor()).max(3.0) as usize) }
}

/// "p = 0.0263" or "p < 0.0001".
pub fn p_phrase(p: f64) -> String {
    format!("p\u{a0}{}{}", if p < 1e-4 { "" } else { "=\u{a0}" }, p_value(p))
}

pub fn or_missing<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or_else(|| MISSING.into(), show)
}

/// "1 trial", "2 trials".
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// "a, b and c".
pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// Formats seconds as minutes and seconds, as in "12:05".
pub fn clock(seconds: f64) -> String {
    let whole = seconds.max(0.0).round() as u64;
    format!("{}:{:02}", whole / 60, whole % 60)
}

/// Formats a duration in whole minutes, hours or days, rounded down.
pub fn duration(minutes: f64) -> String {
    match minutes {
        ..180.0 => count(minutes as usize, "minute"),
        ..4320.0 => count((minutes / 60.0) as usize, "hour"),
        _ => count((minutes / 1440.0) as usize, "day"),
    }
}

/// Returns the text with a capital first letter and a full stop.
pub fn sentence(text: &str) -> String {
    let mut letters = text.trim_end_matches('.').chars();
    letters.next().map(|first| format!("{}{}.", first.to_uppercase(), letters.as_str())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typed_text_cannot_open_a_tag_or_leave_a_quote() {
        assert_eq!(escape("<b a=\"1\">&'\x07"), "&lt;b a=&quot;1&quot;&gt;&amp;&#39; ");
    }

    #[test]
    fn typed_text_cannot_leave_its_folder() {
        assert_eq!(slug("../../Étude 1/α+β"), "étude-1-α-β");
    }

    #[test]
    fn numbers_read_as_in_a_paper() {
        assert_eq!([number(84.8292), number(-0.06725), number(1234.56)], ["84.83", "−0.0673", "1234.6"]);
        assert_eq!([p_value(0.001394), p_value(0.1337), p_value(1.0)], ["0.00139", "0.134", "1.000"]);
        assert_eq!(fixed(-0.004, 1), "0.0");
    }
}
