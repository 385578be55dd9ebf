//! How many participants a parallel trial of two arms needs, if it is analysed by ANCOVA on the baseline.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::ALPHA;
use super::student::noncentral_cdf;
use crate::Error;

const MOST_PER_ARM: u32 = 100_000;

/// The assumptions of a sample size calculation.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SizeAssumptions {
    /// The difference between the arms to detect, in the primary measure's unit.
    pub difference: f64,
    /// The standard deviation of the primary measure at the end visit, within one arm.
    pub sd: f64,
    /// The correlation between a participant's baseline and their outcome.
    pub correlation: f64,
    /// The required power: the probability of a significant result if the difference is real.
    pub power: f64,
    /// The expected share of participants who will lack the outcome.
    pub dropout: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SampleSize {
    /// The number to randomise, in both arms together.
    pub participants: u32,
    pub per_arm: u32,
    /// The power with that many participants, which is at least the required power.
    pub achieved_power: f64,
}

impl SizeAssumptions {
    /// Assumes no correlation with the baseline, a power of 0.8, and no dropouts.
    pub fn new(difference: f64, sd: f64) -> Self {
        Self { difference, sd, correlation: 0.0, power: 0.8, dropout: 0.0 }
    }

    /// Returns the smallest trial whose two-sided test at the 0.05 level has the required power.
    pub fn sample_size(&self) -> Result<SampleSize, Error> {
        let rules = [
            (self.difference.is_normal(), "the difference must be a number other than 0"),
            (self.sd.is_normal() && self.sd > 0.0, "the standard deviation must be above 0"),
            ((-0.99..=0.99).contains(&self.correlation), "the correlation must be from -0.99 to 0.99"),
            ((0.5..=0.999).contains(&self.power), "the power must be a fraction from 0.5 to 0.999, such as 0.8"),
            ((0.0..=0.9).contains(&self.dropout), "the dropout must be a fraction from 0 to 0.9, such as 0.15"),
        ];
        if let Some((_, problem)) = rules.into_iter().find(|(holds, _)| !holds) {
            return Err(Error::input(problem));
        }
        let sizes = Vec::from_iter(3..=MOST_PER_ARM);
        let enough = sizes.get(sizes.partition_point(|&per_arm| self.power_with(per_arm) < self.power));
        let &per_arm = enough.ok_or_else(|| {
            Error::Input(format!("so small a difference needs over {MOST_PER_ARM} in each arm. Check its unit"))
        })?;
        Ok(SampleSize { participants: 2 * per_arm, per_arm, achieved_power: self.power_with(per_arm) })
    }

    /// Returns the power with `per_arm` randomised to each arm. Adjusting for the baseline multiplies the variance by
    /// 1 − r². Chance imbalance in the baseline inflates it by 1 + 1 / (N − 4) on average, and uneven dropout by
    /// 1 + dropout / n, where n participants complete in each arm and N = 2n.
    fn power_with(&self, per_arm: u32) -> f64 {
        let n = f64::from(per_arm) * (1.0 - self.dropout);
        if n < 3.0 {
            return 0.0;
        }
        let df = 2.0 * n - 3.0;
        let inflation = (1.0 + 1.0 / (df - 1.0)) * (1.0 + self.dropout / n);
        let variance = (1.0 - self.correlation.powi(2)) * (2.0 / n) * inflation;
        let noncentrality = self.difference.abs() / self.sd / variance.sqrt();
        let critical = StudentsT::new(0.0, 1.0, df).map_or(f64::NAN, |t| t.inverse_cdf(1.0 - ALPHA / 2.0));
        1.0 - noncentral_cdf(critical, df)(noncentrality) + noncentral_cdf(-critical, df)(noncentrality)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_a_standard_deviation_needs_one_more_than_the_t_tests_64_for_the_idle_baseline() {
        assert_eq!(SizeAssumptions::new(5.0, 10.0).sample_size().unwrap().per_arm, 65);
    }

    #[test]
    fn a_percentage_for_a_fraction_and_a_hopeless_difference_are_refused() {
        assert!(SizeAssumptions { power: 80.0, ..SizeAssumptions::new(5.0, 10.0) }.sample_size().is_err());
        assert!(SizeAssumptions::new(0.001, 10.0).sample_size().is_err());
    }
}
