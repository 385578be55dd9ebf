//! The plan editor: a template, the therapist's changes to it, and their validation.

use afferent_session::{Findings, Problem, UncheckedPlan};

use super::{advanced, course, form, timeline};
use crate::console::ui::kit::*;
use crate::console::ui::state::{ConsoleState, NextSession, Origin};
use crate::console::ui::work::history::{History, title_of};
use crate::console::ui::work::library::{LONGEST_NAME, Library, NAME_TAKEN, Template};

const USUAL_PLAN: &str = "kick-adaptive";

pub struct Editor {
    library: Library,
    template: Template,
    /// The plan being edited. It keeps the template's name until it is saved.
    draft: UncheckedPlan,
    /// The draft as it was when `findings` was computed.
    checked: UncheckedPlan,
    findings: Findings,
    new_name: String,
    channels: String,
    sessions_to_add: usize,
}

impl Editor {
    /// Begins with today's earlier choice, or else the course's next plan, or else the last session's.
    pub fn new(console: &ConsoleState, library: Library, history: &History) -> Option<Self> {
        let chosen = console.next_session().and_then(|next_session| match &next_session.origin {
            Origin::Plan(source) => library.find(source),
            _ => None,
        });
        let planned = course::remaining(console).first().and_then(|source| library.find(source));
        let last = history.sessions.iter().rfind(|session| !session.is_in_study);
        let last = last.and_then(|last| library.templates.iter().find(|it| it.plan.name == last.plan.name));
        let template = chosen.or(planned).or(last).or(library.find(USUAL_PLAN))?.clone();
        Some(Self::of(library, template))
    }

    fn of(library: Library, template: Template) -> Self {
        let draft = UncheckedPlan::clone(&template.plan);
        let (findings, new_name, channels) =
            (draft.findings(), library.free_name(&draft.name), draft.channels.join(" "));
        Self {
            library,
            template,
            checked: draft.clone(),
            draft,
            findings,
            new_name,
            channels,
            sessions_to_add: course::USUAL_SESSIONS,
        }
    }

    fn choose(&mut self, template: Template) {
        *self = Self { sessions_to_add: self.sessions_to_add, ..Self::of(self.library.clone(), template) };
    }

    fn is_changed(&self) -> bool {
        self.draft != *self.template.plan
    }

    fn obstacle(&self) -> Option<String> {
        let name = self.new_name.trim();
        match self.findings.problems.first() {
            Some(problem) => Some(problem.message.clone()),
            None if !self.is_changed() => None,
            None if !name.contains(char::is_alphanumeric) => Some("give the changed plan a name".into()),
            None => self.library.is_taken(name).then(|| NAME_TAKEN.into()),
        }
    }

    /// Saves any changes as a new plan, which takes the template's place in the rest of the course.
    fn save(&mut self, console: &mut ConsoleState) -> Result<(), String> {
        if let Some(obstacle) = self.obstacle() {
            return Err(format!("mend the plan, or undo the changes: {obstacle}"));
        }
        if self.is_changed() {
            let mut draft = self.draft.clone();
            draft.name = self.new_name.trim().into();
            let saved = self.library.save(&console.data, draft.check().map_err(|problems| problems.to_string())?)?;
            let replaced = self.template.source.clone();
            self.choose(saved);
            course::replace(console, &replaced, &self.template.source)?;
        }
        Ok(())
    }

    pub fn next_session(&mut self, console: &mut ConsoleState) -> Result<NextSession, String> {
        self.save(console)?;
        let Template { source, plan } = self.template.clone();
        let (title, to_titrate) = (title_of(&plan), plan.stimulation.clone());
        Ok(NextSession { plan, origin: Origin::Plan(source), title, to_titrate, is_blinded: false })
    }

    pub fn show_footer(&mut self, ui: &mut Ui) -> bool {
        let obstacle = self.obstacle();
        footer(ui, |ui| {
            let goes_on = next_button(ui, "Next: equipment", obstacle.is_none());
            if self.is_changed() {
                if ui.button("Undo changes").clicked() {
                    self.choose(self.template.clone());
                }
                let name = text_box(&mut self.new_name, "", 170.0).char_limit(LONGEST_NAME);
                let name = ui.add(name).on_hover_text("It goes into file names, so use no patient's name");
                name.labelled_by(ui.label(RichText::new("Save as").color(MUTED)).id);
            }
            footnote(ui, Tone::Bad, obstacle.as_deref());
            goes_on
        })
    }

    pub fn show_choice(&mut self, ui: &mut Ui) {
        let mut source = self.template.source.clone();
        let options = self.library.templates.iter().map(|it| (it.source.clone(), it.label())).collect();
        ui.spacing_mut().combo_width = 480.0;
        field(ui, "Template", |ui| list(ui, &mut source, "", options));
        if let Some(other) = self.library.find(&source).filter(|_| source != self.template.source) {
            self.choose(other.clone());
        }
        if !self.draft.about.is_empty() {
            hint(ui, &sentence(&self.draft.about));
        }
        self.library.problems.iter().for_each(|problem| remark(ui, Tone::Caution, problem));
    }

    pub fn show_form(&mut self, ui: &mut Ui) {
        form::trial(ui, &mut self.draft, &self.findings);
        card(ui, "", |ui| fold(ui, "Advanced", |ui| advanced::show(ui, &mut self.draft, &mut self.channels)));
    }

    pub fn show_outline(&mut self, ui: &mut Ui, console: &mut ConsoleState) {
        timeline::show(ui, &self.draft);
        form::length(ui, &mut self.draft, &self.findings);
        if self.draft != self.checked {
            (self.findings, self.checked) = (self.draft.findings(), self.draft.clone());
            ui.ctx().request_repaint();
        }
        let is_elsewhere = |finding: &Problem| !form::FIELDS.contains(&finding.field);
        form::findings(ui, &self.findings, is_elsewhere);
        let may_add = self.obstacle().is_none();
        if course::show(ui, console, &self.library, &mut self.sessions_to_add, may_add) {
            let added =
                self.save(console).and_then(|()| course::extend(console, &self.template.source, self.sessions_to_add));
            console.report(added);
        }
    }
}
