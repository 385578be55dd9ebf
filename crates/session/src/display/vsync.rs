//! Predicts when a window's frame will be seen, which no windowing system tells us.

use super::FrameWatch;

/// The display's latency in frames: one is being shown and one is queued when the next is begun.
const FRAMES_AHEAD: f64 = 2.0;
/// The largest phase error, in refresh periods, at which a frame still counts as locked to the display.
const LOCK_RANGE: f64 = 0.35;
const PHASE_GAIN: f64 = 0.02;
const PERIOD_GAIN: f64 = 0.0002;
const SETTLING_FRAMES: u32 = 30;

/// A phase-locked loop on the frames' start times, which keeps the scheduler's jitter out of the flicker.
///
/// Frames that do not lock keep their own times, and a [`FrameWatch`] then sees how uneven they are.
#[derive(Debug, Default)]
pub struct Vsync {
    arrivals: FrameWatch,
    refresh_s: f64,
    period_s: f64,
    /// Frames since the lock was lost.
    locked_for: u32,
    shown_s: f64,
}

impl Vsync {
    /// The display time of the frame that begins now. It never runs backwards.
    pub fn predict(&mut self, now_s: f64) -> f64 {
        self.arrivals.frame(now_s);
        let periods = ((now_s - self.refresh_s) / self.period_s).round().max(1.0);
        let error_s = now_s - self.refresh_s - periods * self.period_s;
        if error_s.abs() < LOCK_RANGE * self.period_s {
            // These gains fit a straight line to all frames since the lock, until they reach their floors.
            self.locked_for = self.locked_for.saturating_add(1);
            let n = f64::from(self.locked_for) + 1.0;
            self.refresh_s +=
                periods * self.period_s + error_s * (2.0 * (2.0 * n - 1.0) / (n * (n + 1.0))).max(PHASE_GAIN);
            self.period_s += error_s / periods * (6.0 / (n * (n + 1.0))).max(PERIOD_GAIN);
        } else {
            self.refresh_s = now_s;
            let measured_s = self.arrivals.rate_hz().map_or(0.0, f64::recip);
            // One late frame does not undo a period that is well known.
            if self.locked_for < SETTLING_FRAMES || (measured_s / self.period_s - 1.0).abs() > 0.1 {
                (self.period_s, self.locked_for) = (measured_s, 0);
            }
        }
        self.shown_s = (self.refresh_s + FRAMES_AHEAD * self.period_s.min(1.0 / 30.0)).max(self.shown_s);
        self.shown_s
    }

    /// The estimated refresh rate, once the lock has settled.
    pub fn rate_hz(&self) -> Option<f64> {
        (self.locked_for >= SETTLING_FRAMES).then(|| self.period_s.recip())
    }
}
