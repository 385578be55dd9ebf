//! Student's and Welch's tests, and the effect sizes that go with them.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use super::ALPHA;
use super::sample::{Interval, mean, standard_deviation, sum_of_squares};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct TTest {
    pub t: f64,
    pub df: f64,
    pub p: f64,
    /// The confidence interval of the difference between the means.
    pub interval: Interval,
}

/// A standardised effect size, with its confidence interval from the noncentral t distribution.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Effect {
    pub size: f64,
    pub interval: Interval,
}

/// Tests whether the mean of paired differences is zero.
pub fn paired_t(differences: &[f64]) -> Option<TTest> {
    let n = differences.len() as f64;
    test(mean(differences)?, standard_deviation(differences)? / n.sqrt(), n - 1.0)
}

/// Compares two independent groups without assuming equal variances.
pub fn welch(first: &[f64], second: &[f64]) -> Option<TTest> {
    let (m, n) = (first.len() as f64, second.len() as f64);
    let (a, b) = (standard_deviation(first)?.powi(2) / m, standard_deviation(second)?.powi(2) / n);
    let df = (a + b).powi(2) / (a * a / (m - 1.0) + b * b / (n - 1.0));
    test(mean(first)? - mean(second)?, (a + b).sqrt(), df)
}

/// The mean of paired differences over their standard deviation.
pub fn cohens_dz(differences: &[f64]) -> Option<Effect> {
    let n = differences.len() as f64;
    effect(mean(differences)? / standard_deviation(differences)?, n.sqrt(), n - 1.0)
}

/// The difference between two groups' means over their pooled standard deviation.
pub fn cohens_d(first: &[f64], second: &[f64]) -> Option<Effect> {
    let (m, n) = (first.len() as f64, second.len() as f64);
    let pooled = ((sum_of_squares(first) + sum_of_squares(second)) / (m + n - 2.0)).sqrt();
    effect((mean(first)? - mean(second)?) / pooled, (m * n / (m + n)).sqrt(), m + n - 2.0)
}

pub(super) fn test(difference: f64, standard_error: f64, df: f64) -> Option<TTest> {
    let t = Some(difference / standard_error).filter(|t| t.is_finite())?;
    let p = 2.0 * StudentsT::new(0.0, 1.0, df).ok()?.sf(t.abs());
    Some(TTest { t, df, p, interval: Interval::student(difference, standard_error, df)? })
}

/// Returns an effect size with its confidence interval. `size * scale` must be a t statistic on `df` degrees of
/// freedom.
fn effect(size: f64, scale: f64, df: f64) -> Option<Effect> {
    if !size.is_finite() || df < 1.0 {
        return None;
    }
    let limit = |probability| noncentrality(size * scale, df, probability) / scale;
    Some(Effect { size, interval: Interval { low: limit(1.0 - ALPHA / 2.0), high: limit(ALPHA / 2.0) } })
}

/// P(T ≤ t) as a function of the noncentrality δ.
///
/// T = (Z + δ) / S with S² a chi-square over its degrees of freedom, so P(T ≤ t) is the mean of Φ(tS − δ) over S.
pub(super) fn noncentral_cdf(t: f64, df: f64) -> impl Fn(f64) -> f64 {
    let (normal, spreads) = (Normal::standard(), spread_distribution(df));
    move |delta| spreads.iter().map(|(s, weight)| weight * normal.cdf(t * s - delta)).sum()
}

/// The noncentrality δ at which P(T ≤ t) is `probability`.
fn noncentrality(t: f64, df: f64, probability: f64) -> f64 {
    let cdf = noncentral_cdf(t, df);
    let reach = 4.0 + 2.0 * t.abs();
    let (mut low, mut high) = (t - reach, t + reach);
    for _ in 0..32 {
        let middle = (low + high) / 2.0;
        if cdf(middle) > probability { low = middle } else { high = middle }
    }
    (low + high) / 2.0
}

/// Returns values of S (see `noncentral_cdf`) and their weights, by the midpoint rule over eight standard deviations
/// either way.
fn spread_distribution(df: f64) -> Vec<(f64, f64)> {
    const POINTS: usize = 300;
    let reach = 8.0 / (2.0 * df).sqrt();
    let (low, high) = ((1.0 - reach).max(0.0), 1.0 + reach);
    let spreads = (0..POINTS).map(|i| low + (high - low) * (i as f64 + 0.5) / POINTS as f64);
    let density = |s: f64| ((df - 1.0) * s.ln() - df * (s * s - 1.0) / 2.0).exp();
    let total: f64 = spreads.clone().map(density).sum();
    spreads.map(|s| (s, density(s) / total)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_without_spread_support_no_test() {
        assert!(paired_t(&[2.0; 5]).is_none());
        assert!(paired_t(&[2.0]).is_none());
        assert!(welch(&[1.0, 1.0], &[1.0, 1.0]).is_none());
        assert!(cohens_d(&[1.0], &[2.0]).is_none());
    }

    #[test]
    fn the_effect_interval_touches_zero_when_p_is_alpha() {
        let critical = StudentsT::new(0.0, 1.0, 11.0).unwrap().inverse_cdf(0.975);
        assert!(noncentrality(critical, 11.0, 0.975).abs() < 1e-5);
    }
}
