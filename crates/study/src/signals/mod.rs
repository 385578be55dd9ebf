//! What the EEG of a session shows: rhythms, their change with imagery, and responses to flicker.

mod epochs;
pub mod figures;
mod flicker;
mod periodogram;
mod rhythms;
mod traces;

pub use epochs::Epochs;
pub use rhythms::{BANDS, Band, LOWEST_HZ, MOTOR_CHANNELS, Rhythms};
pub use traces::{Kind, Traces};

use afferent_decode::Model;
use afferent_eeg::channels;

/// Adds all that the figures draw from one session's EEG. Its rhythms are returned if it has a movement to imagine or see.
pub fn analyse(epochs: &Epochs, traces: &mut Traces) -> Option<Rhythms> {
    flicker::trace_spectra(epochs, traces);
    epochs.plan.classes.iter().any(|class| class.movement.is_some()).then(|| {
        let rhythms = Rhythms::of(epochs, epochs.electrodes.iter().copied());
        rhythms.trace(traces);
        rhythms::trace_ersp(epochs, traces);
        rhythms
    })
}

/// Adds where on the scalp a model looks. A channel that it does not read has no weight at all.
pub fn trace_pattern(model: &Model, traces: &mut Traces) {
    for (name, &weight) in model.setup().channels.iter().zip(model.pattern()).filter(|(_, weight)| **weight > 0.0) {
        traces.add_value(Kind::Pattern, &channels::canonical(name), weight);
    }
}
