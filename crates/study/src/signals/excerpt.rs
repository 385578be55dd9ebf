//! The EEG around one trial.

use ndarray::{Array1, Array2, ArrayView1, s};

/// The fewest electrodes for an average reference. With fewer it is not neutral, so the recording's reference is kept.
pub const LEAST_FOR_AVERAGE_REFERENCE: usize = 16;

pub struct EpochSamples {
    /// Microvolts, time × channels.
    samples: Array2<f32>,
    onset_row: usize,
    rate_hz: f64,
    /// The columns of the electrodes that are finite and not flat in this trial.
    live: Vec<usize>,
    reference: Array1<f64>,
}

impl EpochSamples {
    pub fn new(samples: Array2<f32>, onset_row: usize, rate_hz: f64, electrodes: &[usize]) -> Self {
        let is_live =
            |signal: ArrayView1<f32>| signal.sum().is_finite() && signal.iter().any(|&value| value != signal[0]);
        let live: Vec<_> = electrodes.iter().copied().filter(|&column| is_live(samples.column(column))).collect();
        let averaged = if electrodes.len() >= LEAST_FOR_AVERAGE_REFERENCE { &live[..] } else { &[] };
        let mean = |row: ArrayView1<f32>| {
            averaged.iter().map(|&column| f64::from(row[column])).sum::<f64>() / averaged.len().max(1) as f64
        };
        Self { reference: samples.rows().into_iter().map(mean).collect(), samples, onset_row, rate_hz, live }
    }

    /// Returns `length` re-referenced samples of one channel in µV, starting `from_s` after the task's onset. `None` if
    /// the channel is flat or not finite, or the excerpt does not cover the span.
    pub fn segment(&self, column: usize, from_s: f64, length: usize) -> Option<Vec<f64>> {
        let first = self.onset_row.checked_add_signed((from_s * self.rate_hz).round() as isize)?;
        let end =
            first.checked_add(length).filter(|&end| end <= self.samples.nrows() && self.live.contains(&column))?;
        let (samples, reference) = (self.samples.slice(s![first..end, column]), self.reference.slice(s![first..end]));
        Some(samples.iter().zip(reference).map(|(&value, zero)| f64::from(value) - zero).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dead_channel_gives_nothing_and_spoils_no_other() {
        let mut samples = Array2::from_shape_fn((10, 18), |(row, column)| (row * column) as f32);
        samples[(3, 17)] = f32::NAN;
        let excerpt = EpochSamples::new(samples, 4, 2.0, &Vec::from_iter(0..18));
        assert_eq!([0, 17].map(|column| excerpt.segment(column, 0.0, 2)), [None, None]);
        assert_eq!(excerpt.segment(9, -1.0, 2), Some(vec![1.0, 1.5]));
        assert_eq!([excerpt.segment(9, -3.0, 2), excerpt.segment(9, 0.0, 7)], [None, None]);
    }
}
