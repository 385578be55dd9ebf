//! The grid search for a radial SVM's C and γ.
//!
//! linfa-svm builds its kernel afresh for every fit, which would be most of the time of the 75 fits here. So the search
//! has a small solver of its own, which shares one kernel among folds and costs, and starts each cost from the last.
//! On 108 examples of 40 features that takes 3 ms, against 59 ms through linfa-svm.

use super::matrix::Matrix;
use super::{argmax, balancing_weights, class_scores, one_against_rest};

/// How far from optimal a solution may be; LIBSVM's default.
pub const TOLERANCE: f64 = 1e-3;

const COSTS: [f64; 5] = [0.5, 2.0, 8.0, 32.0, 128.0];
const LEAST_GAMMA: f64 = 1.0 / 512.0;
/// The number of γ values tried. Each is four times the one before.
const GAMMAS: usize = 5;
pub const FOLDS: usize = 3;

/// Returns the C and γ with the best held-out balanced accuracy; ties go to the lowest C, then the lowest γ. `folds`
/// has each example's fold.
pub fn best_cost_and_gamma(examples: &Matrix, labels: &[usize], classes: usize, folds: &[usize]) -> (f64, f64) {
    let gram = examples.transpose() * examples;
    let mut kernel =
        gram.map_with_location(|i, j, dot| (-LEAST_GAMMA * (gram[(i, i)] + gram[(j, j)] - 2.0 * dot)).exp());
    let weights = balancing_weights(labels, classes);
    let mut merits = [[0.0; GAMMAS]; COSTS.len()];
    for gamma in 0..GAMMAS {
        for fold in 0..FOLDS {
            let dual = |class| Dual::new(labels.iter().map(|&label| label == class), folds, fold);
            let mut duals: Vec<Dual> = one_against_rest(classes).map(dual).collect();
            for (cost, merits) in COSTS.into_iter().zip(&mut merits) {
                duals.iter_mut().for_each(|dual| dual.solve(&kernel, cost));
                let right = |&i: &usize| argmax(&class_scores(duals.iter().map(|dual| dual.output(i)))) == labels[i];
                merits[gamma] +=
                    (0..labels.len()).filter(|&i| folds[i] == fold).filter(right).map(|i| weights[i]).sum::<f64>();
            }
        }
        kernel.apply(|value| *value = value.powi(4));
    }
    // Rounded, so that equal scores tie.
    let best = argmax(&merits.as_flattened().iter().map(|merit| (merit * 1e6).round()).collect::<Vec<_>>());
    (COSTS[best / GAMMAS], LEAST_GAMMA * 4f64.powi((best % GAMMAS) as i32))
}

/// The SVM's dual problem, in β = yα. A held-out example has its β fixed at zero, but its gradient is still updated,
/// which gives its decision value.
struct Dual {
    /// Each example's label y, as ±1.
    targets: Vec<f64>,
    /// Each β lies between zero and C times this.
    reach: Vec<f64>,
    betas: Vec<f64>,
    /// The gradient y − Kβ.
    gradient: Vec<f64>,
    offset: f64,
}

impl Dual {
    fn new(positive: impl Iterator<Item = bool>, folds: &[usize], held_out: usize) -> Self {
        let targets: Vec<f64> = positive.map(|is| if is { 1.0 } else { -1.0 }).collect();
        let trained: Vec<usize> = (0..folds.len()).filter(|&i| folds[i] != held_out).collect();
        let sides: Vec<usize> = trained.iter().map(|&i| usize::from(targets[i] > 0.0)).collect();
        let mut reach = vec![0.0; folds.len()];
        trained.into_iter().zip(balancing_weights(&sides, 2)).for_each(|(i, weight)| reach[i] = targets[i] * weight);
        Self { gradient: targets.clone(), betas: vec![0.0; folds.len()], targets, reach, offset: 0.0 }
    }

    /// Solves by sequential minimal optimisation, choosing each pair by its second-order gain. It starts from the
    /// previous solution, so `cost` must not decrease between calls.
    fn solve(&mut self, kernel: &Matrix, cost: f64) {
        let count = self.betas.len();
        let column = |i: usize| &kernel.as_slice()[i * count..][..count];
        let (lows, highs): (Vec<f64>, Vec<f64>) =
            self.reach.iter().map(|r| (cost * r.min(0.0), cost * r.max(0.0))).unzip();
        for _ in 0..1000 * count {
            let (mut up, mut top) = (0, f64::MIN);
            for (i, ((beta, high), &gradient)) in self.betas.iter().zip(&highs).zip(&self.gradient).enumerate() {
                if gradient > top && beta < high {
                    (up, top) = (i, gradient);
                }
            }
            let (mut down, mut bottom, mut best_gain, mut step) = (0, f64::MAX, 0.0, 0.0);
            for (j, ((beta, low), &gradient)) in self.betas.iter().zip(&lows).zip(&self.gradient).enumerate() {
                if beta > low {
                    let (gap, curvature) = (top - gradient, (2.0 - 2.0 * column(up)[j]).max(1e-12));
                    bottom = bottom.min(gradient);
                    if gap * gap.abs() > best_gain * curvature {
                        (down, best_gain, step) = (j, gap * gap / curvature, gap / curvature);
                    }
                }
            }
            self.offset = (top + bottom) / 2.0;
            if top - bottom < TOLERANCE {
                return;
            }
            let step = step.min(highs[up] - self.betas[up]).min(self.betas[down] - lows[down]);
            self.betas[up] += step;
            self.betas[down] -= step;
            for (gradient, (a, b)) in self.gradient.iter_mut().zip(column(up).iter().zip(column(down))) {
                *gradient -= step * (a - b);
            }
        }
    }

    fn output(&self, example: usize) -> f64 {
        self.targets[example] - self.gradient[example] + self.offset
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::math::svm::Svm;

    #[test]
    fn held_out_outputs_are_those_of_linfas_machine() {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let labels: Vec<usize> = (0..60).map(|i| usize::from(i % 3 == 0)).collect();
        let examples = Matrix::from_fn(4, 60, |_, i| random.random_range(-1.0..1.0) + 0.5 * labels[i] as f64);
        let training = examples.columns(0, 45).into_owned();
        let scaled = examples.map_with_location(|row, _, value| value / training.row(row).variance().sqrt());
        let kernel =
            Matrix::from_fn(60, 60, |i, j| (-0.125 * (scaled.column(i) - scaled.column(j)).norm_squared()).exp());
        let folds: Vec<usize> = (0..60).map(|i| i / 45).collect();
        let mut dual = Dual::new(labels.iter().map(|&label| label == 0), &folds, 1);
        for cost in COSTS {
            dual.solve(&kernel, cost);
            let svm = Svm::fit(&training, &labels[..45], 2, cost, Some(0.125));
            for i in 45..60 {
                let scores = svm.score(&examples.column(i).into_owned());
                assert!((dual.output(i) - (scores[0] - scores[1])).abs() < 0.02, "C = {cost}, example {i}");
            }
        }
    }
}
