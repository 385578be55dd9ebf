//! A scene file: what stands where, its size in degrees, and what flickers.

use std::ops::RangeInclusive;
use std::path::Path;

use include_dir::{Dir, include_dir};
use serde::Deserialize;

use crate::problem::suggestion;
use crate::{Class, Draft, Findings, Limb, Movement, PhaseKind, Problem, ron_file};

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/../../scenes");
const VERSION: u32 = 1;

/// Angles are seen from the patient's eyes, and pairs of them are (rightwards, upwards).
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scene {
    version: u32,
    pub setting: Setting,
    pub targets: Targets,
    #[serde(default)]
    pub fixation: Fixation,
    /// How far above the horizon the middle of the view is. Everything else is placed from there.
    pub gaze_deg: f32,
    /// What a window must show. A screen that spans less shows the scene smaller than life.
    pub field_deg: (f32, f32),
    /// How far away the cues, the discs and the progress bar are.
    pub board_distance_m: f32,
    pub cue: Place,
    pub progress: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Setting {
    Pitch {
        goal_distance_m: f32,
    },
    Table {
        hands: Hands,
    },
    /// No body and no light.
    Dark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Hands {
    OverBalls,
    PalmsUp,
}

/// What flickers and moves for each class.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Targets {
    /// The class's own hand, or its leg if it kicks.
    Limbs,
    /// One disc for each class, in reading order. Zooming shrinks a disc to `smallest` of its diameter.
    Discs { columns: u8, diameter_deg: f32, spacing_deg: (f32, f32), smallest: f32, colour: (u8, u8, u8) },
    /// One square, for the cued class alone.
    Cue { side_deg: f32 },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Fixation {
    #[default]
    Cross,
    Disc,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Place {
    pub at_deg: (f32, f32),
    pub height_deg: f32,
}

impl Scene {
    /// Reads and checks a built-in scene or a file.
    pub fn load(name_or_path: &str) -> Result<Self, Problem> {
        let path = Path::new(name_or_path);
        let scene: Self = match BUILT_IN.get_file(format!("{name_or_path}.ron")).and_then(|file| file.contents_utf8()) {
            Some(text) => ron_file::parse(text, name_or_path)?,
            None if path.exists() || path.extension().is_some() => ron_file::read(path)?,
            None => {
                let hint =
                    suggestion(name_or_path, BUILT_IN.files().filter_map(|file| file.path().file_stem()?.to_str()));
                return Err(Problem::at(name_or_path, format!("is neither a file nor a built-in scene. {hint}")));
            }
        };
        let faults = scene.faults();
        if faults.is_empty() { Ok(scene) } else { Err(Problem::at(name_or_path, faults.join("; "))) }
    }

    /// The middle of a class's disc, among so many, or of the view if the targets are not discs.
    pub fn target_deg(&self, class: usize, classes: usize) -> (f32, f32) {
        let Targets::Discs { columns, spacing_deg, .. } = self.targets else { return (0.0, 0.0) };
        let columns = usize::from(columns).min(classes).max(1);
        let from_middle = |index: usize, count: usize| index as f32 - (count as f32 - 1.0) / 2.0;
        let row = from_middle(class / columns, classes.div_ceil(columns));
        (from_middle(class % columns, columns) * spacing_deg.0, -row * spacing_deg.1)
    }

    fn faults(&self) -> Vec<String> {
        let mut faults = Vec::new();
        if self.version != VERSION {
            faults.push(format!("version {} is unknown to this program, which reads version {VERSION}", self.version));
        }
        let mut within = |field: &str, values: &[f32], range: RangeInclusive<f32>| {
            if let Some(value) = values.iter().find(|value| !range.contains(value)) {
                faults.push(format!("`{field}` is {value}. Give {} to {}", range.start(), range.end()));
            }
        };
        let (cue, progress) = (self.cue, self.progress);
        within("gaze_deg", &[self.gaze_deg], -60.0..=30.0);
        within("field_deg", &[self.field_deg.0, self.field_deg.1], 5.0..=110.0);
        within("board_distance_m", &[self.board_distance_m], 0.4..=10.0);
        within("at_deg", &[cue.at_deg.0, cue.at_deg.1, progress.at_deg.0, progress.at_deg.1], -45.0..=45.0);
        within("height_deg", &[cue.height_deg, progress.height_deg], 1.0..=30.0);
        if let Setting::Pitch { goal_distance_m } = self.setting {
            within("goal_distance_m", &[goal_distance_m], 4.0..=12.0);
        }
        match self.targets {
            Targets::Discs { columns, diameter_deg, spacing_deg, smallest, .. } => {
                within("columns", &[columns.into()], 1.0..=16.0);
                within("diameter_deg", &[diameter_deg], 0.5..=20.0);
                within("spacing_deg", &[spacing_deg.0, spacing_deg.1], diameter_deg..=40.0);
                within("smallest", &[smallest], 0.1..=1.0);
            }
            Targets::Cue { side_deg } => within("side_deg", &[side_deg], 0.5..=20.0),
            Targets::Limbs if self.setting == Setting::Dark => {
                faults.push("`setting: Dark` has no body. Use `Discs` or `Cue` as the targets".into());
            }
            Targets::Limbs => {}
        }
        faults
    }

    pub(super) fn check_plan(&self, plan: &Draft, found: &mut Findings) {
        let classes = &plan.classes;
        let kicks = |class: &Class| class.movement == Some(Movement::Kick);
        if let (Setting::Table { .. }, Some(class)) = (self.setting, classes.iter().find(|class| kicks(class))) {
            found.refuse(
                "scene",
                format!("`{}` kicks, but the table hides the legs. Use the scene `pitch`", class.name),
            );
        }
        match self.targets {
            Targets::Limbs => {
                let may_share_a_limb = |a: &Class, b: &Class| {
                    kicks(a) == kicks(b) && (a.side == b.side || [a.side, b.side].contains(&Limb::Affected))
                };
                let rhythmic: Vec<_> =
                    classes.iter().filter(|class| class.flicker_hz.or(class.motion_hz).is_some()).collect();
                let mut pairs =
                    rhythmic.iter().enumerate().flat_map(|(n, a)| rhythmic[..n].iter().map(move |b| (b, a)));
                if let Some((a, b)) = pairs.find(|(a, b)| may_share_a_limb(a, b)) {
                    let remedy = "Give them `side: Left` and `side: Right`, or use the scene `discs` or `single-cue`";
                    found.refuse(
                        "scene",
                        format!("`{}` and `{}` would flicker or move one limb at once. {remedy}", a.name, b.name),
                    );
                }
            }
            Targets::Discs { diameter_deg, .. } => {
                if !plan.phases.iter().any(|phase| phase.0 == PhaseKind::Cue) {
                    found.refuse("phases", "nothing shows which disc to look at. Add a Cue phase before the Task");
                }
                let (left, top) = self.target_deg(0, classes.len());
                let (width, height) = (diameter_deg - 2.0 * left, diameter_deg + 2.0 * top);
                if width > self.field_deg.0 || height > self.field_deg.1 {
                    let remedy = "Use a scene file with a larger `field_deg` or a smaller `spacing_deg`";
                    found.refuse(
                        "scene",
                        format!("the discs span {width:.0} by {height:.0} degrees, and do not fit. {remedy}"),
                    );
                }
            }
            Targets::Cue { .. } => {
                if let Some(class) = classes.iter().find(|class| class.motion_hz.is_some()) {
                    let remedy = "Take `motion_hz` away, or use the scene `discs`";
                    found.refuse(
                        "scene",
                        format!("`{}` has a rhythm, but this scene's cue stands still. {remedy}", class.name),
                    );
                }
            }
        }
    }
}
