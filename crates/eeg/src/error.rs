use std::io;
use std::path::{Path, PathBuf};

/// An error in a file or a source. Each message is complete: it names the place and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, damaged or not what its name says.
    #[error("{}: {problem}", path.display())]
    File { path: PathBuf, problem: String },
    /// A setting, a name or a piece of text makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// A recording could not be written to disk.
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    /// An amplifier cannot be reached, or has changed beyond recovery.
    #[error("{name}: {problem}")]
    Source { name: String, problem: String },
}

impl Error {
    /// Whether the user's input is at fault (exit status 2), and not the equipment (exit status 1).
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::File { .. } | Self::Invalid(_))
    }
}

/// An error message that does not yet name its file or source.
#[derive(Debug)]
pub(crate) struct Problem(pub String);

impl Problem {
    pub fn in_file(self, path: &Path) -> Error {
        Error::File { path: path.to_owned(), problem: self.0 }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Invalid(problem.0)
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        Self(match error.kind() {
            io::ErrorKind::UnexpectedEof => "the file ends too early; copy it again from where it was recorded".into(),
            io::ErrorKind::NotFound => "there is no such file; check the name and the folder".into(),
            _ => error.to_string(),
        })
    }
}

/// Makes a [`Problem`] from a format string.
macro_rules! problem {
    ($($message:tt)*) => { $crate::error::Problem(format!($($message)*)) };
}

/// Returns a [`Problem`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::problem!($($message)*).into());
        }
    };
}

pub(crate) use {ensure, problem};
