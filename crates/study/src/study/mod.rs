//! A study's file: its arms, its design, and the measure that answers its question.

mod allocation;
mod next_arm;
mod register;

use std::collections::BTreeSet;
use std::path::Path;

use afferent_session::{DataFolder, Draft, Plan, Timing, ron_file};
use serde::{Deserialize, Serialize};

pub use next_arm::NextArm;
pub use register::Allocation;
pub(crate) use register::Register;

use crate::Error;
use crate::compare::Design;

const VERSION: u32 = 1;
const BUILT_IN: [&str; 4] = [
    include_str!("../../../../config/studies/kick-crossover.ron"),
    include_str!("../../../../config/studies/grasp-conditions.ron"),
    include_str!("../../../../config/studies/forearm-conditions.ron"),
    include_str!("../../../../config/studies/kick-sham-controlled.ron"),
];

/// A study that has passed every check.
#[derive(Clone, Debug, PartialEq)]
pub struct Study(pub(crate) Protocol);

/// The fields of a study's file. `docs/researcher.md` explains each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Study", deny_unknown_fields)]
pub(crate) struct Protocol {
    #[serde(default = "one")]
    version: u32,
    pub name: String,
    #[serde(default)]
    pub question: String,
    pub design: Design,
    pub arms: Vec<Arm>,
    #[serde(default = "one")]
    pub sessions_per_arm: u32,
    #[serde(default)]
    pub washout_minutes: f64,
    #[serde(default = "two")]
    pub block_repeats: u32,
    pub primary: String,
    #[serde(default)]
    pub folds: Option<(usize, usize)>,
    #[serde(default)]
    pub blinded: bool,
    pub seed: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Arm {
    pub name: String,
    pub plan: String,
    #[serde(default)]
    pub yoked_to: Option<String>,
}

/// A study or its register, read first for its version alone: a newer one may have changed all the rest.
#[derive(Deserialize)]
#[serde(rename = "Study")]
struct Versioned {
    version: u32,
}

impl Versioned {
    fn refuse_newer(read: Option<Self>, path: &Path) -> Result<(), Error> {
        match read {
            Some(Self { version }) if version > VERSION => {
                Err(Error::in_file(path, "was made by a newer Afferent. Upgrade to open it"))
            }
            _ => Ok(()),
        }
    }
}

fn one() -> u32 {
    1
}

fn two() -> u32 {
    2
}

impl Study {
    /// A study by name, begun in this folder or built in, or else a file.
    pub fn load(name_or_path: &str, data: &DataFolder) -> Result<Self, Error> {
        let path = Path::new(name_or_path);
        if path.is_file() || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ron")) {
            return Self::read(path);
        }
        if let Some(register) = Register::read(data, name_or_path)? {
            return Ok(Self(register.study));
        }
        Self::built_in().find(|study| study.name() == name_or_path).ok_or_else(|| {
            let names = crate::text::list(Self::available(data).iter().map(Self::name));
            Error::Input(format!("there is no study `{name_or_path}`. Give a .ron file, or one of {names}"))
        })
    }

    /// The studies begun in this folder, and then the built-in ones.
    pub fn available(data: &DataFolder) -> Vec<Self> {
        let mut studies: Vec<_> = Register::all(data).into_iter().map(|register| Self(register.study)).collect();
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

    /// The plans that a sham arm copies its timing from. Each needs one finished session before anybody is enrolled.
    pub fn pilot_plans(&self) -> impl Iterator<Item = &str> {
        self.0.arms.iter().filter_map(|arm| Some(self.0.arm(arm.yoked_to.as_ref()?)?.plan.as_str()))
    }

    fn built_in() -> impl Iterator<Item = Self> {
        // A test shows that none is dropped here.
        BUILT_IN.iter().filter_map(|text| ron_file::parse(text, "a built-in study").ok().map(Self))
    }

    fn read(path: &Path) -> Result<Self, Error> {
        Versioned::refuse_newer(ron_file::read(path).ok(), path)?;
        let mut protocol: Protocol = ron_file::read(path)?;
        for arm in &mut protocol.arms {
            if let Ok(file) = path.with_file_name("").join(&arm.plan).canonicalize()
                && file.is_file()
            {
                arm.plan = file.display().to_string();
            }
        }
        let problems = [protocol.problems(), protocol.plan_problems()].concat();
        let lines: Vec<_> = problems.iter().map(|problem| format!("{}: {problem}", path.display())).collect();
        if lines.is_empty() { Ok(Self(protocol)) } else { Err(Error::Input(lines.join("\n"))) }
    }
}

impl Protocol {
    pub fn arm(&self, name: &str) -> Option<&Arm> {
        self.arms.iter().find(|arm| arm.name == name)
    }

