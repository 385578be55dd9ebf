//! One task being read. Live and offline decoding both go through here.

use afferent_decode::{Model, Watcher};
use ndarray::ArrayView2;

use crate::{Decision, Feedback};

pub(super) struct Reading {
    watcher: Option<Watcher>,
    ease: i8,
    /// The leading class and its progress, at the last look.
    pub evidence: Option<(usize, f32)>,
}

pub(super) enum Progress {
    Undecided,
    Decided(Decision),
    Unreadable,
}

impl Reading {
    /// Without a model, the task is only checked and measured.
    pub fn new(model: Option<&Model>, feedback: Feedback, ease: i8) -> Self {
        let watcher = model.filter(|_| feedback == Feedback::Answer).map(|model| {
            let mut watcher = model.watch();
            watcher.set_ease(ease.into());
            watcher
        });
        Self { watcher, ease, evidence: None }
    }

    /// `samples` run from the task's onset, at row `first_sample`. `is_last` says that no more will come.
    pub fn look(
        &mut self,
        model: Option<&Model>,
        samples: ArrayView2<f32>,
        first_sample: u64,
        is_last: bool,
    ) -> Progress {
        let mut decision = Decision {
            class: None,
            probabilities: Vec::new(),
            detected_after_s: None,
            first_sample,
            samples: samples.nrows(),
            ease: self.ease,
            model: 0,
        };
        if let (Some(model), Some(watcher)) = (model, &mut self.watcher) {
            let evidence = watcher.update(model, samples);
            self.evidence = Some((evidence.leading, evidence.progress as f32));
            if evidence.detected.is_none() && !is_last {
                return Progress::Undecided;
            }
            decision.class = model.setup().classes.iter().position(|class| class.idle);
            decision.probabilities = evidence.probabilities.clone();
            if let Some(detection) = evidence.detected {
                decision.class = Some(detection.class);
                decision.samples = detection.after_samples;
                decision.detected_after_s = Some(detection.after_samples as f64 / model.setup().rate_hz);
                return Progress::Decided(decision);
            }
        }
        if !is_last {
            return Progress::Undecided;
        }
        // A channel that is dead throughout is the decoder's to leave out; one that drops out spoils the trial.
        let is_patchy = |channel: ndarray::ArrayView1<f32>| {
            channel.iter().any(|value| value.is_finite()) && channel.iter().any(|value| !value.is_finite())
        };
        if samples.columns().into_iter().any(is_patchy) {
            return Progress::Unreadable;
        }
        if let (Some(model), None) = (model, &self.watcher) {
            let Some(decided) = model.decide(samples) else { return Progress::Unreadable };
            (decision.class, decision.probabilities) = (Some(decided.class), decided.probabilities);
        }
        Progress::Decided(decision)
    }
}
