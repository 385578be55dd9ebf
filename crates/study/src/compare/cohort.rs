//! Measures everybody's sessions, a few participants at a time, keeping only scores and running means.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use afferent_session::{Record, TimePoint};
use rayon::prelude::*;

use super::clinical::ClinicalScores;
use super::outliers::outliers;
use super::roster::{ArmPeriod, Person, Roster};
use super::scores::{Measure, Participant, Row, Scores};
use crate::design::Design;
use crate::measures::{self, CLINICAL, Findings, decoding, visit_and_outcome};
use crate::session::Session;
use crate::signals::figures::Source;
use crate::signals::{self, Epochs, Traces};
use crate::text::count;
use crate::{Error, SessionSummary, stats};

/// The default cross-validation, as (folds, repeats), after Ren 2020.
const USUAL_FOLDS: (usize, usize) = (10, 10);
/// Fewer trials in a session than this draw a warning, since cross-validated scores are then unreliable.
const FEWEST_TRIALS: usize = 20;

pub struct Cohort {
    pub roster: Roster,
    pub folds: (usize, usize),
    /// The totals of each arm, by its label.
    pub arms: BTreeMap<String, ArmTotals>,
}

/// An arm's results other than its scores: mean EEG traces, accuracy by half, and counts.
#[derive(Default)]
pub struct ArmTotals {
    pub traces: Traces,
    /// Each participant's accuracy in the first and second half of the trials.
    pub halves: Vec<(f64, f64)>,
    pub tally: Tally,
}

#[derive(Default)]
pub struct Tally {
    pub sessions: usize,
    pub trials: usize,
    /// The number of trials left out because FES overlapped their decoding window.
    pub stimulated: usize,
    /// The error message of each session that could not be cross-validated.
    unscored: Vec<String>,
    pub calibration_only: bool,
    /// Each recording set-up seen: the sampling rate in Hz, the number of electrodes, and whether the average reference
    /// was used.
    pub montages: BTreeSet<(u32, usize, bool)>,
}

/// The measurements of one participant in one arm.
#[derive(Default)]
struct Measured {
    /// Each measure's value in each session, by the measure's key.
    values: BTreeMap<String, Vec<f64>>,
    totals: ArmTotals,
    warnings: Vec<String>,
}

impl Cohort {
    /// Measures every session of the roster. Returns the cohort, its scores, and the warnings from both the roster and
    /// the measuring.
    pub fn measure(
        mut roster: Roster,
        on_progress: impl Fn(usize, usize),
    ) -> Result<(Self, Scores, Vec<String>), Error> {
        let folds = roster.register.as_ref().and_then(|register| register.study.folds).unwrap_or(USUAL_FOLDS);
        let mut warnings = std::mem::take(&mut roster.warnings);
        let (mut arms, mut values) = (BTreeMap::<String, ArmTotals>::new(), Vec::new());
        let mut clinical = ClinicalScores::new(roster.protocol());
        for batch in roster.people.chunks(rayon::current_num_threads()) {
            on_progress(values.len(), roster.people.len());
            let measure =
                |person: &Person| person.stays.iter().map(|stay| Measured::of(&person.name, stay, folds)).collect();
            for (person, measured) in batch.iter().zip(batch.par_iter().map(measure).collect::<Vec<Vec<_>>>()) {
                let of_stay =
                    |(stay, measured): (_, &Measured)| measured.means().chain(clinical.of(person, stay)).collect();
                values.push(Vec::from_iter(person.stays.iter().zip(&measured).map(of_stay)));
                for (stay, measured) in person.stays.iter().zip(measured) {
                    arms.entry(stay.arm.clone()).or_default().absorb(measured.totals);
                    warnings.extend(measured.warnings);
                }
            }
        }
        on_progress(values.len(), roster.people.len());
        let scores = tabulate(&roster, clinical.planned_keys(), &values);
        warnings.extend(clinical.warnings.into_iter().chain(far_scores(&scores)));
        if values.iter().flatten().all(BTreeMap::is_empty) {
            return Err(Error::Input(format!("no session could be measured:\n{}", warnings.join("\n"))));
        }
        warnings.extend(doubts_about_decoding(&arms));
        Ok((Self { roster, folds, arms }, scores, warnings))
    }

