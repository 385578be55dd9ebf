//! Beginning a study: its plans are copied into the data folder, and sessions run from those copies.

use std::path::PathBuf;

use afferent_session::{Blocks, DataFolder, Plan, UncheckedPlan, built_in_plans};
use afferent_stim::Milliamps;
use jiff::Timestamp;
use serde::Serialize;

use super::register::{self, Edition};
use super::{Register, Study};
use crate::Error;
use crate::text::{file_name, local_date};

/// The fields of a plan that a session fits to its patient and station, or that do not change the treatment.
const FITTED_FIELDS: [&str; 10] = [
    "name",
    "title",
    "about",
    "words",
    "questions",
    "spoken_cues",
    "calibration_blocks",
    "channels",
    "emg",
    "mains_hz",
];

/// How a rehearsal differs from its study.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Rehearsal {
    /// The seed of a clinical trial's rehearsed allocation. The study's own seed would reveal the real allocation.
    pub seed: u64,
    pub sessions_per_arm: Option<u32>,
    /// About how many feedback trials a session has, in one block.
    pub trials: Option<u32>,
}

impl Study {
    /// Freezes the study in this folder: its file's settings, and its plans with all that they extend and name.
    pub fn begin(&self, data: &DataFolder, now: Timestamp) -> Result<(), Error> {
        self.begin_as(
            Register::new(self.0.clone(), self.0.seed.unwrap_or_else(rand::random)),
            &self.plans()?,
            data,
            now,
        )
    }

    /// Begins a rehearsal, in which all participants are simulated and their sessions count. Returns the frozen study.
    pub fn begin_rehearsal(&self, data: &DataFolder, rehearsal: Rehearsal, now: Timestamp) -> Result<Self, Error> {
        let seed = self.0.seed.filter(|_| !self.0.has_trial_fields()).unwrap_or(!rehearsal.seed);
        let mut register = Register::new(self.0.clone(), seed);
        register.is_rehearsal = true;
        register.study.sessions_per_arm = rehearsal.sessions_per_arm.unwrap_or(self.0.sessions_per_arm);
        if let Some(problem) = register.study.problems().pop() {
            return Err(Error::Input(problem));
        }
        let shortened = |plan: Plan| {
            let mut draft = UncheckedPlan::clone(&plan);
            let trials_per_class = rehearsal.trials.map(|trials| trials.div_ceil(draft.classes.len() as u32));
            draft.feedback_blocks = trials_per_class
                .map_or(draft.feedback_blocks, |trials_per_class| Blocks { count: 1, trials_per_class });
            draft.check().map_err(Error::input)
        };
        let plans: Vec<_> = self.plans()?.into_iter().map(shortened).collect::<Result<_, _>>()?;
        self.begin_as(register, &plans, data, now)?;
        Self::load(self.name(), data)
    }

    pub fn has_begun(&self, data: &DataFolder) -> bool {
        !matches!(Register::read(data, self.name()), Ok(None))
    }

    /// Whether the study begins at its first enrolment, without `afferent study begin`. A study with no trial fields
    /// does, because scripts for the first release never run that command. A clinical one also needs the data folder to
    /// exist, since a missing folder was probably mistyped.
    pub fn begins_unasked(&self, data: &DataFolder) -> bool {
        !self.0.has_trial_fields() && (!self.0.is_clinical() || data.root().is_dir())
    }

    pub(super) fn not_begun(&self, data: &DataFolder) -> Error {
        Error::Input(format!(
            "the study `{}` has not begun in {}. Check --data, or begin it there with `afferent study begin`",
            self.name(),
            data.root().display()
        ))
    }

    pub(super) fn plans(&self) -> Result<Vec<Plan>, Error> {
        self.arms().map(|(_, plan)| Plan::load(plan).map_err(Error::input)).collect()
    }

    fn begin_as(&self, mut register: Register, plans: &[Plan], data: &DataFolder, now: Timestamp) -> Result<(), Error> {
        let _lock = data.lock().map_err(Error::output)?;
        if self.has_begun(data) {
            let (name, folder) = (self.name(), data.root().display());
            return Err(Error::Input(format!(
                "the study `{name}` has already begun in {folder}. To change it, use `afferent study amend`"
            )));
        }
        register.freeze(plans, data, now)?;
        register.save(data)
    }
}

