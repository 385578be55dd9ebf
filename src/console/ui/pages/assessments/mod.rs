//! Clinical assessments, before the course, during it, at its end and at follow-up. None needs a session.

mod form;
mod plots;

use afferent_session::{ClinicalAssessment, ScoreHistory};

use self::form::Form;
pub use self::form::{score_field, typed_date, unable_button};
pub use self::plots::show as score_plots;
use super::Page;
use crate::console::ui::kit::*;
use crate::console::ui::state::ConsoleState;
use crate::console::ui::step::Step;

#[derive(Default)]
pub struct AssessmentsPage {
    form: Form,
    is_asking_to_remove: bool,
    has_saved: bool,
}

/// Returns each scale's scores, from the patient's assessments and from either the real or the simulated sessions.
/// Returns `None` until the history has loaded.
pub fn score_histories(console: &ConsoleState, of_real_sessions: bool) -> Option<Vec<ScoreHistory>> {
    let sessions = console.history()?.sessions.iter().filter(|session| session.is_real == of_real_sessions);
    let stored = sessions.map(|session| (session.date, &session.assessment.clinical_scores));
    Some(ScoreHistory::of(&console.visit.as_ref()?.patient.assessments, stored))
}

impl Page for AssessmentsPage {
    fn show(&mut self, ui: &mut Ui, console: &mut ConsoleState) -> Option<Step> {
        let goes_on = self.show_footer(ui, console);
        let [mut left, mut right] = columns(ui, 0.5);
        scrolling(&mut left, |ui| self.form.show(ui));
        scrolling(&mut right, |ui| {
            let chosen = card(ui, "So far", |ui| list_of(ui, console));
            if let Some(assessment) = chosen {
                let saved = self.leave(console);
                if console.report(saved).is_some() {
                    *self = Self { form: Form::of(assessment), ..Self::default() };
                }
            }
            let has_real = console.history().is_some_and(|history| history.has_real_session());
            match score_histories(console, has_real) {
                Some(histories) => score_plots(ui, &histories, 2),
                None => busy(ui, "Reading the sessions…"),
            }
        });
        goes_on.then_some(Step::Progress)
    }

    fn leave(&mut self, console: &mut ConsoleState) -> Result<(), String> {
        if self.form.is_changed() {
            let assessment = self.form.entered(stored(console))?;
            self.replace(console, Some(assessment))?;
        }
        Ok(())
    }
}

impl AssessmentsPage {
    fn show_footer(&mut self, ui: &mut Ui, console: &mut ConsoleState) -> bool {
        let is_changed = self.form.is_changed();
        let obstacle = self.form.entered(stored(console)).err().filter(|_| is_changed);
        footer(ui, |ui| {
            if self.is_asking_to_remove {
                self.is_asking_to_remove = !clicked_once(&ui.add(primary("No, keep it").min_size(vec2(184.0, 40.0))));
                if clicked_once(&ui.button("Yes, remove it")) {
                    let removed = self.replace(console, None);
                    console.report(removed);
                }
                footnote(ui, Tone::Caution, Some("Remove this assessment, with all its scores?"));
                return false;
            }
            let action = if is_changed { "Save the assessment" } else { "Next: progress" };
            let is_pressed = next_button(ui, action, obstacle.is_none());
            if is_pressed && is_changed {
                let saved = self.leave(console);
                console.report(saved);
            }
            if (is_changed || self.form.original.is_some()) && clicked_once(&ui.button("Cancel")) {
                *self = Self::default();
            }
            self.is_asking_to_remove = self.form.original.is_some() && clicked_once(&ui.button("Remove"));
            footnote(ui, Tone::Caution, obstacle.as_deref());
            footnote(ui, Tone::Good, (self.has_saved && !is_changed).then_some("The assessments are saved"));
            is_pressed && !is_changed
        })
    }

    /// Puts `new` in place of the assessment that the form was opened on, or adds it.
    fn replace(&mut self, console: &mut ConsoleState, new: Option<ClinicalAssessment>) -> Result<(), String> {
        let original = self.form.original.as_ref();
        let now = &console.refresh_patient()?.assessments;
        if original.is_some_and(|original| !now.contains(original)) {
            return Err("another console has changed this assessment. Cancel, and open it again".into());
        }
        console.amend_patient(|patient| {
            patient.assessments.retain(|it| Some(it) != original);
            patient.assessments.extend(new);
        })?;
        *self = Self { has_saved: true, ..Self::default() };
        Ok(())
    }
}

fn stored(console: &ConsoleState) -> &[ClinicalAssessment] {
    console.visit.as_ref().map_or(&[], |visit| &visit.patient.assessments)
}

/// Lists the stored assessments. Returns the one whose Change button was clicked.
fn list_of(ui: &mut Ui, console: &ConsoleState) -> Option<ClinicalAssessment> {
    let mut all: Vec<_> = stored(console).iter().collect();
    all.sort_by_key(|it| (it.date, it.point));
    if all.is_empty() {
        ui.label("No assessment yet. Begin with a baseline, which later scores are compared with.");
    }
    let mut chosen = None;
    for assessment in all {
        ui.horizontal(|ui| {
            cell(ui, 110.0, assessment.point.name());
            cell(ui, 120.0, RichText::new(day(assessment.date)).color(MUTED));
            cell(ui, 100.0, RichText::new(count(assessment.scores.len(), "scale")).color(MUTED));
            let change = ui.button("Change");
            describe(&change, true, format_args!("Change: {}, {}", assessment.point.name(), assessment.date));
            if change.clicked() {
                chosen = Some(assessment.clone());
            }
        });
    }
    chosen
}
