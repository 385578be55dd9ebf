//! Figures as SVG that stands alone: no style sheet, no ids and no bitmaps, so that a journal can take it as it is.

mod axis;
mod canvas;
mod chart;
pub mod colour;
mod contour;
mod flow;
mod scalp;
mod sheet;

pub use axis::Axis;
pub use canvas::{Pen, Point, Shape};
pub use chart::Chart;
pub use colour::{Colour, ColourScale};
pub use flow::FlowDiagram;
pub use scalp::ScalpMap;
pub use sheet::Sheet;

/// A drawing with its title and caption.
pub struct Figure {
    /// The stem of the figure's file name.
    pub name: String,
    pub title: String,
    pub caption: String,
    pub sheet: Sheet,
}

impl Figure {
    pub fn new(title: impl Into<String>, caption: impl Into<String>, sheet: Sheet) -> Self {
        let title = title.into();
        Self { name: crate::text::slug(&title), title, caption: caption.into(), sheet }
    }
}