    /// Returns each arm's plan and traces for the EEG figures, in the order of `labels`.
    pub fn sources<'a>(&'a self, labels: &'a [String]) -> Vec<Source<'a>> {
        let source = |arm: &'a String| {
            Some(Source { arm, plan: self.roster.plans.get(arm)?, traces: &self.arms.get(arm)?.traces })
        };
        labels.iter().filter_map(source).collect()
    }
}

impl ArmTotals {
    /// Adds one participant, who counts once however many sessions they had.
    fn absorb(&mut self, Self { traces, halves, tally }: Self) {
        self.traces.absorb(&traces);
        let (early, late): (Vec<_>, Vec<_>) = halves.into_iter().unzip();
        self.halves.extend(stats::mean(&early).zip(stats::mean(&late)));
        self.tally.sessions += tally.sessions;
        self.tally.trials += tally.trials;
        self.tally.stimulated += tally.stimulated;
        self.tally.unscored.extend(tally.unscored);
        self.tally.calibration_only |= tally.calibration_only;
        self.tally.montages.extend(tally.montages);
    }
}

impl Measured {
    fn of(name: &str, stay: &ArmPeriod, folds: (usize, usize)) -> Self {
        let mut measured = Self::default();
        for vhdr in &stay.sessions {
            if let Err(problem) = measured.add_session(vhdr, folds) {
                measured.warnings.push(format!("a session's EEG is left out: {problem}"));
            }
        }
        measured.warnings.iter_mut().for_each(|warning| *warning = format!("{name} in {}: {warning}", stay.arm));
        measured
    }

    fn add_session(&mut self, vhdr: &Path, folds: (usize, usize)) -> Result<(), Error> {
        let session = Session::up_to(Record::open(vhdr)?)?;
        let trials = session.trials();
        let (epochs, assessment) = (Epochs::of(&session, &trials)?, session.last_run.assessment()?);
        let ArmTotals { traces, halves, tally } = &mut self.totals;
        match session.model() {
            Ok(model) => model.iter().for_each(|model| signals::trace_pattern(model, traces)),
            Err(cause) => self.warnings.push(format!("a session has no spatial pattern: {cause}")),
        }
        let decoding =
            decoding::score(&epochs, folds, traces).map_err(|cause| tally.unscored.push(cause.to_string())).ok();
        halves.extend(decoding.and_then(|decoding| decoding.halves));
        let rhythms = signals::analyse(&epochs, traces)?;
        let summary = SessionSummary::of(&session, &trials, None);
        let (plan, affected_side) = (session.plan(), session.header().affected_side);
        rhythms.trace_by_lesion(plan, affected_side, traces);
        for (key, value) in measures::values(&Findings { plan, affected_side, decoding, summary, rhythms }, &assessment)
        {
            self.values.entry(key).or_default().push(value);
        }
        tally.sessions += 1;
        tally.trials += epochs.trials.len();
        tally.stimulated += epochs.stimulated;
        tally.calibration_only |= epochs.calibration_only;
        tally.montages.insert((epochs.rate_hz.round() as u32, epochs.electrodes.len(), epochs.is_average_referenced()));
        Ok(())
    }

    /// Returns each measure's key and its mean over the sessions.
    fn means(&self) -> impl Iterator<Item = (String, f64)> {
        self.values.iter().filter_map(|(key, all)| Some((key.clone(), stats::mean(all)?)))
    }
}

