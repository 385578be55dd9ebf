//! Figures of the participants' scores.

use std::collections::BTreeSet;

use super::Analysis;
use super::cohort::Cohort;
use super::results::test_names;
use super::scores::Scores;
use crate::design::Design;
use crate::plot::colour::{self, GREY, INK};
use crate::plot::{Axis, Chart, Figure, Pen, Shape, Sheet};
use crate::stats;
use crate::text::p_phrase;

/// With more participants than this, quartiles are drawn instead of points, which would overlap and use much memory.
const MOST_POINTS: usize = 200;

/// Draws one panel for each of `measures`, with every participant's value and each arm's mean.
pub fn paired(analysis: &Analysis, title: &str, measures: &[usize]) -> Figure {
    let arms = analysis.scores.arms.len();
    let columns = if arms > 3 || measures.len() == 4 { 2 } else { 3 };
    let mut sheet = Sheet::new(columns, [150.0 + 50.0 * arms as f64, if measures.len() > 3 { 200.0 } else { 240.0 }]);
    for &measure in measures {
        sheet.add(paired_chart(analysis, measure));
    }
    let mut caption = match analysis.design {
        _ if analysis.scores.participants.len() > MOST_POINTS => "Boxes hold the middle half, and lines the range.",
        Design::Crossover => "Each line joins one participant's values.",
        Design::Parallel => "Each point is one participant.",
    }
    .to_owned();
    caption += " Black marks are means with 95\u{a0}% confidence intervals.";
    if arms == 2 {
        let is_adjusted = |&measure: &usize| analysis.is_adjusted(measure);
        caption += &match (test_names(analysis.design)[0], measures.iter().filter(|it| is_adjusted(it)).count()) {
            (test, 0) => format!(" p: {test} test, uncorrected."),
            (_, adjusted) if adjusted == measures.len() => " p: ANCOVA, uncorrected.".into(),
            (test, _) => format!(" p: ANCOVA where there is a baseline, and else {test} test, uncorrected."),
        };
    }
    if measures.iter().any(|&measure| chance(analysis, measure).is_some()) {
        caption += " The dashed line is chance.";
    }
    Figure::new(title, caption, sheet)
}

fn paired_chart(analysis: &Analysis, measure: usize) -> Chart {
    let scores = &analysis.scores;
    let groups: Vec<_> = (0..scores.arms.len()).map(|arm| scores.values(measure, arm)).collect();
    let (low, high) = groups.iter().flatten().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
    let intervals: Vec<_> = groups.iter().map(|values| analysis.mean_interval(measure, values)).collect();
    let ends = intervals.iter().flatten().flat_map(|interval| [interval.low, interval.high]);
    let comparison = analysis.statistics.comparisons.iter().find(|c| c.measure == scores.measures[measure].key);
    let p = comparison.filter(|_| scores.arms.len() == 2).and_then(|it| match analysis.is_adjusted(measure) {
        true => it.p.ancova_p,
        false => Some(it.tests(analysis.design).t?.p),
    });
    let chance = chance(analysis, measure);
    let (low, high) = chance.map_or((low, high), |chance| (low.min(chance), high.max(chance)));
    let top = ends.clone().fold(high, f64::max);
    let bracket = top + 0.08 * (top - low);
    let headroom = p.map(|_| bracket + 0.06 * (top - low));

    let y = Axis::around(
        &scores.measures[measure].label,
        groups.concat().into_iter().chain(ends).chain(headroom).chain(chance),
    );
    let mut chart = Chart::new("", Axis::categories("", &scores.arms), y);
    chance.into_iter().for_each(|chance| chart.level(chance, Pen::new(GREY, 0.9).dashed()));
    match scores.participants.len() {
        ..=MOST_POINTS => draw_participants(&mut chart, scores, measure),
        _ => groups.iter().enumerate().for_each(|(arm, values)| draw_quartiles(&mut chart, arm, values)),
    }
    for (arm, values) in groups.iter().enumerate() {
        let x = arm as f64 + if arm == 0 { -0.24 } else { 0.24 };
        if let Some(interval) = intervals[arm] {
            chart.line([[x, interval.low], [x, interval.high]], Pen::new(INK, 1.4));
        }
        chart.marker([x, stats::mean(values).unwrap_or(f64::NAN)], Shape::Square, 3.4, INK);
    }
    if let Some((p, headroom)) = p.zip(headroom) {
        let foot = bracket - 0.025 * (top - low);
        chart.line([[0.0, foot], [0.0, bracket], [1.0, bracket], [1.0, foot]], Pen::new(INK, 0.8));
        chart.text([0.5, headroom], p_phrase(p), INK);
    }
    chart
}

