//! A plan's fields, as a file or a form gives them.

use afferent_decode::Method;
use afferent_stim::{Dose, Hertz, Microseconds, Milliamps, Output, Ramp, Train};
use serde::{Deserialize, Deserializer, Serialize};

/// Declares each field once, for the whole plan and for a file that gives only some of it.
macro_rules! plan_fields {
    ($($(#[$doc:meta])* $name:ident: $kind:ty = $default:expr,)*) => {
        /// A plan that has been read, with what it extends filled in. [`Draft::check`] makes it a [`Plan`](crate::Plan).
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(rename = "Plan", default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Draft {
            $($(#[$doc])* pub $name: $kind,)*
        }

        impl Default for Draft {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        #[derive(Deserialize)]
        #[serde(rename = "Plan", deny_unknown_fields)]
        pub(super) struct Overrides {
            #[serde(default)]
            pub extends: Option<String>,
            $(#[serde(default, deserialize_with = "given")] pub $name: Option<$kind>,)*
        }

        impl Overrides {
            pub fn over(self, base: Draft) -> Draft {
                Draft { $($name: self.$name.unwrap_or(base.$name),)* }
            }
        }
    };
}

/// Tells `stimulation: None`, which takes it away, from a field that was left out.
fn given<'de, T: Deserialize<'de>, D: Deserializer<'de>>(field: D) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}

plan_fields! {
    version: u32 = super::VERSION,
    /// The file's name, unless given. Never inherited.
    name: String = String::new(),
    title: String = String::new(),
    /// The paper, or anything else a reader of the report should know.
    about: String = String::new(),
    /// A built-in scene's name, or a scene file.
    scene: String = "pitch".into(),
    feedback: Feedback = Feedback::Guide,
    classes: Vec<Class> = Vec::new(),
    /// One trial. Exactly one phase is the task.
    phases: Vec<Phase> = Vec::new(),
    calibration_blocks: Blocks = Blocks::NONE,
    /// Replaces `calibration_blocks` when this patient has a model from an earlier session.
    recalibration_blocks: Option<Blocks> = None,
    feedback_blocks: Blocks = Blocks::NONE,
    /// The rest between blocks.
    break_s: f64 = 20.0,
    /// How long a movement that is not rhythmic takes.
    movement_s: f64 = 3.0,
    /// False in a control condition where the patient only looks.
    imagery: bool = true,
    /// The depth of the flicker, from 0 to 1.
    contrast: f64 = 1.0,
    stimulation: Option<Stimulation> = None,
    /// The channels that the decoder may use. None means all.
    channels: Vec<String> = Vec::new(),
    /// What the decoder reads, in seconds after the task begins.
    window_s: (f64, f64) = (0.5, 3.5),
    decoder: Method = Method::default(),
    /// The share of idle trials in which intention may be detected by mistake.
    false_trigger_rate: f64 = 0.1,
    mains_hz: f64 = 50.0,
    announce: Announce = Announce::Words,
    cue_tone: bool = false,
    words: Words = Words::default(),
    /// Asked after the session.
    questions: Vec<Question> = Vec::new(),
}

/// What the avatar and the current do about the imagery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Feedback {
    /// They lead it, in every trial, as in the papers.
    Guide,
    /// They come only when the cued intention is detected.
    Answer,
}

/// One thing that the patient can be asked to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    /// Also the mark in the record.
    pub name: String,
    /// What the patient reads.
    #[serde(default)]
    pub cue: String,
    #[serde(default)]
    pub movement: Option<Movement>,
    #[serde(default)]
    pub side: Limb,
    #[serde(default)]
    pub flicker_hz: Option<f64>,
    /// How often the target grasps or zooms.
    #[serde(default)]
    pub motion_hz: Option<f64>,
    /// The muscles to stimulate for this class. None means all of the plan's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub muscles: Vec<String>,
}

impl Class {
    /// Whether the task is to do nothing.
    pub fn is_idle(&self) -> bool {
        self.movement.is_none() && self.flicker_hz.is_none()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Movement {
    Kick,
    /// The hand closes, and lets go.
    Grasp,
    /// The hand opens, and relaxes.
    Open,
    LiftForearm,
}

/// Which side a class is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Limb {
    #[default]
    Affected,
    Left,
    Right,
}

impl Limb {
    pub fn side(self, affected: crate::Side) -> crate::Side {
        match self {
            Self::Affected => affected,
            Self::Left => crate::Side::Left,
            Self::Right => crate::Side::Right,
        }
    }
}

/// A part of a trial, and its length in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Phase(pub PhaseKind, pub f64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum PhaseKind {
    /// The scene, and nothing in it to attend to.
    Blank,
    /// A cross, or the scene's own fixation mark.
    Fixation,
    /// The fixation mark changes colour: the task is about to begin.
    Ready,
    /// Shows the class.
    Cue,
    /// The patient imagines or looks, and targets flicker. The class is shown.
    Task,
    /// Shows the result.
    Result,
    Rest,
}

/// Blocks of trials, each with every class equally often, in random order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Blocks {
    pub count: u32,
    pub trials_per_class: u32,
}

impl Blocks {
    pub const NONE: Self = Self { count: 0, trials_per_class: 0 };

    /// How often each class comes in all blocks together.
    pub fn repeats(self) -> usize {
        self.count as usize * self.trials_per_class as usize
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stimulation {
    pub timing: Timing,
    pub rate_hz: Hertz,
    pub width_us: Microseconds,
    pub ramp: Ramp,
    pub muscles: Vec<Muscle>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Timing {
    /// So many seconds into every trial, whatever its class.
    At(f64),
    /// When the cued intention is detected.
    OnDetection,
    /// A sham: movement and current come when they came in another session, whatever this patient intends.
    Yoked,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Muscle {
    /// A patient's limits and titrated current are found by this name.
    pub name: String,
    pub output: Output,
    /// Used on the bench and with the emulator. A patient gets their own titrated current.
    pub current_ma: Milliamps,
}

impl Stimulation {
    /// The train for the named muscles, or for all if none is named.
    pub fn train(&self, muscles: &[String]) -> Train {
        let chosen = self.muscles.iter().filter(|muscle| muscles.is_empty() || muscles.contains(&muscle.name));
        let doses =
            chosen.map(|muscle| Dose { output: muscle.output, current: muscle.current_ma, width: self.width_us });
        Train { rate: self.rate_hz, ramp: self.ramp, doses: doses.collect() }
    }
}

/// How the patient learns a feedback trial's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Announce {
    Nothing,
    /// Praise or encouragement, and the score.
    Words,
    /// A frame around the decoded target.
    Frame,
    /// A beep when the decision is right.
    Beep,
    /// The decoded class, spoken.
    Speech,
}

/// What the patient reads, besides the cues.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Words {
    pub get_ready: String,
    pub rest: String,
    pub praise: String,
    pub encouragement: String,
    pub take_a_break: String,
    pub paused: String,
    pub finished: String,
    pub flicker_warning: String,
}

impl Default for Words {
    fn default() -> Self {
        Self {
            get_ready: "Get ready".into(),
            rest: "Rest".into(),
            praise: "Well done".into(),
            encouragement: "Keep going".into(),
            take_a_break: "Take a break".into(),
            paused: "Paused".into(),
            finished: "All done. Thank you".into(),
            flicker_warning: "Flickering light follows".into(),
        }
    }
}

/// A question whose answers score 1, 2, 3 and so on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    /// Its column in a study's tables.
    pub name: String,
    pub text: String,
    pub answers: Vec<String>,
}

impl Draft {
    /// When the task begins within a trial, and how long it lasts.
    pub fn task_span_s(&self) -> (f64, f64) {
        let mut phases = self.phases.iter();
        let before_s = phases.clone().take_while(|phase| phase.0 != PhaseKind::Task).map(|phase| phase.1).sum();
        (before_s, phases.find(|phase| phase.0 == PhaseKind::Task).map_or(0.0, |phase| phase.1))
    }

    pub fn trial_s(&self) -> f64 {
        self.phases.iter().map(|phase| phase.1).sum()
    }

    /// The longest that a session takes, if no trial has to be repeated.
    pub fn session_s(&self) -> f64 {
        let (calibration, feedback) = (self.calibration_blocks, self.feedback_blocks);
        let calibration_trial_s: f64 = self.calibration_phases().iter().map(|phase| phase.1).sum();
        let trials_s = calibration.repeats() as f64 * calibration_trial_s + feedback.repeats() as f64 * self.trial_s();
        let breaks = (f64::from(calibration.count) + f64::from(feedback.count) - 1.0).max(0.0);
        trials_s * self.classes.len() as f64 + breaks * self.break_s
    }

    /// Calibration has no result to show. A guided trial rests instead, to keep the paper's rhythm.
    pub(crate) fn calibration_phases(&self) -> Vec<Phase> {
        let without_result = |&Phase(kind, seconds): &Phase| match (kind, self.feedback) {
            (PhaseKind::Result, Feedback::Answer) => None,
            (PhaseKind::Result, Feedback::Guide) => Some(Phase(PhaseKind::Rest, seconds)),
            _ => Some(Phase(kind, seconds)),
        };
        self.phases.iter().filter_map(without_result).collect()
    }

    pub fn is_sham(&self) -> bool {
        self.stimulation.as_ref().is_some_and(|stimulation| stimulation.timing == Timing::Yoked)
    }

    pub fn flickers(&self) -> bool {
        self.classes.iter().any(|class| class.flicker_hz.is_some())
    }

    pub fn idle_class(&self) -> Option<usize> {
        self.classes.iter().position(Class::is_idle)
    }

    /// Whether a scheduled train overlaps what the decoder reads.
    pub fn stimulates_in_window(&self) -> bool {
        let Some(Stimulation { timing: Timing::At(start_s), ramp, .. }) = &self.stimulation else { return false };
        let (task_s, _) = self.task_span_s();
        *start_s < task_s + self.window_s.1 && start_s + ramp.seconds() > task_s + self.window_s.0
    }

    /// What a decoder needs to know, for a recording with this rate and these channels.
    pub fn decoder_setup(&self, rate_hz: f64, channels: Vec<String>) -> afferent_decode::Setup {
        let class = |class: &Class| afferent_decode::Class {
            name: class.name.clone(),
            idle: class.is_idle(),
            flicker_hz: class.flicker_hz,
            motion_hz: class.motion_hz,
        };
        afferent_decode::Setup {
            rate_hz,
            channels,
            classes: self.classes.iter().map(class).collect(),
            window_s: self.window_s,
            mains_hz: Some(self.mains_hz),
            sssep_hz: self.stimulation.as_ref().filter(|_| self.stimulates_in_window()).map(|pulses| pulses.rate_hz.0),
        }
    }
}
