//! The statistical tests of the papers, and those of a clinical trial. Every p-value is two-sided, and a test that the
//! data cannot support gives `None`.

mod anova;
mod crossover;
mod fdr;
mod lilliefors;
mod linear;
mod power;
mod ranks;
mod sample;
mod student;

pub use anova::{FTest, RepeatedMeasures, one_way, repeated_measures};
pub use crossover::{Visit, carry_over_effect, period_effect};
pub use fdr::benjamini_hochberg;
pub use lilliefors::{Normality, lilliefors};
pub use linear::{Contrast, LinearModel, Subject};
pub use power::{SampleSize, SizeAssumptions};
pub use ranks::{RankTest, rank_sum, signed_rank};
pub use sample::{Interval, differences, mean, mean_interval, median, sorted, standard_deviation};
pub use student::{Effect, TTest, cohens_d, cohens_dz, paired_t, welch};

/// The significance level of every test. Confidence intervals cover one minus this.
pub const ALPHA: f64 = 0.05;
