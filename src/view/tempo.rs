//! Maps the time since a movement began to the movement's progress, from 0 to 1.

use afferent_session::{Feedback, MovementSpec, UncheckedPlan};

/// The shortest time to full contraction, in seconds. A faster limb would seem to jerk.
const LEAST_RISE_S: f64 = 0.4;

/// Keyframes of (seconds, progress): at the start, at full contraction, where relaxing begins, and at the end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tempo([(f64, f32); 4]);

impl Tempo {
    /// In open loop the movement runs at an even pace. In closed loop it begins where the evidence left the limb, and
    /// follows the FES ramp: it contracts during the rise, holds during the plateau, and returns during the fall.
    pub fn new(movement: &MovementSpec, plan: &UncheckedPlan) -> Self {
        let (whole_s, (contracted, relaxing)) = (plan.movement_s, movement.held);
        if plan.feedback == Feedback::Guide {
            return Self([0.0, contracted, relaxing, 1.0].map(|progress| (f64::from(progress) * whole_s, progress)));
        }
        let (rise_s, keep_s, relax_s) = movement.ramp_s;
        let scale = whole_s / (rise_s + keep_s + relax_s);
        let ramp = plan.stimulation.as_ref().map(|stimulation| stimulation.ramp);
        let (rise_s, keep_s) = ramp.map_or((rise_s * scale, keep_s * scale), |ramp| (ramp.rise_s, ramp.keep_s));
        let contracted_s = rise_s.max(LEAST_RISE_S).min(0.7 * whole_s);
        let relaxing_s = (rise_s + keep_s).clamp(contracted_s + 0.05 * whole_s, 0.8 * whole_s);
        Self([(0.0, movement.ready), (contracted_s, contracted), (relaxing_s, relaxing), (whole_s, 1.0)])
    }

    pub fn progress(&self, after_s: f64) -> f32 {
        interpolate(self.0.map(|(seconds, progress)| (seconds, progress.into())), after_s) as f32
    }

    /// Returns the time, in seconds from the movement's start, at which it reaches this progress.
    pub fn seconds(&self, progress: f32) -> f64 {
        interpolate(self.0.map(|(seconds, progress)| (progress.into(), seconds)), progress.into())
    }
}

/// Interpolates linearly between the points, and holds the end values beyond them.
fn interpolate(points: [(f64, f64); 4], at: f64) -> f64 {
    match points.iter().position(|point| at < point.0) {
        Some(0) => points[0].1,
        Some(next) => {
            let ((from, low), (to, high)) = (points[next - 1], points[next]);
            low + (high - low) * (at - from) / (to - from)
        }
        None => points[3].1,
    }
}

#[cfg(test)]
mod tests {
    use afferent_session::Plan;

    use super::*;

    fn tempo(plan: &UncheckedPlan) -> (MovementSpec, Tempo) {
        let movement = MovementSpec::load(plan.movement_file(&plan.classes[0]).unwrap()).unwrap();
        (movement.clone(), Tempo::new(&movement, plan))
    }

    #[test]
    fn an_answer_peaks_with_the_current_and_looks_the_same_without_it() {
        for name in ["kick", "grasp", "wrist", "ankle", "reach"] {
            let mut plan = UncheckedPlan::clone(&Plan::load(&format!("{name}-adaptive")).unwrap());
            let ((movement, with_current), ramp) = (tempo(&plan), plan.stimulation.take().unwrap().ramp);
            assert_eq!(with_current.progress(ramp.rise_s), movement.held.0, "{name}");
            assert_eq!(with_current.progress(ramp.rise_s + ramp.keep_s), movement.held.1, "{name}");
            assert_eq!(with_current.0, tempo(&plan).1.0, "{name}");
        }
    }

    #[test]
    fn a_slow_ramp_for_spasticity_slows_the_limb() {
        let mut plan = UncheckedPlan::clone(&Plan::load("wrist-adaptive").unwrap());
        plan.stimulation.as_mut().unwrap().ramp.rise_s = 2.0;
        let (movement, tempo) = tempo(&plan);
        assert_eq!(tempo.seconds(movement.held.0), 2.0);
        assert_eq!(tempo.progress(plan.movement_s), 1.0);
    }
}
