//! A plausibility check that samples are EEG in microvolts, at the stated sampling rate.
//!
//! Every file and every source passes this one check. Single bad electrodes are left to the
//! [`QualityMonitor`](crate::QualityMonitor).

use std::collections::VecDeque;
use std::fmt;

use ndarray::{ArrayView2, s};

use crate::{Block, Recording, StreamInfo, channels, units};

/// The upper limit on the median channel's detrended rms in its quietest second. Even heavy mains hum stays below this,
/// and EEG that is wrong by a factor of a thousand lies above.
const LARGEST_UV: f64 = 5000.0;
/// The lower limit on the median channel's rms in its loudest second. An amplifier's own noise is larger.
const SMALLEST_UV: f64 = 0.1;
/// The amplitude checks use this many of the latest seconds.
const SECONDS_KEPT: usize = 10;
/// A channel is a sample counter if this share of its steps are +1. It is below 1 because a counter wraps round, and
/// skips lost samples.
const COUNTING_SHARE: f64 = 0.9;
/// The length of the spans into which arrivals are grouped, to measure the sampling rate.
const SPAN_S: f64 = 0.5;
/// The number of steps between spans needed for a rough check of the sampling rate. Twice as many allow the fine check.
const FEWEST_STEPS: usize = 4;
const SPANS_KEPT: usize = 17;
/// The relative errors in the sampling rate that the rough and the fine check accept. The clock model can follow errors
/// up to the fine one.
const ROUGH_TOLERANCE: f64 = 0.05;
pub(crate) const RATE_TOLERANCE: f64 = 0.02;

/// A reason to think that samples are misread. Its text names the likely cause.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SignalFault {
    TooLarge { rms_uv: f64 },
    TooSmall { rms_uv: f64 },
    Rate { stated_hz: f64, real_hz: f64 },
    Counter { channels: Vec<String> },
}

/// Checks a stream's plausibility as its samples arrive. It does not allocate unless it finds a `SignalFault`.
pub struct Plausibility {
    rate_hz: f64,
    channels: Vec<Channel>,
    filled: usize,
    /// The median channel's rms in each recent second, leaving out seconds in which every channel was flat.
    levels_uv: VecDeque<f64>,
    scratch: Vec<f64>,
    received: u64,
    spans: VecDeque<Span>,
}

struct Channel {
    column: usize,
    name: String,
    is_scalp: bool,
    previous: f64,
    /// The first value of the current second, subtracted from the others so that an offset costs no precision.
    origin: f64,
    /// The current second's sums of the values, of their squares, and of each value times its index.
    sums: [f64; 3],
    counting_steps: usize,
    /// For how many seconds in a row the channel has looked like a sample counter.
    counting_s: usize,
}

/// The arrival in one span that had the least delay.
struct Span {
    began_s: f64,
    at_s: f64,
    received: u64,
}

impl Plausibility {
    /// The seconds of streaming after which every check has given its first result.
    pub const FIRST_VERDICT_S: f64 = 3.2;

    pub fn new(info: &StreamInfo) -> Self {
        let scalp = channels::scalp(&info.channels);
        let channel = |(column, name): (usize, &String)| Channel {
            column,
            name: name.clone(),
            is_scalp: scalp.contains(&column),
            previous: f64::NAN,
            origin: 0.0,
            sums: [0.0; 3],
            counting_steps: 0,
            counting_s: 0,
        };
        Self {
            rate_hz: info.rate_hz,
            channels: info.channels.iter().enumerate().map(channel).collect(),
            filled: 0,
            levels_uv: VecDeque::with_capacity(SECONDS_KEPT),
            scratch: Vec::with_capacity(info.channels.len()),
            received: 0,
            spans: VecDeque::with_capacity(SPANS_KEPT),
        }
    }

    /// Restricts the check to these columns, and treats them all as EEG. A counter in an unused column does no harm.
    pub fn only(mut self, columns: &[usize]) -> Self {
        self.channels.retain(|channel| columns.contains(&channel.column));
        self.channels.iter_mut().for_each(|channel| channel.is_scalp = true);
        self
    }

