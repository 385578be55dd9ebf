//! What the therapist confirms at each visit before current reaches the patient, in titration or in a session.

use afferent_session::{Equipment, VisitCheck};

use super::Step;
use crate::console::ui::desk::Desk;
use crate::console::ui::kit::*;

/// Nothing while the patient's history is being read.
pub fn outstanding(desk: &Desk, equipment: &Equipment) -> Option<Vec<VisitCheck>> {
    let stimulation = desk.order()?.to_titrate.as_ref().filter(|_| equipment.stimulates_a_person());
    let Some(stimulation) = stimulation else { return Some(Vec::new()) };
    Some(desk.visit.as_ref()?.patient.visit_checks(stimulation, &desk.history()?.carryover))
}

/// One at a time, so that each is read. Says whether all are done.
pub fn show(ui: &mut Ui, desk: &mut Desk, equipment: &Equipment, step: Step) -> bool {
    let (Some(mut checks), Some(visit)) = (outstanding(desk, equipment), &desk.visit) else {
        busy(ui, "Reading the earlier sessions…");
        return false;
    };
    // Titrating afresh is the way out for a therapist who does not know the side of the last titration.
    checks.retain(|check| step != Step::Stimulation || !matches!(check, VisitCheck::Side(_)));
    let Some(check) = checks.first() else { return true };
    let title = format!("Before any current: {} to confirm", count(checks.len(), "check"));
    let statement = sentence(&check.statement(&visit.patient));
    let is_confirmed = card(ui, &title, |ui| {
        // Above the statement, so that a double click meets this button again, which ignores it, and nothing else.
        let is_confirmed = clicked_once(&ui.add(primary("I confirm this")));
        ui.label(statement);
        hint(ui, "If you cannot confirm it, mend the screening or titrate afresh, or give no current today.");
        is_confirmed
    });
    if is_confirmed {
        let saved = desk.amend_patient(|patient| patient.confirm(check));
        desk.report(saved);
    }
    false
}
