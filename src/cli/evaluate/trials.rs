//! Cuts recordings into labelled epochs.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use afferent_decode::{Setup, Trial};
use afferent_eeg::{Marker, Recording, RecordingFile, channels};
use ndarray::{Array2, s};

use super::{Task, warn};
use crate::failure::{Failure, OrBadInput};

/// Parts of the names of non-EEG channels, which could tell the classes apart without the brain. All other channels are
/// read, unlike in [`channels::scalp`]: a recording from elsewhere may have its best electrode under any name, such as
/// a Muse's `Right AUX`.
const NOT_EEG: [&str; 17] = [
    "COUNTER",
    "INTERPOLATED",
    "BATTERY",
    "CQ_",
    "_CQ",
    "TIME_STAMP",
    "EOG",
    "HEO",
    "VEO",
    "EMG",
    "ECG",
    "EKG",
    "ACC",
    "GYRO",
    "_DIR",
    "PHOTO",
    "TRIG",
];
const MARKS_LISTED: usize = 30;

pub struct Trials {
    /// The decoder's set-up. Its window starts at zero, since each trial holds only the window's samples.
    pub setup: Setup,
    pub trials: Vec<Trial>,
    /// The index of each trial's file.
    pub files: Vec<usize>,
}

/// One file's epochs, on all its channels.
struct FileEpochs<'a> {
    path: &'a Path,
    rate_hz: f64,
    channels: Vec<String>,
    bad_channels: Vec<String>,
    marks: BTreeSet<String>,
    /// The epochs, whose classes are indices into `Task::classes`.
    windows: Vec<Trial>,
}

impl Trials {
    pub fn read(paths: &[PathBuf], task: &Task) -> Result<Self, Failure> {
        let mut cuts: Vec<FileEpochs> = Vec::new();
        for path in paths {
            let cut = FileEpochs::new(path, RecordingFile::read(path).or_bad_input()?, task);
            cuts.iter().try_for_each(|earlier| cut.goes_with(earlier))?;
            cuts.push(cut);
        }
        let (channels, classes) = (shared_channels(&cuts, task)?, present_classes(&cuts, task)?);
        let rate_hz = cuts[0].rate_hz;
        let (mut trials, mut files) = (Vec::new(), Vec::new());
        for (file, cut) in cuts.into_iter().enumerate() {
            let (columns, _) = channels::pick(&cut.channels, &channels);
            for Trial { class, samples } in cut.windows {
                let samples =
                    Array2::from_shape_fn((samples.nrows(), columns.len()), |(t, i)| samples[(t, columns[i])]);
                trials.push(Trial { class: classes.partition_point(|&kept| kept < class), samples });
                files.push(file);
            }
        }
        let setup = Setup {
            rate_hz,
            channels: channels.iter().map(|name| channels::canonical(name)).collect(),
            classes: classes.iter().map(|&class| task.classes[class].class.clone()).collect(),
            window_s: (0.0, trials.iter().map(|trial| trial.samples.nrows()).min().unwrap_or(0) as f64 / rate_hz),
            mains_hz: task.mains_hz,
            sssep_hz: task.sssep_hz,
        };
        Ok(Self { setup, trials, files })
    }
}

impl<'a> FileEpochs<'a> {
    fn new(path: &'a Path, file: RecordingFile, task: &Task) -> Self {
        let Recording { channels, rate_hz, samples, marks, warnings } = file.recording;
        let warn = |message: &str| warn(format!("{}: {message}", path.display()));
        warnings.iter().for_each(|warning| warn(warning));
        let sample = |seconds: f64| (seconds * rate_hz).round() as i64;
        let class_of = |mark: &Marker| task.classes.iter().position(|c| c.marks.iter().any(|m| m == mark.text.trim()));
        // A set, because a trial that is marked twice could land on both sides of a split.
        let onsets: BTreeSet<(i64, usize)> =
            marks.iter().filter_map(|mark| Some((sample(mark.onset_s), class_of(mark)?))).collect();
        let bad: Vec<&Marker> = marks.iter().filter(|m| m.is_bad() && class_of(m).is_none()).collect();
        // FES artefact would reveal the class, unless every class is stimulated to evoke an SSSEP.
        let trains: Vec<&Marker> = marks.iter().filter(|m| m.text == "fes/start" && task.sssep_hz.is_none()).collect();

        let (mut windows, mut last_end) = (Vec::new(), 0);
        let (mut outside, mut spoilt, mut stimulated, mut overlapping) = (0, 0, 0, 0);
        for (onset, class) in onsets {
            let [start, end] = [task.window_s.0, task.window_s.1].map(|edge| onset.saturating_add(sample(edge)));
            let touches = |mark: &&Marker| {
                let last = sample(mark.onset_s).max(sample(mark.onset_s + mark.duration_s).saturating_sub(1));
                sample(mark.onset_s) < end && last >= start.min(onset)
            };
            if start < 0 || end > samples.nrows() as i64 {
                outside += 1;
            } else if bad.iter().any(touches) {
                spoilt += 1;
            } else if trains.iter().any(touches) {
                stimulated += 1;
            } else {
                overlapping += usize::from(start < std::mem::replace(&mut last_end, end));
                windows.push(Trial { class, samples: samples.slice(s![start as usize..end as usize, ..]).to_owned() });
            }
        }
        for (count, what) in [
            (outside, "left out, as the window lies beyond the recording"),
            (spoilt, "left out, as they are void, marked as bad, or span a gap"),
            (stimulated, "left out, as current flowed in them (for an SSSEP, give --plan)"),
            (overlapping, "overlap the window before, which flatters any split but by-file"),
        ] {
            if count > 0 {
                warn(&format!("{count} of the trials {what}"));
            }
        }
        Self {
            path,
            rate_hz,
            channels,
            bad_channels: file.bad_channels,
            marks: marks.into_iter().map(|mark| mark.text).collect(),
            windows,
        }
    }

