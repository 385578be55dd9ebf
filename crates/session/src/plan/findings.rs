//! What checking a plan found: problems that forbid running it, and warnings.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::Problem;

/// The result of checking a plan. Problems forbid running it; warnings do not.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    pub problems: Vec<Problem>,
    pub warnings: Vec<Problem>,
}

impl Findings {
    pub(crate) fn refuse(&mut self, field: &'static str, message: impl Display) {
        self.problems.push(Problem::of(field, message));
    }

    pub(crate) fn warn(&mut self, field: &'static str, message: impl Display) {
        self.warnings.push(Problem::of(field, message));
    }

    pub(super) fn require(&mut self, holds: bool, field: &'static str, message: impl Display) {
        if !holds {
            self.refuse(field, message);
        }
    }

    pub(super) fn within(&mut self, field: &'static str, what: impl Display, value: f64, range: RangeInclusive<f64>) {
        let (least, most) = (range.start(), range.end());
        self.require(range.contains(&value), field, format_args!("{what} is {value}. Give {least} to {most}"));
    }
}