impl Register {
    /// Adds an edition, with one plan for each arm.
    pub(super) fn freeze(&mut self, plans: &[Plan], data: &DataFolder, now: Timestamp) -> Result<(), Error> {
        for (arm, plan) in plans.iter().enumerate() {
            plan.save_with_files(&self.plan_folder(data, self.editions.len(), arm)).map_err(Error::output)?;
        }
        self.editions.push(Edition {
            date: local_date(now),
            randomised: self.places.iter().filter(|place| !place.is_made_up).count(),
            plans: plans.iter().map(|plan| portable(plan)).collect(),
            reason: String::new(),
            changes: Vec::new(),
        });
        Ok(())
    }

    /// Returns the study with each arm pointing to its plan in the latest edition.
    pub fn frozen_study(&self, data: &DataFolder) -> Study {
        let mut study = self.study.clone();
        let Some(edition) = self.editions.last() else { return Study(study) };
        for (index, (arm, frozen)) in study.arms.iter_mut().zip(&edition.plans).enumerate() {
            // A built-in plan keeps its name, which scripts rely on, as long as it still equals the frozen copy.
            let is_same = || Plan::load(&arm.plan).is_ok_and(|plan| *plan == *frozen);
            if !(built_in_plans().contains(&&*arm.plan) && is_same()) {
                arm.plan =
                    self.plan_folder(data, self.editions.len() - 1, index).join("plan.ron").display().to_string();
            }
        }
        Study(study)
    }

    /// Returns the fields in which the plans that `study` names differ from the frozen ones. A plan that cannot be
    /// loaded is skipped.
    pub(super) fn drift_of(&self, study: &Study) -> Vec<String> {
        let frozen = self.editions.last().into_iter().flat_map(|edition| &edition.plans);
        let plans = study.arms().map(|(_, plan)| Plan::load(plan).ok()).zip(frozen);
        plans.filter_map(|(plan, frozen)| Some(differing_fields(frozen, &portable(&*plan?)))).flatten().collect()
    }

    pub(super) fn plan_folder(&self, data: &DataFolder, edition: usize, arm: usize) -> PathBuf {
        let study = afferent_session::portable_path(&register::folder(data), &self.study.name, "");
        study.join(format!("edition-{}", edition + 1)).join(format!("arm-{}", arm + 1))
    }
}

/// The fields in which the plan of a session departs from a frozen one.
pub(crate) fn deviations(run: &UncheckedPlan, frozen: &UncheckedPlan) -> Vec<String> {
    let [run, frozen] = [run, frozen].map(|plan| {
        let mut plan = portable(plan);
        plan.classes.iter_mut().for_each(|class| class.cue.clear());
        plan.stimulation.iter_mut().flat_map(|it| &mut it.muscles).for_each(|it| it.current_ma = Milliamps(0.0));
        plan
    });
    differing_fields(&run, &frozen).into_iter().filter(|field| !FITTED_FIELDS.contains(&field.as_str())).collect()
}

/// The names of the fields that differ between two values of one struct.
pub(super) fn differing_fields<T: Serialize>(old: &T, new: &T) -> Vec<String> {
    let [old, new] = [old, new].map(|value| serde_json::to_value(value).unwrap_or_default());
    let names = [&old, &new].into_iter().flat_map(|value| value.as_object()).flat_map(|fields| fields.keys());
    let differing: std::collections::BTreeSet<_> = names.filter(|&name| old[name] != new[name]).cloned().collect();
    differing.into_iter().collect()
}

/// Returns the plan with its file paths reduced to file names, so that plans compare equal wherever their files lie.
fn portable(plan: &UncheckedPlan) -> UncheckedPlan {
    let mut plan = plan.clone();
    plan.movements.values_mut().chain([&mut plan.scene]).for_each(|file| *file = file_name(file));
    plan
}
