//! Who took part and which of their sessions count, found from the records' headers and journals alone.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use afferent_eeg::text::Table;
use afferent_session::{DataFolder, PatientId, Side, UncheckedPlan};
use jiff::civil::Date;
use serde::Serialize;

use super::delivered::Delivered;
use crate::design::Design;
use crate::session::{Session, merge_notices};
use crate::study::{AllocationSlot, ClinicalRecord, Edition, Protocol, Register};
use crate::text::{count, list};
use crate::{Error, Study};

#[derive(Default)]
pub struct Roster {
    /// The study's name. `None` if the records belong to no study, in which case each plan is an arm.
    pub study: Option<String>,
    /// The register of the first site that is still blinded, or else of the first site that has one.
    pub register: Option<Register>,
    pub sites: Vec<String>,
    /// The frozen plans, one for each arm, of every edition at every site.
    pub editions: Vec<Vec<UncheckedPlan>>,
    /// Each amendment, with the text ` at SITE` if there are several sites.
    pub amendments: Vec<(String, Edition)>,
    /// The reason for each person who was screened and not randomised.
    pub exclusions: Vec<String>,
    /// The plan of each arm's first session that kept to the study, by the arm's label.
    pub plans: BTreeMap<String, UncheckedPlan>,
    pub people: Vec<Person>,
    pub void_trials: Vec<VoidTrial>,
    pub program_versions: BTreeSet<String>,
    pub notice: Option<String>,
    pub warnings: Vec<String>,
}

impl Roster {
    pub fn gather(sites: &[DataFolder], study: Option<&str>) -> Result<Self, Error> {
        let mut roster = Self { sites: site_names(sites)?, ..Self::default() };
        roster.study = match study {
            Some(name) => Some(name.into()),
            None => only_study(sites)?,
        };
        let registers = roster.read_registers(sites)?;
        let has_real_sessions = sessions_at(sites)
            .any(|session| session.is_real() && session.last_run.completed() && roster.arm_of(&session).is_some());
        for (index, (site, register)) in sites.iter().zip(&registers).enumerate() {
            roster.gather_site(site, index, register.as_ref(), has_real_sessions)?;
        }
        let has_visits =
            roster.people.iter().any(|person| !person.clinical.visits.is_empty() && person.place.is_some());
        if roster.people.iter().flat_map(|person| &person.stays).all(|stay| stay.sessions.is_empty()) && !has_visits {
            let folders = list(sites.iter().map(|site| site.root().display()));
            let of_study = roster.study.map(|name| format!(" of the study `{name}`")).unwrap_or_default();
            return Err(Error::Input(format!(
                "there is no finished session{of_study} in {folders}. Check --data, or give a table"
            )));
        }
        if registers.iter().flatten().any(|register| register.is_rehearsal && register.study.is_clinical()) {
            roster.notice = merge_notices(roster.notice.take().into_iter().chain(["simulated clinical scores".into()]));
        }
        Ok(roster)
    }

    pub fn protocol(&self) -> Option<&Protocol> {
        self.register.as_ref().map(|register| &register.study)
    }

    pub fn is_blind(&self) -> bool {
        self.register.as_ref().is_some_and(Register::is_blind)
    }

    /// Whether everybody got their arms from the study's allocation.
    pub fn is_randomised(&self) -> bool {
        self.people.iter().all(|person| person.place.is_some())
    }

    /// Returns the labels of the arms to compare, in the study's order. While the study is blinded they are in
    /// alphabetical order, since the study's order would reveal the codes.
    pub fn arms(&self) -> Vec<String> {
        // A parallel study keeps every allocated arm (intention to treat). A crossover omits an arm in which no session
        // has been finished, since it has no pairs.
        let is_parallel = self.protocol().is_some_and(|protocol| protocol.design == Design::Parallel);
        let stays = self.people.iter().flat_map(|person| &person.stays);
        let arms: BTreeSet<_> =
            stays.filter(|stay| is_parallel || !stay.sessions.is_empty()).map(|it| it.arm.clone()).collect();
        let mut arms = Vec::from_iter(arms);
        if let Some(protocol) = self.protocol().filter(|_| !self.is_blind()) {
            arms.sort_by_key(|arm| protocol.arm_index(arm).unwrap_or(usize::MAX));
        }
        arms
    }

    /// Returns every participant's stays, grouped by arm. While the study is blinded the arms are pooled, since FES
    /// dose and harms would identify them.
    pub fn stays_by_arm(&self) -> Vec<(String, Vec<(&Person, &ArmPeriod)>)> {
        let all = || self.people.iter().flat_map(|person| person.stays.iter().map(move |stay| (person, stay)));
        if self.is_blind() {
            return vec![("All arms".into(), all().collect())];
        }
        self.arms().into_iter().map(|arm| (arm.clone(), all().filter(|(_, stay)| stay.arm == arm).collect())).collect()
    }

