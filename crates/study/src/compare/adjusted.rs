//! Covariate-adjusted comparison of a parallel trial's arms: ANCOVA and a mixed model on the baseline and the strata.

use std::collections::BTreeSet;

use afferent_session::TimePoint;
use serde::Serialize;

use super::scores::{Participant, Scores};
use crate::measures::visit_and_outcome;
use crate::stats::{Contrast, LinearModel, Subject};

/// The adjusted difference between two arms at one visit.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Adjusted {
    /// The number of participants in each arm who are in the model and have a value at this visit.
    pub n: [usize; 2],
    #[serde(flatten)]
    pub contrast: Contrast,
}

/// The linear mixed model of one outcome over all visits after the baseline.
#[derive(Debug, Serialize)]
pub struct MixedModel {
    pub measure: String,
    /// The number of participants with a value at any of those visits.
    pub participants: usize,
    /// How many of `participants` have no baseline.
    pub without_baseline: usize,
    pub sd_between_participants: f64,
    pub sd_within_participants: f64,
    pub effects: Vec<VisitEffect>,
}

#[derive(Debug, Serialize)]
pub struct VisitEffect {
    pub arms: [String; 2],
    pub visit: String,
    #[serde(flatten)]
    pub adjusted: Adjusted,
}

/// Returns the ANCOVA contrast for each of [`Scores::arm_pairs`], from one model of all the arms. Participants without
/// a baseline are left out.
pub fn ancova(scores: &Scores, measure: usize) -> Vec<Option<Adjusted>> {
    let fitted = scores.baseline_of(measure).map(|baseline| {
        let subjects = subjects(scores, &[measure], |participant| Some(vec![participant.baseline(baseline)?]));
        (LinearModel::fit(&subjects, scores.arms.len()), subjects)
    });
    let of_pair = |arms| fitted.as_ref().and_then(|(model, subjects)| adjusted(model.as_ref()?, subjects, arms, 0));
    scores.arm_pairs().into_iter().map(of_pair).collect()
}

/// Fits the mixed model of an outcome. `None` unless `measure` is the outcome at the end visit, and the outcome has
/// values at two or more visits after the baseline.
pub fn mixed_model(scores: &Scores, measure: usize) -> Option<MixedModel> {
    let key = &scores.measures[measure].key;
    let (points, measures): (Vec<_>, Vec<_>) = scores.visits_of(measure).into_iter().unzip();
    let is_assessed = |&&measure: &&usize| (0..scores.arms.len()).any(|arm| !scores.values(measure, arm).is_empty());
    if visit_and_outcome(key).0 != TimePoint::End || measures.iter().filter(is_assessed).count() < 2 {
        return None;
    }
    // A missing-value indicator keeps participants without a baseline in the model, with no imputation (White and
    // Thompson 2005).
    let baseline = scores.baseline_of(measure);
    let covariates = |participant: &Participant| {
        let value = baseline.map_or(Some(0.0), |baseline| participant.baseline(baseline));
        Some(vec![value.unwrap_or(0.0), f64::from(value.is_none())])
    };
    let subjects = subjects(scores, &measures, covariates);
    let model = LinearModel::fit(&subjects, scores.arms.len())?;
    let mut effects = Vec::new();
    for arms in scores.arm_pairs() {
        effects.extend(points.iter().enumerate().filter_map(|(visit, point)| {
            let (adjusted, visit) = (adjusted(&model, &subjects, arms, visit)?, point.name().to_lowercase());
            Some(VisitEffect { arms: arms.map(|arm| scores.arms[arm].clone()), visit, adjusted })
        }));
    }
    let [sd_between_participants, sd_within_participants] = model.spreads();
    Some(MixedModel {
        measure: key.clone(),
        participants: subjects.len(),
        without_baseline: subjects.iter().filter(|subject| subject.covariates[1] == 1.0).count(),
        sd_between_participants,
        sd_within_participants,
        effects,
    })
}

fn adjusted(model: &LinearModel, subjects: &[Subject], arms: [usize; 2], visit: usize) -> Option<Adjusted> {
    let n = arms.map(|arm| subjects.iter().filter(|it| it.arm == arm && it.outcomes[visit].is_some()).count());
    Some(Adjusted { n, contrast: model.contrast(arms, visit)? })
}

