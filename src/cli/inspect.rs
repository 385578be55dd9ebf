//! `afferent inspect`: what a recording holds.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

use afferent_eeg::{Marker, Recording, RecordingFile, channels};
use serde::Serialize;

use super::{Common, OrBadInput, Outcome};

#[derive(clap::Args, Debug)]
pub struct Args {
    #[arg(help = afferent_eeg::readable_formats())]
    file: PathBuf,
}

pub fn run(args: Args, common: &Common) -> Outcome {
    let RecordingFile { recording, format, bad_channels, .. } = RecordingFile::read(&args.file).or_bad_input()?;
    recording.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    // `marks` lists only the file's own event markers. BrainVision stores gaps as markers; for other formats the reader
    // adds them, so they are filtered out.
    let states_gaps = format == "BrainVision";
    let summary = Summary {
        rate_hz: recording.rate_hz,
        samples: recording.samples.nrows(),
        duration_s: recording.duration_s(),
        channels: describe_channels(&recording, &bad_channels),
        bad_channels: &bad_channels,
        marks: recording.marks.iter().filter(|mark| states_gaps || mark.text != Marker::GAP).collect(),
        gaps_s: recording.marks.iter().filter(|mark| mark.text == Marker::GAP).map(|mark| mark.onset_s).collect(),
        warnings: &recording.warnings,
    };
    common.print(&summary, &summary)?;
    Ok(ExitCode::SUCCESS)
}

#[derive(Serialize)]
struct Summary<'a> {
    rate_hz: f64,
    samples: usize,
    duration_s: f64,
    channels: Vec<Channel<'a>>,
    bad_channels: &'a [String],
    marks: Vec<&'a Marker>,
    gaps_s: Vec<f64>,
    warnings: &'a [String],
}

#[derive(Serialize)]
struct Channel<'a> {
    name: &'a str,
    /// The standard name of the scalp position, if the channel's name is a known one.
    electrode: Option<String>,
    mean_uv: f64,
    sd_uv: f64,
    /// The number of samples that are not numbers. The mean and standard deviation leave them out.
    missing: usize,
    /// Whether the file marks the channel as bad.
    bad: bool,
}

fn describe_channels<'a>(recording: &'a Recording, bad: &[String]) -> Vec<Channel<'a>> {
    let described = recording.channels.iter().zip(recording.statistics());
    let channel = |(name, statistics): (_, afferent_eeg::Statistics)| Channel {
        name: String::as_str(name).trim_start_matches(channels::PIN),
        bad: bad.contains(name),
        electrode: channels::position(name).map(|_| channels::canonical(name)),
        mean_uv: statistics.mean_uv,
        sd_uv: statistics.sd_uv,
        missing: statistics.missing,
    };
    described.map(channel).collect()
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const KINDS_SHOWN: usize = 30;
        let Self { rate_hz, samples, duration_s, channels, marks, .. } = self;
        writeln!(f, "{} channels at {rate_hz} Hz, {samples} samples ({duration_s:.1} s)\n", channels.len())?;
        writeln!(f, "{:<20} {:<9} {:>11} {:>10}", "Channel", "Electrode", "Mean µV", "SD µV")?;
        for Channel { name, electrode, mean_uv, sd_uv, missing, bad } in channels {
            let (name, electrode) = (printable(name), electrode.as_deref().unwrap_or("-"));
            let missing = if *missing > 0 { format!("  ({missing} missing)") } else { String::new() };
            writeln!(
                f,
                "{name:<20} {electrode:<9} {mean_uv:>11.2} {sd_uv:>10.2}{missing}{}",
                if *bad { "  (bad)" } else { "" }
            )?;
        }
        if marks.is_empty() {
            return writeln!(f, "\nNo marks");
        }
        let mut kinds = BTreeMap::new();
        marks.iter().for_each(|mark| kinds.entry(&mark.text).or_insert((0, mark.onset_s)).0 += 1);
        writeln!(f, "\n{:>6} {:>10}  Mark", "Count", "First at s")?;
        for (text, (count, first_s)) in kinds.iter().take(KINDS_SHOWN) {
            writeln!(f, "{count:>6} {first_s:>10.3}  {}", printable(text))?;
        }
        if kinds.len() > KINDS_SHOWN {
            writeln!(f, "and {} more kinds; --json lists every mark", kinds.len() - KINDS_SHOWN)?;
        }
        Ok(())
    }
}

/// Makes text from a file or the network safe for a terminal: at most 80 characters, and no control characters.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(80).collect()
}
