//! The decoder's side of a session: it reads tasks, and fits the model or learns from each trial.

mod again;
mod buffer;
mod effort;
mod learning;
mod messages;
mod montage;
mod muscle;
mod reading;

use std::collections::VecDeque;

use afferent_decode::adaptive::AdaptiveDecoder;
use afferent_decode::{ChannelFault, DroppedChannel, Model, Options, TransferStatus, Trial};
use afferent_eeg::Block;
pub use again::decode_again;
use buffer::Buffer;
use effort::{EmgTrialDecoder, Signals};
pub use messages::{Reply, Request};
pub use montage::Montage;
pub(crate) use montage::columns_of;
use muscle::{EmgDecoding, EpochLayout};
use ndarray::Array2;
use reading::{Decoder, EegTrialDecoder, Progress};

use crate::emg::Lead;
use crate::{Decision, Event, Feedback, Plan};

const EVIDENCE_EVERY_S: f64 = 0.1;
/// How long after its window a decided task is kept, waiting for its class. A void trial's class never comes.
const CLASS_WAIT_S: f64 = 3.0;
const ARTEFACT: &str = "most of the EEG was artefact. Check the cap, and that the jaw and neck are relaxed";
const EMG_ARTEFACT: &str = "most of the EMG could not be read. Check its electrodes, and that its leads lie still";

/// What the decoder knows before the first trial.
#[derive(Default)]
pub struct CalibrationData {
    /// Calibration trials from replayed files, or from before an interruption.
    pub trials: Vec<Trial>,
    /// A model that is already fitted on `trials`.
    pub fitted: Option<Model>,
    /// The model from this patient's last session.
    pub earlier: Option<Model>,
}

/// Decodes a session's trials, as a state machine like [`Session`](crate::Session). Fitting takes seconds, so keep it
/// off the frame's thread.
pub struct Decoding {
    plan: Plan,
    montage: Montage,
    knowledge: CalibrationData,
    model: Option<Model>,
    fits: usize,
    /// Channels that failed after calibration.
    failed: Vec<DroppedChannel>,
    /// The adaptive decoder, which replaces `model` in an adaptive plan.
    learner: Option<AdaptiveDecoder>,
    /// The EMG's buffer and detector, if the plan has EMG.
    muscle: Option<EmgDecoding>,
    lessons: VecDeque<Event>,
    buffer: Buffer,
    task: Option<Task>,
    last_calibration: Option<Array2<f32>>,
}

struct Task {
    trial: usize,
    onset_s: f64,
    first_row: Option<u64>,
    /// How many rows to read at most.
    rows: usize,
    reported_rows: usize,
    reading: EegTrialDecoder,
    /// The EMG detection, if the EMG is a trigger. `onset` is set once the task's first sample has come.
    effort: Option<EmgTrialDecoder>,
    onset: Option<EpochLayout>,
    /// Whether the task is decided and waits for its `class`. Only a learner keeps a decided task, to learn from it.
    is_decided: bool,
    class: Option<usize>,
}

impl Decoding {
    pub fn new(plan: Plan, montage: Montage, knowledge: CalibrationData) -> Self {
        Self {
            learner: plan.learner(montage.setup()).ok().flatten(),
            muscle: EmgDecoding::new(&plan, &montage),
            lessons: VecDeque::new(),
            buffer: Buffer::new(&montage, montage.columns.iter().map(|&column| Lead(column, None)).collect()),
            plan,
            montage,
            knowledge,
            model: None,
            fits: 0,
            failed: Vec::new(),
            task: None,
            last_calibration: None,
        }
    }

    pub fn model(&self) -> Option<&Model> {
        self.model.as_ref()
    }

    /// Takes a block whose first sample is at this row of the record. A row left out counts as a gap.
    pub fn push(&mut self, first_row: u64, block: &Block) {
        let task_row = self.task.as_ref().and_then(|task| task.first_row);
        self.buffer.push(first_row, block, task_row);
        self.muscle.iter_mut().for_each(|muscle| muscle.push(first_row, block, task_row));
    }

