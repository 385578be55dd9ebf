//! `afferent study simulate`: every session of a study, through the real engine, on simulated patients.

use afferent_eeg::{Skill, SourceSpec};
use afferent_session::{Assessment, DataFolder, PatientId, Plan, Record};
use afferent_study::Study;
use anyhow::anyhow;
use jiff::Timestamp;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::{enrolled, failure, load, progress_bar};
use crate::cli::{Common, Failure, OrBadInput};
use crate::engine::{Order, run_session};

/// People's skills are spread evenly this far either side of the typical patient's.
const SKILL_SPREAD: f64 = 0.1;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// A study's name, or its file
    study: String,
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=999))]
    participants: u16,
    /// How much more skilled everybody is in the first arm than in the others, from -1 to 1. A typical patient's
    /// skill is 0.5, and 0 is none
    #[arg(long, value_name = "SKILL", default_value_t = 0.3, allow_negative_numbers = true)]
    effect: f64,
    /// Fixes the patients
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

pub fn run(args: Args, common: &Common) -> Result<(), Failure> {
    let data = common.data_folder();
    if !(-1.0..=1.0).contains(&args.effect) {
        return Err(Failure::bad_input("--effect must be from -1 to 1"));
    }
    // Simulated people must never take places in a real study.
    if common.data.is_empty() || data.root().read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Failure::bad_input("a simulation needs a folder of its own. Give --data with a new or empty one"));
    }
    let study = load(&args.study, &data)?;
    let mut random = ChaCha8Rng::seed_from_u64(args.seed);
    for plan in study.pilot_plans() {
        let pilot = Order {
            patient: "pilot".parse().ok(),
            ..Order::simulation(Plan::load(plan).or_bad_input()?, data.clone())
        };
        simulate(pilot, Skill::STRONG, random.random())?;
    }
    let bar = progress_bar("Simulating");
    bar.set_length(args.participants.into());
    let mut sessions = 0;
    for number in bar.wrap_iter(1..=args.participants) {
        let patient: PatientId = format!("sim{number:03}").parse().or_bad_input()?;
        sessions += take_part(&study, &data, &patient, args.effect, &mut random)?;
    }
    bar.finish_and_clear();
    let (participants, folder) = (args.participants, data.root().display());
    Ok(common.print(
        &json!({"simulated": true, "participants": participants, "sessions": sessions, "data": data.root()}),
        format!("Simulated {sessions} sessions of {participants} participants. Next: afferent compare --data {folder} --out results"),
    )?)
}

/// Returns the number of sessions.
fn take_part(
    study: &Study,
    data: &DataFolder,
    patient: &PatientId,
    effect: f64,
    random: &mut ChaCha8Rng,
) -> Result<usize, Failure> {
    let (seed, usual_skill) =
        (random.random(), Skill::TYPICAL.level() + random.random_range(-SKILL_SPREAD..SKILL_SPREAD));
    let mut sessions = 0;
    while let Some(next) = study.next_arm(data, patient, Timestamp::now()).map_err(failure)? {
        let is_first = study.arms().next().is_some_and(|(first, _)| first == next.arm);
        let skill = Skill::new(usual_skill + if is_first { effect / 2.0 } else { -effect / 2.0 });
        let order = Order::simulation(Plan::load(&next.plan).or_bad_input()?, data.clone());
        let record = simulate(enrolled(order, patient.clone(), next), skill, seed)?;
        // Answers are drawn by lot, so that the questionnaires can be rehearsed too.
        let mut assessment = Assessment::default();
        for question in &record.header().plan.questions {
            assessment
                .answers
                .insert(question.name.clone(), random.random_range(1..=question.answers.len().max(1) as u32));
        }
        record.save_assessment(&assessment)?;
        sessions += 1;
    }
    Ok(sessions)
}

fn simulate(mut order: Order, skill: Skill, seed: u32) -> Result<Record, Failure> {
    (order.equipment.eeg, order.seed) = (SourceSpec::Sim(skill), Some(seed.into()));
    let summary = run_session(&order)?;
    if !summary.completed {
        return Err(anyhow!("the simulation stopped early: {}", summary.reason.unwrap_or_default()).into());
    }
    Ok(Record::open(&summary.record)?)
}
