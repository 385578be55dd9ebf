//! The clock model, which maps an amplifier's sample numbers to this machine's clock.
//!
//! A sample cannot arrive before it is taken, and some samples arrive with next to no delay. So the true times lie on
//! the straight line that bounds the points (sample number, arrival time) from below. Its slope gives the amplifier's
//! real sampling rate; jitter, bursts and backlogs lie above it and do not move it.
//!
//! An amplifier's own timestamps are used only for what arrival times cannot show: the minimum transmission delay, and
//! where samples are missing. Their origin and their jumps therefore do no harm.

use std::collections::VecDeque;

/// The line is fitted to the least delayed arrival in each of this many seconds.
const SECONDS_KEPT: usize = 60;
const SECONDS_FOR_A_FIT: usize = 3;
/// The largest relative error in the sampling rate that is accepted. No crystal is further off, so a steeper line means
/// that the link cannot keep up.
const LARGEST_DRIFT: f64 = 0.02;
/// Arrivals this much earlier than the line, or lastingly this much later, restart the fit.
const STEP_S: f64 = 0.03;
/// Stamps that imply a delay outside this range count from some other origin, such as 1970.
const BELIEVABLE_DELAY_S: std::ops::Range<f64> = -0.1..10.0;

pub struct Clock {
    rate_hz: f64,
    /// Seconds of signal so far, at the nominal rate, lost samples included.
    signal_s: f64,
    /// The number of restarts. A `Place` from an earlier run does not lie on the present line.
    run: u32,
    earliest: VecDeque<Point>,
    this_second: Option<(f64, Point)>,
    drift: f64,
    level_s: f64,
    /// The least time from stamp to arrival at the start of this run.
    delay_s: Option<f64>,
    run_start_s: f64,
    stamp_origin_s: Option<f64>,
    gap: bool,
}

/// An arrival: `lag_s` after `signal_s`.
#[derive(Clone, Copy)]
struct Point {
    signal_s: f64,
    lag_s: f64,
}

/// How a packet follows the previous one, according to the amplifier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Continuous,
    /// The amplifier's timestamps or counter advanced by this many seconds more than the samples account for.
    Jump(f64),
    /// A new connection, or a new acquisition.
    Restart,
}

/// The position of a packet's first sample in the clock model.
pub struct Place {
    run: u32,
    signal_s: f64,
    first_estimate_s: f64,
    pub after_gap: bool,
}

