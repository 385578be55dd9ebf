use ndarray::s;

use crate::{Block, Error, Mark, Recording, Source, StreamInfo};

/// Plays a recording in small blocks, as an amplifier would have sent it.
pub struct Replay {
    info: StreamInfo,
    recording: Recording,
    start_s: f64,
    next_sample: usize,
    next_mark: usize,
}

impl Replay {
    /// The first sample is taken at `start_s` on the session's clock.
    pub fn new(mut recording: Recording, start_s: f64) -> Self {
        recording.marks.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
        let info =
            StreamInfo { name: "replay".into(), channels: recording.channels.clone(), rate_hz: recording.rate_hz };
        Self { info, recording, start_s, next_sample: 0, next_mark: 0 }
    }
}

impl Source for Replay {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, now_s: f64) -> Result<Option<Block>, Error> {
        let rate_hz = self.info.rate_hz;
        let first = self.next_sample;
        let mut end = samples_due(now_s - self.start_s, rate_hz).min(self.recording.samples.nrows());
        if end <= first {
            return Ok(None);
        }
        let (mut marks, mut after_gap) = (Vec::new(), false);
        for mark in &self.recording.marks[self.next_mark..] {
            let sample = (mark.onset_s * rate_hz).round() as usize;
            if sample >= end {
                break;
            }
            if mark.text != Mark::GAP {
                marks.push(Mark { onset_s: self.start_s + mark.onset_s, ..mark.clone() });
            } else if sample > first {
                end = sample;
                break;
            } else {
                after_gap = true;
            }
            self.next_mark += 1;
        }
        self.next_sample = end;
        let samples = self.recording.samples.slice(s![first..end, ..]).to_owned();
        Ok(Some(Block { samples, start_s: self.start_s + first as f64 / rate_hz, marks, after_gap }))
    }

    fn is_finished(&self) -> bool {
        self.next_sample == self.recording.samples.nrows()
    }

    fn warnings(&self) -> &[String] {
        &self.recording.warnings
    }
}

/// How many samples have been taken `elapsed_s` after the first.
pub(crate) fn samples_due(elapsed_s: f64, rate_hz: f64) -> usize {
    (elapsed_s * rate_hz + 1.0 + 1e-6) as usize
}
