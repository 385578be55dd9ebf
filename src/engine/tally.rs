//! The running counts shown to the operator, updated from the events as they are recorded.

use afferent_session::link::Line;
use afferent_session::{AdaptiveProgress, Event, Record, UncheckedPlan};

pub struct Tally {
    progress: Option<AdaptiveProgress>,
    dropped_pulses: u64,
}

impl Tally {
    /// Starts from the counts of `runs`, this session's runs before an interruption.
    pub fn after(plan: &UncheckedPlan, runs: &[Record]) -> Self {
        Self { progress: AdaptiveProgress::after(plan, runs), dropped_pulses: Record::dropped_pulses(runs) }
    }

    /// Counts an event, and returns the update to show to the operator, if any.
    pub fn note(&mut self, plan: &UncheckedPlan, event: &Event) -> Option<Line> {
        if let Event::TrainEnded { report } = event {
            self.dropped_pulses += u64::from(report.dropped);
            return (self.dropped_pulses > 0).then_some(Line::DroppedPulses { dropped_pulses: self.dropped_pulses });
        }
        let progress = self.progress.as_mut()?;
        progress.note(plan, event).then(|| Line::Progress { progress: progress.clone() })
    }
}
