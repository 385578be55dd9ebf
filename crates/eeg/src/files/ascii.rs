//! Bare numbers as text, described by a header elsewhere, as BrainVision and Curry export them.

use std::path::Path;

use super::RawRecording;
use crate::error::{Problem, ensure, problem};
use crate::limits;
use crate::text::Lines;

pub struct AsciiMatrix {
    /// Whether each line holds one channel, rather than one sample.
    pub by_channel: bool,
    pub skipped_lines: usize,
    /// The number of columns to skip at the start of each line.
    pub skipped_columns: usize,
    /// Microvolts per written unit, for each channel.
    pub scales: Vec<f64>,
    pub stated_samples: Option<u64>,
}

impl AsciiMatrix {
    pub fn read(&self, path: &Path, raw: &mut RawRecording) -> Result<(), Problem> {
        let (mut lines, width) = (Lines::open(path)?.with_longest(limits::PIECE_BYTES), self.scales.len());
        let (mut values, mut rows, mut row_length, mut short_line) = (Vec::new(), 0, width, None);
        while let Some((number, line)) = lines.next()? {
            if number <= self.skipped_lines || line.trim().is_empty() {
                continue;
            }
            // Only the last row may be short, as in a truncated recording.
            if let Some(short) = short_line {
                return Err(problem!("line {short} of its data has too few numbers; export it again"));
            }
            ensure!(
                !self.by_channel || rows < width,
                "line {number} of its data comes after the last of {width} channels"
            );
            let before = values.len();
            limits::room_for_more(&mut values, line.len() / 2 + 1)?;
            for (column, word) in line.split_ascii_whitespace().skip(self.skipped_columns).enumerate() {
                // The numbers are never grouped, so a comma can only be the decimal sign.
                let value = word.parse::<f64>().or_else(|_| word.replace(',', ".").parse());
                let value = value.map_err(|_| problem!("line {number} of its data: `{word:.40}` is not a number"))?;
                let scale = self.scales.get(if self.by_channel { rows } else { column });
                values.push((value * scale.unwrap_or(&1.0)) as f32);
            }
            let length = values.len() - before;
            if self.by_channel && rows == 0 {
                row_length = length;
            }
            ensure!(length <= row_length, "line {number} of its data has {length} numbers, where {row_length} belong");
            if length < row_length {
                values.truncate(before);
                short_line = Some(number);
            } else {
                rows += 1;
            }
        }
        if self.by_channel {
            ensure!(rows == width, "the data are stored channel by channel and cut short; copy the file again");
            values = (0..values.len()).map(|index| values[index % width * row_length + index / width]).collect();
        }
        raw.values = values;
        raw.is_cut_short = short_line.is_some() || self.stated_samples.is_some_and(|n| n > raw.samples() as u64);
        Ok(())
    }
}
