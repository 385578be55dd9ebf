//! The trials whose EEG can be analysed: those that count, and that the current did not touch.

use afferent_eeg::{Recording, SourceSpec, channels};
use afferent_session::{Draft, Event, Feedback, Part, TrainRecord};
use ndarray::{Array1, Array2, s};

use crate::Error;
use crate::session::{Session, Trial};
use crate::text::count;

/// An amplifier's filters ring for a while after the last pulse.
const SETTLING_S: f64 = 0.25;
/// With fewer electrodes their average is not a neutral reference, and the recording's own is kept.
const LEAST_FOR_AVERAGE_REFERENCE: usize = 16;
const BASELINE_S: f64 = 2.0;

pub struct Epochs<'a> {
    pub plan: &'a Draft,
    pub rate_hz: f64,
    /// Every column of the samples, in standard spelling.
    pub channels: Vec<String>,
    /// The columns that are scalp electrodes and gave a signal.
    pub electrodes: Vec<usize>,
    pub trials: Vec<Epoch>,
    /// Trials left out because the current reached their window.
    pub stimulated: usize,
    pub calibration_only: bool,
    runs: Vec<Run>,
}

/// Times are seconds from the task's onset.
pub struct Epoch {
    pub class: usize,
    pub start_s: f64,
    run: usize,
    onset_row: usize,
    currents_s: Vec<(f64, f64)>,
}

struct Run {
    samples: Array2<f32>,
    reference: Array1<f32>,
}

impl<'a> Epochs<'a> {
    pub fn load(session: &'a Session) -> Result<Self, Error> {
        let (plan, header) = (session.plan(), session.header());
        let recordings = session.runs().map(|run| run.eeg().map_err(Error::input)).collect::<Result<Vec<_>, _>>()?;
        // A session has at least one run.
        let (rate_hz, names) = (recordings[0].rate_hz, recordings[0].channels.clone());
        let is_alike = |run: usize| recordings[run].channels == names && recordings[run].rate_hz == rate_hz;
        if !(0..recordings.len()).all(is_alike) {
            let patient = &header.patient;
            return Err(Error::Input(format!(
                "a session of {patient} was resumed with other channels or another rate"
            )));
        }
        let channels: Vec<_> = names.iter().map(|name| channels::canonical(name)).collect();
        let electrodes = electrodes(session, &channels, &recordings);

        // Where feedback answers the patient, the trials without current are the ones that failed, so none is used.
        // Neither feedback nor current can have touched a recording that is replayed.
        let is_replay = matches!(header.equipment.eeg, SourceSpec::Replay(_));
        let calibration_only = plan.feedback == Feedback::Answer && !is_replay;
        let is_unanswered = |trial: &&Trial| !calibration_only || trial.part == Part::Calibration;
        let epoch = |trial: &Trial| Epoch::of(trial, if is_replay { &[] } else { &trial.trains }, rate_hz);
        let all = session.trials();
        let (trials, stimulated): (Vec<_>, Vec<_>) = (all.iter().filter(is_unanswered).filter_map(epoch))
            .partition(|epoch| plan.stimulates_in_window() || epoch.is_unstimulated(plan.window_s));
        let runs = recordings.into_iter().map(|recording| Run::new(recording.samples, &electrodes)).collect();
        Ok(Self { plan, rate_hz, channels, electrodes, trials, stimulated: stimulated.len(), calibration_only, runs })
    }

    pub fn electrode(&self, name: &str) -> Option<usize> {
        self.electrodes.iter().copied().find(|&column| self.channels[column] == name)
    }

    pub fn is_average_referenced(&self) -> bool {
        self.electrodes.len() >= LEAST_FOR_AVERAGE_REFERENCE
    }

