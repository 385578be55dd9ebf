//! A panel with two axes. Marks are given in the axes' own units and drawn in the order they were added.

use ndarray::Array2;

use super::axis::Axis;
use super::canvas::{Canvas, Frame, Label, Pen, Point, Shape, text_width};
use super::colour::{Colour, ColourScale, INK};
use super::contour;
use super::sheet::Panel;

const AXIS_PEN: Pen = Pen::new(INK, 0.8);

pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    marks: Vec<Mark>,
}

enum Mark {
    Line(Vec<Point>, Pen),
    Area(Vec<Point>, Colour, f64),
    Marker(Point, Shape, f64, Colour),
    Text(Point, String, Colour),
    Field(Array2<f64>, ColourScale),
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, marks: Vec::new() }
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, pen: Pen) {
        self.marks.push(Mark::Line(points.into_iter().collect(), pen));
    }

    pub fn level(&mut self, y: f64, pen: Pen) {
        self.line([[self.x.range.0, y], [self.x.range.1, y]], pen);
    }

    pub fn upright(&mut self, x: f64, pen: Pen) {
        self.line([[x, self.y.range.0], [x, self.y.range.1]], pen);
    }

    /// A translucent band through points given as [x, low, high].
    pub fn band(&mut self, points: &[[f64; 3]], colour: Colour) {
        let points = points.iter().filter(|[_, low, high]| (low + high).is_finite());
        let outline = points.clone().map(|&[x, low, _]| [x, low]).chain(points.rev().map(|&[x, _, high]| [x, high]));
        self.marks.push(Mark::Area(outline.collect(), colour, 0.18));
    }

    pub fn block(&mut self, [left, right]: [f64; 2], [bottom, top]: [f64; 2], colour: Colour) {
        self.marks.push(Mark::Area(Frame { left, top, right, bottom }.corners(), colour, 1.0));
    }

    pub fn marker(&mut self, at: Point, shape: Shape, radius: f64, colour: Colour) {
        if (at[0] + at[1]).is_finite() {
            self.marks.push(Mark::Marker(at, shape, radius, colour));
        }
    }

    pub fn text(&mut self, at: Point, text: impl Into<String>, colour: Colour) {
        self.marks.push(Mark::Text(at, text.into(), colour));
    }

    /// Fills the panel with a grid whose rows run evenly along y, and its columns along x.
    pub fn field(&mut self, grid: Array2<f64>, scale: &ColourScale) {
        self.marks.push(Mark::Field(grid, scale.clone()));
    }

    fn draw_marks(&self, canvas: &mut Canvas, frame: Frame) {
        let pixels = |x: f64, y: f64| [frame.left + x * frame.width(), frame.bottom + y * (frame.top - frame.bottom)];
        let place = |&[x, y]: &Point| pixels(self.x.along(x), self.y.along(y));
        for mark in &self.marks {
            match mark {
                Mark::Line(points, pen) => canvas.line(&points.iter().map(place).collect::<Vec<_>>(), *pen),
                Mark::Area(ring, colour, opacity) => {
                    canvas.fill(&[ring.iter().map(place).collect()], *colour, *opacity)
                }
                Mark::Marker(at, shape, radius, colour) => canvas.marker(place(at), *shape, *radius, *colour),
                Mark::Text(at, text, colour) => canvas.text(place(at), Label::centred(text).small().coloured(*colour)),
                Mark::Field(grid, scale) => {
                    let [rows, columns] = [grid.nrows(), grid.ncols()].map(|n| n.max(2) as f64 - 1.0);
                    contour::paint(canvas, grid, scale, |[row, column]| pixels(column / columns, row / rows));
                }
            }
        }
    }

    fn draw_x_axis(&self, canvas: &mut Canvas, frame: Frame) {
        let ticks = self.x.ticks(frame.width() / 30.0);
        let room = frame.width() / ticks.len().max(1) as f64;
        let crowded = ticks.iter().any(|(_, text)| text_width(text) > room);
        for (value, text) in &ticks {
            let x = frame.left + self.x.along(*value) * frame.width();
            canvas.line(&[[x, frame.bottom], [x, frame.bottom + 3.5]], AXIS_PEN);
            match crowded {
                true => canvas.text([x + 6.0, frame.bottom + 9.0], Label::ending(&shorten(text)).small().turned(-22.0)),
                false => canvas.text([x, frame.bottom + 12.0], Label::centred(text)),
            }
        }
        canvas.text([frame.centre()[0], frame.bottom + 28.0], Label::centred(&self.x.label));
    }
}

impl Panel for Chart {
    fn left_margin(&self) -> f64 {
        let widest = self.y.ticks(6.0).iter().map(|(_, text)| text_width(&shorten(text))).fold(0.0, f64::max);
        widest + if self.y.label.is_empty() { 12.0 } else { 27.0 }
    }

    fn draw(&self, canvas: &mut Canvas, cell: Frame, left_margin: f64) {
        let top = cell.top + if self.title.is_empty() { 8.0 } else { 22.0 };
        let frame = Frame { left: cell.left + left_margin, top, right: cell.right - 12.0, bottom: cell.bottom - 40.0 };
        self.draw_marks(canvas, frame);
        canvas.line(&[[frame.left, frame.top], [frame.left, frame.bottom], [frame.right, frame.bottom]], AXIS_PEN);
        self.draw_x_axis(canvas, frame);
        for (value, text) in self.y.ticks(((frame.bottom - frame.top) / 18.0).min(7.0)) {
            let y = frame.bottom + self.y.along(value) * (frame.top - frame.bottom);
            canvas.line(&[[frame.left - 3.5, y], [frame.left, y]], AXIS_PEN);
            canvas.text([frame.left - 6.0, y], Label::ending(&shorten(&text)));
        }
        canvas.text([cell.left + 9.0, frame.centre()[1]], Label::centred(&self.y.label).turned(-90.0));
        canvas.text([frame.centre()[0], cell.top + 10.0], Label::centred(&self.title).bold());
    }
}

/// Truncates a tick label to 20 characters, since a name given by the user may be of any length.
fn shorten(text: &str) -> String {
    if text.chars().count() > 20 { text.chars().take(19).chain(['…']).collect() } else { text.into() }
}
