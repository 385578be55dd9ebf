//! Status messages. Each [`Tone`] has an icon of its own shape, so that colour is never the only indicator.

use bevy_egui::egui::{Label, Painter, Shape};

use super::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tone {
    Bad,
    Caution,
    Plain,
    Good,
}

impl Tone {
    pub fn ink(self) -> Color32 {
        match self {
            Self::Bad => Color32::from_rgb(0xB9, 0x25, 0x2B),
            Self::Caution => Color32::from_rgb(0x8F, 0x56, 0x00),
            Self::Plain => ACCENT,
            Self::Good => Color32::from_rgb(0x1C, 0x78, 0x4C),
        }
    }

    pub fn wash(self) -> Color32 {
        match self {
            Self::Bad => Color32::from_rgb(0xFD, 0xEA, 0xEA),
            Self::Caution => Color32::from_rgb(0xFF, 0xF1, 0xD2),
            Self::Plain => ACCENT_WASH,
            Self::Good => Color32::from_rgb(0xDF, 0xF3, 0xE7),
        }
    }
}

/// Draws a status icon and a sentence.
pub fn remark(ui: &mut Ui, tone: Tone, text: &str) {
    ui.horizontal_top(|ui| {
        sign(ui, tone);
        ui.add(Label::new(sentence(text).replace(" %", "\u{a0}%")).wrap());
    });
}

/// Draws a [`remark`] on a coloured background, with `actions` below it.
pub fn banner<R>(ui: &mut Ui, tone: Tone, text: &str, actions: impl FnOnce(&mut Ui) -> R) -> R {
    let contents = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        remark(ui, tone, text);
        actions(ui)
    };
    let result = Frame::new().fill(tone.wash()).corner_radius(8).inner_margin(12).show(ui, contents).inner;
    ui.add_space(4.0);
    result
}

pub fn hint(ui: &mut Ui, text: &str) {
    ui.add(Label::new(RichText::new(text).size(13.0).color(MUTED)).wrap());
}

/// Draws a spinner, and text that says what is in progress.
pub fn busy(ui: &mut Ui, text: &str) {
    ui.horizontal(|ui| {
        ui.add(egui::Spinner::new().size(18.0).color(ACCENT));
        ui.label(RichText::new(text).color(MUTED));
    });
}

pub fn sign(ui: &mut Ui, tone: Tone) {
    let (rect, _) = ui.allocate_exact_size(vec2(18.0, 20.0), Sense::hover());
    let (painter, centre, white) = (ui.painter(), rect.center(), Stroke::new(1.8, Color32::WHITE));
    let at = |x: f32, y: f32| centre + vec2(x, y);
    match tone {
        Tone::Bad => {
            painter.rect_filled(Rect::from_center_size(centre, vec2(16.0, 16.0)), 3, tone.ink());
            painter.line(vec![at(-3.5, -3.5), at(3.5, 3.5)], white);
            painter.line(vec![at(-3.5, 3.5), at(3.5, -3.5)], white);
        }
        Tone::Caution => {
            painter.add(Shape::convex_polygon(vec![at(0.0, -9.0), at(9.5, 8.0), at(-9.5, 8.0)], CURRENT, Stroke::NONE));
            painter.line(vec![at(0.0, -3.5), at(0.0, 2.5)], Stroke::new(1.8, INK));
            painter.circle_filled(at(0.0, 5.2), 1.1, INK);
        }
        Tone::Plain => {
            painter.circle_filled(centre, 8.5, tone.ink());
            painter.line(vec![at(0.0, -1.5), at(0.0, 4.5)], white);
            painter.circle_filled(at(0.0, -4.2), 1.1, Color32::WHITE);
        }
        Tone::Good => {
            painter.circle_filled(centre, 8.5, tone.ink());
            paint_tick(painter, centre, 9.0, Color32::WHITE);
        }
    }
}

pub fn paint_tick(painter: &Painter, centre: Pos2, radius: f32, colour: Color32) {
    let tick = [(-0.45, 0.02), (-0.12, 0.35), (0.45, -0.3)].map(|(x, y)| centre + radius * vec2(x, y));
    painter.line(tick.to_vec(), Stroke::new(1.8, colour));
}