    pub(super) fn label(&self, arm: &str) -> String {
        self.register.as_ref().map_or_else(|| arm.into(), |register| register.label(arm))
    }

    fn gather_site(
        &mut self,
        site: &DataFolder,
        index: usize,
        register: Option<&Register>,
        has_real_sessions: bool,
    ) -> Result<(), Error> {
        let site_name = (self.sites.len() > 1).then(|| self.sites[index].clone());
        let name_of = |id: &str| site_name.as_ref().map_or_else(|| id.into(), |site| format!("{site}/{id}"));
        let person = |id: &str, place: Option<&AllocationSlot>| {
            let strata = register.zip(place).map(|(register, place)| register.strata_of(place)).unwrap_or_default();
            let strata = strata.into_iter().chain(site_name.clone().map(|name| ("site".into(), name))).collect();
            Person { name: name_of(id), place: place.cloned(), strata, ..Person::default() }
        };
        let places = register.iter().flat_map(|register| &register.places);
        let places: Vec<_> = places.filter(|place| !(place.is_made_up && has_real_sessions)).collect();
        if let Some(register) = register {
            self.note_history(register, site_name.as_deref());
        }
        let characteristics = Table::read(&site.root().join("participants.tsv"), &["participant_id"]).ok();
        let enrolled = places.iter().filter_map(|place| place.participant.clone());
        for id in enrolled.chain(site.participants()).collect::<BTreeSet<_>>() {
            let place = places.iter().copied().find(|place| place.participant.as_ref() == Some(&id));
            let mut person = person(id.as_str(), place);
            let (mut sessions, problems) = Session::all_of(site, &id);
            self.warnings.extend(problems.iter().map(|problem| format!("a record is left out: {problem}")));
            sessions.retain(|session| self.arm_of(session).is_some());
            let rehearsals = sessions.extract_if(.., |session| has_real_sessions && !session.is_real()).count();
            self.warnings.extend((rehearsals > 0).then(|| rehearsals_left_out(&person.name, rehearsals)));
            if place.is_none() && (sessions.is_empty() || !places.is_empty()) {
                let unallotted = || {
                    format!("{} was never randomised, so {} left out", person.name, count(sessions.len(), "session"))
                };
                self.warnings.extend((!sessions.is_empty()).then(unallotted));
                continue;
            }
            let unallotted = AllocationSlot { participant: Some(id.clone()), ..AllocationSlot::default() };
            person.clinical = ClinicalRecord::of(site, place.unwrap_or(&unallotted), &sessions)?;
            person.characteristics = characteristics.iter().flat_map(|table| characteristics_of(table, &id)).collect();
            self.admit(person, &sessions);
        }
        for (place, number) in places.iter().filter(|place| place.participant.is_none()).zip(1..) {
            self.admit(person(&format!("erased-{number}"), Some(place)), &[]);
        }
        Ok(())
    }

    fn note_history(&mut self, register: &Register, site: Option<&str>) {
        let at_site = site.map(|site| format!(" at {site}")).unwrap_or_default();
        let amendments = register.editions.iter().filter(|edition| !edition.changes.is_empty());
        self.amendments.extend(amendments.map(|edition| (at_site.clone(), edition.clone())));
        self.editions.extend(register.editions.iter().map(|edition| edition.plans.clone()));
        self.exclusions.extend(register.exclusions.iter().map(|exclusion| exclusion.reason.clone()));
    }

    /// Each site's register, where it has one.
    fn read_registers(&mut self, sites: &[DataFolder]) -> Result<Vec<Option<Register>>, Error> {
        let Some(name) = &self.study else { return Ok(vec![None; sites.len()]) };
        let registers = sites.iter().map(|site| Register::read(site, name)).collect::<Result<Vec<_>, _>>()?;
        let blindest = registers.iter().flatten().min_by_key(|register| !register.is_blind()).cloned();
        // Sessions can be marked with a built-in study without being allocated by it.
        let built_in =
            || Study::load(name, sites.first()?).ok().map(|Study(it)| Register::new(it.clone(), it.seed.unwrap_or(0)));
        self.register = blindest.or_else(built_in);
        let outline = |register: &Register| {
            let study = &register.study;
            let arms: Vec<_> = study.arms.iter().map(|arm| arm.name.clone()).collect();
            (study.design, study.primary.clone(), arms, study.strata.clone(), study.scales(), study.visits())
        };
        if registers.iter().flatten().any(|register| Some(outline(register)) != self.register.as_ref().map(outline)) {
            return Err(Error::Input(format!(
                "the sites disagree on the design, arms, strata, scales or primary measure of `{name}`. Compare each alone"
            )));
        }
        Ok(registers)
    }

    pub(super) fn arm_of(&self, session: &Session) -> Option<String> {
        let Some(study) = &self.study else { return Some(session.plan().name.clone()) };
        Some(self.label(session.arm_in(study)?))
    }
}

