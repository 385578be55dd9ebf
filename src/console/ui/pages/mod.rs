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
use super::kit::*;
use super::state::ConsoleState;
use super::step::Step;

/// A page is made when its step is entered, and dropped when it is left.
pub trait Page {
    /// Draws the page. Returns the step to go to, if any.
    fn show(&mut self, ui: &mut Ui, console: &mut ConsoleState) -> Option<Step>;

    /// Saves what has been entered. On an error the page stays open.
    fn leave(&mut self, _desk: &mut ConsoleState) -> Result<(), String> {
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

    fn stop(&mut self, _desk: &mut ConsoleState) {}

    /// Called when the therapist chooses the Signal step during a session.
    fn show_signal(&mut self) {}
}

/// Opens the page for `wanted`, or for an earlier step if the patient, plan or equipment that it needs is missing.
pub fn open(wanted: Step, console: &mut ConsoleState) -> (Step, Box<dyn Page>) {
    let is_unreadable = console.visit.is_some() && {
        let refreshed = console.refresh_patient().map(drop);
        console.report(refreshed).is_none()
    };
    if is_unreadable {
        console.visit = None;
    }
    let needs_plan = matches!(wanted, Step::Stimulation | Step::Run);
    let needs_equipment = needs_plan || wanted == Step::Signal;
    let (step, page): (Step, Box<dyn Page>) = match (wanted, console.equipment(), &console.visit) {
        (Step::Equipment, ..) => (wanted, Box::new(equipment::EquipmentPage::new(console))),
        (Step::Patient, ..) | (_, _, None) => (Step::Patient, Box::new(patient::PatientPage::new(console))),
        (_, _, Some(visit)) if wanted == Step::Plan || (needs_plan && visit.next_session.is_none()) => {
            (Step::Plan, Box::new(plan::PlanPage::new(&console.data, visit)))
        }
        (_, None, _) if needs_equipment => (Step::Equipment, Box::new(equipment::EquipmentPage::new(console))),
        (Step::Signal, Some(equipment), _) => (wanted, Box::new(signal::SignalPage::new(console, equipment.eeg))),
        (Step::Stimulation, Some(equipment), _) => (wanted, stimulation::open(console, equipment)),
        (Step::Run, Some(equipment), _) => (wanted, Box::new(run::RunPage::new(equipment))),
        (Step::Afterwards, ..) => (wanted, Box::<afterwards::AfterwardsPage>::default()),
        (Step::Today, ..) => (wanted, Box::new(today::TodayPage::new(console))),
        (Step::Assessments, ..) => (wanted, Box::<assessments::AssessmentsPage>::default()),
        _ => (Step::Progress, Box::<progress::ProgressPage>::default()),
    };
    if step != wanted && console.error.is_none() {
        console.error = Some(format!("choose the {} first", step.name().to_lowercase()));
    }
    (step, page)
}
