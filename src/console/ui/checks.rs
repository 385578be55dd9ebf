//! Whether each step of today's visit has passed its checks. Merely visiting a step earns no tick.

use afferent_session::{DisplayKind, Equipment, Exposure, Patient};

use super::desk::{Desk, Order};
use super::kit::today;
use super::step::{CheckState, Step};

/// Updates the checks that depend only on stored data. Signal, Run and Afterwards set their own results.
pub fn refresh(desk: &mut Desk) {
    let equipment = desk.equipment();
    let Some(visit) = &desk.visit else { return };
    // Once the session has run, the checks keep the results that they had when it began.
    if visit.order.is_none() && visit.checks.contains_key(&Step::Run) {
        return;
    }
    let (patient, order) = (&visit.patient, visit.order.as_ref());
    let is_usable = |equipment: &Equipment| desk.is_rehearsal || equipment.display != DisplayKind::None;
    let has_reached = |step| visit.furthest > step;
    let is_cleared = screening_objection(patient, order).is_none();
    let states = [
        (Step::Patient, (is_cleared || has_reached(Step::Patient)).then_some(CheckState::of(is_cleared))),
        (Step::Plan, order.map(|_| CheckState::Passed)),
        (Step::Equipment, equipment.as_ref().filter(|_| order.is_some()).map(|it| CheckState::of(is_usable(it)))),
        (Step::Stimulation, order.zip(equipment.as_ref()).and_then(|(order, it)| titration(patient, order, it))),
    ];
    states.into_iter().for_each(|(step, state)| desk.set_check(step, state));
}

pub fn state(desk: &Desk, step: Step) -> Option<CheckState> {
    let visit = desk.visit.as_ref()?;
    visit.checks.get(&step).copied().or((step < visit.furthest).then_some(CheckState::Skipped))
}

/// Returns why the screening rules the session out, if it does. With no plan chosen, assumes FES and no flicker.
pub fn screening_objection(patient: &Patient, order: Option<&Order>) -> Option<String> {
    let exposures = [
        (Exposure::Stimulation, order.is_none_or(|order| order.to_titrate.is_some())),
        (Exposure::Flicker, order.is_some_and(|order| order.plan.flickers())),
    ];
    exposures
        .into_iter()
        .filter(|(_, applies)| *applies)
        .find_map(|(exposure, _)| patient.screening_objection(exposure))
}

/// Returns the session's muscles that have no titration from today that covers its pulse width and rate.
pub fn untitrated<'a>(patient: &Patient, order: &'a Order, equipment: &Equipment) -> Vec<&'a str> {
    let Some(plan) = &order.to_titrate else { return Vec::new() };
    let is_done = |name: &str| {
        let titration = patient.titration(name, equipment.stimulator.is_real());
        titration.is_some_and(|it| it.date == today() && it.covers(plan.width_us, plan.rate_hz))
    };
    plan.muscles.iter().map(|muscle| muscle.name.as_str()).filter(|name| !is_done(name)).collect()
}

fn titration(patient: &Patient, order: &Order, equipment: &Equipment) -> Option<CheckState> {
    match order.to_titrate {
        None => Some(CheckState::NotNeeded),
        Some(_) => untitrated(patient, order, equipment).is_empty().then_some(CheckState::Passed),
    }
}
