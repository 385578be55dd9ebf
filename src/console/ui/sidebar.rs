//! The steps of a visit, each with the result of its checks, and below them the pages about the whole course.

use super::checks::{self};
use super::kit::*;
use super::state::ConsoleState;
use super::step::{CheckState, Step};

const NAVY: Color32 = Color32::from_rgb(0x12, 0x2F, 0x3D);
const NAVY_LIT: Color32 = Color32::from_rgb(0x24, 0x4B, 0x5D);
const ON_NAVY: Color32 = Color32::from_rgb(0xCF, 0xDE, 0xE5);
const ON_NAVY_FAINT: Color32 = Color32::from_rgb(0x6F, 0x8B, 0x98);

/// Draws the sidebar, and returns the step that was clicked. During a session only Signal is enabled.
pub fn show(ui: &mut Ui, present: Step, console: &ConsoleState, is_in_session: bool) -> Option<Step> {
    let frame = Frame::new().fill(NAVY).inner_margin(Margin::symmetric(12, 20));
    let panel = egui::Panel::left("steps").exact_size(188.0).resizable(false).show_separator_line(false).frame(frame);
    let mut chosen = None;
    panel.show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.add_space(12.0);
            ui.label(bold("Afferent", 22.0).color(Color32::WHITE));
        });
        ui.add_space(12.0);
        ui.spacing_mut().item_spacing.y = 2.0;
        for (index, step) in Step::ALL.into_iter().enumerate() {
            if step == Step::Today {
                ui.add_space(16.0);
            }
            let is_open = match is_in_session {
                true => step == Step::Signal,
                false => console.visit.is_some() || matches!(step, Step::Patient | Step::Equipment),
            };
            let entry = Entry { step, number: index + 1, is_present: step == present, is_open };
            let state = checks::state(console, step).filter(|state| step != present || *state != CheckState::Skipped);
            if entry.show(ui, state).clicked() && step != present {
                chosen = Some(step);
            }
        }
        ui.with_layout(Layout::bottom_up(Align::Min), |ui| {
            ui.label(RichText::new("Research software.\nNot a medical device.").small().color(ON_NAVY));
        });
    });
    chosen
}

struct Entry {
    step: Step,
    number: usize,
    is_present: bool,
    is_open: bool,
}

impl Entry {
    fn show(&self, ui: &mut Ui, state: Option<CheckState>) -> Response {
        let sense = if self.is_open { Sense::click() } else { Sense::hover() };
        let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 44.0), sense);
        describe(&response, self.is_open, format_args!("Step: {}", self.step.name()));
        ui.ctx()
            .accesskit_node_builder(response.id, |node| state.inspect(|state| node.set_value(state.word())).is_some());
        let painter = ui.painter();
        if self.is_present || (self.is_open && response.hovered()) {
            painter.rect_filled(rect, 8, NAVY_LIT);
        }
        let ink = match (self.is_present, self.is_open) {
            (true, _) => Color32::WHITE,
            (false, true) => ON_NAVY,
            (false, false) => ON_NAVY_FAINT,
        };
        let centre = rect.left_center() + vec2(24.0, 0.0);
        self.paint_sign(painter, centre, state, ink);
        let font = if self.is_present { bold_font(15.0) } else { FontId::proportional(15.0) };
        let caption = state.filter(|state| *state != CheckState::Passed).map(|state| match (self.step, state) {
            (Step::Run, CheckState::Failed) => "not completed",
            _ => state.word(),
        });
        let name_at = centre + vec2(24.0, if caption.is_some() { -7.0 } else { 0.0 });
        painter.text(name_at, Align2::LEFT_CENTER, self.step.name(), font, ink);
        let small = FontId::proportional(11.5);
        painter.text(centre + vec2(24.0, 10.0), Align2::LEFT_CENTER, caption.unwrap_or_default(), small, ink);
        response
    }

    fn paint_sign(&self, painter: &egui::Painter, centre: Pos2, state: Option<CheckState>, ink: Color32) {
        let line = |points: &[(f32, f32)], colour: Color32| {
            painter.line(points.iter().map(|&(x, y)| centre + vec2(x, y)).collect(), Stroke::new(1.8, colour));
        };
        match (self.step, state) {
            (Step::Today, _) => {
                painter.circle_stroke(centre, 9.5, Stroke::new(1.8, ink));
                line(&[(0.0, -5.5), (0.0, 0.5), (4.0, 2.5)], ink);
            }
            (Step::Assessments, _) => [-6.0, 0.0, 6.0].into_iter().for_each(|y| line(&[(-8.0, y), (8.0, y)], ink)),
            (Step::Progress, _) => line(&[(-9.0, 6.0), (-3.0, -1.0), (2.0, 3.0), (9.0, -6.0)], ink),
            (_, Some(CheckState::Passed)) => {
                painter.circle_filled(centre, 12.0, ACCENT);
                paint_tick(painter, centre, 12.0, Color32::WHITE);
            }
            (_, Some(CheckState::Failed)) => {
                painter.rect_filled(Rect::from_center_size(centre, vec2(22.0, 22.0)), 4, Tone::Bad.ink());
                [-4.5, 4.5].into_iter().for_each(|y| line(&[(-4.5, y), (4.5, -y)], Color32::WHITE));
            }
            (_, Some(CheckState::Skipped | CheckState::NotNeeded)) => {
                painter.circle_stroke(centre, 11.5, Stroke::new(1.0, ink));
                line(&[(-5.0, 0.0), (5.0, 0.0)], ink);
            }
            (_, None) => {
                let fill = if self.is_present { Color32::WHITE } else { Color32::TRANSPARENT };
                painter.circle(centre, 11.5, fill, Stroke::new(1.0, ink));
                let digit = if self.is_present { NAVY } else { ink };
                painter.text(centre, Align2::CENTER_CENTER, self.number, bold_font(13.0), digit);
            }
        }
    }
}