    /// Takes a live source's block, with the time at which it was read.
    pub fn receive(&mut self, block: &Block, now_s: f64) {
        self.push(block.samples.view());
        self.received += block.samples.nrows() as u64;
        if block.after_gap {
            self.spans.clear();
        }
        let (rate_hz, arrival) = (self.rate_hz, Span { began_s: now_s, at_s: now_s, received: self.received });
        match self.spans.back_mut().filter(|span| now_s < span.began_s + SPAN_S) {
            Some(span) if arrival.lag_s(rate_hz) < span.lag_s(rate_hz) => {
                *span = Span { began_s: span.began_s, ..arrival }
            }
            Some(_) => {}
            None => keep_latest(&mut self.spans, arrival, SPANS_KEPT),
        }
    }

    /// Returns the problems found in the latest seconds.
    pub fn doubts(&self) -> Vec<SignalFault> {
        let levels = || self.levels_uv.iter().copied();
        let large =
            levels().reduce(f64::min).filter(|&uv| uv > LARGEST_UV).map(|rms_uv| SignalFault::TooLarge { rms_uv });
        let small =
            levels().reduce(f64::max).filter(|&uv| uv < SMALLEST_UV).map(|rms_uv| SignalFault::TooSmall { rms_uv });
        let channels = Vec::from_iter(self.channels.iter().filter(|it| it.counting_s > 0).map(|it| it.name.clone()));
        let counter = (!channels.is_empty()).then_some(SignalFault::Counter { channels });
        [self.doubt_about_rate(), large, small, counter].into_iter().flatten().collect()
    }

    /// Checks a whole recording, from one-second excerpts spread evenly over it.
    pub(crate) fn of_recording(recording: &Recording) -> Vec<SignalFault> {
        let Recording { channels, rate_hz, samples, .. } = recording;
        let second = (*rate_hz as usize).max(16).min(samples.nrows());
        let mut check =
            Self::new(&StreamInfo { name: String::new(), channels: channels.clone(), rate_hz: second as f64 });
        for nth in 0..SECONDS_KEPT {
            let first = (samples.nrows() - second) * nth / (SECONDS_KEPT - 1);
            check.push(samples.slice(s![first..first + second, ..]));
        }
        check.doubts()
    }

    fn push(&mut self, samples: ArrayView2<f32>) {
        for sample in samples.rows() {
            self.channels.iter_mut().for_each(|channel| channel.push(sample[channel.column].into(), self.filled));
            self.filled += 1;
            if self.filled >= (self.rate_hz as usize).max(16) {
                self.close_second();
            }
        }
    }

    fn close_second(&mut self) {
        let samples = std::mem::take(&mut self.filled) as f64;
        self.scratch.clear();
        for channel in &mut self.channels {
            let is_counting = std::mem::take(&mut channel.counting_steps) as f64 >= COUNTING_SHARE * samples;
            channel.counting_s = if is_counting { channel.counting_s + 1 } else { 0 };
            let rms_uv = channel.take_rms(samples);
            // A constant channel is flat or railed, which says nothing about the unit.
            self.scratch.extend((channel.is_scalp && !is_counting && rms_uv > 0.0).then_some(rms_uv));
        }
        self.scratch.sort_unstable_by(f64::total_cmp);
        if let Some(&median_uv) = self.scratch.get(self.scratch.len() / 2) {
            keep_latest(&mut self.levels_uv, median_uv, SECONDS_KEPT);
        }
    }

