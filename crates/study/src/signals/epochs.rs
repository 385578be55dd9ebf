//! Selects the epochs for offline analysis: trials that are not void, and are free of FES artefact.

use afferent_eeg::{SourceSpec, channels};
use afferent_session::{EmgLeads, Event, Feedback, Part, Record, UncheckedPlan};
use ndarray::Array2;

use super::excerpt::{EpochSamples, LEAST_FOR_AVERAGE_REFERENCE};
use crate::Error;
use crate::session::{Session, Trial};
use crate::text::count;

/// Seconds after a train that still count as stimulated, because an amplifier's filters ring after the last pulse.
const SETTLING_S: f64 = 0.25;
/// The overlap in seconds that is tolerated between an analysis window and a train or task. Phases and trains are timed
/// by display frames, and the window's taper hides an overlap this small.
const FRAME_S: f64 = 0.05;
const BASELINE_S: f64 = 2.0;
/// An excerpt runs this many seconds past the task, to show the rhythms' recovery after the ERD.
pub const AFTER_TASK_S: f64 = 1.0;
/// The most epochs used for spectra, which is more than a session has in any of the papers. A longer session is
/// subsampled evenly.
const MOST_FOR_SPECTRA: usize = 240;

pub struct Epochs<'a> {
    pub plan: &'a UncheckedPlan,
    pub rate_hz: f64,
    /// The name of every recorded channel, in standard spelling and column order.
    pub channels: Vec<String>,
    /// The columns that are scalp electrodes, less those that calibration found bad.
    pub electrodes: Vec<usize>,
    pub trials: Vec<Epoch<'a>>,
    /// The number of trials left out because FES overlapped their decoding window.
    pub stimulated: usize,
    pub calibration_only: bool,
}

/// One trial's place in its record. Times are in seconds from the task's onset.
pub struct Epoch<'a> {
    pub class: usize,
    /// The baseline interval: up to 2 s from the trial's start, before any open-loop FES. If the trial starts less than
    /// 1 s before its task, the 2 s before the task.
    pub baseline_s: (f64, f64),
    /// False if FES or the previous trial's task overlaps the baseline.
    pub has_baseline: bool,
    record: &'a Record,
    onset_row: u64,
    currents_s: Vec<(f64, f64)>,
}

impl<'a> Epochs<'a> {
    pub fn of(session: &'a Session, trials: &[Trial]) -> Result<Self, Error> {
        let (plan, header, runs) = (session.plan(), session.header(), Vec::from_iter(session.runs()));
        if runs
            .iter()
            .map(|run| run.header())
            .any(|run| run.channels != header.channels || run.rate_hz != header.rate_hz)
        {
            return Err(Error::in_file(&session.last_run.vhdr(), "was resumed with other channels or another rate"));
        }
        let channels: Vec<_> = header.channels.iter().map(|name| channels::canonical(name)).collect();
        let dropped = session.events().flat_map(|event| match event {
            Event::Calibrated { dropped_channels, .. } => &dropped_channels[..],
            _ => &[],
        });
        let mut electrodes = sound_electrodes(&channels, &Vec::from_iter(dropped.chain(session.dropped_channels())));
        // An EEG input may have been moved to the muscle to record EMG.
        if let Ok(Some(leads)) = EmgLeads::find(plan, &header.channels) {
            electrodes.retain(|&column| !leads.uses(column));
        }

        // In closed loop the feedback trials without FES are the misses, a biased sample, so feedback trials are not
        // used. The exceptions are an adaptive plan's held trials, whose feedback waits for the end of the task, and
        // its sham, whose feedback ignores the EEG. Replayed EEG cannot have been affected by feedback or FES.
        let is_replay = matches!(header.equipment.eeg, SourceSpec::Replay(_));
        let calibration_only = plan.feedback == Feedback::Answer && !is_replay;
        let is_adaptive_sham = plan.adaptive.is_some() && plan.is_sham();
        let epoch = |(index, trial): (usize, &Trial)| {
            Epoch::of(
                trial,
                trials[..index].last().filter(|before| before.run == trial.run),
                runs[trial.run],
                is_replay,
            )
        };
        let (trials, stimulated): (Vec<_>, Vec<_>) = (trials.iter().enumerate())
            .filter(|(_, trial)| !calibration_only || trial.part == Part::Calibration || trial.held || is_adaptive_sham)
            .filter_map(epoch)
            .partition(|epoch| plan.stimulates_in_window() || epoch.is_unstimulated(plan.window_s));
        let (rate_hz, stimulated) = (header.rate_hz, stimulated.len());
        Ok(Self { plan, rate_hz, channels, electrodes, trials, stimulated, calibration_only })
    }

    pub fn electrode(&self, name: &str) -> Option<usize> {
        self.electrodes.iter().copied().find(|&column| self.channels[column] == name)
    }

    pub fn is_average_referenced(&self) -> bool {
        self.electrodes.len() >= LEAST_FOR_AVERAGE_REFERENCE
    }

