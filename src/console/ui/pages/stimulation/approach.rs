//! The larger steps by which a titration returns to the patient's last current.

use afferent_session::{Patient, Stimulation, VisitCheck};

use crate::console::ui::kit::today;
use crate::console::ui::work::history::History;

/// The levels, as fractions of the last current. The first is low because the pads are never placed quite alike.
const SHARES: [f64; 4] = [0.5, 0.7, 0.85, 1.0];
/// How many of [`SHARES`] are offered after an adverse event. Above those, the current rises in single steps.
const AFTER_AN_EVENT: usize = 2;
/// The greatest age, in days, of a titration to return to. An older one says too little about the patient today.
const MOST_DAYS: i32 = 28;

#[derive(Clone, Default)]
pub struct ReturnSteps {
    /// The levels to step through, in milliamps, in ascending order.
    pub levels_ma: Vec<u8>,
    /// The current that the last session ended on, in milliamps.
    pub last_ma: u8,
    pub follows_an_event: bool,
}

impl ReturnSteps {
    /// Returns the steps back to the last current, or `None` unless that current is recent and certain: titrated for
    /// this pulse width and rate, on this side, and with every later lowering known.
    pub fn of(
        patient: &Patient,
        history: &History,
        plan: &Stimulation,
        muscle: &str,
        is_real: bool,
        step_ma: u8,
    ) -> Option<Self> {
        let last = patient.titration(muscle, is_real).filter(|last| last.covers(plan.width_us, plan.rate_hz))?;
        let is_recent = (0..=MOST_DAYS).contains(&(today() - last.date).get_days());
        let is_unsided = patient.visit_checks(plan, &history.carryover).contains(&VisitCheck::Side(muscle.into()));
        if !is_recent || is_unsided || !history.problems.is_empty() {
            return None;
        }
        let limit = patient.muscle(muscle)?.limits.under_ceiling().current_ma;
        let bounds = [last.comfort_ma, limit].into_iter().chain(history.carryover.cap(patient, muscle, is_real));
        let last_ma = bounds.fold(last.working_ma.0, |least, bound| least.min(bound.0));
        let in_steps = |share: f64| (share * last_ma) as u8 / step_ma * step_ma;
        let follows_an_event = patient.adverse_events.iter().any(|event| event.date >= last.date);
        let shares = if follows_an_event { &SHARES[..AFTER_AN_EVENT] } else { &SHARES };
        let levels_ma = shares.iter().map(|&share| in_steps(share).max(step_ma)).collect();
        Some(Self { levels_ma, last_ma: in_steps(1.0), follows_an_event })
    }
}
