//! BrainVision: a text header, a text file of markers, and a file of samples.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::ascii::AsciiMatrix;
use super::binary::{Input, Matrix};
use super::{RawRecording, companion};
use crate::error::{Problem, ensure, problem};
use crate::number::Number;
use crate::{Marker, limits, text, units};

/// Reads a recording, given the path of any of its three files.
pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let is_header = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("vhdr"));
    let path = &if is_header { path.to_owned() } else { path.with_extension("vhdr") };
    let contents = text::decode_header(&text::read_bytes(path)?);
    let header = Header::parse(&contents);
    ensure!(header.get("NumberOfChannels").is_some(), "it is not a BrainVision header: it has no NumberOfChannels");
    header.choice("DataType", &["TIMEDOMAIN"])?;
    let mut raw =
        RawRecording { rate_hz: limits::rate(rate_of(header.number("SamplingInterval")?))?, ..RawRecording::default() };
    let by_channel = header.choice("DataOrientation", &["MULTIPLEXED", "VECTORIZED"])? == 1;
    let scales = describe_channels(&header, &mut raw)?;
    let count = |key: &str| header.get(key).and_then(|count| count.parse::<usize>().ok());
    let stated_samples = count("DataPoints").filter(|&points| points > 0).map(|points| points as u64);
    let is_text = header.choice("DataFormat", &["BINARY", "ASCII"])? == 1;
    let data = companion(path, header.require("DataFile")?, if is_text { "dat" } else { "eeg" });
    let mut input = Input::open(&data).map_err(|cause| problem!("its data file {}: {}", data.display(), cause.0))?;
    if is_text {
        let [skipped_lines, skipped_columns] = ["SkipLines", "SkipColumns"].map(|key| count(key).unwrap_or(0));
        AsciiMatrix { by_channel, skipped_lines, skipped_columns, scales, stated_samples }.read(&data, &mut raw)?;
    } else {
        header.require("BinaryFormat")?;
        let format = header.choice("BinaryFormat", &["INT_16", "UINT_16", "INT_32", "IEEE_FLOAT_32"])?;
        let number = [Number::I16, Number::U16, Number::I32, Number::F32][format];
        let big_endian = header.choice("UseBigEndianOrder", &["NO", "YES"])? == 1;
        Matrix { number, big_endian, by_channel, scales, stated_samples }.read(&mut input, &mut raw)?;
    }
    if let Some(name) = header.get("MarkerFile") {
        let markers = companion(path, name, "vmrk");
        match text::read_bytes(&markers) {
            Ok(bytes) => {
                raw.is_code_page = text::is_code_page(&bytes);
                add_marks(&text::decode_header(&bytes), &mut raw);
            }
            Err(cause) => raw.warnings.push(format!("no marks, for {}: {}", markers.display(), cause.0)),
        }
    }
    Ok(raw)
}

/// Converts a sampling interval to a rate, snapping to a nearby whole number. Intervals are written to a few decimals,
/// so 300 Hz would otherwise come back as 300.00003.
fn rate_of(interval_us: f64) -> f64 {
    let rate_hz = 1e6 / interval_us;
    if (rate_hz - rate_hz.round()).abs() < 2e-7 * rate_hz { rate_hz.round() } else { rate_hz }
}

/// Names the recording's channels, and gives each one's microvolts per stored unit.
fn describe_channels(header: &Header, raw: &mut RawRecording) -> Result<Vec<f64>, Problem> {
    let (mut resolutions, mut stated_units) = (Vec::new(), Vec::new());
    for number in 1..=limits::channels(header.number("NumberOfChannels")? as i64)? {
        let line = header.require(&format!("Ch{number}"))?;
        let fields: Vec<_> = line.split(',').map(str::trim).collect();
        let field = |index: usize| fields.get(index).copied().filter(|field| !field.is_empty());
        let resolution = field(2).unwrap_or("1").parse().ok().filter(|resolution: &f64| resolution.is_finite());
        resolutions.push(resolution.ok_or_else(|| problem!("the resolution in `Ch{number}={line}` is not a number"))?);
        raw.channels.push(unescape(fields[0]));
        stated_units.push(field(3).unwrap_or("µV"));
    }
    let scales = units::scales(raw.channels.iter().map(String::as_str).zip(stated_units), &mut raw.warnings)?;
    Ok(scales.iter().zip(resolutions).map(|(scale, resolution)| scale * resolution).collect())
}