/// Returns the (column name, cell) pairs of a participant's row in `participants.tsv`. Missing values are omitted, and
/// so is the affected side, which comes from the records.
fn characteristics_of(table: &Table, id: &PatientId) -> Vec<(String, String)> {
    let Some(row) = table.rows().iter().find(|row| row.cells[0] == format!("sub-{id}")) else { return Vec::new() };
    let is_told =
        |&column: &usize| table.header()[column] != "affected_side" && !matches!(table.number(row, column), Ok(None));
    (1..row.cells.len())
        .filter(is_told)
        .map(|at| (table.header()[at].replace('_', " "), row.cells[at].clone()))
        .collect()
}

/// Returns the name of each site's folder. If any two are the same, all are numbered.
fn site_names(sites: &[DataFolder]) -> Result<Vec<String>, Error> {
    let mut roots = Vec::new();
    for site in sites {
        let root = site
            .root()
            .canonicalize()
            .map_err(|error| Error::in_file(site.root(), format!("{error}. Check --data")))?;
        if roots.contains(&root) {
            return Err(Error::in_file(site.root(), "is given twice, so its participants would count twice"));
        }
        roots.push(root);
    }
    let names: Vec<_> =
        roots.iter().map(|root| root.file_name().unwrap_or_default().to_string_lossy().into_owned()).collect();
    let are_distinct = names.iter().collect::<BTreeSet<_>>().len() == names.len();
    Ok(names
        .into_iter()
        .zip(1..)
        .map(|(name, nth)| if are_distinct { name } else { format!("{name}-{nth}") })
        .collect())
}

/// Returns every readable session at the sites, loading one participant's at a time.
fn sessions_at(sites: &[DataFolder]) -> impl Iterator<Item = Session> {
    sites.iter().flat_map(|site| site.participants().into_iter().flat_map(|id| Session::all_of(site, &id).0))
}

fn only_study(sites: &[DataFolder]) -> Result<Option<String>, Error> {
    let mut studies: BTreeSet<_> =
        sessions_at(sites).filter_map(|session| Some(session.header().enrolment.clone()?.study)).collect();
    if studies.is_empty() && sessions_at(sites).next().is_none() {
        studies.extend(sites.iter().flat_map(Register::names));
    }
    match studies.len() {
        0 | 1 => Ok(studies.pop_first()),
        _ => Err(Error::Input(format!("the records belong to the studies {}. Choose one with --study", list(studies)))),
    }
}

#[derive(Default)]
pub struct Person {
    /// The participant's ID, as `SITE/ID` if there are several sites.
    pub name: String,
    /// The participant's allocation. `None` if the records belong to no study, or to one that was randomised elsewhere.
    pub place: Option<AllocationSlot>,
    /// The name and the level of each stratum. With several sites, the site is a stratum.
    pub strata: Vec<(String, String)>,
    /// The columns that the lab has added to `participants.tsv`.
    pub characteristics: Vec<(String, String)>,
    pub clinical: ClinicalRecord,
    pub affected_side: Option<Side>,
    /// One for each arm, in the order allocated or, without an allocation, in the order attended.
    pub stays: Vec<ArmPeriod>,
}

/// A participant's sessions in one arm. There may be none yet.
#[derive(Default)]
pub struct ArmPeriod {
    pub arm: String,
    pub period: u32,
    /// The last record of each finished session.
    pub sessions: Vec<PathBuf>,
    /// The clinical scores stored with each of `sessions`.
    pub session_scores: Vec<BTreeMap<String, f64>>,
    /// The day of each session, finished or not.
    pub dates: Vec<Date>,
    pub delivered: Delivered,
}

#[derive(Serialize)]
pub struct VoidTrial {
    pub participant: String,
    pub arm: String,
    pub session: u32,
    pub trial: usize,
    pub reason: String,
}

impl Person {
    /// Returns the index of the stay that a session counts in, adding a stay if a non-randomised participant needs one.
    /// A randomised participant's session always counts in an allocated arm (intention to treat).
    pub(super) fn period_of_session(&mut self, session: &Session, arm: &str) -> usize {
        let period = session.header().enrolment.as_ref().and_then(|enrolment| enrolment.period);
        let of_arm = self.stays.iter().position(|stay| stay.arm == arm);
        if self.place.is_some() {
            // Match by arm before period, since a crossover's arms must be compared as they were given.
            return of_arm.or_else(|| self.stays.iter().position(|stay| Some(stay.period) == period)).unwrap_or(0);
        }
        of_arm.unwrap_or_else(|| {
            let period = period.unwrap_or(self.stays.len() as u32 + 1);
            self.stays.push(ArmPeriod { arm: arm.into(), period, ..ArmPeriod::default() });
            self.stays.len() - 1
        })
    }
}

pub(super) fn rehearsals_left_out(name: &str, sessions: usize) -> String {
    let sessions = count(sessions, "session");
    format!("{name} had {sessions} on simulated or replayed EEG or on the bench, left out as there are real ones")
}
