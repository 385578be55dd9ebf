use super::clock::Step;

/// The smallest timestamp error that counts as a jump, since a busy computer stamps this unevenly. The clock model
/// finds smaller losses later.
const LEAST_JUMP_S: f64 = 0.25;
/// A timestamp error above this is always a jump, since no burst is longer.
const SURE_JUMP_S: f64 = 1.5;
const MEMORY_S: f64 = 60.0;

/// Tells a jump in a stream's stamps from the unevenness that is usual for that stream.
pub struct Stamps {
    period_s: f64,
    previous_s: Option<f64>,
    unevenness_s: f64,
    seen_s: f64,
}

impl Stamps {
    pub fn new(rate_hz: f64) -> Self {
        Self { period_s: 1.0 / rate_hz, previous_s: None, unevenness_s: 0.0, seen_s: 0.0 }
    }

    /// Classifies the step to this timestamp. Call it for each sample in turn.
    pub fn step_to(&mut self, stamp_s: f64) -> Step {
        let expected_s = self.previous_s.map(|previous_s| previous_s + self.period_s);
        self.previous_s = if stamp_s.is_finite() { Some(stamp_s) } else { expected_s };
        let Some(off_s) = expected_s.map(|expected_s| stamp_s - expected_s).filter(|off_s| off_s.is_finite()) else {
            return Step::Continuous;
        };
        let usual_s = if self.seen_s < SURE_JUMP_S { SURE_JUMP_S } else { 3.0 * self.unevenness_s };
        self.seen_s += self.period_s;
        self.unevenness_s *= 1.0 - self.period_s / MEMORY_S;
        if off_s.abs() < SURE_JUMP_S {
            self.unevenness_s = self.unevenness_s.max(off_s.abs());
        }
        if off_s.abs() > usual_s.clamp(LEAST_JUMP_S, SURE_JUMP_S) { Step::Jump(off_s) } else { Step::Continuous }
    }
}
