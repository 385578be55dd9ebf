//! Decodes a record again from its files: to verify the live decisions, and to recover an adaptive decoder's memory.

use std::collections::HashMap;

use afferent_decode::adaptive::{AdaptiveDecoder, AdaptiveState};
use afferent_decode::emg;
use ndarray::Array2;

use super::effort::{EmgTrialDecoder, Signals};
use super::muscle::EpochLayout;
use super::reading::{Decoder, EegTrialDecoder, Progress};
use super::{Montage, columns_of};
use crate::{Decision, EmgLeads, Event, Problem, Record};

/// For each decision in the record: the trial's number, the live decision, and the one made now.
pub fn decode_again(record: &Record) -> Result<Vec<(usize, Decision, Option<Decision>)>, Problem> {
    let (models, mut learner, lessons) = (record.models()?, first_learner(record)?, lessons(record));
    let (mut muscle, mut decisions) = (EmgDecoding::of(record)?, Vec::new());
    for trial in record.trials() {
        if let Some(live) = trial.decision.filter(|live| live.class.is_some()) {
            let model = live.model.checked_sub(1).and_then(|index| models.get(index));
            let again = decide(record, Decoder::of(learner.as_ref(), model), muscle.as_ref(), (trial.number, &live))?;
            decisions.push((trial.number, live, again));
        }
        if let Some((learner, lesson)) = learner.as_mut().zip(lessons.get(&trial.number)) {
            lesson.teach(record, learner)?;
        }
        muscle.iter_mut().try_for_each(|muscle| muscle.teach(record, trial.number))?;
    }
    Ok(decisions)
}

/// The EMG detector, and the inputs that the record says it was given in each trial.
struct EmgDecoding {
    leads: EmgLeads,
    learner: emg::EmgDetector,
    onsets: HashMap<usize, EpochLayout>,
    lessons: HashMap<usize, TrialUpdate>,
}

impl EmgDecoding {
    /// Builds the detector untrained, as it is at the start of every run. None unless the EMG was a trigger.
    fn of(record: &Record) -> Result<Option<Self>, Problem> {
        if !record.header().plan.trigger.reads_emg() {
            return Ok(None);
        }
        let (montage, mut onsets, mut lessons) = (montage(record)?, HashMap::new(), HashMap::new());
        for entry in record.journal() {
            match entry.event {
                Event::EmgEpoch { trial, lead_rows, ref pulses } => {
                    onsets.insert(trial, EpochLayout { lead_rows, pulses: pulses.clone() });
                }
                Event::EmgLearned { trial, first_sample, samples, class, ease, .. } => {
                    lessons.insert(trial, TrialUpdate { first_sample, samples, class, ease });
                }
                _ => {}
            }
        }
        let learner = montage.emg_setup().and_then(|setup| record.header().plan.emg_learner(&setup).ok()?);
        Ok(montage.emg().cloned().zip(learner).map(|(leads, learner)| Self { leads, learner, onsets, lessons }))
    }

    /// Reads a trial's EMG epoch: the rows before the task, and `count` rows of the task from row `first`.
    fn rows(
        &self,
        record: &Record,
        trial: usize,
        first: u64,
        count: usize,
    ) -> Result<Option<(Array2<f32>, EpochLayout)>, Problem> {
        let Some(onset) = self.onsets.get(&trial) else { return Ok(None) };
        let samples =
            record.eeg_rows(first.saturating_sub(onset.lead_rows as u64), onset.lead_rows.saturating_add(count))?;
        Ok(samples.map(|samples| (self.leads.derive(samples.view()), onset.clone())))
    }

    fn teach(&mut self, record: &Record, trial: usize) -> Result<(), Problem> {
        let Some(&TrialUpdate { first_sample, samples, class, ease }) = self.lessons.get(&trial) else { return Ok(()) };
        if let Some((samples, onset)) = self.rows(record, trial, first_sample, samples)? {
            self.learner.learn(onset.epoch(samples.view()), class, ease);
        }
        Ok(())
    }
}

