//! Columns, cards and the footer.

use bevy_egui::egui::{CollapsingHeader, Label, Panel, ScrollArea, UiBuilder};

use super::*;

pub const FOOTER_HEIGHT: f32 = 60.0;
const LABEL_WIDTH: f32 = 168.0;

/// Returns the rest of the page, inside its margins.
pub fn body(ui: &mut Ui) -> Ui {
    ui.new_child(UiBuilder::new().id_salt("body").max_rect(ui.available_rect_before_wrap().shrink(GAP)))
}

/// Splits the page into two columns, the left of which takes the fraction `share` of the width.
pub fn columns(ui: &mut Ui, share: f32) -> [Ui; 2] {
    let whole = ui.available_rect_before_wrap().shrink(GAP);
    let split = (whole.left() + share * whole.width()).round();
    [("left", whole.with_max_x(split - GAP / 2.0)), ("right", whole.with_min_x(split + GAP / 2.0))]
        .map(|(salt, rect)| ui.new_child(UiBuilder::new().id_salt(salt).max_rect(rect)))
}

/// Shows `contents` in a vertical scroll area, which scrolls to the widget that gains keyboard focus.
pub fn scrolling<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let contents = |ui: &mut Ui| {
        let result = contents(ui);
        let focused = ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
        if let Some(focused) = focused.filter(|it| it.gained_focus() && ui.min_rect().contains_rect(it.rect)) {
            ui.scroll_to_rect(focused.rect.expand(GAP), None);
        }
        result
    };
    ScrollArea::vertical().auto_shrink(false).animated(false).show(ui, contents).inner
}

pub fn card<R>(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let frame = Frame::new().fill(Color32::WHITE).stroke(Stroke::new(1.0, LINE)).corner_radius(10);
    let contents = |ui: &mut Ui| {
        ui.set_width(ui.available_width());
        if !title.is_empty() {
            ui.label(bold(title, 16.0));
        }
        contents(ui)
    };
    let result = ui.push_id(title, |ui| frame.inner_margin(Margin::symmetric(16, 12)).show(ui, contents).inner).inner;
    ui.add_space(4.0);
    result
}

/// One card for each item, in rows.
pub fn card_grid<T>(ui: &mut Ui, items: &[T], in_a_row: usize, title: fn(&T) -> &str, contents: impl Fn(&mut Ui, &T)) {
    for row in items.chunks(in_a_row) {
        ui.columns(in_a_row, |columns| {
            for (ui, item) in columns.iter_mut().zip(row) {
                ui.with_layout(Layout::top_down(Align::Min), |ui| card(ui, title(item), |ui| contents(ui, item)));
            }
        });
    }
}

/// Draws a collapsible section, for advanced or rarely used settings.
pub fn fold(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui)) {
    CollapsingHeader::new(RichText::new(title).color(ACCENT)).show_unindented(ui, contents);
}

/// Draws a label and, beside it, a control that takes the label as its accessible name.
pub fn field(ui: &mut Ui, label: &str, control: impl FnOnce(&mut Ui) -> Response) -> Response {
    row(ui, label, |ui, label| control(ui).labelled_by(label.id))
}

/// Draws a label with any contents beside it.
pub fn labelled<R>(ui: &mut Ui, label: &str, contents: impl FnOnce(&mut Ui) -> R) -> R {
    row(ui, label, |ui, _| contents(ui))
}

fn row<R>(ui: &mut Ui, label: &str, contents: impl FnOnce(&mut Ui, Response) -> R) -> R {
    let contents = |ui: &mut Ui| {
        let label = cell(ui, LABEL_WIDTH, RichText::new(label).color(MUTED));
        contents(ui, label)
    };
    ui.horizontal(contents).inner
}

/// Draws text in a cell of fixed width, so that what follows it lines up.
pub fn cell(ui: &mut Ui, width: f32, text: impl Into<RichText>) -> Response {
    let size = vec2(width, ui.spacing().interact_size.y);
    let contents = |ui: &mut Ui| {
        ui.set_min_size(size);
        ui.add(Label::new(text.into()).truncate())
    };
    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), contents).inner
}

/// Lays out one row from right to left.
pub fn from_right<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), contents).inner).inner
}

/// Inside [`from_right`], lays out the rest of the row from left to right.
pub fn from_left<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    ui.with_layout(Layout::left_to_right(Align::Center), contents).inner
}

/// Draws the bottom bar that holds the next action, laid out from right to left.
/// Call it before drawing the page's body.
pub fn footer<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let frame = Frame::new().fill(Color32::WHITE).inner_margin(Margin::symmetric(GAP as i8, 0));
    let contents = |ui: &mut Ui| {
        ui.spacing_mut().interact_size.y = 40.0;
        ui.spacing_mut().button_padding.x = 16.0;
        ui.with_layout(Layout::right_to_left(Align::Center), contents).inner
    };
    Panel::bottom("footer").exact_size(FOOTER_HEIGHT).resizable(false).frame(frame).show(ui, contents).inner
}

/// Draws a footer with only the next action, and returns whether it was taken. An `obstacle` disables it and says why.
pub fn simple_footer(ui: &mut Ui, action: &str, obstacle: Option<&str>) -> bool {
    footer(ui, |ui| {
        let goes_on = next_button(ui, action, obstacle.is_none());
        footnote(ui, Tone::Caution, obstacle);
        goes_on
    })
}

/// Draws a status icon and a message, if there is one, in the remaining width of a footer.
pub fn footnote(ui: &mut Ui, tone: Tone, text: Option<&str>) {
    let Some(text) = text else { return };
    from_left(ui, |ui| {
        sign(ui, tone);
        ui.add(Label::new(sentence(text)).truncate());
    });
}

/// Draws a value in large type under its name.
pub fn figure(ui: &mut Ui, name: &str, value: &str) {
    ui.vertical(|ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.label(RichText::new(name).small().color(MUTED));
        ui.label(bold(value, 22.0));
    });
}

/// Draws named values with [`figure`]: in one row if they fit, and otherwise in two.
pub fn figure_grid(ui: &mut Ui, figures: &[(&str, String)]) {
    const WIDTH: f32 = 118.0;
    let fits = ui.available_width() >= WIDTH * figures.len() as f32;
    let in_a_row = if fits { figures.len() } else { figures.len().div_ceil(2) }.max(1);
    for row in figures.chunks(in_a_row) {
        ui.columns(in_a_row, |columns| {
            columns.iter_mut().zip(row).for_each(|(ui, (name, value))| figure(ui, name, value))
        });
    }
}
