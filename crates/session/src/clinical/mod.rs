//! Clinical scores: the usual scales, assessments that stand on their own, and each scale's change over a course.

mod history;
mod scales;

use std::collections::BTreeMap;

use jiff::civil::Date;
pub use scales::{Scale, ScoreError};
use serde::{Deserialize, Serialize};

pub use self::history::{DatedScore, ScoreHistory};

/// The scores of one day, whether or not it had a session.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ClinicalAssessment {
    pub date: Date,
    pub point: TimePoint,
    /// The scores, by the name of their scale. A scale that was not measured has no entry.
    pub scores: BTreeMap<String, ClinicalScore>,
    #[serde(default, skip_serializing_if = "EntryRoute::is_console")]
    pub entered: EntryRoute,
}

/// Where an assessment was last entered or changed. A trial's report says how many were entered blind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum EntryRoute {
    /// The therapist's console, which shows the sessions too.
    #[default]
    Console,
    /// The assessor's page, which shows no session or arm.
    AssessorsPage,
    /// An imported table.
    Table,
}

impl EntryRoute {
    fn is_console(&self) -> bool {
        *self == Self::Console
    }
}

/// Where an assessment lies in the course.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TimePoint {
    Baseline,
    Interim,
    End,
    FollowUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ClinicalScore {
    /// A score in the scale's unit. Ashworth's 1+ is 1.5.
    Value(f64),
    /// The patient could not do the test. On a timed test a zero would pass for the best possible score.
    Unable,
}

impl ClinicalAssessment {
    pub fn new(date: Date, point: TimePoint) -> Self {
        Self { date, point, scores: BTreeMap::new(), entered: EntryRoute::Console }
    }
}

impl TimePoint {
    pub const ALL: &[Self] = &[Self::Baseline, Self::Interim, Self::End, Self::FollowUp];

    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline => "Baseline",
            Self::Interim => "Interim",
            Self::End => "End",
            Self::FollowUp => "Follow-up",
        }
    }
}

impl ClinicalScore {
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Value(value) => Some(value),
            Self::Unable => None,
        }
    }
}
