//! What a data folder keeps about a study: the study as it began, who has joined it, and whether it is still blinded.

use std::path::PathBuf;
use std::{fs, io};

use afferent_session::{DataFolder, PatientId};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Protocol, Study, VERSION, Versioned, allocation, is_name};
use crate::Error;
use crate::save::save_json;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Register {
    version: u32,
    pub study: Protocol,
    /// In order of joining, which with the seed decides each one's arms.
    pub enrolled: Vec<PatientId>,
    pub unblinded: Option<Timestamp>,
}

/// A place in a study, and the arms that go with it, under codes while the study is blinded.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Allocation {
    /// `None` for a place not yet taken.
    pub participant: Option<PatientId>,
    pub arms: Vec<String>,
}

impl Study {
    pub fn has_enrolled(&self, data: &DataFolder, patient: &PatientId) -> bool {
        Register::read(data, self.name()).ok().flatten().is_some_and(|register| register.enrolled.contains(patient))
    }

    /// The places taken, and further ones up to `places` in all. Whoever enrols should not see those ahead.
    pub fn allocations(&self, data: &DataFolder, places: usize) -> Result<Vec<Allocation>, Error> {
        let register = Register::of(self, data)?;
        let allocation = |place: usize| Allocation {
            participant: register.enrolled.get(place).cloned(),
            arms: register.sequence(place).into_iter().map(|arm| register.label(&self.0.arms[arm].name)).collect(),
        };
        Ok((0..places.max(register.enrolled.len())).map(allocation).collect())
    }

    /// Ends the blinding for good and notes when. Returns each code with its arm's name.
    pub fn unblind(&self, data: &DataFolder, now: Timestamp) -> Result<Vec<(String, String)>, Error> {
        let refuse = |reason: &str| Err(Error::Input(format!("the study `{}` {reason}", self.name())));
        if !self.0.blinded {
            return refuse("is not blinded");
        }
        if Register::read(data, self.name())?.is_none() {
            return refuse(&format!("has nobody in {}. Check --data", data.root().display()));
        }
        let _lock = data.lock().map_err(Error::output)?;
        let mut register = Register::of(self, data)?;
        register.unblinded.get_or_insert(now);
        register.save(data)?;
        let mut key: Vec<_> = self.0.codes().into_iter().zip(self.arms().map(|(name, _)| name.to_owned())).collect();
        key.sort();
        Ok(key)
    }
}

impl Protocol {
    fn codes(&self) -> Vec<String> {
        allocation::codes(self.arms.len(), self.seed).into_iter().map(|letter| format!("Arm {letter}")).collect()
    }
}

impl Register {
    /// The folder's register of this study, which is empty until somebody joins.
    pub fn of(study: &Study, data: &DataFolder) -> Result<Self, Error> {
        match Self::read(data, study.name())? {
            None => Ok(Self { version: VERSION, study: study.0.clone(), enrolled: Vec::new(), unblinded: None }),
            Some(register) if register.study == study.0 => Ok(register),
            Some(_) => Err(Error::Input(format!(
                "the study `{0}` began in {1} with other settings, which cannot change now. Give just its name, {0}, to \
                 go on as it began, or give the changed study a new name",
                study.name(),
                data.root().display()
            ))),
        }
    }

    pub fn read(data: &DataFolder, name: &str) -> Result<Option<Self>, Error> {
        let path = path(data, name);
        let bytes = match fs::read(&path) {
            _ if !is_name(name) => return Ok(None),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| Error::in_file(&path, error))?,
        };
        Versioned::refuse_newer(serde_json::from_slice(&bytes).ok(), &path)?;
        let damaged = |cause: String| Error::in_file(&path, format!("is damaged: {cause}. Restore it from a backup"));
        let register: Self = serde_json::from_slice(&bytes).map_err(|error| damaged(error.to_string()))?;
        register.study.problems().pop().map_or(Ok(Some(register)), |problem| Err(damaged(problem)))
    }

    /// Those that open, by name.
    pub fn all(data: &DataFolder) -> Vec<Self> {
        let files = fs::read_dir(folder(data)).into_iter().flatten().flatten();
        let mut names: Vec<_> =
            files.filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".json")?.to_owned())).collect();
        names.sort();
        names.iter().filter_map(|name| Self::read(data, name).ok()?).collect()
    }

    pub fn save(&self, data: &DataFolder) -> Result<(), Error> {
        save_json(&path(data, &self.study.name), self)
    }

    pub fn is_blind(&self) -> bool {
        self.study.blinded && self.unblinded.is_none()
    }

    /// What an arm is called on screens and in reports.
    pub fn label(&self, arm: &str) -> String {
        let index = self.study.arms.iter().position(|known| known.name == arm).filter(|_| self.is_blind());
        index.map_or_else(|| arm.to_owned(), |index| self.study.codes().swap_remove(index))
    }

    pub fn block_size(&self) -> usize {
        allocation::sequences(self.study.design, self.study.arms.len()).len() * self.study.block_repeats as usize
    }

    /// The arms of the participant in this place, by period.
    pub fn sequence(&self, place: usize) -> Vec<usize> {
        let Protocol { design, arms, block_repeats, seed, .. } = &self.study;
        let mut sequences = allocation::sequences(*design, arms.len());
        sequences.swap_remove(allocation::sequence_of(place, sequences.len(), *block_repeats as usize, *seed))
    }
}

fn folder(data: &DataFolder) -> PathBuf {
    data.root().join("sourcedata").join("studies")
}

fn path(data: &DataFolder, name: &str) -> PathBuf {
    folder(data).join(format!("{name}.json"))
}
