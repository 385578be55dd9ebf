//! Signals laid out so that one vector instruction works on eight channels.

use std::{
    array,
    f64::consts::{PI, TAU},
    ops::Range,
};

use ndarray::ArrayView2;

use super::{
    kernels::{self, Lane, WIDTH},
    matrix::{Matrix, shrunk},
};

/// A multichannel signal. Channels come in groups of eight, each contiguous in time; spare lanes hold zeros.
#[derive(Clone, Debug)]
pub struct Lanes {
    groups: Vec<Vec<Lane>>,
    channels: usize,
    pub rate_hz: f64,
}

impl Lanes {
    /// Copies `columns` of a time × channels array, subtracting their first sample: an electrode's offset can be a
    /// thousand times the EEG, and would use up the precision of the filters.
    pub fn gather(samples: ArrayView2<f32>, columns: &[usize], rate_hz: f64) -> Self {
        let samples = samples.as_standard_layout();
        let width = samples.ncols().max(1);
        let flat = samples.as_slice().expect("an array in standard layout is a slice");
        let group = |columns| kernels::gather(flat, width, columns);
        Self { groups: columns.chunks(WIDTH).map(group).collect(), channels: columns.len(), rate_hz }
    }

    /// A cosine and a sine for each frequency, over a range of sample numbers.
    pub fn sinusoids(frequencies_hz: &[f64], samples: Range<usize>, rate_hz: f64) -> Self {
        let group = |frequencies: &[f64]| {
            let after = |samples: usize| {
                let turn = |hz: &f64| (TAU * hz * samples as f64 / rate_hz).sin_cos();
                array::from_fn(|i| frequencies.get(i).map_or((0.0, 0.0), turn))
            };
            kernels::rotate(after(samples.start), after(1), samples.len())
        };
        Self {
            groups: frequencies_hz.chunks(WIDTH / 2).map(group).collect(),
            channels: 2 * frequencies_hz.len(),
            rate_hz,
        }
    }

    /// The number of samples per channel.
    pub fn len(&self) -> usize {
        self.groups.first().map_or(0, Vec::len)
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    pub fn at(&self, time: usize, channel: usize) -> f32 {
        self.groups[channel / WIDTH][time][channel % WIDTH]
    }

    /// Copies the signal into a time × channels matrix.
    pub fn to_matrix(&self) -> Matrix {
        Matrix::from_fn(self.len(), self.channels, |time, channel| f64::from(self.at(time, channel)))
    }

    /// Applies an operation along time to every group of channels.
    pub fn map(&self, along_time: impl Fn(&[Lane]) -> Vec<Lane>) -> Self {
        Self { groups: self.groups.iter().map(|group| along_time(group)).collect(), ..*self }
    }

    /// Subtracts each channel's mean.
    pub fn centred(mut self) -> Self {
        self.groups.iter_mut().for_each(|group| kernels::centre(group));
        self
    }

    /// Decimates by the largest whole factor that keeps the sampling rate at or above `least_hz`. Up to 0.3 of the new
    /// rate, the signal is kept to within 1 % and aliases are more than 40 dB down.
    pub fn decimated(self, least_hz: f64) -> Self {
        let factor = decimation(self.rate_hz, least_hz);
        if factor == 1 {
            return self;
        }
        let half = 4 * factor;
        let tap = |i: usize| {
            let x = PI * (i as f64 - half as f64) / factor as f64;
            (if i == half { 1.0 } else { x.sin() / x }) * (0.54 + 0.46 * (x / 4.0).cos())
        };
        let gain: f64 = (0..=2 * half).map(tap).sum();
        let taps: Vec<f32> = (0..=2 * half).map(|i| (tap(i) / gain) as f32).collect();
        let slower = self.map(|group| kernels::convolve(&mirrored(group, half), &taps, factor));
        Self { rate_hz: self.rate_hz / factor as f64, ..slower }
    }

    /// Regresses the channels of `nuisance` out of the signal, by least squares.
    pub fn without(mut self, nuisance: &Lanes) -> Self {
        let Some(gram) = shrunk(nuisance.covariance(), 1e-6).cholesky() else { return self };
        let weights = gram.solve(&nuisance.all().cross(self.all()));
        for (number, group) in self.groups.iter_mut().enumerate() {
            let weight = |source, i| weights.get((source, number * WIDTH + i)).map_or(0.0, |&weight| weight as f32);
            for (first, sources) in (0..).step_by(WIDTH).zip(&nuisance.groups) {
                let weights: [Lane; WIDTH] = array::from_fn(|source| array::from_fn(|i| weight(first + source, i)));
                kernels::subtract(group, sources, &weights[..WIDTH.min(nuisance.channels - first)]);
            }
        }
        self
    }

    /// Returns the lagged difference x(t + lag) − x(t).
    pub fn differenced(&self, lag: usize) -> Self {
        self.map(|group| group.iter().skip(lag).zip(group).map(|(a, b)| array::from_fn(|i| a[i] - b[i])).collect())
    }

    /// Each channel's mean square.
    pub fn powers(&self) -> Vec<f64> {
        let add_squares = |sum: Lane, lane: &Lane| array::from_fn(|i| sum[i] + lane[i] * lane[i]);
        let sums = self.groups.iter().flat_map(|group| group.iter().fold([0.0; WIDTH], add_squares));
        sums.take(self.channels).map(|sum| f64::from(sum) / self.len().max(1) as f64).collect()
    }

    /// Returns a view of the samples in `time`.
    pub fn span(&self, time: Range<usize>) -> Span<'_> {
        Span { lanes: self, start: time.start, len: time.len() }
    }

