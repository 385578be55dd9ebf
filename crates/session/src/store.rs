//! The data folder: patients, plans, each station's settings, and the records in it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::files::{RESERVED_SUFFIX, unwritable};
use crate::record_paths::RecordPaths;
use crate::{Patient, PatientId, Plan, Problem, Station, portable_path, ron_file, write_atomically};

/// A BIDS folder. Nothing is created until something is saved, and every save is atomic.
#[derive(Clone, Debug, PartialEq)]
pub struct DataFolder {
    root: PathBuf,
}

impl DataFolder {
    pub fn at(root: PathBuf) -> Self {
        Self { root: std::path::absolute(&root).unwrap_or(root) }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The IDs of all patients who have a file, sorted. No file is opened.
    pub fn patient_ids(&self) -> Vec<PatientId> {
        let id = |path: PathBuf| path.file_stem()?.to_str()?.trim_end_matches(RESERVED_SUFFIX).parse().ok();
        files(&self.own("patients"), ".ron").into_iter().filter_map(id).collect()
    }

    pub fn patient(&self, id: &PatientId) -> Result<Option<Patient>, Problem> {
        let path = self.patient_path(id);
        if !path.exists() {
            return Ok(None);
        }
        let patient: Patient = ron_file::read_versioned(&path, Patient::VERSION)?;
        if patient.id != *id {
            Err(Problem::at(
                path.display(),
                format!("holds the patient {}. Make the ID and the file's name agree", patient.id),
            ))
        } else {
            // A file written by hand has no revision, and must not pass for a patient who is yet to be saved.
            Ok(Some(Patient { revision: patient.revision.max(1), ..patient }))
        }
    }

    /// Saves a patient. Refuses if the file has changed since this copy was read, or if a new patient's ID is taken.
    pub fn save_patient(&self, patient: &mut Patient) -> Result<(), Problem> {
        let refuse = |message: &str| Err(Problem::at(&patient.id, message));
        if patient.is_demonstration() {
            return refuse("this ID is kept for demonstrations. Choose another");
        }
        let _lock = self.lock()?;
        // IDs that differ only in case would share a file on Windows.
        let is_taken = |id: &PatientId| id.as_str().eq_ignore_ascii_case(patient.id.as_str());
        if !patient.is_on_file() && self.patient_ids().iter().any(is_taken) {
            return refuse("a patient already has this ID. Choose another");
        }
        if self.patient(&patient.id)?.is_some_and(|stored| stored.revision != patient.revision) {
            return refuse("another console has changed this patient. Open the patient again, and repeat your change");
        }
        let saved = Patient { revision: patient.revision + 1, ..patient.clone() };
        write_ron(&self.patient_path(&patient.id), &saved)?;
        *patient = saved;
        Ok(())
    }

    /// The clinic's own plan files.
    pub fn plans(&self) -> Vec<PathBuf> {
        files(&self.own("plans"), ".ron")
    }

    /// Saves under the plan's name, replacing a plan of that name. Records keep their own copy.
    pub fn save_plan(&self, plan: &Plan) -> Result<PathBuf, Problem> {
        let path = ron_path(&self.own("plans"), &plan.name);
        write_atomically(&path, plan.to_ron()?.as_bytes())?;
        Ok(path)
    }

    /// Reads this computer's settings or, until it has saved its own, the shared ones in `station.ron`.
    pub fn station(&self) -> Result<Station, Problem> {
        let files = [self.station_path(), self.own("station.ron")];
        let Some(path) = files.iter().find(|path| path.exists()) else { return Ok(Station::default()) };
        let station: Station = ron_file::read_versioned(path, Station::VERSION)?;
        match station.fault() {
            Some(fault) => Err(Problem::at(path.display(), fault)),
            None => Ok(station),
        }
    }

    /// Saves the settings for this computer alone: another that shares the folder has other ports and another display.
    pub fn save_station(&self, station: &Station) -> Result<(), Problem> {
        write_ron(&self.station_path(), station)
    }

    /// The `.vhdr` of each of one patient's runs, oldest first. No file is opened.
    pub fn records_of(&self, id: &PatientId) -> Vec<PathBuf> {
        let sessions = files(&self.root.join(format!("sub-{id}")), "");
        let vhdrs = sessions.iter().flat_map(|session| files(&session.join("eeg"), "_eeg.vhdr"));
        let mut runs: Vec<_> = vhdrs.filter_map(|vhdr| RecordPaths::parse(&vhdr)).collect();
        runs.sort();
        runs.iter().map(|run| run.bids("eeg.vhdr")).collect()
    }

    /// The IDs of all patients who have a record, sorted.
    pub fn participants(&self) -> Vec<PatientId> {
        let id = |path: PathBuf| path.file_name()?.to_str()?.strip_prefix("sub-")?.parse().ok();
        files(&self.root, "").into_iter().filter_map(id).collect()
    }

    /// Keeps other programs from changing the folder's shared files until the result is dropped.
    pub fn lock(&self) -> Result<File, Problem> {
        let path = self.own(".lock");
        let lock = || -> io::Result<File> {
            fs::create_dir_all(self.own(""))?;
            // Windows may refuse to truncate a file that another program has locked.
            let file = File::options().write(true).create(true).truncate(false).open(&path)?;
            file.lock()?;
            Ok(file)
        };
        lock().map_err(|error| unwritable(&self.root, &error))
    }

    /// The path of a private file under `sourcedata`, which BIDS tools leave alone.
    fn own(&self, name: &str) -> PathBuf {
        self.root.join("sourcedata").join(name)
    }

    pub(crate) fn titrations_path(&self, id: &PatientId) -> PathBuf {
        self.own("patients").join(format!("{id}_titrations.jsonl"))
    }

    pub(crate) fn patient_path(&self, id: &PatientId) -> PathBuf {
        portable_path(&self.own("patients"), id.as_str(), ".ron")
    }

    fn station_path(&self) -> PathBuf {
        ron_path(&self.own("stations"), &gethostname::gethostname().to_string_lossy())
    }
}

/// Makes a `.ron` path from `name` that is valid on every file system, and cannot lead out of `folder`.
fn ron_path(folder: &Path, name: &str) -> PathBuf {
    let safe = |letter: char| if letter.is_alphanumeric() { letter } else { '-' };
    portable_path(folder, &name.chars().map(safe).take(60).collect::<String>(), ".ron")
}

/// Lists a folder's entries whose names have this ending, sorted. A missing folder has none.
fn files(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let matching = entries.filter(|entry| entry.file_name().to_string_lossy().ends_with(ending));
    let mut paths: Vec<_> = matching.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn write_ron(path: &Path, value: &impl Serialize) -> Result<(), Problem> {
    write_atomically(path, ron_file::to_text(value).map_err(|error| unwritable(path, &error))?.as_bytes())
}