fn doubts_about_decoding(arms: &BTreeMap<String, ArmTotals>) -> Vec<String> {
    let mut doubts = Vec::new();
    for (arm, ArmTotals { tally, .. }) in arms {
        doubts.extend(tally.unscored.first().map(|cause| {
            let (some, all) = (tally.unscored.len(), count(tally.sessions, "session"));
            format!("{some} of {all} in {arm} could not be cross-validated, the first because {cause}")
        }));
    }
    let per_session = arms.values().filter_map(|arm| arm.tally.trials.checked_div(arm.tally.sessions));
    let Some((fewest, most)) = per_session.clone().min().zip(per_session.max()) else { return doubts };
    if 4 * most > 5 * fewest {
        doubts.push(format!(
            "the arms have from {fewest} to {most} trials a session, and more trials favour a trained decoder"
        ));
    }
    if fewest < FEWEST_TRIALS {
        doubts.push(format!(
            "the offline EEG measures rest on as few as {} a session, where cross-validation can score below chance",
            count(fewest, "trial")
        ));
    }
    doubts
}

/// Builds the table of scores. The primary measure comes first and then the `planned` ones, even if nobody has them.
/// `values` holds a map for each stay of each person.
fn tabulate(roster: &Roster, planned: Vec<String>, values: &[Vec<BTreeMap<String, f64>>]) -> Scores {
    let (protocol, arms) = (roster.protocol(), roster.arms());
    let first: Vec<_> = protocol.map(|protocol| protocol.primary.clone()).into_iter().chain(planned).collect();
    let order = [&first[..], &measures::measure_keys()].concat();
    let mut keys =
        Vec::from_iter(values.iter().flatten().flat_map(BTreeMap::keys).chain(&first).collect::<BTreeSet<_>>());
    keys.sort_by_key(|&key| order.iter().position(|known| known == key).unwrap_or(usize::MAX));
    let (baselines, keys): (Vec<_>, Vec<_>) =
        keys.into_iter().partition(|key| visit_and_outcome(key).0 == TimePoint::Baseline);
    let row = |(stay, values): (&ArmPeriod, &BTreeMap<String, f64>)| {
        let [values, baselines] =
            [&keys, &baselines].map(|keys| keys.iter().map(|&key| values.get(key).copied()).collect());
        Some(Row { arm: arms.iter().position(|arm| *arm == stay.arm)?, period: Some(stay.period), values, baselines })
    };
    let least = protocol.filter(|it| it.design == Design::Parallel).map(|protocol| protocol.per_protocol_sessions());
    let participant = |(person, values): (&Person, &Vec<_>)| Participant {
        name: person.name.clone(),
        strata: person.strata.clone(),
        characteristics: person.characteristics.clone(),
        affected_side: person.affected_side,
        is_per_protocol: least.map(|least| person.stays.iter().all(|stay| stay.delivered.sessions_as_planned >= least)),
        rows: person.stays.iter().zip(values).filter_map(row).collect(),
    };
    Scores {
        measures: keys.iter().map(|&key| Measure::called(key.clone())).collect(),
        baselines: baselines.iter().map(|key| visit_and_outcome(key).1.into()).collect(),
        participants: roster.people.iter().zip(values).map(participant).collect(),
        arms,
    }
}

/// Warns of outliers among the clinical scores, which are typed by hand. This catches typing errors even on a scale
/// with no range.
fn far_scores(scores: &Scores) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, measure) in scores.measures.iter().enumerate().filter(|(_, it)| it.key.contains(CLINICAL)) {
        let rows = scores.participants.iter().flat_map(|it| it.rows.iter().map(move |row| (&it.name, row)));
        let (names, values): (Vec<_>, Vec<_>) = rows.filter_map(|(name, row)| Some((name, row.values[index]?))).unzip();
        warnings.extend(outliers(&values).into_iter().map(|at| {
            format!(
                "{}: {} lies far outside the other scores of {}, and is analysed as written",
                names[at], values[at], measure.label
            )
        }));
    }
    warnings
}
