//! What a yoked sham takes from another person's session, the donor, so that it looks and feels like real therapy.

use serde::{Deserialize, Serialize};

use crate::{Draft, Feedback, Part, PatientId, Record, TrialRecord};

/// The donor's feedback trials, in order. The times of their movements are in [`Settings`](crate::Settings).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Yoke {
    attempts: Vec<Attempt>,
    /// For each rest trial, whether it was a false trigger.
    false_triggers: Vec<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Attempt {
    /// Milliseconds since the task began, and the percentage of the way to the threshold.
    evidence: Vec<(u16, u8)>,
    /// Whether the movement came with current: false until an adaptive donor had shown control. True if the donor's
    /// plan has no FES.
    pub had_current: bool,
}

impl Yoke {
    /// Builds the yoke from a record that has no [`objection_to_following`](Record::objection_to_following).
    pub fn of(donor: &Record) -> Self {
        let (plan, trains) = (&donor.header().plan, donor.trains());
        let counted = donor.trials().into_iter().filter(|trial| trial.part == Part::Feedback && trial.void.is_none());
        let (rests, attempts): (Vec<_>, Vec<_>) = counted.partition(|trial| plan.idle_class() == Some(trial.class));
        let attempt = |trial: &TrialRecord| {
            let point = |&(after_s, progress): &(f64, f32)| ((1000.0 * after_s) as u16, (100.0 * progress) as u8);
            let is_paired = |moved_s: f64| trains.iter().any(|train| (train.start_s - moved_s).abs() < 0.5);
            Attempt {
                evidence: trial.evidence.iter().map(point).collect(),
                had_current: plan.stimulation.is_none() || trial.movement_s.is_some_and(is_paired),
            }
        };
        let is_false = |trial: &TrialRecord| trial.decision.as_ref().is_some_and(|it| it.detected_after_s.is_some());
        Self { attempts: attempts.iter().map(attempt).collect(), false_triggers: rests.iter().map(is_false).collect() }
    }

    /// The donor's attempt with this index, wrapping round if the sham is longer than the donor's session.
    pub(crate) fn attempt(&self, number: usize) -> Option<&Attempt> {
        self.attempts.get(number.checked_rem(self.attempts.len())?)
    }

    pub(crate) fn is_false_trigger(&self, rest: usize) -> bool {
        rest.checked_rem(self.false_triggers.len()).is_some_and(|rest| self.false_triggers[rest])
    }
}

impl Attempt {
    /// The donor's progress towards the threshold, from 0 to 1, at `after_s` into the task.
    pub fn evidence_at(&self, after_s: f64) -> f32 {
        let latest = self.evidence.iter().rfind(|&&(at_ms, _)| f64::from(at_ms) <= 1000.0 * after_s);
        latest.map_or(0.0, |&(_, percent)| f32::from(percent) / 100.0)
    }
}

impl Record {
    /// Why this patient's sham, with this plan, cannot follow this record, if it cannot.
    pub fn objection_to_following(&self, sham: &Draft, patient: &PatientId) -> Option<&'static str> {
        let (plan, trials) = (&self.header().plan, self.trials());
        // Sessions without a patient all share the demonstration ID, so they are not one person's own.
        if self.header().patient == *patient && *patient != crate::Patient::demonstration().id {
            Some("is this patient's own session")
        } else if plan.feedback != Feedback::Answer || plan.is_sham() {
            Some("is not of a therapy that answers the patient")
        } else if plan.movement_names() != sham.movement_names() || plan.adaptive.is_some() != sham.adaptive.is_some() {
            Some("is of another therapy than this sham imitates")
        } else if self.run() != 1 || !self.completed() {
            Some("is not a session that was finished in one run")
        } else if trials.iter().any(|trial| trial.part == Part::Practice) {
            Some("has practice trials, in which the limb moved on every cue")
        } else if !trials.iter().any(|trial| trial.part == Part::Feedback && trial.movement_s.is_some()) {
            Some("has no feedback trials in which the limb moved")
        } else {
            None
        }
    }
}
