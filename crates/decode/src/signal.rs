//! Spectra, filters and spatial patterns, for reports. Samples are time × channels, in microvolts.

use ndarray::{Array2, ArrayView2, Axis};

use crate::{
    Error,
    math::{
        filter::{self, HIGHEST_SHARE},
        lanes::Lanes,
        matrix::{Matrix, mean_matrix, shrunk, unit_trace},
        spectrum::{HANN, short_time_spectra},
    },
    pipeline::csp,
};

/// A one-sided power spectral density.
#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    pub frequencies_hz: Vec<f64>,
    /// Frequencies × channels, in µV² / Hz.
    pub density: Array2<f64>,
}

/// Welch's estimate from half-overlapping Hann segments, each less its mean, as in SciPy. A segment longer than the
/// signal is shortened to it; fewer than two samples give an empty spectrum.
pub fn welch(samples: ArrayView2<f32>, rate_hz: f64, segment_s: f64) -> Spectrum {
    let segment = ((segment_s * rate_hz).round() as usize).min(samples.nrows());
    let bins = if segment < 2 { 0 } else { segment / 2 + 1 };
    let mut density = Array2::zeros((bins, samples.ncols()));
    for (channel, mut density) in samples.axis_iter(Axis(1)).zip(density.axis_iter_mut(Axis(1))).filter(|_| bins > 0) {
        let spectra = short_time_spectra(&channel.iter().map(|&x| f64::from(x)).collect::<Vec<_>>(), segment, HANN);
        for (bin, density) in density.iter_mut().enumerate() {
            let sides = if bin == 0 || 2 * bin == segment { 1.0 } else { 2.0 };
            *density = sides * crate::math::mean(spectra.iter().map(|spectrum| spectrum[bin])) / rate_hz;
        }
    }
    Spectrum { frequencies_hz: (0..bins).map(|bin| bin as f64 * rate_hz / segment as f64).collect(), density }
}

/// A fourth-order Butterworth band-pass, run forwards and backwards. The upper edge is held to 0.45 of the rate.
pub fn band_pass(samples: ArrayView2<f32>, rate_hz: f64, band_hz: (f64, f64)) -> Result<Array2<f32>, Error> {
    Ok(filtered(samples, rate_hz, band_hz)?.to_array())
}

/// The scalp patterns of the common spatial filters of two sets of windows, as patterns × channels. The first has
/// the most power in `a` against `b`, the last the most in `b`. Each is scaled so that its largest entry is +1.
pub fn csp_patterns(
    a: &[ArrayView2<f32>],
    b: &[ArrayView2<f32>],
    rate_hz: f64,
    band_hz: (f64, f64),
    pairs: usize,
) -> Result<Array2<f64>, Error> {
    let channels = a.first().map_or(0, |window| window.ncols());
    let class_mean = |windows: &[ArrayView2<f32>]| {
        let covariance = |&window: &ArrayView2<f32>| Ok(filtered(window, rate_hz, band_hz)?.covariance());
        let mut covariances: Vec<Matrix> = windows.iter().map(covariance).collect::<Result<_, Error>>()?;
        covariances.retain(|covariance| covariance.sum().is_finite());
        if channels == 0
            || covariances.is_empty()
            || covariances.iter().any(|covariance| covariance.nrows() != channels)
        {
            return Err(Error::Trials("spatial patterns need windows of both classes, on the same channels".into()));
        }
        Ok(shrunk(mean_matrix(covariances.iter().map(unit_trace)), 1e-3))
    };
    let (a, b) = (class_mean(a)?, class_mean(b)?);
    let patterns: Vec<_> = csp::filters(&a, &b, pairs).iter().map(|filter| (&a + &b) * filter).collect();
    Ok(Array2::from_shape_fn((patterns.len(), channels), |(i, channel)| {
        patterns[i][channel] / patterns[i][patterns[i].iamax()]
    }))
}

fn filtered(samples: ArrayView2<f32>, rate_hz: f64, (low, high): (f64, f64)) -> Result<Lanes, Error> {
    if !(0.0 < low && low < high && low < HIGHEST_SHARE * rate_hz) {
        return Err(Error::Setup(format!("a recording at {rate_hz} Hz holds no band of {low}-{high} Hz")));
    }
    let columns: Vec<usize> = (0..samples.ncols()).collect();
    Ok(filter::band_pass(&Lanes::gather(samples, &columns, rate_hz), (low, high)))
}