    /// Checks the sampling rate by the trend of the arrival delay. A stall or a backlog changes the delay once; only a
    /// wrong rate changes it the same way in every span.
    fn doubt_about_rate(&self) -> Option<SignalFault> {
        // The last span is still open.
        let closed = self.spans.len().checked_sub(1).filter(|&closed| closed > FEWEST_STEPS)?;
        let drift = |step: usize| {
            let (from, to) = (&self.spans[step], &self.spans[step + 1]);
            (to.lag_s(self.rate_hz) - from.lag_s(self.rate_hz)) / (to.began_s - from.began_s)
        };
        let drifts = (0..closed - 1).map(drift);
        let is_steady = drifts.clone().all(|drift| drift > 0.0) || drifts.clone().all(|drift| drift < 0.0);
        let (first, last) = (&self.spans[0], &self.spans[closed - 1]);
        let real_hz = (last.received - first.received) as f64 / (last.at_s - first.at_s);
        let tolerance = if closed > 2 * FEWEST_STEPS { RATE_TOLERANCE } else { ROUGH_TOLERANCE };
        // One jump on top of a slight drift would pass for a wrong rate, so most spans must show the error themselves.
        let is_large = 2 * drifts.filter(|drift| drift.abs() > tolerance).count() >= closed;
        SignalFault::about_rate(self.rate_hz, real_hz, tolerance).filter(|_| is_steady && is_large)
    }
}

impl Channel {
    fn push(&mut self, value: f64, place: usize) {
        if place == 0 {
            self.origin = value;
        }
        self.counting_steps += usize::from((value - self.previous - 1.0).abs() < 1e-3);
        self.previous = value;
        let (deviation, [sum, squares, moments]) = (value - self.origin, self.sums);
        self.sums = [sum + deviation, squares + deviation * deviation, moments + deviation * place as f64];
    }

    /// Returns the second's rms after linear detrending, and resets the sums. The result is NaN if any value was.
    fn take_rms(&mut self, samples: f64) -> f64 {
        let [sum, squares, moments] = std::mem::take(&mut self.sums);
        let of_slope = (moments - sum * (samples - 1.0) / 2.0).powi(2) / (samples * (samples * samples - 1.0) / 12.0);
        ((squares - sum * sum / samples - of_slope) / samples).sqrt()
    }
}

impl Span {
    fn lag_s(&self, rate_hz: f64) -> f64 {
        self.at_s - self.received as f64 / rate_hz
    }
}

impl SignalFault {
    pub(crate) fn about_rate(stated_hz: f64, real_hz: f64, tolerance: f64) -> Option<Self> {
        ((real_hz / stated_hz - 1.0).abs() > tolerance).then_some(Self::Rate { stated_hz, real_hz })
    }

    /// Returns the message for a live source, including how to fix the problem.
    pub fn with_remedy(&self) -> String {
        match self {
            Self::TooLarge { .. } => {
                format!("{self}. Check the reference and the ground, or end the source in #unit=nV")
            }
            Self::TooSmall { rms_uv } => {
                format!("{self}. If so, end the source in #unit={}", if *rms_uv < 1e-3 { "V" } else { "mV" })
            }
            Self::Rate { stated_hz, real_hz } => format!(
                "the source states {stated_hz} Hz, but sends about {real_hz:.0} samples a second, which shifts every \
                 frequency. Check the amplifier's settings and its link, or end the source in #rate=HZ with its true rate"
            ),
            Self::Counter { .. } => format!("{self}. Name the inputs in their right order, with - for that one"),
        }
    }
}

impl fmt::Display for SignalFault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::TooLarge { rms_uv } => write!(
                f,
                "the values are far too large for EEG ({:.0} mV rms); they may be counts or nanovolts, of another width \
                 than stated, or from electrodes that touch no head",
                rms_uv / 1000.0
            ),
            Self::TooSmall { rms_uv } => write!(
                f,
                "the values are far too small for microvolts ({rms_uv:.0e} rms); the unit may really be {}",
                if *rms_uv < 1e-3 { "volts" } else { "millivolts" }
            ),
            Self::Rate { stated_hz, real_hz } => write!(
                f,
                "it states {stated_hz} Hz, but its stamps show {real_hz:.2} Hz; the recorder may have been set for another \
                 board, or samples were lost"
            ),
            Self::Counter { channels } => {
                write!(
                    f,
                    "a counter seems to be taken for a channel, since it rises by 1 each sample: {}",
                    units::some_of(channels)
                )
            }
        }
    }
}

