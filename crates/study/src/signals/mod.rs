//! Offline analysis of a session's EEG: band power, ERD and ERSP in motor imagery, and SSVEP.
//!
//! The EEG is read one trial at a time, so a session of any length takes the same memory.

mod band;
mod epochs;
mod ersp;
mod excerpt;
pub mod figures;
mod flicker;
mod periodogram;
mod rhythms;
mod traces;

use afferent_decode::Model;
use afferent_eeg::channels;
pub use band::{BANDS, Band};
pub use epochs::Epochs;
pub use periodogram::LOWEST_HZ;
pub use rhythms::{BandPower, MOTOR_CHANNELS, affected_classes};
pub use traces::{Kind, Traces};

use crate::Error;

/// Adds one session's maps and spectra to `traces`, and returns its `BandPower`.
pub fn analyse(epochs: &Epochs, traces: &mut Traces) -> Result<BandPower, Error> {
    let moves = epochs.plan.classes.iter().any(|class| class.movement.is_some());
    let mut rhythms = BandPower::new(epochs, if moves { &epochs.electrodes } else { &[] });
    let (mut ersp, mut flicker) = (ersp::Ersp::new(epochs), flicker::SsvepAverages::new(epochs));
    for epoch in epochs.for_spectra() {
        let excerpt = epochs.excerpt(epoch)?;
        rhythms.add(epoch, &excerpt);
        ersp.add(epoch, &excerpt);
        flicker.add(epoch, &excerpt);
    }
    rhythms.reject_artefacts();
    rhythms.trace(traces);
    ersp.trace(traces);
    flicker.trace(traces);
    Ok(rhythms)
}

/// Adds a model's spatial pattern to `traces`. Channels of zero weight, which the model does not read, are left out.
pub fn trace_pattern(model: &Model, traces: &mut Traces) {
    for (name, &weight) in model.setup().channels.iter().zip(model.pattern()).filter(|(_, weight)| **weight > 0.0) {
        traces.add_value(Kind::Pattern, &channels::canonical(name), weight);
    }
}
