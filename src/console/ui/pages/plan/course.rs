//! The patient's list of planned sessions.

use crate::console::ui::kit::*;
use crate::console::ui::state::ConsoleState;
use crate::console::ui::work::library::Library;

pub const USUAL_SESSIONS: usize = 25;
const MOST_SESSIONS: usize = 100;
/// The course entry for a session that was held before the course was planned, or after its end.
const UNPLANNED: &str = "";

fn position(console: &ConsoleState) -> usize {
    console.history().map_or(0, |history| history.course_position(console.is_rehearsal))
}

/// The plans of the sessions to come, today's first.
pub fn remaining(console: &ConsoleState) -> &[String] {
    console.visit.as_ref().and_then(|visit| visit.patient.course.get(position(console)..)).unwrap_or_default()
}

pub fn extend(console: &mut ConsoleState, source: &str, sessions: usize) -> Result<(), String> {
    let held = position(console);
    console.amend_patient(|patient| {
        patient.course.resize(patient.course.len().max(held), UNPLANNED.into());
        patient.course.extend(vec![source.to_owned(); sessions]);
    })
}

pub fn replace(console: &mut ConsoleState, old: &str, new: &str) -> Result<(), String> {
    if !remaining(console).iter().any(|source| source == old) {
        return Ok(());
    }
    let held = position(console);
    console.amend_patient(|patient| {
        patient.course.iter_mut().skip(held).filter(|source| *source == old).for_each(|source| *source = new.into());
    })
}

/// Draws the course. Returns whether the therapist asked to add `sessions` sessions of the present plan.
pub fn show(ui: &mut Ui, console: &mut ConsoleState, library: &Library, sessions: &mut usize, may_add: bool) -> bool {
    let (held, to_come) = (position(console), remaining(console).to_vec());
    card(ui, "Course", |ui| {
        if to_come.is_empty() && held == 0 {
            ui.label("No course is planned yet.");
        } else if to_come.is_empty() {
            ui.label(format!("{} so far, and no more planned.", count(held, "session")));
        } else {
            ui.label(format!("Today is session {} of {}.", held + 1, held + to_come.len()));
            meter(ui, held as f32 / (held + to_come.len()) as f32, ACCENT);
        }
        let mut first = held;
        for stretch in to_come.chunk_by(PartialEq::eq) {
            let places = first..first + stretch.len();
            first = places.end;
            if stretch_row(ui, library, &stretch[0], &places) {
                let removed = console.amend_patient(|patient| {
                    let course = std::mem::take(&mut patient.course).into_iter().enumerate();
                    patient.course = course.filter(|(at, _)| !places.contains(at)).map(|(_, source)| source).collect();
                });
                console.report(removed);
            }
        }
        let add = |ui: &mut Ui| {
            let sessions = number(ui, sessions, 1..=MOST_SESSIONS, 0.2, "");
            sessions.labelled_by(ui.label("sessions of this plan").id);
            clicked_once(&button_if(ui, may_add, "Add to the course"))
        };
        ui.horizontal(add).inner
    })
}

/// Draws a row for consecutive sessions that have the same plan. Returns whether Remove was clicked.
fn stretch_row(ui: &mut Ui, library: &Library, source: &str, places: &std::ops::Range<usize>) -> bool {
    let label = match library.find(source) {
        Some(template) => template.label(),
        None if source == UNPLANNED => "Not planned".into(),
        None => format!("Missing: {source}"),
    };
    let numbers =
        if places.len() == 1 { places.end.to_string() } else { format!("{}–{}", places.start + 1, places.end) };
    from_right(ui, |ui| {
        let is_removed = clicked_once(&ui.button("Remove"));
        from_left(ui, |ui| {
            cell(ui, 52.0, RichText::new(numbers).color(MUTED));
            ui.add(egui::Label::new(label).truncate());
        });
        is_removed
    })
}
