//! `afferent study`: from allocating arms to sharing the data.

mod simulate;

use std::path::PathBuf;
use std::process::ExitCode;

use afferent_session::{DataFolder, PatientId, Plan};
use afferent_study::{Error, NextArm, Study};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use jiff::Timestamp;
use serde_json::json;

use super::run::{EquipmentOptions, conduct};
use super::{Common, Failure, OrBadInput, Outcome};
use crate::engine::Order;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand, Debug)]
enum Action {
    /// List the studies begun in the data folder, and the built-in ones
    List,
    /// Give a participant's next arm, enrolling them if they are new
    Next(Participant),
    /// Run a participant's next session, enrolling them if they are new
    // A forgotten --eeg must not turn a participant's visit into a rehearsal.
    #[command(mut_arg("eeg", |eeg| eeg.required(true).help("As for `afferent run`, but it must be given")))]
    Run {
        #[command(flatten)]
        participant: Participant,
        #[command(flatten)]
        equipment: EquipmentOptions,
    },
    /// Show who has which arms
    Allocation {
        /// A study's name, or its file
        study: String,
        /// Also show the places not yet taken, up to this many in all. Keep them from whoever enrols
        #[arg(long, value_name = "N", default_value_t = 0)]
        places: u16,
    },
    /// Replace the codes with the arms' names, for good
    Unblind {
        /// A study's name, or its file
        study: String,
    },
    /// Run a whole study on simulated patients, to rehearse its analysis
    Simulate(simulate::Args),
    /// Copy the records for sharing, without notes, screening answers or real dates
    Export {
        /// Only this study's sessions [default: every session in the folder]
        study: Option<String>,
        /// A new or empty folder
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

#[derive(clap::Args, Debug)]
struct Participant {
    /// A study's name, or its file
    study: String,
    /// The participant's pseudonym
    #[arg(long, value_name = "ID")]
    patient: PatientId,
}

pub fn run(args: Args, common: &Common) -> Outcome {
    let data = common.data_folder();
    match args.action {
        Action::List => list(&data, common)?,
        Action::Next(participant) => next(&participant, &data, common)?,
        Action::Run { participant, equipment } => return run_next(participant, equipment, data, common),
        Action::Allocation { study, places } => allocation(&load(&study, &data)?, places.into(), &data, common)?,
        Action::Unblind { study } => {
            let key = load(&study, &data)?.unblind(&data, Timestamp::now()).map_err(failure)?;
            let arms: Vec<_> = key.iter().map(|(code, arm)| json!({"code": code, "arm": arm})).collect();
            common.print(&json!({"arms": arms}), lines(key.iter().map(|(code, arm)| format!("{code} is {arm}"))))?;
        }
        Action::Simulate(args) => simulate::run(args, common)?,
        Action::Export { study, out } => {
            let study = study.map(|study| load(&study, &data)).transpose()?;
            let export = afferent_study::export(&data, study.as_ref().map(Study::name), &out).map_err(failure)?;
            export.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            let counts = format!("Participants: {}. Records: {}.", export.participants, export.records);
            common.print(&export, format!("Exported to {}. {counts}", out.display()))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn list(data: &DataFolder, common: &Common) -> anyhow::Result<()> {
    let studies = Study::available(data);
    let described: Vec<_> =
        studies.iter().map(|study| json!({"name": study.name(), "question": study.question()})).collect();
    let rows = studies.iter().map(|study| format!("{:<22} {}", study.name(), study.question()));
    common.print(&json!({"studies": described}), lines(rows))
}

fn next(participant: &Participant, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    let Some(next) = participant.next_arm(data)? else {
        return Ok(common.print(&json!({"finished": true}), participant.finished())?);
    };
    let for_scripts = json!({
        "finished": false,
        "arm": next.label,
        "plan": (!next.blinded).then_some(&next.plan),
        "period": next.period,
        "session": next.session,
        "washout_warning": next.washout_warning,
    });
    Ok(common.print(&for_scripts, participant.describe(&next))?)
}

fn run_next(participant: Participant, equipment: EquipmentOptions, data: DataFolder, common: &Common) -> Outcome {
    // A place in the allocation is taken for good, so a mistyped ID is caught first.
    if equipment.is_live() && data.patient(&participant.patient).or_bad_input()?.is_none() {
        let absent = format!("there is no patient {} in {}", participant.patient, data.root().display());
        return Err(Failure::bad_input(format!(
            "{absent}. Check the ID and --data, or add the patient in the console"
        )));
    }
    if equipment.is_live() && equipment.stimulator.is_none() {
        return Err(Failure::bad_input(
            "this session will count, so say whether it gives current: --stimulator DEVICE:PORT, or emulator",
        ));
    }
    let next = participant.next_arm(&data)?.ok_or_else(|| Failure::bad_input(participant.finished()))?;
    eprintln!("{}", participant.describe(&next));
    let order = equipment.order(Plan::load(&next.plan).or_bad_input()?, data, None);
    if !next.counts_rehearsals && !order.equipment.records_a_person() {
        eprintln!("warning: this is a practice run, and {} will still have this session to do", participant.patient);
    }
    conduct(&enrolled(order, participant.patient, next), common)
}

fn allocation(study: &Study, places: usize, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    let places = study.allocations(data, places).map_err(failure)?;
    let rows = places.iter().zip(1..).map(|(place, number): (_, usize)| {
        let participant = place.participant.as_ref().map_or("-", PatientId::as_str);
        format!("{number:>4}  {participant:<12} {}", place.arms.join(", then "))
    });
    let for_people = if places.is_empty() { "Nobody is enrolled yet.".into() } else { lines(rows) };
    Ok(common.print(&json!({"places": places}), for_people)?)
}

impl Participant {
    fn next_arm(&self, data: &DataFolder) -> Result<Option<NextArm>, Failure> {
        let study = load(&self.study, data)?;
        let is_new = !study.has_enrolled(data, &self.patient);
        let next = study.next_arm(data, &self.patient, Timestamp::now()).map_err(failure)?;
        if is_new {
            eprintln!("{} is now enrolled in {}.", self.patient, study.name());
        }
        next.iter().flat_map(|next| &next.washout_warning).for_each(|warning| eprintln!("warning: {warning}"));
        Ok(next)
    }

    fn describe(&self, next: &NextArm) -> String {
        let NextArm { label, period, periods, session, sessions, .. } = next;
        let mut text = format!("{}: {label}", self.patient);
        if *periods > 1 {
            text += &format!(", period {period} of {periods}");
        }
        if *sessions > 1 {
            text += &format!(", session {session} of {sessions}");
        }
        if next.blinded { text } else { format!("{text} (plan {})", next.plan) }
    }

    fn finished(&self) -> String {
        format!("{} has finished every session of this study.", self.patient)
    }
}

fn enrolled(order: Order, patient: PatientId, next: NextArm) -> Order {
    Order { patient: Some(patient), enrolment: Some(next.enrolment), yoked: next.yoked, ..order }
}

fn load(study: &str, data: &DataFolder) -> Result<Study, Failure> {
    Study::load(study, data).map_err(failure)
}

fn lines(rows: impl Iterator<Item = String>) -> String {
    rows.map(|row| row + "\n").collect()
}

pub fn failure(error: Error) -> Failure {
    if matches!(error, Error::Input(_)) { Failure::bad_input(error) } else { error.into() }
}

/// Counts participants, on a terminal only.
pub fn progress_bar(doing: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos} of {len} participants, {eta} left");
    let bar = ProgressBar::new(0).with_message(doing).with_finish(ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
