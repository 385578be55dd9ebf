//! The steps of a visit, and how the checks of each came out.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Patient,
    Plan,
    Equipment,
    Signal,
    Stimulation,
    Run,
    Afterwards,
    Today,
    Assessments,
    Progress,
}

impl Step {
    pub const ALL: [Self; 10] = {
        use Step::*;
        [Patient, Plan, Equipment, Signal, Stimulation, Run, Afterwards, Today, Assessments, Progress]
    };

    pub fn name(self) -> String {
        format!("{self:?}")
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CheckState {
    Passed,
    Failed,
    /// A later step was opened before this one had a result.
    Skipped,
    NotNeeded,
}

impl CheckState {
    pub fn of(has_passed: bool) -> Self {
        if has_passed { Self::Passed } else { Self::Failed }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Skipped => "skipped",
            Self::NotNeeded => "not needed",
        }
    }
}
