//! `afferent record`: EEG to a BrainVision file, to try an amplifier.

use std::collections::HashMap;
use std::fmt;
use std::mem::discriminant;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use afferent_eeg::{
    Block, BrainVisionWriter, Marker, Plausibility, Quality, QualityMonitor, Replay, SignalFault, SimSettings,
    SimulatedPatient, Source, SourceSpec,
};
use anyhow::anyhow;
use indicatif::ProgressBar;
use ndarray::s;
use serde::Serialize;

use super::amplifier::to_failure;
use super::inspect::printable;
use super::{Common, Failure, Outcome};

const POLL: Duration = Duration::from_millis(10);
const GIVE_UP_AFTER_S: f64 = 15.0;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[derive(clap::Args, Debug)]
pub struct Args {
    /// lsl:NAME, curry:HOST:PORT, scan:HOST:PORT, sim or replay:FILE
    #[arg(long, value_name = "SOURCE")]
    eeg: SourceSpec,
    /// How much EEG to record; Ctrl-C ends it sooner
    #[arg(long, value_name = "N", value_parser = positive, allow_negative_numbers = true)]
    seconds: f64,
    /// The header to write; its .eeg and .vmrk go beside it
    #[arg(long, value_name = "FILE.vhdr")]
    out: PathBuf,
    /// The frequency of the mains, for judging the signal
    #[arg(long, value_name = "HZ", default_value = "50", value_parser = positive)]
    mains_hz: f64,
    /// Fixes the simulated patient
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    /// Do not wait for real time; only with sim or replay
    #[arg(long)]
    fast: bool,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0).ok_or("give a number above 0")
}

pub fn run(args: Args, common: &Common) -> Outcome {
    let mut source = open(&args)?;
    source.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    let longest_s = source.info().longest_recording_s().floor();
    if args.seconds > longest_s {
        return Err(Failure::bad_input(format!(
            "--seconds is more than could be read back. With this source, record at most {longest_s}"
        )));
    }
    if let Some(folder) = args.out.parent() {
        std::fs::create_dir_all(folder).map_err(|cause| anyhow!("cannot create {}: {cause}", folder.display()))?;
    }
    let mut recorder = Recorder::start(&args, source.as_ref()).map_err(to_failure)?;
    // Without the handler, Ctrl-C would lose the last quarter of a second of EEG and the summary.
    let _ = ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed));
    let ending = recorder.fill(source.as_mut(), args.fast, args.eeg.is_live());
    let ending = ending.and_then(|()| recorder.note_doubts()).and_then(|()| Ok(recorder.writer.sync()?));
    recorder.doubts.iter().for_each(|doubt| eprintln!("warning: {}", doubt.with_remedy()));

    let summary = recorder.summary(&args, source.as_ref(), ending.is_ok());
    if summary.samples == 0 {
        // Delete an empty recording, whose files would block the next attempt.
        drop(recorder);
        ["vhdr", "vmrk", "eeg"].iter().for_each(|part| drop(std::fs::remove_file(args.out.with_extension(part))));
    } else {
        common.print(&summary, &summary)?;
    }
    ending?;
    Ok(ExitCode::SUCCESS)
}

fn open(args: &Args) -> Result<Box<dyn Source>, Failure> {
    match &args.eeg {
        SourceSpec::Sim(skill) => {
            let (seed, mains_hz) = (args.seed, args.mains_hz);
            Ok(Box::new(SimulatedPatient::new(SimSettings { seed, skill: *skill, mains_hz, ..Default::default() }).0))
        }
        SourceSpec::Replay(files) => match &files[..] {
            [file] => Ok(Box::new(Replay::new(afferent_eeg::read(file).map_err(to_failure)?, 0.0))),
            _ => Err(Failure::bad_input("`record` replays one file at a time")),
        },
        _ if args.fast => Err(Failure::bad_input("an amplifier runs in real time; leave out --fast")),
        live => afferent_eeg::connect(live).map_err(to_failure),
    }
}

/// A recording in progress.
struct Recorder {
    writer: BrainVisionWriter,
    rate_hz: f64,
    wanted: u64,
    marks: usize,
    gaps: usize,
    monitor: QualityMonitor,
    plausibility: Plausibility,
    /// The latest plausibility warning of each kind.
    doubts: Vec<SignalFault>,
    /// For each channel, how many seconds were rated at each signal quality.
    verdicts: Vec<HashMap<Quality, usize>>,
}

impl Recorder {
    fn start(args: &Args, source: &dyn Source) -> Result<Self, afferent_eeg::Error> {
        let info = source.info();
        let mut writer = BrainVisionWriter::create(&args.out, info)?;
        if !args.eeg.is_live() {
            let origin = if matches!(args.eeg, SourceSpec::Sim(_)) { "Simulated" } else { "Replayed" };
            writer.comment(&format!("{origin} EEG, not recorded from a person."))?;
        }
        Ok(Self {
            writer,
            rate_hz: info.rate_hz,
            wanted: ((args.seconds * info.rate_hz).round() as u64).max(1),
            marks: 0,
            gaps: 0,
            monitor: QualityMonitor::new(info, args.mains_hz),
            plausibility: Plausibility::new(info),
            doubts: Vec::new(),
            verdicts: vec![HashMap::new(); info.channels.len()],
        })
    }