impl Record {
    /// What the adaptive decoder knew when this run ended, however it ended. None unless the plan is adaptive.
    pub fn memory_at_end(&self) -> Result<Option<AdaptiveState>, Problem> {
        let Some(mut learner) = first_learner(self)? else { return Ok(None) };
        let lessons = lessons(self);
        for lesson in self.trials().iter().filter_map(|trial| lessons.get(&trial.number)) {
            // The memory does not depend on the decisions, and leaving them out saves a fit for each trial.
            TrialUpdate { ease: None, ..*lesson }.teach(self, &mut learner)?;
        }
        Ok(Some(learner.memory().clone()))
    }
}

/// The epoch, class and ease that the learner was given in one trial.
#[derive(Clone, Copy)]
struct TrialUpdate {
    first_sample: u64,
    samples: usize,
    class: Option<usize>,
    ease: Option<i8>,
}

impl TrialUpdate {
    /// Has the learner learn from this epoch, unless it is missing: a killed run may have lost its last second of EEG.
    fn teach(&self, record: &Record, learner: &mut AdaptiveDecoder) -> Result<(), Problem> {
        if let Some(samples) = rows(record, &learner.setup().channels, self.first_sample, self.samples)? {
            learner.learn(samples.view(), self.class, self.ease);
        }
        Ok(())
    }
}

/// The record's lessons, by trial number.
fn lessons(record: &Record) -> HashMap<usize, TrialUpdate> {
    let lessons = record.journal().iter().filter_map(|entry| match entry.event {
        Event::Learned { trial, first_sample, samples, class, ease, .. } => {
            Some((trial, TrialUpdate { first_sample, samples, class, ease }))
        }
        _ => None,
    });
    lessons.collect()
}

/// Rebuilds the learner as it was at the start of the run.
fn first_learner(record: &Record) -> Result<Option<AdaptiveDecoder>, Problem> {
    let header = record.header();
    if header.plan.adaptive.is_none() {
        return Ok(None);
    }
    let blame = |cause: String| Problem::at(record.vhdr().display(), cause);
    let montage = montage(record)?;
    let mut learner = header.plan.learner(montage.setup()).map_err(|error| blame(error.to_string()))?;
    if let Some((learner, memory)) = learner.as_mut().zip(record.memory_at_start()?) {
        learner.recall(memory).map_err(|error| blame(format!("its memory cannot be used, since {error}")))?;
    }
    Ok(learner)
}

fn montage(record: &Record) -> Result<Montage, Problem> {
    let header = record.header();
    Montage::new(&header.plan, &header.stream()).map_err(|cause| Problem::at(record.vhdr().display(), cause))
}

fn decide(
    record: &Record,
    decoder: Option<Decoder>,
    muscle: Option<&EmgDecoding>,
    (trial, live): (usize, &Decision),
) -> Result<Option<Decision>, Problem> {
    let (plan, &Decision { first_sample, samples, ease, .. }) = (&record.header().plan, live);
    let channels = decoder.as_ref().map_or(&[][..], |decoder| &decoder.setup().channels);
    let Some(eeg) = rows(record, channels, first_sample, samples)? else { return Ok(None) };
    let mut reading = EegTrialDecoder::new(decoder, plan.feedback, ease, false);
    let progress = match muscle {
        None if decoder.is_none() => return Ok(None),
        None => reading.look(decoder, eeg.view(), first_sample, true),
        Some(muscle @ EmgDecoding { learner, .. }) => {
            let Some((emg, onset)) = muscle.rows(record, trial, first_sample, samples)? else { return Ok(None) };
            let signals = Signals { decoder, eeg: eeg.view(), learner, emg: onset.epoch(emg.view()) };
            EmgTrialDecoder::new(plan.trigger, learner, Some(ease)).look(&mut reading, &signals, first_sample, true)
        }
    };
    Ok(if let Progress::Decided(decision) = progress { Some(Decision { model: live.model, ..decision }) } else { None })
}

fn rows(record: &Record, channels: &[String], first: u64, count: usize) -> Result<Option<Array2<f32>>, Problem> {
    let (columns, _) = afferent_eeg::channels::pick(&record.header().channels, channels);
    Ok(record.eeg_rows(first, count)?.map(|samples| columns_of(samples.view(), &columns)))
}