    /// Which trials these are, for a report.
    pub fn description(&self) -> String {
        let trials = match self.calibration_only {
            false => count(self.trials.len(), "trial"),
            true => count(self.trials.len(), "calibration trial") + ", in which no feedback disturbs the EEG",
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

    /// The start of the trial, which comes before any guiding current; or the time before the task, if that is too short.
    pub fn baseline_s(&self, epoch: &Epoch) -> (f64, f64) {
        let start_s = if epoch.start_s > -1.0 { -BASELINE_S } else { epoch.start_s };
        (start_s, (start_s + BASELINE_S).min(0.0))
    }

    /// Referenced microvolts, or `None` where the recording lacks any of them.
    pub fn segment(&self, epoch: &Epoch, column: usize, from_s: f64, length: usize) -> Option<Vec<f64>> {
        let run = &self.runs[epoch.run];
        let first = epoch.onset_row.checked_add_signed((from_s * self.rate_hz).round() as isize)?;
        let rows = first..first.checked_add(length).filter(|&end| end <= run.samples.nrows())?;
        let (samples, reference) = (run.samples.slice(s![rows.clone(), column]), run.reference.slice(s![rows]));
        let segment: Vec<f64> =
            samples.iter().zip(reference).map(|(&v, &zero)| f64::from(v) - f64::from(zero)).collect();
        segment.iter().all(|value| value.is_finite()).then_some(segment)
    }

    /// Raw trials in these columns, for a decoder. Those that the recording ends within are left out.
    pub fn for_decoder(&self, columns: &[usize], rows: usize) -> Vec<afferent_decode::Trial> {
        let cut = |epoch: &Epoch| {
            let samples = &self.runs[epoch.run].samples;
            let end = epoch.onset_row.checked_add(rows).filter(|&end| end <= samples.nrows())?;
            let window = samples.slice(s![epoch.onset_row..end, ..]);
            let samples = Array2::from_shape_fn((rows, columns.len()), |(row, nth)| window[(row, columns[nth])]);
            Some(afferent_decode::Trial { class: epoch.class, samples })
        };
        self.trials.iter().filter_map(cut).collect()
    }
}

impl Epoch {
    fn of(trial: &Trial, trains: &[TrainRecord], rate_hz: f64) -> Option<Self> {
        let (onset_s, _) = trial.task.filter(|_| trial.void.is_none())?;
        let current = |start_s: f64, seconds: f64| (start_s - onset_s, start_s - onset_s + seconds + SETTLING_S);
        let decoded_from = trial.decision.as_ref().map(|decision| decision.first_sample as usize);
        Some(Self {
            class: trial.class,
            start_s: trial.start_s - onset_s,
            run: trial.run,
            onset_row: decoded_from.unwrap_or((onset_s * rate_hz).round() as usize),
            currents_s: trains.iter().map(|train| current(train.start_s, train.seconds)).collect(),
        })
    }

    /// A train may begin up to a frame before its planned time, and the window's taper hides so small an overlap.
    pub fn is_unstimulated(&self, (from_s, to_s): (f64, f64)) -> bool {
        self.currents_s.iter().all(|&(start_s, end_s)| start_s >= to_s - 0.05 || end_s <= from_s)
    }
}

impl Run {
    fn new(samples: Array2<f32>, electrodes: &[usize]) -> Self {
        let averaged = if electrodes.len() >= LEAST_FOR_AVERAGE_REFERENCE { electrodes } else { &[] };
        let mean = |row: ndarray::ArrayView1<f32>| {
            averaged.iter().map(|&column| f64::from(row[column])).sum::<f64>() / averaged.len().max(1) as f64
        };
        Self { reference: samples.rows().into_iter().map(|row| mean(row) as f32).collect(), samples }
    }
}

fn electrodes(session: &Session, names: &[String], recordings: &[Recording]) -> Vec<usize> {
    let dropped = session.events().flat_map(|event| match event {
        Event::Calibrated { dropped_channels, .. } => &dropped_channels[..],
        _ => &[],
    });
    let (dropped, _) = channels::pick(names, &dropped.collect::<Vec<_>>());
    let varies = |column: usize| {
        let samples = recordings.iter().flat_map(|recording| recording.samples.column(column));
        let mut finite = samples.filter(|value| value.is_finite());
        finite.next().is_some_and(|first| finite.any(|value| value != first))
    };
    let is_usable = |&column: &usize| channels::position(&names[column]).is_some() && !dropped.contains(&column);
    (0..names.len()).filter(is_usable).filter(|&column| varies(column)).collect()
}
