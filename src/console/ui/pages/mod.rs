//! The console's pages, one for each [`Step`].

mod adverse_events;
mod afterwards;
mod assessments;
mod emg;
mod equipment;
mod outcome;
mod patient;
mod plan;
mod progress;
mod report_button;
mod resuming;
mod run;
mod signal;
mod stimulation;
mod today;
mod visit_checks;

pub use self::assessments::{typed_date, unable_button};
pub use self::patient::roster::{Pick, Roster};
use super::desk::Desk;
use super::kit::*;
use super::step::Step;

/// A page is made when its step is entered, and dropped when it is left.
pub trait Page {
    /// Draws the page. Returns the step to go to, if any.
    fn show(&mut self, ui: &mut Ui, desk: &mut Desk) -> Option<Step>;

    /// Saves what has been entered. On an error the page stays open.
    fn leave(&mut self, _desk: &mut Desk) -> Result<(), String> {
        Ok(())
    }

    /// Whether the page controls the stimulator, directly or through a running session.
    fn may_stimulate(&self) -> bool {
        self.is_in_session()
    }

    /// Whether the page is running a session. No other page can be opened until the session ends.
    fn is_in_session(&self) -> bool {
        false
    }

    fn stop(&mut self, _desk: &mut Desk) {}

    /// Called when the therapist chooses the Signal step during a session.
    fn show_signal(&mut self) {}
}

/// Opens the page for `wanted`, or for an earlier step if the patient, plan or equipment that it needs is missing.
pub fn open(wanted: Step, desk: &mut Desk) -> (Step, Box<dyn Page>) {
    let is_unreadable = desk.visit.is_some() && {
        let refreshed = desk.refresh_patient().map(drop);
        desk.report(refreshed).is_none()
    };
    if is_unreadable {
        desk.visit = None;
    }
    let needs_plan = matches!(wanted, Step::Stimulation | Step::Run);
    let needs_equipment = needs_plan || wanted == Step::Signal;
    let (step, page): (Step, Box<dyn Page>) = match (wanted, desk.equipment(), &desk.visit) {
        (Step::Equipment, ..) => (wanted, Box::new(equipment::EquipmentPage::new(desk))),
        (Step::Patient, ..) | (_, _, None) => (Step::Patient, Box::new(patient::PatientPage::new(desk))),
        (_, _, Some(visit)) if wanted == Step::Plan || (needs_plan && visit.order.is_none()) => {
            (Step::Plan, Box::new(plan::PlanPage::new(&desk.data, visit)))
        }
        (_, None, _) if needs_equipment => (Step::Equipment, Box::new(equipment::EquipmentPage::new(desk))),
        (Step::Signal, Some(equipment), _) => (wanted, Box::new(signal::SignalPage::new(desk, equipment.eeg))),
        (Step::Stimulation, Some(equipment), _) => (wanted, stimulation::open(desk, equipment)),
        (Step::Run, Some(equipment), _) => (wanted, Box::new(run::RunPage::new(equipment))),
        (Step::Afterwards, ..) => (wanted, Box::<afterwards::AfterwardsPage>::default()),
        (Step::Today, ..) => (wanted, Box::new(today::TodayPage::new(desk))),
        (Step::Assessments, ..) => (wanted, Box::<assessments::AssessmentsPage>::default()),
        _ => (Step::Progress, Box::<progress::ProgressPage>::default()),
    };
    if step != wanted && desk.trouble.is_none() {
        desk.trouble = Some(format!("choose the {} first", step.name().to_lowercase()));
    }
    (step, page)
}
