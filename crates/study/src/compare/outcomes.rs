//! A parallel trial's outcomes as tables and a figure: the primary test, with the other analyses beside it.

use afferent_session::TimePoint;

use super::adjusted::Adjusted;
use super::statistics::Comparison;
use super::{Analysis, PRIMARY};
use crate::measures::visit_and_outcome;
use crate::page::Page;
use crate::plot::{Axis, Chart, Figure, Pen, Shape, Sheet, colour};
use crate::stats::{self, TTest};
use crate::text::{self, MISSING, number, or_missing, p_value};

const HEADER: [&str; 5] = ["Analysis", "Visit", "n", "Difference (95\u{a0}% CI)", "p"];
/// The most panels in the figure. More would make it too tall for a page.
const MOST_PANELS: usize = 6;

/// Returns the measures that get a table: each end-visit outcome with a baseline or several visits, and the primary
/// measure if adherence is known.
fn outcomes(analysis: &Analysis) -> Vec<usize> {
    let scores = &analysis.scores;
    let is_shown = |&measure: &usize| {
        let is_at_end = visit_and_outcome(&scores.measures[measure].key).0 == TimePoint::End;
        let has_visits = scores.baseline_of(measure).is_some() || scores.visits_of(measure).len() > 1;
        (is_at_end && has_visits) || (measure == PRIMARY && scores.has_adherence())
    };
    (0..scores.measures.len()).filter(is_shown).collect()
}

/// Writes the outcome tables and their figure, and returns whether there were any.
pub fn write(page: &mut Page, analysis: &Analysis) -> bool {
    let (scores, outcomes) = (&analysis.scores, outcomes(analysis));
    for &measure in &outcomes {
        for arms in scores.arm_pairs().into_iter().map(|arms| arms.map(|arm| scores.arms[arm].clone())) {
            let rank = if measure == PRIMARY { "Primary" } else { "Secondary" };
            page.subheading(&format!("{rank}: {}, {} minus {}", scores.measures[measure].label, arms[0], arms[1]));
            page.table(&HEADER, 2, rows(analysis, measure, &arms));
        }
    }
    if !outcomes.is_empty() {
        page.small_print(
            "The first row of the primary measure is the study's test. The other rows support it, and their p-values are \
             not corrected. Per-protocol groups are no longer randomised ones.",
        );
    }
    figure(analysis, &outcomes).iter().for_each(|figure| page.numbered_figure(figure));
    !outcomes.is_empty()
}

fn rows(analysis: &Analysis, measure: usize, arms: &[String; 2]) -> Vec<Vec<String>> {
    let (scores, statistics) = (&analysis.scores, &analysis.statistics);
    let find = |all: &'_ [Comparison], measure: usize| {
        all.iter().position(|it| it.measure == scores.measures[measure].key && it.arms == *arms)
    };
    let has_baseline = scores.baseline_of(measure).is_some();
    let test = if has_baseline { "ANCOVA" } else { "Welch's t" };
    let main =
        |comparison: &Comparison| if has_baseline { comparison.ancova.map(of_model) } else { unadjusted(comparison) };
    let (mut visits, mut rows) = (scores.visits_of(measure), Vec::new());
    visits.sort_by_key(|&(_, other)| other != measure);
    for &(point, measure) in &visits {
        let found = find(&statistics.comparisons, measure).and_then(|at| main(&statistics.comparisons[at]));
        rows.push(row(&format!("{test}, as randomised"), point.name(), found));
    }
    let models = statistics.mixed_models.iter().filter(|model| model.measure == scores.measures[measure].key);
    for model in models {
        for effect in model.effects.iter().filter(|effect| effect.arms == *arms) {
            let name = format!("Mixed model of {} participants", model.participants);
            rows.push(row(&name, &effect.visit, Some(of_model(effect.adjusted))));
        }
    }
    for &(point, measure) in &visits {
        let found = find(&statistics.per_protocol, measure).map(|at| main(&statistics.per_protocol[at]));
        rows.extend(found.map(|found| row(&format!("{test}, per protocol"), point.name(), found)));
    }
    rows
}

/// The number of participants in each arm, the difference between the arms, and its test.
type Estimate = ([usize; 2], f64, TTest);

fn of_model(adjusted: Adjusted) -> Estimate {
    (adjusted.n, adjusted.contrast.difference, adjusted.contrast.test)
}

fn unadjusted(comparison: &Comparison) -> Option<Estimate> {
    Some((comparison.n, comparison.mean_difference?, comparison.welch?))
}

fn row(analysis: &str, visit: &str, estimate: Option<Estimate>) -> Vec<String> {
    vec![
        analysis.into(),
        visit.to_lowercase(),
        estimate.map_or(MISSING.into(), |([first, second], ..)| format!("{first}, {second}")),
        or_missing(estimate, |(_, difference, test)| {
            format!("{} ({})", number(difference), text::interval(test.interval))
        }),
        or_missing(estimate, |(.., test)| p_value(test.p)),
    ]
}

fn figure(analysis: &Analysis, outcomes: &[usize]) -> Option<Figure> {
    let mut sheet = Sheet::new(3, [260.0, 220.0]);
    outcomes
        .iter()
        .filter_map(|&measure| chart(analysis, measure))
        .take(MOST_PANELS)
        .for_each(|chart| sheet.add(chart));
    for (arm, name) in analysis.scores.arms.iter().enumerate() {
        sheet.key_marker(name, Shape::series(arm), colour::series(arm));
    }
    let caption = "Means with 95\u{a0}% confidence intervals, unadjusted, of those who were assessed at each visit.";
    (!sheet.is_empty()).then(|| Figure::new("From visit to visit", caption, sheet))
}

fn chart(analysis: &Analysis, measure: usize) -> Option<Chart> {
    let scores = &analysis.scores;
    let arms = 0..scores.arms.len();
    let of_baseline =
        |baseline| (TimePoint::Baseline, Vec::from_iter(arms.clone().map(|it| scores.baseline_values(baseline, it))));
    let of_visit = |(point, measure)| (point, Vec::from_iter(arms.clone().map(|arm| scores.values(measure, arm))));
    let later = scores.visits_of(measure).into_iter().map(of_visit);
    let visits: Vec<_> = scores.baseline_of(measure).map(of_baseline).into_iter().chain(later).collect();
    let summary = |values: &Vec<f64>| Some((stats::mean(values)?, analysis.mean_interval(measure, values)));
    let summaries = visits.iter().flat_map(|(_, arms)| arms).filter_map(summary);
    let ends: Vec<_> = summaries.flat_map(|(mean, it)| it.map_or([mean; 2], |it| [it.low, it.high])).collect();
    if visits.len() < 2 || ends.is_empty() {
        return None;
    }
    let x = Axis::categories("", visits.iter().map(|(point, _)| point.name()));
    let mut chart = Chart::new("", x, Axis::around(&scores.measures[measure].label, ends));
    for arm in arms.clone() {
        let (pen, offset) = (Pen::new(colour::series(arm), 1.3), 0.3 * ((arm as f64 + 0.5) / arms.len() as f64 - 0.5));
        let points =
            visits.iter().enumerate().filter_map(|(at, (_, arms))| Some((at as f64 + offset, summary(&arms[arm])?)));
        chart.line(points.clone().map(|(x, (mean, _))| [x, mean]), pen);
        for (x, (mean, interval)) in points {
            interval.iter().for_each(|interval| chart.line([[x, interval.low], [x, interval.high]], pen));
            chart.marker([x, mean], Shape::series(arm), 3.2, colour::series(arm));
        }
    }
    Some(chart)
}
