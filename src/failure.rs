//! A command's error, with its exit status.

use std::process::ExitCode;

pub type Outcome = Result<ExitCode, Failure>;

/// `?` makes any error a failure with status 1. [`OrBadInput`] makes it status 2.
#[derive(Debug)]
pub struct Failure {
    pub error: anyhow::Error,
    pub status: u8,
}

pub const FAILED: u8 = 1;
pub const BAD_INPUT: u8 = 2;

impl Failure {
    pub fn bad_input(message: impl std::fmt::Display) -> Self {
        Self { error: anyhow::anyhow!("{message:#}"), status: BAD_INPUT }
    }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { error: error.into(), status: FAILED }
    }
}

pub trait OrBadInput<T> {
    /// Turns the error into a failure with status 2, for bad input from the user.
    fn or_bad_input(self) -> Result<T, Failure>;
}

impl<T, E: std::fmt::Display> OrBadInput<T> for Result<T, E> {
    fn or_bad_input(self) -> Result<T, Failure> {
        self.map_err(Failure::bad_input)
    }
}
