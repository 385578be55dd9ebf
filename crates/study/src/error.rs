//! The crate's error type.

use std::fmt::Display;
use std::path::Path;

use afferent_session::Problem;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or a request is at fault; the message says where, and what to do.
    #[error("{0}")]
    Input(String),
    /// The result could not be saved.
    #[error("{0}")]
    Output(String),
}

impl Error {
    pub(crate) fn input(problem: impl Display) -> Self {
        Self::Input(problem.to_string())
    }

    pub(crate) fn output(problem: impl Display) -> Self {
        Self::Output(problem.to_string())
    }

    pub(crate) fn in_file(path: &Path, problem: impl Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::input(problem)
    }
}
