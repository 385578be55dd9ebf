//! Every test, on every measure.

use std::collections::BTreeMap;

use serde::Serialize;

use super::PRIMARY;
use super::adjusted::{self, Adjusted, MixedModel};
use super::scores::Scores;
use crate::design::Design;
use crate::stats::{self, Effect, FTest, Interval, Normality, RankTest, RepeatedMeasures, TTest, Visit};

#[derive(Debug, Serialize)]
pub struct Statistics {
    pub comparisons: Vec<Comparison>,
    pub descriptives: Vec<Descriptive>,
    pub anovas: Vec<Anova>,
    /// The tests of period and carry-over effects. Empty unless the design is a crossover whose periods are known.
    pub order_checks: Vec<OrderCheck>,
    /// One model for each outcome of a parallel design that has several visits after the baseline.
    pub mixed_models: Vec<MixedModel>,
    /// The per-protocol comparisons, of the primary measure and of each measure with a baseline.
    pub per_protocol: Vec<Comparison>,
}

/// The comparison of two arms on one measure. The paired tests are absent in a parallel design.
#[derive(Debug, Serialize)]
pub struct Comparison {
    pub measure: String,
    pub arms: [String; 2],
    /// The number of participants behind `mean_difference` in each arm: in a crossover, those who have both arms.
    pub n: [usize; 2],
    pub mean_difference: Option<f64>,
    /// The difference by ANCOVA on the baseline and the strata. `None` without a baseline, and in a crossover.
    pub adjusted_difference: Option<f64>,
    pub adjusted_interval: Option<Interval>,
    pub ancova: Option<Adjusted>,
    #[serde(flatten)]
    pub p: PValues,
    /// The p-values of `p`, FDR-corrected over all comparisons.
    pub fdr: PValues,
    pub paired_t: Option<TTest>,
    pub wilcoxon: Option<RankTest>,
    pub welch: Option<TTest>,
    pub rank_sum: Option<RankTest>,
    pub cohens_dz: Option<Effect>,
    pub cohens_d: Option<Effect>,
    /// The test of normality of the paired differences.
    pub lilliefors: Option<Normality>,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct PValues {
    pub paired_t_p: Option<f64>,
    pub wilcoxon_p: Option<f64>,
    pub welch_p: Option<f64>,
    pub rank_sum_p: Option<f64>,
    pub ancova_p: Option<f64>,
}

/// The tests of a comparison that suit the design.
pub struct Tests {
    pub t: Option<TTest>,
    pub t_fdr: Option<f64>,
    pub ranks: Option<RankTest>,
    pub ranks_fdr: Option<f64>,
    pub effect: Option<Effect>,
}

#[derive(Debug, Serialize)]
pub struct Descriptive {
    pub measure: String,
    pub arm: String,
    pub n: usize,
    pub mean: Option<f64>,
    pub sd: Option<f64>,
    pub median: Option<f64>,
    pub interval: Option<Interval>,
    pub lilliefors: Option<Normality>,
}

#[derive(Debug, Serialize)]
pub struct Anova {
    pub measure: String,
    pub one_way: Option<FTest>,
    /// The repeated-measures ANOVA, over the participants who have every arm.
    pub repeated_measures: Option<RepeatedMeasures>,
}

#[derive(Debug, Serialize)]
pub struct OrderCheck {
    pub measure: String,
    pub period: Option<FTest>,
    pub carry_over: Option<FTest>,
    pub by_period: Vec<PeriodAnova>,
    /// The comparison within each order of arms. Empty unless there are exactly two arms.
    pub by_order: Vec<OrderGroup>,
}

/// The arms compared between participants, in one period alone.
#[derive(Debug, Serialize)]
pub struct PeriodAnova {
    pub period: u32,
    pub one_way: Option<FTest>,
}

/// The first arm minus the second, among those who began with `first_arm`.
#[derive(Debug, Serialize)]
pub struct OrderGroup {
    pub first_arm: String,
    pub n: usize,
    pub mean_difference: Option<f64>,
    pub paired_t: Option<TTest>,
}

impl Statistics {
    pub fn of(scores: &Scores, design: Design) -> Self {
        let measures = 0..scores.measures.len();
        let in_parallel = measures.clone().filter(|_| design == Design::Parallel);
        let arms = 0..scores.arms.len();
        Self {
            comparisons: comparisons(scores, design, measures.clone()),
            mixed_models: in_parallel.filter_map(|measure| adjusted::mixed_model(scores, measure)).collect(),
            per_protocol: if design == Design::Parallel { per_protocol(scores) } else { Vec::new() },
            descriptives: measures
                .clone()
                .flat_map(|m| arms.clone().map(move |arm| describe(scores, m, arm)))
                .collect(),
            anovas: measures.clone().map(|m| anova(scores, m)).collect(),
            order_checks: measures.filter_map(|m| check_order(scores, m)).collect(),
        }
    }
}

impl Comparison {
    pub fn tests(&self, design: Design) -> Tests {
        let (t, t_fdr, ranks, ranks_fdr, effect) = match design {
            Design::Crossover => {
                (self.paired_t, self.fdr.paired_t_p, self.wilcoxon, self.fdr.wilcoxon_p, self.cohens_dz)
            }
            Design::Parallel => (self.welch, self.fdr.welch_p, self.rank_sum, self.fdr.rank_sum_p, self.cohens_d),
        };
        Tests { t, t_fdr, ranks, ranks_fdr, effect }
    }
}

fn comparisons(scores: &Scores, design: Design, measures: impl Iterator<Item = usize>) -> Vec<Comparison> {
    let mut comparisons = Vec::new();
    for measure in measures {
        let mut adjusted =
            (design == Design::Parallel).then(|| adjusted::ancova(scores, measure)).into_iter().flatten();
        let pairs = scores.arm_pairs().into_iter();
        comparisons.extend(pairs.map(|arms| compare(scores, design, measure, arms, adjusted.next().flatten())));
    }
    correct(&mut comparisons, |p| &mut p.paired_t_p);
    correct(&mut comparisons, |p| &mut p.wilcoxon_p);
    correct(&mut comparisons, |p| &mut p.welch_p);
    correct(&mut comparisons, |p| &mut p.rank_sum_p);
    correct(&mut comparisons, |p| &mut p.ancova_p);
    comparisons
}

fn per_protocol(scores: &Scores) -> Vec<Comparison> {
    if !scores.has_adherence() {
        return Vec::new();
    }
    let mut adherent = scores.clone();
    adherent.participants.retain(|participant| participant.is_per_protocol == Some(true));
    let outcomes =
        (0..scores.measures.len()).filter(|&measure| measure == PRIMARY || scores.baseline_of(measure).is_some());
    comparisons(&adherent, Design::Parallel, outcomes)
}

fn compare(scores: &Scores, design: Design, measure: usize, arms: [usize; 2], ancova: Option<Adjusted>) -> Comparison {
    let [first, second] = arms.map(|arm| scores.values(measure, arm));
    let differences = stats::differences(&scores.pairs(measure, arms));
    let (n, mean_difference) = match design {
        Design::Crossover => ([differences.len(); 2], stats::mean(&differences)),
        Design::Parallel => {
            ([first.len(), second.len()], stats::mean(&first).zip(stats::mean(&second)).map(|(a, b)| a - b))
        }
    };
    let (paired_t, wilcoxon) = (stats::paired_t(&differences), stats::signed_rank(&differences));
    let (welch, rank_sum) = (stats::welch(&first, &second), stats::rank_sum(&first, &second));
    Comparison {
        measure: scores.measures[measure].key.clone(),
        arms: arms.map(|arm| scores.arms[arm].clone()),
        n,
        mean_difference,
        adjusted_difference: ancova.map(|it| it.contrast.difference),
        adjusted_interval: ancova.map(|it| it.contrast.test.interval),
        ancova,
        p: PValues {
            ancova_p: ancova.map(|it| it.contrast.test.p),
            paired_t_p: paired_t.map(|test| test.p),
            wilcoxon_p: wilcoxon.map(|test| test.p),
            welch_p: welch.map(|test| test.p),
            rank_sum_p: rank_sum.map(|test| test.p),
        },
        fdr: PValues::default(),
        paired_t,
        wilcoxon,
        welch,
        rank_sum,
        cohens_dz: stats::cohens_dz(&differences),
        cohens_d: stats::cohens_d(&first, &second),
        lilliefors: stats::lilliefors(&differences),
    }
}

/// Applies the Benjamini–Hochberg correction to one kind of test, with all the comparisons as one family.
fn correct(comparisons: &mut [Comparison], test: fn(&mut PValues) -> &mut Option<f64>) {
    let raw: Vec<_> = comparisons.iter_mut().map(|comparison| *test(&mut comparison.p)).collect();
    for (comparison, corrected) in comparisons.iter_mut().zip(stats::benjamini_hochberg(&raw)) {
        *test(&mut comparison.fdr) = corrected;
    }
}

fn describe(scores: &Scores, measure: usize, arm: usize) -> Descriptive {
    let values = scores.values(measure, arm);
    Descriptive {
        measure: scores.measures[measure].key.clone(),
        arm: scores.arms[arm].clone(),
        n: values.len(),
        mean: stats::mean(&values),
        sd: stats::standard_deviation(&values),
        median: stats::median(&values),
        interval: stats::mean_interval(&values),
        lilliefors: stats::lilliefors(&values),
    }
}

fn anova(scores: &Scores, measure: usize) -> Anova {
    let arms = 0..scores.arms.len();
    let groups: Vec<_> = arms.clone().map(|arm| scores.values(measure, arm)).collect();
    let complete: Vec<Vec<f64>> =
        scores.participants.iter().filter_map(|p| arms.clone().map(|arm| p.value(measure, arm)).collect()).collect();
    Anova {
        measure: scores.measures[measure].key.clone(),
        one_way: stats::one_way(&groups),
        repeated_measures: stats::repeated_measures(&complete),
    }
}

fn check_order(scores: &Scores, measure: usize) -> Option<OrderCheck> {
    let people = scores.visits(measure);
    if people.iter().all(|visits| visits.len() < 2) {
        return None;
    }
    let mut periods = BTreeMap::new();
    for visit in people.iter().flatten() {
        periods.entry(visit.period).or_insert_with(|| vec![Vec::new(); scores.arms.len()])[visit.arm].push(visit.value);
    }
    let orders = if scores.arms.len() == 2 { 0..2 } else { 0..0 };
    Some(OrderCheck {
        measure: scores.measures[measure].key.clone(),
        period: stats::period_effect(&people),
        carry_over: stats::carry_over_effect(&people),
        by_period: periods
            .iter()
            .map(|(&period, arms)| PeriodAnova { period, one_way: stats::one_way(arms) })
            .collect(),
        by_order: orders.map(|first_arm| order_group(scores, &people, first_arm)).collect(),
    })
}

fn order_group(scores: &Scores, people: &[Vec<Visit>], first_arm: usize) -> OrderGroup {
    let pair = |visits: &Vec<Visit>| match visits[..] {
        [a, b] if a.arm == first_arm => Some(if first_arm == 0 { (a.value, b.value) } else { (b.value, a.value) }),
        _ => None,
    };
    let differences = stats::differences(&people.iter().filter_map(pair).collect::<Vec<_>>());
    OrderGroup {
        first_arm: scores.arms[first_arm].clone(),
        n: differences.len(),
        mean_difference: stats::mean(&differences),
        paired_t: stats::paired_t(&differences),
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Distribution, StandardNormal};

    use super::super::scores::{Measure, Participant, Row};
    use super::*;

    const TABLES: u64 = 1000;

    /// Analyses a simulated two-arm crossover of twelve participants, each with a random intercept. `effect` is the
    /// true Cohen's dz.
    fn crossover(seed: u64, effect: f64) -> Statistics {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut normal = || -> f64 { StandardNormal.sample(&mut random) };
        let participant = |person: usize| {
            let level = 3.0 * normal();
            let row = |arm: usize| {
                let value = level + normal() - effect * 2f64.sqrt() * arm as f64;
                Row {
                    arm,
                    period: Some(1 + (person + arm) as u32 % 2),
                    values: vec![Some(value)],
                    baselines: Vec::new(),
                }
            };
            Participant { name: person.to_string(), rows: (0..2).map(row).collect(), ..Participant::default() }
        };
        let scores = Scores {
            measures: vec![Measure { key: "score".into(), label: "Score".into() }],
            baselines: Vec::new(),
            arms: vec!["A".into(), "B".into()],
            participants: (0..12).map(participant).collect(),
        };
        Statistics::of(&scores, Design::Crossover)
    }

    #[test]
    fn without_an_effect_one_table_in_twenty_is_significant() {
        let mut significant = [0; 5];
        for statistics in (0..TABLES).map(|seed| crossover(seed, 0.0)) {
            let (comparison, order) = (&statistics.comparisons[0], &statistics.order_checks[0]);
            let [period, carry_over] = [order.period, order.carry_over].map(|test| test.unwrap().p);
            let normality = comparison.lilliefors.unwrap().p;
            let all =
                [comparison.p.paired_t_p.unwrap(), comparison.p.wilcoxon_p.unwrap(), period, carry_over, normality];
            significant.iter_mut().zip(all).for_each(|(count, p)| *count += u32::from(p < stats::ALPHA));
        }
        // The bounds are three standard deviations either side of the expected count of 50.
        assert!(significant.iter().all(|count| (29..=71).contains(count)), "{significant:?}");
        println!("significant in {TABLES}: {significant:?}");
    }

    #[test]
    fn the_interval_of_an_effect_holds_the_truth_nineteen_times_in_twenty() {
        let intervals = (0..TABLES / 2).map(|seed| crossover(seed, 1.0).comparisons[0].cohens_dz.unwrap().interval);
        let misses = intervals.filter(|interval| !(interval.low..interval.high).contains(&1.0)).count();
        assert!((11..=39).contains(&misses), "{misses}");
    }
}
