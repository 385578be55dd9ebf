//! The decoder's evidence over the latest trials, with the detection threshold and the buttons that adjust it.

use afferent_session::link::{Activity, Intervention, Status};
use afferent_session::{Part, Plan};
use egui_plot::{HLine, Line, LineStyle, PlotPoint, Points, Polygon, Text};

use super::course;
use crate::console::ui::kit::*;
use crate::console::ui::pages::emg;
use crate::console::ui::work::session::{EVIDENCE_S, Evidence, Session, SessionState};

const TOP: f64 = 1.25;

pub fn show(ui: &mut Ui, session: &Session, state: &SessionState, status: &Status, plan: &Plan) {
    from_right(ui, |ui| {
        for (text, what) in [("Harder", Intervention::Harder), ("Easier", Intervention::Easier)] {
            if ui.button(text).clicked() {
                session.intervene(what);
            }
        }
        let steps = count(status.ease.unsigned_abs().into(), "step");
        let ease = match status.ease {
            0 if plan.adaptive.is_some() => "automatic".into(),
            0 => "as calibrated".into(),
            1.. => format!("{steps} easier"),
            _ => format!("{steps} harder"),
        };
        ui.label(RichText::new(format!("Detection: {ease}")).color(MUTED));
        from_left(ui, |ui| ui.add(egui::Label::new(bold("Evidence", 16.0)).truncate()));
    });
    if status.activity == Activity::Trial(Part::Calibration) {
        let first = if plan.adaptive.is_some() { "the warm-up" } else { "calibration" };
        hint(ui, &format!("The trace begins once {first} is done."));
        return if !state.emg.is_empty() {
            emg::envelope(ui, &state.emg, 110.0)
        };
    }
    let samples: Vec<Evidence> = state.evidence.iter().copied().collect();
    let height = (ui.available_height() - GAP).clamp(110.0, 320.0);
    let plots = 1 + usize::from(!state.emg.is_empty()) + usize::from(state.progress.is_some());
    ui.columns(plots, |columns| {
        trace(&mut columns[0], &samples, status, plan, EVIDENCE_S / plots as f64, height);
        if !state.emg.is_empty() {
            emg::envelope(&mut columns[1], &state.emg, height - 34.0);
        }
        if let Some(progress) = &state.progress {
            course::rates(&mut columns[plots - 1], progress, status.view.total, height - 34.0);
        }
    });
}

/// Plots the evidence over the last `span_s` seconds, scaled so that the detection threshold is 1.
fn trace(ui: &mut Ui, samples: &[Evidence], status: &Status, plan: &Plan, span_s: f64, height: f32) {
    let plot = still_plot("evidence", height)
        .show_axes([true, false])
        .show_grid(false)
        .show_x(false)
        .show_y(false)
        .x_grid_spacer(round_marks((span_s / 9.0).max(2.5), 1.0))
        .x_axis_formatter(|mark, _| if mark.value < 0.0 { format!("{:.0} s ago", -mark.value) } else { String::new() })
        .default_y_bounds(-0.02, TOP);
    let attempt = if plan.trigger.reads_emg() { "Try" } else { "Imagine" };
    plot.show(ui, |plot| {
        plot.set_plot_bounds_x(-span_s..=0.0);
        for task in samples.chunk_by(|a, b| a.cued == b.cued) {
            let Some(class) = task[0].cued.and_then(|class| plan.classes.get(class)) else { continue };
            let (from, to) = (task[0].at_s - status.now_s, task[task.len() - 1].at_s - status.now_s);
            let wash = if class.is_idle() { GROUND } else { ACCENT_WASH };
            let band = vec![[from, 0.0], [to, 0.0], [to, TOP], [from, TOP]];
            plot.polygon(Polygon::new("", band).fill_color(wash).stroke((0.0, wash)));
            let name = RichText::new(if class.is_idle() { "Relax" } else { attempt }).size(12.0).color(MUTED);
            plot.text(Text::new("", PlotPoint::new(from + 0.15, TOP - 0.02), name).anchor(Align2::LEFT_TOP));
        }
        plot.hline(HLine::new("", 0.0).color(EDGE));
        plot.hline(HLine::new("", 1.0).color(MUTED).style(LineStyle::dashed_loose()));
        let threshold = RichText::new("Detection").size(12.0).color(MUTED);
        plot.text(Text::new("", PlotPoint::new(0.3 - span_s, 0.98), threshold).anchor(Align2::LEFT_TOP));
        let points: Vec<_> = samples.iter().map(|it| [it.at_s - status.now_s, it.progress.into()]).collect();
        plot.line(Line::new("", points).color(ACCENT).width(2.0));
        let detections = samples.iter().filter(|it| it.is_detection).map(|it| [it.at_s - status.now_s, 1.0]);
        plot.points(Points::new("", detections.collect::<Vec<_>>()).color(ACCENT).radius(5.0));
    });
}
