//! Linear models of a parallel trial: ANCOVA for one visit, and a mixed model for several.
//!
//! Both fit `value = mean of the arm at that visit + covariates + error`. The mixed model adds a random intercept for
//! each participant, and finds its variance by restricted maximum likelihood (REML; Patterson and Thompson 1971).

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use super::student::{TTest, test};

/// The relative tolerance for rounding error: an eigenvalue below this share of the largest is taken as zero.
const NEGLIGIBLE: f64 = 1e-11;

/// One participant's data for the model.
pub struct Subject {
    pub arm: usize,
    /// The baseline, and an indicator for each level of each stratum. Covariates may be collinear.
    pub covariates: Vec<f64>,
    /// The outcome at each visit, or `None` where it is missing.
    pub outcomes: Vec<Option<f64>>,
}

/// One arm minus another, at equal covariates.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Contrast {
    pub difference: f64,
    pub standard_error: f64,
    #[serde(flatten)]
    pub test: TTest,
}

pub struct LinearModel {
    visits: usize,
    /// Columns × rank: takes a row of the design matrix to coordinates in which the matrix has full rank.
    basis: DMatrix<f64>,
    /// The design matrix's null space: each column is a combination of coefficients that cannot be estimated.
    null_space: DMatrix<f64>,
    solution: Solution,
    df: f64,
    /// The variance between participants, as a multiple of the residual variance.
    variance_ratio: f64,
}

/// Cross-products of the rows `[design, value]`, from which the fit follows for any variance ratio.
struct Products {
    of_rows: DMatrix<f64>,
    /// The cross-products of each participant's summed rows, totalled by their number of visits.
    of_totals: BTreeMap<usize, DMatrix<f64>>,
    /// How many participants have each number of visits.
    participants: BTreeMap<usize, usize>,
    rows: usize,
}

struct Solution {
    coefficients: DVector<f64>,
    covariance: DMatrix<f64>,
    residual_variance: f64,
    /// Minus twice the restricted log-likelihood, less a constant.
    deviance: f64,
}

impl LinearModel {
    /// Fits the model. `None` if there are too few participants, or no residual variance.
    pub fn fit(subjects: &[Subject], arms: usize) -> Option<Self> {
        let subjects: Vec<_> = subjects.iter().filter(|it| it.outcomes.iter().any(Option::is_some)).collect();
        let visits = subjects.first()?.outcomes.len();
        let (products, scale) = Products::of(&subjects, arms, visits)?;
        let columns = products.of_rows.ncols() - 1;
        let eigen = products.of_rows.view((0, 0), (columns, columns)).into_owned().symmetric_eigen();
        let (kept, dropped): (Vec<_>, Vec<_>) =
            (0..columns).partition(|&index| eigen.eigenvalues[index] > NEGLIGIBLE * eigen.eigenvalues.max());
        let basis = eigen.eigenvectors.select_columns(&kept);
        let products = products.in_basis(&basis);

        let variance_ratio = if products.rows > subjects.len() { products.likeliest_ratio() } else { 0.0 };
        let mut solution = products.solve(variance_ratio)?;
        solution.coefficients *= scale;
        solution.covariance *= scale * scale;
        solution.residual_variance *= scale * scale;
        // The arms are compared between participants, so the degrees of freedom come from the number of participants
        // and not of values.
        let has_value = |arm, visit: usize| subjects.iter().any(|it| it.arm == arm && it.outcomes[visit].is_some());
        let further_visits = |arm| (0..visits).filter(|&visit| has_value(arm, visit)).count().saturating_sub(1);
        let df = (subjects.len() + (0..arms).map(further_visits).sum::<usize>()).checked_sub(kept.len())? as f64;
        let null_space = eigen.eigenvectors.select_columns(&dropped);
        Some(Self { visits, basis, null_space, solution, df, variance_ratio })
    }

    /// Returns the first arm minus the second at a visit. `None` if either arm has no value at that visit, or the arm
    /// is confounded with a stratum.
    pub fn contrast(&self, [first, second]: [usize; 2], visit: usize) -> Option<Contrast> {
        let mut weights = DVector::zeros(self.basis.nrows());
        weights[first * self.visits + visit] = 1.0;
        weights[second * self.visits + visit] = -1.0;
        if self.null_space.tr_mul(&weights).norm() > 1e-6 {
            return None;
        }
        let weights = self.basis.tr_mul(&weights);
        let difference = weights.dot(&self.solution.coefficients);
        let standard_error = weights.dot(&(&self.solution.covariance * &weights)).sqrt();
        Some(Contrast { difference, standard_error, test: test(difference, standard_error, self.df)? })
    }

    /// The standard deviations between participants and within them.
    pub fn spreads(&self) -> [f64; 2] {
        [self.variance_ratio, 1.0].map(|share| (share * self.solution.residual_variance).sqrt())
    }
}

