//! Panels laid out in a grid, with the key and the colour bar that they share.

use super::axis::Axis;
use super::canvas::{Canvas, Frame, Label, Pen, Shape, text_width};
use super::colour::{Colour, ColourScale, GREY, INK};

/// The greatest width of a figure in pixels. It is printed at 180 mm, the width of two journal columns.
pub(super) const FULL_WIDTH: f64 = 680.0;
const COLOUR_BAR_WIDTH: f64 = 64.0;
const KEY_ROW_HEIGHT: f64 = 17.0;

pub trait Panel {
    /// Returns the width in pixels that the panel needs for its y axis. All panels of a sheet get the largest, so that
    /// their axes line up.
    fn left_margin(&self) -> f64 {
        0.0
    }

    fn draw(&self, canvas: &mut Canvas, cell: Frame, left_margin: f64);
}

pub struct Sheet {
    columns: usize,
    /// The width and height of a panel in pixels. The width is reduced if the sheet would be too wide.
    cell: [f64; 2],
    panels: Vec<Box<dyn Panel>>,
    key: Vec<(String, Swatch)>,
    colour_bar: Option<ColourScale>,
}

enum Swatch {
    Line(Pen),
    Marker(Shape, Colour),
}

impl Sheet {
    pub fn new(columns: usize, cell: [f64; 2]) -> Self {
        Self { columns: columns.max(1), cell, panels: Vec::new(), key: Vec::new(), colour_bar: None }
    }

    /// Makes a sheet of one full-width column, with panels `height` pixels tall.
    pub fn wide(height: f64) -> Self {
        Self::new(1, [FULL_WIDTH, height])
    }

    pub fn add(&mut self, panel: impl Panel + 'static) {
        self.panels.push(Box::new(panel));
    }

    pub fn is_empty(&self) -> bool {
        self.panels.is_empty()
    }

    pub fn key_line(&mut self, name: impl Into<String>, pen: Pen) {
        self.key.push((name.into(), Swatch::Line(pen)));
    }

    pub fn key_marker(&mut self, name: impl Into<String>, shape: Shape, colour: Colour) {
        self.key.push((name.into(), Swatch::Marker(shape, colour)));
    }

    pub fn colour_bar(&mut self, scale: ColourScale) {
        self.colour_bar = Some(scale);
    }

    /// Renders the sheet. `stamp` is printed in the corner, so that a figure of simulated data is marked wherever it is
    /// pasted.
    pub fn to_svg(&self, title: &str, stamp: Option<&str>) -> String {
        let mut canvas = Canvas::default();
        let columns = self.columns.min(self.panels.len()).max(1);
        let bar_width = if self.colour_bar.is_some() { COLOUR_BAR_WIDTH } else { 0.0 };
        let [width, height] = [self.cell[0].min((FULL_WIDTH - bar_width) / columns as f64), self.cell[1]];
        let right = width * columns as f64;
        let top = self.draw_key(&mut canvas, right + bar_width);
        let left_margin = self.panels.iter().map(|panel| panel.left_margin()).fold(0.0, f64::max);
        let mut bottom = top;
        for (index, panel) in self.panels.iter().enumerate() {
            let (left, top) = ((index % columns) as f64 * width, top + (index / columns) as f64 * height);
            bottom = top + height;
            panel.draw(&mut canvas, Frame { left, top, right: left + width, bottom }, left_margin);
        }
        if let Some(scale) = &self.colour_bar {
            let (middle, half) = ((top + bottom) / 2.0, ((bottom - top) / 2.0 - 24.0).min(80.0));
            let bar = Frame { left: right + 4.0, top: middle - half, right: right + 15.0, bottom: middle + half };
            draw_colour_bar(&mut canvas, scale, bar);
        }
        let whole_width = (right + bar_width).max(stamp.map_or(0.0, text_width).min(FULL_WIDTH));
        if let Some(stamp) = stamp {
            canvas.text([whole_width - 4.0, bottom + 4.0], Label::ending(stamp).small().coloured(GREY));
            bottom += 12.0;
        }
        canvas.into_svg([whole_width, bottom], title)
    }

    /// Draws the legend, and returns its height in pixels.
    fn draw_key(&self, canvas: &mut Canvas, width: f64) -> f64 {
        let (mut x, mut bottom) = (f64::INFINITY, 0.0);
        for (name, swatch) in &self.key {
            let length = 34.0 + text_width(name);
            if x + length > width {
                (x, bottom) = (8.0, bottom + KEY_ROW_HEIGHT);
            }
            let y = bottom - KEY_ROW_HEIGHT / 2.0;
            match *swatch {
                Swatch::Line(pen) => canvas.line(&[[x, y], [x + 18.0, y]], pen),
                Swatch::Marker(shape, colour) => canvas.marker([x + 13.0, y], shape, 3.5, colour),
            }
            canvas.text([x + 23.0, y], Label::starting(name));
            x += length;
        }
        bottom
    }
}

fn draw_colour_bar(canvas: &mut Canvas, scale: &ColourScale, bar: Frame) {
    let axis = Axis::between("", scale.low, scale.high);
    let y = |value: f64| bar.bottom + axis.along(value) * (bar.top - bar.bottom);
    for (edge, colour) in scale.steps() {
        canvas.fill(&[Frame { bottom: y(edge), ..bar }.corners()], colour, 1.0);
    }
    canvas.line(&[bar.corners(), vec![[bar.left, bar.top]]].concat(), Pen::new(INK, 0.6));
    for (value, text) in axis.ticks(7.0) {
        canvas.line(&[[bar.right, y(value)], [bar.right + 3.0, y(value)]], Pen::new(INK, 0.6));
        canvas.text([bar.right + 5.0, y(value)], Label::starting(&text).small());
    }
    canvas.text([bar.right + 39.0, bar.centre()[1]], Label::centred(&scale.label).turned(-90.0));
}
