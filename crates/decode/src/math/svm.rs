//! Support vector machines, trained by linfa-svm. For the radial kernel, features are standardised.

use linfa::Dataset;
use linfa::traits::Fit;
use ndarray::{Array1, Array2};
use serde::{Deserialize, Serialize};

use super::matrix::{Matrix, Vector};
use super::search::{FOLDS, TOLERANCE, best_cost_and_gamma};
use super::{class_counts, class_scores, one_against_rest, stratified_folds};

/// One machine for each class against the rest. Examples are the columns of a matrix.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Svm {
    mean: Vector,
    spread: Vector,
    /// γ of the radial kernel exp(−γ|x − y|²); without it the kernel is linear.
    gamma: Option<f64>,
    machines: Vec<Machine>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Machine {
    support: Matrix,
    weights: Vec<f64>,
    offset: f64,
}

impl Svm {
    /// Fits a linear SVM with C = 1, the default of LIBSVM and MATLAB.
    pub fn linear(examples: &Matrix, labels: &[usize], classes: usize) -> Self {
        Self::fit(examples, labels, classes, 1.0, None)
    }

    /// Fits an RBF SVM, choosing C and γ by three-fold cross-validation. Each trial gives `run` consecutive examples,
    /// which stay in one fold.
    pub fn radial(examples: &Matrix, labels: &[usize], classes: usize, run: usize) -> Self {
        let trial_labels: Vec<usize> = labels.iter().copied().step_by(run).collect();
        if class_counts(trial_labels.iter().copied(), classes).contains(&1) {
            // A class with one trial cannot be cross-validated, so LIBSVM's defaults are used.
            return Self::fit(examples, labels, classes, 1.0, Some(1.0 / examples.nrows() as f64));
        }
        let folds = stratified_folds(&trial_labels, classes, FOLDS);
        let folds: Vec<usize> = (0..labels.len()).map(|i| folds[i / run]).collect();
        let (cost, gamma) = best_cost_and_gamma(&standardised(examples, true).0, labels, classes, &folds);
        Self::fit(examples, labels, classes, cost, Some(gamma))
    }

    pub fn fit(examples: &Matrix, labels: &[usize], classes: usize, cost: f64, gamma: Option<f64>) -> Self {
        let (standard, mean, spread) = standardised(examples, gamma.is_some());
        let machine = |class| Machine::fit(&standard, labels.iter().map(|&k| k == class).collect(), cost, gamma);
        Self { machines: one_against_rest(classes).map(machine).collect(), mean, spread, gamma }
    }

    /// Whether its sizes suit this many features and classes.
    pub fn fits(&self, features: usize, classes: usize) -> bool {
        (self.mean.len(), self.spread.len()) == (features, features)
            && self.machines.len() == one_against_rest(classes).len()
            && self.machines.iter().all(|machine| machine.support.shape() == (features, machine.weights.len()))
    }

    /// Returns a score for each class. For two classes, the scores differ by the decision value.
    pub fn score(&self, example: &Vector) -> Vec<f64> {
        let example = (example - &self.mean).component_div(&self.spread);
        let kernel = |support: &[f64]| {
            let pairs = support.iter().zip(example.as_slice());
            match self.gamma {
                Some(gamma) => (-gamma * pairs.map(|(a, b)| (a - b) * (a - b)).sum::<f64>()).exp(),
                None => pairs.map(|(a, b)| a * b).sum(),
            }
        };
        class_scores(self.machines.iter().map(|machine| {
            let support = machine.support.as_slice().chunks_exact(example.len());
            support.zip(&machine.weights).map(|(support, weight)| weight * kernel(support)).sum::<f64>()
                - machine.offset
        }))
    }
}

/// The examples centred and, if asked, scaled to unit variance; then the mean and spread that were used.
fn standardised(examples: &Matrix, scale: bool) -> (Matrix, Vector, Vector) {
    let mean = examples.column_mean();
    let spread = examples.column_variance().map(|variance| if scale { variance.max(1e-12).sqrt() } else { 1.0 });
    (examples.map_with_location(|i, _, value| (value - mean[i]) / spread[i]), mean, spread)
}

impl Machine {
    fn fit(examples: &Matrix, positive: Array1<bool>, cost: f64, gamma: Option<f64>) -> Self {
        let count = positive.len();
        let positives = positive.iter().filter(|&&is| is).count();
        let balanced = |members: usize| cost * count as f64 / (2 * members.max(1)) as f64;
        // Shrinking stays off: with it linfa-svm 0.8 panics or returns a wrong model.
        let parameters = linfa_svm::Svm::<f64, bool>::params()
            .eps(TOLERANCE)
            .shrinking(false)
            .pos_neg_weights(balanced(positives), balanced(count - positives));
        let parameters = match gamma {
            Some(gamma) => parameters.gaussian_kernel(1.0 / gamma),
            None => parameters.linear_kernel(),
        };
        let records = Array2::from_shape_fn((count, examples.nrows()), |(i, feature)| examples[(feature, i)]);
        let fitted = parameters.fit(&Dataset::new(records, positive)).expect("the cost and tolerance are positive");
        let support: Vec<usize> = (0..count).filter(|&i| fitted.alpha[i].abs() > 1e-12).collect();
        Self {
            support: examples.select_columns(&support),
            weights: support.iter().map(|&i| fitted.alpha[i]).collect(),
            // With one class only there is no margin, and the offset comes out infinite.
            offset: if fitted.rho.is_finite() { fitted.rho } else { 0.0 },
        }
    }
}
