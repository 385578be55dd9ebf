//! The fields of a study's file, and their checks. `docs/researcher.md` and `docs/trials.md` explain each.

use std::collections::BTreeSet;
use std::path::Path;

use afferent_session::{Plan, TimePoint, UncheckedPlan};
use serde::{Deserialize, Serialize};

use super::StudyScale;
use super::strata::Stratum;
use crate::Error;
use crate::design::Design;
use crate::measures::{CLINICAL, measure_keys};

/// The most combinations of levels, each with its own allocation list. More would leave most blocks unfinished, and the
/// arms unbalanced.
const MOST_COMBINATIONS: usize = 32;

pub(super) const VERSION: u32 = 1;
const USUAL_PER_PROTOCOL_SHARE: f64 = 0.8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Study", deny_unknown_fields)]
pub(crate) struct Protocol {
    #[serde(default = "one")]
    version: u32,
    pub name: String,
    #[serde(default)]
    pub question: String,
    pub design: Design,
    pub arms: Vec<Arm>,
    #[serde(default = "one")]
    pub sessions_per_arm: u32,
    #[serde(default)]
    pub washout_minutes: f64,
    #[serde(default)]
    pub block_repeats: BlockRepeats,
    pub primary: String,
    #[serde(default)]
    pub folds: Option<(usize, usize)>,
    #[serde(default)]
    pub blinded: bool,
    /// The randomisation seed. If it is omitted, one is drawn when the study begins.
    #[serde(default)]
    pub seed: Option<u64>,
    #[serde(default)]
    scales: Vec<StudyScale>,
    #[serde(default)]
    visits: Vec<TimePoint>,
    #[serde(default)]
    pub strata: Vec<Stratum>,
    #[serde(default)]
    per_protocol_share: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Arm {
    pub name: String,
    pub plan: String,
    #[serde(default)]
    pub yoked_to: Option<String>,
}

/// How often a block holds each order of arms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "`block_repeats` is a whole number, or a list of them such as [2, 3]")]
pub(crate) enum BlockRepeats {
    Fixed(u32),
    /// Random block sizes: each block draws one of these numbers.
    Random(Vec<u32>),
}

/// Only the version of a study file or a register. It is read first, since a newer format may differ in all the rest.
#[derive(Deserialize)]
#[serde(rename = "Study")]
pub(super) struct Versioned {
    version: u32,
}

impl Protocol {
    pub fn arm(&self, name: &str) -> Option<&Arm> {
        self.arms.iter().find(|arm| arm.name == name)
    }

    pub fn arm_index(&self, name: &str) -> Option<usize> {
        self.arms.iter().position(|arm| arm.name == name)
    }

    /// The name of the primary measure's scale, if it is a clinical one.
    pub fn primary_scale(&self) -> Option<&str> {
        self.primary.strip_prefix(CLINICAL)
    }

    /// Returns the declared scales, the primary one first. A study that declares none has only its primary measure's
    /// scale, if that is clinical.
    pub fn scales(&self) -> Vec<StudyScale> {
        let mut scales = self.scales.clone();
        scales.extend(self.primary_scale().filter(|_| scales.is_empty()).map(StudyScale::named));
        scales.sort_by_key(|scale| Some(scale.name()) != self.primary_scale());
        scales
    }

    pub fn visits(&self) -> Vec<TimePoint> {
        match self.design {
            Design::Parallel if !self.visits.is_empty() => self.visits.clone(),
            Design::Parallel if !self.scales().is_empty() => vec![TimePoint::Baseline, TimePoint::End],
            _ => Vec::new(),
        }
    }

    pub fn declares_scales(&self) -> bool {
        !self.scales.is_empty()
    }

    /// Whether randomisation needs a baseline first, and clinical scores come only from visits.
    pub fn requires_baseline(&self) -> bool {
        self.declares_scales() && self.design == Design::Parallel
    }

    /// Whether the study uses a feature that the first release lacked: scales, strata, random block sizes or no seed.
    /// Such a study must be begun explicitly.
    pub fn has_trial_fields(&self) -> bool {
        let has_random_blocks = matches!(self.block_repeats, BlockRepeats::Random(_));
        self.declares_scales() || !self.strata.is_empty() || has_random_blocks || self.seed.is_none()
    }

