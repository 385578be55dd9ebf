//! How far attempts lie from rests at present, and so how likely a trial is to have been an attempt.
//!
//! The summed evidence is taken for a random walk that drifts only in attempts. Its likelihood ratio has the same form
//! wherever the walk was stopped, so an early detection and a whole window are weighed alike.

/// The estimate follows about this many attempts.
const ATTEMPTS: f64 = 40.0;
/// A session starts as if it had seen this many attempts, at one standard deviation from rest.
const PRIOR_ATTEMPTS: f64 = 4.0;
/// Held above zero, so that with no control the trials count against it, and not merely for nothing.
const SEPARATIONS: (f64, f64) = (0.7, 3.0);
/// No one trial is worth more than this log-likelihood ratio, since real tails are heavier than normal ones.
const MOST_LOG_RATIO: f64 = 2.5;

/// A trial's summed evidence, in units in which a whole rest trial's has mean 0 and variance 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standardised {
    pub sum: f64,
    /// That of a rest trial which has run as far as this one.
    pub variance: f64,
}

/// The totals over recent attempts, whose ratio is the maximum-likelihood drift.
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
