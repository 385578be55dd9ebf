//! What became of everybody who was screened, as CONSORT's flow diagram asks.

use std::collections::BTreeMap;

use serde::Serialize;

use super::roster::Person;
use super::scores::Participant;
use super::{Analysis, PRIMARY};
use crate::design::Design;
use crate::plot::{Figure, FlowDiagram, Sheet};
use crate::text::count;

#[derive(Serialize)]
pub struct Flow {
    /// The number screened and not randomised, by reason.
    pub excluded: BTreeMap<String, usize>,
    pub randomised: usize,
    pub arms: Vec<ArmFlow>,
}

#[derive(Serialize)]
pub struct ArmFlow {
    pub arm: String,
    pub allocated: usize,
    /// The number who began at least one session.
    pub began_treatment: usize,
    pub finished_every_session: usize,
    /// The number who withdrew, by reason.
    pub withdrew: BTreeMap<String, usize>,
    pub erased: usize,
    /// How many have the primary measure at each visit after the baseline.
    pub assessed: Vec<(String, usize)>,
    /// The number included in the primary test.
    pub analysed: usize,
    /// The number in the primary measure's mixed model. `None` if there is no such model.
    pub in_mixed_model: Option<usize>,
    pub per_protocol: usize,
}

impl Flow {
    /// Counts the participants at each stage. `None` unless the study is parallel and randomised all of them.
    pub fn of(analysis: &Analysis) -> Option<Self> {
        let roster =
            analysis.roster().filter(|roster| roster.is_randomised() && analysis.design == Design::Parallel)?;
        let (scores, primary, planned) = (&analysis.scores, PRIMARY, roster.protocol()?.sessions_per_arm);
        let (visits, baseline) = (scores.visits_of(primary), scores.baseline_of(primary));
        let arm_flow = |(arm, label): (usize, &String)| {
            let everybody = roster.people.iter().zip(&scores.participants);
            let members: Vec<_> = everybody.filter(|(_, it)| it.rows.iter().any(|row| row.arm == arm)).collect();
            let count =
                |is_so: &dyn Fn(&Person, &Participant) -> bool| members.iter().filter(|it| is_so(it.0, it.1)).count();
            let has = |participant: &Participant, measure: usize| participant.value(measure, arm).is_some();
            let is_analysed =
                |it: &Participant| has(it, primary) && baseline.is_none_or(|at| it.baseline(at).is_some());
            let withdrawals = members.iter().filter_map(|(person, _)| person.place.as_ref()?.withdrawal.as_ref());
            let assessed = |&(point, measure): &(afferent_session::TimePoint, usize)| {
                (point.name().to_lowercase(), count(&|_, it| has(it, measure)))
            };
            ArmFlow {
                arm: label.clone(),
                allocated: members.len(),
                began_treatment: count(&|person, _| person.stays.iter().any(|stay| !stay.dates.is_empty())),
                finished_every_session: count(&|it, _| {
                    it.stays.iter().all(|stay| stay.sessions.len() >= planned as usize)
                }),
                withdrew: tally(withdrawals.map(|it| if roster.is_blind() { "reason withheld" } else { &it.reason })),
                erased: count(&|person, _| person.place.as_ref().is_some_and(|place| place.participant.is_none())),
                assessed: visits.iter().map(assessed).collect(),
                analysed: count(&|_, it| is_analysed(it)),
                in_mixed_model: analysis
                    .primary_mixed_model()
                    .map(|_| count(&|_, it| visits.iter().any(|at| has(it, at.1)))),
                per_protocol: count(&|_, it| is_analysed(it) && it.is_per_protocol == Some(true)),
            }
        };
        let arms: Vec<_> = scores.arms.iter().enumerate().map(arm_flow).collect();
        let excluded = tally(roster.exclusions.iter().map(String::as_str));
        Some(Self { excluded, randomised: arms.iter().map(|arm| arm.allocated).sum(), arms })
    }

    pub fn figure(&self) -> Figure {
        let excluded: usize = self.excluded.values().sum();
        let screening = (excluded > 0).then(|| {
            let assessed = vec![with_n("Assessed for eligibility", excluded + self.randomised)];
            (assessed, [with_n("Excluded", excluded)].into_iter().chain(itemised(&self.excluded)).collect())
        });
        let caption = match screening {
            Some(_) => "After CONSORT. Those who withdrew are analysed in their arm, with the visits that they had.",
            None => "After CONSORT. Nobody was noted as screened and excluded, so the diagram begins at randomisation.",
        };
        let diagram =
            FlowDiagram::new(screening, with_n("Randomised", self.randomised), self.arms.iter().map(ArmFlow::boxes));
        let mut sheet = Sheet::wide(diagram.height());
        sheet.add(diagram);
        Figure::new("Flow of participants", caption, sheet)
    }
}

impl ArmFlow {
    /// Returns the lines of the arm's three boxes: allocation, follow-up and analysis.
    fn boxes(&self) -> [Vec<String>; 3] {
        let allocation = vec![
            with_n(&format!("Allocated to {}", self.arm), self.allocated),
            with_n("Began treatment", self.began_treatment),
            with_n("Had no session", self.allocated - self.began_treatment - self.erased),
            with_n("Finished every session", self.finished_every_session),
        ];
        let mut follow_up = vec![with_n("Withdrew", self.withdrew.values().sum())];
        follow_up.extend(itemised(&self.withdrew));
        follow_up.extend((self.erased > 0).then(|| with_n("Data erased on request", self.erased)));
        follow_up.extend(self.assessed.iter().map(|(visit, n)| with_n(&format!("Primary measure at {visit}"), *n)));
        let mut analysis = vec![with_n("Analysed as randomised", self.analysed)];
        let lacking = self.allocated - self.analysed;
        analysis.extend((lacking > 0).then(|| format!("• {} lacked the measure", count(lacking, "participant"))));
        analysis.extend(self.in_mixed_model.map(|n| with_n("In the mixed model", n)));
        analysis.push(with_n("Analysed per protocol", self.per_protocol));
        [allocation, follow_up, analysis]
    }
}

/// Counts each reason, ignoring case and keeping the first spelling.
fn tally<'a>(reasons: impl Iterator<Item = &'a str>) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::<String, usize>::new();
    for reason in reasons {
        let known = counts.keys().find(|known| known.to_lowercase() == reason.to_lowercase());
        *counts.entry(known.map_or_else(|| reason.into(), String::clone)).or_default() += 1;
    }
    counts
}

fn itemised(reasons: &BTreeMap<String, usize>) -> impl Iterator<Item = String> {
    reasons.iter().map(|(reason, &n)| with_n(&format!("• {reason}"), n))
}

fn with_n(text: &str, n: usize) -> String {
    format!("{text} (n\u{a0}=\u{a0}{n})")
}