    pub fn is_clinical(&self) -> bool {
        !self.scales().is_empty()
    }

    /// How many sessions of an arm a participant must have had as planned, to count in the per-protocol analysis.
    pub fn per_protocol_sessions(&self) -> usize {
        let share = self.per_protocol_share.unwrap_or(USUAL_PER_PROTOCOL_SHARE);
        (share * f64::from(self.sessions_per_arm) - 1e-9).ceil() as usize
    }

    /// Returns the problems that can be found without reading the plans.
    pub(super) fn problems(&self) -> Vec<String> {
        let (repeats, visits) = (self.block_repeats.choices(), &self.visits);
        let is_declared = |name: &str| self.scales.iter().any(|scale| scale.name() == name);
        let has_both_ends = [TimePoint::Baseline, TimePoint::End].iter().all(|point| visits.contains(point));
        let rules = [
            (is_name(&self.name), "name: use 1 to 48 letters a-z, digits and hyphens, as in \"kick-pilot\""),
            ((2..=8).contains(&self.arms.len()), "arms: give from 2 to 8"),
            (are_distinct(self.arms.iter().map(|arm| &*arm.name)), "arms: give each a name of its own"),
            ((1..=100).contains(&self.sessions_per_arm), "sessions_per_arm: must be from 1 to 100"),
            ((0.0..=1e6).contains(&self.washout_minutes), "washout_minutes: must be from 0 to 1000000"),
            (
                !repeats.is_empty() && repeats.iter().all(|repeats| (1..=20).contains(repeats)),
                "block_repeats: must be from 1 to 20, or a list of such numbers",
            ),
            (
                self.folds.is_none_or(|(folds, repeats)| (2..=100).contains(&folds) && (1..=100).contains(&repeats)),
                "folds: give 2 to 100 folds and 1 to 100 repeats, as in (10, 10)",
            ),
            (
                self.scales.len() <= 20 && are_distinct(self.scales.iter().map(StudyScale::name)),
                "scales: give at most 20, each with a name of its own",
            ),
            (
                !self.declares_scales() || self.primary_scale().is_none_or(is_declared),
                "primary: its scale must be one of `scales`, in the same spelling",
            ),
            (visits.is_empty() || self.requires_baseline(), "visits: they need `scales` and `design: Parallel`"),
            (
                visits.is_empty() || (has_both_ends && visits.is_sorted_by(|a, b| a < b)),
                "visits: give Baseline, perhaps Interim, End, and perhaps FollowUp, in that order",
            ),
            (
                self.per_protocol_share.is_none_or(|share| share > 0.0 && share <= 1.0),
                "per_protocol_share: must be above 0 and at most 1, such as 0.8",
            ),
        ];
        let broken = rules.into_iter().filter(|(holds, _)| !holds).map(|(_, problem)| problem.into());
        broken.chain(self.scales.iter().filter_map(StudyScale::problem)).chain(strata_problems(self)).collect()
    }

