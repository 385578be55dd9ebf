//! The screen of a running session.

use afferent_session::link::{Activity, Intervention, Status};
use afferent_session::{AdaptiveProgress, DisplayKind, Equipment, Feedback, Part, PhaseKind, Plan, Stage};
use bevy_egui::egui::{TextureHandle, TextureOptions};

use super::controls::{self, Controls};
use super::{course, evidence, health};
use crate::console::ui::desk::{Desk, Order};
use crate::console::ui::kit::*;
use crate::console::ui::work::session::Session;

const PICTURE: egui::Vec2 = vec2(448.0, 252.0);

pub struct Live {
    pub session: Session,
    pub controls: Controls,
    plan: Plan,
    /// Evidence and scores would give a sham away.
    is_blinded: bool,
    is_emulated: bool,
    has_headset: bool,
    /// The last two. A texture reaches the screen a frame late, so the newest is drawn over the one before.
    pictures: [Option<TextureHandle>; 2],
}

impl Live {
    pub fn new(session: Session, order: &Order, equipment: &Equipment) -> Self {
        let (plan, is_blinded, is_emulated) = (order.plan.clone(), order.is_blinded, !equipment.stimulator.is_real());
        let has_headset = equipment.display == DisplayKind::Xr;
        Self {
            session,
            controls: Controls::default(),
            plan,
            is_blinded,
            is_emulated,
            has_headset,
            pictures: [None, None],
        }
    }

    pub fn show(&mut self, ui: &mut Ui, desk: &mut Desk) {
        self.session.beat();
        let shared = self.session.news.clone();
        let mut news = shared.lock();
        if let Some(fresh) = news.picture.take() {
            self.pictures =
                [self.pictures[1].take(), Some(ui.ctx().load_texture("view", fresh, TextureOptions::LINEAR))];
        }
        let (status, heard) = news.status.clone().unzip();
        let status = status.unwrap_or_default();
        self.controls.show_footer(ui, &self.session, &status, heard);
        let progress = news.progress.as_ref().filter(|_| !self.is_blinded);
        let [mut left, mut right] = columns(ui, 0.7);
        scrolling(&mut left, |ui| {
            card(ui, "", |ui| {
                ui.horizontal_top(|ui| {
                    self.show_view(ui, &status);
                    ui.add_space(8.0);
                    ui.vertical(|ui| self.show_state(ui, &status, progress));
                });
            });
            if status.activity == Activity::Undecodable {
                controls::choose_fallback(ui, &self.session, &status, self.plan.stimulation.is_some());
            } else if self.plan.feedback == Feedback::Answer && !self.is_blinded {
                card(ui, "", |ui| {
                    progress.inspect(|progress| course::control(ui, progress));
                    evidence::show(ui, &self.session, &news, &status, &self.plan);
                });
            }
        });
        scrolling(&mut right, |ui| {
            if !status.muscles.is_empty() {
                let title = if self.is_emulated { "Current (emulated)" } else { "Current" };
                card(ui, title, |ui| health::current(ui, &self.session, &status, news.dropped_pulses));
            }
            card(ui, "", |ui| self.offer_reporting_pain(ui, desk));
            if self.has_headset {
                card(ui, "", |ui| self.offer_recentring(ui));
            }
            card(ui, "Checks", |ui| health::checks(ui, &news, &status, &self.plan));
        });
    }

    fn offer_reporting_pain(&self, ui: &mut Ui, desk: &mut Desk) {
        const WHAT: &str = "pain or feeling unwell, during a session";
        if clicked_once(&ui.add_sized([ui.available_width(), 36.0], Button::new("Pain or unwell: stop and record"))) {
            self.session.intervene(Intervention::Stop);
            self.session.intervene(Intervention::Note(WHAT.into()));
            let saved = desk.amend_patient(|patient| patient.record_adverse_event(WHAT));
            desk.report(saved);
        }
    }

    fn offer_recentring(&self, ui: &mut Ui) {
        if ui.add_sized([ui.available_width(), 36.0], Button::new("Recentre")).clicked() {
            self.session.intervene(Intervention::Recentre);
        }
        hint(ui, "Puts the body where the patient now sits.");
    }

