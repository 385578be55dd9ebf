//! A trial's window, cut into overlapping segments of one length.
//!
//! An early detection leaves a trial with fewer segments, and not with a shorter window. The logarithm of a covariance
//! is biased downwards when it comes from few samples, so a short window would always look like ERD.

use std::ops::Range;

use ndarray::{ArrayView2, s};

use crate::{
    ChannelFault, Setup, health,
    math::{filter::band_pass, lanes::Lanes, matrix::Matrix},
    pipeline::working_rate_hz,
};

/// The decoded bands: lower and upper mu, lower and upper beta. Lower frequencies reflect eye movements and the
/// response to the cue, so they are not used.
pub const BANDS_HZ: [(f64, f64); 4] = [(7.0, 11.0), (10.0, 14.0), (14.0, 22.0), (20.0, 30.0)];
/// The band in which noise is measured. EMG, FES and a loose electrode all show in it, and neither 50 nor 60 Hz mains
/// does.
const NOISE_BAND_HZ: (f64, f64) = (25.0, 40.0);
/// The flanking bands, below and above mu and beta. They are never decoded, and only show which sources have a spectral
/// peak between them.
pub const FLANKS_HZ: [(f64, f64); 2] = [(3.0, 7.0), (30.0, 45.0)];
pub const LENGTH_S: f64 = 1.0;
pub const STEP_S: f64 = 0.25;

/// The covariances and raw faults of one segment, before its channels are screened for noise.
#[derive(Clone, Debug)]
pub struct Segment {
    /// The covariance of each band and then each flanking band, in µV². A channel with a raw fault has zeros.
    pub covariances: Vec<Matrix>,
    /// The covariance from 25 to 40 Hz, in µV².
    pub noise: Matrix,
    /// What is wrong with each channel's raw samples.
    pub faults: Vec<Option<ChannelFault>>,
}

impl Segment {
    /// Measures the segment at `rows` of `trial`, on the channels in `columns`.
    pub fn measure(trial: ArrayView2<f32>, rows: Range<usize>, columns: &[usize], rate_hz: f64) -> Self {
        let of_column = health::faults(trial, rows.clone());
        let mut samples = trial.slice(s![rows, ..]).to_owned();
        for &column in columns.iter().filter(|&&column| of_column[column].is_some()) {
            samples.column_mut(column).fill(0.0);
        }
        let signal = Lanes::gather(samples.view(), columns, rate_hz).decimated(working_rate_hz(&FLANKS_HZ));
        Self {
            covariances: BANDS_HZ.iter().chain(&FLANKS_HZ).map(|&band| band_pass(&signal, band).covariance()).collect(),
            noise: band_pass(&signal, NOISE_BAND_HZ).covariance(),
            faults: columns.iter().map(|&column| of_column[column]).collect(),
        }
    }
}

/// The rows of each segment, counted from task onset. The last ends with the window.
pub fn grid(setup: &Setup) -> Vec<Range<usize>> {
    let (window, length) = (setup.window(), setup.samples(LENGTH_S));
    let steps = (((setup.window_s.1 - setup.window_s.0 - LENGTH_S) / STEP_S).round() as usize).max(1);
    let start = |step: usize| window.start + step * window.len().saturating_sub(length) / steps;
    (0..=steps).map(|step| start(step)..start(step) + length).collect()
}