fn add_marks(markers: &str, raw: &mut RawRecording) {
    let lines = entries(markers).filter(|(section, ..)| section.eq_ignore_ascii_case("Marker Infos"));
    let lines = lines.map(|(_, _, line)| Vec::from_iter(line.split(',').map(str::trim)));
    let stimuli: HashSet<_> =
        lines.clone().filter(|it| it[0] == "Stimulus").filter_map(|it| it.get(1).copied()).collect();
    let mut damaged = 0;
    for fields in lines {
        let number = |index: usize| fields.get(index).and_then(|field| field.parse::<u64>().ok());
        // Without the field after it, the position may be truncated.
        let Some(position) = number(2).filter(|_| fields.len() > 3) else {
            damaged += 1;
            continue;
        };
        let text = match (fields[0], fields[1]) {
            ("New Segment", _) if position <= 1 => continue,
            ("New Segment", _) => Marker::GAP.into(),
            (kind, "") => kind.to_owned(),
            ("Bad Interval", description) => format!("BAD_{description}"),
            // PyCorder numbers stimuli and responses alike, and a key press must not start a trial.
            ("Response", description) if stimuli.contains(description) => format!("Response/{description}"),
            (_, description) => description.to_owned(),
        };
        // A size of one sample is how the format writes an instant.
        let duration_s = number(3).filter(|&size| size > 1).unwrap_or(0) as f64 / raw.rate_hz;
        let onset_s = position.saturating_sub(1) as f64 / raw.rate_hz;
        raw.marks.push(Marker { onset_s, duration_s, text: unescape(&text) });
    }
    if damaged > 0 {
        raw.warnings.push(format!("damaged lines of the marker file were left out: {damaged}"));
    }
}

fn unescape(field: &str) -> String {
    field.replace("\\1", ",")
}

/// Each `key=value` with its section.
fn entries(text: &str) -> impl Iterator<Item = (&str, &str, &str)> + Clone {
    let mut section = "";
    text.lines().map(str::trim).filter(|line| !line.starts_with(';')).filter_map(move |line| {
        if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            section = name.trim();
        }
        line.split_once('=').map(|(key, value)| (section, key.trim(), value.trim()))
    })
}

struct Header<'a>(HashMap<String, &'a str>);

impl<'a> Header<'a> {
    fn parse(text: &'a str) -> Self {
        let sections = ["Common Infos", "Binary Infos", "ASCII Infos", "Channel Infos"];
        let known = entries(text).filter(|(section, ..)| sections.iter().any(|s| s.eq_ignore_ascii_case(section)));
        Self(known.map(|(_, key, value)| (key.to_lowercase(), value)).collect())
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        self.0.get(&key.to_lowercase()).copied().filter(|value| !value.is_empty())
    }

    fn require(&self, key: &str) -> Result<&'a str, Problem> {
        self.get(key).ok_or_else(|| problem!("the header has no line `{key}=`; copy or export it again"))
    }

    fn number(&self, key: &str) -> Result<f64, Problem> {
        let value = self.require(key)?;
        value.replace(',', ".").parse().map_err(|_| problem!("`{key}={value}` is not a number"))
    }

    /// Returns the index in `options` of the header's value for `key`, or 0 if the key is absent.
    fn choice(&self, key: &str, options: &[&str]) -> Result<usize, Problem> {
        let Some(value) = self.get(key) else { return Ok(0) };
        let chosen = options.iter().position(|option| option.eq_ignore_ascii_case(value));
        chosen.ok_or_else(|| problem!("`{key}={value}` is not supported; export it as {}", options.join(" or ")))
    }
}
