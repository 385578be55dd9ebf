//! Compares a study's arms, from its records or from a plain table.

mod cohort;
mod decoding;
mod measures;
mod methods;
mod out_folder;
mod report;
mod results;
mod roster;
mod score_figures;
mod scores;
mod statistics;
mod table;
mod tidy;

use std::path::{Path, PathBuf};

use afferent_session::DataFolder;
use serde::{Serialize, Serializer};

pub(crate) use measures::{CLINICAL, measure_keys};
pub(crate) use scores::Design;

use crate::Error;
use cohort::Cohort;
use roster::Roster;
use scores::{Measure, Scores};
use statistics::Statistics;

const REPORT: &str = "report.html";

/// Every test on every measure. It serialises to what `results.json` holds.
pub struct Analysis {
    design: Design,
    /// An index into the measures, of which there is at least one.
    primary: usize,
    scores: Scores,
    statistics: Statistics,
    /// What is not real about the data.
    notice: Option<String>,
    warnings: Vec<String>,
    origin: Origin,
}

/// Where the results went.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Written {
    pub report: PathBuf,
    /// Files that somebody had made or edited under the name of a result, under their new names.
    pub kept: Vec<PathBuf>,
}

enum Origin {
    Table(PathBuf),
    Records(Box<Cohort>),
}

/// Somebody who lacks an arm that they should have had.
#[derive(Serialize)]
struct Dropout<'a> {
    participant: &'a str,
    /// Empty in a parallel design, where they lack whichever they were given.
    missing_arms: Vec<&'a str>,
}

impl Analysis {
    /// From a table with the columns `participant`, `arm`, perhaps `period`, and one for each measure, the primary first.
    pub fn of_table(path: &Path) -> Result<Self, Error> {
        let table::Sheet { scores, notice, warnings } = table::read(path)?;
        Ok(Self::new(scores.apparent_design(), 0, scores, notice, warnings, Origin::Table(path.into())))
    }

    /// From the records in one folder for each site. Without any study in them, each plan is an arm.
    ///
    /// `on_progress` is told how many participants are done, and how many there are.
    pub fn of_folders(
        sites: &[DataFolder],
        study: Option<&str>,
        on_progress: impl Fn(usize, usize),
    ) -> Result<Self, Error> {
        let roster = Roster::gather(sites, study)?;
        let (cohort, scores, mut warnings) = Cohort::measure(roster, on_progress)?;
        let protocol = cohort.roster.register.as_ref().map(|register| &register.study);
        let design = protocol.map_or_else(|| scores.apparent_design(), |protocol| protocol.design);
        let primary = protocol.map_or(Some(0), |protocol| scores.measure(&protocol.primary)).unwrap_or_else(|| {
            warnings
                .push(format!("nobody has the study's primary measure, so {} stands first", scores.measures[0].key));
            0
        });
        Ok(Self::new(
            design,
            primary,
            scores,
            cohort.roster.notice.clone(),
            warnings,
            Origin::Records(Box::new(cohort)),
        ))
    }

    /// Writes `report.html`, `results.json`, the tables and the figures, in place of any earlier ones.
    pub fn write(&self, out: &Path) -> Result<Written, Error> {
        let (page, mut files) = (report::page(self), tidy::tables(self)?);
        files.extend(page.figures().iter().map(|(name, svg)| (format!("figures/{name}"), svg.clone().into())));
        files.insert("results.json".into(), serde_json::to_vec_pretty(self).map_err(Error::output)?);
        files.insert(REPORT.into(), page.to_html().into());
        if let Origin::Table(table) = &self.origin
            && let Ok(source) = table.canonicalize()
            && files.keys().any(|name| out.join(name).canonicalize().is_ok_and(|path| path == source))
        {
            return Err(Error::in_file(table, "would be overwritten by the results. Choose another folder for --out"));
        }
        Ok(Written { report: out.join(REPORT), kept: out_folder::replace(out, &files)? })
    }

    /// A sentence on each pair of arms, for the primary measure.
    pub fn findings(&self) -> Vec<String> {
        results::findings(self)
    }

    /// What is not real about the data, such as "simulated EEG".
    pub fn notice(&self) -> Option<&str> {
        self.notice.as_deref()
    }

    /// What was left out, and what should temper the findings.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn new(
        design: Design,
        primary: usize,
        scores: Scores,
        notice: Option<String>,
        warnings: Vec<String>,
        origin: Origin,
    ) -> Self {
        let statistics = Statistics::of(&scores, design);
        let mut analysis = Self { design, primary, scores, statistics, notice, warnings, origin };
        let (dropouts, people) = (analysis.dropouts().len(), analysis.scores.participants.len());
        let is_guessed = analysis.cohort().is_none_or(|cohort| cohort.roster.register.is_none());
        if is_guessed && design == Design::Crossover && 2 * dropouts > people {
            let warning = format!(
                "{dropouts} of {people} participants lack an arm. If the design is parallel, look for an ID used twice"
            );
            analysis.warnings.push(warning);
        }
        analysis
    }

    fn primary(&self) -> &Measure {
        &self.scores.measures[self.primary]
    }

    fn cohort(&self) -> Option<&Cohort> {
        match &self.origin {
            Origin::Records(cohort) => Some(cohort),
            Origin::Table(_) => None,
        }
    }

    /// Those who lack the primary measure.
    fn dropouts(&self) -> Vec<Dropout<'_>> {
        let arms = self.scores.arms.iter().enumerate();
        let dropouts = self.scores.participants.iter().filter_map(|participant| {
            let missing = arms.clone().filter(|&(arm, _)| participant.value(self.primary, arm).is_none());
            let missing: Vec<_> = missing.map(|(_, name)| name.as_str()).collect();
            let missing_arms = match self.design {
                Design::Crossover => Some(missing).filter(|missing| !missing.is_empty())?,
                Design::Parallel => (missing.len() == arms.len()).then(Vec::new)?,
            };
            Some(Dropout { participant: &participant.name, missing_arms })
        });
        dropouts.collect()
    }
}

impl Serialize for Analysis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Results<'a> {
            version: u32,
            study: Option<&'a str>,
            design: &'static str,
            primary: &'a str,
            notice: Option<&'a str>,
            blinded: bool,
            arms: &'a [String],
            participants: usize,
            dropouts: Vec<Dropout<'a>>,
            void_trials: &'a [roster::VoidTrial],
            warnings: &'a [String],
            #[serde(flatten)]
            statistics: &'a Statistics,
        }
        let roster = self.cohort().map(|cohort| &cohort.roster);
        let results = Results {
            version: 1,
            study: roster.and_then(|roster| roster.study.as_deref()),
            design: self.design.name(),
            primary: &self.primary().key,
            notice: self.notice(),
            blinded: roster.is_some_and(Roster::is_blind),
            arms: &self.scores.arms,
            participants: self.scores.participants.len(),
            dropouts: self.dropouts(),
            void_trials: roster.map_or(&[], |roster| &roster.void_trials),
            warnings: &self.warnings,
            statistics: &self.statistics,
        };
        results.serialize(serializer)
    }
}
