//! `afferent study simulate`: a whole study, with its sessions through the real engine, on simulated patients.

use afferent_eeg::{Skill, SourceSpec};
use afferent_session::{
    Assessment, ClinicalAssessment, DataFolder, Patient, PatientId, Plan, Record, Relation, Severity, Side, TimePoint,
};
use afferent_study::{NextArm, Rehearsal, Study};
use anyhow::anyhow;
use jiff::{Timestamp, Zoned};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::sessions::enrolled;
use super::simulated_scores::{Ability, benefit_of};
use super::{failure, load, progress_bar};
use crate::cli::{Common, Failure, OrBadInput};
use crate::engine::{RunConfig, run_session};

/// The simulated patients' skills are drawn uniformly within this distance of the typical skill.
const SKILL_SPREAD: f64 = 0.1;
const USUAL_DROPOUT: f64 = 0.15;
/// The chance of a mild adverse event, in any arm.
const ADVERSE_EVENT_RISK: f64 = 0.15;
/// The probability that an excluded candidate is screened before each participant.
const EXCLUSION_RISK: f64 = 0.4;

#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A study's name, or its file
    study: String,
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=999))]
    participants: u16,
    /// How much more skilled everybody is in the first arm than in the others, from -1 to 1. A typical patient's
    /// skill is 0.5, and 0 is none
    #[arg(long, value_name = "SKILL", default_value_t = 0.3)]
    effect: f64,
    /// The first arm minus the others on the primary clinical scale [default: as many standard deviations of benefit as
    /// --effect]
    #[arg(long, value_name = "N")]
    difference: Option<f64>,
    /// The share who withdraw [default: 0.15 in a study with clinical scales, or else 0]
    #[arg(long, value_name = "FRACTION")]
    dropout: Option<f64>,
    /// Sessions in each arm, in place of the study's
    #[arg(long, value_name = "N")]
    sessions: Option<u32>,
    /// Shortens each session to about this many feedback trials
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=1000))]
    trials: Option<u32>,
    /// Fixes the patients
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

struct Simulation {
    study: Study,
    data: DataFolder,
    effect: f64,
    /// What the first arm adds to the clinical scores, in standard deviations.
    benefit: f64,
    dropout: f64,
    /// The random generator for the EEG and the questionnaires.
    random: ChaCha8Rng,
    /// The random generator for all clinical data. It is separate, so that a study's scales do not change its EEG.
    lots: ChaCha8Rng,
    sessions: usize,
    withdrawals: usize,
}

pub fn run(args: &Args, common: &Common) -> Result<(), Failure> {
    let mut simulation = Simulation::begin(args, common)?;
    let pilots: Vec<_> = simulation.study.pilot_plans().map(Plan::load).collect();
    for plan in pilots {
        let order = RunConfig::simulation(plan.or_bad_input()?, simulation.data.clone());
        simulate(RunConfig { patient: "pilot".parse().ok(), ..order }, Skill::STRONG, simulation.random.random())?;
    }
    let bar = progress_bar("Simulating");
    bar.set_length(args.participants.into());
    for number in bar.wrap_iter(1..=args.participants) {
        simulation.screen(number)?;
        simulation.take_part(&format!("sim{number:03}").parse().or_bad_input()?)?;
    }
    bar.finish_and_clear();
    let (participants, Simulation { data, sessions, withdrawals, .. }) = (args.participants, simulation);
    let withdrew = if withdrawals > 0 { format!(", of whom {withdrawals} withdrew") } else { String::new() };
    let for_scripts = json!({
        "simulated": true,
        "participants": participants,
        "sessions": sessions,
        "withdrawals": withdrawals,
        "data": data.root(),
    });
    let next = format!("afferent compare --data {} --out results", data.root().display());
    Ok(common.print(
        &for_scripts,
        format!("Simulated {sessions} sessions of {participants} participants{withdrew}. Next: {next}"),
    )?)
}

