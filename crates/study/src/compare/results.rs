//! The statistics as the tables and sentences of a paper.

use super::statistics::Comparison;
use super::{Analysis, PRIMARY};
use crate::design::Design;
use crate::page::Page;
use crate::stats::{ALPHA, Contrast, FTest, benjamini_hochberg};
use crate::text::{self, count, fixed, number, or_missing, p_phrase, p_value};

/// The names of the t test, the rank test and the effect size that suit a design.
pub fn test_names(design: Design) -> [&'static str; 3] {
    match design {
        Design::Crossover => ["paired t", "Wilcoxon signed-rank", "Cohen's dz"],
        Design::Parallel => ["Welch's t", "Wilcoxon rank-sum", "Cohen's d"],
    }
}

/// A sentence on each pair of arms for the primary measure, ready for a results section.
pub fn findings(analysis: &Analysis) -> Vec<String> {
    let pairs =
        Vec::from_iter(analysis.statistics.comparisons.iter().filter(|pair| pair.measure == analysis.primary().key));
    let is_adjusted = analysis.is_adjusted(PRIMARY);
    let p = |pair: &&Comparison| if is_adjusted { pair.p.ancova_p } else { Some(pair.tests(analysis.design).t?.p) };
    let corrected = benjamini_hochberg(&Vec::from_iter(pairs.iter().map(p)));
    let sentence = if is_adjusted { adjusted_finding } else { finding };
    pairs.iter().zip(corrected).map(|(pair, p)| sentence(analysis, pair, p.filter(|_| pairs.len() > 1))).collect()
}

fn adjusted_finding(analysis: &Analysis, comparison: &Comparison, corrected_p: Option<f64>) -> String {
    let ([first, second], measure) = (&comparison.arms, analysis.scores.label(&comparison.measure));
    let Some(adjusted) = comparison.ancova else {
        return format!(
            "{measure}: {first} and {second} cannot be compared by ANCOVA; too few have both a baseline and the outcome, \
             or a stratum cannot be told from the arm."
        );
    };
    let (Contrast { difference, test, .. }, [m, n]) = (adjusted.contrast, adjusted.n);
    let has_strata = analysis.scores.participants.iter().any(|participant| !participant.strata.is_empty());
    format!(
        "{measure}: {first} and {second} {}. Adjusted for the baseline{}, {first} minus {second} is {} (95\u{a0}% CI {}; \
         ANCOVA t({})\u{a0}=\u{a0}{}, {}{}; {m} and {n} participants).",
        verdict(corrected_p.unwrap_or(test.p)),
        if has_strata { " and the strata" } else { "" },
        number(difference),
        text::interval(test.interval),
        degrees(test.df),
        fixed(test.t, 2),
        p_phrase(test.p),
        corrected_p.map(|p| format!("; corrected for the other pairs, {}", p_phrase(p))).unwrap_or_default(),
    )
}

fn verdict(p: f64) -> &'static str {
    if p < ALPHA { "differ" } else { "were not shown to differ" }
}

/// Returns the sentence on one pair of arms, without adjustment for covariates. With several pairs, significance is
/// judged on `corrected_p`, which is FDR-corrected over the pairs.
fn finding(analysis: &Analysis, comparison: &Comparison, corrected_p: Option<f64>) -> String {
    let ([first, second], measure) = (&comparison.arms, analysis.scores.label(&comparison.measure));
    let tests = comparison.tests(analysis.design);
    let people = match analysis.design {
        Design::Crossover => count(comparison.n[0], "participant"),
        Design::Parallel => format!("{} and {} participants", comparison.n[0], comparison.n[1]),
    };
    let (Some(difference), Some(t)) = (comparison.mean_difference, tests.t) else {
        return format!(
            "{measure}: {first} and {second} cannot be compared; the values ({people}) are too few or do not vary."
        );
    };
    let [t_name, ranks_name, effect_name] = test_names(analysis.design);
    let mut evidence = vec![
        format!("95\u{a0}% CI {}", text::interval(t.interval)),
        format!("{t_name}({})\u{a0}=\u{a0}{}, {}", degrees(t.df), fixed(t.t, 2), p_phrase(t.p)),
    ];
    evidence.extend(corrected_p.map(|p| format!("corrected for the other pairs, {}", p_phrase(p))));
    evidence.extend(tests.ranks.map(|test| format!("{ranks_name} {}", p_phrase(test.p))));
    evidence.extend(tests.effect.map(|effect| format!("{effect_name}\u{a0}=\u{a0}{}", fixed(effect.size, 2))));
    let verdict = verdict(corrected_p.unwrap_or(t.p));
    format!(
        "{measure}: {first} and {second} {verdict}. {first} minus {second} is {} ({}; {people}).",
        number(difference),
        evidence.join("; ")
    )
}

