//! Running hit and false-trigger rates, and from them the probability that a trial was an attempt.

/// The time constant of each rate, in trials of its class.
const TRIALS: f64 = 40.0;
/// The weight of the prior: a session starts with this many notional trials of each class.
const PRIOR_TRIALS: f64 = 4.0;
/// The bounds of the two rates. They do not overlap, so that the trials of a patient without control are evidence
/// against control, and not merely neutral. They exclude 0 and 1, so that one trial's likelihood ratio is at most 12.
const HIT_RATES: (f64, f64) = (0.5, 0.92);
const FALSE_TRIGGER_RATES: (f64, f64) = (0.08, 0.3);

#[derive(Clone, Copy, Debug)]
pub struct Outcomes {
    hits: Rate,
    false_triggers: Rate,
}

#[derive(Clone, Copy, Debug)]
struct Rate {
    share: f64,
    trials: f64,
}

impl Default for Outcomes {
    fn default() -> Self {
        let [hits, false_triggers] = [0.8, 0.15].map(|share| Rate { share, trials: PRIOR_TRIALS });
        Self { hits, false_triggers }
    }
}

impl Outcomes {
    pub fn update(&mut self, is_attempt: bool, is_detected: bool) {
        let rate = if is_attempt { &mut self.hits } else { &mut self.false_triggers };
        rate.trials = TRIALS.min(rate.trials + 1.0);
        rate.share += (f64::from(is_detected) - rate.share) / rate.trials;
    }

    /// The probability of an attempt, if attempts and rests were equally common.
    pub fn attempt_probability(&self, is_detected: bool) -> f64 {
        let likelihood = |rate: Rate, (least, most)| {
            let share = rate.share.clamp(least, most);
            if is_detected { share } else { 1.0 - share }
        };
        let if_attempt = likelihood(self.hits, HIT_RATES);
        if_attempt / (if_attempt + likelihood(self.false_triggers, FALSE_TRIGGER_RATES))
    }
}
