//! Converts an amplifier's raw values to microvolts and event markers.

use super::clock::Step;
use super::{Packet, machine_s};
use crate::column::Column;
use crate::error::{Problem, ensure};
use crate::montage::Montage;
use crate::triggers::{Codes, Edges};
use crate::{Marker, channels, limits, units};

/// An amplifier's columns, each classified as EEG or as a trigger.
#[derive(Clone)]
pub struct Columns {
    /// The names of the EEG channels.
    pub names: Vec<String>,
    pub rate_hz: f64,
    pub warnings: Vec<String>,
    roles: Vec<Role>,
}

#[derive(Clone)]
enum Role {
    Eeg { microvolts: f64 },
    Trigger { bits: i64, codes: Codes },
}

impl Columns {
    /// Classifies and scales the columns. A montage replaces the names of those that are not triggers.
    pub fn new(columns: &[Column], rate_hz: f64, montage: &Montage) -> Result<Self, Problem> {
        let eeg: Vec<_> = columns.iter().filter(|column| column.trigger_bits.is_none()).collect();
        ensure!(!eeg.is_empty(), "it has no EEG channel, only triggers");
        let mut names: Vec<_> = eeg.iter().map(|column| column.name.clone()).collect();
        let (mut warnings, named, sent) = (montage.warnings.clone(), montage.names.len(), names.len());
        ensure!(named <= sent, "the montage names {named} channels, but the amplifier sends {sent}");
        if (1..sent).contains(&named) {
            warnings.push(format!("the montage names only the first {named} of {sent} channels"));
        }
        let mut of_pins = Vec::new();
        channels::mark_pins(&mut names, &mut of_pins);
        warnings.extend(of_pins.into_iter().filter(|_| named == 0));
        names
            .iter_mut()
            .zip(&montage.names)
            .filter(|(_, new)| !new.is_empty())
            .for_each(|(old, new)| old.clone_from(new));
        channels::make_distinct(&mut names, &mut warnings);
        if names.iter().all(|name| channels::position(name).is_none()) {
            warnings.push("no channel is named after an electrode; end the source in #C3,Cz,C4 or #MONTAGE".into());
        }
        let named_units = names
            .iter()
            .zip(&eeg)
            .map(|(name, column)| (name.as_str(), montage.unit.as_ref().unwrap_or(&column.unit).as_str()));
        let mut scales = units::scales(named_units, &mut warnings)?.into_iter();
        let roles = columns.iter().map(|column| match column.trigger_bits {
            Some(bits) => Role::Trigger { bits, codes: Codes::new(Edges::resting()) },
            None => Role::Eeg { microvolts: column.resolution * scales.next().unwrap_or(1.0) },
        });
        Ok(Self { names, rate_hz: limits::rate(montage.rate_hz.unwrap_or(rate_hz))?, warnings, roles: roles.collect() })
    }

    /// How many values one sample has, triggers included.
    pub fn width(&self) -> usize {
        self.roles.len()
    }

    pub fn is_eeg(&self, column: usize) -> bool {
        matches!(self.roles.get(column), Some(Role::Eeg { .. }))
    }

    /// Makes a packet of the whole samples in `raw`, which have just arrived. `values` is an empty buffer for them.
    pub fn packet(&mut self, step: Step, raw: &[f64], mut values: Vec<f32>) -> Packet {
        let mut marks = Vec::new();
        values.reserve(raw.len());
        for (index, sample) in raw.chunks_exact(self.roles.len()).enumerate() {
            for (role, &value) in self.roles.iter_mut().zip(sample) {
                match role {
                    Role::Eeg { microvolts } => values.push((value * *microvolts) as f32),
                    Role::Trigger { bits, codes } => {
                        let code = codes.next(value.round() as i64 & *bits);
                        marks.extend(code.map(|code| Marker::at(index as f64 / self.rate_hz, code.to_string())));
                    }
                }
            }
        }
        Packet { step, arrival_s: machine_s(), last_stamp_s: None, values, marks }
    }
}
