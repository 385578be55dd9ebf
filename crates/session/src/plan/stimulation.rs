//! Which muscles a plan stimulates, how and when.

use afferent_stim::{Dose, Hertz, Microseconds, Milliamps, Output, Ramp, Train};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stimulation {
    pub timing: Timing,
    pub rate_hz: Hertz,
    pub width_us: Microseconds,
    pub ramp: Ramp,
    pub muscles: Vec<Muscle>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Timing {
    /// Open loop: this many seconds into every trial, whatever its class.
    At(f64),
    /// Closed loop: when the cued intention is detected.
    OnDetection,
    /// A sham: movement and current come when they came in another session, whatever this patient intends.
    Yoked,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Muscle {
    /// The muscle's name, by which a patient's limits and titrated current are found.
    pub name: String,
    pub output: Output,
    /// The current on the bench and with the emulator. A patient gets their own titrated current.
    pub current_ma: Milliamps,
}

impl Stimulation {
    /// The train for the named muscles, or for all if none is named.
    pub fn train(&self, muscles: &[String]) -> Train {
        let chosen = self.muscles.iter().filter(|muscle| muscles.is_empty() || muscles.contains(&muscle.name));
        let doses =
            chosen.map(|muscle| Dose { output: muscle.output, current: muscle.current_ma, width: self.width_us });
        Train { rate: self.rate_hz, ramp: self.ramp, doses: doses.collect() }
    }
}
