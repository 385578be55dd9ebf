//! Compares a study's arms, from its records or from a plain table.

mod adjusted;
mod attendance;
mod clinical;
mod cohort;
mod columns;
mod delivered;
mod dose;
mod flow;
mod harms;
mod headings;
mod methods;
mod out_folder;
mod outcomes;
mod outliers;
mod participants;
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
use cohort::Cohort;
use roster::Roster;
pub(crate) use scores::side_name;
use scores::{Measure, Scores};
use serde::{Serialize, Serializer};
use statistics::Statistics;

use crate::design::Design;
use crate::measures::CLINICAL;
use crate::stats::{self, Interval};
use crate::{Error, StudyScale, measures};

const REPORT: &str = "report.html";
/// The index of the primary measure, in a table as in the records.
const PRIMARY: usize = 0;

/// Every test on every measure. It serialises to what `results.json` holds.
pub struct Analysis {
    design: Design,
    /// The values that were tested. There is at least one measure.
    scores: Scores,
    statistics: Statistics,
    /// The caveat for data that are not real, such as "simulated EEG".
    notice: Option<String>,
    warnings: Vec<String>,
    origin: Origin,
}

/// The paths that [`Analysis::write`] wrote to.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Written {
    pub report: PathBuf,
    /// The new paths of the user's own or edited files, which were renamed because a result had the same name.
    pub kept: Vec<PathBuf>,
}

enum Origin {
    Table(PathBuf),
    Records(Box<Cohort>),
}

/// A participant who lacks the primary measure in an arm that they should have had.
#[derive(Serialize)]
struct Dropout<'a> {
    participant: &'a str,
    /// The allocated arm, in a parallel design.
    #[serde(skip_serializing_if = "Option::is_none")]
    arm: Option<&'a str>,
    /// The arms without a value, in a crossover. Empty in a parallel design.
    missing_arms: Vec<&'a str>,
}

impl Analysis {
    /// Analyses a table with the columns `participant`, `arm`, optionally `period`, and one for each measure, the
    /// primary first.
    pub fn of_table(path: &Path) -> Result<Self, Error> {
        let table::ParsedTable { scores, notice, warnings } = table::read(path)?;
        Ok(Self::new(scores.apparent_design(), scores, notice, warnings, Origin::Table(path.into())))
    }

    /// Analyses the records in one data folder for each site. If they belong to no study, each plan is an arm.
    ///
    /// `on_progress` is told how many participants are done, and how many there are.
    pub fn of_folders(
        sites: &[DataFolder],
        study: Option<&str>,
        on_progress: impl Fn(usize, usize),
    ) -> Result<Self, Error> {
        let roster = Roster::gather(sites, study)?;
        let (cohort, scores, warnings) = Cohort::measure(roster, on_progress)?;
        let design = cohort.roster.protocol().map_or_else(|| scores.apparent_design(), |protocol| protocol.design);
        Ok(Self::new(design, scores, cohort.roster.notice.clone(), warnings, Origin::Records(Box::new(cohort))))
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

    /// Returns a sentence on each pair of arms, for the primary measure.
    pub fn findings(&self) -> Vec<String> {
        results::findings(self)
    }

    /// Returns the caveat for data that are not real, such as "simulated EEG".
    pub fn notice(&self) -> Option<&str> {
        self.notice.as_deref()
    }

    /// Returns the warnings: data that were left out, and reasons for caution about the findings.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn new(design: Design, scores: Scores, notice: Option<String>, warnings: Vec<String>, origin: Origin) -> Self {
        let statistics = Statistics::of(&scores, design);
        let mut analysis = Self { design, scores, statistics, notice, warnings, origin };
        let (dropouts, people) = (analysis.dropouts().len(), analysis.scores.participants.len());
        let is_guessed = analysis.cohort().is_none_or(|cohort| cohort.roster.register.is_none());
        if analysis.scores.participants.iter().flat_map(|it| &it.rows).all(|row| row.values[PRIMARY].is_none()) {
            analysis.warnings.push(format!("nobody has the primary measure, {}, yet", analysis.primary().label));
        }
        if is_guessed && design == Design::Crossover && 2 * dropouts > people {
            let warning = format!(
                "{dropouts} of {people} participants lack an arm. If the design is parallel, look for an ID used twice"
            );
            analysis.warnings.push(warning);
        }
        analysis
    }

