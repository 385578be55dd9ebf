//! Adaptation of the detection threshold: as strict as the target hit rate allows, and never laxer than the limit on
//! false triggers.
//!
//! Strictness is a standard normal deviate z: a rest trial passes the threshold with probability Φ(−z).

use statrs::distribution::{ContinuousCDF, Normal};

/// The step size: a trial changes the strictness by this times the difference between its outcome (0 or 1) and the
/// target rate.
const GAIN: f64 = 0.15;
/// The false-trigger rate at which a high hit rate stops raising the threshold. A stricter threshold would only reject
/// true attempts.
const LEAST_FALSE_TRIGGERS: f64 = 0.02;
/// Each step of ease lowers the strictness by this at once. It also raises the target hit rate by `EASE_HITS`, so that
/// the adaptation does not undo it.
const EASE_STRICTNESS: f64 = 0.25;
const EASE_HITS: f64 = 0.07;

#[derive(Clone, Copy, Debug)]
pub struct ThresholdController {
    hit_rate: f64,
    /// The strictness at the limit on false triggers.
    limit: f64,
    /// The strictness added to `limit` while the hit rate is above its target.
    for_hits: f64,
    /// The strictness added to `limit` while more rest trials trigger than the threshold was set for, as when the
    /// signal drifts. Only the larger of the two additions applies.
    for_rests: f64,
}

impl ThresholdController {
    pub fn new(hit_rate: f64, false_trigger_rate: f64) -> Self {
        Self { hit_rate, limit: strictness(false_trigger_rate), for_hits: 0.0, for_rests: 0.0 }
    }

    pub fn restart(&mut self) {
        (self.for_hits, self.for_rests) = (0.0, 0.0);
    }

    /// The share of rest trials that the next trial's threshold is set for.
    pub fn false_trigger_rate(&self, ease: i8) -> f64 {
        rate(self.strictness(ease))
    }

    /// How many standard deviations above the rest trials the next trial's threshold lies.
    pub fn strictness(&self, ease: i8) -> f64 {
        self.eased_limit(ease) + self.for_hits.max(self.for_rests)
    }

    pub fn update(&mut self, is_attempt: bool, detected: bool, ease: i8) {
        /// The cap on `for_rests`. Three standard deviations are enough to offset any drift, and the cap bounds the
        /// recovery time.
        const MOST_FOR_RESTS: f64 = 3.0;
        if is_attempt {
            let aim = (self.hit_rate + EASE_HITS * f64::from(ease)).clamp(0.05, 0.99);
            let most = (strictness(LEAST_FALSE_TRIGGERS) - self.limit).max(0.0);
            self.for_hits = (self.for_hits + GAIN * (f64::from(detected) - aim)).clamp(0.0, most);
        } else {
            let excess = f64::from(detected) - rate(self.eased_limit(ease));
            self.for_rests = (self.for_rests + GAIN * excess).clamp(0.0, MOST_FOR_RESTS);
        }
    }

    fn eased_limit(&self, ease: i8) -> f64 {
        self.limit - EASE_STRICTNESS * f64::from(ease.clamp(-10, 10))
    }
}

fn strictness(false_trigger_rate: f64) -> f64 {
    Normal::standard().inverse_cdf(1.0 - false_trigger_rate)
}

fn rate(strictness: f64) -> f64 {
    Normal::standard().sf(strictness)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    /// Returns the hit and false-trigger rates when attempts lie `separation` above rests, and rests have drifted up by
    /// `drift`.
    fn steered(separation: f64, drift: f64, ease: i8) -> (f64, f64) {
        let (mut steering, mut random) = (ThresholdController::new(0.7, 0.2), ChaCha8Rng::seed_from_u64(0));
        let mut detections = [0.0; 2];
        for is_attempt in (0..20_000).map(|trial| trial % 2 == 0) {
            let evidence = random.sample::<f64, _>(StandardNormal) + drift + f64::from(is_attempt) * separation;
            let detected = evidence > strictness(steering.false_trigger_rate(ease));
            steering.update(is_attempt, detected, ease);
            detections[usize::from(is_attempt)] += f64::from(detected) / 1e4;
        }
        (detections[1], detections[0])
    }

    #[test]
    fn hits_settle_at_their_aim_unless_that_would_take_too_many_false_triggers() {
        let (hits, false_triggers) = steered(2.0, 0.0, 0);
        assert!((hits - 0.7).abs() < 0.02 && false_triggers < 0.1, "{hits} {false_triggers}");
        for (separation, drift) in [(0.0, 0.0), (0.7, 0.0), (0.7, 1.5)] {
            let (_, false_triggers) = steered(separation, drift, 0);
            assert!((0.15..0.21).contains(&false_triggers), "{false_triggers}");
        }
    }

    #[test]
    fn easier_and_harder_last_whichever_bound_holds() {
        for separation in [0.7, 2.0] {
            let [harder, usual, easier] = [-2, 0, 2].map(|ease| steered(separation, 0.0, ease).0);
            assert!(harder + 0.1 < usual && usual + 0.1 < easier, "{harder} {usual} {easier}");
        }
    }
}
