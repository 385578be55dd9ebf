//! Lilliefors' test of normality.

use std::sync::OnceLock;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use super::sample::{mean, sorted, standard_deviation};

/// The number of normal samples simulated for each sample size. It puts p within 0.01 of the true value, and within
/// 0.003 near 0.05.
const DRAWS: usize = 20_000;
/// The largest sample size simulated. Above it, the scaled distance has all but reached its limiting distribution.
const LARGEST_DRAWN: usize = 60;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Normality {
    pub distance: f64,
    pub p: f64,
}

/// Tests normality by the Kolmogorov distance from the normal distribution with the sample's mean and standard
/// deviation. `None` with fewer than four values.
///
/// The distance's null distribution has no closed form, so p is the share of seeded normal samples with at least that
/// distance.
pub fn lilliefors(values: &[f64]) -> Option<Normality> {
    static NULL: [OnceLock<Vec<f64>>; LARGEST_DRAWN + 1] = [const { OnceLock::new() }; LARGEST_DRAWN + 1];
    let distance = distance(values).filter(|_| values.len() >= 4)?;
    let size = values.len().min(LARGEST_DRAWN);
    let null = NULL[size].get_or_init(|| null_distances(size));
    let scaled = distance * stephens_scale(values.len()) / stephens_scale(size);
    let as_far = null.len() - null.partition_point(|&drawn| drawn < scaled);
    Some(Normality { distance, p: (as_far + 1) as f64 / (null.len() + 1) as f64 })
}

fn distance(values: &[f64]) -> Option<f64> {
    let normal = Normal::new(mean(values)?, standard_deviation(values)?).ok()?;
    let step = 1.0 / values.len() as f64;
    let gaps = sorted(values).into_iter().enumerate().map(|(i, value)| {
        let above = normal.cdf(value) - i as f64 * step;
        above.max(step - above)
    });
    gaps.reduce(f64::max)
}

fn null_distances(size: usize) -> Vec<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(size as u64);
    let mut draw = || StandardNormal.sample_iter(&mut rng).take(size).collect::<Vec<f64>>();
    sorted(&(0..DRAWS).filter_map(|_| distance(&draw())).collect::<Vec<_>>())
}

/// Returns the factor that makes the distance's distribution nearly the same at every sample size (Stephens 1974).
fn stephens_scale(size: usize) -> f64 {
    let root = (size as f64).sqrt();
    root - 0.01 + 0.85 / root
}
