//! Updates the adaptive decoder after a decision: it is told the cue, and learns from the signals before the movement.

use afferent_decode::adaptive::AdaptiveDecoder;

use super::Decoding;
use crate::Event;

impl Decoding {
    /// Continues from this learner's state. Without one, an adaptive plan starts untrained, as in a first session.
    pub fn with_learner(self, learner: Option<AdaptiveDecoder>) -> Self {
        Self { learner: learner.or(self.learner), ..self }
    }

    /// Takes the next learning event, for the record. After each request and each read, call it until it returns None.
    pub fn take_lesson(&mut self) -> Option<Event> {
        self.lessons.pop_front()
    }

    /// Trains the EEG and EMG learners on the present task's samples so far, and drops the task.
    pub(super) fn learn(&mut self) {
        let Some(task) = self.task.take() else { return };
        let read = task.first_row.and_then(|first_row| Some((first_row, self.buffer.rows(first_row, task.rows)?)));
        let Some((first_sample, eeg)) = read else { return };
        let (trial, samples, class, ease) = (task.trial, eeg.nrows(), task.class, task.reading.ease());
        if let Some(lesson) = self.learner.as_mut().map(|learner| learner.learn(eeg, class, ease)) {
            self.lessons.push_back(Event::Learned { trial, first_sample, samples, class, ease, lesson });
        }
        let of_emg = self.muscle.as_mut().zip(task.onset);
        if let Some(lesson) =
            of_emg.and_then(|(muscle, onset)| muscle.learn(first_sample, samples, &onset, class, ease))
        {
            self.lessons.push_back(Event::EmgLearned { trial, first_sample, samples, class, ease, lesson });
        }
    }
}
