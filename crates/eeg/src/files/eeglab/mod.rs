//! EEGLAB's `.set`: a MATLAB file with the samples inside it, or in an `.fdt` file beside it.

mod mat;

use std::path::Path;

use self::mat::{Fields, Value};
use super::binary::{Input, Matrix};
use super::{RawRecording, companion};
use crate::error::{Problem, ensure, problem};
use crate::number::Number;
use crate::{Marker, limits};

/// The variables and fields that are read. All others are skipped, however large.
const WANTED: [&str; 13] = [
    "EEG",
    "ALLEEG",
    mat::SAMPLES,
    "srate",
    "nbchan",
    "pnts",
    "trials",
    "chanlocs",
    "labels",
    "event",
    "type",
    "latency",
    "duration",
];
/// The event with which EEGLAB marks where samples were cut out, or two recordings joined.
const BOUNDARY: &str = "boundary";

pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let is_data = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("fdt"));
    let path = &if is_data { path.with_extension("set") } else { path.to_owned() };
    let mut eeg = mat::read(path, &WANTED)?;
    ensure!(eeg.get("ALLEEG").is_none(), "it holds several datasets; save each one from EEGLAB as a .set of its own");
    // Before 2021 EEGLAB saved one `EEG` structure; later versions save its fields as separate variables.
    if let Some(Value::Structures(mut only)) = eeg.take("EEG") {
        eeg = only.pop().unwrap_or_default();
    }
    let rate_hz = eeg.number("srate").ok_or_else(|| {
        problem!("this MATLAB file is not an EEGLAB dataset; save it from EEGLAB as .set, or export it as EDF")
    })?;
    ensure!(eeg.number("trials").unwrap_or(1.0) <= 1.0, "it holds cut-out epochs; use the continuous recording");
    let width = limits::channels(eeg.number("nbchan").unwrap_or(0.0) as i64)?;
    let mut channels: Vec<_> =
        eeg.structures("chanlocs").iter().map(|it| it.text("labels").unwrap_or_default()).collect();
    ensure!([0, width].contains(&channels.len()), "it has {width} channels, but labels for {}", channels.len());
    channels.resize(width, String::new());

    let mut raw = RawRecording { channels, rate_hz: limits::rate(rate_hz)?, ..RawRecording::default() };
    let stated_samples = eeg.number("pnts").map(|samples| samples as u64);
    match eeg.take(mat::SAMPLES) {
        Some(Value::Samples { rows, values }) if rows == width && values.len().is_multiple_of(width) => {
            raw.values = values
        }
        Some(Value::Text(name)) => {
            ensure!(
                !name.to_lowercase().ends_with(".dat"),
                "its samples are in the old .dat format; save it again in EEGLAB"
            );
            let data = companion(path, &name, "fdt");
            let mut input =
                Input::open(&data).map_err(|cause| problem!("its data file {}: {}", data.display(), cause.0))?;
            let scales = vec![1.0; width];
            Matrix { number: Number::F32, big_endian: false, by_channel: false, scales, stated_samples }
                .read(&mut input, &mut raw)?;
        }
        _ => return Err(problem!("it has no samples for its {width} channels; save it again in EEGLAB")),
    }
    eeg.structures("event").iter().for_each(|event| add_event(event, &mut raw));
    Ok(raw)
}

/// Adds an EEGLAB event as a marker. Its latency is in samples, counted from 1.
fn add_event(event: &Fields, raw: &mut RawRecording) {
    let Some(latency) = event.number("latency").filter(|latency| !latency.is_nan()) else { return };
    let text = event.text("type").unwrap_or_default();
    // A boundary lies half a sample before the first one after the cut.
    if text == BOUNDARY && latency > 1.0 && latency <= raw.samples() as f64 {
        raw.marks.push(Marker::at((latency - 1.0).ceil() / raw.rate_hz, Marker::GAP));
    }
    let duration_s = event.number("duration").unwrap_or(0.0) / raw.rate_hz;
    let sample = if latency >= 0.0 { (latency - 1.0).max(0.0) } else { latency };
    raw.marks.push(Marker { onset_s: sample / raw.rate_hz, duration_s, text });
}
