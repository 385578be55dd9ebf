//! Colours, fonts and spacing.

use bevy_egui::egui::epaint::Shadow;
use bevy_egui::egui::style::{HandleShape, ScrollStyle};
use bevy_egui::egui::{
    Color32, Context, FontData, FontDefinitions, FontFamily, FontId, RichText, Stroke, StrokeKind, Style, TextStyle,
    Theme, Visuals, vec2,
};

pub const GROUND: Color32 = Color32::from_rgb(0xF2, 0xF5, 0xF7);
pub const LINE: Color32 = Color32::from_rgb(0xDC, 0xE3, 0xE8);
pub const EDGE: Color32 = Color32::from_rgb(0xB4, 0xC1, 0xCA);
pub const INK: Color32 = Color32::from_rgb(0x17, 0x27, 0x32);
pub const MUTED: Color32 = Color32::from_rgb(0x55, 0x66, 0x73);
pub const FAINT: Color32 = Color32::from_rgb(0x86, 0x95, 0xA0);
pub const ACCENT: Color32 = Color32::from_rgb(0x0B, 0x72, 0x85);
pub const ACCENT_WASH: Color32 = Color32::from_rgb(0xE0, 0xF1, 0xF4);
/// The amber that shows stimulation current. It also fills the caution icons.
pub const CURRENT: Color32 = Color32::from_rgb(0xE8, 0xA3, 0x17);
/// The standard spacing between and within cards, in points.
pub const GAP: f32 = 16.0;

/// The console's fonts. egui's built-in font replaces any that is missing.
#[derive(Default)]
pub struct Fonts {
    pub regular: Option<FontData>,
    pub bold: Option<FontData>,
    /// The font for characters that the other two lack.
    pub fallback: Option<FontData>,
}

pub fn install(context: &Context, fonts: Fonts) {
    let mut all = FontDefinitions::default();
    let mut regular = all.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    let mut add = |name: &str, font: Option<FontData>| {
        all.font_data.insert(name.into(), font?.into());
        Some(name.to_owned())
    };
    regular.splice(0..0, add("regular", fonts.regular));
    regular.extend(add("fallback", fonts.fallback));
    let bold = add("bold", fonts.bold).into_iter().chain(regular.clone()).collect();
    all.families.extend([(FontFamily::Proportional, regular), (bold_font(1.0).family, bold)]);
    context.set_fonts(all);
    context.set_theme(Theme::Light);
    context.style_mut_of(Theme::Light, restyle);
}

fn restyle(style: &mut Style) {
    for (kind, size) in [(TextStyle::Small, 12.5), (TextStyle::Body, 14.5), (TextStyle::Button, 14.5)] {
        style.text_styles.insert(kind, FontId::proportional(size));
    }
    style.interaction.selectable_labels = false;
    let spacing = &mut style.spacing;
    spacing.item_spacing = vec2(8.0, 8.0);
    spacing.button_padding = vec2(12.0, 5.0);
    spacing.interact_size = vec2(40.0, 30.0);
    (spacing.icon_width, spacing.icon_width_inner, spacing.icon_spacing) = (18.0, 10.0, 8.0);
    (spacing.slider_width, spacing.combo_width, spacing.combo_height) = (160.0, 220.0, 480.0);
    spacing.scroll = ScrollStyle { foreground_color: false, bar_width: 8.0, ..ScrollStyle::solid() };
    // Bevy darkens whatever egui draws half transparent, so nothing is faded.
    (spacing.scroll.fade.strength, style.visuals.disabled_alpha) = (0.0, 1.0);
    recolour(&mut style.visuals);
}

fn recolour(visuals: &mut Visuals) {
    let widgets = &mut visuals.widgets;
    for (widget, fill, edge) in [
        (&mut widgets.noninteractive, Color32::WHITE, LINE),
        (&mut widgets.inactive, Color32::WHITE, EDGE),
        (&mut widgets.hovered, ACCENT_WASH, ACCENT),
        (&mut widgets.active, ACCENT_WASH, ACCENT),
        (&mut widgets.open, ACCENT_WASH, ACCENT),
    ] {
        (widget.weak_bg_fill, widget.bg_fill) = (fill, LINE);
        (widget.bg_stroke, widget.fg_stroke) = (Stroke::new(1.0, edge), Stroke::new(1.5, INK));
        (widget.corner_radius, widget.expansion) = (6.into(), 0.0);
    }
    (visuals.selection.bg_fill, visuals.selection.stroke) = (ACCENT_WASH, Stroke::new(1.0, ACCENT));
    (visuals.panel_fill, visuals.window_fill) = (GROUND, Color32::WHITE);
    (visuals.extreme_bg_color, visuals.text_edit_bg_color) = (GROUND, Some(Color32::WHITE));
    (visuals.weak_text_color, visuals.faint_bg_color) = (Some(MUTED), GROUND);
    visuals.window_stroke = Stroke::new(1.0, EDGE);
    visuals.popup_shadow = Shadow { offset: [0, 4], blur: 12, spread: 0, color: Color32::from_black_alpha(28) };
    visuals.handle_shape = HandleShape::Circle;
    visuals.indent_has_left_vline = false;
    visuals.text_cursor.blink = false;
}

pub fn bold_font(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("bold".into()))
}

pub fn bold(text: impl Into<String>, size: f32) -> RichText {
    RichText::new(text).font(bold_font(size))
}

/// Draws a focus ring around the widget with keyboard focus, in the same style for every kind of control.
pub fn ring_focus(context: &Context) {
    let Some(focused) = context.memory(|memory| memory.focused()).and_then(|id| context.read_response(id)) else {
        return;
    };
    if focused.interact_rect.is_positive() {
        let ring = Stroke::new(2.0, Color32::from_rgb(0x2B, 0xA3, 0xD9));
        context.layer_painter(focused.layer_id).rect_stroke(focused.interact_rect, 6, ring, StrokeKind::Outside);
    }
}