    fn goes_with(&self, earlier: &Self) -> Result<(), Failure> {
        let (this, that) = (self.path.display(), earlier.path.display());
        // Rates that are estimated from time stamps differ a little from file to file.
        if (self.rate_hz / earlier.rate_hz - 1.0).abs() > 1e-3 {
            return Err(Failure::bad_input(format!(
                "{this} is sampled at {} Hz and {that} at {} Hz; evaluate recordings of one rate together",
                self.rate_hz, earlier.rate_hz
            )));
        }
        // A copy, or a BrainVision recording named by two of its files, has the same windows.
        if self.path.canonicalize().ok() == earlier.path.canonicalize().ok()
            || (!self.windows.is_empty() && self.windows == earlier.windows)
        {
            return Err(Failure::bad_input(format!("{this} is given twice, so it would be tested on itself")));
        }
        Ok(())
    }
}

fn shared_channels(cuts: &[FileEpochs], task: &Task) -> Result<Vec<String>, Failure> {
    let mut wanted = task.channels.clone();
    if wanted.is_empty() {
        let is_eeg = |name: &String| !NOT_EEG.iter().any(|kind| name.to_uppercase().contains(kind));
        let other: Vec<String>;
        (wanted, other) = cuts[0].channels.iter().cloned().partition(is_eeg);
        if !other.is_empty() {
            warn(format!("not read, as they are not EEG: {}", other.join(", ")));
        }
    }
    // Channels that are asked for by name are read even if they are marked as bad.
    if task.channels_optional {
        let bad: Vec<_> = cuts.iter().flat_map(|cut| &cut.bad_channels).collect();
        let left_out: Vec<_> = wanted.extract_if(.., |name| !channels::pick(&bad, &[name]).0.is_empty()).collect();
        if wanted.is_empty() {
            return Err(Failure::bad_input("no channel is EEG and not marked as bad; name some with --channels"));
        } else if !left_out.is_empty() {
            warn(format!("not read, as they are marked as bad: {}", left_out.join(", ")));
        }
    }
    for cut in cuts {
        let (_, missing) = channels::pick(&cut.channels, &wanted);
        wanted.retain(|name| !missing.contains(name));
        let lack = format!("{} has no channel {}", cut.path.display(), missing.join(", "));
        if !missing.is_empty() && (wanted.is_empty() || !task.channels_optional) {
            return Err(Failure::bad_input(format!("{lack}; choose --channels from {}", cut.channels.join(", "))));
        } else if !missing.is_empty() {
            warn(format!("{lack}; the other {} are used", wanted.len()));
        }
    }
    Ok(wanted)
}

/// The task's classes that have trials, in order.
fn present_classes(cuts: &[FileEpochs], task: &Task) -> Result<Vec<usize>, Failure> {
    let present: BTreeSet<usize> = cuts.iter().flat_map(|cut| &cut.windows).map(|trial| trial.class).collect();
    let marks: BTreeSet<&str> = cuts.iter().flat_map(|cut| &cut.marks).map(|mark| mark.trim()).collect();
    let mut listed = marks.iter().take(MARKS_LISTED).map(|mark| format!("`{mark}`")).collect::<Vec<_>>().join(", ");
    listed += if marks.is_empty() {
        "none"
    } else if marks.len() > MARKS_LISTED {
        ", ..."
    } else {
        ""
    };
    if marks.iter().any(|mark| mark.contains(',')) {
        listed += r". Write a comma within a mark as \,";
    }
    for (number, marked) in task.classes.iter().enumerate() {
        let name = &marked.class.name;
        let absent: Vec<&str> = marked.marks.iter().map(String::as_str).filter(|mark| !marks.contains(mark)).collect();
        let problem = if !absent.is_empty() {
            format!("no recording has the mark `{}` of class `{name}`; their marks are {listed}", absent.join("`, `"))
        } else if !present.contains(&number) {
            format!("every trial of class `{name}` was left out; is the --window too long?")
        } else {
            continue;
        };
        if !present.contains(&number) && (!marked.optional || present.len() < 2) {
            return Err(Failure::bad_input(problem));
        }
        warn(problem);
    }
    Ok(present.into_iter().collect())
}
