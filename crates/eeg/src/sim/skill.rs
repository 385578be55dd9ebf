use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::problem;

/// How clearly the simulated patient's EEG shows what they imagine and look at, from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Skill(f64);

impl Skill {
    /// Nothing in the EEG depends on imagery or on the display.
    pub const NONE: Self = Self(0.0);
    pub const WEAK: Self = Self(0.25);
    /// About as hard to decode as the people in published studies.
    pub const TYPICAL: Self = Self(0.5);
    pub const STRONG: Self = Self(1.0);

    const NAMED: [(&str, Self); 4] =
        [("none", Self::NONE), ("weak", Self::WEAK), ("typical", Self::TYPICAL), ("strong", Self::STRONG)];

    /// Makes a skill from a level, clamped to 0 to 1.
    pub fn new(level: f64) -> Self {
        Self(if level > 0.0 { level.min(1.0) } else { 0.0 })
    }

    pub fn level(self) -> f64 {
        self.0
    }

    /// The size of this patient's responses, where a typical patient's is 1.
    pub(super) fn gain(self) -> f64 {
        self.0 / Self::TYPICAL.0
    }
}

impl Default for Skill {
    fn default() -> Self {
        Self::TYPICAL
    }
}

impl FromStr for Skill {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let named = Self::NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        let level = || text.trim().parse().ok().filter(|level| (0.0..=1.0).contains(level)).map(Self::new);
        named.map(|(_, skill)| *skill).or_else(level).ok_or_else(|| {
            problem!("`{text}` is not a skill; write none, weak, typical, strong, or a number from 0 to 1").into()
        })
    }
}

impl fmt::Display for Skill {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match Self::NAMED.iter().find(|(_, skill)| skill == self) {
            Some((name, _)) => f.pad(name),
            None => self.0.fmt(f),
        }
    }
}

impl TryFrom<String> for Skill {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Skill> for String {
    fn from(skill: Skill) -> Self {
        skill.to_string()
    }
}
