//! An assessor's scores from a table, with a row for each participant and visit.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::Path;

use afferent_eeg::text::{Row, Table};
use afferent_session::{
    ClinicalAssessment, ClinicalScore, DataFolder, EntryRoute, Patient, PatientId, Side, TimePoint,
};
use serde::Serialize;

use super::{Register, Study, StudyScale};
use crate::Error;
use crate::measures::{CLINICAL, visit_called};
use crate::text::{list, printable};

const REQUIRED: [&str; 3] = ["participant", "visit", "date"];
const SIDE: &str = "affected side";
const MOST_PROBLEMS_SHOWN: usize = 20;

/// The counts and warnings of an import.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The number of rows that added or changed a score.
    pub visits: usize,
    /// The number of rows whose scores were all stored already.
    pub unchanged: usize,
    pub new_patients: usize,
    pub warnings: Vec<String>,
}

struct Import<'a> {
    study: &'a Study,
    data: &'a DataFolder,
    table: &'a Table,
    scales: Vec<(usize, StudyScale)>,
    replaces: bool,
    /// The patients read so far, each with whether a row has changed their file.
    patients: BTreeMap<PatientId, (Patient, bool)>,
    lines: BTreeMap<(PatientId, TimePoint), usize>,
    done: Imported,
}

impl Study {
    /// Stores the table's scores, or none of them if a row is at fault. A stored score changes only if `replaces`.
    pub fn import_scores(&self, data: &DataFolder, path: &Path, replaces: bool) -> Result<Imported, Error> {
        self.require_visits(data)?;
        let table = Table::read(path, &REQUIRED).map_err(Error::input)?;
        let column = |name: &str| table.column(name).or_else(|| table.column(&format!("{CLINICAL}{name}")));
        let scales: Vec<_> =
            self.scales().into_iter().filter_map(|scale| Some((column(scale.name())?, scale))).collect();
        let names = list(self.scales().iter().map(|scale| format!("`{}`", scale.name())));
        if scales.is_empty() {
            return Err(Error::in_file(path, format!("no column is named for one of the study's scales: {names}")));
        }
        let used: Vec<_> = REQUIRED.iter().chain([&SIDE]).filter_map(|name| table.column(name)).collect();
        let is_used = |column: &usize| used.contains(column) || scales.iter().any(|(known, _)| known == column);
        let unused = (0..table.header().len()).filter(|column| !is_used(column)).map(|column| &table.header()[column]);
        let warnings =
            unused.map(|name| format!("the column `{}` is left out. The scales are {names}", printable(name)));
        let done =
            Imported { warnings: warnings.chain(table.warning().map(String::from)).collect(), ..Imported::default() };
        let (patients, lines) = Default::default();
        let mut import = Import { study: self, data, table: &table, scales, replaces, patients, lines, done };

        let place =
            |row: &Row, problem: String| format!("{}: line {}: {}", path.display(), row.line, printable(&problem));
        let problems = table.rows().iter().filter_map(|row| Some(place(row, import.add(row).err()?)));
        let problems: Vec<_> = problems.take(MOST_PROBLEMS_SHOWN).collect();
        if !problems.is_empty() {
            return Err(Error::Input(format!("{}\nnothing was imported", problems.join("\n"))));
        }
        for (mut patient, _) in import.patients.into_values().filter(|(_, is_changed)| *is_changed) {
            data.save_patient(&mut patient).map_err(Error::output)?;
        }
        Ok(import.done)
    }

    /// Refuses a study that has not begun in the folder, or has nothing for an assessor to enter.
    pub fn require_visits(&self, data: &DataFolder) -> Result<(), Error> {
        Register::begun(self, data)?;
        match self.visits().is_empty() {
            true => Err(Error::Input(format!(
                "the study `{}` has no visits. They need a parallel design with `scales`",
                self.name()
            ))),
            false => Ok(()),
        }
    }
}

impl Import<'_> {
    fn add(&mut self, row: &Row) -> Result<(), String> {
        let table = self.table;
        let cell = |name: &str| table.column(name).map_or("", |column| &row.cells[column]);
        let id: PatientId = cell("participant").trim_start_matches("sub-").parse()?;
        let mut visit = self.visit_in(row, cell("visit"), cell("date"))?;
        if let Some(line) = self.lines.insert((id.clone(), visit.point), row.line) {
            return Err(format!("line {line} has the same participant and visit. Keep one"));
        }
        let (patient, is_changed) = match self.patients.entry(id.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let stored = self.data.patient(&id).map_err(|problem| problem.to_string())?;
                self.done.new_patients += usize::from(stored.is_none());
                unknown.insert((stored.map_or_else(|| new_patient(self.data, &id, cell(SIDE)), Ok)?, false))
            }
        };
        if side(cell(SIDE)).is_some_and(|side| side != patient.affected_side) {
            return Err(format!("the file of {id} has the other side as the affected one. Check the ID"));
        }
        let standing = self.study.enrolment_status(self.data, &id).map_err(|error| error.to_string())?;
        let stored = self.study.visit_in(patient, visit.point, standing.1).map(|it| it.scores).unwrap_or_default();
        let conflict = visit.scores.iter().find(|&(scale, score)| stored.get(scale).is_some_and(|old| old != score));
        if let Some((scale, _)) = conflict.filter(|_| !self.replaces) {
            return Err(format!(
                "{id} already has another score of {scale} at this visit. To correct it, add --replace"
            ));
        }
        visit.scores = stored.clone().into_iter().chain(visit.scores).collect();
        if visit.scores == stored {
            self.done.unchanged += 1;
            return Ok(());
        }
        (*is_changed, self.done.visits) = (true, self.done.visits + 1);
        self.study.put_visit(patient, visit, standing)
    }

    fn visit_in(&self, row: &Row, point: &str, date: &str) -> Result<ClinicalAssessment, String> {
        let names = || list(self.study.visits().iter().map(|point| point.name().to_lowercase()));
        let point = visit_called(point).ok_or_else(|| format!("`{point}` is not a visit. They are {}", names()))?;
        // Only ISO dates are accepted, since day-first and month-first dates cannot be told apart.
        let date = date.parse().map_err(|_| format!("write the date `{date}` as year, month and day: 2030-12-31"))?;
        let mut visit = ClinicalAssessment::new(date, point);
        visit.entered = EntryRoute::Table;
        for (column, scale) in &self.scales {
            let score: Option<ClinicalScore> = match self.table.number(row, *column) {
                Ok(number) => scale.read(&number.map(|number| number.to_string()).unwrap_or_default()),
                Err(_) => scale.read(&row.cells[*column]),
            }
            .map_err(|error| error.to_string())?;
            visit.scores.extend(score.map(|score| (scale.name().into(), score)));
        }
        Ok(visit)
    }
}

fn new_patient(data: &DataFolder, id: &PatientId, affected: &str) -> Result<Patient, String> {
    if let Some(known) = data.patient_ids().iter().find(|known| known.as_str().eq_ignore_ascii_case(id.as_str())) {
        return Err(format!("the patient is on file as {known}. Write the ID in the same letter case"));
    }
    let absent = || format!("there is no patient {id}. Check the ID, or give a new patient's `{SIDE}`: left or right");
    Ok(Patient::new(id.clone(), side(affected).ok_or_else(absent)?))
}

fn side(text: &str) -> Option<Side> {
    match text.to_lowercase().as_str() {
        "left" | "l" => Some(Side::Left),
        "right" | "r" => Some(Side::Right),
        _ => None,
    }
}
