//! One reader for each format, and what they share.

mod binary;
mod brainvision;
mod edf;
mod records;

use std::path::Path;

use ndarray::Array2;

use crate::error::{Problem, ensure, problem};
use crate::{Error, Mark, Recording, channels, limits};

/// Reads a recording: EDF, BDF or BrainVision.
pub fn read(path: &Path) -> Result<Recording, Error> {
    read_by_extension(path).and_then(Draft::finish).map_err(|problem| problem.in_file(path))
}

fn read_by_extension(path: &Path) -> Result<Draft, Problem> {
    let metadata = path.metadata()?;
    ensure!(metadata.is_file(), "this is a folder or a device; name a recording's file");
    ensure!(metadata.len() > 0, "the file is empty");
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "edf" | "bdf" | "rec" => edf::read(path),
        "vhdr" => brainvision::read(path),
        _ => Err(problem!("the name does not end in a known format: .edf, .bdf or .vhdr")),
    }
}

/// What a reader found, before the checks that all formats share.
#[derive(Default)]
struct Draft {
    channels: Vec<String>,
    rate_hz: f64,
    /// Microvolts, one sample after another.
    values: Vec<f32>,
    marks: Vec<Mark>,
    warnings: Vec<String>,
}

impl Draft {
    fn samples(&self) -> usize {
        self.values.len() / self.channels.len().max(1)
    }

    fn warn_cut_short(&mut self) {
        self.warnings.push("the file was cut short; everything before the cut was read".into());
    }

    fn finish(self) -> Result<Recording, Problem> {
        let length = self.samples();
        let Self { mut channels, rate_hz, values, mut marks, mut warnings } = self;
        ensure!(!channels.is_empty(), "it holds no EEG channel");
        ensure!(length > 0, "it holds no samples");
        limits::rate(rate_hz)?;
        channels::make_distinct(&mut channels, &mut warnings);
        let samples = Array2::from_shape_vec((length, channels.len()), values).map_err(|error| problem!("{error}"))?;

        let stated = marks.len();
        marks.retain(|mark| (-0.5..=length as f64 + 0.5).contains(&(mark.onset_s * rate_hz)));
        if marks.len() < stated {
            warnings.push(format!("marks outside the recording were left out: {}", stated - marks.len()));
        }
        for mark in &mut marks {
            mark.onset_s = mark.onset_s.max(0.0);
            mark.duration_s = if mark.duration_s.is_finite() { mark.duration_s.max(0.0) } else { 0.0 };
        }
        marks.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
        let gaps = marks.iter().filter(|mark| mark.text == Mark::GAP).count();
        if gaps > 0 {
            warnings.push(format!("holes in time are closed up and marked {}: {gaps}", Mark::GAP));
        }
        Ok(Recording { channels, rate_hz, samples, marks, warnings })
    }
}
