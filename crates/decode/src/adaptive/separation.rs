//! The current separation of attempts from rest trials, and from it the probability that a trial was an attempt.
//!
//! The summed evidence is modelled as a random walk that drifts only in attempts. Its likelihood ratio has the same
//! form wherever the walk was stopped, so an early detection and a whole window are weighed alike.

/// The time constant of the drift estimate, in attempts.
const ATTEMPTS: f64 = 40.0;
/// The weight of the prior: a session starts with this many notional attempts, one standard deviation from rest.
const PRIOR_ATTEMPTS: f64 = 4.0;
/// The bounds of the drift, in standard deviations. The lower is above zero, so that the trials of a patient without
/// BCI control are evidence against control, and not merely neutral.
const SEPARATIONS: (f64, f64) = (0.7, 3.0);
/// The cap on one trial's log-likelihood ratio, since real tails are heavier than normal ones.
const MOST_LOG_RATIO: f64 = 2.5;

/// A trial's summed evidence, in units in which a whole rest trial's has mean 0 and variance 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standardised {
    pub sum: f64,
    /// The variance of the sum in rest trials that have run as far as this trial.
    pub variance: f64,
}

/// Exponentially weighted totals of sum and variance over recent attempts. Their ratio is the maximum-likelihood drift.
#[derive(Clone, Copy, Debug)]
pub struct Separation(Standardised);

impl Default for Separation {
    fn default() -> Self {
        Self(Standardised { sum: PRIOR_ATTEMPTS, variance: PRIOR_ATTEMPTS })
    }
}

impl Separation {
    pub fn update(&mut self, attempt: Standardised) {
        let kept = 1.0 - 1.0 / ATTEMPTS;
        self.0.sum = kept * self.0.sum + attempt.sum.clamp(-2.0 * SEPARATIONS.1, 2.0 * SEPARATIONS.1);
        self.0.variance = kept * self.0.variance + attempt.variance;
    }

    /// The probability of an attempt, if attempts and rests were equally common.
    pub fn attempt_probability(&self, trial: Standardised) -> f64 {
        let drift = (self.0.sum / self.0.variance).clamp(SEPARATIONS.0, SEPARATIONS.1);
        let log_ratio = drift * trial.sum - drift * drift * trial.variance / 2.0;
        if log_ratio.is_nan() { 0.5 } else { 1.0 / (1.0 + (-log_ratio.clamp(-MOST_LOG_RATIO, MOST_LOG_RATIO)).exp()) }
    }
}
