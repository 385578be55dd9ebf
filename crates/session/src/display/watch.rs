//! Measures the refresh rate, and says when frames come too unevenly for flicker.

use std::collections::VecDeque;

use super::Targets;
use super::spectrum::check_targets;
use crate::{Findings, UncheckedPlan};

/// How far back frames are judged.
const MEMORY_S: f64 = 1.0;
const MOST_FRAMES: usize = 1024;
/// How many frames the rate is the median of: so few that a fall to half rate shows within a tenth of a second.
const RATE_FRAMES: usize = 7;
/// The relative change in length between successive frames that counts as a jolt. A missed frame makes two jolts, and a
/// new rate one.
const JOLT: f64 = 0.15;
const MOST_JOLTS: usize = 5;
const LONGEST_GAP_S: f64 = 0.1;
/// Above this frame rate, vertical sync is taken to be off.
const FASTEST_HZ: f64 = 510.0;

/// Watches frame times for a display that is too unsteady for flicker.
#[derive(Debug, Default)]
pub struct FrameWatch {
    last_s: Option<f64>,
    /// The latest frames' lengths, oldest first, and their sum.
    lengths_s: VecDeque<f64>,
    span_s: f64,
    missed: u64,
    /// The refresh rate whose spectrum was last checked, and the fault that was found, if any.
    judged: Option<(f64, Option<String>)>,
}

impl FrameWatch {
    /// Call once a frame, with the frame's display time.
    pub fn frame(&mut self, shown_s: f64) {
        let Some(last_s) = self.last_s.replace(shown_s) else { return };
        let length_s = (shown_s - last_s).max(0.0);
        if let Some(rate_hz) = self.rate_hz() {
            self.missed += ((length_s * rate_hz).round() as u64).saturating_sub(1);
        }
        self.lengths_s.push_back(length_s);
        self.span_s += length_s;
        while self.lengths_s.len() > RATE_FRAMES
            && (self.span_s - self.lengths_s[0] >= MEMORY_S || self.lengths_s.len() > MOST_FRAMES)
        {
            self.span_s -= self.lengths_s.pop_front().unwrap_or_default();
        }
    }

    /// Call in place of [`frame`](Self::frame) while nothing is shown, so that the gap is not taken for missed frames.
    pub fn rest(&mut self) {
        (self.last_s, self.span_s) = (None, 0.0);
        self.lengths_s.clear();
    }

    /// The measured refresh rate, once there is one.
    pub fn rate_hz(&self) -> Option<f64> {
        let first = self.lengths_s.len().checked_sub(RATE_FRAMES)?;
        let mut latest: [f64; RATE_FRAMES] = std::array::from_fn(|index| self.lengths_s[first + index]);
        latest.sort_by(f64::total_cmp);
        Some(1.0 / latest[RATE_FRAMES / 2]).filter(|rate_hz| rate_hz.is_finite())
    }

    /// Frames missed so far.
    pub fn missed(&self) -> u64 {
        self.missed
    }

    /// Why this plan's flicker must not start or go on now. Called every frame.
    pub fn unfit_for(&mut self, plan: &UncheckedPlan) -> Option<String> {
        if !plan.flickers() {
            return None;
        }
        let has_seen_enough = self.span_s >= MEMORY_S / 2.0 || self.lengths_s.len() == MOST_FRAMES;
        let Some(rate_hz) = self.rate_hz().filter(|_| has_seen_enough) else {
            return Some("the display's refresh rate is not measured yet".into());
        };
        let jolts =
            self.lengths_s.iter().zip(self.lengths_s.iter().skip(1)).filter(|(a, b)| (*a - *b).abs() > JOLT / rate_hz);
        let remedy = "Turn vertical sync on, close other programs, and use a graphics card";
        if rate_hz > FASTEST_HZ {
            Some(format!("frames do not wait for the display, so flicker would tear. {remedy}"))
        } else if jolts.count() > MOST_JOLTS || self.lengths_s.iter().any(|&length_s| length_s > LONGEST_GAP_S) {
            Some(format!("frames are missed or uneven, so flicker would be wrong and unsafe. {remedy}"))
        } else {
            self.fault_at(plan, rate_hz)
        }
    }

    fn fault_at(&mut self, plan: &UncheckedPlan, rate_hz: f64) -> Option<String> {
        // After a fault, a smaller change of rate prompts a new check, as the rate may just have wavered over a limit.
        let holds = |(judged_hz, fault): &(f64, Option<String>)| {
            (judged_hz / rate_hz - 1.0).abs() < if fault.is_some() { 0.001 } else { 0.01 }
        };
        if !self.judged.as_ref().is_some_and(holds) {
            let mut found = Findings::default();
            // Use a plain target: reading the scene's file would block the frame, and no target adds a stray component.
            check_targets(plan, Targets::Cue { side_deg: 1.0 }, rate_hz, &mut found);
            self.judged = Some((rate_hz, found.problems.pop().map(|problem| problem.message)));
        }
        self.judged.as_ref()?.1.clone()
    }
}