    pub fn all(&self) -> Span<'_> {
        self.span(0..self.len())
    }

    /// The uncentred covariance XᵀX / n.
    pub fn covariance(&self) -> Matrix {
        self.all().covariance()
    }
}

/// The factor by which [`Lanes::decimated`] lowers a rate.
pub fn decimation(rate_hz: f64, least_hz: f64) -> usize {
    ((rate_hz / least_hz) as usize).max(1)
}

/// A view of a range of samples of a [`Lanes`].
#[derive(Clone, Copy)]
pub struct Span<'a> {
    lanes: &'a Lanes,
    start: usize,
    len: usize,
}

impl<'a> Span<'a> {
    /// The uncentred covariance XᵀX / n.
    pub fn covariance(self) -> Matrix {
        let mut matrix = self.products(self, true);
        matrix.fill_lower_triangle_with_upper_triangle();
        matrix
    }

    /// The uncentred cross-covariance XᵀY / n of two spans of equal length.
    pub fn cross(self, other: Span) -> Matrix {
        self.products(other, false)
    }

    /// The covariance of several spans of one length, side by side as if they were more channels.
    pub fn joint_covariance(spans: &[Span]) -> Matrix {
        let width = spans[0].lanes.channels;
        let mut matrix = Matrix::zeros(width * spans.len(), width * spans.len());
        for (i, a) in spans.iter().enumerate() {
            for (j, b) in spans.iter().enumerate().skip(i) {
                matrix.view_mut((i * width, j * width), (width, width)).copy_from(&a.products(*b, i == j));
            }
        }
        matrix.fill_lower_triangle_with_upper_triangle();
        matrix
    }

    fn groups(self) -> impl Iterator<Item = &'a [Lane]> {
        self.lanes.groups.iter().map(move |group| &group[self.start..][..self.len])
    }

    fn products(self, other: Span, upper_only: bool) -> Matrix {
        let mut matrix = Matrix::zeros(self.lanes.channels, other.lanes.channels);
        let scale = 1.0 / self.len.max(1) as f64;
        for (row, a) in self.groups().enumerate() {
            for (column, b) in other.groups().enumerate().skip(if upper_only { row } else { 0 }) {
                let sums = kernels::outer_sums(a, b);
                for i in row * WIDTH..matrix.nrows().min((row + 1) * WIDTH) {
                    for j in column * WIDTH..matrix.ncols().min((column + 1) * WIDTH) {
                        matrix[(i, j)] = f64::from(sums[i % WIDTH][j % WIDTH]) * scale;
                    }
                }
            }
        }
        matrix
    }
}

/// The signal with `pad` samples more at each end, reflected through the end point so that value and slope carry on.
pub fn mirrored(signal: &[Lane], pad: usize) -> Vec<Lane> {
    let Some(last) = signal.len().checked_sub(1) else { return Vec::new() };
    let reflect = |end: usize, from: usize| array::from_fn(|i| 2.0 * signal[end][i] - signal[from][i]);
    let mut padded = Vec::with_capacity(signal.len() + 2 * pad);
    padded.extend((1..=pad).rev().map(|by| reflect(0, by.min(last))));
    padded.extend_from_slice(signal);
    padded.extend((1..=pad).map(|by| reflect(last, last.saturating_sub(by))));
    padded
}
