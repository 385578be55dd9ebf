//! What a caller asks the stimulator for.

use serde::{Deserialize, Serialize};

use crate::{Hertz, Microseconds, Milliamps, Output};

/// One burst of pulses, on one or more outputs that share a rate and a ramp.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Train {
    pub rate: Hertz,
    pub ramp: Ramp,
    pub doses: Vec<Dose>,
}

/// The pulses on one output at the top of the ramp.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dose {
    pub output: Output,
    pub current: Milliamps,
    pub width: Microseconds,
}

/// A train's amplitude envelope: the current rises linearly, is held, and falls linearly.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ramp {
    pub rise_s: f64,
    pub keep_s: f64,
    pub relax_s: f64,
}

impl Ramp {
    /// The ramp's total duration.
    pub fn seconds(&self) -> f64 {
        self.rise_s + self.keep_s + self.relax_s
    }

    /// The share of the full current, from 0 to 1, at a time after the start.
    pub fn level(&self, after_s: f64) -> f64 {
        let left_s = self.seconds() - after_s;
        if after_s <= 0.0 || left_s <= 0.0 {
            return 0.0;
        }
        (after_s / self.rise_s).min(left_s / self.relax_s).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_rises_keeps_and_relaxes() {
        let ramp = Ramp { rise_s: 1.0, keep_s: 1.0, relax_s: 0.5 };
        assert_eq!([-1.0, 0.0, 0.5, 1.5, 2.25, 2.5, 9.0].map(|s| ramp.level(s)), [0.0, 0.0, 0.5, 1.0, 0.5, 0.0, 0.0]);
    }

    #[test]
    fn a_ramp_may_end_at_once() {
        assert_eq!(Ramp { rise_s: 1.0, keep_s: 1.0, relax_s: 0.0 }.level(1.99), 1.0);
    }
}
