//! The report's account of who took part: the flow, the baseline table, and what changed during the study.

use std::collections::{BTreeMap, BTreeSet};

use super::Analysis;
use super::flow::Flow;
use super::roster::Roster;
use super::scores::Participant;
use crate::design::Design;
use crate::page::Page;
use crate::text::{count, day, fixed, list, or_missing, percent, sentence};
use crate::{measures, stats};

/// The most dropouts that the report lists by name. `results.json` always lists them all.
const MOST_NAMED: usize = 60;
/// A column of `participants.tsv` with more distinct text values than this is taken as free text, and not tabulated.
const MOST_CATEGORIES: usize = 8;

pub fn write(page: &mut Page, analysis: &Analysis) {
    page.heading("Participants");
    let (dropouts, people) = (analysis.dropouts(), count(analysis.scores.participants.len(), "participant"));
    let named = dropouts.iter().map(|dropout| match (analysis.design, dropout.arm) {
        (Design::Crossover, _) => format!("{} (no {})", dropout.participant, dropout.missing_arms.join(" or ")),
        (Design::Parallel, Some(arm)) => format!("{} ({arm})", dropout.participant),
        (Design::Parallel, None) => dropout.participant.into(),
    });
    page.paragraph(&match dropouts.len() {
        0 => format!("{people}, all of whom have the primary measure."),
        lost @ ..=MOST_NAMED => format!("{people}, of whom {lost} lack the primary measure: {}.", list(named)),
        lost => format!("{people}, of whom {lost} lack the primary measure."),
    });
    Flow::of(analysis).iter().for_each(|flow| page.numbered_figure(&flow.figure()));
    if analysis.design == Design::Parallel {
        baseline_table(page, analysis);
    }
    analysis.roster().iter().for_each(|roster| history(page, roster));
}

fn baseline_table(page: &mut Page, analysis: &Analysis) {
    let scores = &analysis.scores;
    let members =
        |arm: usize| Vec::from_iter(scores.participants.iter().filter(|it| it.rows.iter().any(|row| row.arm == arm)));
    let arms: Vec<_> = (0..scores.arms.len()).map(members).collect();
    let row = |name: String, cell: &dyn Fn(&[&Participant]) -> String| {
        Vec::from_iter([name].into_iter().chain(arms.iter().map(|members| cell(members))))
    };
    let mut rows = Vec::new();
    for (index, key) in scores.baselines.iter().enumerate() {
        rows.push(row(measures::label(key), &|members| mean_and_sd(members, |it| it.baseline(index))));
    }
    let mut words = BTreeMap::<String, BTreeSet<String>>::new();
    for (name, word) in scores.participants.iter().flat_map(Participant::descriptions) {
        words.entry(name).or_default().insert(word);
    }
    for (name, words) in words {
        let word = |it: &Participant| it.descriptions().find(|(known, _)| *known == name).map(|(_, word)| word);
        let is_stratum = scores.participants.iter().flat_map(|it| &it.strata).any(|(stratum, _)| *stratum == name);
        if !is_stratum && words.iter().all(|word| word.parse::<f64>().is_ok_and(f64::is_finite)) {
            rows.push(row(name.clone(), &|members| mean_and_sd(members, |it| word(it)?.parse().ok())));
        } else if is_stratum || words.len() <= MOST_CATEGORIES {
            rows.extend(words.iter().map(|level| {
                row(format!("{name}: {level}"), &|members| {
                    let n = members.iter().filter(|it| word(it).as_ref() == Some(level)).count();
                    format!("{n} ({})", percent(n as f64 / members.len().max(1) as f64))
                })
            }));
        }
    }
    if !rows.is_empty() {
        page.subheading("At baseline");
        let columns = scores.arms.iter().zip(&arms).map(|(arm, it)| format!("{arm} (n\u{a0}=\u{a0}{})", it.len()));
        page.table(&Vec::from_iter([String::new()].into_iter().chain(columns)), 1, rows);
        page.small_print(
            "Mean (SD), or number (share of the arm). As CONSORT advises, the arms are not tested at baseline.",
        );
    }
}