    /// With no picture to show, the words that the patient would read.
    fn show_view(&self, ui: &mut Ui, status: &Status) {
        let (rect, response) = ui.allocate_exact_size(PICTURE, Sense::hover());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::WidgetType::Image, true, "What the patient sees"));
        if self.pictures[1].is_some() {
            return self
                .pictures
                .iter()
                .flatten()
                .for_each(|it| egui::Image::new(it).corner_radius(8).paint_at(ui, rect));
        }
        let (view, words) = (status.view, &self.plan.words);
        let cue = view.cued.and_then(|class| self.plan.classes.get(class));
        let text = match view.stage {
            Stage::Preparing => &words.get_ready,
            Stage::Trial(PhaseKind::Cue | PhaseKind::Task) => {
                cue.map_or("", |class| if class.cue.is_empty() { &class.name } else { &class.cue })
            }
            Stage::Trial(PhaseKind::Result) if view.outcome.is_some_and(|outcome| outcome.as_cued) => &words.praise,
            Stage::Trial(PhaseKind::Result) => &words.encouragement,
            Stage::Trial(PhaseKind::Rest) => &words.rest,
            Stage::Trial(_) => "+",
            Stage::Break => &words.take_a_break,
            Stage::Paused => &words.paused,
            Stage::Finished => &words.finished,
        };
        let (painter, small) = (ui.painter_at(rect), FontId::proportional(12.5));
        painter.rect_filled(rect, 8, INK);
        painter.text(rect.center(), Align2::CENTER_CENTER, text, bold_font(32.0), Color32::WHITE);
        painter.text(rect.min + vec2(12.0, 10.0), Align2::LEFT_TOP, "The patient's cue", small, EDGE);
    }

    fn show_state(&self, ui: &mut Ui, status: &Status, progress: Option<&AdaptiveProgress>) {
        let (title, tone, detail) = match &status.activity {
            Activity::Starting => ("Starting", None, "The first trial comes in a moment"),
            Activity::Waiting(reason) => ("Waiting", Some(Tone::Caution), reason.as_str()),
            Activity::Trial(Part::Calibration) if self.plan.adaptive.is_some() => {
                ("Warm-up", None, "The limb follows the cue, while the decoder learns")
            }
            Activity::Trial(Part::Calibration) => ("Calibration", None, "Learning how this patient's intention looks"),
            Activity::Trial(Part::Feedback) => ("Training", None, ""),
            Activity::Trial(Part::Practice) => ("Practice", None, "The limb moves on cue, whatever the EEG shows"),
            Activity::Break => ("Break", None, "The next run starts by itself"),
            Activity::Fitting => ("Calibrating", None, "Working out the calibration"),
            Activity::Undecodable => ("Your choice", Some(Tone::Caution), "Choose below how to go on"),
            Activity::Paused { reason, latched: true } => ("Stopped", Some(Tone::Bad), reason.as_str()),
            Activity::Paused { reason, latched: false } => ("Paused", Some(Tone::Caution), reason.as_str()),
            Activity::Finished => ("Finished", None, "Writing the report…"),
        };
        ui.label(bold(title, 26.0).color(tone.map_or(INK, Tone::ink)));
        let (done, total) = (status.view.done, status.view.total);
        if total > 0 {
            ui.label(format!("{done} of {total} trials done"));
            meter(ui, done as f32 / total as f32, ACCENT);
        }
        match tone {
            Some(tone) => banner(ui, tone, detail, |_| ()),
            None if detail.is_empty() => {}
            None => hint(ui, &sentence(detail)),
        }
        if status.score.trials() > 0 && !self.is_blinded {
            ui.add_space(4.0);
            self.show_score(ui, status);
            if let Some(progress) = progress.filter(|_| self.plan.stimulation.is_some()) {
                figure(ui, "Paired movements", &progress.paired_movements.to_string());
            }
        }
    }

    fn show_score(&self, ui: &mut Ui, status: &Status) {
        let tally = |idle: bool| {
            let classes = self.plan.classes.iter().zip(status.score.cued.iter().zip(&status.score.correct));
            let of_kind = classes.filter(|(class, _)| class.is_idle() == idle);
            of_kind.fold((0, 0), |(all, right), (_, (cued, correct))| (all + cued, right + correct))
        };
        let ((cued, detected), (idle, quiet)) = (tally(false), tally(true));
        ui.columns_const(|[left, right]| {
            figure(left, "Detected", &format!("{detected} of {cued}"));
            if self.plan.idle_class().is_some() {
                figure(right, "False triggers", &format!("{} of {idle}", idle - quiet));
            }
        });
    }
}