/// Returns the participants who have any of `measures`. Their covariates are those from `own`, followed by an indicator
/// for each level of each stratum.
fn subjects(scores: &Scores, measures: &[usize], own: impl Fn(&Participant) -> Option<Vec<f64>>) -> Vec<Subject> {
    let levels: BTreeSet<_> = scores.participants.iter().flat_map(|participant| &participant.strata).collect();
    let subject = |participant: &Participant| {
        let row = participant.rows.first()?;
        let outcomes: Vec<_> = measures.iter().map(|&measure| row.values[measure]).collect();
        let mut covariates = own(participant).filter(|_| outcomes.iter().any(Option::is_some))?;
        covariates.extend(levels.iter().map(|level| f64::from(participant.strata.contains(level))));
        Some(Subject { arm: row.arm, covariates, outcomes })
    };
    scores.participants.iter().filter_map(subject).collect()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::super::scores::{Measure, Row};
    use super::*;
    use crate::SizeAssumptions;
    use crate::stats::ALPHA;

    const SD: f64 = 12.0;

    /// Simulates a two-site trial with whole-number scores at baseline, end and follow-up. Each visit after the
    /// baseline is missed with probability `dropout`.
    fn trial(seed: u64, people: usize, difference: f64, correlation: f64, dropout: f64) -> Scores {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let participant = |nth: usize| {
            let (arm, site, level) = (nth % 2, nth / 2 % 2, random.sample::<f64, _>(StandardNormal));
            let mut score = |gain: f64| {
                let deviation =
                    correlation.sqrt() * level + (1.0 - correlation).sqrt() * random.sample::<f64, _>(StandardNormal);
                (30.0 + gain + SD * deviation).round()
            };
            let gain = 3.0 * site as f64 + if arm == 0 { difference } else { 0.0 };
            let (baseline, outcomes) = (score(0.0), [score(gain), score(gain)]);
            let values = outcomes.map(|value| (!random.random_bool(dropout)).then_some(value)).into();
            let rows = vec![Row { arm, period: None, values, baselines: vec![Some(baseline)] }];
            Participant { rows, strata: vec![("site".into(), site.to_string())], ..Participant::default() }
        };
        Scores {
            measures: ["score", "follow-up: score"].map(|key| Measure::called(key.into())).into(),
            baselines: vec!["score".into()],
            arms: vec!["A".into(), "B".into()],
            participants: (0..people).map(participant).collect(),
        }
    }

    fn is_significant(adjusted: Adjusted) -> bool {
        adjusted.contrast.test.p < ALPHA
    }

    #[test]
    fn of_a_thousand_trials_without_an_effect_one_in_twenty_is_significant() {
        let trials: Vec<_> = (0..1000).map(|seed| trial(seed, 24, 0.0, 0.8, 0.15)).collect();
        let by_ancova = trials.iter().filter(|scores| is_significant(ancova(scores, 0)[0].unwrap())).count();
        let by_visit = [0, 1].map(|visit| {
            trials.iter().filter(|it| is_significant(mixed_model(it, 0).unwrap().effects[visit].adjusted)).count()
        });
        println!("significant in 1000: ANCOVA {by_ancova}, mixed model {by_visit:?}");
        assert!([by_ancova, by_visit[0], by_visit[1]].iter().all(|count| (35..=65).contains(count)));
    }

    #[test]
    fn a_trial_of_the_advised_size_has_the_stated_power() {
        const TRIALS: u64 = 2000;
        for (difference, correlation, power, dropout) in
            [(6.0, 0.8, 0.8, 0.15), (8.0, 0.5, 0.9, 0.0), (7.0, 0.9, 0.8, 0.1), (5.0, 0.0, 0.8, 0.2)]
        {
            let assumptions = SizeAssumptions { correlation, power, dropout, ..SizeAssumptions::new(difference, SD) };
            let people = assumptions.sample_size().unwrap().participants as usize;
            let trials = (0..TRIALS).map(|seed| trial(seed, people, difference, correlation, dropout));
            let found =
                trials.filter(|scores| ancova(scores, 0)[0].is_some_and(is_significant)).count() as f64 / TRIALS as f64;
            println!("{people} participants for a power of {power}: {found}");
            assert!((found - power).abs() < 0.04, "{found} for {power}");
        }
    }
}
