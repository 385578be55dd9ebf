//! Random clinical scores, so that a trial's analysis can be rehearsed. They are independent of the sessions' results.

use std::collections::BTreeMap;

use afferent_session::{ClinicalScore, Scale, TimePoint};
use afferent_study::StudyScale;
use rand::Rng;
use rand_distr::StandardNormal;

/// The mean baseline, as a share of a scale's range from its worst score. On the Fugl-Meyer arm scale it is 30.
const MEAN: f64 = 0.45;
/// The standard deviation between participants, as a share of the range. On the Fugl-Meyer arm scale it is 11.
const SD: f64 = 1.0 / 6.0;
/// The correlation between two visits of one participant.
const CORRELATION: f64 = 0.9;
/// What everybody gains after the baseline, in standard deviations.
const RECOVERY: f64 = 0.25;
/// The range assumed for a primary scale that was never declared.
const UNKNOWN_RANGE: (f64, f64) = (0.0, 100.0);

/// A simulated participant's underlying level of function, in standard deviations from the mean.
pub struct Ability(f64);

impl Ability {
    pub fn draw(random: &mut impl Rng) -> Self {
        Self(random.sample(StandardNormal))
    }

    /// Draws a score on each scale for one visit. `benefit` is the arm's effect after the baseline, in standard
    /// deviations.
    pub fn scores(
        &self,
        scales: &[StudyScale],
        point: TimePoint,
        benefit: f64,
        random: &mut impl Rng,
    ) -> BTreeMap<String, ClinicalScore> {
        let gain = if point == TimePoint::Baseline { 0.0 } else { RECOVERY + benefit };
        let score = |scale: &StudyScale| {
            let noise: f64 = random.sample(StandardNormal);
            let share = MEAN + SD * (CORRELATION.sqrt() * self.0 + (1.0 - CORRELATION).sqrt() * noise + gain);
            let share = if direction(scale) > 0.0 { share } else { 1.0 - share };
            let (low, high) = scale.range().unwrap_or(UNKNOWN_RANGE);
            let value = low + (high - low) * share.clamp(0.005, 1.0);
            // A scale refuses decimals if it counts in whole points.
            let written = [format!("{value:.2}"), format!("{value:.0}")];
            Some((scale.name().into(), written.iter().find_map(|text| scale.read(text).ok()?)?))
        };
        scales.iter().filter_map(score).collect()
    }
}

/// Converts a difference in a scale's units to a benefit in standard deviations.
pub fn benefit_of(difference: f64, scale: &StudyScale) -> f64 {
    let (low, high) = scale.range().unwrap_or(UNKNOWN_RANGE);
    direction(scale) * difference / (SD * (high - low))
}

fn direction(scale: &StudyScale) -> f64 {
    if Scale::named(scale.name()).is_none_or(|scale| scale.higher_is_better) { 1.0 } else { -1.0 }
}
