//! Strata: groups of participants within which the arms are kept balanced, each with an allocation list of its own.

use afferent_session::ClinicalAssessment;
use serde::{Deserialize, Serialize};

use crate::text::list;

/// One stratification factor. It has `levels`, of which one is stated at enrolment, or a `scale` whose baseline is
/// divided at `cuts`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stratum {
    pub name: String,
    #[serde(default)]
    pub levels: Vec<String>,
    #[serde(default)]
    pub scale: Option<String>,
    /// The lowest score of each level after the first, in rising order.
    #[serde(default)]
    pub cuts: Vec<f64>,
}

impl Stratum {
    pub fn level_names(&self) -> Vec<String> {
        let (Some(first), Some(last)) = (self.cuts.first(), self.cuts.last()) else { return self.levels.clone() };
        let between = self.cuts.windows(2).map(|cuts| format!("{} to under {}", cuts[0], cuts[1]));
        [format!("under {first}")].into_iter().chain(between).chain([format!("{last} or more")]).collect()
    }

    /// The level of a new participant, from their baseline or from what was `stated` as (stratum, level).
    pub fn level_of(
        &self,
        baseline: Option<&ClinicalAssessment>,
        stated: &[(String, String)],
    ) -> Result<usize, String> {
        if let Some(scale) = &self.scale {
            let score = baseline.and_then(|baseline| baseline.scores.get(scale)?.value());
            let score =
                score.ok_or_else(|| format!("the stratum `{}` needs a baseline score of {scale}", self.name))?;
            return Ok(self.cuts.iter().filter(|&&cut| score >= cut).count());
        }
        let mut given = stated.iter().filter(|(name, _)| name.eq_ignore_ascii_case(&self.name)).map(|(_, level)| level);
        let level = given.next().filter(|_| given.next().is_none());
        level.and_then(|level| self.levels.iter().position(|known| known.eq_ignore_ascii_case(level))).ok_or_else(
            || {
                let (name, levels) = (&self.name, list(&self.levels));
                format!(
                    "state the stratum `{name}` once, as in --stratum \"{name}={}\". It has {levels}",
                    self.levels[0]
                )
            },
        )
    }
}

/// Every combination of one level from each stratum. Without strata there is one, which is empty.
pub(super) fn combinations(strata: &[Stratum]) -> Vec<Vec<usize>> {
    strata.iter().fold(vec![Vec::new()], |so_far, stratum| {
        let levels = 0..stratum.level_names().len();
        so_far.iter().flat_map(|start| levels.clone().map(move |level| [&start[..], &[level]].concat())).collect()
    })
}
