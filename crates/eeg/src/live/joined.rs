//! Merges a second amplifier's channels into the first one's stream.

use std::collections::VecDeque;

use crate::{Block, Error, Impedance, Source, StreamInfo};

/// How long the first source's samples wait for the second's. It is well under the age at which EEG counts as stale.
const WAIT_S: f64 = 0.2;
/// How many seconds of the second source are buffered, in case the first is late.
const KEPT_S: f64 = 5.0;
/// The read position in the second source jumps if it is this far from where the clocks put it.
const JUMP_S: f64 = 0.05;
/// The time constant with which smaller errors of the read position are corrected, so that clock jitter does not
/// distort the signal.
const FOLLOWING_S: f64 = 5.0;

/// Appends the channels of `emg` to those of `first`, resampled to the rate of `first`. Their names get the prefix
/// `EMG ` unless they begin with it. While `emg` sends nothing they are NaN, and `first` continues.
///
/// There is no anti-aliasing filter: EMG above the Nyquist frequency of `first` is aliased, which preserves its power.
pub fn join_emg(first: Box<dyn Source>, emg: Box<dyn Source>) -> Box<dyn Source> {
    let (mut info, mut warnings) = (first.info().clone(), [first.warnings(), emg.warnings()].concat());
    let named =
        |name: &String| if name.to_uppercase().starts_with("EMG") { name.clone() } else { format!("EMG {name}") };
    info.channels.extend(emg.info().channels.iter().map(named));
    crate::channels::make_distinct(&mut info.channels, &mut warnings);
    let second = Second { source: emg, values: VecDeque::new(), end_s: f64::MIN, place: None };
    Box::new(Joined { first, second, info, warnings, waiting: None, spare: Block::default(), joined: Block::default() })
}

struct Joined {
    first: Box<dyn Source>,
    second: Second,
    info: StreamInfo,
    warnings: Vec<String>,
    /// A block of the first source that the second has yet to reach.
    waiting: Option<Block>,
    spare: Block,
    joined: Block,
}

struct Second {
    source: Box<dyn Source>,
    /// The latest gap-free samples, in row-major order.
    values: VecDeque<f32>,
    /// The time of the last sample in `values`.
    end_s: f64,
    /// The read position: the fractional row of `values` on which the first source's next sample falls.
    place: Option<f64>,
}

impl Source for Joined {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, now_s: f64) -> Result<Option<&Block>, Error> {
        self.second.catch_up(now_s)?;
        if self.waiting.is_none() {
            let Some(block) = self.first.read(now_s)? else { return Ok(None) };
            self.spare.clone_from(block);
            self.waiting = Some(std::mem::take(&mut self.spare));
        }
        let rate_hz = self.info.rate_hz;
        let is_due = |block: &mut Block| {
            let end_s = block.start_s + block.samples.nrows() as f64 / rate_hz;
            // A second source that has been silent for a while is not waited for at all, or the waits would add up.
            let behind_s = end_s - self.second.end_s;
            !(-JUMP_S / 5.0..WAIT_S).contains(&behind_s) || now_s > end_s + WAIT_S
        };
        let Some(block) = self.waiting.take_if(is_due) else { return Ok(None) };
        self.joined.refill((block.samples.nrows(), self.info.channels.len()), |values| {
            for (row, sample) in block.samples.rows().into_iter().enumerate() {
                values.extend(sample);
                values.extend(self.second.at(block.start_s + row as f64 / rate_hz, rate_hz));
            }
        });
        (self.joined.start_s, self.joined.after_gap) = (block.start_s, block.after_gap);
        self.joined.marks.clone_from(&block.marks);
        self.spare = block;
        Ok(Some(&self.joined))
    }

    fn impedances(&self) -> Vec<Impedance> {
        self.first.impedances()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Second {
    fn catch_up(&mut self, now_s: f64) -> Result<(), Error> {
        let (channels, rate_hz) = (self.source.info().channels.len(), self.source.info().rate_hz);
        while let Some(block) = self.source.read(now_s)? {
            if block.after_gap {
                self.values.clear();
                self.place = None;
            }
            self.values.extend(&block.samples);
            self.end_s = block.start_s + (block.samples.nrows() as f64 - 1.0) / rate_hz;
        }
        let spare_rows = (self.values.len() / channels.max(1)).saturating_sub((KEPT_S * rate_hz) as usize);
        self.values.drain(..spare_rows * channels);
        self.place = self.place.map(|place| place - spare_rows as f64);
        Ok(())
    }

    /// Returns each channel's value at `time_s`, by linear interpolation. Call it for each sample of the first source
    /// in turn.
    fn at(&mut self, time_s: f64, first_rate_hz: f64) -> impl Iterator<Item = f32> {
        let (channels, rate_hz) = (self.source.info().channels.len(), self.source.info().rate_hz);
        let by_clock = (self.values.len() / channels.max(1)) as f64 - 1.0 + (time_s - self.end_s) * rate_hz;
        let place = match self.place.filter(|place| (place - by_clock).abs() < JUMP_S * rate_hz) {
            Some(place) => place + (by_clock - place) / (FOLLOWING_S * first_rate_hz),
            None => by_clock,
        };
        self.place = Some(place + rate_hz / first_rate_hz);
        let (values, row) = (&self.values, (place >= 0.0).then_some(place as usize));
        (0..channels).map(move |channel| {
            let value =
                |later: usize| values.get(row?.checked_add(later)?.checked_mul(channels)?.checked_add(channel)?);
            value(0).zip(value(1)).map_or(f32::NAN, |(before, after)| before + (after - before) * place.fract() as f32)
        })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::{Recording, Replay};

    /// One channel whose value is its own time.
    fn ramp(name: &str, rate_hz: f64, seconds: f64) -> Box<dyn Source> {
        let samples =
            Array2::from_shape_fn(((seconds * rate_hz) as usize, 1), |(row, _)| (row as f64 / rate_hz) as f32);
        Box::new(Replay::new(Recording { channels: vec![name.into()], rate_hz, samples, ..Recording::default() }, 0.0))
    }

    #[test]
    fn the_second_stream_is_read_at_the_firsts_times_and_its_silence_does_not_hold_the_first_up() {
        for emg_hz in [200.0, 1111.0] {
            let mut joined = join_emg(ramp("C3", 250.0, 12.0), ramp("C3", emg_hz, 8.0));
            assert_eq!(joined.info().channels, ["C3", "EMG C3"]);
            let mut rows = Vec::new();
            for now_s in (0..1300).map(|step| f64::from(step) / 100.0) {
                while let Some(block) = joined.read(now_s).unwrap() {
                    assert!(now_s - block.start_s < 0.3, "a block of {} s came at {now_s} s", block.start_s);
                    rows.extend(block.samples.rows().into_iter().map(|row| (row[0], row[1])));
                }
            }
            assert_eq!(rows.len(), 3000);
            assert!(rows[1..1990].iter().all(|(first, second)| (first - second).abs() < 1e-3));
            assert!(rows[2001..].iter().all(|(_, second)| second.is_nan()));
        }
    }
}