impl Products {
    /// Accumulates the cross-products, with values and covariates standardised to keep them well conditioned. Also
    /// returns the values' standard deviation.
    fn of(subjects: &[&Subject], arms: usize, visits: usize) -> Option<(Self, f64)> {
        let centre_and_scale = |values: Vec<f64>| {
            let spread = super::standard_deviation(&values).filter(|&spread| spread > 0.0);
            Some((super::mean(&values)?, spread?))
        };
        let (centre, scale) =
            centre_and_scale(subjects.iter().flat_map(|it| &it.outcomes).flatten().copied().collect())?;
        let of_covariate = |index: usize| centre_and_scale(subjects.iter().map(|it| it.covariates[index]).collect());
        let standards: Vec<_> = (0..subjects[0].covariates.len()).map(of_covariate).collect();
        let (cells, width) = (arms * visits, arms * visits + standards.len() + 1);
        let zeros = || DMatrix::zeros(width, width);
        let mut products =
            Self { of_rows: zeros(), of_totals: BTreeMap::new(), participants: BTreeMap::new(), rows: 0 };
        for subject in subjects {
            let (mut total, mut count) = (DVector::zeros(width), 0);
            for (visit, value) in subject.outcomes.iter().enumerate().filter_map(|(at, value)| Some((at, (*value)?))) {
                let mut row = DVector::zeros(width);
                row[subject.arm * visits + visit] = 1.0;
                for (index, standard) in standards.iter().enumerate() {
                    row[cells + index] = standard.map_or(0.0, |(mean, sd)| (subject.covariates[index] - mean) / sd);
                }
                row[width - 1] = (value - centre) / scale;
                products.of_rows.ger(1.0, &row, &row, 1.0);
                (total, count) = (total + row, count + 1);
            }
            products.of_totals.entry(count).or_insert_with(zeros).ger(1.0, &total, &total, 1.0);
            *products.participants.entry(count).or_default() += 1;
            products.rows += count;
        }
        Some((products, scale))
    }

    fn in_basis(self, basis: &DMatrix<f64>) -> Self {
        let mut with_value = basis.clone().resize(basis.nrows() + 1, basis.ncols() + 1, 0.0);
        with_value[basis.shape()] = 1.0;
        let turned = |products: DMatrix<f64>| with_value.tr_mul(&products) * &with_value;
        let of_totals = self.of_totals.into_iter().map(|(count, products)| (count, turned(products))).collect();
        Self { of_rows: turned(self.of_rows), of_totals, ..self }
    }

    /// Solves by generalised least squares. With the variance ratio γ, k visits have the covariance I + γJ, whose
    /// inverse is I − γJ/(1 + kγ).
    fn solve(&self, ratio: f64) -> Option<Solution> {
        let mut products = self.of_rows.clone();
        for (&count, totals) in &self.of_totals {
            products -= totals * (ratio / (1.0 + count as f64 * ratio));
        }
        let rank = products.ncols() - 1;
        let factor = products.view((0, 0), (rank, rank)).into_owned().cholesky()?;
        let with_value = products.column(rank).rows(0, rank).into_owned();
        let coefficients = factor.solve(&with_value);
        let residual = products[(rank, rank)] - coefficients.dot(&with_value);
        let df = self.rows.checked_sub(rank).filter(|&df| df > 0 && residual > NEGLIGIBLE * self.rows as f64)? as f64;
        let of_participants = self.participants.iter().map(|(&count, &n)| n as f64 * (count as f64 * ratio).ln_1p());
        Some(Solution {
            deviance: df * residual.ln() + factor.ln_determinant() + of_participants.sum::<f64>(),
            covariance: factor.inverse() * (residual / df),
            residual_variance: residual / df,
            coefficients,
        })
    }

    /// Returns the REML estimate of the variance ratio. It searches the within-participant correlation, on a grid that
    /// narrows around the best point.
    fn likeliest_ratio(&self) -> f64 {
        const STEPS: usize = 16;
        const HIGHEST_CORRELATION: f64 = 1.0 - 1e-6;
        let ratio = |correlation: f64| correlation / (1.0 - correlation);
        let deviance = |correlation: f64| self.solve(ratio(correlation)).map_or(f64::INFINITY, |fit| fit.deviance);
        let (mut best, mut reach): (f64, f64) = (0.5, 0.5);
        while reach > 1e-8 {
            let step = 2.0 * reach / STEPS as f64;
            let grid = (0..=STEPS).map(|at| (best - reach + at as f64 * step).clamp(0.0, HIGHEST_CORRELATION));
            best = grid.map(|at| (deviance(at), at)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(best, |found| found.1);
            reach = step;
        }
        ratio(best)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn subjects(covariates: impl Fn(usize) -> Vec<f64>, outcomes: impl Fn(usize) -> Vec<Option<f64>>) -> Vec<Subject> {
        (0..12).map(|nth| Subject { arm: nth % 2, covariates: covariates(nth), outcomes: outcomes(nth) }).collect()
    }

    fn noise(nth: usize) -> f64 {
        (nth * 7 % 5) as f64
    }

    #[test]
    fn a_covariate_given_twice_changes_nothing() {
        let [once, twice] = [1, 2].map(|copies| {
            let subjects = subjects(|nth| vec![nth as f64; copies], |nth| vec![Some(nth as f64 + noise(nth))]);
            LinearModel::fit(&subjects, 2).unwrap().contrast([0, 1], 0).unwrap()
        });
        assert!((once.test.p - twice.test.p).abs() < 1e-10 && [once.test.df, twice.test.df] == [9.0; 2]);
    }

    #[test]
    fn an_arm_that_is_also_a_stratum_or_lacks_a_visit_has_no_effect_to_give() {
        let confounded = subjects(|nth| vec![(nth % 2) as f64], |nth| vec![Some(noise(nth))]);
        assert!(LinearModel::fit(&confounded, 2).unwrap().contrast([0, 1], 0).is_none());
        let lacking = subjects(|_| vec![], |nth| vec![Some(noise(nth)), (nth % 2 == 0).then(|| noise(nth + 3))]);
        let model = LinearModel::fit(&lacking, 2).unwrap();
        assert!(model.contrast([0, 1], 0).is_some() && model.contrast([0, 1], 1).is_none());
    }

    #[test]
    fn an_outcome_that_only_repeats_the_baseline_supports_no_test() {
        assert!(LinearModel::fit(&subjects(|nth| vec![noise(nth)], |nth| vec![Some(noise(nth))]), 2).is_none());
    }
}