pub fn comparisons(page: &mut Page, analysis: &Analysis) {
    let [t_name, ranks_name, effect_name] = test_names(analysis.design);
    let effect_header = format!("{effect_name} (95\u{a0}% CI)");
    let header = ["Measure", "n", "Difference (95\u{a0}% CI)", "t", "p", "FDR", "Rank p", "FDR", &effect_header];
    for arms in analysis.scores.arm_pairs().into_iter().map(|arms| arms.map(|arm| analysis.scores.arms[arm].clone())) {
        page.subheading(&format!(
            "{} minus {}{}",
            arms[0],
            arms[1],
            if analysis.scores.baselines.is_empty() { "" } else { ", unadjusted" }
        ));
        let rows =
            analysis.statistics.comparisons.iter().filter(|comparison| comparison.arms == arms).map(|comparison| {
                let (tests, [first, second]) = (comparison.tests(analysis.design), comparison.n);
                let interval = tests.t.map(|test| format!(" ({})", text::interval(test.interval))).unwrap_or_default();
                vec![
                    analysis.scores.label(&comparison.measure).into(),
                    if analysis.design == Design::Crossover { first.to_string() } else { format!("{first}, {second}") },
                    or_missing(comparison.mean_difference, number) + &interval,
                    or_missing(tests.t, |test| fixed(test.t, 2)),
                    or_missing(tests.t, |test| p_value(test.p)),
                    or_missing(tests.t_fdr, p_value),
                    or_missing(tests.ranks, |test| p_value(test.p)),
                    or_missing(tests.ranks_fdr, p_value),
                    or_missing(tests.effect, |effect| {
                        let [size, low, high] =
                            [effect.size, effect.interval.low, effect.interval.high].map(|d| fixed(d, 2));
                        format!("{size} ({low} to {high})")
                    }),
                ]
            });
        page.table(&header, 1, rows);
    }
    page.small_print(&format!(
        "t and p: {t_name} test. Rank p: {ranks_name} test. FDR: the p to its left, corrected over all {}.",
        count(analysis.statistics.comparisons.len(), "comparison")
    ));
    let skewed = analysis.statistics.comparisons.iter().filter(|c| c.lilliefors.is_some_and(|test| test.p < ALPHA));
    let skewed: Vec<_> =
        skewed.map(|c| format!("{} ({} minus {})", analysis.scores.label(&c.measure), c.arms[0], c.arms[1])).collect();
    if !skewed.is_empty() {
        page.small_print(&format!(
            "By Lilliefors' test the differences are not normal, so prefer the rank test, for: {}.",
            skewed.join("; ")
        ));
    }
}

