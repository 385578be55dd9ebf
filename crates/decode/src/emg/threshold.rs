//! The EMG threshold, adapted to this session's latest rest trials and attempts.
//!
//! A rise is the natural logarithm of a level over the resting level, so none of this depends on the amplifier's gain.

use std::collections::VecDeque;

use crate::math::median;

/// The resting level is the median of this many trials' lowest levels, so it follows a change of tone within three
/// trials.
const TROUGHS_KEPT: usize = 5;
const ATTEMPTS_KEPT: usize = 9;
const RESTS_KEPT: usize = 30;
/// The prior: a session starts with notional rest trials that have these rises.
const PRIOR_RISES: [f64; 3] = [0.15, 0.35, 0.55];
/// The floor on the standard deviation of rest trials' rises. Without it, a few similar trials would leave
/// `ThresholdController` with no effect on the threshold.
const LEAST_SPREAD: f64 = 0.1;
/// The factor from the median absolute deviation to the standard deviation, for a normal distribution.
const DEVIATIONS: f64 = 1.4826;

/// The least rise needed until attempts stand out from rest trials: typically a factor of 2.2. A silent muscle then
/// gets almost no triggers, rather than the allowed false-trigger rate.
const UNPROVEN_RISE: Line = Line { at_zero: 0.7, slope: 0.1 };
/// Attempts stand out once there are this many, and their median rise lies `PROVING_SPREADS` standard deviations above
/// that of the rest trials.
const PROVING_ATTEMPTS: usize = 5;
const PROVING_SPREADS: f64 = 2.5;
/// The least rise needed at any ease: a factor of 1.25.
const LEAST_RISE: f64 = 0.22;
/// The threshold lies at least this share of the way from rest to the usual effort, in logarithms. For an effort of
/// three times the rest that is about 55 % of it, and for thirty times about 15 %.
const EFFORT_SHARE: Line = Line { at_zero: 0.35, slope: 0.1 };
const EFFORT_SHARES: (f64, f64) = (0.1, 0.85);

/// A linear function of the strictness that `ThresholdController` sets.
struct Line {
    at_zero: f64,
    slope: f64,
}

impl Line {
    fn at(&self, strictness: f64) -> f64 {
        self.at_zero + self.slope * strictness
    }
}

/// The top of a task's greatest rise.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub level_uv: f64,
    /// The lowest level before the peak.
    pub trough_uv: f64,
}

/// The thresholds for one trial. The levels are `None` until a trial has been learned.
#[derive(Clone, Copy, Debug)]
pub struct Criterion {
    pub rest_uv: Option<f64>,
    pub threshold_uv: Option<f64>,
    /// To trigger, the level must also reach this multiple of the trial's own lowest level.
    factor: f64,
}

impl Criterion {
    pub fn is_relaxed(&self, trough_uv: f64) -> bool {
        self.threshold_uv.is_none_or(|threshold_uv| trough_uv < threshold_uv)
    }

    /// The threshold of a trial whose lowest level so far is `trough_uv`.
    pub fn threshold_above(&self, trough_uv: f64) -> f64 {
        (self.factor * trough_uv).max(self.threshold_uv.unwrap_or(0.0))
    }
}

/// The levels and rises of the latest trials. Only their medians are used, so that one lapse or one misread cue changes
/// little.
#[derive(Clone, Debug, Default)]
pub struct History {
    troughs_uv: VecDeque<f64>,
    efforts_uv: VecDeque<f64>,
    attempt_rises: VecDeque<f64>,
    rest_rises: VecDeque<f64>,
}

impl History {
    pub fn add_trough(&mut self, trough_uv: f64) {
        keep(&mut self.troughs_uv, trough_uv, TROUGHS_KEPT);
    }

    /// Records a trial's peak. Call it before `add_trough` for the same trial, so that the rise is relative to the
    /// resting level that the trial was judged by.
    pub fn add_peak(&mut self, peak: Peak, is_attempt: bool) {
        let rise = (peak.level_uv / peak.trough_uv.max(self.rest_uv().unwrap_or(0.0))).ln();
        if is_attempt {
            keep(&mut self.efforts_uv, peak.level_uv, ATTEMPTS_KEPT);
            keep(&mut self.attempt_rises, rise, ATTEMPTS_KEPT);
        } else {
            keep(&mut self.rest_rises, rise, RESTS_KEPT);
        }
    }

    pub fn rest_uv(&self) -> Option<f64> {
        lower_median(&self.troughs_uv)
    }

    pub fn criterion(&self, strictness: f64) -> Criterion {
        let rests = || self.rest_rises.iter().copied().chain(PRIOR_RISES);
        let centre = median(rests());
        let spread = (DEVIATIONS * median(rests().map(|rise| (rise - centre).abs()))).max(LEAST_SPREAD);
        let is_proven = self.attempt_rises.len() >= PROVING_ATTEMPTS
            && lower_median(&self.attempt_rises).is_some_and(|rise| rise > centre + PROVING_SPREADS * spread);
        let least = if is_proven { LEAST_RISE } else { UNPROVEN_RISE.at(strictness).max(LEAST_RISE) };
        let factor = (centre + strictness * spread).max(least).exp();

        let share = EFFORT_SHARE.at(strictness).clamp(EFFORT_SHARES.0, EFFORT_SHARES.1);
        let threshold_over = |rest_uv: f64| {
            let effort_uv = lower_median(&self.efforts_uv).unwrap_or(rest_uv);
            rest_uv * factor.max((effort_uv / rest_uv).powf(share))
        };
        let rest_uv = self.rest_uv();
        Criterion { rest_uv, threshold_uv: rest_uv.map(threshold_over), factor }
    }
}

fn keep(values: &mut VecDeque<f64>, value: f64, most: usize) {
    if values.len() == most {
        values.pop_front();
    }
    values.push_back(value);
}

fn lower_median(values: &VecDeque<f64>) -> Option<f64> {
    (!values.is_empty()).then(|| -median(values.iter().map(|value| -value)))
}
