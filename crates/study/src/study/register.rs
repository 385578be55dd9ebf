//! What a data folder keeps about a study: the study as it was frozen, who has which arms, and all that happened since.

use std::path::PathBuf;
use std::{fs, io};

use afferent_session::{AdverseEvent, ClinicalAssessment, DataFolder, PatientId, Side, UncheckedPlan};
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::allocation::{self, List};
use super::protocol::{Versioned, is_name};
use super::{Protocol, Study, strata};
use crate::Error;
use crate::save::save_json;

const VERSION: u32 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Register {
    version: u32,
    pub study: Protocol,
    /// The randomisation seed: the study's own, or else one drawn when it began.
    #[serde(default)]
    pub seed: u64,
    /// Whether the study is a rehearsal, in which all participants are simulated, even those with a patient's file.
    #[serde(default)]
    pub is_rehearsal: bool,
    /// The plans as they were frozen, and after each amendment. Empty until a register of version 1 is next used.
    #[serde(default)]
    pub editions: Vec<Edition>,
    /// The participants' allocations, in order of enrolment.
    #[serde(default)]
    pub places: Vec<AllocationSlot>,
    /// Those who were screened, and not randomised.
    #[serde(default)]
    pub exclusions: Vec<Exclusion>,
    pub unblinded: Option<Timestamp>,
    /// The participants of a version 1 register, in order of enrolment. Migration derives their places from this order
    /// and the seed.
    #[serde(default, skip_serializing)]
    enrolled: Vec<PatientId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Edition {
    pub date: Date,
    /// The number of participants randomised before this edition.
    pub randomised: usize,
    /// Each arm's plan, with file paths reduced to file names.
    pub plans: Vec<UncheckedPlan>,
    /// The reason for the amendment. Empty in the first edition.
    pub reason: String,
    pub changes: Vec<Change>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Change {
    /// The arm whose plan changed. `None` for a field of the study itself.
    pub arm: Option<String>,
    pub what: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct AllocationSlot {
    /// The participant's ID. `None` once their data have been erased.
    pub participant: Option<PatientId>,
    /// The index of the participant's level in each stratum.
    pub levels: Vec<usize>,
    /// The position in the allocation list for that combination of levels, from 0.
    pub number: usize,
    /// The allocated arms, in order of period.
    pub arms: Vec<String>,
    /// The date of randomisation. `None` for a place from a register of version 1.
    pub randomised: Option<Date>,
    /// A copy of the baseline at randomisation, so that a later edit can be detected.
    pub baseline: Option<ClinicalAssessment>,
    /// Whether the place went to a test ID, with no patient's file. It is freed when the first real participant enrols.
    pub is_made_up: bool,
    pub withdrawal: Option<DatedReason>,
    /// Set if this participant's arm was looked up, or was allocated after the study's unblinding.
    pub unblinding: Option<DatedReason>,
    /// The participant's visits and adverse events. Set only in an export, which has no patients' files.
    pub clinical: Option<ClinicalRecord>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DatedReason {
    pub date: Date,
    pub reason: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Exclusion {
    /// The candidate's ID. `None` once their data have been erased.
    pub candidate: Option<PatientId>,
    pub reason: String,
}

impl Register {
    /// Makes a register with no participants and no frozen plans.
    pub fn new(study: Protocol, seed: u64) -> Self {
        let (editions, places, exclusions, enrolled) = Default::default();
        Self {
            version: VERSION,
            study,
            seed,
            is_rehearsal: false,
            editions,
            places,
            exclusions,
            unblinded: None,
            enrolled,
        }
    }

    /// The folder's register of this study, if it has begun there. Refuses a study whose file has changed since.
    pub fn of(study: &Study, data: &DataFolder) -> Result<Option<Self>, Error> {
        match Self::read(data, study.name())? {
            Some(register) if !register.study.changes_in(&study.0).is_empty() => Err(Error::Input(format!(
                "the study `{0}` began in {1} with other settings, which cannot change now without an amendment. Give \
                 just its name, {0}, to go on as it began, or use `afferent study amend`",
                study.name(),
                data.root().display()
            ))),
            register => Ok(register),
        }
    }

    /// As [`Register::of`], for a study that must have begun.
    pub fn begun(study: &Study, data: &DataFolder) -> Result<Self, Error> {
        Self::of(study, data)?.ok_or_else(|| study.not_begun(data))
    }

    /// Applies `change` to the stored register and saves it, holding the data folder's lock.
    pub fn update<T>(
        study: &Study,
        data: &DataFolder,
        change: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // Check before locking, since taking the lock would create a folder whose name was mistyped.
        Self::begun(study, data)?;
        let _lock = data.lock().map_err(Error::output)?;
        let mut register = Self::begun(study, data)?;
        let result = change(&mut register)?;
        register.save(data).map(|()| result)
    }

    pub fn read(data: &DataFolder, name: &str) -> Result<Option<Self>, Error> {
        let path = path(data, name);
        let bytes = match fs::read(&path) {
            _ if !is_name(name) => return Ok(None),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| Error::in_file(&path, error))?,
        };
        Versioned::refuse_newer(serde_json::from_slice(&bytes).ok(), VERSION, &path)?;
        let damaged = |cause: String| Error::in_file(&path, format!("is damaged: {cause}. Restore it from a backup"));
        let register: Self = serde_json::from_slice(&bytes).map_err(|error| damaged(error.to_string()))?;
        register.damage().map_or_else(|| Ok(Some(register.migrated())), |damage| Err(damaged(damage)))
    }

    /// The names of the studies begun in the folder.
    pub fn names(data: &DataFolder) -> Vec<String> {
        let files = fs::read_dir(folder(data)).into_iter().flatten().flatten();
        let mut names: Vec<_> = files
            .filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".json")?.trim_end_matches('_').to_owned()))
            .collect();
        names.sort();
        names
    }

    /// Returns the folder's readable registers, sorted by name.
    pub fn all(data: &DataFolder) -> Vec<Self> {
        Self::names(data).iter().filter_map(|name| Self::read(data, name).ok()?).collect()
    }

    pub fn save(&self, data: &DataFolder) -> Result<(), Error> {
        save_json(&path(data, &self.study.name), self)
    }

    pub fn place_of(&self, patient: &PatientId) -> Option<usize> {
        self.places.iter().position(|place| place.participant.as_ref() == Some(patient))
    }

    /// Returns a participant's place, or an error if they are not in the study.
    pub fn place_mut(&mut self, patient: &PatientId) -> Result<&mut AllocationSlot, Error> {
        let absent = || Error::Input(format!("{patient} is not in the study `{}`. Check the ID", self.study.name));
        let index = self.place_of(patient).ok_or_else(absent)?;
        Ok(&mut self.places[index])
    }

    /// Returns the place at position `number` in the allocation list for these levels, with its arms and no
    /// participant.
    pub fn vacant_place(&self, levels: Vec<usize>, number: usize) -> AllocationSlot {
        let Protocol { design, arms, block_repeats, strata, .. } = &self.study;
        let mut sequences = allocation::sequences(*design, arms.len());
        let stratum = strata::combinations(strata).iter().position(|known| *known == levels).unwrap_or(0);
        let list = List { seed: self.seed, stratum, sequences: sequences.len(), repeats: block_repeats.choices() };
        let arms = sequences.swap_remove(list.sequence_of(number)).into_iter().map(|arm| arms[arm].name.clone());
        AllocationSlot { levels, number, arms: arms.collect(), ..AllocationSlot::default() }
    }

    /// Returns the position after the last one taken in the allocation list for these levels.
    pub fn next_number(&self, levels: &[usize]) -> usize {
        self.places.iter().filter(|place| place.levels == levels).map(|place| place.number + 1).max().unwrap_or(0)
    }

    pub fn block_sizes(&self) -> Vec<usize> {
        let sequences = allocation::sequences(self.study.design, self.study.arms.len()).len();
        self.study.block_repeats.choices().iter().map(|&repeats| sequences * repeats as usize).collect()
    }

    /// For each stratum, its name and this place's level.
    pub fn strata_of(&self, place: &AllocationSlot) -> Vec<(String, String)> {
        let strata = self.study.strata.iter().zip(&place.levels);
        strata.map(|(stratum, &level)| (stratum.name.clone(), stratum.level_names().swap_remove(level))).collect()
    }

    fn migrated(mut self) -> Self {
        if self.version < VERSION {
            (self.version, self.seed) = (VERSION, self.study.seed.unwrap_or_default());
            for (number, participant) in std::mem::take(&mut self.enrolled).into_iter().enumerate() {
                self.places
                    .push(AllocationSlot { participant: Some(participant), ..self.vacant_place(Vec::new(), number) });
            }
        }
        self
    }

    /// Checks the invariants that the rest of the code relies on, which editing by hand could break. Returns one that
    /// is broken, if any.
    fn damage(&self) -> Option<String> {
        self.study.problems().pop().or_else(|| {
            let combinations = strata::combinations(&self.study.strata);
            let fits = |place: &AllocationSlot| {
                let has_arms = !place.arms.is_empty() && place.arms.iter().all(|arm| self.study.arm(arm).is_some());
                has_arms && combinations.contains(&place.levels) && place.number < 1_000_000
            };
            let has_plans = self.editions.iter().all(|edition| edition.plans.len() == self.study.arms.len());
            (!has_plans || !self.places.iter().all(fits)).then(|| "its places or plans do not fit its arms".into())
        })
    }
}

pub(super) fn folder(data: &DataFolder) -> PathBuf {
    data.root().join("sourcedata").join("studies")
}

fn path(data: &DataFolder, name: &str) -> PathBuf {
    afferent_session::portable_path(&folder(data), name, ".json")
}

/// What a study's analysis takes from a patient's file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ClinicalRecord {
    pub affected_side: Option<Side>,
    /// At most one visit for each `TimePoint`.
    pub visits: Vec<ClinicalAssessment>,
    pub adverse_events: Vec<AdverseEvent>,
}
