//! Adverse events and skin reactions, by arm.

use std::collections::BTreeMap;

use afferent_session::{AdverseEvent, Relation, Severity, Skin};
use serde::Serialize;

use super::Analysis;
use super::delivered::Delivered;
use super::roster::{ArmPeriod, Person};
use crate::page::Page;
use crate::text::{day, list};

#[derive(Serialize)]
pub struct ArmHarms {
    pub arm: String,
    /// The number of participants who began at least one session.
    pub began_treatment: usize,
    pub participants_with_event: usize,
    pub events: usize,
    pub serious: usize,
    pub severe: usize,
    /// The number of events judged possibly or probably caused by the therapy.
    pub related: usize,
    /// The number of events whose severity, relation or outcome has not been entered.
    pub incomplete: usize,
    /// How many events there were of each kind.
    pub kinds: BTreeMap<String, usize>,
    pub skin_checks: usize,
    pub skin_red: usize,
    pub skin_damaged: usize,
}

pub fn by_arm(analysis: &Analysis) -> Vec<ArmHarms> {
    let harms = |(arm, stays): (String, Vec<(&Person, &ArmPeriod)>)| {
        let events: Vec<_> = stays.iter().flat_map(|&(person, stay)| events_in(person, stay)).collect();
        let count = |is_so: fn(&AdverseEvent) -> bool| events.iter().filter(|event| is_so(event)).count();
        let skin = Delivered::total(stays.iter().map(|(_, stay)| &stay.delivered)).skin_checks;
        let mut kinds = BTreeMap::new();
        events.iter().for_each(|event| *kinds.entry(event.what.clone()).or_default() += 1);
        ArmHarms {
            arm,
            began_treatment: stays.iter().filter(|(_, stay)| !stay.dates.is_empty()).count(),
            participants_with_event: stays
                .iter()
                .filter(|(person, stay)| events_in(person, stay).next().is_some())
                .count(),
            events: events.len(),
            serious: count(|event| event.is_serious),
            severe: count(|event| event.severity == Some(Severity::Severe)),
            related: count(|event| event.relation.is_some_and(|relation| relation != Relation::Unrelated)),
            incomplete: count(|event| !event.is_complete()),
            kinds,
            skin_checks: skin.len(),
            skin_red: skin.iter().filter(|&&found| found == Skin::Red).count(),
            skin_damaged: skin.iter().filter(|&&found| found == Skin::Damaged).count(),
        }
    };
    analysis.roster().iter().flat_map(|roster| roster.stays_by_arm()).map(harms).collect()
}

pub fn write(page: &mut Page, analysis: &Analysis) {
    let Some(roster) = analysis.roster() else { return };
    let arms = by_arm(analysis);
    let row = |name: &str, read: &dyn Fn(&ArmHarms) -> usize| {
        Vec::from_iter([name.to_owned()].into_iter().chain(arms.iter().map(|arm| read(arm).to_string())))
    };
    let mut rows = vec![
        row("Participants who began a session", &|arm| arm.began_treatment),
        row("Participants with an adverse event", &|arm| arm.participants_with_event),
        row("Adverse events", &|arm| arm.events),
    ];
    if arms.iter().any(|arm| arm.events > 0) {
        rows.extend([
            row("\u{2003}serious", &|arm| arm.serious),
            row("\u{2003}severe", &|arm| arm.severe),
            row("\u{2003}possibly or probably related to the therapy", &|arm| arm.related),
            row("\u{2003}not fully described", &|arm| arm.incomplete),
        ]);
    }
    rows.push(row("Checks of the skin after a session", &|arm| arm.skin_checks));
    if arms.iter().any(|arm| arm.skin_checks > 0) {
        rows.push(row("\u{2003}red", &|arm| arm.skin_red));
        rows.push(row("\u{2003}blistered, broken or swollen", &|arm| arm.skin_damaged));
    }
    page.heading("Harms");
    page.table(&Vec::from_iter([""].into_iter().chain(arms.iter().map(|arm| &*arm.arm))), 1, rows);

    let mut listed = Vec::new();
    for (arm, stays) in roster.stays_by_arm() {
        for (person, event) in
            stays.iter().flat_map(|&(person, stay)| events_in(person, stay).map(move |it| (person, it)))
        {
            // Given the allocation list, a name beside a skin reaction would reveal which code is the FES arm.
            let name = if roster.is_blind() { "withheld" } else { &person.name };
            listed.push(vec![name.into(), arm.clone(), day(event.date), event.description()]);
        }
    }
    page.table(&["Participant", "Arm", "Date", "Event"], 4, listed);
    page.small_print(
        "These are the events in the patients' files from the day of randomisation on, whatever their cause.",
    );
    let sessions = roster.people.iter().flat_map(|person| {
        let noted = person.stays.iter().flat_map(|stay| &stay.delivered.noted);
        noted.map(|session| format!("{} session {session}", person.name))
    });
    let sessions: Vec<_> = sessions.collect();
    if !sessions.is_empty() {
        let sessions = list(sessions);
        page.warning(&format!(
            "A therapist's note is not counted here. Look for unrecorded harms in those of {sessions}."
        ));
    }
}

/// Returns the adverse events that count in this stay. In a crossover, an event belongs to the arm of the latest
/// session up to its day, or else to the first arm.
fn events_in<'a>(person: &'a Person, stay: &'a ArmPeriod) -> impl Iterator<Item = &'a AdverseEvent> {
    person.clinical.adverse_events.iter().filter(move |event| {
        let latest = |stay: &ArmPeriod| stay.dates.iter().filter(|&&date| date <= event.date).max().copied();
        let begun = person.stays.iter().filter(|stay| latest(stay).is_some()).max_by_key(|stay| latest(stay));
        begun.or(person.stays.first()).is_some_and(|found| found.arm == stay.arm)
    })
}
