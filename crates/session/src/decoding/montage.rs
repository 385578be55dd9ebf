//! Which of a stream's channels the decoder reads.

use afferent_decode::Setup;
use afferent_eeg::{StreamInfo, channels};
use ndarray::{Array2, ArrayView2};

use crate::Draft;

/// The plan's channels as found in one stream, matched by name.
#[derive(Clone, Debug)]
pub struct Montage {
    setup: Setup,
    pub(super) columns: Vec<usize>,
    missing: Vec<String>,
}

impl Montage {
    pub fn new(plan: &Draft, stream: &StreamInfo) -> Result<Self, String> {
        let (mut columns, missing) = channels::pick(&stream.channels, &plan.channels);
        if plan.channels.is_empty() {
            columns = channels::scalp(&stream.channels);
        }
        if columns.is_empty() {
            let (wanted, present) = (plan.channels.join(", "), stream.channels.join(", "));
            return Err(format!(
                "the EEG has none of the plan's channels ({wanted}). It has {present}. Choose with --channels"
            ));
        }
        let names = columns.iter().map(|&column| channels::canonical(&stream.channels[column])).collect();
        Ok(Self { setup: plan.decoder_setup(stream.rate_hz, names), columns, missing })
    }

    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    pub(super) fn rows_in(&self, seconds: f64) -> usize {
        (seconds * self.setup.rate_hz).round() as usize
    }

    /// The plan's channels that the stream lacks.
    pub fn missing(&self) -> &[String] {
        &self.missing
    }

    /// The same channels in another recording.
    pub(crate) fn columns_in(&self, names: &[String], rate_hz: f64) -> Result<Vec<usize>, String> {
        let ours_hz = self.setup.rate_hz;
        if (rate_hz - ours_hz).abs() > 1e-3 {
            return Err(format!(
                "was recorded at {rate_hz} Hz, and the EEG to decode is at {ours_hz} Hz. Use one rate for both"
            ));
        }
        match channels::pick(names, &self.setup.channels) {
            (columns, missing) if missing.is_empty() => Ok(columns),
            (_, missing) => {
                Err(format!("lacks {}. Choose channels that every file has, with --channels", missing.join(", ")))
            }
        }
    }
}

/// Row by row in memory, as live samples are.
pub(crate) fn columns_of(samples: ArrayView2<f32>, columns: &[usize]) -> Array2<f32> {
    Array2::from_shape_fn((samples.nrows(), columns.len()), |(row, column)| samples[(row, columns[column])])
}