pub fn descriptives(page: &mut Page, analysis: &Analysis) {
    page.subheading("Each arm");
    let (scores, mut is_any_cut) = (&analysis.scores, false);
    let rows = analysis.statistics.descriptives.iter().enumerate().map(|(index, arm)| {
        let measure = index / scores.arms.len();
        let interval = analysis.mean_interval(measure, &scores.values(measure, index % scores.arms.len()));
        let mark = if interval == arm.interval { "" } else { "*" };
        is_any_cut |= !mark.is_empty();
        let is_first = arm.arm == analysis.scores.arms[0];
        vec![
            if is_first { analysis.scores.label(&arm.measure).into() } else { String::new() },
            arm.arm.clone(),
            arm.n.to_string(),
            or_missing(arm.mean, number),
            or_missing(arm.sd, number),
            or_missing(arm.median, number),
            or_missing(interval, text::interval) + mark,
            or_missing(arm.lilliefors, |test| if test.p < 0.001 { "<\u{a0}0.001".into() } else { fixed(test.p, 3) }),
        ]
    });
    page.table(&["Measure", "Arm", "n", "Mean", "SD", "Median", "95\u{a0}% CI of the mean", "Lilliefors p"], 2, rows);
    if is_any_cut {
        page.small_print(
            "* Cut at the end of the measure's range, which Student's interval passes with so few values.",
        );
    }
}

/// Writes the table of ANOVAs, if there are three or more arms. With two, it would only repeat the t test.
pub fn anovas(page: &mut Page, analysis: &Analysis) {
    if analysis.scores.arms.len() < 3 {
        return;
    }
    let rows = analysis.statistics.anovas.iter().map(|anova| {
        let repeated = anova.repeated_measures;
        let test = if analysis.design == Design::Crossover { repeated.map(|all| all.test) } else { anova.one_way };
        let mut row = vec![
            analysis.scores.label(&anova.measure).into(),
            or_missing(test, f_phrase),
            or_missing(test, |test| fixed(test.partial_eta_squared, 2)),
        ];
        if analysis.design == Design::Crossover {
            row.push(or_missing(repeated, |test| fixed(test.epsilon, 2)));
            row.push(or_missing(repeated, |test| p_value(test.greenhouse_geisser_p)));
        }
        row
    });
    page.subheading("All arms together");
    match analysis.design {
        Design::Crossover => {
            page.table(&["Measure", "Repeated-measures ANOVA", "Partial η²", "ε", "Greenhouse-Geisser p"], 1, rows);
        }
        Design::Parallel => page.table(&["Measure", "One-way ANOVA", "η²"], 1, rows),
    }
}

pub fn order_checks(page: &mut Page, analysis: &Analysis) {
    let checks = &analysis.statistics.order_checks;
    if checks.is_empty() {
        return;
    }
    page.subheading("Did the order matter?");
    let rows = checks.iter().map(|check| {
        let measure = analysis.scores.label(&check.measure).into();
        vec![measure, or_missing(check.period, f_phrase), or_missing(check.carry_over, f_phrase)]
    });
    page.table(&["Measure", "Period effect", "Carry-over"], 1, rows);
    page.small_print("Uncorrected. The test for carry-over has little power, so it cannot show that there is none.");

    let Some(primary) = checks.iter().find(|check| check.measure == analysis.primary().key) else { return };
    let periods = primary.by_period.iter().map(|period| {
        vec![format!("Period {} alone, between participants", period.period), or_missing(period.one_way, f_phrase)]
    });
    let orders = primary.by_order.iter().map(|group| {
        let test = or_missing(group.paired_t, |test| {
            format!("t({}) = {}, {}", degrees(test.df), fixed(test.t, 2), p_phrase(test.p))
        });
        vec![format!("The {} who began with {}, paired", group.n, group.first_arm), test]
    });
    page.table(&[&analysis.primary().label, "Difference between the arms"], 1, periods.chain(orders));
}

fn f_phrase(test: FTest) -> String {
    format!("F({}, {}) = {}, {}", test.df[0], test.df[1], fixed(test.f, 2), p_phrase(test.p))
}

/// Formats degrees of freedom, with one decimal if they are fractional, as Welch's are.
fn degrees(df: f64) -> String {
    fixed(df, usize::from(df.fract() != 0.0))
}
