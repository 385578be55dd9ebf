//! The demonstration before a closed-loop session's first trial, in which the avatar shows what each cue asks for.

use afferent_session::display::Targets;
use afferent_session::{Feedback, Motion, PhaseKind, Stage, UncheckedPlan, View};
use bevy::prelude::*;

use super::readiness::Readiness;
use crate::frame::{Calibrating, Clock, Frame, PatientView};

const CAPTION_S: f64 = 2.5;
const CUE_S: f64 = 2.5;
/// The pause after a demonstrated movement, in seconds, which lets the game set up its next piece.
const AFTER_MOVEMENT_S: f64 = 1.0;
const MOST_CLASSES: usize = 4;

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Shown>().add_systems(Update, choose_view.in_set(Frame::Draw).in_set(Choosing));
}

#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Choosing;

/// The view to draw in this frame: the session's, or the demonstration's while that runs.
#[derive(Resource, Clone, Copy, Default)]
pub(super) struct Shown {
    pub view: View,
    /// A card that replaces the stage's usual one.
    pub caption: Option<Caption>,
    pub is_demonstration: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Caption {
    Watch,
    Learning,
    FlickerWarning,
}

impl Caption {
    /// The caption's text in English. The flicker warning's text comes from the plan.
    pub const WATCH: &str = "Watch";
    pub const LEARNING: &str = "Learning from you";
}

/// Each step of the demonstration, with its length in seconds. Open-loop plans have no steps.
#[derive(Resource, Default)]
pub(super) struct Demonstration(Vec<(Step, f64)>);

#[derive(Clone, Copy)]
enum Step {
    Caption(Caption),
    Cue(usize),
    Movement(usize),
}

impl Demonstration {
    pub fn of(plan: &UncheckedPlan, targets: Targets) -> Self {
        if plan.feedback != Feedback::Answer || targets != Targets::Limbs {
            return Self::default();
        }
        let mut steps = vec![(Step::Caption(Caption::Watch), CAPTION_S)];
        for (index, class) in plan.classes.iter().enumerate().take(MOST_CLASSES) {
            steps.push((Step::Cue(index), CUE_S));
            steps.extend(class.movement.map(|_| (Step::Movement(index), plan.movement_s + AFTER_MOVEMENT_S)));
        }
        if plan.calibration_blocks.repeats() > 0 {
            steps.push((Step::Caption(Caption::Learning), CAPTION_S));
        }
        Self(steps)
    }

    pub fn seconds(&self) -> f64 {
        self.0.iter().map(|(_, seconds)| seconds).sum()
    }

    fn shown(&self, began_s: f64, shown_s: f64) -> Shown {
        let (mut shown, mut since_s) = (Shown { is_demonstration: true, ..default() }, began_s);
        for &(step, seconds) in &self.0 {
            if shown_s < since_s + seconds {
                let (phase, class) = match step {
                    Step::Caption(caption) => return Shown { caption: Some(caption), ..shown },
                    Step::Cue(class) => (PhaseKind::Task, class),
                    Step::Movement(class) => (PhaseKind::Result, class),
                };
                shown.view = View {
                    stage: Stage::Trial(phase),
                    since_s,
                    cued: Some(class),
                    motion: (phase == PhaseKind::Result).then_some(Motion { class, since_s }),
                    evidence: ((shown_s - since_s) / seconds) as f32,
                    ..default()
                };
                break;
            }
            since_s += seconds;
        }
        shown
    }
}

fn choose_view(
    mut shown: ResMut<Shown>,
    (view, calibrating, clock): (Res<PatientView>, Res<Calibrating>, Res<Clock>),
    (readiness, demonstration, setup): (Res<Readiness>, Res<Demonstration>, Res<super::ViewSetup>),
) {
    // The "learning" card appears only outside the task, and for every class alike, so that the decoder cannot learn
    // from the EEG's response to it.
    let is_after_task = matches!(view.stage, Stage::Trial(PhaseKind::Result | PhaseKind::Rest) | Stage::Preparing);
    let is_learning = calibrating.0 && is_after_task && setup.plan.feedback == Feedback::Answer;
    let caption = match *readiness {
        Readiness::Demonstrating { since_s } if view.stage == Stage::Preparing => {
            return *shown = demonstration.shown(since_s, clock.now_s);
        }
        Readiness::Warning { .. } => Some(Caption::FlickerWarning),
        _ => is_learning.then_some(Caption::Learning),
    };
    *shown = Shown { view: **view, caption, is_demonstration: false };
}
