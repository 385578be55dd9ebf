//! The scores and the tests as CSV, for R or SPSS. An empty cell is a missing value.

use super::out_folder::Files;
use super::{Analysis, table};
use crate::Error;
use crate::signals::figures::Source;
use crate::signals::{Kind, LOWEST_HZ};

pub fn tables(analysis: &Analysis) -> Result<Files, Error> {
    let (scores, notice) = (&analysis.scores, words(analysis.notice().unwrap_or_default()));
    let mut files = Files::new();
    let mut add = |name: &str, header: &[&str], rows: Vec<Vec<String>>| {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer
            .write_record(header.iter().map(|name| words(name)).chain([table::NOTICE.into()]))
            .map_err(Error::output)?;
        for row in rows {
            writer.write_record(row.iter().chain([&notice])).map_err(Error::output)?;
        }
        files.insert(name.into(), writer.into_inner().map_err(Error::output)?);
        Ok::<_, Error>(())
    };

    let (mut wide, mut long) = (Vec::new(), Vec::new());
    for (participant, row) in scores.participants.iter().flat_map(|p| p.rows.iter().map(move |row| (p, row))) {
        let who = [words(&participant.name), words(&scores.arms[row.arm]), number(row.period.map(f64::from))];
        wide.push(who.iter().cloned().chain(row.values.iter().map(|&value| number(value))).collect());
        for (measure, &value) in scores.measures.iter().zip(&row.values) {
            long.push([&who[..], &[words(&measure.key), number(value)]].concat());
        }
    }
    let who = ["participant", "arm", "period"];
    add("scores.csv", &Vec::from_iter(who.into_iter().chain(scores.measures.iter().map(|m| &*m.key))), wide)?;
    add("scores-long.csv", &[&who[..], &["measure", "value"]].concat(), long)?;

    let header = [
        "measure",
        "first_arm",
        "second_arm",
        "n_first",
        "n_second",
        "mean_difference",
        "ci_low",
        "ci_high",
        "t",
        "df",
        "t_p",
        "t_p_fdr",
        "rank_p",
        "rank_p_fdr",
        "effect_size",
        "effect_ci_low",
        "effect_ci_high",
    ];
    add("comparisons.csv", &header, comparisons(analysis))?;

    if let Some(cohort) = analysis.cohort().filter(|cohort| !cohort.roster.is_blind()) {
        let header = ["arm", "quantity", "class", "channel", "frequency_hz", "time_s", "value"];
        add("eeg.csv", &header, cohort.sources(&scores.arms).iter().flat_map(eeg_means).collect())?;
    }
    Ok(files)
}

/// The numbers behind the figures of the EEG.
fn eeg_means(source: &Source) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (kind, channel, trace) in source.traces.all() {
        let (quantity, class) = match kind {
            Kind::Power { class } => ("power_alpha_beta_db".into(), Some(class)),
            Kind::Erd { class, band } => (format!("erd_{}_db", band.key), Some(class)),
            Kind::Ersp { class } => ("ersp_db".into(), Some(class)),
            Kind::Flicker { class } => ("ssvep_uv".into(), Some(class)),
            Kind::RSquared => ("r_squared".into(), None),
            Kind::Pattern => ("pattern".into(), None),
            Kind::Confusion | Kind::WindowAccuracy | Kind::HalvesAccuracy => continue,
        };
        let class = class.and_then(|class| source.plan.classes.get(class)).map_or("", |class| &class.name);
        let names = [source.arm, &quantity, class, channel].map(words);
        for ((row, column), &value) in trace.mean().indexed_iter() {
            let x = Some((trace.x(column) * 1e3).round() / 1e3);
            let [frequency_hz, time_s] = match kind {
                Kind::Ersp { .. } => [Some((LOWEST_HZ + row) as f64), x],
                Kind::Flicker { .. } | Kind::RSquared => [x, None],
                _ => [None, None],
            };
            rows.push(
                [&names[..], &[frequency_hz, time_s, Some(value).filter(|v| v.is_finite())].map(number)].concat(),
            );
        }
    }
    rows
}

fn comparisons(analysis: &Analysis) -> Vec<Vec<String>> {
    let rows = analysis.statistics.comparisons.iter().map(|comparison| {
        let tests = comparison.tests(analysis.design);
        let t = tests.t.map_or([None; 5], |t| [t.interval.low, t.interval.high, t.t, t.df, t.p].map(Some));
        let effect =
            tests.effect.map_or([None; 3], |effect| [effect.size, effect.interval.low, effect.interval.high].map(Some));
        let p = [tests.t_fdr, tests.ranks.map(|test| test.p), tests.ranks_fdr];
        let numbers =
            [&comparison.n.map(|n| Some(n as f64))[..], &[comparison.mean_difference], &t, &p, &effect].concat();
        let names = [&comparison.measure, &comparison.arms[0], &comparison.arms[1]].map(|name| words(name));
        names.into_iter().chain(numbers.into_iter().map(number)).collect()
    });
    rows.collect()
}

/// A spreadsheet would run text that starts like a formula.
fn words(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.into() }
}

fn number(value: Option<f64>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
