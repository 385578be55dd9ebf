//! Goes through a record again from its files: to show that it holds what was decided live, and to recover what an
//! adaptive decoder had learned.

use std::collections::HashMap;

use afferent_decode::adaptive::{Learner, Memory};
use ndarray::Array2;

use super::reading::{Decoder, Progress, Reading};
use super::{Montage, columns_of};
use crate::{Decision, Event, Problem, Record};

/// For each decision in the record: the trial's number, the live decision, and the one made now.
pub fn decode_again(record: &Record) -> Result<Vec<(usize, Decision, Option<Decision>)>, Problem> {
    let (models, mut learner, lessons) = (record.models()?, first_learner(record)?, lessons(record));
    let mut decisions = Vec::new();
    for trial in record.trials() {
        if let Some(live) = trial.decision.filter(|live| live.class.is_some()) {
            let model = live.model.checked_sub(1).and_then(|index| models.get(index));
            let decoder = Decoder::of(learner.as_ref(), model);
            let again = decoder.map(|decoder| decide(record, decoder, &live)).transpose()?.flatten();
            decisions.push((trial.number, live, again));
        }
        if let Some((learner, lesson)) = learner.as_mut().zip(lessons.get(&trial.number)) {
            lesson.teach(record, learner)?;
        }
    }
    Ok(decisions)
}

impl Record {
    /// What the adaptive decoder knew when this run ended, however it ended. None unless the plan is adaptive.
    pub fn memory_at_end(&self) -> Result<Option<Memory>, Problem> {
        let Some(mut learner) = first_learner(self)? else { return Ok(None) };
        let lessons = lessons(self);
        for lesson in self.trials().iter().filter_map(|trial| lessons.get(&trial.number)) {
            // What is remembered does not depend on the decisions, and leaving them out saves a fit for each trial.
            Lesson { ease: None, ..*lesson }.teach(self, &mut learner)?;
        }
        Ok(Some(learner.memory().clone()))
    }
}

/// What the learner was given of one trial.
#[derive(Clone, Copy)]
struct Lesson {
    first_sample: u64,
    samples: usize,
    class: Option<usize>,
    ease: Option<i8>,
}

impl Lesson {
    /// A run that was killed may have lost its last second of EEG, and then its last lesson.
    fn teach(&self, record: &Record, learner: &mut Learner) -> Result<(), Problem> {
        if let Some(samples) = rows(record, &learner.setup().channels, self.first_sample, self.samples)? {
            learner.learn(samples.view(), self.class, self.ease);
        }
        Ok(())
    }
}

/// By the number of their trial.
fn lessons(record: &Record) -> HashMap<usize, Lesson> {
    let lessons = record.journal().iter().filter_map(|entry| match entry.event {
        Event::Learned { trial, first_sample, samples, class, ease, .. } => {
            Some((trial, Lesson { first_sample, samples, class, ease }))
        }
        _ => None,
    });
    lessons.collect()
}

/// The learner as the run began with it.
fn first_learner(record: &Record) -> Result<Option<Learner>, Problem> {
    let header = record.header();
    if header.plan.adaptive.is_none() {
        return Ok(None);
    }
    let blame = |cause: String| Problem::at(record.vhdr().display(), cause);
    let montage = Montage::new(&header.plan, &header.stream()).map_err(blame)?;
    let mut learner = header.plan.learner(montage.setup()).map_err(|error| blame(error.to_string()))?;
    if let Some((learner, memory)) = learner.as_mut().zip(record.memory_at_start()?) {
        learner.recall(memory).map_err(|error| blame(format!("its memory cannot be used, since {error}")))?;
    }
    Ok(learner)
}

fn decide(record: &Record, decoder: Decoder, live: &Decision) -> Result<Option<Decision>, Problem> {
    let Some(samples) = rows(record, &decoder.setup().channels, live.first_sample, live.samples)? else {
        return Ok(None);
    };
    let mut reading = Reading::new(Some(decoder), record.header().plan.feedback, live.ease, false);
    Ok(match reading.look(Some(decoder), samples.view(), live.first_sample, true) {
        Progress::Decided(decision) => Some(Decision { model: live.model, ..decision }),
        _ => None,
    })
}

fn rows(record: &Record, channels: &[String], first: u64, count: usize) -> Result<Option<Array2<f32>>, Problem> {
    let (columns, _) = afferent_eeg::channels::pick(&record.header().channels, channels);
    Ok(record.eeg_rows(first, count)?.map(|samples| columns_of(samples.view(), &columns)))
}