fn keep_latest<T>(kept: &mut VecDeque<T>, newest: T, most: usize) {
    if kept.len() == most {
        kept.pop_front();
    }
    kept.push_back(newest);
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    /// The doubts at any time in 20 s of a stream that states 500 Hz. Blocks come `burst_s` apart, later by `delay_s`.
    fn doubts(
        real_hz: f64,
        burst_s: f64,
        delay_s: fn(f64) -> f64,
        value: fn(f64, usize) -> f64,
    ) -> Vec<(f64, SignalFault)> {
        let channels = ["C3", "Cz", "C4"].map(String::from).into();
        let (mut check, mut found) =
            (Plausibility::new(&StreamInfo { name: String::new(), channels, rate_hz: 500.0 }), Vec::new());
        for burst in 0..(20.0 / burst_s) as usize {
            let [first, end] = [burst, burst + 1].map(|burst| (burst as f64 * burst_s * real_hz) as usize);
            let samples =
                Array2::from_shape_fn((end - first, 3), |(row, column)| value((first + row) as f64, column) as f32);
            let due_s = end as f64 / real_hz;
            check.receive(&Block { samples, ..Block::default() }, due_s + delay_s(due_s));
            found.extend(check.doubts().into_iter().map(|doubt| (due_s, doubt)));
        }
        found
    }

    fn eeg(sample: f64, _: usize) -> f64 {
        20.0 * (0.13 * sample).sin()
    }

    #[test]
    fn offsets_drift_hum_artefacts_bursts_stalls_and_one_dead_electrode_raise_no_doubt() {
        let signals: [fn(f64, usize) -> f64; 4] = [
            |n, column| eeg(n, column) - 180_000.0 + 40.0 * n,
            |n, column| eeg(n, column) + 2000.0 * (0.628 * n).sin(),
            |n, column| eeg(n, column) * if (2000.0..5000.0).contains(&n) { 3000.0 } else { 1.0 },
            |n, column| if column == 0 { 0.0 } else { eeg(n, column) },
        ];
        let delays: [fn(f64) -> f64; 3] = [
            |s| 0.02 * (91.0 * s).sin().abs(),
            |s| if (5.0..9.0).contains(&s) { 9.0 - s } else { 0.0 },
            |s| (6.0 - s).max(0.0),
        ];
        for (signal, burst_s) in signals.into_iter().zip([0.004, 0.04, 0.4, 1.3]) {
            assert!(delays.iter().all(|&delay_s| doubts(504.0, burst_s, delay_s, signal).is_empty()), "{burst_s}");
        }
    }

    #[test]
    fn a_wrong_rate_is_found_in_seconds_and_measured() {
        for (real_hz, within_s) in
            [(400.0, Plausibility::FIRST_VERDICT_S), (1000.0, Plausibility::FIRST_VERDICT_S), (512.0, 6.0)]
        {
            let found = doubts(real_hz, 0.02, |s| 0.002 * (91.0 * s).sin().abs(), eeg);
            let Some(&(at_s, SignalFault::Rate { real_hz: measured_hz, .. })) = found.first() else {
                panic!("{found:?}")
            };
            assert!(at_s < within_s && (measured_hz - real_hz).abs() < 2.0, "{measured_hz} Hz after {at_s} s");
        }
    }

    #[test]
    fn a_wrong_unit_and_a_counter_are_named() {
        let first = |value| doubts(500.0, 0.1, |_| 0.0, value)[0].1.with_remedy();
        assert!(first(|n, column| 1e-6 * eeg(n, column)).ends_with("#unit=V"));
        assert!(first(|n, column| 1e-3 * eeg(n, column)).ends_with("#unit=mV"));
        assert!(first(|n, column| 1e3 * eeg(n, column)).contains("too large for EEG (14 mV"));
        assert!(first(|n, column| if column == 0 { n % 256.0 } else { eeg(n, column) }).contains("each sample: C3."));
    }
}