    fn fill(&mut self, source: &mut dyn Source, fast: bool, is_live: bool) -> anyhow::Result<()> {
        let (started, progress) = (Instant::now(), ProgressBar::new((self.wanted as f64 / self.rate_hz) as u64));
        let (mut now_s, mut heard_s) = (0.0, 0.0);
        // Read a live source for at least this long, even for a shorter recording, so that a wrong sampling rate can be
        // detected.
        let least_s = if is_live { Plausibility::FIRST_VERDICT_S } else { 0.0 };
        while (self.writer.samples() < self.wanted || now_s < least_s) && !source.is_finished() {
            anyhow::ensure!(!INTERRUPTED.load(Ordering::Relaxed), "the recording was stopped by hand");
            if let Some(block) = source.read(now_s)? {
                if is_live {
                    self.judge(block, now_s);
                }
                if self.writer.samples() < self.wanted {
                    self.add(block)?;
                }
                heard_s = now_s;
                progress.set_position((self.writer.samples() as f64 / self.rate_hz) as u64);
                continue;
            }
            self.writer.flush()?;
            anyhow::ensure!(
                now_s - heard_s < GIVE_UP_AFTER_S,
                "{} has sent nothing for {GIVE_UP_AFTER_S} s; check that it is acquiring",
                source.info().name
            );
            if fast {
                now_s += 1.0;
            } else {
                std::thread::sleep(POLL);
                // A stall of this process does not count towards the amplifier's timeout.
                let before_s = std::mem::replace(&mut now_s, started.elapsed().as_secs_f64());
                heard_s += (now_s - before_s - 1.0).max(0.0);
            }
        }
        progress.finish_and_clear();
        Ok(())
    }

    fn judge(&mut self, block: &Block, now_s: f64) {
        self.plausibility.receive(block, now_s);
        for doubt in self.plausibility.doubts() {
            self.doubts.retain(|known| discriminant(known) != discriminant(&doubt));
            self.doubts.push(doubt);
        }
    }

    /// Writes the plausibility warnings into the recording as comments, for whoever opens it later.
    fn note_doubts(&mut self) -> anyhow::Result<()> {
        Ok(self
            .doubts
            .iter()
            .try_for_each(|doubt| self.writer.comment(&format!("Doubtful: {}.", doubt.with_remedy())))?)
    }

    fn add(&mut self, block: &Block) -> Result<(), afferent_eeg::Error> {
        let first = self.writer.samples();
        let samples = block.samples.slice(s![..(self.wanted - first).min(block.samples.nrows() as u64) as usize, ..]);
        self.writer.append(samples)?;
        if block.after_gap {
            self.writer.mark(first, 0, Marker::GAP)?;
            self.gaps += 1;
        }
        for mark in &block.marks {
            let sample = (first as f64 + (mark.onset_s - block.start_s) * self.rate_hz).round();
            if (0.0..self.wanted as f64).contains(&sample) {
                self.writer.mark(sample as u64, (mark.duration_s * self.rate_hz).round() as u64, &mark.text)?;
                self.marks += 1;
            }
        }
        self.monitor.push(samples);
        let second = |sample: u64| (sample as f64 / self.rate_hz) as u64;
        if second(self.writer.samples()) > second(first) {
            for (counts, channel) in self.verdicts.iter_mut().zip(self.monitor.report()) {
                *counts.entry(channel.quality).or_default() += 1;
            }
        }
        Ok(())
    }

    fn summary(&self, args: &Args, source: &dyn Source, completed: bool) -> Summary {
        let channel = |(name, counts): (&String, &HashMap<Quality, usize>)| {
            let commonest = counts.iter().max_by_key(|(quality, count)| (**count, **quality as u8));
            Channel { name: name.clone(), quality: commonest.map(|(quality, _)| *quality) }
        };
        Summary {
            completed,
            record: args.out.clone(),
            source: args.eeg.clone(),
            live: args.eeg.is_live(),
            rate_hz: self.rate_hz,
            samples: self.writer.samples(),
            marks: self.marks,
            gaps: self.gaps,
            doubts: self.doubts.iter().map(SignalFault::with_remedy).collect(),
            channels: source.info().channels.iter().zip(&self.verdicts).map(channel).collect(),
        }
    }
}

#[derive(Serialize)]
struct Summary {
    completed: bool,
    record: PathBuf,
    source: SourceSpec,
    live: bool,
    rate_hz: f64,
    samples: u64,
    marks: usize,
    gaps: usize,
    /// Warnings that the samples may be misread, each with its remedy.
    doubts: Vec<String>,
    channels: Vec<Channel>,
}

#[derive(Serialize)]
struct Channel {
    name: String,
    /// The channel's most frequent signal quality. `None` for a recording shorter than a second.
    quality: Option<Quality>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { source, rate_hz, marks, gaps, channels, .. } = self;
        let (seconds, origin) = (self.samples as f64 / rate_hz, if self.live { "" } else { " (not live EEG)" });
        writeln!(f, "Recorded {seconds:.1} s of {} channels at {rate_hz} Hz from {source}{origin}", channels.len())?;
        writeln!(f, "File: {}\nMarks: {marks}\nGaps: {gaps}", self.record.display())?;
        if !self.doubts.is_empty() {
            return writeln!(f, "Signal: it seems to be misread, as the warning says, so its channels are not judged");
        }
        use Quality::{Blinks, Flat, Good, Mains, Muscle, Railed};
        for quality in [Good, Flat, Railed, Mains, Muscle, Blinks] {
            let judged = channels.iter().filter(|channel| channel.quality == Some(quality));
            match (quality, &judged.map(|channel| printable(&channel.name)).collect::<Vec<_>>()[..]) {
                (_, []) => {}
                (Good, names) => writeln!(f, "Signal: {} of {} channels are good", names.len(), channels.len())?,
                (_, names) => writeln!(f, "Signal: {quality} on {}. {}", names.join(", "), quality.advice())?,
            }
        }
        Ok(())
    }
}
