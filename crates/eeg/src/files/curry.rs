//! Curry 7 (`.dat`, `.dap`, `.rs3`, `.cef`) and Curry 8 and 9 (`.cdt`, `.cdt.dpa` or `.cdt.dpo`, `.cdt.cef`).

use std::path::{Path, PathBuf};

use super::RawRecording;
use super::ascii::AsciiMatrix;
use super::binary::{Input, Matrix};
use crate::error::{Problem, ensure, problem};
use crate::number::Number;
use crate::{Marker, limits, text, units};

const COMPRESSED: &str = "{2912E8D8-F5C8-4E25-A8E7-A1385967DA09}";

/// Reads a recording, given the path of any of its files.
pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let inner = path.with_extension("");
    let is_cdt = |path: &Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("cdt"));
    let base = if is_cdt(&inner) { &inner } else { path };
    let find = |endings: &[&str]| -> Result<PathBuf, Problem> {
        let spellings = endings.iter().flat_map(|ending| [ending.to_string(), ending.to_uppercase()]);
        spellings.map(|ending| base.with_extension(ending)).find(|path| path.is_file()).ok_or_else(|| {
            problem!(
                "{} is missing; keep a Curry recording's files together",
                base.with_extension(endings[0]).display()
            )
        })
    };
    let load = |endings: &[&str]| Ok::<_, Problem>(text::decode_header(&text::read_bytes(&find(endings)?)?));
    let (data, parameters, labels, events) = match is_cdt(base) {
        true => (find(&["cdt"])?, load(&["cdt.dpa", "cdt.dpo"])?, None, load(&["cdt.cef", "cdt.ceo"])),
        false => (find(&["dat"])?, load(&["dap"])?, Some(load(&["rs3"])?), load(&["cef", "ceo"])),
    };

    let setting = |key| value(&parameters, "DATA_PARAMETERS", key);
    let number = |key| setting(key).and_then(|value| value.parse::<f64>().ok());
    let is_text = setting("DataFormat") == Some("ASCII");
    ensure!(
        (is_text || matches!(setting("DataFormat"), Some("FLOAT" | "6"))) && setting("DataGuid") != Some(COMPRESSED),
        "its samples are compressed, or stored neither as floating point nor as text; save them from Curry as raw float"
    );
    let width = limits::channels(number("NumChannels").unwrap_or(0.0) as i64)?;
    let rate_hz = number("SampleFreqHz").filter(|&hz| hz > 0.0).or(number("SampleTimeUsec").map(|us| 1e6 / us));
    let mut raw = RawRecording { rate_hz: limits::rate(rate_hz.unwrap_or(0.0))?, ..RawRecording::default() };
    let per_trial = number("NumSamples").filter(|&samples| samples > 0.0);
    ensure!(number("NumTrials").unwrap_or(1.0) <= 1.0, "it holds cut-out epochs; use the continuous recording");
    let scales = describe_channels(&parameters, labels.as_ref().unwrap_or(&parameters), width, &mut raw)?;
    let (by_channel, stated_samples) =
        (setting("DataSampOrder") == Some("CHAN"), per_trial.map(|samples| samples as u64));
    if is_text {
        let [skipped_lines, skipped_columns] =
            ["NumLinesSkip", "NumColumnsSkip"].map(|key| number(key).unwrap_or(0.0) as usize);
        AsciiMatrix { by_channel, skipped_lines, skipped_columns, scales, stated_samples }.read(&data, &mut raw)?;
    } else {
        let big_endian = setting("DataByteOrder").is_some_and(|order| order != "INTEL");
        Matrix { number: Number::F32, big_endian, by_channel, scales, stated_samples }
            .read(&mut Input::open(&data)?, &mut raw)?;
    }

    // A recording without events has no file for them.
    for row in section(&events.unwrap_or_default(), "NUMBER_LIST", "START_LIST") {
        let columns: Vec<f64> = row.split_whitespace().map_while(|column| column.parse().ok()).collect();
        if let [sample, _, code, _, from, to, ..] = columns[..] {
            let (onset_s, duration_s) = (sample / raw.rate_hz, (to - from) / raw.rate_hz);
            raw.marks.push(Marker { onset_s, duration_s, text: code.to_string() });
        }
    }
    Ok(raw)
}

/// Names the recording's channels, and returns each one's microvolts per stored unit. Channels come in two groups, the
/// EEG and the others, each with its own labels and unit.
fn describe_channels(
    parameters: &str,
    labels: &str,
    width: usize,
    raw: &mut RawRecording,
) -> Result<Vec<f64>, Problem> {
    let mut described = Vec::new();
    for group in ["", "_OTHERS"] {
        let unit = value(parameters, &format!("DEVICE_PARAMETERS{group}"), "DataUnit").unwrap_or("µV");
        let places = section(parameters, &format!("CHAN_IN_FILE{group}"), "START_LIST");
        for (index, name) in section(labels, &format!("LABELS{group}"), "START_LIST").into_iter().enumerate() {
            let place = places.get(index).and_then(|place| place.parse().ok()).unwrap_or(described.len() + 1);
            described.push((place, name, unit));
        }
    }
    // A reference that was not recorded is listed, with no place in the file.
    described.retain(|&(place, ..)| place > 0);
    ensure!(described.len() == width, "it has {width} channels, but labels for {}; export it as EDF", described.len());
    described.sort_by_key(|(place, ..)| *place);
    raw.channels = described.iter().map(|(_, name, _)| name.to_string()).collect();
    units::scales(described.iter().map(|&(_, name, unit)| (name, unit)), &mut raw.warnings)
}

fn value<'a>(text: &'a str, name: &str, key: &str) -> Option<&'a str> {
    let mut entries = section(text, name, "START").into_iter().filter_map(|line| line.split_once('='));
    // Older versions write NUM_SAMPLES for NumSamples.
    entries.find(|(other, _)| other.trim().replace('_', "").eq_ignore_ascii_case(key)).map(|(_, value)| value.trim())
}

/// The lines after `NAME START` or `NAME START_LIST`, up to the next that begins with the name.
fn section<'a>(text: &'a str, name: &str, opening: &str) -> Vec<&'a str> {
    let inside = text.lines().skip_while(|line| !line.split_whitespace().take(2).eq([name, opening])).skip(1);
    inside.take_while(|line| line.split_whitespace().next() != Some(name)).map(str::trim).collect()
}
