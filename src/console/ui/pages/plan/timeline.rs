//! One trial drawn to scale, with its current ramp, and the length of the session.

use afferent_session::{Phase, PhaseKind, Stimulation, Timing, UncheckedPlan};
use bevy_egui::egui::{Painter, Shape};

use crate::console::ui::kit::*;

pub fn phase_name(kind: PhaseKind) -> &'static str {
    match kind {
        PhaseKind::Blank => "Wait",
        PhaseKind::Fixation => "Look",
        PhaseKind::Ready => "Ready",
        PhaseKind::Cue => "Cue",
        PhaseKind::Task => "Task",
        PhaseKind::Result => "Result",
        PhaseKind::Rest => "Rest",
    }
}

pub fn show(ui: &mut Ui, draft: &UncheckedPlan) {
    card(ui, "One trial", |ui| {
        let height = if draft.stimulation.is_some() { 104.0 } else { 46.0 };
        let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::hover());
        let (painter, trial_s) = (ui.painter_at(rect), draft.trial_s().max(0.1));
        let x = |seconds: f64| rect.left() + rect.width() * (seconds / trial_s) as f32;
        let mut start_s = 0.0;
        for &Phase(kind, seconds) in &draft.phases {
            let span = Rect::from_x_y_ranges(x(start_s)..=x(start_s + seconds), rect.top()..=rect.top() + 46.0);
            paint_phase(&painter, span.shrink2(vec2(1.0, 0.0)), kind, seconds);
            start_s += seconds;
        }
        if let Some(stimulation) = &draft.stimulation {
            paint_ramp(&painter, rect.with_min_y(rect.top() + 56.0), &x, stimulation, draft);
        }
        ui.add_space(2.0);
        lengths(ui, draft);
    });
}

fn paint_phase(painter: &Painter, span: Rect, kind: PhaseKind, seconds: f64) {
    let (fill, ink) = if kind == PhaseKind::Task { (ACCENT, Color32::WHITE) } else { (ACCENT_WASH, INK) };
    painter.rect_filled(span, 5, fill);
    for (text, down) in [(phase_name(kind).to_owned(), -8.0), (format!("{} s", plain_number(seconds)), 9.0)] {
        let text = painter.layout_no_wrap(text, FontId::proportional(12.5), ink);
        if text.size().x < span.width() {
            painter.galley(span.center() + vec2(0.0, down) - text.size() / 2.0, text, ink);
        }
    }
}

fn paint_ramp(painter: &Painter, lane: Rect, x: &dyn Fn(f64) -> f32, stimulation: &Stimulation, draft: &UncheckedPlan) {
    let (task_start_s, task_s) = draft.task_span_s();
    let (start_s, caption) = match stimulation.timing {
        Timing::At(start_s) => (start_s, "Current"),
        _ => (task_start_s + task_s, "Current starts on detection,\nhere at the latest"),
    };
    let (ramp, floor) = (stimulation.ramp, lane.bottom() - 1.0);
    let corners = [
        pos2(x(start_s), floor),
        pos2(x(start_s + ramp.rise_s), lane.top()),
        pos2(x(start_s + ramp.rise_s + ramp.keep_s), lane.top()),
        pos2(x(start_s + ramp.seconds()), floor),
    ];
    painter.hline(lane.x_range(), floor, Stroke::new(1.0, EDGE));
    painter.add(Shape::convex_polygon(corners.to_vec(), Tone::Caution.wash(), Stroke::NONE));
    painter.line(corners.to_vec(), Stroke::new(2.0, CURRENT));
    let caption = painter.layout_no_wrap(caption.into(), FontId::proportional(12.5), MUTED);
    let before = corners[0].x - 8.0 - caption.size().x;
    let left = if before >= lane.left() { before } else { corners[1].x + 6.0 };
    painter.galley(pos2(left, lane.center().y - caption.size().y / 2.0), caption, MUTED);
}

fn lengths(ui: &mut Ui, draft: &UncheckedPlan) {
    ui.columns_const(|[first, later, training]| {
        let name = if draft.recalibration_blocks.is_some() { "First session, at most" } else { "Session, at most" };
        figure(first, name, &minutes(draft.session_s()));
        let trials = (draft.feedback_blocks.repeats() * draft.classes.len()).to_string();
        let Some(blocks) = draft.recalibration_blocks else { return figure(later, "Training trials", &trials) };
        let mut shorter = draft.clone();
        shorter.calibration_blocks = blocks;
        figure(later, "Later sessions", &minutes(shorter.session_s()));
        figure(training, "Training trials", &trials);
    });
}
