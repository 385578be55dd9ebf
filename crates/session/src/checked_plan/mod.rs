//! Reads a plan, and checks it together with its scene. Only a checked [`Plan`] can be run.

mod bundle;
mod load;

use std::ops::Deref;
use std::sync::Arc;

pub use load::built_in_plans;

use crate::{Findings, Problems, UncheckedPlan};

/// A plan that has passed every check. Cheap to clone; its fields are those of [`UncheckedPlan`].
#[derive(Clone, Debug, PartialEq)]
pub struct Plan(Arc<UncheckedPlan>);

impl Plan {
    /// Reads and checks a built-in plan or a file.
    pub fn load(name_or_path: &str) -> Result<Self, Problems> {
        let (draft, findings) = UncheckedPlan::examine(name_or_path)?;
        if findings.problems.is_empty() { Ok(Self(Arc::new(draft))) } else { Err(Problems(findings.problems)) }
    }
}

impl UncheckedPlan {
    /// Lists every problem and warning, those of the scene included.
    pub fn findings(&self) -> Findings {
        let mut found = self.field_findings();
        crate::display::check_scene(self, &mut found);
        found
    }

    /// Checks the plan, and returns it as a `Plan` or returns all its problems.
    pub fn check(self) -> Result<Plan, Problems> {
        let problems = self.findings().problems;
        if problems.is_empty() { Ok(Plan(Arc::new(self))) } else { Err(Problems(problems)) }
    }
}

impl Deref for Plan {
    type Target = UncheckedPlan;

    fn deref(&self) -> &UncheckedPlan {
        &self.0
    }
}