    pub fn for_spectra(&self) -> impl ExactSizeIterator<Item = &Epoch<'a>> {
        self.trials.iter().step_by(self.trials.len().div_ceil(MOST_FOR_SPECTRA).max(1))
    }

    /// Describes for a report which trials and which reference the spectra are from.
    pub fn description(&self) -> String {
        let trials = match self.calibration_only {
            false => count(self.for_spectra().len(), "trial"),
            true if self.plan.adaptive.is_some() => {
                count(self.for_spectra().len(), "trial") + " whose movement and current waited for the end of the task"
            }
            true => count(self.for_spectra().len(), "calibration trial") + ", in which no feedback disturbs the EEG",
        };
        let reference =
            if self.is_average_referenced() { "the average reference" } else { "the recording's reference" };
        let current = match self.stimulated {
            _ if self.plan.stimulates_in_window() => {
                " This plan stimulates throughout the task, so the current shows.".into()
            }
            0 => String::new(),
            left_out => format!(" Left out because the current reached them: {left_out}."),
        };
        format!("Spectra are from {trials}, on {reference}.{current}")
    }

    /// Reads an epoch's EEG from just before its baseline until after its task, or as much of that as was recorded.
    pub fn excerpt(&self, epoch: &Epoch) -> Result<EpochSamples, Error> {
        let rows = |seconds: f64| (seconds * self.rate_hz).ceil() as usize + 1;
        let before = rows(0.1 - epoch.baseline_s.0).min(epoch.onset_row as usize);
        let (first, task_s) = (epoch.onset_row - before as u64, self.plan.task_span_s().1);
        let mut lengths = [rows(task_s + AFTER_TASK_S + 0.1), rows(self.plan.window_s.1) - 1].into_iter();
        let samples = lengths.find_map(|after| epoch.record.eeg_rows(first, before + after).transpose()).transpose()?;
        let samples = samples.unwrap_or_else(|| Array2::zeros((0, self.channels.len())));
        Ok(EpochSamples::new(samples, before, self.rate_hz, &self.electrodes))
    }

    /// Reads `rows` raw samples of these columns from each epoch's onset, for a decoder. Epochs that run past the end
    /// of the recording are left out.
    pub fn for_decoder(&self, columns: &[usize], rows: usize) -> Result<Vec<afferent_decode::Trial>, Error> {
        let mut trials = Vec::new();
        for epoch in &self.trials {
            if let Some(all) = epoch.record.eeg_rows(epoch.onset_row, rows)? {
                let samples = Array2::from_shape_fn((rows, columns.len()), |(row, nth)| all[(row, columns[nth])]);
                trials.push(afferent_decode::Trial { class: epoch.class, samples });
            }
        }
        Ok(trials)
    }
}

/// Returns the columns of the scalp electrodes that were not dropped. Each of `dropped` begins with a channel's name,
/// as in the journal's "C3 is flat".
fn sound_electrodes(names: &[String], dropped: &[&String]) -> Vec<usize> {
    let is_dropped = |name: &str| dropped.iter().any(|sentence| sentence.split(' ').next() == Some(name));
    (0..names.len())
        .filter(|&column| channels::position(&names[column]).is_some() && !is_dropped(&names[column]))
        .collect()
}

impl<'a> Epoch<'a> {
    fn of(trial: &Trial, before: Option<&Trial>, record: &'a Record, is_replay: bool) -> Option<Self> {
        let header = record.header();
        let task_before = before.filter(|before| !header.plan.classes[before.class].is_idle()).and_then(|it| it.task);
        let busy_until_s = task_before.map_or(f64::MIN, |(onset_s, seconds)| onset_s + seconds);
        let trains = before.into_iter().chain([trial]).flat_map(|trial| &trial.trains).filter(|_| !is_replay);
        let (onset_s, _) = trial.task.filter(|_| trial.void.is_none())?;
        let current = |start_s: f64, seconds: f64| (start_s - onset_s, start_s - onset_s + seconds + SETTLING_S);
        let baseline_from_s = Some(trial.start_s - onset_s).filter(|&start_s| start_s <= -1.0).unwrap_or(-BASELINE_S);
        let decoded_from = trial.decision.as_ref().map(|decision| decision.first_sample);
        let mut epoch = Self {
            class: trial.class,
            has_baseline: false,
            baseline_s: (baseline_from_s, (baseline_from_s + BASELINE_S).min(0.0)),
            record,
            onset_row: decoded_from.unwrap_or((onset_s * header.rate_hz).round() as u64),
            currents_s: trains.map(|train| current(train.start_s, train.seconds)).collect(),
        };
        epoch.has_baseline =
            epoch.is_unstimulated(epoch.baseline_s) && busy_until_s <= onset_s + baseline_from_s + FRAME_S;
        Some(epoch)
    }

    fn is_unstimulated(&self, (from_s, to_s): (f64, f64)) -> bool {
        self.currents_s.iter().all(|&(start_s, end_s)| start_s >= to_s - FRAME_S || end_s <= from_s)
    }
}

#[cfg(test)]
mod tests {
    use afferent_decode::{ChannelFault, DroppedChannel};
    use afferent_session::DataFolder;

    use super::*;

    #[test]
    fn a_channel_that_calibration_dropped_stays_out_of_the_spectra_and_their_reference() {
        let names = ["C3", "FC3", "VEOG", "Cz"].map(String::from);
        for fault in [ChannelFault::Flat, ChannelFault::Railed, ChannelFault::NotANumber] {
            let journalled = DroppedChannel { name: "C3".into(), fault }.to_string();
            assert_eq!(sound_electrodes(&names, &[&journalled]), [1, 3]);
        }
    }

    #[test]
    fn current_from_the_trial_before_spoils_a_baseline() {
        let data = DataFolder::at(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/stored/1").into());
        let session = Session::all_of(&data, &"P1".parse().unwrap()).0.remove(0);
        let (record, mut trials) = (&session.last_run, session.trials());
        let idle = trials.iter().position(|trial| session.plan().classes[trial.class].is_idle()).unwrap();
        let [before, trial, ..] = &mut trials[idle..] else { panic!("the sample ends with its first idle trial") };
        assert!(Epoch::of(trial, Some(before), record, false).unwrap().has_baseline);

        let mut train = record.trains().remove(0);
        train.start_s = trial.start_s - 1.0 - train.seconds;
        before.trains.push(train);
        assert!(!Epoch::of(trial, Some(before), record, false).unwrap().has_baseline);
    }
}
