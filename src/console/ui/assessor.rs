//! The assessor's page, for entering a study's clinical scores. To keep the assessor blinded, its window gives no
//! access to sessions, plans or arms.

use afferent_session::{ClinicalAssessment, ClinicalScore, DataFolder, EntryRoute, PatientId, Scale, TimePoint};
use afferent_study::{Study, StudyScale};
use bevy_egui::egui::{CentralPanel, Frame};

use super::kit::{self, *};
use super::pages::{Pick, Roster, typed_date};

const NAME_WIDTH: f32 = 230.0;

pub struct Assessor {
    data: DataFolder,
    study: Study,
    roster: Roster,
    chosen: Option<Participant>,
    fonts: Option<Fonts>,
    /// The latest status message, shown in the footer.
    state: Option<(Tone, String)>,
    /// Whether a request to close was refused because of unsaved scores. A second request closes the window.
    was_asked_to_close: bool,
    has_closed: bool,
}

struct Participant {
    id: PatientId,
    visits: Vec<ClinicalAssessment>,
    /// The open form. `None` until a visit is chosen, so that end scores are not saved as the baseline by mistake.
    form: Option<Form>,
}

#[derive(PartialEq)]
struct Form {
    point: TimePoint,
    date: String,
    /// The typed text of each score, in the order of the study's scales.
    scores: Vec<String>,
}

impl Assessor {
    pub fn new(data: DataFolder, study: Study, fonts: Fonts) -> Self {
        let (roster, fonts) = (Roster::new(&data).without_new_patient(), Some(fonts));
        Self { data, study, roster, chosen: None, fonts, state: None, was_asked_to_close: false, has_closed: false }
    }

    /// Draws one frame.
    pub fn show(&mut self, ui: &mut Ui) {
        if let Some(fonts) = self.fonts.take() {
            // New fonts take effect in the next frame.
            kit::install(ui.ctx(), fonts);
            return ui.ctx().request_repaint();
        }
        CentralPanel::no_frame().frame(Frame::new().fill(GROUND)).show(ui, |ui| {
            self.show_footer(ui);
            let [mut left, mut right] = columns(ui, 0.22);
            if let Some(Pick::Known(id)) = self.roster.show(&mut left, self.chosen.as_ref().map(|it| &it.id))
                && self.may_leave()
            {
                self.open(id);
            }
            scrolling(&mut right, |ui| {
                card(ui, &format!("Assessments for the study {}", self.study.name()), |ui| self.show_visits(ui));
                self.show_form(ui);
            });
        });
        ring_focus(ui.ctx());
    }

    pub fn ask_to_close(&mut self) {
        self.has_closed = self.was_asked_to_close || !self.is_changed();
        self.was_asked_to_close = true;
        self.state = Some((Tone::Caution, "These scores are not saved. Close the window again to leave them".into()));
    }

    pub fn has_closed(&self) -> bool {
        self.has_closed
    }

    fn show_footer(&mut self, ui: &mut Ui) {
        let (entered, is_changed) = (self.entered(), self.is_changed());
        let obstacle = entered.as_ref().and_then(|entered| entered.as_ref().err()).filter(|_| is_changed);
        footer(ui, |ui| {
            if next_button(ui, "Save the visit", is_changed && obstacle.is_none())
                && let Some(Ok(visit)) = &entered
            {
                self.save(visit.clone());
            }
            if is_changed && clicked_once(&ui.button("Cancel")) {
                self.chosen.iter_mut().for_each(|participant| participant.form = None);
                (self.state, self.was_asked_to_close) = (None, false);
            }
            match (obstacle, &self.state) {
                (Some(obstacle), _) => footnote(ui, Tone::Caution, Some(obstacle)),
                (None, Some((tone, state))) => footnote(ui, *tone, Some(state)),
                (None, None) => {}
            }
        });
    }

    fn show_visits(&mut self, ui: &mut Ui) {
        let Some(participant) = &self.chosen else {
            return hint(ui, "Choose a participant. Ask them not to tell you what their sessions are like.");
        };
        ui.label(bold(participant.id.as_str(), 22.0));
        let mut wanted = None;
        for point in self.study.visits() {
            ui.horizontal(|ui| {
                let is_open = participant.form.as_ref().is_some_and(|form| form.point == point);
                let stored = participant.visits.iter().find(|visit| visit.point == point);
                cell(ui, 110.0, point.name());
                let state = stored.map(|it| format!("{}, {}", day(it.date), count(it.scores.len(), "scale")));
                cell(ui, 220.0, RichText::new(state.unwrap_or("Not entered".into())).color(MUTED));
                let action = if stored.is_some() { "Change" } else { "Enter" };
                let button = option(ui, action, is_open);
                describe(&button, true, format_args!("{action}: {}", point.name()));
                wanted = wanted.or((button.clicked() && !is_open).then_some(point));
            });
        }
        if let Some(point) = wanted.filter(|_| self.may_leave()) {
            let scales = self.study.scales();
            self.chosen.iter_mut().for_each(|it| it.form = Some(it.stored_form(point, &scales)));
            self.state = None;
        }
    }

