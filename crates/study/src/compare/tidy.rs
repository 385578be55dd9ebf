//! The scores and the tests as CSV, for R or SPSS. An empty cell is a missing value.

use afferent_session::TimePoint;

use super::Analysis;
use super::headings::{FORMULA_SIGNS, NOTICE, PER_PROTOCOL, SIDE, STRATUM};
use super::out_folder::Files;
use super::scores::{Participant, Row, Scores, side_name};
use crate::Error;
use crate::design::Design;
use crate::measures::at_visit;
use crate::signals::figures::Source;
use crate::signals::{Kind, LOWEST_HZ};

pub fn tables(analysis: &Analysis) -> Result<Files, Error> {
    let (scores, notice) = (&analysis.scores, words(analysis.notice().unwrap_or_default()));
    let mut files = Files::new();
    let mut add = |name: &str, header: &[&str], rows: &mut dyn Iterator<Item = Vec<String>>| {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(header.iter().map(|name| words(name)).chain([NOTICE.into()])).map_err(Error::output)?;
        for row in rows {
            writer.write_record(row.iter().chain([&notice])).map_err(Error::output)?;
        }
        files.insert(name.into(), writer.into_inner().map_err(Error::output)?);
        Ok::<_, Error>(())
    };

    let baselines = scores.baselines.iter().map(|key| at_visit(TimePoint::Baseline, key));
    let keys: Vec<_> = scores.measures.iter().map(|measure| measure.key.clone()).chain(baselines).collect();
    let mut rows = Vec::from_iter(scores.participants.iter().flat_map(|it| it.rows.iter().map(move |row| (it, row))));
    if analysis.design == Design::Parallel {
        // `compare` takes a table's arms in order of appearance, so sorting keeps the signs of the differences when
        // this file is read back.
        rows.sort_by_key(|(_, row)| row.arm);
    }
    let rows = || rows.iter().copied();
    let who = |it: &Participant, row: &Row| {
        [words(&it.name), words(&scores.arms[row.arm]), number(row.period.map(f64::from))]
    };
    let values = |row: &Row| Vec::from_iter(row.values.iter().chain(&row.baselines).map(|&value| number(value)));
    let (names, descriptions): (Vec<_>, Vec<_>) = descriptions(scores).into_iter().unzip();
    let about = |participant: &Participant| Vec::from_iter(descriptions.iter().map(|cell| words(cell(participant))));
    let header = |middle: &[String]| [&["participant", "arm", "period"].map(String::from)[..], middle, &names].concat();
    let mut wide = rows().map(|(it, row)| [&who(it, row)[..], &values(row), &about(it)].concat());
    add("scores.csv", &Vec::from_iter(header(&keys).iter().map(String::as_str)), &mut wide)?;
    let mut long = rows().flat_map(|(it, row)| {
        let (who, about) = (who(it, row), about(it));
        keys.iter().zip(values(row)).map(move |(key, value)| [&who[..], &[words(key), value], &about].concat())
    });
    let header = header(&["measure".into(), "value".into()]);
    add("scores-long.csv", &Vec::from_iter(header.iter().map(String::as_str)), &mut long)?;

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
        "adjusted_difference",
        "adjusted_ci_low",
        "adjusted_ci_high",
        "ancova_p",
    ];
    add("comparisons.csv", &header, &mut comparisons(analysis).into_iter())?;

    if let Some(cohort) = analysis.cohort().filter(|cohort| !cohort.roster.is_blind()) {
        let header = ["arm", "quantity", "class", "channel", "frequency_hz", "time_s", "value"];
        add("eeg.csv", &header, &mut cohort.sources(&scores.arms).iter().flat_map(eeg_means))?;
    }
    Ok(files)
}

type Description = Box<dyn Fn(&Participant) -> &str>;

/// Returns the name and cell reader of each descriptive column (strata, affected side, per protocol) in which any
/// participant has a value.
fn descriptions(scores: &Scores) -> Vec<(String, Description)> {
    let strata = scores.participants.iter().take(1).flat_map(|first| &first.strata).enumerate();
    let mut columns: Vec<(String, Description)> = Vec::new();
    for (index, (name, _)) in strata {
        columns.push((
            format!("{STRATUM}: {name}"),
            Box::new(move |it| it.strata.get(index).map_or("", |level| &level.1)),
        ));
    }
    columns.push((SIDE.into(), Box::new(|it| it.affected_side.map_or("", side_name))));
    columns
        .push((PER_PROTOCOL.into(), Box::new(|it| it.is_per_protocol.map_or("", |is| if is { "yes" } else { "no" }))));
    columns.retain(|(_, cell)| scores.participants.iter().any(|participant| !cell(participant).is_empty()));
    columns
}

/// Returns one arm's rows of `eeg.csv`: the means plotted in the EEG figures.
fn eeg_means(source: &Source) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (kind, channel, trace) in source.traces.all() {
        let (quantity, class) = match kind {
            Kind::Power { class } => ("power_alpha_beta_db".into(), Some(class)),
            Kind::Erd { class, band } => (format!("erd_{}_db", band.key), Some(class)),
            Kind::PowerByLesion => ("power_alpha_beta_lesion_left_db".into(), None),
            Kind::ErdByLesion { band } => (format!("erd_{}_lesion_left_db", band.key), None),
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
        let adjusted = comparison.ancova.map(|it| it.contrast);
        let adjusted = adjusted
            .map_or([None; 4], |it| [it.difference, it.test.interval.low, it.test.interval.high, it.test.p].map(Some));
        let n = comparison.n.map(|n| Some(n as f64));
        let numbers = [&n[..], &[comparison.mean_difference], &t, &p, &effect, &adjusted].concat();
        let names = [&comparison.measure, &comparison.arms[0], &comparison.arms[1]].map(|name| words(name));
        names.into_iter().chain(numbers.into_iter().map(number)).collect()
    });
    rows.collect()
}

fn words(text: &str) -> String {
    if text.starts_with(FORMULA_SIGNS) { format!("'{text}") } else { text.into() }
}

fn number(value: Option<f64>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
