//! The tests that the papers use. Every p-value is two-sided, and a test that the data cannot support gives `None`.

mod anova;
mod crossover;
mod fdr;
mod lilliefors;
mod ranks;
mod sample;
mod student;

pub use anova::{FTest, RepeatedMeasures, one_way, repeated_measures};
pub use crossover::{Visit, carry_over_effect, period_effect};
pub use fdr::benjamini_hochberg;
pub use lilliefors::{Normality, lilliefors};
pub use ranks::{RankTest, rank_sum, signed_rank};
pub use sample::{Interval, differences, mean, mean_interval, median, standard_deviation};
pub use student::{Effect, TTest, cohens_d, cohens_dz, paired_t, welch};

/// The level of every test; intervals cover one minus this.
pub const ALPHA: f64 = 0.05;
