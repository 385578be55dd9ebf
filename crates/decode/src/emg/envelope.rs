//! The EMG level outside a trial: live for the therapist, and over a stretch of a record for a report.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, s};

use super::{
    frame::Framing,
    level::Meter,
    quality::{Quality, Tally},
};
use crate::{Error, math::median};

/// Tracks a stream's EMG level and electrode quality. An [`OnlineDetector`](super::OnlineDetector) compares the same
/// level with its threshold, so it lags the start of an effort by about 0.3 s.
#[derive(Clone, Debug)]
pub struct Envelope {
    framing: Framing,
    meter: Meter,
    /// The buffer for the next frame, of which `filled` rows have arrived.
    frame: Array2<f32>,
    filled: usize,
    /// The number of rows received; `blanked_until` is the first row after the latest pulse's blanking.
    rows: usize,
    blanked_until: usize,
    level_uv: Option<f64>,
    tallies: Vec<Tally>,
}

impl Envelope {
    /// Makes an envelope for one stream. `mains_hz` should match the learner's set-up, or their levels will differ a
    /// little.
    pub fn new(rate_hz: f64, channels: usize, mains_hz: Option<f64>) -> Result<Self, Error> {
        let framing = Framing::new(rate_hz, channels, mains_hz)?;
        Ok(Self {
            meter: Meter::new(&framing),
            frame: Array2::zeros((framing.length, channels)),
            filled: 0,
            rows: 0,
            blanked_until: 0,
            level_uv: None,
            tallies: vec![Tally::default(); channels],
            framing,
        })
    }

    /// Processes the next block of raw microvolts, time × channels. `pulses` are its rows that contain FES pulses. Does
    /// not allocate.
    pub fn push(&mut self, block: ArrayView2<f32>, pulses: &[Range<usize>]) -> Result<(), Error> {
        let (given, channels) = (block.ncols(), self.framing.channels);
        if given != channels {
            return Err(Error::Trials(format!("a block of EMG has {given} channels, where the stream has {channels}")));
        }
        for (row, sample) in block.rows().into_iter().enumerate() {
            self.frame.row_mut(self.filled).assign(&sample);
            (self.filled, self.rows) = (self.filled + 1, self.rows + 1);
            if pulses.iter().any(|pulses| pulses.contains(&row)) {
                self.blanked_until = self.framing.blanked_until(&(self.rows - 1..self.rows));
            }
            if self.filled == self.framing.length {
                self.read_frame();
            }
        }
        Ok(())
    }

    /// The EMG level in µV rms. It is `None` at first, during FES and for 0.75 s after, and while every channel is
    /// faulty.
    pub fn level(&self) -> Option<f64> {
        self.level_uv
    }

    /// Each channel's quality over the last whole second that was measured; `None` before the first. FES leaves it
    /// unchanged.
    pub fn quality(&self) -> impl Iterator<Item = Option<Quality>> {
        self.tallies.iter().map(|tally| tally.verdict)
    }

    fn read_frame(&mut self) {
        if self.rows - self.framing.length < self.blanked_until {
            self.meter.blank();
            self.level_uv = None;
        } else {
            self.level_uv = self.meter.push(&self.framing, self.frame.view()).map(|level| level.held_uv);
            for (tally, frame) in self.tallies.iter_mut().zip(self.meter.latest()) {
                frame.into_iter().for_each(|frame| tally.push(frame));
            }
        }
        let values = self.frame.as_slice_mut().expect("a new array is contiguous");
        values.copy_within(self.framing.step * self.framing.channels.., 0);
        self.filled -= self.framing.step;
    }
}

/// The median level of a stretch of raw microvolts, time × channels, in µV rms.
///
/// `pulses` are the rows that contain FES pulses. The level is `None` unless 0.55 s in a row are usable.
pub fn voluntary_level(
    samples: ArrayView2<f32>,
    pulses: &[Range<usize>],
    rate_hz: f64,
    mains_hz: Option<f64>,
) -> Result<Option<f64>, Error> {
    let framing = Framing::new(rate_hz, samples.ncols(), mains_hz)?;
    let (mut meter, mut levels_uv) = (Meter::new(&framing), Vec::new());
    for rows in (framing.length..=samples.nrows()).step_by(framing.step).map(|end| end - framing.length..end) {
        if framing.is_blanked(&rows, pulses) {
            meter.blank();
        } else {
            let level = meter.push(&framing, samples.slice(s![rows, ..]));
            levels_uv.extend(level.filter(|level| !level.is_artefact).map(|level| level.held_uv));
        }
    }
    Ok((!levels_uv.is_empty()).then(|| median(levels_uv)))
}
