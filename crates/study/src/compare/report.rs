//! The comparison as one page: the finding, who took part, the tables, the figures and the methods.

use afferent_session::TimePoint;

use super::cohort::Cohort;
use super::{Analysis, Origin, PRIMARY, dose, harms, methods, outcomes, participants, results, score_figures};
use crate::design::Design;
use crate::measures::{self, Family};
use crate::page::Page;
use crate::plot::{Axis, Figure};
use crate::signals::{Kind, figures};
use crate::stats::{self, ALPHA};
use crate::text::{list, number, p_phrase, sentence};

/// The most panels in one figure. More would make it too tall for a page.
const PANELS_IN_A_FIGURE: usize = 9;

pub fn page(analysis: &Analysis) -> Page {
    let mut page = open_page(analysis);
    analysis.findings().iter().for_each(|finding| page.finding(finding));
    if analysis.scores.arms.len() < 2 {
        page.finding("There is only one arm, so it is described and not compared.");
    }
    page.numbered_figure(&score_figures::paired(analysis, &analysis.primary().label, &[PRIMARY]));
    participants::write(&mut page, analysis);
    if !analysis.warnings.is_empty() {
        page.subheading("Warnings");
        page.bullets(&analysis.warnings.iter().map(|warning| format!("{warning}.")).collect::<Vec<_>>());
    }
    dose::write(&mut page, analysis);
    harms::write(&mut page, analysis);

    page.heading("Results");
    if analysis.design == Design::Parallel && outcomes::write(&mut page, analysis) {
        page.heading("All measures");
    }
    if analysis.scores.arms.len() > 1 {
        results::comparisons(&mut page, analysis);
    }
    results::anovas(&mut page, analysis);
    results::order_checks(&mut page, analysis);
    results::descriptives(&mut page, analysis);
    participants::trials(&mut page, analysis);

    let mut drawn = every_measure(analysis);
    if let Some(cohort) = analysis.cohort() {
        drawn.extend(score_figures::questionnaires(analysis, cohort));
        drawn.extend(eeg_figures(analysis, cohort));
    }
    if !drawn.is_empty() {
        page.heading("Figures");
        drawn.iter().for_each(|figure| page.numbered_figure(figure));
    }
    page.heading("Methods");
    methods::paragraphs(analysis).iter().for_each(|paragraph| page.paragraph(paragraph));
    page
}

fn open_page(analysis: &Analysis) -> Page {
    let title = analysis.scores.arms.join(" against ");
    let origin = match &analysis.origin {
        Origin::Table(file) => format!("From the table {}", file.file_name().unwrap_or_default().display()),
        Origin::Records(cohort) => match (&cohort.roster.study, &cohort.roster.register) {
            (Some(name), Some(register)) => format!("Study {name}. {}", register.study.question),
            (Some(name), None) => format!("Study {name}"),
            (None, _) => "The records belong to no study, so each plan is taken as an arm".into(),
        },
    };
    let mut page = Page::new(&title, &origin, analysis.notice.clone());
    if let Some(notice) = analysis.notice() {
        page.warning(&format!("{} These results are no evidence about real treatment.", sentence(notice)));
    }
    if let Some(roster) = analysis.roster() {
        let stimulated: Vec<_> =
            roster.plans.iter().filter(|(_, plan)| plan.stimulates_in_window()).map(|(arm, _)| arm).collect();
        if roster.is_blind() {
            page.warning(
                "The study is blinded. The plans and the EEG figures, which could give an arm away, are withheld, and \
                 treatment and harms are given for all arms together.",
            );
        }
        if !stimulated.is_empty() {
            let arms = if roster.is_blind() { "an arm".into() } else { list(stimulated) };
            page.warning(&format!(
                "In {arms} the current runs throughout the task, so it cannot be kept out of the scores."
            ));
        }
    }
    let checks = analysis.statistics.order_checks.iter().filter(|check| check.measure == analysis.primary().key);
    if let Some(test) = checks.filter_map(|check| check.carry_over).find(|test| test.p < ALPHA) {
        page.warning(&format!(
            "An arm may carry over into the next period ({}). See period 1 alone, below.",
            p_phrase(test.p)
        ));
    }
    page
}

fn every_measure(analysis: &Analysis) -> Vec<Figure> {
    let families = [
        ("Decoding", Some(Family::CrossValidation)),
        ("Feedback", Some(Family::Feedback)),
        ("Band power", Some(Family::Power)),
        ("ERD", Some(Family::Erd)),
        ("By lesioned side", Some(Family::ByLesion)),
        ("Other measures", None),
    ];
    let (all, mut figures) = (&analysis.scores.measures, Vec::new());
    // In a parallel trial, visits other than the end are drawn in the figure of `outcomes`.
    let is_drawn = |measure: usize| {
        analysis.design == Design::Crossover || measures::visit_and_outcome(&all[measure].key).0 == TimePoint::End
    };
    for (title, family) in families {
        let members: Vec<_> = (0..all.len())
            .filter(|&measure| is_drawn(measure) && measures::family(&all[measure].key) == family)
            .collect();
        let new = members.chunks(PANELS_IN_A_FIGURE).filter(|&chunk| chunk != [PRIMARY]);
        figures.extend(new.map(|chunk| score_figures::paired(analysis, title, chunk)));
    }
    figures
}

fn eeg_figures(analysis: &Analysis, cohort: &Cohort) -> Vec<Figure> {
    if cohort.roster.is_blind() {
        return Vec::new();
    }
    let sources = cohort.sources(&analysis.scores.arms);
    let spectral = [
        figures::power_maps,
        figures::erd_maps,
        figures::power_maps_by_lesion,
        figures::erd_maps_by_lesion,
        figures::ersp,
        figures::r_squared,
        figures::patterns,
        figures::flicker_spectra,
    ];
    let mut drawn: Vec<_> = spectral.iter().filter_map(|draw| draw(&sources)).collect();
    drawn.extend(figures::confusion(&sources, "The cross-validated decisions."));
    drawn.iter_mut().for_each(|figure| figure.caption += " Means over participants.");

    let by_window =
        figures::accuracy_curves(&sources, Kind::WindowAccuracy, |lengths| Axis::around("Window length (s)", lengths));
    let caption =
        "Mean cross-validated accuracy with its standard error. Shortened windows had one round of five folds.";
    drawn.extend(by_window.map(|sheet| Figure::new("Accuracy against window length", caption, sheet)));

    let halves = figures::accuracy_curves(&sources, Kind::HalvesAccuracy, |_| {
        Axis::categories("", ["First half", "Second half"])
    });
    let changes = analysis.scores.arms.iter().filter_map(|arm| {
        let changes = stats::differences(&cohort.arms.get(arm)?.halves);
        Some(format!(
            " {arm}: changed by {}, paired t {}.",
            number(-stats::mean(&changes)?),
            p_phrase(stats::paired_t(&changes)?.p)
        ))
    });
    let caption = "Mean cross-validated accuracy with its standard error, as a check on fatigue.".to_owned()
        + &changes.collect::<String>();
    drawn.extend(halves.map(|sheet| Figure::new("First half against second half", caption, sheet)));
    drawn
}
