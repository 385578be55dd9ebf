//! The body of EDF, BDF and GDF: records of a fixed duration, each holding a run of every signal in turn.

use super::RawRecording;
use super::binary::Input;
use crate::error::{Problem, ensure};
use crate::number::Number;
use crate::triggers::{self, Edges, is_trigger};
use crate::{Marker, limits, units};

pub struct Signal {
    pub name: String,
    pub unit: String,
    pub number: Number,
    pub per_record: usize,
    pub physical: [f64; 2],
    pub digital: [f64; 2],
}

impl Signal {
    fn is_annotations(&self) -> bool {
        matches!(self.name.as_str(), "EDF Annotations" | "BDF Annotations")
    }

    fn is_eeg(&self) -> bool {
        self.per_record > 0 && !self.is_annotations() && !is_trigger(&self.name)
    }

    fn bytes(&self) -> usize {
        self.per_record.saturating_mul(self.number.size())
    }

    /// Returns the scaling from stored to physical values: `gain * stored + offset`.
    fn gain_and_offset(&self) -> (f64, f64) {
        let gain = (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0]);
        (gain, self.physical[0] - gain * self.digital[0])
    }

    fn trigger_code(&self, stored: f64) -> i64 {
        let (gain, offset) = self.gain_and_offset();
        match self.number {
            // BioSemi keeps the amplifier's status in the bits above the 16 trigger lines.
            Number::I24 if self.name.eq_ignore_ascii_case("status") => {
                triggers::without_idle_lines(stored as i64 & 0xffff)
            }
            _ => (gain * stored + offset).round() as i64,
        }
    }
}

pub struct Records {
    pub signals: Vec<Signal>,
    pub duration_s: f64,
    /// The number of records that the header states; `None` if the recording was not closed.
    pub stated_count: Option<u64>,
}

impl Records {
    /// Reads every whole record, handing each run of annotations to `annotate` with its record's index.
    pub fn read(&self, input: &mut Input, mut annotate: impl FnMut(u64, &[u8])) -> Result<RawRecording, Problem> {
        let eeg: Vec<_> = self.signals.iter().filter(|signal| signal.is_eeg()).collect();
        let (mut raw, scales, rows) = self.describe(&eeg)?;
        let record_bytes = self.signals.iter().map(Signal::bytes).fold(0, usize::saturating_add);
        let present = input.left() / record_bytes as u64;
        let count = self.stated_count.unwrap_or(present).min(present);
        if self.stated_count.map_or(!input.left().is_multiple_of(record_bytes as u64), |stated| stated > present) {
            raw.is_cut_short = true;
        }
        raw.values = limits::room_for(count.saturating_mul(rows as u64), eeg.len())?;

        let mut edges = vec![Edges::default(); self.signals.len()];
        let (mut bytes, mut stored) = (Vec::new(), Vec::new());
        for record in 0..count {
            let first = raw.values.len();
            raw.values.resize(first + rows * eeg.len(), 0.0);
            let mut column = 0;
            for (signal, edges) in self.signals.iter().zip(&mut edges) {
                input.take_into(signal.bytes(), &mut bytes)?;
                if signal.is_annotations() {
                    annotate(record, &bytes);
                    continue;
                }
                stored.clear();
                signal.number.decode(&bytes, &mut stored);
                if signal.is_eeg() {
                    let (gain, offset) = signal.gain_and_offset();
                    let cells = raw.values[first + column..].iter_mut().step_by(eeg.len());
                    stretch(&stored, rows, cells, |value| ((gain * value + offset) * scales[column]) as f32);
                    column += 1;
                    continue;
                }
                for (index, &value) in stored.iter().enumerate() {
                    if let Some(code) = edges.next(signal.trigger_code(value)) {
                        let records = record as f64 + index as f64 / signal.per_record as f64;
                        raw.marks.push(Marker::at(records * self.duration_s, code.to_string()));
                    }
                }
            }
        }
        Ok(raw)
    }

    /// A recording with no samples yet, each channel's microvolts per unit, and the samples in a record.
    fn describe(&self, eeg: &[&Signal]) -> Result<(RawRecording, Vec<f64>, usize), Problem> {
        let rows = eeg.iter().map(|signal| signal.per_record).max().unwrap_or(0);
        ensure!(rows > 0, "it holds no EEG channel, only annotations or triggers");
        let stored: u64 = eeg.iter().map(|signal| signal.per_record as u64).sum();
        ensure!(
            rows as u64 * eeg.len() as u64 <= limits::LARGEST_GROWTH * stored,
            "most of its channels are far slower than the fastest; export the EEG channels alone"
        );
        let mut raw = RawRecording {
            channels: eeg.iter().map(|signal| signal.name.clone()).collect(),
            rate_hz: limits::rate(rows as f64 / self.duration_s)?,
            ..RawRecording::default()
        };
        for signal in eeg {
            ensure!(
                signal.gain_and_offset().0.is_finite(),
                "channel {} has an empty digital range, so its values have no scale; export the file again",
                signal.name
            );
        }
        let slower: Vec<_> =
            eeg.iter().filter(|signal| signal.per_record < rows).map(|signal| signal.name.clone()).collect();
        if !slower.is_empty() {
            let (rate_hz, names) = (raw.rate_hz, units::some_of(&slower));
            raw.warnings.push(format!("recorded at a lower rate and interpolated to {rate_hz} Hz: {names}"));
        }
        let named_units = eeg.iter().map(|signal| (signal.name.as_str(), signal.unit.as_str()));
        let scales = units::scales(named_units, &mut raw.warnings)?;
        Ok((raw, scales, rows))
    }
}

/// Fills `rows` cells from `values`, interpolating linearly if there are fewer values than cells.
fn stretch<'a>(values: &[f64], rows: usize, cells: impl Iterator<Item = &'a mut f32>, scale: impl Fn(f64) -> f32) {
    if values.len() == rows {
        return cells.zip(values).for_each(|(cell, &value)| *cell = scale(value));
    }
    for (row, cell) in cells.enumerate() {
        let place = row as f64 * values.len() as f64 / rows as f64;
        let before = values[place as usize];
        let after = values.get(place as usize + 1).unwrap_or(&before);
        *cell = scale(before + (after - before) * place.fract());
    }
}
