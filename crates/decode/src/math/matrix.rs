//! Symmetric matrices: shrinkage, functions of eigenvalues, means and generalised eigenvectors.

use nalgebra::{DMatrix, DVector};

pub type Matrix = DMatrix<f64>;
pub type Vector = DVector<f64>;

/// A floor that keeps a zero signal's covariance invertible. In µV², it is far below the power of any EEG.
pub const TINY: f64 = 1e-20;

/// Shrinks a covariance to (1 − a) C + a (tr C / p) I, which is positive definite even when channels are duplicated or
/// sum to zero.
pub fn shrunk(mut covariance: Matrix, amount: f64) -> Matrix {
    let ridge = amount * covariance.trace() / covariance.nrows() as f64 + TINY;
    covariance *= 1.0 - amount;
    (0..covariance.nrows()).for_each(|i| covariance[(i, i)] += ridge);
    covariance
}

/// Oracle approximating shrinkage (Chen et al. 2010) of a covariance of `samples` samples, as in scikit-learn.
pub fn oas(covariance: Matrix, samples: usize) -> Matrix {
    let size = covariance.nrows() as f64;
    let mean_square = covariance.norm_squared() / (size * size);
    let mean_power = (covariance.trace() / size).powi(2);
    let spread = (samples as f64 + 1.0) * (mean_square - mean_power / size);
    shrunk(covariance, if spread > 0.0 { ((mean_square + mean_power) / spread).min(1.0) } else { 1.0 })
}

/// C / tr C.
pub fn unit_trace(covariance: &Matrix) -> Matrix {
    covariance / covariance.trace().max(TINY)
}

/// Re-references a covariance to the common average.
pub fn average_referenced(covariance: Matrix) -> Matrix {
    let (rows, all) = (covariance.column_mean(), covariance.mean());
    covariance.map_with_location(|i, j, value| value - rows[i] - rows[j] + all)
}

/// The arithmetic mean of one or more matrices.
pub fn mean_matrix(matrices: impl IntoIterator<Item = Matrix>) -> Matrix {
    let mut matrices = matrices.into_iter();
    let first = matrices.next().expect("every class is checked to have trials before a fit");
    let (sum, count) = matrices.fold((first, 1.0), |(sum, count), matrix| (sum + matrix, count + 1.0));
    sum / count
}

/// V f(Λ) Vᵀ, for a symmetric matrix V Λ Vᵀ.
pub fn map_eigenvalues(matrix: Matrix, function: impl Fn(f64) -> f64) -> Matrix {
    let (values, vectors) = eigen(matrix);
    let mut scaled = vectors.clone();
    scaled.column_iter_mut().zip(&values).for_each(|(mut column, &value)| column *= function(value));
    scaled * vectors.transpose()
}

/// A power of a positive definite matrix.
pub fn power(matrix: Matrix, exponent: f64) -> Matrix {
    let floor = matrix.trace() * 1e-14 + TINY;
    map_eigenvalues(matrix, |value| value.max(floor).powf(exponent))
}

/// log(W C W): where C lies in the tangent space at the point W⁻².
pub fn tangent(covariance: &Matrix, whitener: &Matrix) -> Matrix {
    map_eigenvalues(whitener * covariance * whitener, |value| value.max(TINY).ln())
}

/// Returns M^-½ for the Riemannian mean M, at which the matrices' tangents sum to zero, and those tangents.
pub fn riemannian_centre(covariances: &[&Matrix]) -> (Matrix, Vec<Matrix>) {
    /// The convergence tolerance on the step's norm, per channel. Trials lie a hundred times further than this from
    /// their mean.
    const TOLERANCE: f64 = 3e-3;
    const MOST_STEPS: usize = 20;
    let mut mean = mean_matrix(covariances.iter().map(|covariance| unit_trace(covariance)));
    mean *= super::mean(covariances.iter().map(|covariance| covariance.trace().ln())).exp();
    let mut steps = 0;
    loop {
        let whitener = power(mean.clone(), -0.5);
        let tangents: Vec<Matrix> = covariances.iter().map(|covariance| tangent(covariance, &whitener)).collect();
        let step = mean_matrix(tangents.iter().cloned());
        if step.norm() < TOLERANCE * step.nrows() as f64 || steps == MOST_STEPS {
            return (whitener, tangents);
        }
        let root = &mean * &whitener;
        mean = &root * map_eigenvalues(step, f64::exp) * &root;
        steps += 1;
    }
}