impl Simulation {
    fn begin(args: &Args, common: &Common) -> Result<Self, Failure> {
        let data = common.data_folder();
        if !(-1.0..=1.0).contains(&args.effect) {
            return Err(Failure::bad_input("--effect must be from -1 to 1"));
        }
        if args.dropout.is_some_and(|share| !(0.0..=0.9).contains(&share)) {
            return Err(Failure::bad_input("--dropout must be a fraction from 0 to 0.9, such as 0.15"));
        }
        // Simulated people must never take places in a real study.
        if common.data.is_empty() || data.root().read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(Failure::bad_input(
                "a simulation needs a folder of its own. Give --data with a new or empty one",
            ));
        }
        let study = load(&args.study, &data)?;
        let benefit = match (args.difference, study.scales().first()) {
            (None, _) => args.effect,
            (Some(difference), Some(scale)) if difference.is_finite() => benefit_of(difference, scale),
            (Some(_), _) => {
                return Err(Failure::bad_input("--difference needs a number, and a study with a clinical scale"));
            }
        };
        let dropout = args.dropout.unwrap_or(if study.scales().is_empty() { 0.0 } else { USUAL_DROPOUT });
        let mut rehearsal = Rehearsal::default();
        (rehearsal.seed, rehearsal.sessions_per_arm, rehearsal.trials) = (args.seed, args.sessions, args.trials);
        let study = study.begin_rehearsal(&data, rehearsal, Timestamp::now()).map_err(failure)?;
        let [random, mut lots] = [(); 2].map(|()| ChaCha8Rng::seed_from_u64(args.seed));
        lots.set_stream(1);
        Ok(Self { study, data, effect: args.effect, benefit, dropout, random, lots, sessions: 0, withdrawals: 0 })
    }

    fn screen(&mut self, number: u16) -> Result<(), Failure> {
        if !self.study.visits().is_empty() && self.lots.random_bool(EXCLUSION_RISK) {
            let reason = if self.lots.random() { "ineligible" } else { "declined" };
            let candidate = format!("screened{number:03}").parse().or_bad_input()?;
            self.study.exclude(&self.data, &candidate, reason).map_err(failure)?;
        }
        Ok(())
    }

    fn take_part(&mut self, id: &PatientId) -> Result<(), Failure> {
        let seed = self.random.random();
        let usual_skill = Skill::TYPICAL.level() + self.random.random_range(-SKILL_SPREAD..SKILL_SPREAD);
        let (ability, visits) = (Ability::draw(&mut self.lots), self.study.visits());
        if !visits.is_empty() {
            let side = if self.lots.random() { Side::Left } else { Side::Right };
            self.data.save_patient(&mut Patient::new(id.clone(), side))?;
            self.assess(id, &ability, TimePoint::Baseline, 0.0)?;
        }
        let level = |(name, levels): (&str, &[String])| Some((name.into(), levels.choose(&mut self.lots)?.clone()));
        let stated: Vec<_> = self.study.stated_strata().filter_map(level).collect();
        // The share of their sessions after which the participant withdraws, if they do.
        let leaves_at = self.lots.random_bool(self.dropout).then(|| self.lots.random::<f64>());
        let (mut done, mut benefit) = (0, 0.0);
        while let Some(next) = self.study.enrol(&self.data, id, &stated, Timestamp::now()).map_err(failure)? {
            let is_first = self.study.arms().next().is_some_and(|(first, _)| first == next.arm);
            benefit = if is_first { self.benefit } else { 0.0 };
            if leaves_at.is_some_and(|share| share * f64::from(next.periods * next.sessions) < f64::from(done + 1)) {
                let reason = if self.lots.random() { "moved away" } else { "found it too tiring" };
                self.study.withdraw(&self.data, id, Zoned::now().date(), reason).map_err(failure)?;
                self.withdrawals += 1;
                break;
            }
            let skill = Skill::new(usual_skill + if is_first { self.effect / 2.0 } else { -self.effect / 2.0 });
            self.attend(id, next, (skill, seed), (&ability, benefit))?;
            done += 1;
        }
        // Half of those who withdraw still come to be assessed, and a few of the others miss a later visit.
        let comes_back = leaves_at.is_none() || self.lots.random();
        for point in visits.iter().copied().skip(1).filter(|_| comes_back) {
            if point == TimePoint::End || !self.lots.random_bool(self.dropout) {
                self.assess(id, &ability, point, benefit)?;
            }
        }
        if !visits.is_empty() && done > 0 && self.lots.random_bool(ADVERSE_EVENT_RISK) {
            self.add_adverse_event(id)?;
        }
        Ok(())
    }

    fn attend(
        &mut self,
        id: &PatientId,
        next: NextArm,
        (skill, seed): (Skill, u32),
        (ability, benefit): (&Ability, f64),
    ) -> Result<(), Failure> {
        let has_scores = next.session == next.sessions && self.study.visits().is_empty();
        let order = RunConfig::simulation(Plan::load(&next.plan).or_bad_input()?, self.data.clone());
        let record = simulate(enrolled(order, id.clone(), next), skill, seed)?;
        // Answers are random, so that the analysis of the questionnaires can be rehearsed too.
        let mut assessment = Assessment::default();
        for question in &record.header().plan.questions {
            let answer = self.random.random_range(1..=question.answers.len().max(1) as u32);
            assessment.answers.insert(question.name.clone(), answer);
        }
        if has_scores {
            let scores = ability.scores(&self.study.scales(), TimePoint::End, benefit, &mut self.lots);
            assessment.clinical_scores =
                scores.into_iter().filter_map(|(name, it)| Some((name, it.value()?))).collect();
        }
        self.sessions += 1;
        Ok(record.save_assessment(&assessment)?)
    }

    fn assess(&mut self, id: &PatientId, ability: &Ability, point: TimePoint, benefit: f64) -> Result<(), Failure> {
        let mut visit = ClinicalAssessment::new(Zoned::now().date(), point);
        visit.scores = ability.scores(&self.study.scales(), point, benefit, &mut self.lots);
        self.study.save_visit(&self.data, id, visit).map_err(failure)
    }

    fn add_adverse_event(&self, id: &PatientId) -> Result<(), Failure> {
        let mut patient = self.data.patient(id)?.ok_or_else(|| anyhow!("the file of {id} has gone"))?;
        patient.record_adverse_event("Headache");
        for event in &mut patient.adverse_events {
            (event.severity, event.relation) = (Some(Severity::Mild), Some(Relation::Possible));
            (event.is_resolved, event.details) = (Some(true), "simulated".into());
        }
        Ok(self.data.save_patient(&mut patient)?)
    }
}

fn simulate(mut order: RunConfig, skill: Skill, seed: u32) -> Result<Record, Failure> {
    (order.equipment.eeg, order.seed) = (SourceSpec::Sim(skill), Some(seed.into()));
    let summary = run_session(&order)?;
    if !summary.completed {
        return Err(anyhow!("the simulation stopped early: {}", summary.reason.unwrap_or_default()).into());
    }
    Ok(Record::open(&summary.record)?)
}
