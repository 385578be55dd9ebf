//! SVG elements, in pixels from the top left.

use super::colour::{Colour, INK, WHITE};
use crate::text::escape;

pub type Point = [f64; 2];

/// The font size in pixels: a little over 8 pt when the figure is printed 180 mm wide.
pub const FONT_SIZE: f64 = 11.0;

#[derive(Default)]
pub struct Canvas {
    elements: String,
}

#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Pen {
    colour: Colour,
    width: f64,
    opacity: f64,
    dashed: bool,
}

/// A marker's shape. Shapes tell series apart in greyscale print and for colour-blind readers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Dot,
    Ring,
    Square,
    Triangle,
    Cross,
}

/// Text, anchored at the middle of its height.
#[derive(Clone, Copy)]
pub struct Label<'a> {
    text: &'a str,
    anchor: &'static str,
    size: f64,
    colour: Colour,
    bold: bool,
    angle: f64,
}

impl Canvas {
    pub fn line(&mut self, points: &[Point], pen: Pen) {
        let Pen { colour, width, opacity, dashed } = pen;
        let dashes = if dashed { r#" stroke-dasharray="4 3""# } else { "" };
        self.elements += &format!(
            r#"<path d="{}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-opacity="{opacity}"{dashes}/>"#,
            outline(points)
        );
    }

    /// Fills closed rings; a ring inside another is a hole.
    pub fn fill(&mut self, rings: &[Vec<Point>], colour: Colour, opacity: f64) {
        if !rings.is_empty() {
            let path: String = rings.iter().map(|ring| outline(ring) + "Z").collect();
            self.elements += &format!(r#"<path d="{path}" fill="{colour}" fill-opacity="{opacity}"/>"#);
        }
    }

    pub fn marker(&mut self, [x, y]: Point, shape: Shape, radius: f64, colour: Colour) {
        let corners = |corners: &[Point]| corners.iter().map(|[dx, dy]| [x + dx * radius, y + dy * radius]).collect();
        let circle = |paint: String| format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {paint}/>"#);
        match shape {
            Shape::Dot => self.elements += &circle(format!(r#"fill="{colour}""#)),
            Shape::Ring => self.elements += &circle(format!(r#"fill="{WHITE}" stroke="{colour}" stroke-width="1.2""#)),
            Shape::Square => self.fill(&[corners(&[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]])], colour, 1.0),
            Shape::Triangle => self.fill(&[corners(&[[0.0, -1.3], [1.2, 0.9], [-1.2, 0.9]])], colour, 1.0),
            Shape::Cross => {
                self.line(&corners(&[[-1.0, -1.0], [1.0, 1.0]]), Pen::new(colour, 1.4));
                self.line(&corners(&[[-1.0, 1.0], [1.0, -1.0]]), Pen::new(colour, 1.4));
            }
        }
    }

    pub fn text(&mut self, [x, y]: Point, label: Label) {
        let Label { text, anchor, size, colour, bold, angle } = label;
        let weight = if bold { r#" font-weight="bold""# } else { "" };
        let turn = if angle == 0.0 { String::new() } else { format!(r#" transform="rotate({angle} {x:.1} {y:.1})""#) };
        self.elements += &format!(
            r#"<text x="{x:.1}" y="{:.1}" text-anchor="{anchor}" font-size="{size}" fill="{colour}"{weight}{turn}>{}</text>"#,
            y + 0.35 * size,
            escape(text)
        );
    }

    pub fn into_svg(self, [width, height]: Point, title: &str) -> String {
        format!(
            concat!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" class="afferent" "#,
                r#"width="{0:.0}" height="{1:.0}" viewBox="0 0 {0:.0} {1:.0}" role="img" "#,
                r#"font-family="Helvetica, Arial, 'Liberation Sans', sans-serif" fill-rule="evenodd" stroke-linejoin="round">"#,
                r#"<title>{2}</title><rect width="{0:.0}" height="{1:.0}" fill="{3}"/>{4}</svg>"#
            ),
            width,
            height,
            escape(title),
            WHITE,
            self.elements
        )
    }
}

/// Returns SVG path data through the points, with a break at each point that is not finite.
fn outline(points: &[Point]) -> String {
    let runs = points.split(|[x, y]| !(x + y).is_finite()).filter(|run| !run.is_empty());
    let coordinates = |run: &[Point]| run.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ");
    runs.map(|run| format!("M{}", coordinates(run))).collect()
}

/// Estimates the width of text in pixels at `FONT_SIZE`. The real width depends on the viewer's font.
pub fn text_width(text: &str) -> f64 {
    text.chars().map(|c| if c < '\u{2e80}' { 0.55 } else { 1.0 }).sum::<f64>() * FONT_SIZE
}

impl Frame {
    pub fn width(self) -> f64 {
        self.right - self.left
    }

    pub fn centre(self) -> Point {
        [(self.left + self.right) / 2.0, (self.top + self.bottom) / 2.0]
    }

    pub fn corners(self) -> Vec<Point> {
        vec![[self.left, self.top], [self.right, self.top], [self.right, self.bottom], [self.left, self.bottom]]
    }
}

impl Pen {
    pub const fn new(colour: Colour, width: f64) -> Self {
        Self { colour, width, opacity: 1.0, dashed: false }
    }

    pub const fn faded(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    pub const fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}

impl Shape {
    /// The shape of the nth arm or class.
    pub fn series(index: usize) -> Self {
        [Self::Dot, Self::Square, Self::Triangle, Self::Ring][index % 4]
    }
}

impl<'a> Label<'a> {
    pub fn centred(text: &'a str) -> Self {
        Self { text, anchor: "middle", size: FONT_SIZE, colour: INK, bold: false, angle: 0.0 }
    }

    pub fn starting(text: &'a str) -> Self {
        Self { anchor: "start", ..Self::centred(text) }
    }

    pub fn ending(text: &'a str) -> Self {
        Self { anchor: "end", ..Self::centred(text) }
    }

    pub fn small(self) -> Self {
        Self { size: 9.5, ..self }
    }

    pub fn bold(self) -> Self {
        Self { bold: true, ..self }
    }

    pub fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }

    pub fn turned(self, angle: f64) -> Self {
        Self { angle, ..self }
    }
}
