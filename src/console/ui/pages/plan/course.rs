//! The patient's list of planned sessions.

use crate::console::ui::desk::Desk;
use crate::console::ui::kit::*;
use crate::console::ui::work::library::Library;

pub const USUAL_SESSIONS: usize = 25;
const MOST_SESSIONS: usize = 100;
/// The course entry for a session that was held before the course was planned, or after its end.
const UNPLANNED: &str = "";

fn position(desk: &Desk) -> usize {
    desk.history().map_or(0, |history| history.course_position(desk.is_rehearsal))
}

/// The plans of the sessions to come, today's first.
pub fn remaining(desk: &Desk) -> &[String] {
    desk.visit.as_ref().and_then(|visit| visit.patient.course.get(position(desk)..)).unwrap_or_default()
}

pub fn extend(desk: &mut Desk, source: &str, sessions: usize) -> Result<(), String> {
    let held = position(desk);
    desk.amend_patient(|patient| {
        patient.course.resize(patient.course.len().max(held), UNPLANNED.into());
        patient.course.extend(vec![source.to_owned(); sessions]);
    })
}

pub fn replace(desk: &mut Desk, old: &str, new: &str) -> Result<(), String> {
    if !remaining(desk).iter().any(|source| source == old) {
        return Ok(());
    }
    let held = position(desk);
    desk.amend_patient(|patient| {
        patient.course.iter_mut().skip(held).filter(|source| *source == old).for_each(|source| *source = new.into());
    })
}

/// Draws the course. Returns whether the therapist asked to add `sessions` sessions of the present plan.
pub fn show(ui: &mut Ui, desk: &mut Desk, library: &Library, sessions: &mut usize, may_add: bool) -> bool {
    let (held, to_come) = (position(desk), remaining(desk).to_vec());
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
                let removed = desk.amend_patient(|patient| {
                    let course = std::mem::take(&mut patient.course).into_iter().enumerate();
                    patient.course = course.filter(|(at, _)| !places.contains(at)).map(|(_, source)| source).collect();
                });
                desk.report(removed);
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
