//! A study's design: crossover or parallel.

use serde::{Deserialize, Serialize};

/// Whether each participant takes every arm (crossover) or just one (parallel).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Design {
    Crossover,
    Parallel,
}

impl Design {
    pub fn name(self) -> &'static str {
        match self {
            Self::Crossover => "crossover",
            Self::Parallel => "parallel",
        }
    }
}
