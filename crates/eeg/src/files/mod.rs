//! One reader for each format, and what they share.

mod binary;
mod brainvision;
mod cnt;
mod curry;
mod delimited;
mod edf;
mod gdf;
mod records;
mod timeline;
mod xdf;

use std::collections::HashSet;
use std::path::Path;

use ndarray::Array2;

use crate::error::{Problem, ensure, problem};
use crate::triggers::{Edges, is_trigger};
use crate::{Error, Mark, Recording, channels, limits};

/// Reads a recording: EDF, BDF, BrainVision, GDF, XDF, Neuroscan CNT, Curry, or text.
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
        "eeg" | "vmrk" if path.with_extension("vhdr").is_file() => brainvision::read(&path.with_extension("vhdr")),
        "gdf" => gdf::read(path),
        "xdf" => xdf::read(path),
        "cnt" => cnt::read(path),
        "cdt" | "dpa" | "dpo" | "dat" | "dap" | "rs3" | "cef" => curry::read(path),
        "csv" | "tsv" | "txt" => delimited::read(path),
        _ => Err(problem!(
            "the name does not end in a known format; export it as .edf, .bdf, .vhdr, .gdf, .xdf, .cnt, .cdt or .csv"
        )),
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
    is_cut_short: bool,
    /// Its text is not Unicode, and was taken for Windows-1252.
    is_code_page: bool,
}

impl Draft {
    fn samples(&self) -> usize {
        self.values.len() / self.channels.len().max(1)
    }

    /// Turns the channels that hold event codes into marks, in place.
    fn take_out_triggers(&mut self) {
        let is_code: Vec<_> = self.channels.iter().map(|name| is_trigger(name)).collect();
        if !is_code.contains(&true) {
            return;
        }
        let sample_of = |mark: &Mark| (mark.onset_s * self.rate_hz).round() as usize;
        let listed: HashSet<_> = self.marks.iter().map(|mark| (sample_of(mark), mark.text.clone())).collect();
        for column in (0..is_code.len()).filter(|&column| is_code[column]) {
            let mut edges = Edges::default();
            for (sample, value) in self.values.iter().skip(column).step_by(is_code.len()).enumerate() {
                // Neuroscan's eight trigger lines idle under a byte of ones.
                let code = value.round() as i64;
                let code = if code >> 8 == 0xff { code & 0xff } else { code };
                let new = edges.next(code).map(|code| (sample, code.to_string()));
                if let Some((_, text)) = new.filter(|new| !listed.contains(new)) {
                    self.marks.push(Mark::at(sample as f64 / self.rate_hz, text));
                }
            }
        }
        let mut columns = is_code.iter().cycle();
        self.values.retain(|_| columns.next() == Some(&false));
        self.channels.retain(|name| !is_trigger(name));
    }

    fn finish(mut self) -> Result<Recording, Problem> {
        self.take_out_triggers();
        let length = self.samples();
        let Self { mut channels, rate_hz, values, mut marks, mut warnings, is_cut_short, is_code_page } = self;
        ensure!(!channels.is_empty(), "it holds no EEG channel");
        ensure!(length > 0, "it holds no samples");
        limits::rate(rate_hz)?;
        if is_cut_short {
            warnings.push("the file was cut short; everything before the cut was read".into());
        }
        let mut texts = marks.iter().map(|mark| &mark.text).chain(&channels);
        if let Some(damaged) = texts.clone().find(|text| text.contains(char::REPLACEMENT_CHARACTER)) {
            warnings.push(format!("some of its text is damaged, as in {damaged:?}"));
        } else if is_code_page && !texts.all(|text| text.is_ascii()) {
            warnings.push("its text was read as Western European; if names look wrong, save it as UTF-8".into());
        }
        let largest = values.iter().take(100_000).fold(0.0, |largest, value| value.abs().max(largest));
        if largest > 0.0 && largest < 0.1 {
            warnings.push("the values are far too small for microvolts; the file's unit may be wrong".into());
        }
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
