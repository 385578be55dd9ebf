//! The decoder's side of a session: it keeps the latest EEG, reads tasks, and fits the model.

mod again;
mod montage;
mod reading;

use afferent_decode::{ChannelFault, DroppedChannel, Model, Options, Recall, Trial};
use afferent_eeg::Block;
use ndarray::{Array2, ArrayView2};

pub use again::decode_again;
pub use montage::Montage;
pub(crate) use montage::columns_of;
use reading::{Progress, Reading};

use crate::sample_clock::SampleClock;
use crate::{Decision, Feedback, Plan, Reply, Request};

/// How far back a task may begin when it is announced.
const KEPT_S: f64 = 4.0;
const EVIDENCE_EVERY_S: f64 = 0.1;

/// What the decoder knows before the first trial.
#[derive(Default)]
pub struct Knowledge {
    /// From replayed files, or from before an interruption.
    pub trials: Vec<Trial>,
    /// Already fitted on those trials.
    pub fitted: Option<Model>,
    /// From this patient's last session.
    pub earlier: Option<Model>,
}

/// A state machine like [`Session`](crate::Session). Fitting takes seconds, so keep it off the frame's thread.
pub struct Decoding {
    plan: Plan,
    montage: Montage,
    knowledge: Knowledge,
    model: Option<Model>,
    fits: usize,
    /// Channels that failed after calibration.
    failed: Vec<DroppedChannel>,
    clock: SampleClock,
    /// The montage's channels, row by row from `first_row`, with no gap.
    samples: Vec<f32>,
    first_row: u64,
    /// When the EEG last came back after a gap.
    unbroken_since_s: f64,
    task: Option<Task>,
    last_calibration: Option<Array2<f32>>,
}

struct Task {
    trial: usize,
    onset_s: f64,
    first_row: Option<u64>,
    calibrating: bool,
    /// How many rows to read at most.
    rows: usize,
    reported_rows: usize,
    reading: Reading,
}

impl Decoding {
    pub fn new(plan: Plan, montage: Montage, knowledge: Knowledge) -> Self {
        // `forget_before` holds this much at most, unless a backlog comes in one block.
        let most_rows = 2 * montage.rows_in(KEPT_S) + montage.setup().window().end;
        Self {
            clock: SampleClock::new(montage.setup().rate_hz),
            samples: Vec::with_capacity(most_rows * montage.columns.len()),
            plan,
            montage,
            knowledge,
            model: None,
            fits: 0,
            failed: Vec::new(),
            first_row: 0,
            unbroken_since_s: f64::MIN,
            task: None,
            last_calibration: None,
        }
    }

    pub fn model(&self) -> Option<&Model> {
        self.model.as_ref()
    }

    /// Takes a block whose first sample is at this row of the record. A row left out counts as a gap.
    pub fn push(&mut self, first_row: u64, block: &Block) {
        if block.after_gap || first_row != self.clock.rows() {
            self.samples.clear();
            (self.first_row, self.unbroken_since_s) = (first_row, block.start_s);
        }
        self.forget_before(first_row);
        self.clock.push(block.start_s, first_row, block.samples.nrows());
        for row in block.samples.rows() {
            self.samples.extend(self.montage.columns.iter().map(|&column| row[column]));
        }
    }

    /// Keeps the present task and the last few seconds, moving memory only now and then.
    fn forget_before(&mut self, newest_row: u64) {
        let kept = self.montage.rows_in(KEPT_S) as u64;
        let needed = self.task.as_ref().and_then(|task| task.first_row).unwrap_or(u64::MAX);
        let spare = newest_row.saturating_sub(kept).min(needed).saturating_sub(self.first_row);
        if spare > kept {
            self.samples.drain(..spare as usize * self.montage.columns.len());
            self.first_row += spare;
        }
    }

