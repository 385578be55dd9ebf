//! Quantities that must never be mistaken for one another.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A pulse's current. On the wire it is rounded down to the device's step.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Milliamps(pub f64);

/// The width of one phase of a pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Microseconds(pub u16);

/// Pulses a second on one output.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Hertz(pub f64);

/// One of the stimulator's outputs, numbered 1 to 8 as on its case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "i64", into = "i64")]
pub struct Output(u8);

impl Output {
    /// The number on the case.
    pub fn number(self) -> u8 {
        self.0
    }
}

impl TryFrom<i64> for Output {
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        match number {
            1..=8 => Ok(Self(number as u8)),
            _ => Err(format!("the stimulator has no output {number}; use 1 to 8")),
        }
    }
}

impl From<Output> for i64 {
    fn from(output: Output) -> i64 {
        output.0.into()
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "output {}", self.0)
    }
}
