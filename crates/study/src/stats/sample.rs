//! Describing one sample.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::ALPHA;

/// A 95 % confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// The interval of an estimate that follows Student's t.
    pub(super) fn student(estimate: f64, standard_error: f64, df: f64) -> Option<Self> {
        let half = StudentsT::new(0.0, 1.0, df).ok()?.inverse_cdf(1.0 - ALPHA / 2.0) * standard_error;
        Some(Self { low: estimate - half, high: estimate + half })
    }
}

pub fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

pub fn median(values: &[f64]) -> Option<f64> {
    let sorted = sorted(values);
    let upper = sorted.get(sorted.len() / 2)?;
    Some((upper + sorted[(sorted.len() - 1) / 2]) / 2.0)
}

/// Returns the sample standard deviation, with n − 1 in the denominator.
pub fn standard_deviation(values: &[f64]) -> Option<f64> {
    (values.len() > 1).then(|| (sum_of_squares(values) / (values.len() - 1) as f64).sqrt())
}

pub fn mean_interval(values: &[f64]) -> Option<Interval> {
    let n = values.len() as f64;
    Interval::student(mean(values)?, standard_deviation(values)? / n.sqrt(), n - 1.0)
}

/// Returns first minus second for each pair, rounded to twelve digits of the largest value, so that 0.3 − 0.1 ties with
/// 0.5 − 0.3 despite floating-point error.
pub fn differences(pairs: &[(f64, f64)]) -> Vec<f64> {
    let largest = pairs.iter().map(|(a, b)| a.abs().max(b.abs())).fold(1e-200, f64::max);
    let scale = 10f64.powi(12 - largest.log10().ceil() as i32);
    pairs.iter().map(|(a, b)| ((a - b) * scale).round() / scale).collect()
}

/// Returns the sum of squared deviations from the mean, which is exactly zero when the values are all the same.
pub(super) fn sum_of_squares(values: &[f64]) -> f64 {
    let Some(&first) = values.first() else { return 0.0 };
    let offset = values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - first - offset).powi(2)).sum()
}

pub fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_that_are_equal_on_paper_tie() {
        assert_eq!(differences(&[(0.3, 0.1), (0.5, 0.3), (85.83, 85.63)]), [0.2; 3]);
    }

    #[test]
    fn equal_values_have_no_spread() {
        assert_eq!(standard_deviation(&[0.1; 7]), Some(0.0));
    }

    #[test]
    fn the_median_of_an_even_count_is_between_the_middle_two() {
        assert_eq!(median(&[4.0, 1.0, 3.0, 2.0]), Some(2.5));
        assert_eq!(median(&[]), None);
    }
}
