//! A study from its file to its last visit: freezing it, allocating arms, withdrawals, blinding and clinical scores.

mod allocation;
mod amendment;
mod blinding;
mod enrolment;
mod freezing;
mod import;
mod next_arm;
mod protocol;
mod register;
mod scale;
mod strata;
mod visits;
mod withdrawal;

use std::path::Path;

use afferent_session::{DataFolder, TimePoint, ron_file};
pub use enrolment::{Allocation, check_session};
pub use freezing::Rehearsal;
pub(crate) use freezing::deviations;
pub use import::Imported;
pub use next_arm::NextArm;
pub(crate) use protocol::Protocol;
use protocol::Versioned;
pub(crate) use register::{AllocationSlot, ClinicalRecord, Edition, Register};
pub use scale::StudyScale;
pub use withdrawal::erase;

use crate::Error;

const BUILT_IN: [&str; 6] = [
    include_str!("../../../../config/studies/kick-crossover.ron"),
    include_str!("../../../../config/studies/grasp-conditions.ron"),
    include_str!("../../../../config/studies/forearm-conditions.ron"),
    include_str!("../../../../config/studies/kick-sham-controlled.ron"),
    include_str!("../../../../config/studies/grasp-fes-trial.ron"),
    include_str!("../../../../config/studies/grasp-sham-trial.ron"),
];

/// A study that has passed every check.
#[derive(Clone, Debug, PartialEq)]
pub struct Study(pub(crate) Protocol);

impl Study {
    /// Loads a study from a file, or by name: one begun in this folder, or else a built-in one.
    pub fn load(name_or_path: &str, data: &DataFolder) -> Result<Self, Error> {
        let path = Path::new(name_or_path);
        if path.is_file() || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ron")) {
            return Self::read(path);
        }
        if let Some(register) = Register::read(data, name_or_path)? {
            return Ok(register.frozen_study(data));
        }
        Self::built_in().find(|study| study.name() == name_or_path).ok_or_else(|| {
            let names = crate::text::list(Self::available(data).iter().map(Self::name));
            let folder = data.root().display();
            Error::Input(format!(
                "there is no study `{name_or_path}` in {folder}. Check --data, or give a .ron file or one of {names}"
            ))
        })
    }

    /// The studies begun in this folder, and then the built-in ones.
    pub fn available(data: &DataFolder) -> Vec<Self> {
        let mut studies: Vec<_> = Register::all(data).iter().map(|register| register.frozen_study(data)).collect();
        let unbegun: Vec<_> =
            Self::built_in().filter(|new| studies.iter().all(|old| old.name() != new.name())).collect();
        studies.extend(unbegun);
        studies
    }

    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub fn question(&self) -> &str {
        &self.0.question
    }

    /// The real name and the plan of each arm, in the file's order. Not for showing while the study is blinded.
    pub fn arms(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.arms.iter().map(|arm| (arm.name.as_str(), arm.plan.as_str()))
    }

    /// Returns the plans whose sessions a sham arm is yoked to. Each needs one finished session before anybody is
    /// enrolled.
    pub fn pilot_plans(&self) -> impl Iterator<Item = &str> {
        self.0.arms.iter().filter_map(|arm| Some(self.0.arm(arm.yoked_to.as_ref()?)?.plan.as_str()))
    }

    /// The clinical scales, the primary one first.
    pub fn scales(&self) -> Vec<StudyScale> {
        self.0.scales()
    }

    /// Returns the visits at which the clinical scales are assessed. Empty for a crossover, whose scores are stored
    /// with its sessions.
    pub fn visits(&self) -> Vec<TimePoint> {
        self.0.visits()
    }

    /// The name and the levels of each stratum that must be stated at enrolment. The others follow from the baseline.
    pub fn stated_strata(&self) -> impl Iterator<Item = (&str, &[String])> {
        self.0.strata.iter().filter(|it| it.scale.is_none()).map(|it| (it.name.as_str(), &it.levels[..]))
    }

    fn built_in() -> impl Iterator<Item = Self> {
        // A test checks that every built-in study parses, so none is dropped here.
        BUILT_IN.iter().filter_map(|text| ron_file::parse(text, "a built-in study").ok().map(Self))
    }

    fn read(path: &Path) -> Result<Self, Error> {
        Versioned::refuse_newer(ron_file::read(path).ok(), protocol::VERSION, path)?;
        let mut protocol: Protocol = ron_file::read(path)?;
        for arm in &mut protocol.arms {
            if let Ok(file) = path.with_file_name("").join(&arm.plan).canonicalize()
                && file.is_file()
            {
                arm.plan = file.display().to_string();
            }
        }
        let problems = [protocol.problems(), protocol.file_problems()].concat();
        let lines: Vec<_> = problems.iter().map(|problem| format!("{}: {problem}", path.display())).collect();
        if lines.is_empty() { Ok(Self(protocol)) } else { Err(Error::Input(lines.join("\n"))) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_study_passes_the_checks_of_a_file() {
        assert_eq!(Study::built_in().count(), BUILT_IN.len());
        for Study(protocol) in Study::built_in() {
            assert_eq!([protocol.problems(), protocol.file_problems()].concat(), [""; 0], "{}", protocol.name);
        }
    }
}
