//! Who took part and which of their sessions count, found from the records' headers and journals alone.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use afferent_session::{DataFolder, Draft, PatientId};
use serde::Serialize;

use crate::session::{Session, merge_notices};
use crate::study::Register;
use crate::text::{count, list};
use crate::{Error, Study};

#[derive(Default)]
pub struct Roster {
    /// `None` where the records belong to no study, and each plan is an arm.
    pub study: Option<String>,
    /// The first site's. It is blind if any site's is.
    pub register: Option<Register>,
    pub sites: Vec<String>,
    /// The plan of each arm's first session, by the arm's label.
    pub plans: BTreeMap<String, Draft>,
    pub people: Vec<Person>,
    pub void_trials: Vec<VoidTrial>,
    pub program_versions: BTreeSet<String>,
    pub notice: Option<String>,
    pub warnings: Vec<String>,
}

pub struct Person {
    /// With their site, if there are several.
    pub name: String,
    /// In the order taken.
    pub stays: Vec<Stay>,
}

/// A person's time in one arm.
pub struct Stay {
    pub arm: String,
    pub period: u32,
    /// The last record of each finished session.
    pub sessions: Vec<PathBuf>,
}

#[derive(Serialize)]
pub struct VoidTrial {
    pub participant: String,
    pub arm: String,
    pub session: u32,
    pub trial: usize,
    pub reason: String,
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
        for (index, (site, register)) in sites.iter().zip(registers).enumerate() {
            let enrolled: BTreeSet<PatientId> = register.into_iter().flat_map(|register| register.enrolled).collect();
            for id in enrolled.iter().cloned().chain(site.participants()).collect::<BTreeSet<_>>() {
                let name = if sites.len() > 1 { format!("{}/{id}", roster.sites[index]) } else { id.to_string() };
                let (mut sessions, problems) = Session::all_of(site, &id);
                roster.warnings.extend(problems.iter().map(|problem| format!("a record is left out: {problem}")));
                sessions.retain(|session| roster.arm_of(session).is_some());
                let rehearsals = sessions.extract_if(.., |session| has_real_sessions && !session.is_real()).count();
                if rehearsals > 0 {
                    roster.warnings.push(format!(
                        "{name} had {} on simulated or replayed EEG or on the bench, left out as there are real ones",
                        count(rehearsals, "session")
                    ));
                }
                if enrolled.contains(&id) || !sessions.is_empty() {
                    roster.admit(name, &sessions);
                }
            }
        }
        if roster.people.iter().all(|person| person.stays.is_empty()) {
            let folders = list(sites.iter().map(|site| site.root().display()));
            let of_study = roster.study.map(|name| format!(" of the study `{name}`")).unwrap_or_default();
            return Err(Error::Input(format!(
                "there is no finished session{of_study} in {folders}. Check --data, or give a table"
            )));
        }
        Ok(roster)
    }

    pub fn is_blind(&self) -> bool {
        self.register.as_ref().is_some_and(Register::is_blind)
    }

    /// The labels of the arms that anybody has finished: in the study's order, unless that would give the codes away.
    pub fn arms(&self) -> Vec<String> {
        let mut arms: Vec<_> = self.plans.keys().cloned().collect();
        if let Some(register) = self.register.as_ref().filter(|register| !register.is_blind()) {
            arms.sort_by_key(|arm| {
                register.study.arms.iter().position(|known| known.name == *arm).unwrap_or(usize::MAX)
            });
        }
        arms
    }

    /// Each site's register, where it has one.
    fn read_registers(&mut self, sites: &[DataFolder]) -> Result<Vec<Option<Register>>, Error> {
        let Some(name) = &self.study else { return Ok(vec![None; sites.len()]) };
        let registers = sites.iter().map(|site| Register::read(site, name)).collect::<Result<Vec<_>, _>>()?;
        let blindest = registers.iter().flatten().min_by_key(|register| !register.is_blind()).cloned();
        // Sessions can be marked with a built-in study without being allocated by it.
        self.register = blindest.or_else(|| Register::of(&Study::load(name, sites.first()?).ok()?, &sites[0]).ok());
        let outline = |register: &Register| {
            let study = &register.study;
            (study.design, study.primary.clone(), study.arms.iter().map(|arm| arm.name.clone()).collect::<Vec<_>>())
        };
        if registers.iter().flatten().any(|register| Some(outline(register)) != self.register.as_ref().map(outline)) {
            return Err(Error::Input(format!(
                "the sites disagree on the design, arms or primary measure of `{name}`. Compare each alone"
            )));
        }
        Ok(registers)
    }

    fn arm_of(&self, session: &Session) -> Option<String> {
        let Some(study) = &self.study else { return Some(session.plan().name.clone()) };
        let arm = session.arm_in(study)?;
        Some(self.register.as_ref().map_or_else(|| arm.into(), |register| register.label(arm)))
    }

    fn admit(&mut self, name: String, sessions: &[Session]) {
        let study = self.register.as_ref().map(|register| Study(register.study.clone()));
        let (mut stays, mut previous) = (Vec::<Stay>::new(), None::<(String, &Session)>);
        for session in sessions {
            let Some(arm) = self.arm_of(session) else { continue };
            let which = format!("{name}, session {}", session.last_run.session());
            // Sessions on the stepped clock keep no washout, and need none.
            let changed_from =
                previous.replace((arm.clone(), session)).filter(|(old, _)| *old != arm && !session.header().fast);
            let short =
                changed_from.and_then(|(_, old)| study.as_ref()?.short_washout(old.ended(), session.header().started));
            self.warnings.extend(short.map(|short| format!("{which}: {short}")));
            if !session.last_run.completed() {
                self.warnings.push(format!("{which} ({arm}) was not finished, and is left out"));
                continue;
            }
            let (plan, usual) =
                (session.plan(), self.plans.entry(arm.clone()).or_insert_with(|| session.plan().clone()));
            if !is_analysed_alike(plan, usual) {
                self.warnings
                    .push(format!("{which} had other classes, timing, channels or decoder than the rest of {arm}"));
            }
            if let Some(notice) = session.notice().filter(|_| session.is_real()) {
                self.warnings.push(format!("{which} counts, though it was not the whole treatment: {notice}"));
            }
            self.note(&name, &arm, session);
            let period = session.header().enrolment.as_ref().and_then(|enrolment| enrolment.period);
            let period = period.unwrap_or(stays.len() as u32 + 1);
            match stays.iter_mut().find(|stay| stay.arm == arm) {
                Some(stay) => stay.sessions.push(session.last_run.vhdr()),
                None => stays.push(Stay { arm, period, sessions: vec![session.last_run.vhdr()] }),
            }
        }
        let planned = study.map_or(1, |study| study.0.sessions_per_arm as usize);
        for stay in stays.iter().filter(|stay| stay.sessions.len() < planned) {
            let (done, arm) = (stay.sessions.len(), &stay.arm);
            self.warnings
                .push(format!("{name} finished {done} of {planned} sessions in {arm}, and is scored on those"));
        }
        self.people.push(Person { name, stays });
    }

    /// Keeps what the report tells of a session that counts.
    fn note(&mut self, participant: &str, arm: &str, session: &Session) {
        self.notice = merge_notices(self.notice.take().into_iter().chain(session.notice()));
        self.program_versions.insert(session.header().program_version.clone());
        self.void_trials.extend(session.trials().into_iter().filter_map(|trial| {
            let (participant, arm, reason) = (participant.into(), arm.into(), trial.void.clone()?);
            Some(VoidTrial { participant, arm, session: session.last_run.session(), trial: trial.number, reason })
        }));
    }
}

/// Currents and words differ from patient to patient, and do not matter here.
fn is_analysed_alike(a: &Draft, b: &Draft) -> bool {
    a.classes.iter().map(|class| &class.name).eq(b.classes.iter().map(|class| &class.name))
        && (&a.phases, &a.channels, a.window_s, &a.decoder) == (&b.phases, &b.channels, b.window_s, &b.decoder)
}

/// The folders' names, numbered if two are the same.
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

/// Those that open, one participant's at a time.
fn sessions_at(sites: &[DataFolder]) -> impl Iterator<Item = Session> {
    sites.iter().flat_map(|site| site.participants().into_iter().flat_map(|id| Session::all_of(site, &id).0))
}

fn only_study(sites: &[DataFolder]) -> Result<Option<String>, Error> {
    let mut studies: BTreeSet<_> =
        sessions_at(sites).filter_map(|session| Some(session.header().enrolment.clone()?.study)).collect();
    match studies.len() {
        0 | 1 => Ok(studies.pop_first()),
        _ => Err(Error::Input(format!("the records belong to the studies {}. Choose one with --study", list(studies)))),
    }
}
