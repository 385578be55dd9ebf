//! Detects effort in one task's EMG, alone or together with its EEG. Live and offline decoding both use this.

use afferent_decode::emg::{self, Epoch};
use ndarray::{ArrayView2, s};

use super::reading::{Decoder, EegTrialDecoder, Progress};
use crate::{Decision, Trigger};

pub(super) struct EmgTrialDecoder {
    trigger: Trigger,
    watcher: emg::OnlineDetector,
    /// How many rows of the task both detectors have seen.
    rows: usize,
    /// The EEG detector's result, once it has one.
    of_eeg: Option<Progress>,
    /// Each detector's progress towards its threshold, from 0 to 1. The EEG's is None until its first segment.
    eeg_progress: Option<f32>,
    emg_progress: f32,
}

/// A task's EEG and EMG so far, and the decoder of each.
pub(super) struct Signals<'a> {
    pub decoder: Option<Decoder<'a>>,
    pub eeg: ArrayView2<'a, f32>,
    pub learner: &'a emg::EmgDetector,
    pub emg: Epoch<'a, 'a>,
}

impl EmgTrialDecoder {
    pub fn new(trigger: Trigger, learner: &emg::EmgDetector, ease: Option<i8>) -> Self {
        Self { trigger, watcher: learner.watch(ease), rows: 0, of_eeg: None, eeg_progress: None, emg_progress: 0.0 }
    }

    pub fn threshold_uv(&self) -> Option<f64> {
        self.watcher.threshold()
    }

    /// As [`EegTrialDecoder::look`], which it calls for the EEG.
    pub fn look(
        &mut self,
        reading: &mut EegTrialDecoder,
        signals: &Signals,
        first_sample: u64,
        is_last: bool,
    ) -> Progress {
        let (setup, all_rows) = (signals.learner.setup(), signals.eeg.nrows());
        // Row by row, so that which of the two detects first does not depend on how the samples were split into blocks.
        for rows in (self.rows + 1).min(all_rows)..=all_rows {
            self.rows = rows;
            self.step(reading, signals, first_sample, is_last && rows == all_rows);
            if self.is_detected() {
                break;
            }
        }
        let idle = setup.classes.iter().position(|class| class.idle);
        // An adaptive plan has two classes.
        let attempt = usize::from(idle == Some(0));
        let eeg_progress = self.eeg_progress.unwrap_or_default();
        let progress = if self.trigger == Trigger::Both {
            self.emg_progress.min(eeg_progress)
        } else {
            self.emg_progress.max(eeg_progress)
        };
        reading.evidence = reading.ease().map(|_| (attempt, progress));

        let is_detected = self.is_detected();
        match (self.trigger, matches!(self.of_eeg, Some(Progress::Artefact)), self.watcher.is_spoilt()) {
            _ if is_detected => {}
            _ if !is_last => return Progress::Undecided,
            (Trigger::Emg | Trigger::Both, _, true) | (_, true, true) => return Progress::EmgArtefact,
            (Trigger::Both, true, _) => return Progress::Artefact,
            _ => {}
        }
        // Combine EEG and EMG as independent. The test of control is valid for any probability that ignores the cue.
        let of_eeg = self.eeg_progress.and_then(|_| reading.attempt_probability(signals.decoder)).unwrap_or(0.5);
        let of_emg = self.watcher.attempt_probability(signals.learner);
        let chance = of_eeg * of_emg / (of_eeg * of_emg + (1.0 - of_eeg) * (1.0 - of_emg));
        let probabilities = [0, 1].map(|class| if class == attempt { chance } else { 1.0 - chance });
        let has_feedback = reading.ease().is_some();
        Progress::Decided(Decision {
            class: if is_detected { Some(attempt) } else { idle.filter(|_| has_feedback) },
            probabilities: if has_feedback { probabilities.to_vec() } else { Vec::new() },
            detected_after_s: is_detected.then(|| self.rows as f64 / setup.rate_hz),
            ..reading.undecided(first_sample, self.rows)
        })
    }

    fn step(&mut self, reading: &mut EegTrialDecoder, signals: &Signals, first_sample: u64, is_last: bool) {
        let end = (signals.emg.lead_rows + self.rows).min(signals.emg.samples.nrows());
        self.watcher
            .update(signals.learner, Epoch { samples: signals.emg.samples.slice(s![..end, ..]), ..signals.emg });
        self.emg_progress = self.watcher.take_progress().map_or(self.emg_progress, |progress| progress as f32);
        if self.trigger.reads_eeg() && self.of_eeg.is_none() {
            let progress = reading.look(signals.decoder, signals.eeg.slice(s![..self.rows, ..]), first_sample, is_last);
            self.eeg_progress = reading.evidence.map(|(_, progress)| progress).or(self.eeg_progress);
            self.of_eeg = Some(progress).filter(|progress| !matches!(progress, Progress::Undecided));
        }
    }

    fn is_detected(&self) -> bool {
        let by_eeg = matches!(&self.of_eeg, Some(Progress::Decided(decision)) if decision.detected_after_s.is_some());
        let by_emg = self.watcher.detected_after().is_some();
        if self.trigger == Trigger::Both { by_eeg && by_emg } else { by_eeg || by_emg }
    }
}
