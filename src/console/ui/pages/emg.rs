//! The EMG display: a plot of the envelope with its threshold, and the quality of the electrodes.

use std::collections::VecDeque;

use afferent_decode::emg::Quality;
use afferent_session::EmgStatus;
use egui_plot::Line;

use crate::console::ui::kit::*;
use crate::console::ui::work::EMG_S;

/// The y axis reaches at least this many microvolts, so that resting EMG is not magnified.
const LEAST_TOP_UV: f64 = 10.0;

type Read = fn(&EmgStatus) -> Option<f64>;

/// Plots the EMG envelope and its threshold. `trace` is oldest first, and has gaps where FES was on.
pub fn envelope(ui: &mut Ui, trace: &VecDeque<EmgStatus>, height: f32) {
    let Some(latest) = trace.back() else { return hint(ui, "Waiting for the EMG…") };
    let lines: [(&str, Color32, Read); 2] =
        [("EMG", ACCENT, |it| it.level_uv), ("Threshold", Tone::Caution.ink(), |it| it.threshold_uv)];
    ui.horizontal(|ui| {
        for (name, colour, read) in lines.iter().filter(|line| trace.iter().any(|it| line.2(it).is_some())) {
            let value = read(latest).map_or("–".into(), |microvolts| format!("{microvolts:.0} µV"));
            ui.label(bold(format!("{name} {value}"), 13.0).color(*colour));
        }
    });
    let values = trace.iter().flat_map(|it| [it.level_uv, it.threshold_uv]).flatten();
    let top_uv = 1.15 * values.fold(LEAST_TOP_UV, f64::max);
    let plot = still_plot("emg", height)
        .show_x(false)
        .show_y(false)
        .x_grid_spacer(round_marks(3.0, 1.0))
        .y_grid_spacer(round_marks(3.0, 1.0))
        .x_axis_formatter(|mark, _| if mark.value < 0.0 { format!("{:.0} s ago", -mark.value) } else { String::new() });
    plot.show(ui, |plot| {
        plot.set_plot_bounds_x(-EMG_S..=0.0);
        plot.set_plot_bounds_y(-0.06 * top_uv..=top_uv);
        for (name, colour, read) in lines {
            let points: Vec<_> = trace.iter().map(|it| Some([it.at_s - latest.at_s, read(it)?])).collect();
            for stretch in points.split(Option::is_none) {
                plot.line(
                    Line::new(name, stretch.iter().flatten().copied().collect::<Vec<_>>()).color(colour).width(2.0),
                );
            }
        }
    });
}

/// Returns a status line for the EMG electrodes, with advice for the worst one.
pub fn health(latest: Option<&EmgStatus>) -> (Tone, String) {
    let leads = latest.map_or(&[][..], |status| &status.quality);
    let faulty = leads.iter().filter(|(_, quality)| *quality != Quality::Good);
    match faulty.min_by_key(|(_, quality)| quality.is_usable()) {
        None if leads.is_empty() => (Tone::Plain, "The EMG has not been judged yet".into()),
        None => (Tone::Good, "The EMG's electrodes are good".into()),
        Some((name, quality)) => {
            (if quality.is_usable() { Tone::Caution } else { Tone::Bad }, format!("{name}: {}", quality.advice()))
        }
    }
}
