//! The decoders' filter and spatial patterns by themselves, so that they can be checked. Samples are time × channels, in microvolts.

use ndarray::{Array2, ArrayView2};

use crate::{
    Error,
    math::{
        filter::{self, HIGHEST_SHARE},
        lanes::Lanes,
        matrix::{Matrix, mean_matrix, shrunk, unit_trace},
    },
    pipeline::csp,
};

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
