//! What a session is told, and what it asks for.

use afferent_decode::Verdict;
use afferent_stim::{Halt, Refusal, Train};

use crate::link::{Fallback, Intervention};
use crate::{Decision, Event, Resumption, Script};

/// How a session is to be run, beyond its plan.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Fixes the order of trials.
    pub seed: u64,
    /// In a replay, the recording's own cues.
    pub script: Option<Script>,
    pub resumption: Resumption,
    /// For a sham: when the movement comes in each cued trial, if it does.
    pub yoked_delays_s: Vec<Option<f64>>,
    /// What to do if calibration is no better than chance. None asks the therapist.
    pub fallback: Option<Fallback>,
    /// Whether the session goes on unasked when a lost signal or display is back. Never with current on a person.
    pub resumes_by_itself: bool,
    /// With nobody there to help, the session ends after being held up for so long.
    pub patience_s: Option<f64>,
}

/// All that has happened since the last frame.
#[derive(Debug, Default)]
pub struct Inputs {
    pub now_s: f64,
    /// When this frame will be seen.
    pub shown_s: f64,
    /// When the newest sample was taken.
    pub eeg_until_s: Option<f64>,
    pub display: Visibility,
    /// Why the display cannot be trusted with flicker.
    pub unsteady: Option<String>,
    pub halt: Option<Halt>,
    /// The guard's answer to the last [`Command::Stimulate`], if it was no. A lapsed train counts as `NoLease`.
    pub refusal: Option<Refusal>,
    /// Something that the session cannot go on after, such as a full disk.
    pub failure: Option<String>,
    pub interventions: Vec<Intervention>,
    pub replies: Vec<Reply>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Visibility {
    Loading,
    #[default]
    Showing,
    Hidden(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// An event, and its time on the session's clock.
    Record(f64, Event),
    Decoder(Request),
    Stimulate(Train),
    CancelTrain,
    EmergencyStop,
    Rearm,
    /// Starts the replayed recording at this time.
    Play(f64),
}

/// To the decoder. It is told a trial's class only to learn from it, and only after reading it.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// Reads the task that begins at `onset_s`, and forgets any other.
    Read {
        trial: usize,
        onset_s: f64,
        calibrating: bool,
        ease: i8,
    },
    /// Reads nothing after this time, since the movement or the current begins.
    ReadUntil(f64),
    /// The trial just read was good, and of this class. Sent in calibration, and in every trial of an adaptive plan.
    Keep {
        class: usize,
    },
    Fit,
}

/// From the decoder. `at_s` is when the last sample read was taken.
#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    Evidence {
        trial: usize,
        at_s: f64,
        leading: usize,
        progress: f32,
    },
    Decided {
        trial: usize,
        at_s: f64,
        decision: Decision,
    },
    /// With `refit`, a channel has failed, and the next fit will leave it out.
    Spoiled {
        trial: usize,
        reason: String,
        refit: bool,
    },
    /// A decoder that needs no calibration has no verdict.
    Fitted {
        verdict: Option<Verdict>,
        dropped_channels: Vec<String>,
        from_earlier: bool,
    },
    FitFailed(afferent_decode::Error),
}
