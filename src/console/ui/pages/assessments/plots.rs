//! Plots each scale's scores by date, with a band for changes below the minimal clinically important difference.

use afferent_session::{DatedScore, ScoreHistory};
use egui_plot::{HoverPosition, Line, Points, Polygon};
use jiff::ToSpan;

use crate::console::ui::kit::*;

pub fn show(ui: &mut Ui, histories: &[ScoreHistory], in_a_row: usize) {
    card_grid(ui, histories, in_a_row, |history| &history.name, plot);
    if histories.iter().any(|history| history.unimportant_range().is_some()) {
        hint(ui, "Grey: less than the minimal clinically important difference from the baseline.");
    }
}

fn plot(ui: &mut Ui, history: &ScoreHistory) {
    let Some((first, latest)) = history.scores.first().zip(history.scores.last()) else { return };
    ui.spacing_mut().item_spacing.y = 2.0;
    ui.label(bold(history.write(latest.score), 14.5).color(ACCENT));
    ui.allocate_ui(vec2(ui.available_width(), 34.0), |ui| {
        ui.set_min_height(34.0);
        hint(ui, &history.change());
    });
    let days = |it: &DatedScore| f64::from((it.date - first.date).get_days());
    let date = |days: f64| first.date.saturating_add((days.clamp(-1e5, 1e5).round() as i32).days());
    let points: Vec<_> = history.scores.iter().filter_map(|it| Some([days(it), it.score.value()?])).collect();
    let band = history.unimportant_range().map(|[low, high]| [low.max(0.0), high]);
    let values = || points.iter().map(|point| point[1]).chain(band.into_iter().flatten());
    let Some((low, high)) = values().reduce(f64::min).zip(values().reduce(f64::max)) else { return };
    let margin_y = if high > low { 0.15 * (high - low) } else { 1.0 };
    let (left, right) = (-0.2 * days(latest).max(3.0), days(latest) + 0.2 * days(latest).max(3.0));
    let plot = still_plot(&history.name, 110.0)
        .x_grid_spacer(round_marks(3.5, 1.0))
        .y_grid_spacer(round_marks(4.0, 0.1))
        .x_axis_formatter(|mark, _| date(mark.value).strftime("%-d %b").to_string())
        .y_axis_formatter(|mark, _| plain_number(mark.value))
        .y_axis_min_width(28.0)
        .label_formatter(|hovered| match hovered {
            HoverPosition::NearDataPoint { position, .. } => Some(format!("{}: {}", day(date(position.x)), position.y)),
            HoverPosition::Elsewhere { .. } => None,
        });
    ui.style_mut().text_styles.insert(egui::TextStyle::Body, FontId::proportional(12.0));
    plot.show(ui, |plot| {
        plot.set_plot_bounds_x(left..=right);
        plot.set_plot_bounds_y(low - margin_y..=high + margin_y);
        if let Some([bottom, top]) = band {
            let corners = vec![[left, bottom], [right, bottom], [right, top], [left, top]];
            plot.polygon(Polygon::new("", corners).fill_color(LINE).stroke((0.0, LINE)).allow_hover(false));
        }
        plot.line(Line::new(&history.name, points.clone()).color(ACCENT).width(2.0));
        plot.points(Points::new(&history.name, points.clone()).color(ACCENT).radius(4.0));
    });
}
