//! Analysis of variance, between and within participants.

use ndarray::{Array2, Axis};
use serde::Serialize;
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

use super::sample::{mean, sum_of_squares};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct FTest {
    pub f: f64,
    pub df: [usize; 2],
    pub p: f64,
    pub partial_eta_squared: f64,
}

impl FTest {
    /// Computes the test from the sums of squares of an effect and of its error, each with its degrees of freedom.
    pub(super) fn new((effect, effect_df): (f64, usize), (error, error_df): (f64, usize)) -> Option<Self> {
        // An error this small is rounding: the model fits exactly, and F has no meaning.
        if error <= 1e-20 * effect.max(f64::MIN_POSITIVE) {
            return None;
        }
        let f = Some(effect / effect_df as f64 / (error / error_df as f64)).filter(|f| f.is_finite())?;
        let p = FisherSnedecor::new(effect_df as f64, error_df as f64).ok()?.sf(f);
        Some(Self { f, df: [effect_df, error_df], p, partial_eta_squared: effect / (effect + error) })
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct RepeatedMeasures {
    #[serde(flatten)]
    pub test: FTest,
    /// Greenhouse and Geisser's measure of sphericity, 1 when it holds.
    pub epsilon: f64,
    pub greenhouse_geisser_p: f64,
}

/// Compares the means of independent groups. Empty groups do not count.
pub fn one_way(groups: &[Vec<f64>]) -> Option<FTest> {
    let all = groups.concat();
    let grand = mean(&all).filter(|_| sum_of_squares(&all) > 0.0)?;
    let between: Vec<f64> = groups.iter().filter_map(|g| Some(g.len() as f64 * (mean(g)? - grand).powi(2))).collect();
    let within = groups.iter().map(|group| sum_of_squares(group)).sum();
    FTest::new((between.iter().sum(), between.len() - 1), (within, all.len() - between.len()))
}

/// Compares conditions within participants. Each row is one participant's value in every condition.
pub fn repeated_measures(rows: &[Vec<f64>]) -> Option<RepeatedMeasures> {
    let (people, conditions) = (rows.len(), rows.first()?.len());
    // Taking out each row's first value changes no result, and keeps a table without differences exactly zero.
    let values = rows.iter().flat_map(|row| row.iter().map(|value| value - row[0])).collect();
    let values = Array2::from_shape_vec((people, conditions), values).ok()?;
    let within = &values - &values.mean_axis(Axis(1))?.insert_axis(Axis(1));
    let effects = within.mean_axis(Axis(0))?;
    let residuals = within - &effects;
    let scatter = residuals.t().dot(&residuals);
    let error = scatter.diag().sum();
    let df = conditions - 1;
    let test = FTest::new((people as f64 * effects.dot(&effects), df), (error, df * (people - 1)))?;
    let epsilon = (error * error / (df as f64 * scatter.mapv(|s| s * s).sum())).min(1.0);
    let corrected = FisherSnedecor::new(epsilon * test.df[0] as f64, epsilon * test.df[1] as f64).ok()?;
    Some(RepeatedMeasures { test, epsilon, greenhouse_geisser_p: corrected.sf(test.f) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::paired_t;

    #[test]
    fn with_two_conditions_it_is_the_paired_t_test() {
        let rows = [vec![1.0, 2.5], vec![3.0, 3.1], vec![2.0, 4.0], vec![5.0, 5.4]];
        let t = paired_t(&rows.iter().map(|row| row[0] - row[1]).collect::<Vec<_>>()).unwrap();
        let anova = repeated_measures(&rows).unwrap();
        assert!((anova.test.f - t.t * t.t).abs() < 1e-9 && (anova.greenhouse_geisser_p - t.p).abs() < 1e-9);
    }

    #[test]
    fn too_little_data_supports_no_test() {
        assert!(one_way(&[vec![1.0, 2.0], vec![]]).is_none());
        assert!(one_way(&[vec![1.0], vec![2.0]]).is_none());
        assert!(repeated_measures(&[vec![1.0, 2.0]]).is_none());
        assert!(repeated_measures(&[vec![0.1; 3], vec![0.7; 3]]).is_none());
    }
}
