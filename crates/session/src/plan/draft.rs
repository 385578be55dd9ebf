//! A plan's fields, as a file or a form gives them.

use std::collections::BTreeMap;

use afferent_decode::Method;
use serde::{Deserialize, Deserializer, Serialize};

use super::{Adaptive, Announce, Blocks, Class, Phase, PhaseKind, Question, Stimulation, Timing, Trigger, Words};

/// Declares each field once, for the whole plan and for a file that gives only some of it.
macro_rules! plan_fields {
    ($($(#[$doc:meta])* $name:ident: $kind:ty = $default:expr,)*) => {
        /// A plan that has been read, with what it extends filled in. [`UncheckedPlan::check`] makes it a
        /// [`Plan`](crate::Plan).
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(rename = "Plan", default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct UncheckedPlan {
            $($(#[$doc])* pub $name: $kind,)*
        }

        impl Default for UncheckedPlan {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        #[derive(Deserialize)]
        #[serde(rename = "Plan", deny_unknown_fields)]
        pub(crate) struct Overrides {
            #[serde(default)]
            pub extends: Option<String>,
            $(#[serde(default, deserialize_with = "given")] pub $name: Option<$kind>,)*
        }

        impl Overrides {
            pub fn over(self, base: UncheckedPlan) -> UncheckedPlan {
                UncheckedPlan { $($name: self.$name.unwrap_or(base.$name),)* }
            }
        }
    };
}

/// Deserialises a field that is present, so an explicit `stimulation: None` differs from a field that was left out.
fn given<'de, T: Deserialize<'de>, D: Deserializer<'de>>(field: D) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}

plan_fields! {
    version: u32 = super::VERSION,
    /// The plan's name, by default that of its file. Never inherited.
    name: String = String::new(),
    title: String = String::new(),
    /// The paper, or anything else a reader of the report should know.
    about: String = String::new(),
    /// A built-in scene's name, or a scene file.
    scene: String = "pitch".into(),
    feedback: Feedback = Feedback::Guide,
    /// Makes the decoder learn after each trial, in place of a calibration.
    #[serde(skip_serializing_if = "Option::is_none")]
    adaptive: Option<Adaptive> = None,
    /// What starts a movement. Only an adaptive plan can use the EMG.
    #[serde(skip_serializing_if = "Trigger::is_eeg")]
    trigger: Trigger = Trigger::Eeg,
    /// The channels, or pairs written `A-B`, that are EMG of the trained muscle. A first entry `lsl:NAME` takes them
    /// from a stream of their own.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    emg: Vec<String> = Vec::new(),
    classes: Vec<Class> = Vec::new(),
    /// Maps a class's name to its movement: a built-in's name or a movement file.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    movements: BTreeMap<String, String> = BTreeMap::new(),
    /// The phases of one trial. Exactly one of them is the task.
    phases: Vec<Phase> = Vec::new(),
    calibration_blocks: Blocks = Blocks::NONE,
    /// Replaces `calibration_blocks` when this patient has a model from an earlier session.
    recalibration_blocks: Option<Blocks> = None,
    feedback_blocks: Blocks = Blocks::NONE,
    /// The rest between blocks.
    break_s: f64 = 20.0,
    /// How long a movement that is not rhythmic takes.
    movement_s: f64 = 3.0,
    /// Whether the patient performs motor imagery. False in a control condition where the patient only looks.
    imagery: bool = true,
    /// The depth of the flicker, from 0 to 1.
    contrast: f64 = 1.0,
    stimulation: Option<Stimulation> = None,
    /// The channels that the decoder may use. Empty means all scalp channels.
    channels: Vec<String> = Vec::new(),
    /// The epoch that is decoded, in seconds after the task begins.
    window_s: (f64, f64) = (0.5, 3.5),
    decoder: Method = Method::default(),
    /// The share of idle trials in which intention may be detected by mistake.
    false_trigger_rate: f64 = 0.1,
    mains_hz: f64 = 50.0,
    announce: Announce = Announce::Words,
    cue_tone: bool = false,
    /// Speaks each cue, in place of the tone. A patient's own setting turns it on for every therapy.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    spoken_cues: bool = false,
    words: Words = Words::default(),
    /// The questions that the patient is asked after the session.
    questions: Vec<Question> = Vec::new(),
}

/// Whether the avatar and the FES run on cue, or on detection of motor imagery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Feedback {
    /// Open loop: avatar and FES run on cue in every trial, whatever the EEG shows, as in the published studies.
    Guide,
    /// Closed loop: the avatar and the FES run only when the cued intention is detected.
    Answer,
}

impl UncheckedPlan {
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

    /// The phases of a calibration trial, which has no result to show. An open-loop plan rests in place of the Result
    /// phase, to keep the published timing.
    pub(crate) fn calibration_phases(&self) -> Vec<Phase> {
        let without_result = |&Phase(kind, seconds): &Phase| match (kind, self.feedback) {
            // An adaptive plan keeps the phase, since the limb moves in its warm-up and needs the time.
            (PhaseKind::Result, Feedback::Answer) if self.adaptive.is_none() => None,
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

    /// Builds the decoder's `Setup` for a recording with this sampling rate and these channels.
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
