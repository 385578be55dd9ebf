use ndarray::s;

use crate::{Block, Error, Marker, Recording, Source, StreamInfo};

/// Plays a recording in small blocks, as an amplifier would have sent it.
pub struct Replay {
    info: StreamInfo,
    recording: Recording,
    start_s: f64,
    next_sample: usize,
    next_mark: usize,
    block: Block,
}

impl Replay {
    /// Makes a replay whose first sample is at `start_s` on the session's clock.
    pub fn new(mut recording: Recording, start_s: f64) -> Self {
        recording.marks.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
        let info =
            StreamInfo { name: "replay".into(), channels: recording.channels.clone(), rate_hz: recording.rate_hz };
        Self { info, recording, start_s, next_sample: 0, next_mark: 0, block: Block::default() }
    }
}

impl Source for Replay {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, now_s: f64) -> Result<Option<&Block>, Error> {
        let (rate_hz, first) = (self.info.rate_hz, self.next_sample);
        let due = samples_due(now_s - self.start_s, rate_hz).min(self.recording.samples.nrows());
        if due <= first {
            return Ok(None);
        }
        let sample_of = |mark: &Marker| (mark.onset_s * rate_hz).round() as usize;
        let coming = &self.recording.marks[self.next_mark..];
        let marks_before = |end| coming.iter().take_while(move |mark| sample_of(mark) < end);
        let gaps = marks_before(due).filter(|mark| mark.text == Marker::GAP);
        let end = gaps.map(sample_of).find(|&sample| sample > first).unwrap_or(due);

        let block = &mut self.block;
        let samples = self.recording.samples.slice(s![first..end, ..]);
        block.refill(samples.dim(), |values| values.extend(samples));
        (block.start_s, block.after_gap) = (self.start_s + first as f64 / rate_hz, false);
        block.marks.clear();
        for mark in marks_before(end) {
            if mark.text == Marker::GAP {
                block.after_gap = true;
            } else {
                block.marks.push(Marker { onset_s: self.start_s + mark.onset_s, ..mark.clone() });
            }
            self.next_mark += 1;
        }
        self.next_sample = end;
        Ok(Some(block))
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
