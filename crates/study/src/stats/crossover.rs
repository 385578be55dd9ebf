//! Whether the order of a crossover's arms mattered.
//!
//! The model is value = participant + arm + period (+ the arm before), fitted by least squares. With two arms its tests
//! are those of Hills and Armitage.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::Array1;

use super::anova::{FTest, one_way};

/// One participant's value in one period.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    pub period: u32,
    pub arm: usize,
    pub value: f64,
}

/// Tests for a change from period to period, whatever the arm: practice or fatigue.
pub fn period_effect(people: &[Vec<Visit>]) -> Option<FTest> {
    let mut model = Model::new(people);
    model.add(|_, visit| Some(visit.arm));
    model.test(|_, visit| Some(visit.period as usize))
}

/// Tests whether an arm still acts in the period after it.
pub fn carry_over_effect(people: &[Vec<Visit>]) -> Option<FTest> {
    if people.iter().all(|visits| visits.len() <= 2) {
        // The totals of different pairs of arms differ by the arms' own effects.
        let arms: BTreeSet<usize> = people.iter().flatten().map(|visit| visit.arm).collect();
        return totals_by_order(people).filter(|_| arms.len() == 2);
    }
    let mut model = Model::new(people);
    model.add(|_, visit| Some(visit.arm));
    model.add(|_, visit| Some(visit.period as usize));
    model.test(|visits, visit| Some(visits.iter().find(|before| before.period + 1 == visit.period)?.arm))
}

/// With two periods carry-over shows only between participants, as a difference in their totals.
fn totals_by_order(people: &[Vec<Visit>]) -> Option<FTest> {
    let mut totals = BTreeMap::<_, Vec<f64>>::new();
    for visits in people {
        if let [a, b] = visits[..] {
            let order = if a.period < b.period { [a.arm, b.arm] } else { [b.arm, a.arm] };
            totals.entry(order).or_default().push(a.value + b.value);
        }
    }
    one_way(&totals.into_values().collect::<Vec<_>>())
}

/// A least-squares fit within participants that grows one factor at a time, by Gram-Schmidt.
struct Model<'a> {
    people: &'a [Vec<Visit>],
    basis: Vec<Array1<f64>>,
    residuals: Array1<f64>,
}

/// A factor of the model: gives its level at one visit, given all of that participant's visits.
type Factor = fn(&[Visit], &Visit) -> Option<usize>;

impl<'a> Model<'a> {
    fn new(people: &'a [Vec<Visit>]) -> Self {
        Self { people, basis: Vec::new(), residuals: centred(people, |visits, visit| visit.value - visits[0].value) }
    }

    /// Adds a factor to the fit. Returns the sum of squares that it explains, and its degrees of freedom.
    fn add(&mut self, factor: Factor) -> (f64, usize) {
        let levels = self.people.iter().flat_map(|visits| visits.iter().filter_map(|visit| factor(visits, visit)));
        let (mut explained, rank) = (0.0, self.basis.len());
        for level in levels.collect::<BTreeSet<_>>() {
            let mut column = centred(self.people, |visits, visit| f64::from(factor(visits, visit) == Some(level)));
            for known in &self.basis {
                column.scaled_add(-known.dot(&column), known);
            }
            let length = column.dot(&column).sqrt();
            if length > 1e-8 {
                column /= length;
                let weight = column.dot(&self.residuals);
                self.residuals.scaled_add(-weight, &column);
                explained += weight * weight;
                self.basis.push(column);
            }
        }
        (explained, self.basis.len() - rank)
    }

    fn test(mut self, factor: Factor) -> Option<FTest> {
        let total = self.residuals.dot(&self.residuals);
        let effect = self.add(factor);
        let people = self.people.iter().filter(|visits| !visits.is_empty()).count();
        let error = self.residuals.dot(&self.residuals);
        let df = self.residuals.len().checked_sub(people + self.basis.len())?;
        FTest::new(effect, (error, df)).filter(|_| total > 1e-20 * self.scale())
    }

    /// Returns the sum of the squared values, against which a residual is judged to be only rounding error.
    fn scale(&self) -> f64 {
        self.people.iter().flatten().map(|visit| visit.value.powi(2)).sum()
    }
}

/// Returns `value` at every visit, minus its mean over that participant's visits.
fn centred(people: &[Vec<Visit>], value: impl Fn(&[Visit], &Visit) -> f64) -> Array1<f64> {
    let mut column = Vec::new();
    for visits in people {
        let mean = visits.iter().map(|visit| value(visits, visit)).sum::<f64>() / visits.len() as f64;
        column.extend(visits.iter().map(|visit| value(visits, visit) - mean));
    }
    column.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Simulates a two-period crossover of twelve participants, half in each order, with a little noise.
    fn crossover(value: impl Fn(u32, usize) -> f64) -> Vec<Vec<Visit>> {
        let visit = |person: usize, period: u32| {
            let arm = (person + period as usize) % 2;
            let noise = ((person * 7 + period as usize * 3) % 5) as f64 / 10.0;
            Visit { period, arm, value: value(period, arm) + noise }
        };
        (0..12).map(|person| vec![visit(person, 1), visit(person, 2)]).collect()
    }

    #[test]
    fn practice_is_a_period_effect_and_not_carry_over() {
        let people = crossover(|period, arm| f64::from(period) * 3.0 + arm as f64);
        assert!(period_effect(&people).unwrap().p < 1e-6);
        assert!(carry_over_effect(&people).unwrap().p > 0.2);
    }

    #[test]
    fn an_arm_that_lasts_is_carry_over() {
        let people = crossover(|period, arm| if arm == 1 || period == 2 { 3.0 } else { 0.0 });
        assert!(carry_over_effect(&people).unwrap().p < 1e-6);
    }

    #[test]
    fn one_order_cannot_tell_period_from_arm() {
        let people: Vec<_> = crossover(|_, arm| arm as f64).into_iter().step_by(2).collect();
        assert!(period_effect(&people).is_none() && carry_over_effect(&people).is_none());
    }
}
