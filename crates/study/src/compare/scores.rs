//! What is compared: each participant's value of each measure in each arm.

use serde::{Deserialize, Serialize};

use crate::stats::Visit;

#[derive(Default)]
pub struct Scores {
    pub measures: Vec<Measure>,
    pub arms: Vec<String>,
    pub participants: Vec<Participant>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    /// Its column in a table, and its name in JSON.
    pub key: String,
    /// With its unit.
    pub label: String,
}

pub struct Participant {
    pub name: String,
    /// At most one for each arm.
    pub rows: Vec<Row>,
}

pub struct Row {
    pub arm: usize,
    pub period: Option<u32>,
    /// One for each measure.
    pub values: Vec<Option<f64>>,
}

/// Whether everybody takes every arm, or one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Design {
    Crossover,
    Parallel,
}

impl Design {
    pub fn name(self) -> &'static str {
        match self {
            Self::Crossover => "crossover",
            Self::Parallel => "parallel",
        }
    }
}

impl Scores {
    /// Everybody's value in one arm.
    pub fn values(&self, measure: usize, arm: usize) -> Vec<f64> {
        self.participants.iter().filter_map(|participant| participant.value(measure, arm)).collect()
    }

    /// The values of those who have both arms.
    pub fn pairs(&self, measure: usize, [first, second]: [usize; 2]) -> Vec<(f64, f64)> {
        self.participants.iter().filter_map(|p| p.value(measure, first).zip(p.value(measure, second))).collect()
    }

    /// Each participant's values that have a period, in the order that they were taken.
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

    /// The design that the rows show, for data that come without a study file.
    pub fn apparent_design(&self) -> Design {
        if self.participants.iter().any(|participant| participant.rows.len() > 1) {
            Design::Crossover
        } else {
            Design::Parallel
        }
    }
}

impl Participant {
    pub fn value(&self, measure: usize, arm: usize) -> Option<f64> {
        self.rows.iter().find(|row| row.arm == arm)?.values[measure]
    }
}