/// Solves A w = λ B w, largest λ first, with wᵀ B w = 1. The null space of B is left out.
pub fn generalised_eigen(a: &Matrix, b: Matrix) -> (Vec<f64>, Matrix) {
    let whitener = whitener(b);
    let (values, vectors) = eigen(whitener.tr_mul(a) * &whitener);
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&i, &j| values[j].total_cmp(&values[i]));
    (order.iter().map(|&i| values[i]).collect(), whitener * vectors.select_columns(&order))
}

/// W with Wᵀ C W = I, with a column for each direction in which C has more than rounding error. There is at least one.
pub fn whitener(covariance: Matrix) -> Matrix {
    /// Eigenvalues below this share of the largest are rounding error, as covariances are summed in single precision.
    const ROUNDING: f64 = 1e-6;
    let (values, vectors) = eigen(covariance);
    let (strongest, top) = values.argmax();
    let kept = (0..values.len()).filter(|&i| i == strongest || values[i] > top * ROUNDING);
    let columns: Vec<Vector> = kept.map(|i| vectors.column(i) / values[i].max(TINY).sqrt()).collect();
    Matrix::from_columns(&columns)
}

/// L⁻¹, where L Lᵀ is the covariance with the least shrinkage that covers rounding. Cheaper than [`whitener`].
pub fn inverse_root(covariance: Matrix) -> Matrix {
    let mut inverse = Matrix::identity(covariance.nrows(), covariance.nrows());
    match shrunk(covariance.clone(), 1e-5).cholesky() {
        Some(root) => root.l_dirty().solve_lower_triangular_unchecked_mut(&mut inverse),
        None => inverse = power(covariance, -0.5),
    }
    inverse
}

/// The largest squared singular value.
pub fn largest_square(matrix: &Matrix) -> f64 {
    let gram = if matrix.nrows() < matrix.ncols() { matrix * matrix.transpose() } else { matrix.tr_mul(matrix) };
    if gram.sum().is_finite() { gram.symmetric_eigenvalues().max() } else { f64::NAN }
}

/// Solves A x = b for a positive definite A. If rounding makes the Cholesky factorisation fail, returns zeros, which
/// favour no class.
pub fn solve(a: Matrix, b: &Matrix) -> Matrix {
    a.cholesky().map_or_else(|| Matrix::zeros(b.nrows(), b.ncols()), |root| root.solve(b))
}

/// Returns the eigenvalues and eigenvectors of a symmetric matrix, or those of the identity if they do not converge.
/// Iterations are limited, because nalgebra's plain version never returns from a matrix with a NaN.
fn eigen(matrix: Matrix) -> (Vector, Matrix) {
    let size = matrix.nrows();
    match matrix.try_symmetric_eigen(1e-12, 100 * size) {
        Some(found) => (found.eigenvalues, found.eigenvectors),
        None => (Vector::repeat(size, 1.0), Matrix::identity(size, size)),
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn covariances(seed: u64) -> [Matrix; 6] {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let size = random.random_range(1..12);
        [(); 6].map(|()| Matrix::from_fn(4 * size, size, |_, _| random.random_range(-1.0..1.0))).map(|x| x.tr_mul(&x))
    }

    #[test]
    fn generalised_eigenvectors_diagonalise_both_matrices() {
        for [a, b, ..] in (0..50).map(covariances) {
            let (values, vectors) = generalised_eigen(&a, b.clone());
            assert!((vectors.tr_mul(&b) * &vectors).is_identity(1e-8));
            assert!((vectors.tr_mul(&a) * &vectors - Matrix::from_diagonal(&values.clone().into())).amax() < 1e-8);
            assert!(values.is_sorted_by(|a, b| a >= b));
        }
    }

    #[test]
    fn riemannian_distance_is_symmetric_and_ignores_mixing() {
        let distance = |a: &Matrix, b: &Matrix| tangent(a, &power(b.clone(), -0.5)).norm();
        for [a, b, mixing, ..] in (0..50).map(covariances) {
            assert!((distance(&a, &b) - distance(&b, &a)).abs() < 1e-7);
            assert!((distance(&a, &b) - distance(&(&mixing * &a * &mixing), &(&mixing * &b * &mixing))).abs() < 1e-6);
        }
    }

    #[test]
    fn the_riemannian_mean_of_a_matrix_and_its_inverse_is_the_identity() {
        for [a, ..] in (0..50).map(covariances) {
            let a = unit_trace(&a) * a.nrows() as f64;
            assert!(riemannian_centre(&[&a, &power(a.clone(), -1.0)]).0.is_identity(0.03));
        }
    }
}