    fn problems(&self) -> Vec<String> {
        let names: BTreeSet<_> = self.arms.iter().map(|arm| arm.name.trim().to_lowercase()).collect();
        let rules = [
            (is_name(&self.name), "name: use 1 to 48 letters a-z, digits and hyphens, as in \"kick-pilot\""),
            ((2..=8).contains(&self.arms.len()), "arms: give from 2 to 8"),
            (names.len() == self.arms.len() && !names.contains(""), "arms: give each a name of its own"),
            ((1..=100).contains(&self.sessions_per_arm), "sessions_per_arm: must be from 1 to 100"),
            ((0.0..=1e6).contains(&self.washout_minutes), "washout_minutes: must be from 0 to 1000000"),
            ((1..=20).contains(&self.block_repeats), "block_repeats: must be from 1 to 20"),
            (
                self.folds.is_none_or(|(folds, repeats)| (2..=100).contains(&folds) && (1..=100).contains(&repeats)),
                "folds: give 2 to 100 folds and 1 to 100 repeats, as in (10, 10)",
            ),
        ];
        rules.into_iter().filter(|(holds, _)| !holds).map(|(_, problem)| problem.into()).collect()
    }

    fn plan_problems(&self) -> Vec<String> {
        let (mut problems, mut measures) = (Vec::new(), crate::compare::measure_keys());
        for Arm { name, plan, yoked_to } in &self.arms {
            match Plan::load(plan) {
                Ok(plan) => {
                    measures.extend(plan.questions.iter().map(|question| question.name.clone()));
                    let donor =
                        yoked_to.as_ref().map(|donor| self.arm(donor).is_some_and(|arm| arm.yoked_to.is_none()));
                    problems.extend(yoking_problem(&plan, donor).map(|problem| format!("arm `{name}`: {problem}")));
                }
                Err(found) => problems.extend(found.0.iter().map(|problem| format!("arm `{name}`: {problem}"))),
            }
        }
        if problems.is_empty()
            && !measures.contains(&self.primary)
            && !self.primary.starts_with(crate::compare::CLINICAL)
        {
            problems.push(format!(
                "primary: there is no measure `{}`. Use `{}` and the name of a clinical scale, or one of: {}",
                self.primary,
                crate::compare::CLINICAL,
                measures.join(", ")
            ));
        }
        problems
    }
}

/// `donor` is whether `yoked_to`, if given, names an arm that is not itself a sham.
fn yoking_problem(plan: &Draft, donor: Option<bool>) -> Option<&'static str> {
    let is_sham = plan.stimulation.as_ref().is_some_and(|stimulation| stimulation.timing == Timing::Yoked);
    match (is_sham, donor) {
        (true, None) => Some("its plan is a sham. Add `yoked_to`, with the name of the arm whose timing it follows"),
        (true, Some(false)) => Some("`yoked_to` must name another arm of this study, which is not a sham"),
        (false, Some(_)) => Some("`yoked_to` needs a plan whose stimulation has `timing: Yoked`"),
        (true, Some(true)) | (false, None) => None,
    }
}

/// A study's name is also the name of a file.
fn is_name(name: &str) -> bool {
    (1..=48).contains(&name.len()) && name.bytes().all(|letter| letter.is_ascii_alphanumeric() || letter == b'-')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_study_passes_the_checks_of_a_file() {
        assert_eq!(Study::built_in().count(), BUILT_IN.len());
        for Study(protocol) in Study::built_in() {
            assert_eq!([protocol.problems(), protocol.plan_problems()].concat(), [""; 0], "{}", protocol.name);
        }
    }
}
