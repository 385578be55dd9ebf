//! Step 2: choosing today's plan or study arm.

mod advanced;
mod course;
mod editor;
mod form;
mod study;
mod timeline;

use afferent_session::DataFolder;

pub use self::course::remaining as remaining_course;
use self::editor::Editor;
use self::study::StudyPicker;
pub use self::study::cautions as study_cautions;
use super::{Page, resuming};
use crate::console::ui::kit::*;
use crate::console::ui::state::{ConsoleState, Origin, Visit};
use crate::console::ui::step::Step;
use crate::console::ui::work::Job;
use crate::console::ui::work::library::Library;

pub struct PlanPage {
    library: Job<Library>,
    /// `None` until the library and the patient's history have loaded.
    choices: Option<Choices>,
}

struct Choices {
    is_for_study: bool,
    editor: Editor,
    study: StudyPicker,
}

impl PlanPage {
    pub fn new(data: &DataFolder, visit: &Visit) -> Self {
        Self { library: Library::load(data, &visit.patient.id), choices: None }
    }

    /// Makes this page's default choice the next session, without showing the page. Returns `None` while that loads.
    pub fn order_the_usual(&mut self, console: &mut ConsoleState) -> Option<Result<(), String>> {
        if let Err(cause) = self.library.result()? {
            return Some(Err(cause.into()));
        }
        let choices = self.choices(console)?;
        if choices.is_for_study
            && let Err(cause) = choices.study.lookup()?
        {
            return Some(Err(cause.into()));
        }
        Some(self.leave(console))
    }

    fn choices(&mut self, console: &ConsoleState) -> Option<&mut Choices> {
        if self.choices.is_none() {
            let (library, history) = (self.library.result()?.ok()?, console.history()?);
            let study = StudyPicker::new(console, &library.studies);
            let is_for_study =
                console.next_session().map_or(study.is_enrolled(), |it| matches!(it.origin, Origin::Arm(_)));
            self.choices =
                Some(Choices { is_for_study, editor: Editor::new(console, library.clone(), history)?, study });
        }
        self.choices.as_mut()
    }
}

impl Page for PlanPage {
    fn show(&mut self, ui: &mut Ui, console: &mut ConsoleState) -> Option<Step> {
        if console.is_resuming() {
            return show_resumed(ui, console);
        }
        let Some(Choices { is_for_study, editor, study }) = self.choices(console) else {
            match self.library.result() {
                Some(Err(cause)) => remark(&mut body(ui), Tone::Bad, cause),
                _ => busy(&mut body(ui), "Reading the plans and earlier sessions…"),
            }
            return None;
        };
        let mut goes_on = if *is_for_study { study.show_footer(ui) } else { editor.show_footer(ui) };
        let [mut left, mut right] = columns(ui, 0.53);
        scrolling(&mut left, |ui| {
            goes_on |= resuming::offer(ui, console);
            card(ui, "", |ui| {
                labelled(ui, "Today's session is", |ui| {
                    choice(ui, is_for_study, [(false, "Therapy"), (true, "Part of a study")]);
                });
                if *is_for_study { study.show_choice(ui, console) } else { editor.show_choice(ui) }
            });
            if !*is_for_study {
                editor.show_form(ui);
            }
        });
        scrolling(&mut right, |ui| {
            if *is_for_study { study.show_arm(ui, console) } else { editor.show_outline(ui, console) }
        });
        goes_on.then_some(Step::Equipment)
    }

    fn leave(&mut self, console: &mut ConsoleState) -> Result<(), String> {
        let Some(choices) = self.choices.as_mut().filter(|_| !console.is_resuming()) else { return Ok(()) };
        let next_session = if choices.is_for_study {
            choices.study.next_session()
        } else {
            Some(choices.editor.next_session(console)?)
        };
        console.set_next_session(next_session);
        Ok(())
    }
}

fn show_resumed(ui: &mut Ui, console: &mut ConsoleState) -> Option<Step> {
    let goes_on = simple_footer(ui, "Next: equipment", None);
    let title = console.next_session()?.title.clone();
    card(&mut body(ui), &title, |ui| {
        ui.label("The interrupted session goes on at its next trial.");
        console.history().and_then(|it| it.interrupted()).inspect(|session| hint(ui, &resuming::reused(session)));
        if ui.button("Start a new session instead").clicked() {
            console.set_next_session(None);
        }
    });
    goes_on.then_some(Step::Equipment)
}
