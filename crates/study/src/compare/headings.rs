//! The headings with a meaning of their own in a table of scores, as it is both written and read.

/// A spreadsheet would evaluate a cell that starts with one of these as a formula.
pub const FORMULA_SIGNS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The column that marks a row's data as not real, as in "simulated EEG".
pub const NOTICE: &str = "notice";

pub const SIDE: &str = "affected side";

pub const PER_PROTOCOL: &str = "per protocol";

pub const STRATUM: &str = "stratum";
