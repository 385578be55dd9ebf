//! Boxes of text joined by arrows, in the shape of CONSORT's flow diagram.

use super::canvas::{Canvas, Frame, Label, Pen, Point, text_width};
use super::colour::{FAINT, GREY, INK};
use super::sheet::{FULL_WIDTH, Panel};

const LINE_HEIGHT: f64 = 15.0;
const PADDING: f64 = 7.0;
/// The vertical gap between boxes, in pixels.
const GAP: f64 = 22.0;
/// The left margin in pixels, which holds the names of the stages.
const MARGIN: f64 = 30.0;
const TOP_WIDTH: f64 = 220.0;
const PEN: Pen = Pen::new(INK, 0.9);

/// A flow diagram. It is laid out on construction, since its height depends on its text.
#[derive(Default)]
pub struct FlowDiagram {
    /// Each box's frame and lines of text, each line with whether it is bold.
    boxes: Vec<(Frame, Vec<(String, bool)>)>,
    arrows: Vec<Vec<Point>>,
    /// The name of each stage, with its top and bottom.
    stages: Vec<(&'static str, [f64; 2])>,
}

impl FlowDiagram {
    /// Lays out the diagram. `screening` holds the lines of the "assessed" and "excluded" boxes, and each of `arms` the
    /// lines of that arm's three boxes.
    pub fn new(
        screening: Option<(Vec<String>, Vec<String>)>,
        randomised: String,
        arms: impl Iterator<Item = [Vec<String>; 3]>,
    ) -> Self {
        let (mut diagram, middle, mut top) = (Self::default(), (MARGIN + FULL_WIDTH) / 2.0, 2.0);
        if let Some((assessed, excluded)) = screening {
            let assessed = diagram.add(middle - TOP_WIDTH / 2.0, top, TOP_WIDTH, &assessed);
            let left = middle + 70.0;
            let excluded = diagram.add(left, assessed.bottom + PADDING, FULL_WIDTH - left - PADDING, &excluded);
            top = excluded.bottom + PADDING;
            diagram.arrows.push(vec![[middle, assessed.bottom], [middle, top]]);
            diagram.arrows.push(vec![[middle, excluded.centre()[1]], [left, excluded.centre()[1]]]);
        }
        let randomised = diagram.add(middle - TOP_WIDTH / 2.0, top, TOP_WIDTH, &[randomised]);
        diagram.stages.push(("Enrolment", [2.0, randomised.bottom.max(60.0)]));

        let arms: Vec<_> = arms.collect();
        let column = (FULL_WIDTH - MARGIN) / arms.len().max(1) as f64;
        let centre = |arm: usize| MARGIN + (arm as f64 + 0.5) * column;
        let (fork, mut top) = (randomised.bottom + GAP / 2.0, randomised.bottom.max(46.0) + 1.4 * GAP);
        let mut tails: Vec<_> =
            (0..arms.len()).map(|arm| vec![[middle, randomised.bottom], [middle, fork], [centre(arm), fork]]).collect();
        for (stage, name) in ["Allocation", "Follow-up", "Analysis"].into_iter().enumerate() {
            let (width, mut bottom) = ((column - 2.0 * PADDING).min(280.0), top);
            for (arm, boxes) in arms.iter().enumerate() {
                let frame = diagram.add(centre(arm) - width / 2.0, top, width, &boxes[stage]);
                let tail = std::mem::replace(&mut tails[arm], vec![[centre(arm), frame.bottom]]);
                diagram.arrows.push([tail, vec![[centre(arm), top]]].concat());
                bottom = bottom.max(frame.bottom);
            }
            diagram.stages.push((name, [top, bottom]));
            top = bottom + GAP;
        }
        diagram
    }

    pub fn height(&self) -> f64 {
        self.stages.last().map_or(0.0, |(_, [_, bottom])| bottom + PADDING)
    }

    fn add(&mut self, left: f64, top: f64, width: f64, lines: &[String]) -> Frame {
        let wrapped = lines.iter().enumerate().flat_map(|(index, line)| {
            wrap(line, width - 2.0 * PADDING).into_iter().map(move |part| (part, index == 0))
        });
        let lines: Vec<_> = wrapped.collect();
        let frame =
            Frame { left, top, right: left + width, bottom: top + 2.0 * PADDING + LINE_HEIGHT * lines.len() as f64 };
        self.boxes.push((frame, lines));
        frame
    }
}

impl Panel for FlowDiagram {
    fn draw(&self, canvas: &mut Canvas, _: Frame, _: f64) {
        for &(name, [top, bottom]) in &self.stages {
            let band = Frame { left: 2.0, top, right: MARGIN - 8.0, bottom };
            canvas.fill(&[band.corners()], FAINT, 1.0);
            canvas.text(band.centre(), Label::centred(name).small().turned(-90.0));
        }
        for (frame, lines) in &self.boxes {
            canvas.line(&[frame.corners(), vec![[frame.left, frame.top]]].concat(), Pen::new(GREY, 1.0));
            for (row, (text, is_bold)) in lines.iter().enumerate() {
                let at = [frame.left + PADDING, frame.top + PADDING + LINE_HEIGHT * (row as f64 + 0.5)];
                canvas.text(at, if *is_bold { Label::starting(text).bold() } else { Label::starting(text) });
            }
        }
        for arrow in &self.arrows {
            canvas.line(arrow, PEN);
            let [.., [from_x, _], [x, y]] = arrow[..] else { continue };
            let head = if from_x == x {
                [[x - 3.5, y - 7.0], [x + 3.5, y - 7.0]]
            } else {
                [[x - 7.0, y - 3.5], [x - 7.0, y + 3.5]]
            };
            canvas.fill(&[vec![head[0], head[1], [x, y]]], INK, 1.0);
        }
    }
}

fn wrap(text: &str, width: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| text_width(&format!("{line} {word}")) <= width) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines
}