    fn show_form(&mut self, ui: &mut Ui) {
        let Some(Participant { id, form: Some(form), .. }) = &mut self.chosen else { return };
        card(ui, &format!("{} of {id}", form.point.name()), |ui| {
            ui.horizontal(|ui| {
                let name = cell(ui, NAME_WIDTH, "Date");
                ui.add(text_box(&mut form.date, "2030-12-31", 110.0).char_limit(10)).labelled_by(name.id);
            });
            for (scale, text) in self.study.scales().iter().zip(&mut form.scores) {
                ui.horizontal(|ui| score_row(ui, scale, text));
            }
            hint(ui, "Leave blank what was not measured. To remove a visit, empty all its scores.");
        });
    }

    fn open(&mut self, id: PatientId) {
        let visits = self.study.visits_of(&self.data, &id);
        self.state = visits.as_ref().err().map(|error| (Tone::Bad, error.to_string()));
        self.chosen = visits.ok().map(|visits| Participant { id, visits, form: None });
    }

    fn save(&mut self, visit: ClinicalAssessment) {
        let Some(Participant { id, visits, .. }) = &self.chosen else { return };
        let (id, point) = (id.clone(), visit.point);
        let at_point = |visits: &[ClinicalAssessment]| visits.iter().find(|it| it.point == point).cloned();
        let saved = match self.study.visits_of(&self.data, &id) {
            Ok(now) if at_point(&now) != at_point(visits) => {
                Err("somebody else has changed this visit. Cancel, and choose the participant again".into())
            }
            _ => self.study.save_visit(&self.data, &id, visit).map_err(|error| error.to_string()),
        };
        match saved {
            Ok(()) => {
                self.open(id.clone());
                self.state.get_or_insert((Tone::Good, format!("{} of {id} is saved", point.name())));
                self.was_asked_to_close = false;
            }
            Err(cause) => self.state = Some((Tone::Bad, cause)),
        }
    }

    fn may_leave(&mut self) -> bool {
        if self.is_changed() {
            self.state = Some((Tone::Caution, "Save these scores first, or cancel them".into()));
        }
        !self.is_changed()
    }

    fn is_changed(&self) -> bool {
        let Some(participant @ Participant { form: Some(form), .. }) = &self.chosen else { return false };
        *form != participant.stored_form(form.point, &self.study.scales())
    }

    /// Parses the form into an assessment. Returns `None` while no visit is open.
    fn entered(&self) -> Option<Result<ClinicalAssessment, String>> {
        let form = self.chosen.as_ref()?.form.as_ref()?;
        Some(typed_date(&form.date).and_then(|date| {
            let mut visit = ClinicalAssessment::new(date, form.point);
            visit.entered = EntryRoute::AssessorsPage;
            for (scale, text) in self.study.scales().iter().zip(&form.scores) {
                visit.scores.extend(
                    scale.read(text).map_err(|error| error.to_string())?.map(|score| (scale.name().into(), score)),
                );
            }
            Ok(visit)
        }))
    }
}

impl Participant {
    fn stored_form(&self, point: TimePoint, scales: &[StudyScale]) -> Form {
        let stored = self.visits.iter().find(|visit| visit.point == point);
        let text = |scale: &StudyScale| Some(scale.write(*stored?.scores.get(scale.name())?));
        let scores = scales.iter().map(|scale| text(scale).unwrap_or_default()).collect();
        Form { point, date: stored.map_or_else(today, |visit| visit.date).to_string(), scores }
    }
}

fn score_row(ui: &mut Ui, scale: &StudyScale, text: &mut String) {
    let name = cell(ui, NAME_WIDTH, scale.name());
    ui.add(text_box(text, "", 110.0).char_limit(8)).labelled_by(name.id);
    let own_range = || scale.range().map(|(low, high)| format!("from {low} to {high}")).unwrap_or_default();
    let colour = if scale.read(text).is_err() { Tone::Bad.ink() } else { MUTED };
    cell(
        ui,
        110.0,
        RichText::new(Scale::named(scale.name()).map_or_else(own_range, Scale::suffix)).small().color(colour),
    );
    super::pages::unable_button(ui, scale.name(), scale.read(text) == Ok(Some(ClinicalScore::Unable)), text);
}
