//! What is compared: each participant's value of each measure in each arm.

use afferent_session::{Side, TimePoint};

use crate::design::Design;
use crate::measures::{self, visit_and_outcome};
use crate::stats::Visit;

#[derive(Clone, Default)]
pub struct Scores {
    pub measures: Vec<Measure>,
    /// The keys of the measures that were also taken before treatment.
    pub baselines: Vec<String>,
    pub arms: Vec<String>,
    pub participants: Vec<Participant>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    /// The measure's column name in a table, and its name in JSON.
    pub key: String,
    /// The measure's name in a report, with its unit.
    pub label: String,
}

#[derive(Clone, Default)]
pub struct Participant {
    pub name: String,
    /// The name and the level of each stratum.
    pub strata: Vec<(String, String)>,
    /// The name and value of each characteristic, such as age or sex. They are tabulated, and enter no test.
    pub characteristics: Vec<(String, String)>,
    pub affected_side: Option<Side>,
    /// Whether the participant had enough sessions as planned for the per-protocol analysis. `None` if unknown.
    pub is_per_protocol: Option<bool>,
    /// The participant's values, in at most one row for each arm.
    pub rows: Vec<Row>,
}

#[derive(Clone)]
pub struct Row {
    pub arm: usize,
    pub period: Option<u32>,
    /// One value for each of [`Scores::measures`].
    pub values: Vec<Option<f64>>,
    /// One value for each of [`Scores::baselines`].
    pub baselines: Vec<Option<f64>>,
}

impl Measure {
    pub fn called(key: String) -> Self {
        Self { label: measures::label(&key), key }
    }
}

impl Scores {
    /// Returns the index in `baselines` of a measure's baseline. All visits of one outcome share a baseline.
    pub fn baseline_of(&self, measure: usize) -> Option<usize> {
        let (_, outcome) = visit_and_outcome(&self.measures[measure].key);
        self.baselines.iter().position(|key| key.eq_ignore_ascii_case(outcome))
    }

    pub fn baseline_values(&self, baseline: usize, arm: usize) -> Vec<f64> {
        let rows = self.participants.iter().flat_map(|participant| &participant.rows);
        rows.filter(|row| row.arm == arm).filter_map(|row| row.baselines[baseline]).collect()
    }

    /// The measures that hold the same outcome at each visit after the baseline, in order of time.
    pub fn visits_of(&self, measure: usize) -> Vec<(TimePoint, usize)> {
        let (_, outcome) = visit_and_outcome(&self.measures[measure].key);
        let all = self.measures.iter().map(|other| visit_and_outcome(&other.key)).enumerate();
        let mut visits: Vec<_> =
            all.filter(|(_, it)| it.1.eq_ignore_ascii_case(outcome)).map(|(at, it)| (it.0, at)).collect();
        visits.sort();
        visits
    }

    /// Whether it is known who kept to the protocol.
    pub fn has_adherence(&self) -> bool {
        self.participants.iter().any(|participant| participant.is_per_protocol.is_some())
    }

    /// Returns all participants' values of a measure in one arm.
    pub fn values(&self, measure: usize, arm: usize) -> Vec<f64> {
        self.participants.iter().filter_map(|participant| participant.value(measure, arm)).collect()
    }

    /// Returns the pair of values of each participant who has the measure in both arms.
    pub fn pairs(&self, measure: usize, [first, second]: [usize; 2]) -> Vec<(f64, f64)> {
        self.participants.iter().filter_map(|p| p.value(measure, first).zip(p.value(measure, second))).collect()
    }

    /// Returns each participant's values in order of period. Values without a period are left out.
    pub fn visits(&self, measure: usize) -> Vec<Vec<Visit>> {
        let visit = |row: &Row| Some(Visit { period: row.period?, arm: row.arm, value: row.values[measure]? });
        let visits = |participant: &Participant| {
            let mut visits: Vec<_> = participant.rows.iter().filter_map(visit).collect();
            visits.sort_by_key(|visit| visit.period);
            visits
        };
        self.participants.iter().map(visits).collect()
    }

    pub fn arm_pairs(&self) -> Vec<[usize; 2]> {
        (0..self.arms.len()).flat_map(|a| (a + 1..self.arms.len()).map(move |b| [a, b])).collect()
    }

    pub fn measure(&self, key: &str) -> Option<usize> {
        self.measures.iter().position(|measure| measure.key.eq_ignore_ascii_case(key))
    }

    pub fn label<'a>(&'a self, key: &'a str) -> &'a str {
        self.measure(key).map_or(key, |measure| &self.measures[measure].label)
    }

    /// Infers the design, for data without a study file: a crossover if any participant has more than one arm.
    pub fn apparent_design(&self) -> Design {
        if self.participants.iter().any(|participant| participant.rows.len() > 1) {
            Design::Crossover
        } else {
            Design::Parallel
        }
    }
}

impl Participant {
    /// Returns one of the participant's baselines, from their first row. Meant for a parallel design, which has only
    /// one.
    pub fn baseline(&self, baseline: usize) -> Option<f64> {
        self.rows.first()?.baselines[baseline]
    }

    /// Returns the participant's strata, characteristics and affected side, as (name, value).
    pub fn descriptions(&self) -> impl Iterator<Item = (String, String)> {
        let side = self.affected_side.map(|side| (super::headings::SIDE.into(), side_name(side).into()));
        self.strata.iter().chain(&self.characteristics).cloned().chain(side)
    }

    pub fn value(&self, measure: usize, arm: usize) -> Option<f64> {
        self.rows.iter().find(|row| row.arm == arm)?.values[measure]
    }
}

pub fn side_name(side: Side) -> &'static str {
    match side {
        Side::Left => "left",
        Side::Right => "right",
    }
}
