//! Fits an even time base to uneven timestamps, for formats that stamp every sample.

use crate::Marker;

/// Wireless amplifiers stamp samples in bursts. A step between timestamps longer than this is a gap, and not a burst.
const LONGEST_BURST_S: f64 = 0.5;
/// Timestamps from a busy computer can slip by this much without any sample being lost.
const SLIP_S: f64 = 0.03;

/// The gap-free stretches of samples, each with a straight line fitted to its timestamps. They are sorted by time,
/// which differs from the order of the samples if the clock was set back.
pub struct Timeline(Vec<Stretch>);

struct Stretch {
    first: usize,
    samples: usize,
    start_s: f64,
    period_s: f64,
}

impl Timeline {
    pub fn new(stamps: &[f64], rate_hz: f64) -> Self {
        let mut first = 0;
        let stretches = holes(stamps, rate_hz).chain([stamps.len()]).filter(|&end| end > 0).map(|end| {
            let stamps = &stamps[first..end];
            let middle = (stamps.len() - 1) as f64 / 2.0;
            let (mut sum, mut covariance, mut variance) = (0.0, 0.0, 0.0);
            for (index, stamp_s) in stamps.iter().enumerate() {
                let (x, y) = (index as f64 - middle, stamp_s - stamps[0]);
                (sum, covariance, variance) = (sum + y, covariance + x * y, variance + x * x);
            }
            let period_s = if covariance > 0.0 { covariance / variance } else { 1.0 / rate_hz };
            let start_s = stamps[0] + sum / stamps.len() as f64 - middle * period_s;
            Stretch { first: std::mem::replace(&mut first, end), samples: stamps.len(), start_s, period_s }
        });
        let mut stretches: Vec<_> = stretches.collect();
        stretches.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        Self(stretches)
    }

    /// The sampling rate measured from the timestamps of the longest stretch.
    pub fn rate_hz(&self) -> Option<f64> {
        let longest = self.0.iter().max_by_key(|stretch| stretch.samples)?;
        (longest.samples > 1).then_some(1.0 / longest.period_s)
    }

    /// The fractional sample number at a time, unless nothing was recorded then.
    pub fn sample_at(&self, time_s: f64) -> Option<f64> {
        let begun = self.0.partition_point(|stretch| stretch.start_s <= time_s);
        self.0.iter().skip(begun.saturating_sub(1)).take(2).find_map(|stretch| {
            let sample = (time_s - stretch.start_s) / stretch.period_s;
            (-0.5..stretch.samples as f64).contains(&sample).then_some(stretch.first as f64 + sample)
        })
    }

    pub fn gaps(&self, rate_hz: f64) -> impl Iterator<Item = Marker> {
        self.0
            .iter()
            .filter(|stretch| stretch.first > 0)
            .map(move |stretch| Marker::at(stretch.first as f64 / rate_hz, Marker::GAP))
    }
}

/// Returns the first sample after each gap. After a burst the timestamps catch up within a second; after a gap they
/// stay late.
fn holes(stamps: &[f64], rate_hz: f64) -> impl Iterator<Item = usize> {
    // One period is too little: rounded stamps skip one now and then, if the amplifier runs a little slow.
    let least_s = f64::max(1.5 / rate_hz, if are_counted(stamps, rate_hz) { 0.0 } else { SLIP_S });
    let second = (rate_hz as usize).clamp(2, 4096);
    let lag_s = move |sample: usize| stamps[sample] - sample as f64 / rate_hz;
    let stays_late = move |sample: usize| {
        let before_s = (sample.saturating_sub(second)..sample).map(lag_s).fold(f64::NEG_INFINITY, f64::max);
        (sample..stamps.len()).take(second).all(|later| lag_s(later) > before_s + least_s)
    };
    (1..stamps.len()).filter(move |&sample| {
        let could_be_burst = (stamps[sample] - stamps[sample - 1]).abs() <= LONGEST_BURST_S.max(5.0 / rate_hz);
        !could_be_burst || (lag_s(sample) - lag_s(sample - 1) > least_s && stays_late(sample))
    })
}

/// Whether the stamps come from a count of samples, so that each short step is a whole number of periods.
fn are_counted(stamps: &[f64], rate_hz: f64) -> bool {
    let steps_s = stamps.windows(2).map(|pair| pair[1] - pair[0]);
    let mut periods = steps_s.filter(|step_s| step_s.abs() < SLIP_S + 1.0 / rate_hz).map(|step_s| step_s * rate_hz);
    periods.all(|periods| periods > 0.5 && (periods - periods.round()).abs() < 0.25)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The holes in ten seconds at 250 Hz, stamped by `stamp` and without the samples `lost`.
    fn found(stamp: impl Fn(f64) -> f64, lost: std::ops::Range<u32>) -> Vec<usize> {
        let kept = (0..2500).filter(|sample| !lost.contains(sample));
        holes(&kept.map(|sample| 1.7e9 + stamp(f64::from(sample) / 250.0)).collect::<Vec<_>>(), 250.0).collect()
    }

    #[test]
    fn a_loss_is_found_if_it_is_longer_than_the_stamps_are_uneven() {
        assert_eq!(found(|t| t, 1000..1002), [1000]);
        assert_eq!(found(|t| t, 2..100), [2]);
        assert_eq!(found(|t| t + 0.005 * (1e4 * t).sin(), 1000..1012), [1000]);
        assert_eq!(found(|t| (t / 0.04 + 1e-6).floor() * 0.04, 1000..1020), [1000]);
    }

    #[test]
    fn bursts_backlogs_slips_and_rounding_are_no_holes() {
        let stamps: [fn(f64) -> f64; 4] = [
            |t| (t / 0.4).ceil() * 0.4,
            |t| if (4.0..4.4).contains(&t) { 4.4 } else { t },
            |t| if t > 4.0 { t + 0.022 } else { t },
            |t| (t * 1.001 / 0.004).round() * 0.004,
        ];
        assert_eq!(stamps.map(|stamp| found(stamp, 0..0).len()), [0; 4]);
    }
}