fn mean_and_sd(members: &[&Participant], value: impl Fn(&Participant) -> Option<f64>) -> String {
    let values: Vec<_> = members.iter().filter_map(|participant| value(participant)).collect();
    let decimals = if stats::mean(&values).is_some_and(|mean| mean.abs() >= 10.0) { 1 } else { 2 };
    let show = |value: f64| fixed(value, decimals);
    let of_fewer =
        if values.len() < members.len() { format!(", n\u{a0}=\u{a0}{}", values.len()) } else { String::new() };
    format!(
        "{} ({}){of_fewer}",
        or_missing(stats::mean(&values), show),
        or_missing(stats::standard_deviation(&values), show)
    )
}

/// Writes the table of withdrawals, amendments and unblindings, by date.
fn history(page: &mut Page, roster: &Roster) {
    let mut rows = Vec::new();
    for (site, edition) in &roster.amendments {
        let changes = list(edition.changes.iter().map(|change| change.in_words(roster.is_blind())));
        let what = format!("Amendment{site}, with {} randomised, of {changes}", edition.randomised);
        rows.push((edition.date, what, sentence(&edition.reason)));
    }
    for (person, place) in roster.people.iter().filter_map(|person| Some((person, person.place.as_ref()?))) {
        let who = format!("{} ({})", person.name, list(person.stays.iter().map(|stay| &stay.arm)));
        for (event, verb) in [(&place.withdrawal, "withdrew"), (&place.unblinding, "was unblinded")] {
            // A reason such as a skin burn would reveal the arm.
            let reason = |reason: &str| if roster.is_blind() { "Withheld.".into() } else { sentence(reason) };
            rows.extend(event.iter().map(|event| (event.date, format!("{who} {verb}"), reason(&event.reason))));
        }
    }
    if !rows.is_empty() {
        rows.sort();
        page.subheading("Withdrawals, amendments and unblindings");
        page.table(
            &["Date", "What", "Reason"],
            3,
            rows.into_iter().map(|(date, what, why)| vec![day(date), what, why]),
        );
    }
}

/// Writes the tables of how many trials in each arm entered the EEG measures, and which trials were void.
pub fn trials(page: &mut Page, analysis: &Analysis) {
    let Some(cohort) = analysis.cohort() else { return };
    let void = &cohort.roster.void_trials;
    // While the study is blinded the last column is omitted, since it would reveal which arm has FES.
    let header = &["Arm", "Sessions", "Trials analysed", "Void trials", "Left out for stimulation"];
    let header = &header[..header.len() - usize::from(cohort.roster.is_blind())];
    let rows = analysis.scores.arms.iter().filter_map(|arm| {
        let tally = &cohort.arms.get(arm)?.tally;
        let counts = [tally.sessions, tally.trials, void.iter().filter(|it| it.arm == *arm).count(), tally.stimulated];
        Some([arm.clone()].into_iter().chain(counts.map(|count| count.to_string())).take(header.len()).collect())
    });
    page.subheading("The trials behind the EEG measures");
    page.table(header, 1, rows);
    let mut grouped = BTreeMap::<_, Vec<usize>>::new();
    for trial in void {
        grouped.entry((&trial.participant, trial.session, &trial.arm, &trial.reason)).or_default().push(trial.trial);
    }
    let rows = grouped.into_iter().map(|((participant, session, arm, reason), trials)| {
        let reason = if cohort.roster.is_blind() { "Withheld.".into() } else { sentence(reason) };
        vec![participant.clone(), session.to_string(), arm.clone(), list(trials), reason]
    });
    page.table(&["Participant", "Session", "Arm", "Void trials", "Reason"], 5, rows);
}
