//! The last seconds of each channel. Only the rows in view are drawn.

use super::{Cap, Electrode, tone_of};
use crate::console::ui::kit::*;
use crate::console::ui::work::amplifier::{SignalMonitor, TRACE_S};

const ROW_HEIGHT: f32 = 40.0;
const NAME_WIDTH: f32 = 72.0;

pub struct Traces {
    /// The amplitude from a row's centre line to its edge, in microvolts.
    range_uv: f32,
    scroll_to: Option<usize>,
}

impl Default for Traces {
    fn default() -> Self {
        Self { range_uv: 50.0, scroll_to: None }
    }
}

impl Traces {
    pub fn reveal(&mut self, row: usize) {
        self.scroll_to = Some(row);
    }

    pub fn show(&mut self, ui: &mut Ui, cap: &Cap, scope: &SignalMonitor) {
        ui.set_height(ui.available_height());
        from_right(ui, |ui| {
            choice(ui, &mut self.range_uv, [(200.0, "±200 µV"), (50.0, "±50 µV"), (20.0, "±20 µV")]);
            let about =
                format!("{} at {:.0} Hz, last {TRACE_S} s", count(cap.electrodes.len(), "channel"), scope.rate_hz);
            from_left(ui, |ui| ui.label(RichText::new(about).color(MUTED)));
        });
        ui.spacing_mut().item_spacing.y = 0.0;
        let mut rows = egui::ScrollArea::vertical().auto_shrink(false);
        if let Some(row) = self.scroll_to.take() {
            rows = rows.vertical_scroll_offset(row as f32 * ROW_HEIGHT);
        }
        rows.show_rows(ui, ROW_HEIGHT, cap.electrodes.len(), |ui, rows| {
            cap.electrodes[rows].iter().for_each(|electrode| self.row(ui, electrode, scope));
        });
    }

    fn row(&self, ui: &mut Ui, electrode: &Electrode, scope: &SignalMonitor) {
        let (_, rect) = ui.allocate_space(vec2(ui.available_width(), ROW_HEIGHT));
        let (painter, trace) = (ui.painter(), &scope.traces[electrode.channel]);
        let quality = scope.quality.get(electrode.channel).map(|channel| channel.quality);
        let fault = quality.filter(|&quality| tone_of(quality) != Tone::Good);
        let impedance = scope.impedance(electrode.channel);
        let note = fault.map(|fault| fault.to_string()).or(impedance.map(|it| format!("{:.0} kΩ", it.kilohms)));
        let ink = fault.map_or(if electrode.is_used { INK } else { MUTED }, |fault| tone_of(fault).ink());
        let (label, small) =
            (painter.with_clip_rect(rect.with_max_x(rect.left() + NAME_WIDTH - 4.0)), FontId::proportional(11.0));
        label.text(rect.left_center() - vec2(0.0, 2.0), Align2::LEFT_CENTER, &trace.name, bold_font(13.0), ink);
        label.text(rect.left_center() + vec2(0.0, 12.0), Align2::LEFT_CENTER, note.unwrap_or_default(), small, ink);

        let lane = rect.with_min_x(rect.left() + NAME_WIDTH).shrink2(vec2(4.0, 0.0));
        let step = lane.width() / scope.span.max(1) as f32;
        let first_x = lane.right() - step * trace.points.len() as f32;
        let points = trace.points.iter().enumerate().map(|(index, microvolts)| {
            let height = (microvolts / self.range_uv).clamp(-1.5, 1.5) * ROW_HEIGHT / 2.0;
            pos2(first_x + step * index as f32, lane.center().y - height)
        });
        let colour = if fault.is_none() && electrode.is_used { ACCENT } else { ink };
        painter.line(points.collect(), Stroke::new(1.0, colour));
    }
}
