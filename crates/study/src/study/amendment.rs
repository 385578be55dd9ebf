//! The only way to change a study that has begun. Each change is dated, and the report lists it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use afferent_session::DataFolder;
use jiff::Timestamp;

use super::freezing::differing_fields;
use super::register::Change;
use super::withdrawal::checked_reason;
use super::{Protocol, Register, Study};
use crate::Error;
use crate::text::list;

/// The fields that no amendment may change: the allocation depends on them, or they define what the study tests.
const FIXED_FIELDS: [&str; 7] = ["arms", "block_repeats", "blinded", "design", "primary", "seed", "strata"];

impl Study {
    /// Amends the stored study to match `self` and the current contents of its plans, from today. Returns a description
    /// of each change.
    pub fn amend(&self, data: &DataFolder, reason: &str, now: Timestamp) -> Result<Vec<String>, Error> {
        let (reason, plans) = (checked_reason(reason)?, self.plans()?);
        Register::read(data, self.name())?.ok_or_else(|| self.not_begun(data))?;
        let _lock = data.lock().map_err(Error::output)?;
        let mut register = Register::read(data, self.name())?.ok_or_else(|| self.not_begun(data))?;
        let fields = register.study.changes_in(&self.0);
        let fixed: Vec<_> = fields.iter().filter(|field| FIXED_FIELDS.contains(&field.as_str())).collect();
        if !fixed.is_empty() {
            return Err(Error::Input(format!(
                "an amendment cannot change {}. That makes another study: give it a new name",
                list(fixed.iter().map(|field| format!("`{field}`")))
            )));
        }
        let mut changes: Vec<_> = fields.iter().map(|field| describe(field, &register.study, &self.0)).collect();
        let edition = register.editions.len();
        register.freeze(&plans, data, now)?;
        if let [.., old, new] = &register.editions[..] {
            for (index, arm) in self.0.arms.iter().enumerate() {
                let mut fields = differing_fields(&old.plans[index], &new.plans[index]);
                let [before, after] =
                    [edition - 1, edition].map(|it| contents(&register.plan_folder(data, it, index).join("files")));
                fields.extend((before != after).then(|| "its scene or movement files".into()));
                changes
                    .extend((!fields.is_empty()).then(|| Change { arm: Some(arm.name.clone()), what: list(fields) }));
            }
        }
        if changes.is_empty() {
            // No register refers to the copy just frozen, so a failure to remove it does no harm.
            register.plan_folder(data, edition, 0).parent().map(fs::remove_dir_all);
            return Err(Error::input(
                "nothing differs from the study in force. Edit the study's file or a plan, and give that file",
            ));
        }
        let summary = changes.iter().map(|change| change.in_words(false)).collect();
        (register.editions[edition].reason, register.editions[edition].changes) = (reason, changes);
        register.study = self.0.clone();
        register.save(data).map(|()| summary)
    }
}

impl Protocol {
    /// Returns the names of the fields that differ in `new`, ignoring the paths of the arms' plans.
    pub(super) fn changes_in(&self, new: &Self) -> Vec<String> {
        let [old, new] = [self, new].map(|protocol| {
            let mut protocol = protocol.clone();
            protocol.arms.iter_mut().for_each(|arm| arm.plan.clear());
            protocol
        });
        differing_fields(&old, &new)
    }
}

impl Change {
    pub fn in_words(&self, is_blind: bool) -> String {
        match &self.arm {
            None => self.what.clone(),
            Some(_) if is_blind => "the plan of one arm".into(),
            Some(arm) => format!("the plan of {arm} ({})", self.what),
        }
    }
}

/// Describes the change of one field, with its old and new value if they are numbers.
fn describe(field: &str, old: &Protocol, new: &Protocol) -> Change {
    let [old, new] = [old, new].map(|protocol| serde_json::to_value(protocol).ok()?[field].as_f64());
    let values = old.zip(new).map(|(old, new)| format!(" from {old} to {new}")).unwrap_or_default();
    Change { arm: None, what: format!("{field}{values}") }
}

/// Every file below a folder, by its path from there.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = PathBuf::from(entry.file_name());
        match fs::read(entry.path()) {
            Ok(bytes) => files.extend([(name, bytes)]),
            Err(_) => files.extend(contents(&entry.path()).into_iter().map(|(path, bytes)| (name.join(path), bytes))),
        }
    }
    files
}