    fn primary(&self) -> &Measure {
        &self.scores.measures[PRIMARY]
    }

    fn primary_mixed_model(&self) -> Option<&adjusted::MixedModel> {
        self.statistics.mixed_models.iter().find(|model| model.measure == self.primary().key)
    }

    /// Whether the measure's test is an ANCOVA.
    fn is_adjusted(&self, measure: usize) -> bool {
        self.design == Design::Parallel && self.scores.baseline_of(measure).is_some()
    }

    /// Returns the confidence interval of a mean for display. It is clipped to the measure's range, if there is one and
    /// all the values lie within it.
    fn mean_interval(&self, measure: usize, values: &[f64]) -> Option<Interval> {
        let (_, outcome) = measures::visit_and_outcome(&self.scores.measures[measure].key);
        let declared = self.roster().and_then(Roster::protocol).map(|protocol| protocol.scales()).unwrap_or_default();
        let scale = outcome.strip_prefix(CLINICAL).map(|name| {
            declared.into_iter().find(|scale| scale.name() == name).unwrap_or_else(|| StudyScale::named(name))
        });
        let range = scale.and_then(|scale| scale.range()).or(measures::is_fraction(outcome).then_some((0.0, 1.0)));
        let range = range.filter(|&(low, high)| values.iter().all(|value| (low..=high).contains(value)));
        let (interval, (low, high)) = (stats::mean_interval(values)?, range.unwrap_or((f64::MIN, f64::MAX)));
        Some(Interval { low: interval.low.max(low), high: interval.high.min(high) })
    }

    fn roster(&self) -> Option<&Roster> {
        self.cohort().map(|cohort| &cohort.roster)
    }

    fn cohort(&self) -> Option<&Cohort> {
        match &self.origin {
            Origin::Records(cohort) => Some(cohort),
            Origin::Table(_) => None,
        }
    }

    /// Returns the participants who lack the primary measure.
    fn dropouts(&self) -> Vec<Dropout<'_>> {
        let arms = self.scores.arms.iter().enumerate();
        let dropouts = self.scores.participants.iter().filter_map(|participant| {
            let missing = arms.clone().filter(|&(arm, _)| participant.value(PRIMARY, arm).is_none());
            let missing: Vec<_> = missing.map(|(_, name)| name.as_str()).collect();
            let missing_arms = match self.design {
                Design::Crossover => Some(missing).filter(|missing| !missing.is_empty())?,
                Design::Parallel => (missing.len() == arms.len()).then(Vec::new)?,
            };
            let row = participant.rows.first().filter(|_| self.design == Design::Parallel);
            Some(Dropout {
                participant: &participant.name,
                arm: row.map(|row| &*self.scores.arms[row.arm]),
                missing_arms,
            })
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
            flow: Option<flow::Flow>,
            dose: Vec<dose::ArmDose>,
            adverse_events: Vec<harms::ArmHarms>,
            amendments: Vec<serde_json::Value>,
            warnings: &'a [String],
            #[serde(flatten)]
            statistics: &'a Statistics,
        }
        let roster = self.roster();
        let amendment = |(_, edition): &(String, crate::study::Edition)| {
            let changes = edition.changes.iter().map(|change| change.in_words(roster.is_some_and(Roster::is_blind)));
            let (changes, reason) = (Vec::from_iter(changes), &edition.reason);
            serde_json::json!({"date": edition.date, "randomised": edition.randomised, "changes": changes, "reason": reason})
        };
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
            flow: flow::Flow::of(self),
            dose: dose::by_arm(self),
            adverse_events: harms::by_arm(self),
            amendments: roster.iter().flat_map(|roster| &roster.amendments).map(amendment).collect(),
            warnings: &self.warnings,
            statistics: &self.statistics,
        };
        results.serialize(serializer)
    }
}