    pub fn request(&mut self, request: Request) -> Option<Reply> {
        match request {
            Request::Read { trial, onset_s, calibrating, ease } => {
                if self.task.as_ref().is_some_and(|task| task.class.is_some()) {
                    self.learn();
                }
                let decoder = Decoder::of(self.learner.as_ref(), self.model.as_ref());
                let reading = EegTrialDecoder::new(decoder, self.plan.feedback, ease, calibrating);
                self.muscle.iter_mut().for_each(|muscle| muscle.ease = ease);
                let of_emg = self.muscle.as_ref().and_then(|muscle| muscle.learner.as_ref());
                self.task = Some(Task {
                    trial,
                    onset_s,
                    first_row: None,
                    rows: self.montage.setup().window().end,
                    reported_rows: 0,
                    effort: of_emg.map(|learner| EmgTrialDecoder::new(self.plan.trigger, learner, reading.ease())),
                    onset: None,
                    reading,
                    is_decided: false,
                    class: None,
                });
                self.last_calibration = None;
            }
            Request::ReadUntil(until_s) => {
                if let Some(task) = &mut self.task {
                    task.rows = task.rows.min(self.montage.rows_in(until_s - task.onset_s));
                }
            }
            Request::Keep { class } => {
                self.task.iter_mut().filter(|task| task.is_decided).for_each(|task| task.class = Some(class));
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
        let clock = &self.buffer.clock;
        task.first_row = task.first_row.or_else(|| clock.row_at(task.onset_s));
        let first_row = task.first_row?;
        let samples = self.buffer.rows(first_row, task.rows).filter(|_| self.buffer.unbroken_since_s <= task.onset_s);
        let Some(samples) = samples else {
            let was_decided = self.task.take().is_some_and(|task| task.is_decided);
            return (!was_decided).then(|| Reply::Spoiled { trial, reason: "the EEG has a gap".into(), refit: false });
        };
        let (rows, channels) = samples.dim();
        let is_last = rows == task.rows;
        if task.is_decided {
            if is_last && task.class.is_some() {
                self.learn();
            } else if clock.rows() > first_row + (task.rows + self.montage.rows_in(CLASS_WAIT_S)) as u64 {
                self.task = None;
            }
            return None;
        }
        let time_of = |rows: usize| clock.time_of(first_row + rows.saturating_sub(1) as u64);
        let model = self.model.as_ref().filter(|_| is_last && !task.reading.is_calibrating());
        let failed = model.map(|model| model.failed_channels(samples)).unwrap_or_default();
        let decoder = Decoder::of(self.learner.as_ref(), self.model.as_ref());
        let progress = match task.effort.as_mut().zip(self.muscle.as_ref()) {
            None => task.reading.look(decoder, samples, first_row, is_last),
            Some((effort, muscle)) => {
                let onset = task.onset.get_or_insert_with(|| {
                    let onset = muscle.onset(first_row, task.onset_s, task.rows);
                    self.lessons.push_back(Event::EmgEpoch {
                        trial,
                        lead_rows: onset.lead_rows,
                        pulses: onset.pulses.clone(),
                    });
                    onset
                });
                match muscle.learner.as_ref().zip(muscle.epoch(first_row, rows, onset)) {
                    Some((learner, emg)) => effort.look(
                        &mut task.reading,
                        &Signals { decoder, eeg: samples, learner, emg },
                        first_row,
                        is_last,
                    ),
                    None => Progress::EmgArtefact,
                }
            }
        };
        let reply = match progress {
            Progress::EmgArtefact => {
                self.learn();
                Reply::Spoiled { trial, reason: EMG_ARTEFACT.into(), refit: false }
            }
            Progress::Artefact => {
                self.learn();
                Reply::Spoiled { trial, reason: ARTEFACT.into(), refit: false }
            }
            // A stray NaN voids the trial, but does not drop its channel.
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
                task.is_decided = self.learner.is_some() || task.effort.is_some();
                self.last_calibration = (task.reading.is_calibrating() && !task.is_decided).then(|| samples.to_owned());
                Reply::Decided {
                    trial,
                    at_s: time_of(decision.samples),
                    decision: Decision { model: self.fits, ..decision },
                }
            }
            Progress::Decided(_) | Progress::Unreadable => {
                let reason = failed.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
                // If most channels fail, the cause is the amplifier or the reference, and no refit will help.
                let can_refit = 2 * (self.failed.len() + failed.len()) <= channels;
                if can_refit {
                    self.failed.extend(failed);
                }
                Reply::Spoiled { trial, reason, refit: can_refit }
            }
        };
        self.task.take_if(|task| !task.is_decided);
        Some(reply)
    }

    fn fit(&mut self) -> Reply {
        let CalibrationData { trials, fitted, earlier } = &mut self.knowledge;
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
                    from_earlier: matches!(model.recall(), TransferStatus::Used),
                }
            }
            Err(error) => Reply::FitFailed(error),
        }
    }
}
