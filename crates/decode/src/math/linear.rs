//! Linear classifiers. Examples are the columns of a matrix, and every class has the same prior.

use serde::{Deserialize, Serialize};

use super::{
    balancing_weights, class_counts,
    matrix::{Matrix, Vector, shrunk, solve},
};

/// Linear discriminant analysis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lda {
    /// Features × classes.
    weights: Matrix,
    biases: Vec<f64>,
}

impl Lda {
    pub fn fit(examples: &Matrix, labels: &[usize], classes: usize) -> Self {
        let counts = class_counts(labels.iter().copied(), classes);
        let share = |i: usize, k: usize| f64::from(labels[i] == k) / counts[k] as f64;
        let means = examples * Matrix::from_fn(labels.len(), classes, share);
        let residuals = examples - means.select_columns(labels);
        let within = &residuals * residuals.transpose() / labels.len() as f64;
        let weights = solve(shrunk(within, 1e-6), &means);
        let biases = (0..classes).map(|k| -0.5 * weights.column(k).dot(&means.column(k))).collect();
        Self { weights, biases }
    }

    /// Whether its sizes suit this many features and classes.
    pub fn fits(&self, features: usize, classes: usize) -> bool {
        self.weights.shape() == (features, classes) && self.biases.len() == classes
    }

    /// Each class's log-likelihood, up to a shared constant.
    pub fn score(&self, example: &Vector) -> Vec<f64> {
        self.weights.column_iter().zip(&self.biases).map(|(weights, bias)| weights.dot(example) + bias).collect()
    }
}

/// Logistic regression with a unit ridge penalty, solved by Newton's method in the dual, as features outnumber trials.
///
/// `kernel` is XᵀX, and `prior` each example's log-odds under the weights that the penalty pulls towards. Returns a
/// and b: the fitted log-odds of x are its prior plus (X a)·x + b.
pub fn logistic_regression(kernel: &Matrix, positive: &[bool], prior: &Vector) -> (Vector, f64) {
    /// The intercept is one more weight, with a penalty too light to matter.
    const INTERCEPT_VARIANCE: f64 = 1e3;
    const MOST_STEPS: usize = 50;
    let count = positive.len();
    let weights = balancing_weights(&positive.iter().map(|&is| usize::from(is)).collect::<Vec<_>>(), 2);
    let kernel = kernel.add_scalar(INTERCEPT_VARIANCE);
    let mut dual = Vector::zeros(count);
    let mut fitted = Vector::zeros(count);
    for _ in 0..MOST_STEPS {
        let (mut system, mut target) = (kernel.clone(), Matrix::zeros(count, 1));
        for i in 0..count {
            let probability = 1.0 / (1.0 + (-fitted[i] - prior[i]).exp());
            // The floor shortens the step for examples far from the boundary, where Newton's method overshoots.
            let curvature = (probability * (1.0 - probability)).max(0.02);
            system[(i, i)] += 1.0 / (curvature * weights[i]);
            target[i] = fitted[i] + (f64::from(positive[i]) - probability) / curvature;
        }
        dual = solve(system, &target).column(0).into_owned();
        let before = std::mem::replace(&mut fitted, &kernel * &dual);
        if (before - &fitted).amax() < 1e-3 {
            break;
        }
    }
    let intercept = INTERCEPT_VARIANCE * dual.sum();
    (dual, intercept)
}
