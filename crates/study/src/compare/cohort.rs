//! Measures everybody's sessions, a few participants at a time, keeping only scores and running means.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use afferent_session::Record;
use rayon::prelude::*;

use super::decoding;
use super::measures::{self, CLINICAL, Findings};
use super::roster::{Person, Roster, Stay};
use super::scores::{Measure, Participant, Row, Scores};
use crate::report::SessionSummary;
use crate::session::Session;
use crate::signals::figures::Source;
use crate::signals::{self, Epochs, Traces};
use crate::{Error, stats};

/// Ren's: ten folds, ten times.
const USUAL_FOLDS: (usize, usize) = (10, 10);

pub struct Cohort {
    pub roster: Roster,
    pub folds: (usize, usize),
    /// By label.
    pub arms: BTreeMap<String, ArmTotals>,
}

/// What is known of an arm beyond its scores.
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
    /// Trials left out because the current reached them.
    pub stimulated: usize,
    pub calibration_only: bool,
    /// The rate in hertz, the number of electrodes, and whether they were averaged as the reference.
    pub montages: BTreeSet<(u32, usize, bool)>,
}

/// One person in one arm.
#[derive(Default)]
struct Measured {
    /// A value from each session, by key.
    values: BTreeMap<String, Vec<f64>>,
    totals: ArmTotals,
    warnings: Vec<String>,
}

impl Cohort {
    /// Also returns the scores, and the warnings of the roster and the measuring.
    pub fn measure(
        mut roster: Roster,
        on_progress: impl Fn(usize, usize),
    ) -> Result<(Self, Scores, Vec<String>), Error> {
        let folds = roster.register.as_ref().and_then(|register| register.study.folds).unwrap_or(USUAL_FOLDS);
        let mut warnings = std::mem::take(&mut roster.warnings);
        let (mut arms, mut values) = (BTreeMap::<String, ArmTotals>::new(), Vec::new());
        for batch in roster.people.chunks(rayon::current_num_threads()) {
            on_progress(values.len(), roster.people.len());
            let measure =
                |person: &Person| person.stays.iter().map(|stay| Measured::of(&person.name, stay, folds)).collect();
            for (person, measured) in batch.iter().zip(batch.par_iter().map(measure).collect::<Vec<Vec<_>>>()) {
                values.push(Vec::from_iter(measured.iter().map(Measured::values)));
                for (stay, measured) in person.stays.iter().zip(measured) {
                    arms.entry(stay.arm.clone()).or_default().absorb(measured.totals);
                    warnings.extend(measured.warnings);
                }
            }
        }
        on_progress(values.len(), roster.people.len());
        let scores = tabulate(&roster, &values);
        if scores.measures.is_empty() {
            return Err(Error::Input(format!("no session could be measured:\n{}", warnings.join("\n"))));
        }
        let per_session = arms.values().filter_map(|arm| arm.tally.trials.checked_div(arm.tally.sessions));
        if let Some((fewest, most)) = per_session.clone().min().zip(per_session.max())
            && 4 * most > 5 * fewest
        {
            warnings.push(format!(
                "the arms have from {fewest} to {most} trials a session, and more trials favour a trained decoder"
            ));
        }
        Ok((Self { roster, folds, arms }, scores, warnings))
    }

    /// For the figures, in the order of `labels`.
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
        self.tally.calibration_only |= tally.calibration_only;
        self.tally.montages.extend(tally.montages);
    }
}

impl Measured {
    fn of(name: &str, stay: &Stay, folds: (usize, usize)) -> Self {
        let mut measured = Self::default();
        for vhdr in &stay.sessions {
            if let Err(problem) = measured.add_session(vhdr, folds) {
                measured.warnings.push(format!("a session's EEG is left out: {problem}"));
                // A clinical score does not rest on the EEG, and the last one is the outcome.
                let assessment = Record::open(vhdr).and_then(|record| record.assessment()).unwrap_or_default();
                for (scale, score) in assessment.clinical_scores {
                    measured.values.entry(format!("{CLINICAL}{scale}")).or_default().push(score);
                }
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
        let decoding = decoding::score(&epochs, folds, traces);
        let decoding = decoding.map_err(|cause| self.warnings.push(format!("a session has no accuracy: {cause}"))).ok();
        halves.extend(decoding.and_then(|decoding| decoding.halves));
        let rhythms = signals::analyse(&epochs, traces)?;
        let summary = SessionSummary::of(&session, &trials, None);
        for (key, value) in
            measures::values(&Findings { plan: session.plan(), decoding, summary, rhythms }, &assessment)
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

    /// The mean over sessions; but of a clinical scale the last, which is the outcome.
    fn values(&self) -> BTreeMap<String, f64> {
        let value =
            |key: &str, all: &[f64]| if key.starts_with(CLINICAL) { all.last().copied() } else { stats::mean(all) };
        self.values.iter().filter_map(|(key, all)| Some((key.clone(), value(key, all)?))).collect()
    }
}

/// `values` holds a map for each stay of each person.
fn tabulate(roster: &Roster, values: &[Vec<BTreeMap<String, f64>>]) -> Scores {
    let (usual, arms) = (measures::measure_keys(), roster.arms());
    let mut keys = Vec::from_iter(values.iter().flatten().flat_map(BTreeMap::keys).collect::<BTreeSet<_>>());
    keys.sort_by_key(|&key| usual.iter().position(|usual| usual == key).unwrap_or(usize::MAX));
    let row = |(stay, values): (&Stay, &BTreeMap<String, f64>)| {
        let values = keys.iter().map(|&key| values.get(key).copied()).collect();
        Some(Row { arm: arms.iter().position(|arm| *arm == stay.arm)?, period: Some(stay.period), values })
    };
    let participant = |(person, values): (&Person, &Vec<_>)| Participant {
        name: person.name.clone(),
        rows: person.stays.iter().zip(values).filter_map(row).collect(),
    };
    Scores {
        measures: keys.iter().map(|&key| Measure { key: key.clone(), label: measures::label(key) }).collect(),
        participants: roster.people.iter().zip(values).map(participant).collect(),
        arms,
    }
}
