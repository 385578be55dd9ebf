//! Measures of how well a decoder did.

use statrs::distribution::{Binomial, DiscreteCDF};

use crate::math::mean;

/// The information transfer rate in bits a minute (Wolpaw; Li 2023, equation 9). Zero at or below chance.
///
/// `seconds` is the time that one choice takes, with the pause before the next.
pub fn itr(classes: usize, accuracy: f64, seconds: f64) -> f64 {
    let classes = classes as f64;
    if accuracy <= 1.0 / classes {
        return 0.0;
    }
    let missed = 1.0 - accuracy;
    let lost = if missed > 0.0 { missed * (missed / (classes - 1.0)).log2() } else { 0.0 };
    (classes.log2() + accuracy * accuracy.log2() + lost) * 60.0 / seconds
}

/// Wilson's 95 % interval for a proportion observed in one or more trials. It stays within 0 to 1 even for few trials.
pub fn wilson_interval(share: f64, trials: f64) -> (f64, f64) {
    const Z: f64 = 1.959_963_984_540_054;
    let (p, n) = (share, trials);
    let (centre, half) = (p + Z * Z / (2.0 * n), Z * (p * (1.0 - p) / n + Z * Z / (4.0 * n * n)).sqrt());
    let scale = 1.0 + Z * Z / n;
    (((centre - half) / scale).max(0.0), ((centre + half) / scale).min(1.0))
}

/// Counts of decisions: a row for each true class, a column for each decided one.
pub struct Confusion(pub Vec<Vec<usize>>);

impl Confusion {
    pub fn count(truth_and_decision: impl Iterator<Item = (usize, usize)>, classes: usize) -> Self {
        let mut counts = vec![vec![0; classes]; classes];
        truth_and_decision.for_each(|(truth, decision)| counts[truth][decision] += 1);
        Self(counts)
    }

    pub fn accuracy(&self) -> f64 {
        let right: usize = (0..self.0.len()).map(|class| self.0[class][class]).sum();
        right as f64 / self.0.iter().flatten().sum::<usize>().max(1) as f64
    }

    /// The mean recall of the classes that occur.
    pub fn balanced_accuracy(&self) -> f64 {
        mean(self.sizes().map(|(class, size)| self.0[class][class] as f64 / size))
    }

    pub fn f1(&self, positive: usize) -> f64 {
        let real_and_called: usize = self.0[positive].iter().chain(self.0.iter().map(|row| &row[positive])).sum();
        2.0 * self.0[positive][positive] as f64 / real_and_called.max(1) as f64
    }

    /// The balanced accuracy that guessing exceeds with a probability of at most 2.5 % (Müller-Putz et al. 2008).
    pub fn chance_level(&self, repeats: usize) -> f64 {
        let trials = self.effective_trials(repeats);
        let Ok(guesses) = Binomial::new(1.0 / self.0.len() as f64, trials as u64) else { return 1.0 };
        (0..trials as u64).find(|&right| guesses.cdf(right) >= 0.975).map_or(1.0, |right| right as f64 / trials)
    }

    /// Wilson's 95 % interval for the balanced accuracy.
    pub fn interval(&self, repeats: usize) -> (f64, f64) {
        wilson_interval(self.balanced_accuracy(), self.effective_trials(repeats).max(1.0))
    }

    /// The effective sample size: the number of trials in a balanced sample of the same precision. Repeats of the
    /// cross-validation do not increase it.
    fn effective_trials(&self, repeats: usize) -> f64 {
        let inverse = mean(self.sizes().map(|(_, size)| repeats as f64 / size));
        if inverse > 0.0 { (self.sizes().count() as f64 / inverse).round() } else { 0.0 }
    }

    fn sizes(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().map(|row| row.iter().sum::<usize>() as f64).enumerate().filter(|&(_, size)| size > 0.0)
    }
}

/// The area under the ROC curve: the probability that a positive scores above a negative, a tie counting half. `None`
/// if either class is absent.
pub fn auc(scored: impl Iterator<Item = (f64, bool)>) -> Option<f64> {
    let mut scored: Vec<(f64, bool)> = scored.collect();
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut wins, mut positives, mut negatives) = (0.0, 0.0, 0.0);
    for tie in scored.chunk_by(|a, b| a.0 == b.0) {
        let here = tie.iter().filter(|(_, positive)| *positive).count() as f64;
        let against = tie.len() as f64 - here;
        wins += here * (negatives + against / 2.0);
        (positives, negatives) = (positives + here, negatives + against);
    }
    (positives * negatives > 0.0).then(|| wins / (positives * negatives))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_perfect_score_in_few_trials_leaves_room_for_doubt() {
        let (low, high) = wilson_interval(1.0, 10.0);
        assert!((low - 0.7225).abs() < 1e-4 && high > 0.9999, "{low} to {high}");
    }
}
