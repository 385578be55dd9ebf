//! The arithmetic that the pipelines are built from.

pub mod filter;
mod kernels;
pub mod lanes;
pub mod linear;
pub mod matrix;
mod search;
pub mod spectrum;
pub mod svm;

/// The position of the largest value; the first, if several tie.
pub fn argmax(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, i| if values[i] > values[best] { i } else { best })
}

/// The arithmetic mean; zero for no values.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0usize), |(sum, count), value| (sum + value, count + 1));
    sum / count.max(1) as f64
}

/// The upper median; zero for no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// ln Σ exp, without overflow.
pub fn log_sum_exp(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = values.clone().fold(f64::MIN, f64::max);
    top + values.map(|value| (value - top).exp()).sum::<f64>().ln()
}

/// Probabilities from logits.
pub fn softmax(logits: &[f64]) -> Vec<f64> {
    let total = log_sum_exp(logits.iter().copied());
    logits.iter().map(|logit| (logit - total).exp()).collect()
}

/// The log-odds of one class against all the others.
pub fn log_odds(logits: &[f64], class: usize) -> f64 {
    logits[class] - log_sum_exp((0..logits.len()).filter(|&k| k != class).map(|k| logits[k]))
}

/// How many labels there are of each class.
pub fn class_counts(labels: impl IntoIterator<Item = usize>, classes: usize) -> Vec<usize> {
    let mut counts = vec![0; classes];
    labels.into_iter().for_each(|label| counts[label] += 1);
    counts
}

/// A weight for each label, such that every class weighs the same and the weights average one.
pub fn balancing_weights(labels: &[usize], classes: usize) -> Vec<f64> {
    let counts = class_counts(labels.iter().copied(), classes);
    labels.iter().map(|&label| labels.len() as f64 / (classes * counts[label]) as f64).collect()
}

/// Assigns each trial to a cross-validation fold. Each class is cut into consecutive blocks, so that slow drift does
/// not inflate the accuracy.
pub fn stratified_folds(labels: &[usize], classes: usize, folds: usize) -> Vec<usize> {
    let counts = class_counts(labels.iter().copied(), classes);
    let mut seen = vec![0; classes];
    let fold_of = |&label: &usize| {
        seen[label] += 1;
        (seen[label] - 1) * folds / counts[label]
    };
    labels.iter().map(fold_of).collect()
}

/// The classes that get a model of their own against the rest. Two classes share one.
pub fn one_against_rest(classes: usize) -> std::ops::Range<usize> {
    0..if classes == 2 { 1 } else { classes }
}

/// A score for each class from the outputs of the models of [`one_against_rest`].
pub fn class_scores(outputs: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let outputs: Vec<f64> = outputs.into_iter().collect();
    match outputs[..] {
        [only] => vec![only / 2.0, -only / 2.0],
        _ => outputs,
    }
}