    /// Returns the problems that are checked only when a study's file is read. A study that has begun must still load
    /// if its source files change or vanish.
    pub(super) fn file_problems(&self) -> Vec<String> {
        let (mut problems, mut measures) = (Vec::new(), measure_keys());
        let words = self.arms.iter().map(|arm| &*arm.name).chain([&*self.primary]);
        let words = words.chain(self.scales.iter().map(StudyScale::name));
        let mut words =
            words.chain(self.strata.iter().flat_map(|it| it.levels.iter().chain([&it.name])).map(|it| &**it));
        if words.any(|word| word.contains(char::is_control)) {
            return vec!["a name holds a control character, such as a line break or an escape. Remove it".into()];
        }
        for Arm { name, plan, yoked_to } in &self.arms {
            match Plan::load(plan) {
                Ok(plan) => {
                    measures.extend(plan.questions.iter().map(|question| question.name.clone()));
                    let donor =
                        yoked_to.as_ref().map(|donor| self.arm(donor).is_some_and(|arm| arm.yoked_to.is_none()));
                    problems.extend(yoking_problem(&plan, donor).map(|problem| format!("arm `{name}`: {problem}")));
                }
                Err(found) => problems.extend(found.0.iter().map(|problem| format!("arm `{name}`: {problem}"))),
            }
        }
        if problems.is_empty() && !measures.contains(&self.primary) && self.primary_scale().is_none() {
            problems.push(format!(
                "primary: there is no measure `{}`. Use `{CLINICAL}` and the name of a clinical scale, or one of: {}",
                self.primary,
                measures.join(", ")
            ));
        }
        problems
    }
}

impl BlockRepeats {
    pub fn choices(&self) -> &[u32] {
        match self {
            Self::Fixed(repeats) => std::slice::from_ref(repeats),
            Self::Random(choices) => choices,
        }
    }
}

impl Default for BlockRepeats {
    fn default() -> Self {
        Self::Fixed(2)
    }
}

impl Versioned {
    pub fn refuse_newer(read: Option<Self>, newest: u32, path: &Path) -> Result<(), Error> {
        match read {
            Some(Self { version }) if version > newest => {
                Err(Error::in_file(path, "was made by a newer Afferent. Upgrade to open it"))
            }
            _ => Ok(()),
        }
    }
}

fn one() -> u32 {
    1
}

/// Returns what is wrong with an arm's `yoked_to`. `donor` is `None` if it is not given, or else whether it names an
/// arm that is not itself a sham.
fn yoking_problem(plan: &UncheckedPlan, donor: Option<bool>) -> Option<&'static str> {
    match (plan.is_sham(), donor) {
        (true, None) => Some("its plan is a sham. Add `yoked_to`, with the name of the arm whose timing it follows"),
        (true, Some(false)) => Some("`yoked_to` must name another arm of this study, which is not a sham"),
        (false, Some(_)) => Some("`yoked_to` needs a plan whose stimulation has `timing: Yoked`"),
        (true, Some(true)) | (false, None) => None,
    }
}

/// Whether no name is blank, and no two are the same when case is ignored.
pub(super) fn are_distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> bool {
    let mut seen = BTreeSet::from([String::new()]);
    names.into_iter().all(|name| seen.insert(name.trim().to_lowercase()))
}

/// Whether this is a valid name for a study. It is restricted because it is also used as a file name.
pub(super) fn is_name(name: &str) -> bool {
    (1..=48).contains(&name.len()) && name.bytes().all(|letter| letter.is_ascii_alphanumeric() || letter == b'-')
}

impl Stratum {
    fn is_sound(&self, protocol: &Protocol) -> bool {
        let Some(scale) = &self.scale else {
            return self.cuts.is_empty() && self.levels.len() > 1 && are_distinct(self.levels.iter().map(|it| &**it));
        };
        let range = protocol.scales().iter().find(|declared| declared.name() == scale).and_then(|it| it.range());
        let divides = |&cut: &f64| range.is_some_and(|(low, high)| low < cut && cut <= high);
        protocol.requires_baseline()
            && self.levels.is_empty()
            && !self.cuts.is_empty()
            && self.cuts.iter().all(divides)
            && self.cuts.is_sorted_by(|a, b| a < b)
    }
}

fn strata_problems(protocol: &Protocol) -> Vec<String> {
    let strata = &protocol.strata;
    let unsound = strata.iter().filter(|stratum| !stratum.is_sound(protocol)).map(|Stratum { name, .. }| {
        format!(
            "strata: `{name}` needs two or more `levels`, or else one of a parallel study's `scales` as its `scale`, \
             with rising `cuts` within its range"
        )
    });
    let mut problems: Vec<_> = unsound.collect();
    if !are_distinct(strata.iter().map(|stratum| &*stratum.name)) || strata.iter().any(|it| it.name.contains('=')) {
        problems.push("strata: give each a name of its own, without `=`".into());
    }
    if strata.iter().map(|stratum| stratum.level_names().len()).fold(1, usize::saturating_mul) > MOST_COMBINATIONS {
        problems.push(format!("strata: their levels make over {MOST_COMBINATIONS} combinations. Use fewer"));
    }
    problems
}
