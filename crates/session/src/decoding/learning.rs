//! The adaptive decoder's turn after a decision: it is told the cue, and learns from the EEG before the movement.

use afferent_decode::adaptive::Learner;

use super::Decoding;
use crate::Event;

impl Decoding {
    /// Goes on from what this learner knows. Without it, an adaptive plan starts as on a first day.
    pub fn with_learner(self, learner: Option<Learner>) -> Self {
        Self { learner: learner.or(self.learner), ..self }
    }

    /// The latest [`Event::Learned`], for the record. Ask after each request and each read.
    pub fn take_lesson(&mut self) -> Option<Event> {
        self.lesson.take()
    }

    /// Gives the learner as much of the present task as has come, and forgets the task.
    pub(super) fn learn(&mut self) {
        let Some(task) = self.task.take() else { return };
        let read = task.first_row.and_then(|first_row| Some((first_row, self.buffer.rows(first_row, task.rows)?)));
        let Some((learner, (first_sample, samples))) = self.learner.as_mut().zip(read) else { return };
        let (class, ease) = (task.class, task.reading.ease());
        let lesson = learner.learn(samples, class, ease);
        self.lesson =
            Some(Event::Learned { trial: task.trial, first_sample, samples: samples.nrows(), class, ease, lesson });
    }
}