    pub fn request(&mut self, request: Request) -> Option<Reply> {
        let setup = self.montage.setup();
        match request {
            Request::Read { trial, onset_s, calibrating, ease } => {
                let reading = Reading::new(self.model.as_ref().filter(|_| !calibrating), self.plan.feedback, ease);
                let rows = setup.window().end;
                self.task =
                    Some(Task { trial, onset_s, first_row: None, calibrating, rows, reported_rows: 0, reading });
                self.last_calibration = None;
            }
            Request::ReadUntil(until_s) => {
                if let Some(task) = &mut self.task {
                    task.rows = task.rows.min(self.montage.rows_in(until_s - task.onset_s));
                }
            }
            Request::Keep { class } => {
                self.knowledge.trials.extend(self.last_calibration.take().map(|samples| Trial { class, samples }));
            }
            Request::Fit => return Some(self.fit()),
        }
        None
    }

    /// Reads the samples that have come since the last call.
    pub fn read(&mut self) -> Option<Reply> {
        let task = self.task.as_mut()?;
        let trial = task.trial;
        task.first_row = task.first_row.or_else(|| self.clock.row_at(task.onset_s));
        let first_row = task.first_row?;
        if self.unbroken_since_s > task.onset_s || first_row < self.first_row {
            self.task = None;
            return Some(Reply::Spoiled { trial, reason: "the EEG has a gap".into(), refit: false });
        }
        let channels = self.montage.columns.len();
        let rows = task.rows.min((self.clock.rows() - first_row) as usize);
        let values = &self.samples[(first_row - self.first_row) as usize * channels..][..rows * channels];
        let samples = ArrayView2::from_shape((rows, channels), values).ok()?;
        let time_of = |rows: usize| self.clock.time_of(first_row + rows.saturating_sub(1) as u64);
        let model = self.model.as_ref().filter(|_| !task.calibrating);
        let is_last = rows == task.rows;
        let failed = model.filter(|_| is_last).map(|model| model.failed_channels(samples)).unwrap_or_default();
        let reply = match task.reading.look(model, samples, first_row, is_last) {
            // A stray value costs one trial, and not its channel.
            Progress::Unreadable if failed.iter().all(|channel| channel.fault == ChannelFault::NotANumber) => {
                Reply::Spoiled { trial, reason: "the EEG has values that are not numbers".into(), refit: false }
            }
            Progress::Undecided => {
                let is_due = rows >= task.reported_rows + self.montage.rows_in(EVIDENCE_EVERY_S);
                let (leading, progress) = task.reading.evidence.filter(|_| is_due)?;
                task.reported_rows = rows;
                return Some(Reply::Evidence { trial, at_s: time_of(rows), leading, progress });
            }
            Progress::Decided(decision) if failed.is_empty() => {
                self.last_calibration = task.calibrating.then(|| samples.to_owned());
                Reply::Decided {
                    trial,
                    at_s: time_of(decision.samples),
                    decision: Decision { model: self.fits, ..decision },
                }
            }
            Progress::Decided(_) | Progress::Unreadable => {
                let reason = failed.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
                // When most fail at once it is the amplifier or the reference, and no refit will help.
                let can_refit = 2 * (self.failed.len() + failed.len()) <= channels;
                if can_refit {
                    self.failed.extend(failed);
                }
                Reply::Spoiled { trial, reason, refit: can_refit }
            }
        };
        self.task = None;
        Some(reply)
    }

    fn fit(&mut self) -> Reply {
        let Knowledge { trials, fitted, earlier } = &mut self.knowledge;
        let false_trigger_rate = (self.plan.feedback == Feedback::Answer).then_some(self.plan.false_trigger_rate);
        let options = Options { false_trigger_rate, earlier: earlier.as_ref() };
        let fit = || {
            afferent_decode::calibrate_without(self.montage.setup(), &self.plan.decoder, trials, &options, &self.failed)
        };
        match fitted.take().map_or_else(fit, Ok) {
            Ok(model) => {
                self.fits += 1;
                let model = self.model.insert(model);
                Reply::Fitted {
                    verdict: (!trials.is_empty()).then(|| model.verdict()),
                    dropped_channels: model.dropped_channels().iter().map(ToString::to_string).collect(),
                    from_earlier: matches!(model.recall(), Recall::Used),
                }
            }
            Err(error) => Reply::FitFailed(error),
        }
    }
}
