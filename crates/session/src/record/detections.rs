//! Hits, false triggers and the time to detection. The console, the reports and the JSON all take them from here.

use super::{Score, TrialRecord};
use crate::UncheckedPlan;

/// Counts of the feedback trials that were not void.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Detections {
    /// Trials with a movement or a target.
    pub attempts: usize,
    /// Attempts that were decoded as cued.
    pub hits: usize,
    pub rests: usize,
    /// Rest trials in which intention was detected by mistake.
    pub false_triggers: usize,
}

impl Detections {
    pub fn of(plan: &UncheckedPlan, score: &Score) -> Self {
        let mut all = Self::default();
        for (class, (&cued, &correct)) in plan.classes.iter().zip(score.cued.iter().zip(&score.correct)) {
            if class.is_idle() {
                all.rests += cued;
                all.false_triggers += cued - correct;
            } else {
                all.attempts += cued;
                all.hits += correct;
            }
        }
        all
    }

    pub fn hit_rate(&self) -> Option<f64> {
        (self.attempts > 0).then(|| self.hits as f64 / self.attempts as f64)
    }

    pub fn false_trigger_rate(&self) -> Option<f64> {
        (self.rests > 0).then(|| self.false_triggers as f64 / self.rests as f64)
    }

    /// The median time from the start of the task to a hit.
    pub fn median_time_s<'a>(trials: impl IntoIterator<Item = &'a TrialRecord>) -> Option<f64> {
        let time_of_hit = |trial: &TrialRecord| {
            let decision = trial.decision.as_ref().filter(|_| trial.void.is_none())?;
            decision.detected_after_s.filter(|_| decision.class == Some(trial.class))
        };
        let mut times_s: Vec<f64> = trials.into_iter().filter_map(time_of_hit).collect();
        times_s.sort_by(f64::total_cmp);
        let upper_s = times_s.get(times_s.len() / 2)?;
        Some((upper_s + times_s[(times_s.len() - 1) / 2]) / 2.0)
    }
}
