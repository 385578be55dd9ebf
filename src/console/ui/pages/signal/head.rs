//! The cap seen from above, with a shape for each channel's quality.

use bevy_egui::egui::{Painter, Shape};

use super::{Cap, tone_of};
use crate::console::ui::kit::*;
use crate::console::ui::work::amplifier::SignalMonitor;

const LEGEND_HEIGHT: f32 = 18.0;

/// Draws the head map. Returns the index in `cap.electrodes` of the electrode that was clicked.
pub fn show(ui: &mut Ui, cap: &Cap, scope: &SignalMonitor) -> Option<usize> {
    let (rect, response) = ui.allocate_exact_size(ui.available_size() - vec2(0.0, LEGEND_HEIGHT + 8.0), Sense::CLICK);
    let (painter, radius) = (ui.painter_at(rect), rect.size().min_elem() / 2.0 - 16.0);
    let centre = rect.center() + vec2(0.0, 7.0);
    paint_head(&painter, centre, radius);
    // Scale the map to the outermost electrode. Most caps end at the ring above the ears, and so can be spread out.
    let reach = cap.electrodes.iter().filter_map(|it| it.position).map(|[x, y]| x.hypot(y)).fold(0.8, f32::max);
    let (scale, size) = ((radius - 18.0) / reach, radius * if cap.electrodes.len() > 80 { 0.055 } else { 0.072 });
    let mut hovered = None;
    for (row, electrode) in cap.electrodes.iter().enumerate().rev() {
        let Some([x, y]) = electrode.position else { continue };
        let at = centre + scale * vec2(x, -y);
        let tone = scope.quality.get(electrode.channel).map_or(Tone::Plain, |channel| tone_of(channel.quality));
        let ink = paint_marker(&painter, at, size, tone, electrode.is_used);
        let name = afferent_eeg::channels::canonical(&scope.traces[electrode.channel].name);
        painter.text(at, Align2::CENTER_CENTER, name, FontId::proportional(0.75 * size), ink);
        if response.hover_pos().is_some_and(|pointer| pointer.distance(at) < size + 2.0) {
            hovered = Some(row);
        }
    }
    legend(ui);
    let channel = scope.quality.get(cap.electrodes[hovered?].channel)?;
    let response = response.on_hover_text_at_pointer(format!("{}: {}", channel.name, channel.quality.advice()));
    hovered.filter(|_| response.clicked())
}

fn paint_head(painter: &Painter, centre: Pos2, radius: f32) {
    let outline = Stroke::new(1.5, EDGE);
    let nose = [(-16.0, 2.0), (0.0, -14.0), (16.0, 2.0)].map(|(x, y)| centre + vec2(x, y - radius));
    painter.line(nose.to_vec(), outline);
    for (side, letter) in [(-1.0, "Left"), (1.0, "Right")] {
        painter.add(Shape::ellipse_stroke(centre + vec2(side * radius, 0.0), vec2(11.0, 28.0), outline));
        let corner = centre + radius * vec2(0.92 * side, -0.9);
        painter.text(corner, Align2::CENTER_CENTER, letter, FontId::proportional(12.5), MUTED);
    }
    painter.circle(centre, radius, Color32::WHITE, outline);
}

/// Paints an electrode's marker. Returns the colour for the text on it.
fn paint_marker(painter: &Painter, at: Pos2, size: f32, tone: Tone, is_used: bool) -> Color32 {
    let (fill, ink) = match (tone, is_used) {
        (Tone::Plain, _) | (Tone::Good, false) => (GROUND, MUTED),
        (Tone::Caution, true) => (CURRENT, INK),
        (_, true) => (tone.ink(), Color32::WHITE),
        (_, false) => (tone.wash(), tone.ink()),
    };
    match tone {
        Tone::Bad => painter.rect_filled(Rect::from_center_size(at, vec2(2.0 * size, 2.0 * size)), 2, fill),
        Tone::Caution => {
            let corners = [(0.0, -1.0), (1.0, 0.0), (0.0, 1.0), (-1.0, 0.0)].map(|(x, y)| at + 1.3 * size * vec2(x, y));
            painter.add(Shape::convex_polygon(corners.to_vec(), fill, Stroke::NONE))
        }
        _ => painter.circle_filled(at, size, fill),
    };
    ink
}

fn legend(ui: &mut Ui) {
    let entries = [
        (Tone::Good, true, "Good"),
        (Tone::Caution, true, "Noisy"),
        (Tone::Bad, true, "No signal"),
        (Tone::Good, false, "Not in this plan"),
    ];
    ui.spacing_mut().interact_size.y = LEGEND_HEIGHT;
    ui.horizontal(|ui| {
        for (tone, is_used, text) in entries {
            let (rect, _) = ui.allocate_exact_size(vec2(14.0, 14.0), Sense::hover());
            paint_marker(ui.painter(), rect.center(), 6.0, tone, is_used);
            ui.label(RichText::new(text).small().color(MUTED));
            ui.add_space(6.0);
        }
    });
}
