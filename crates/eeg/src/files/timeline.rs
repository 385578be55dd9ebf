//! Formats that stamp every sample: from uneven stamps to an even time base.

use crate::Mark;

/// The stretches of samples that have no hole, each with a straight line through its stamps.
/// They are kept in order of time, which a clock that was set back makes other than the order of samples.
pub struct Timeline(Vec<Stretch>);

struct Stretch {
    first: usize,
    samples: usize,
    start_s: f64,
    period_s: f64,
}

impl Timeline {
    pub fn new(stamps: &[f64], rate_hz: f64) -> Self {
        // Wireless amplifiers stamp in bursts, which are not holes.
        let hole_s = f64::max(0.5, 5.0 / rate_hz);
        let mut first = 0;
        let stretches = stamps.chunk_by(|before, after| (after - before).abs() <= hole_s).map(|stamps| {
            let middle = (stamps.len() - 1) as f64 / 2.0;
            let (mut sum, mut covariance, mut variance) = (0.0, 0.0, 0.0);
            for (index, stamp_s) in stamps.iter().enumerate() {
                let (x, y) = (index as f64 - middle, stamp_s - stamps[0]);
                (sum, covariance, variance) = (sum + y, covariance + x * y, variance + x * x);
            }
            let period_s = if covariance > 0.0 { covariance / variance } else { 1.0 / rate_hz };
            let start_s = stamps[0] + sum / stamps.len() as f64 - middle * period_s;
            first += stamps.len();
            Stretch { first: first - stamps.len(), samples: stamps.len(), start_s, period_s }
        });
        let mut stretches: Vec<_> = stretches.collect();
        stretches.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        Self(stretches)
    }

    /// The rate that the stamps show, over the longest stretch.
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

    pub fn gaps(&self, rate_hz: f64) -> impl Iterator<Item = Mark> {
        self.0
            .iter()
            .filter(|stretch| stretch.first > 0)
            .map(move |stretch| Mark::at(stretch.first as f64 / rate_hz, Mark::GAP))
    }
}
