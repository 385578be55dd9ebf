//! How many participants a parallel trial of two arms needs, if it is analysed by ANCOVA on the baseline.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::ALPHA;
use super::student::noncentral_cdf;
use crate::Error;

const MOST_PER_ARM: u32 = 100_000;

/// What a sample size rests on.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SizeAssumptions {
    /// Between the arms, in the primary measure's unit.
    pub difference: f64,
    /// Of the primary measure at the end, within one arm.
    pub sd: f64,
    /// Between a participant's baseline and their outcome.
    pub correlation: f64,
    /// The chance of a significant result that is asked for.
    pub power: f64,
    /// The share who will lack the outcome.
    pub dropout: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SampleSize {
    /// To randomise, in both arms together.
    pub participants: u32,
    pub per_arm: u32,
    /// With that many, which is at least the power that was asked for.
    pub achieved_power: f64,
}

impl SizeAssumptions {
    /// With no help from the baseline, a power of 0.8, and no dropouts.
    pub fn new(difference: f64, sd: f64) -> Self {
        Self { difference, sd, correlation: 0.0, power: 0.8, dropout: 0.0 }
    }

    /// The smallest trial whose two-sided test at the 0.05 level has the power.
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

    /// The baseline leaves the share 1 − r² of the variance. Its chance imbalance between the arms gives back the factor
    /// 1 + 1 / (N − 4) on average, and dropouts that fall unevenly the factor 1 + dropout / n.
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
