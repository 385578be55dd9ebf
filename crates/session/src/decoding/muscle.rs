//! The EMG's side of decoding: its samples, the times of FES trains within them, its envelope and its detector.

use std::collections::VecDeque;
use std::ops::Range;

use afferent_decode::emg::{self, Envelope, Epoch};
use afferent_eeg::Block;
use ndarray::ArrayView2;

use super::buffer::Buffer;
use super::{Decoding, Montage};
use crate::{EmgLeads, EmgStatus, Event, UncheckedPlan};

/// How long after its end a train can still leave an artefact in the EMG.
const AFTER_TRAIN_S: f64 = 1.0;
/// How many of the latest trains are kept: enough for any task or block that is still to be read.
const KEPT_TRAINS: usize = 4;

pub(super) struct EmgDecoding {
    leads: EmgLeads,
    buffer: Buffer,
    envelope: Envelope,
    /// The EMG detector. None if the EMG is only recorded.
    pub learner: Option<emg::EmgDetector>,
    /// The start and end times of the latest trains. The end is infinite until it has been reported.
    trains_s: VecDeque<(f64, f64)>,
    rate_hz: f64,
    /// The time of the newest sample.
    newest_s: f64,
    /// The therapist's adjustment of the threshold, in steps, as of the latest task.
    pub ease: i8,
}

/// The layout of a task's EMG epoch: how many rows precede the task, and which rows have FES. It is fixed when the task
/// begins, and is recorded.
#[derive(Clone, Debug)]
pub(super) struct EpochLayout {
    pub lead_rows: usize,
    pub pulses: Vec<Range<usize>>,
}

impl EpochLayout {
    /// Wraps `samples`, which begin `lead_rows` before the task, as an epoch.
    pub fn epoch<'a>(&'a self, samples: ArrayView2<'a, f32>) -> Epoch<'a, 'a> {
        Epoch { samples, lead_rows: self.lead_rows, pulses: &self.pulses }
    }

    /// Cuts the epoch of a task that began at `row`: `lead_rows` before it and `rows` of it. None if they are lost.
    fn epoch_in<'a>(&'a self, buffer: &'a Buffer, row: u64, rows: usize) -> Option<Epoch<'a, 'a>> {
        Some(self.epoch(buffer.rows(row.checked_sub(self.lead_rows as u64)?, self.lead_rows + rows)?))
    }
}

impl EmgDecoding {
    /// Returns None if the montage has no EMG. `Montage::new` has already checked the sampling rate.
    pub fn new(plan: &UncheckedPlan, montage: &Montage) -> Option<Self> {
        let (leads, setup) = (montage.emg()?.clone(), montage.emg_setup()?);
        Some(Self {
            buffer: Buffer::new(montage, leads.leads.clone()),
            envelope: Envelope::new(setup.rate_hz, leads.leads.len(), setup.mains_hz).ok()?,
            learner: plan.emg_learner(&setup).ok().flatten(),
            trains_s: VecDeque::new(),
            rate_hz: setup.rate_hz,
            newest_s: 0.0,
            ease: 0,
            leads,
        })
    }

    /// Appends a block, and updates the envelope. `task_row` is the first row of the task that is being read.
    pub fn push(&mut self, first_row: u64, block: &Block, task_row: Option<u64>) {
        let rows = block.samples.nrows();
        self.buffer.push(first_row, block, task_row.map(|row| row.saturating_sub(self.lead_rows())));
        self.newest_s = block.start_s + rows.saturating_sub(1) as f64 / self.rate_hz;
        let flowing = self.trains_s.back().filter(|train| train.1 >= block.start_s);
        let pulses = flowing.map(|&train| self.rows_of(train, block.start_s, rows));
        if let Some(samples) = self.buffer.rows(first_row, rows) {
            // The only possible error is a wrong channel count, and the buffer has the envelope's channels.
            let _ = self.envelope.push(samples, pulses.as_slice());
        }
    }

    /// Lays out the epoch of a task that began at this row and time, and lasts at most `most_rows`.
    pub fn onset(&self, row: u64, onset_s: f64, most_rows: usize) -> EpochLayout {
        let lead_rows = self.lead_rows().min(row.saturating_sub(self.buffer.first_row())) as usize;
        let start_s = onset_s - lead_rows as f64 / self.rate_hz;
        let recent = self.trains_s.iter().filter(|train| train.1 > start_s - AFTER_TRAIN_S);
        EpochLayout {
            lead_rows,
            pulses: recent.map(|&train| self.rows_of(train, start_s, lead_rows + most_rows)).collect(),
        }
    }

    pub fn epoch<'a>(&'a self, row: u64, rows: usize, onset: &'a EpochLayout) -> Option<Epoch<'a, 'a>> {
        onset.epoch_in(&self.buffer, row, rows)
    }

    pub fn learn(
        &mut self,
        row: u64,
        rows: usize,
        onset: &EpochLayout,
        class: Option<usize>,
        ease: Option<i8>,
    ) -> Option<emg::TrialUpdate> {
        Some(self.learner.as_mut()?.learn(onset.epoch_in(&self.buffer, row, rows)?, class, ease))
    }

    fn lead_rows(&self) -> u64 {
        (emg::LEAD_S * self.rate_hz).round() as u64
    }

    /// The rows that a train covers in a stretch from `start_s`. A train that ended before the stretch covers its first
    /// row, so that the artefact's tail is excluded too.
    fn rows_of(&self, (from_s, to_s): (f64, f64), start_s: f64, rows: usize) -> Range<usize> {
        let row = |time_s: f64| (((time_s - start_s) * self.rate_hz) as usize).min(rows);
        row(from_s)..row(to_s) + 1
    }
}

impl Decoding {
    /// Notes when FES trains start and end, so that their artefact is never read as effort. Call it with each recorded
    /// event, except in a replay, whose signal the trains do not affect.
    pub fn note(&mut self, at_s: f64, event: &Event) {
        let Some(EmgDecoding { trains_s, .. }) = &mut self.muscle else { return };
        match event {
            Event::TrainStarted { .. } => {
                trains_s.push_back((at_s, f64::INFINITY));
                trains_s.drain(..trains_s.len().saturating_sub(KEPT_TRAINS));
            }
            Event::TrainEnded { .. } => trains_s.iter_mut().for_each(|train| train.1 = train.1.min(at_s.max(train.0))),
            _ => {}
        }
    }

    /// The EMG's present level, threshold and quality. None if the plan has no EMG.
    pub fn emg_status(&self) -> Option<EmgStatus> {
        let muscle = self.muscle.as_ref()?;
        let of_task = self.task.as_ref().and_then(|task| task.effort.as_ref()?.threshold_uv());
        let threshold_uv = of_task.or_else(|| muscle.learner.as_ref()?.threshold(muscle.ease));
        Some(EmgStatus { threshold_uv, ..muscle.leads.status(&muscle.envelope, muscle.newest_s) })
    }
}
