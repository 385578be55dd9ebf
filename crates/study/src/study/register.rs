//! What a data folder keeps about a study: the study as it was frozen, who has which arms, and all that happened since.

use std::path::PathBuf;
use std::{fs, io};

use afferent_session::{ClinicalAssessment, DataFolder, Draft, PatientId};
use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::allocation::{self, List};
use super::protocol::{Versioned, is_name};
use super::{ClinicalRecord, Protocol, Study, strata};
use crate::Error;
use crate::save::save_json;

const VERSION: u32 = 2;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Register {
    version: u32,
    pub study: Protocol,
    /// The study's own, or else drawn when it began.
    #[serde(default)]
    pub seed: u64,
    /// Everybody in it is made up, even those who have a patient's file.
    #[serde(default)]
    pub is_rehearsal: bool,
    /// The plans as they were frozen, and after each amendment. Empty until a register of version 1 is next used.
    #[serde(default)]
    pub editions: Vec<Edition>,
    /// In order of joining.
    #[serde(default)]
    pub places: Vec<Place>,
    /// Those who were screened, and not randomised.
    #[serde(default)]
    pub exclusions: Vec<Exclusion>,
    pub unblinded: Option<Timestamp>,
    /// All that version 1 kept of its places. They follow from the seed and this order.
    #[serde(default, skip_serializing)]
    enrolled: Vec<PatientId>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Edition {
    pub date: Date,
    /// How many had been randomised by then.
    pub randomised: usize,
    /// Each arm's, with the bare names of the files that it needs.
    pub plans: Vec<Draft>,
    /// Empty in the first edition.
    pub reason: String,
    pub changes: Vec<Change>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Change {
    /// Whose plan changed. None for a field of the study itself.
    pub arm: Option<String>,
    pub what: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Place {
    /// None once they have been erased.
    pub participant: Option<PatientId>,
    /// The level of each stratum.
    pub levels: Vec<usize>,
    /// In the list of that combination of levels, from 0.
    pub number: usize,
    /// By period.
    pub arms: Vec<String>,
    /// None for a place from a register of version 1.
    pub randomised: Option<Date>,
    /// As it stood when the arm was given, so that a later change shows.
    pub baseline: Option<ClinicalAssessment>,
    /// It went to an ID with no patient's file, and is given up when the first real participant joins.
    pub is_made_up: bool,
    pub withdrawal: Option<Reasoned>,
    /// This participant's arm was looked up, or given after the study's unblinding.
    pub unblinding: Option<Reasoned>,
    /// Only in an export, which has no patients' files to read it from.
    pub clinical: Option<ClinicalRecord>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reasoned {
    pub date: Date,
    pub reason: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Exclusion {
    /// None once they have been erased.
    pub candidate: Option<PatientId>,
    pub reason: String,
}

impl Register {
    /// With nobody in it, and nothing frozen.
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

    /// Changes the stored register, while no other program can.
    pub fn update<T>(
        study: &Study,
        data: &DataFolder,
        change: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // Taking the lock would create a folder whose name was mistyped.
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

    /// Those that open, by name.
    pub fn all(data: &DataFolder) -> Vec<Self> {
        Self::names(data).iter().filter_map(|name| Self::read(data, name).ok()?).collect()
    }

    pub fn save(&self, data: &DataFolder) -> Result<(), Error> {
        save_json(&path(data, &self.study.name), self)
    }

    pub fn place_of(&self, patient: &PatientId) -> Option<usize> {
        self.places.iter().position(|place| place.participant.as_ref() == Some(patient))
    }

    /// The place of somebody who must have one.
    pub fn place_mut(&mut self, patient: &PatientId) -> Result<&mut Place, Error> {
        let absent = || Error::Input(format!("{patient} is not in the study `{}`. Check the ID", self.study.name));
        let index = self.place_of(patient).ok_or_else(absent)?;
        Ok(&mut self.places[index])
    }

    /// The place at this number in the list of these levels, with its arms and nobody in it.
    pub fn vacant_place(&self, levels: Vec<usize>, number: usize) -> Place {
        let Protocol { design, arms, block_repeats, strata, .. } = &self.study;
        let mut sequences = allocation::sequences(*design, arms.len());
        let stratum = strata::combinations(strata).iter().position(|known| *known == levels).unwrap_or(0);
        let list = List { seed: self.seed, stratum, sequences: sequences.len(), repeats: block_repeats.choices() };
        let arms = sequences.swap_remove(list.sequence_of(number)).into_iter().map(|arm| arms[arm].name.clone());
        Place { levels, number, arms: arms.collect(), ..Place::default() }
    }

    /// The first number in the list of these levels that comes after all those taken.
    pub fn next_number(&self, levels: &[usize]) -> usize {
        self.places.iter().filter(|place| place.levels == levels).map(|place| place.number + 1).max().unwrap_or(0)
    }

    pub fn block_sizes(&self) -> Vec<usize> {
        let sequences = allocation::sequences(self.study.design, self.study.arms.len()).len();
        self.study.block_repeats.choices().iter().map(|&repeats| sequences * repeats as usize).collect()
    }

    /// For each stratum, its name and this place's level.
    pub fn strata_of(&self, place: &Place) -> Vec<(String, String)> {
        let strata = self.study.strata.iter().zip(&place.levels);
        strata.map(|(stratum, &level)| (stratum.name.clone(), stratum.level_names().swap_remove(level))).collect()
    }

    fn migrated(mut self) -> Self {
        if self.version < VERSION {
            (self.version, self.seed) = (VERSION, self.study.seed.unwrap_or_default());
            for (number, participant) in std::mem::take(&mut self.enrolled).into_iter().enumerate() {
                self.places.push(Place { participant: Some(participant), ..self.vacant_place(Vec::new(), number) });
            }
        }
        self
    }

    /// What a file that was edited by hand may have wrong, and the rest of the code relies on.
    fn damage(&self) -> Option<String> {
        self.study.problems().pop().or_else(|| {
            let combinations = strata::combinations(&self.study.strata);
            let fits = |place: &Place| {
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