impl Clock {
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_hz,
            signal_s: 0.0,
            run: 0,
            earliest: VecDeque::with_capacity(SECONDS_KEPT),
            this_second: None,
            drift: 0.0,
            level_s: f64::INFINITY,
            delay_s: None,
            run_start_s: 0.0,
            stamp_origin_s: None,
            gap: false,
        }
    }

    /// Updates the model with a packet of `samples` samples that arrived at `arrival_s`, the last of them stamped
    /// `stamp_s`.
    pub fn receive(&mut self, step: Step, arrival_s: f64, samples: usize, stamp_s: Option<f64>) -> Place {
        let span_s = samples.saturating_sub(1) as f64 / self.rate_hz;
        match step {
            Step::Continuous => {}
            Step::Jump(jump_s) => self.jump(jump_s, arrival_s - self.on_line(self.signal_s + span_s)),
            Step::Restart => {
                self.stamp_origin_s = None;
                self.restart();
            }
        }
        let last_s = self.signal_s + span_s;
        self.add(Point { signal_s: last_s, lag_s: arrival_s - last_s });
        if let Some(stamp_s) = stamp_s.filter(|stamp_s| stamp_s.is_finite()) {
            self.measure_delay(arrival_s - stamp_s);
        }
        let signal_s = std::mem::replace(&mut self.signal_s, last_s + 1.0 / self.rate_hz);
        Place {
            run: self.run,
            signal_s,
            first_estimate_s: self.taken(signal_s),
            after_gap: std::mem::take(&mut self.gap),
        }
    }

    /// Returns when the sample at `place` was taken, on the machine's clock, estimated from all arrivals so far.
    pub fn time_of(&self, place: &Place) -> f64 {
        if place.run == self.run { self.taken(place.signal_s) } else { place.first_estimate_s }
    }

    fn taken(&self, signal_s: f64) -> f64 {
        self.on_line(signal_s) - self.delay_s.unwrap_or(0.0)
    }

    fn on_line(&self, signal_s: f64) -> f64 {
        signal_s * (1.0 + self.drift) + self.level_s
    }

    fn level_through(&self, point: &Point) -> f64 {
        point.lag_s - self.drift * point.signal_s
    }

    /// Handles a jump in the timestamps. It means lost samples if the next ones also arrive late; otherwise only the
    /// amplifier's clock was set.
    fn jump(&mut self, jump_s: f64, late_s: f64) {
        let lost_s = if jump_s > 0.0 && late_s > jump_s / 2.0 { jump_s.min(late_s) } else { 0.0 };
        self.signal_s += lost_s;
        self.stamp_origin_s = self.stamp_origin_s.map(|origin_s| origin_s - (jump_s - lost_s));
        self.gap = true;
    }

    fn restart(&mut self) {
        self.gap = self.signal_s > 0.0;
        self.run = self.run.wrapping_add(1);
        self.run_start_s = self.signal_s;
        self.earliest.clear();
        (self.this_second, self.level_s, self.delay_s) = (None, f64::INFINITY, None);
    }

    fn measure_delay(&mut self, apparent_s: f64) {
        let origin_s = if BELIEVABLE_DELAY_S.contains(&apparent_s) { 0.0 } else { apparent_s };
        let delay_s = (apparent_s - *self.stamp_origin_s.get_or_insert(origin_s)).max(0.0);
        // The delay is measured only at the start of a run, since timestamps derived from a sample count drift later
        // on.
        if self.delay_s.is_none() || self.signal_s - self.run_start_s < SECONDS_FOR_A_FIT as f64 {
            self.delay_s = Some(self.delay_s.map_or(delay_s, |least_s| least_s.min(delay_s)));
        }
    }

    fn add(&mut self, point: Point) {
        if let Some((_, earliest)) = self.this_second.take_if(|(start_s, _)| point.signal_s - *start_s >= 1.0) {
            self.close_second(earliest);
        }
        let level_s = self.level_through(&point);
        if level_s < self.level_s - STEP_S {
            // Everything so far was delayed, and says nothing of the slope.
            self.earliest.clear();
        }
        self.level_s = self.level_s.min(level_s);
        self.this_second = match self.this_second {
            Some((start_s, best)) if self.level_through(&best) <= level_s => Some((start_s, best)),
            Some((start_s, _)) => Some((start_s, point)),
            None => Some((point.signal_s, point)),
        };
    }

    fn close_second(&mut self, earliest: Point) {
        let late_s = |point: &Point| self.level_through(point) - self.level_s;
        // A backlog catches up. Samples that flow at their usual pace and stay late follow a loss.
        let stays_late = self.earliest.back().is_some_and(|before| {
            late_s(before).min(late_s(&earliest)) > STEP_S
                && earliest.signal_s - before.signal_s > 0.5
                && (late_s(before) - late_s(&earliest)).abs() < STEP_S / 2.0
        });
        if stays_late {
            return self.restart();
        }
        if self.earliest.len() == SECONDS_KEPT {
            self.earliest.pop_front();
        }
        self.earliest.push_back(earliest);
        if self.earliest.len() >= SECONDS_FOR_A_FIT {
            let slope = lowest_slope(self.earliest.make_contiguous());
            // A few points can tilt by chance, so the drift allowed grows with their number.
            if slope.abs() <= LARGEST_DRIFT * (self.earliest.len() as f64 / 10.0).min(1.0) {
                self.drift = slope;
            }
        }
        self.level_s = self.earliest.iter().map(|point| self.level_through(point)).fold(f64::INFINITY, f64::min);
    }
}

/// The slope of the line that lies under all points and closest to them: the edge of their lower hull at the middle.
fn lowest_slope(points: &[Point]) -> f64 {
    let middle_s = points.iter().map(|point| point.signal_s).sum::<f64>() / points.len() as f64;
    let mut corner = 0;
    loop {
        let from = points[corner];
        let slopes = (corner + 1..points.len())
            .map(|next| ((points[next].lag_s - from.lag_s) / (points[next].signal_s - from.signal_s), next));
        match slopes.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((slope, next)) if points[next].signal_s >= middle_s => return slope,
            Some((_, next)) => corner = next,
            None => return 0.0,
        }
    }
}

#[cfg(test)]
mod tests;
