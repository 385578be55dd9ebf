//! Decodes one task's EEG as it arrives. Live and offline decoding both use this.

use afferent_decode::adaptive::{self, AdaptiveDecoder};
use afferent_decode::{Model, OnlineDetector, Setup};
use ndarray::ArrayView2;

use crate::{Decision, Feedback};

/// The EEG decoder in use: a calibrated model, or an adaptive learner.
#[derive(Clone, Copy)]
pub(super) enum Decoder<'a> {
    Calibrated(&'a Model),
    Adaptive(&'a AdaptiveDecoder),
}

impl<'a> Decoder<'a> {
    /// Chooses the learner if there is one, and otherwise the model.
    pub fn of(learner: Option<&'a AdaptiveDecoder>, model: Option<&'a Model>) -> Option<Self> {
        learner.map(Self::Adaptive).or(model.map(Self::Calibrated))
    }

    pub fn setup(&self) -> &Setup {
        match self {
            Self::Calibrated(model) => model.setup(),
            Self::Adaptive(learner) => learner.setup(),
        }
    }
}

pub(super) struct EegTrialDecoder {
    watch: Watch,
    ease: i8,
    calibrating: bool,
    /// The leading class and its progress towards the threshold, as of the last call to `look`.
    pub evidence: Option<(usize, f32)>,
}

enum Watch {
    /// Nothing is detected early: the window is read once it is whole.
    WholeWindow,
    Calibrated(OnlineDetector),
    Adaptive(adaptive::OnlineDetector),
}

pub(super) enum Progress {
    Undecided,
    Decided(Decision),
    /// Some values are not numbers.
    Unreadable,
    /// Too little of the window is clean EEG to decide that the patient was at rest.
    Artefact,
    /// Too little of the window is clean EMG to decide that the patient was at rest.
    EmgArtefact,
}

impl EegTrialDecoder {
    /// Starts reading a task. While `calibrating`, or without a decoder, the task is only checked and measured.
    pub fn new(decoder: Option<Decoder>, feedback: Feedback, ease: i8, calibrating: bool) -> Self {
        let watch = match decoder {
            Some(Decoder::Adaptive(learner)) => Watch::Adaptive(learner.watch((!calibrating).then_some(ease))),
            Some(Decoder::Calibrated(model)) if feedback == Feedback::Answer && !calibrating => {
                let mut watcher = model.watch();
                watcher.set_ease(ease.into());
                Watch::Calibrated(watcher)
            }
            _ => Watch::WholeWindow,
        };
        Self { watch, ease, calibrating, evidence: None }
    }

    pub fn is_calibrating(&self) -> bool {
        self.calibrating
    }

    /// The therapist's adjustment of the threshold for this task. None in calibration, which has no feedback.
    pub fn ease(&self) -> Option<i8> {
        (!self.calibrating).then_some(self.ease)
    }

    /// A `Decision` that covers these samples, and has no class or probabilities yet.
    pub fn undecided(&self, first_sample: u64, samples: usize) -> Decision {
        let (probabilities, ease) = (Vec::new(), self.ease);
        Decision { class: None, probabilities, detected_after_s: None, first_sample, samples, ease, model: 0 }
    }

    /// The adaptive decoder's probability of an attempt, from the samples so far. None for any other decoder.
    pub fn attempt_probability(&self, decoder: Option<Decoder>) -> Option<f64> {
        let (Decoder::Adaptive(learner), Watch::Adaptive(watcher)) = (decoder?, &self.watch) else { return None };
        Some(watcher.attempt_probability(learner))
    }

    /// Decodes the task so far. `samples` run from its onset, at row `first_sample`; `is_last` means no more will come.
    pub fn look(
        &mut self,
        decoder: Option<Decoder>,
        samples: ArrayView2<f32>,
        first_sample: u64,
        is_last: bool,
    ) -> Progress {
        let idle = decoder.and_then(|decoder| decoder.setup().classes.iter().position(|class| class.idle));
        let mut decision = self.undecided(first_sample, samples.nrows());
        let detection = match (decoder, &mut self.watch) {
            (Some(Decoder::Calibrated(model)), Watch::Calibrated(watcher)) => {
                let evidence = watcher.update(model, samples);
                self.evidence = Some((evidence.leading, evidence.progress as f32));
                if evidence.detected.is_some() || is_last {
                    (decision.class, decision.probabilities) = (idle, evidence.probabilities.clone());
                }
                evidence.detected.map(|detection| (detection.class, detection.after_samples))
            }
            (Some(Decoder::Adaptive(learner)), Watch::Adaptive(watcher)) => {
                watcher.update(learner, samples);
                // An adaptive plan has two classes.
                let attempt = usize::from(idle == Some(0));
                self.evidence = watcher.take_progress().map(|progress| (attempt, progress as f32));
                if !self.calibrating && (watcher.detected_after().is_some() || is_last) {
                    let chance = watcher.attempt_probability(learner);
                    let of_class = |class| if class == attempt { chance } else { 1.0 - chance };
                    (decision.class, decision.probabilities) = (idle, [0, 1].map(of_class).to_vec());
                }
                watcher.detected_after().map(|after_samples| (attempt, after_samples))
            }
            _ => None,
        };
        if let Some(((class, after_samples), decoder)) = detection.zip(decoder) {
            (decision.class, decision.samples) = (Some(class), after_samples);
            decision.detected_after_s = Some(after_samples as f64 / decoder.setup().rate_hz);
            return Progress::Decided(decision);
        }
        if !is_last {
            return Progress::Undecided;
        }
        // The decoder leaves out a channel that is dead throughout, but one that drops out midway voids the trial.
        let is_patchy = |channel: ndarray::ArrayView1<f32>| {
            channel.iter().any(|value| value.is_finite()) && channel.iter().any(|value| !value.is_finite())
        };
        match (decoder, &self.watch) {
            (_, Watch::Adaptive(watcher)) if watcher.is_spoilt() => return Progress::Artefact,
            (_, Watch::Adaptive(_)) => {}
            _ if samples.columns().into_iter().any(is_patchy) => return Progress::Unreadable,
            (Some(Decoder::Calibrated(model)), Watch::WholeWindow) if !self.calibrating => {
                let Some(decided) = model.decide(samples) else { return Progress::Unreadable };
                (decision.class, decision.probabilities) = (Some(decided.class), decided.probabilities);
            }
            _ => {}
        }
        Progress::Decided(decision)
    }
}
