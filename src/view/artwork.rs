//! The cards, marks and discs that the patient reads, as SVG.

use afferent_session::Side;
use bevy::log::warn;
use resvg::usvg::{Options, Tree};

use super::pictograms::Pictogram;

const PAPER: &str = "#fbf8f1";
const INK: &str = "#1d2b36";
const FONTS: &str = "Noto Sans, Segoe UI, DejaVu Sans, Arial, sans-serif";
/// The fonts for Chinese text. Left to font fallback, it would get whichever font comes first, often a serif one.
const CHINESE_FONTS: &str = "Noto Sans CJK SC, Microsoft YaHei, PingFang SC, sans-serif";

pub(super) const ACTION: &str = "#c85a17";
pub(super) const CALM: &str = "#3a6ea5";
pub(super) const SUCCESS: &str = "#2f8552";
pub(super) const QUIET: &str = "#6b7280";
const GOLD: &str = "#e2a312";

pub(super) enum Art {
    /// A pictogram and a few words. If `points` is set, an arrow points to `side`.
    Card {
        pictogram: Pictogram,
        colour: &'static str,
        words: String,
        side: Side,
        points: bool,
    },
    Cross(&'static str),
    Dot(&'static str),
    /// A labelled target disc, drawn white so that the part's tint sets its colour.
    Disc(String),
    /// A white square with a black pictogram.
    Tile {
        pictogram: Pictogram,
        side: Side,
    },
    Frame,
    Progress {
        done: usize,
        total: usize,
        score: Option<usize>,
    },
    Words(String),
    /// A small tick, shown after a rest trial with no false trigger.
    Tick,
    Achievement(Achievement),
}

/// The summary card at the end of a session with a game.
#[derive(Default)]
pub(super) struct Achievement {
    pub heading: String,
    /// The labels for today's count and for the course's total.
    pub labels: [String; 2],
    /// The number of detected attempts in each session, with today's last.
    pub sessions: Vec<usize>,
}

impl Achievement {
    /// The labels in English, to be translated by the phrasebook.
    pub const LABELS: [&str; 2] = ["Today", "In all"];
}

impl Art {
    /// The picture's width and height, in pixels.
    fn size(&self) -> (u32, u32) {
        match self {
            Self::Card { .. } => (768, 256),
            Self::Progress { .. } => (768, 96),
            Self::Achievement(_) => (1024, 448),
            Self::Words(_) => (1024, 64),
            _ => (256, 256),
        }
    }

    pub fn aspect(&self) -> f32 {
        self.size().0 as f32 / self.size().1 as f32
    }

    /// The draw layer: 0 for targets and 1 for the rest, so that cards and marks are drawn over targets.
    pub fn layer(&self) -> u8 {
        u8::from(!matches!(self, Self::Disc(_) | Self::Tile { .. }))
    }
}

pub(super) struct SvgBuilder(pub Options<'static>);

impl SvgBuilder {
    pub fn draw(&self, art: &Art) -> Option<Tree> {
        let shapes = match art {
            Art::Card { pictogram, colour, words, side, points } => self.card(pictogram, colour, words, *side, *points),
            Art::Cross(colour) => {
                let arms = r#"d="M128 62V194M62 128H194" stroke-linecap="round""#;
                format!(r#"<path {arms} stroke="{INK}" stroke-width="30"/><path {arms} stroke="{colour}" stroke-width="20"/>"#)
            }
            Art::Dot(colour) => format!(r#"<circle cx="128" cy="128" r="62" fill="{colour}" stroke="{INK}" stroke-width="5"/>"#),
            Art::Disc(label) => {
                format!(r#"<circle cx="128" cy="128" r="126" fill="white"/>{}"#, self.text(label, (128.0, 128.0), 190.0, 112.0, "black"))
            }
            Art::Tile { pictogram, side } => {
                let drawing = pictogram.coloured("#000").at((128.0, 128.0), 190.0, *side);
                format!(r#"<rect x="2" y="2" width="252" height="252" fill="white"/>{drawing}"#)
            }
            Art::Frame => r##"<rect x="8" y="8" width="240" height="240" rx="26" fill="none" stroke="#e0352b" stroke-width="7"/>"##.into(),
            Art::Progress { done, total, score } => self.progress(*done as f32 / (*total).max(1) as f32, *score),
            Art::Tick => {
                let tick = Pictogram::built_in("tick").at((128.0, 128.0), 96.0, Side::Right);
                format!(r#"<circle cx="128" cy="128" r="62" fill="{CALM}"/>{tick}"#)
            }
            Art::Achievement(achievement) => self.achievement(achievement),
            Art::Words(words) => {
                let width = (self.width(words) * 38.0 + 56.0).min(1016.0);
                let plate = format!(r#"<rect x="{}" y="3" width="{width}" height="58" rx="29" fill="{INK}"/>"#, 512.0 - width / 2.0);
                plate + &self.text(words, (512.0, 32.0), 960.0, 38.0, PAPER)
            }
        };
        self.parse(art.size(), &shapes)
    }

    fn card(&self, pictogram: &Pictogram, colour: &str, words: &str, side: Side, points: bool) -> String {
        // A card for the left side has its pictogram on the right, to leave the left end to the arrow.
        let x = |from_left: f32| if points && side == Side::Left { 768.0 - from_left } else { from_left };
        let (middle, room) = if points { (432.0, 350.0) } else { (484.0, 440.0) };
        let arrow = points.then(|| Pictogram::built_in("arrow").coloured(colour).at((x(676.0), 128.0), 120.0, side));
        format!(
            r#"<rect x="6" y="6" width="756" height="244" rx="122" fill="{PAPER}" stroke="{colour}" stroke-width="5"/><circle cx="{}" cy="128" r="106" fill="{colour}"/>{}{}{}"#,
            x(128.0),
            pictogram.at((x(128.0), 128.0), 168.0, side),
            self.wrapped(words, x(middle), room),
            arrow.unwrap_or_default(),
        )
    }

    fn progress(&self, share: f32, score: Option<usize>) -> String {
        let length = if score.is_some() { 470.0 } else { 672.0 };
        let bar = |length: f32, colour: &str| {
            format!(r#"<path d="M48 48h{length}" stroke="{colour}" stroke-width="36" stroke-linecap="round"/>"#)
        };
        let stars = score
            .map(|score| star((596.0, 47.0), 80.0) + &self.text(&score.to_string(), (686.0, 48.0), 104.0, 62.0, INK));
        let plate = format!(r#"<rect x="3" y="3" width="762" height="90" rx="45" fill="{PAPER}"/>"#);
        [plate, bar(length, "#dcd8cc"), bar(share.min(1.0) * length, SUCCESS), stars.unwrap_or_default()].concat()
    }

    /// Draws today's stars on the left, and on the right the course's running total, as one bar for each session.
    fn achievement(&self, Achievement { heading, labels, sessions }: &Achievement) -> String {
        const MOST_STEPS: usize = 30;
        let (today, total) = (sessions.last().copied().unwrap_or_default(), sessions.iter().sum::<usize>());
        let plate = format!(
            r#"<rect x="6" y="6" width="1012" height="436" rx="56" fill="{PAPER}" stroke="{SUCCESS}" stroke-width="5"/>"#
        );
        let mut shapes = plate + &self.text(heading, (512.0, 72.0), 900.0, 72.0, INK);
        // A count of zero would discourage the patient, so a seedling is drawn instead.
        let sprout = |x| Pictogram::built_in("sprout").coloured(SUCCESS).at((x, 270.0), 260.0, Side::Right);
        let has_course = total > today;
        let x = if has_course { 230.0 } else { 512.0 };
        shapes += &match today {
            0 => sprout(x),
            _ => {
                star((x - 105.0, 250.0), 170.0)
                    + &self.text(&today.to_string(), (x + 85.0, 250.0), 220.0, 150.0, INK)
                    + &self.text(&labels[0], (x, 385.0), 380.0, 56.0, QUIET)
            }
        };
        if has_course {
            let so_far = sessions.iter().scan(0, |sum, count| Some(*sum + count).inspect(|next| *sum = *next));
            let steps: Vec<usize> = so_far.skip(sessions.len().saturating_sub(MOST_STEPS)).collect();
            let width = (480.0 / steps.len() as f32).min(60.0);
            for (index, &sum) in steps.iter().enumerate() {
                let (x, height) = (
                    730.0 + width * (index as f32 - steps.len() as f32 / 2.0),
                    6.0 + 200.0 * sum as f32 / total as f32,
                );
                let (y, wide, colour) =
                    (338.0 - height, 0.8 * width, if index + 1 == steps.len() { GOLD } else { SUCCESS });
                shapes +=
                    &format!(r#"<rect x="{x}" y="{y}" width="{wide}" height="{height}" rx="3" fill="{colour}"/>"#);
            }
            shapes += &(star((530.0, 383.0), 70.0)
                + &self.text(&format!("{}: {total}", labels[1]), (760.0, 385.0), 390.0, 56.0, INK));
        }
        shapes
    }

    /// Lays out a card's text on one line, or on two if that allows larger letters.
    fn wrapped(&self, words: &str, middle: f32, room: f32) -> String {
        let from_middle = |index: &usize| index.abs_diff(words.len() / 2);
        let gaps = words.match_indices([' ', '，', '。', '、']).map(|(index, gap)| index + gap.len());
        let space = gaps.filter(|&index| index < words.len()).min_by_key(from_middle);
        let between_characters = || words.char_indices().map(|(index, _)| index).min_by_key(from_middle);
        let split = space.or_else(|| between_characters().filter(|_| is_chinese(words)));
        match split.filter(|_| room / self.width(words) < 76.0).map(|index| words.split_at(index)) {
            Some((first, second)) => {
                let size = (room / self.width(first).max(self.width(second))).min(84.0);
                let line = |words, offset: f32| self.text(words, (middle, 128.0 + offset * size), room, size, INK);
                line(first, -0.56) + &line(second, 0.56)
            }
            None => self.text(words, (middle, 128.0), room, 128.0, INK),
        }
    }

    /// Returns SVG text centred on a point, shrunk from the font size `size` if it would be wider than `room`.
    fn text(&self, words: &str, (x, y): (f32, f32), room: f32, size: f32, colour: &str) -> String {
        let size = size.min(room / self.width(words));
        text(words, (x, y + 0.36 * size), size, colour)
    }

    /// Measures the text's width, as a multiple of the font size.
    fn width(&self, words: &str) -> f32 {
        let tree = self.parse((100, 100), &text(words, (0.0, 0.0), 100.0, INK));
        tree.map_or(0.0, |tree| tree.root().abs_bounding_box().width() / 100.0).max(0.1)
    }

    fn parse(&self, (width, height): (u32, u32), shapes: &str) -> Option<Tree> {
        let svg =
            format!(r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">{shapes}</svg>"#);
        Tree::from_str(&svg, &self.0).inspect_err(|error| warn!("a cue cannot be drawn: {error}")).ok()
    }
}

fn text(words: &str, (x, y): (f32, f32), size: f32, colour: &str) -> String {
    let fonts = if is_chinese(words) { CHINESE_FONTS } else { FONTS };
    let printable =
        words.trim().replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
    let escaped = printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let style = format!(r#"font-family="{fonts}" font-weight="bold" font-size="{size}" fill="{colour}""#);
    format!(r#"<text x="{x}" y="{y}" text-anchor="middle" {style}>{escaped}</text>"#)
}

fn is_chinese(words: &str) -> bool {
    words.contains(|letter| ('\u{4e00}'..='\u{9fff}').contains(&letter))
}

fn star(at: (f32, f32), side_length: f32) -> String {
    Pictogram::built_in("star").coloured(GOLD).at(at, side_length, Side::Right)
}