fn draw_participants(chart: &mut Chart, scores: &Scores, measure: usize) {
    // Spread sideways by the golden ratio, so that equal values do not hide each other.
    let points = |nth: usize| {
        let offset = ((nth as f64 * 0.618).fract() - 0.5) * 0.16;
        (0..scores.arms.len())
            .filter_map(move |arm| Some((arm, [arm as f64 + offset, scores.participants[nth].value(measure, arm)?])))
    };
    let crowded = scores.participants.len() > 40;
    for nth in (0..scores.participants.len()).filter(|&nth| points(nth).count() > 1) {
        chart.line(points(nth).map(|(_, at)| at), Pen::new(GREY, 0.8).faded(if crowded { 0.2 } else { 0.55 }));
    }
    for (arm, at) in (0..scores.participants.len()).flat_map(points) {
        chart.marker(at, Shape::Dot, if crowded { 1.6 } else { 2.6 }, colour::series(arm));
    }
}

fn draw_quartiles(chart: &mut Chart, arm: usize, values: &[f64]) {
    let (sorted, x) = (stats::sorted(values), arm as f64);
    let Some(last) = sorted.len().checked_sub(1) else { return };
    let [least, lower, upper, most] = [0, 1, 3, 4].map(|quarter| sorted[last * quarter / 4]);
    chart.line([[x, least], [x, most]], Pen::new(colour::series(arm), 1.0));
    chart.block([x - 0.1, x + 0.1], [lower, upper], colour::series(arm));
}

/// Returns a measure's chance level, if it has one. `None` for an analysis of a table, which does not give the number
/// of classes.
fn chance(analysis: &Analysis, measure: usize) -> Option<f64> {
    let classes: BTreeSet<_> = analysis.roster()?.plans.values().map(|plan| plan.classes.len()).collect();
    match analysis.scores.measures[measure].key.as_str() {
        "auc" => Some(0.5),
        "accuracy" | "online_accuracy" if classes.len() == 1 => Some(1.0 / *classes.first()? as f64),
        _ => None,
    }
}

/// Draws a bar chart for each question, of how many participants in each arm gave each answer.
pub fn questionnaires(analysis: &Analysis, cohort: &Cohort) -> Option<Figure> {
    let scores = &analysis.scores;
    let mut sheet = Sheet::new(2, [340.0, 190.0]);
    let mut caption = "Participants' answers; over several sessions, their mean answer, rounded.".to_owned();
    for (measure, about) in scores.measures.iter().enumerate() {
        let mut questions = cohort.roster.plans.values().flat_map(|plan| &plan.questions);
        let Some(question) = questions.find(|question| question.name == about.key) else { continue };
        let gave = |arm: usize, answer: usize| {
            scores.values(measure, arm).iter().filter(|value| value.round() as usize == answer).count() as f64
        };
        let (answers, arms) = (question.answers.len(), scores.arms.len());
        let bars: Vec<_> = (1..=answers).flat_map(|answer| (0..arms).map(move |arm| (arm, answer))).collect();
        let heights = bars.iter().map(|&(arm, answer)| gave(arm, answer)).chain([0.0]);
        let mut chart = Chart::new(
            &about.label,
            Axis::counting("Answer", answers),
            Axis::around("Participants", heights).with_whole_ticks(),
        );
        for (arm, answer) in bars {
            let edge = |arm: usize| answer as f64 - 0.4 + 0.8 * arm as f64 / arms as f64;
            chart.block([edge(arm) + 0.01, edge(arm + 1) - 0.01], [0.0, gave(arm, answer)], colour::series(arm));
        }
        sheet.add(chart);
        if let (Some(first), Some(last)) = (question.answers.first(), question.answers.last()) {
            caption += &format!(" {} 1: {first}; {answers}: {last}.", question.text);
        }
    }
    for (arm, name) in scores.arms.iter().enumerate() {
        sheet.key_marker(name, Shape::Square, colour::series(arm));
    }
    (!sheet.is_empty()).then(|| Figure::new("Questionnaires", caption, sheet))
}
