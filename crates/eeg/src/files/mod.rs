//! One reader for each format, and what they share.

mod ascii;
mod bids;
mod binary;
mod brainvision;
mod cnt;
mod curry;
mod delimited;
mod edf;
mod eeglab;
mod fif;
mod formats;
mod gdf;
mod records;
mod timeline;
mod xdf;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use ndarray::Array2;

use self::formats::Format;
pub use self::formats::readable_formats;
use crate::error::{Problem, ensure, problem};
use crate::triggers::{Codes, Edges, is_trigger};
use crate::{Error, Marker, Plausibility, Recording, SignalFault, channels, limits, text, units};

/// Reads a recording in any of the [`readable_formats`].
pub fn read(path: &Path) -> Result<Recording, Error> {
    RecordingFile::read(path).map(|file| file.recording)
}

/// A recording, with the metadata of its file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RecordingFile {
    pub recording: Recording,
    /// The format's name.
    pub format: &'static str,
    /// The channels that somebody has marked as bad. They are in the recording, and in one of its warnings.
    pub bad_channels: Vec<String>,
    /// The findings of the plausibility check. Each is also among the recording's warnings.
    pub doubts: Vec<SignalFault>,
}

impl RecordingFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let read = || {
            let format = Format::of(path)?;
            let mut raw = format.read(path)?;
            raw.take_out_triggers();
            bids::add_sidecars(path, &mut raw);
            raw.finish(format)
        };
        read().map_err(|problem| problem.in_file(path))
    }
}

/// The file that a header names, or, if they were renamed together, the one that shares the header's name.
fn companion(header: &Path, stated: &str, extension: &str) -> PathBuf {
    let stem = header.file_stem().unwrap_or_default().to_string_lossy();
    let name = stated.rsplit(['/', '\\']).next().unwrap_or(stated).replace("$b", &stem);
    let (named, renamed) = (header.with_file_name(name), header.with_extension(extension));
    if !named.is_file() && renamed.is_file() { renamed } else { named }
}

/// What a reader found, before the checks that all formats share.
#[derive(Default)]
struct RawRecording {
    channels: Vec<String>,
    rate_hz: f64,
    /// Microvolts, one sample after another.
    values: Vec<f32>,
    marks: Vec<Marker>,
    warnings: Vec<String>,
    bad_channels: Vec<String>,
    /// Set if the timestamps contradict the stated sampling rate.
    rate_doubt: Option<SignalFault>,
    is_cut_short: bool,
    /// Whether the file's text is not Unicode, and was decoded as Windows-1252.
    is_code_page: bool,
}

impl RawRecording {
    fn samples(&self) -> usize {
        self.values.len() / self.channels.len().max(1)
    }

    /// Converts the trigger channels into event markers, and removes them from the samples.
    fn take_out_triggers(&mut self) {
        let is_code: Vec<_> = self.channels.iter().map(|name| is_trigger(name)).collect();
        if !is_code.contains(&true) {
            return;
        }
        let sample_of = |mark: &Marker| (mark.onset_s * self.rate_hz).round() as usize;
        let listed: HashSet<_> = self.marks.iter().map(|mark| (sample_of(mark), mark.text.clone())).collect();
        for column in (0..is_code.len()).filter(|&column| is_code[column]) {
            let mut codes = Codes::new(Edges::default());
            for (sample, value) in self.values.iter().skip(column).step_by(is_code.len()).enumerate() {
                let new = codes.next(value.round() as i64).map(|code| (sample, code.to_string()));
                if let Some((_, text)) = new.filter(|new| !listed.contains(new)) {
                    self.marks.push(Marker::at(sample as f64 / self.rate_hz, text));
                }
            }
        }
        let mut columns = is_code.iter().cycle();
        self.values.retain(|_| columns.next() == Some(&false));
        self.channels.retain(|name| !is_trigger(name));
    }

    fn finish(self, format: &Format) -> Result<RecordingFile, Problem> {
        let length = self.samples();
        let Self { mut channels, rate_hz, values, mut marks, mut warnings, is_cut_short, is_code_page, .. } = self;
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
            warnings.push(text::CODE_PAGE_WARNING.into());
        }
        let is_bad: Vec<_> = channels.iter().map(|name| self.bad_channels.contains(name)).collect();
        channels::mark_pins(&mut channels, &mut warnings);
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
        let gaps = marks.iter().filter(|mark| mark.text == Marker::GAP).count();
        if gaps > 0 {
            warnings.push(format!("holes in time are closed up and marked {}: {gaps}", Marker::GAP));
        }
        let bad_channels = Vec::from_iter(channels.iter().zip(is_bad).filter(|it| it.1).map(|(name, _)| name.clone()));
        if !bad_channels.is_empty() {
            warnings.push(format!("the file marks these channels as bad: {}", units::some_of(&bad_channels)));
        }
        let mut recording = Recording { channels, rate_hz, samples, marks, warnings };
        let doubts = Vec::from_iter(self.rate_doubt.into_iter().chain(Plausibility::of_recording(&recording)));
        recording.warnings.extend(doubts.iter().map(SignalFault::to_string));
        Ok(RecordingFile { recording, format: format.name, bad_channels, doubts })
    }
}
