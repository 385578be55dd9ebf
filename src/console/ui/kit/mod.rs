//! The widgets that pages are built from, and re-exports of the egui items that all pages use.

mod chart;
mod controls;
mod layout;
mod remarks;
mod theme;
mod words;

pub use bevy_egui::egui::{
    self, Align, Align2, Button, Color32, FontId, Frame, Key, Layout, Margin, Pos2, Rect, Response, RichText, Sense,
    Stroke, TextEdit, Ui, pos2, vec2,
};

pub use self::chart::*;
pub use self::controls::*;
pub use self::layout::*;
pub use self::remarks::*;
pub use self::theme::*;
pub use self::words::*;
