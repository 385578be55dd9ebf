//! `afferent study`: from planning a study's size to sharing its data.

mod leaving;
mod sessions;
mod simulate;
mod simulated_scores;
mod size;
mod unblind;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use afferent_session::{DataFolder, PatientId};
use afferent_study::{Error, Study};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use jiff::Timestamp;
use serde_json::json;

use self::sessions::Participant;
use super::run::EquipmentOptions;
use super::{Common, Failure, Outcome};

#[derive(clap::Args, Debug)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand, Debug)]
enum Action {
    /// List the studies begun in the data folder, and the built-in ones
    List,
    /// Give the number of participants that a parallel trial needs
    Size(size::Args),
    /// Run a whole study on simulated patients, to rehearse its analysis
    Simulate(simulate::Args),
    /// Freeze a study and its plans in the data folder
    Begin {
        /// A built-in study's name, or a study's file
        study: String,
    },
    /// Put a changed study file, or changed plans, in force from today
    Amend {
        /// The study's file, with the changes made
        study: String,
        /// Why, for the report
        #[arg(long, value_name = "TEXT")]
        reason: String,
    },
    /// Open the assessor's page, which takes clinical scores and shows no session or arm
    Assess {
        /// A study's name, or its file
        study: String,
    },
    /// Store clinical scores from a table
    Import {
        /// A study's name, or its file
        study: String,
        /// With the columns participant, visit and date, and one for each scale
        #[arg(value_name = "TABLE.csv")]
        table: PathBuf,
        /// Let the table correct scores that are already stored
        #[arg(long)]
        replace: bool,
    },
    /// Give a participant's next arm, enrolling them if they are new
    #[command(visible_alias = "enrol")]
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
    /// Note somebody who was screened and not randomised
    Exclude(leaving::ExcludeArgs),
    /// End a participant's sessions. They keep their place, and their scores count
    Withdraw(leaving::WithdrawArgs),
    /// Delete all that the data folder holds about one person. Their studies keep the count
    Erase(leaving::EraseArgs),
    /// Show who has which arms
    Allocation {
        /// A study's name, or its file
        study: String,
        /// Also show the places not yet taken, up to this many in each stratum. Keep them from whoever enrols
        #[arg(long, value_name = "N", default_value_t = 0)]
        places: u16,
    },
    /// Replace the codes with the arms' names, for good, or show one participant's arm
    Unblind(unblind::Args),
    /// Copy the records for sharing, without notes, screening answers or real dates
    Export {
        /// Only this study's sessions [default: every session in the folder]
        study: Option<String>,
        /// A new or empty folder
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
}

pub fn run(args: Args, common: &Common) -> Outcome {
    let data = common.data_folder();
    match args.action {
        Action::List => list(&data, common)?,
        Action::Size(args) => size::run(&args, common)?,
        Action::Simulate(args) => simulate::run(&args, common)?,
        Action::Begin { study } => begin(&load(&study, &data)?, &data, common)?,
        Action::Amend { study, reason } => {
            let changes = load(&study, &data)?.amend(&data, &reason, Timestamp::now()).map_err(failure)?;
            common.print(&json!({"changes": changes}), format!("Amended from today: {}.", changes.join("; ")))?;
        }
        Action::Assess { study } => {
            let study = load(&study, &data)?;
            study.require_visits(&data).map_err(failure)?;
            crate::console::open_assessor(data, study)?;
        }
        Action::Import { study, table, replace } => {
            let done = load(&study, &data)?.import_scores(&data, &table, replace).map_err(failure)?;
            warn(&done.warnings);
            let (visits, unchanged, new) = (done.visits, done.unchanged, done.new_patients);
            common
                .print(&done, format!("Visits stored: {visits}. Stored already: {unchanged}. New patients: {new}."))?;
        }
        Action::Next(participant) => sessions::next(&participant, &data, common)?,
        Action::Run { participant, equipment } => return sessions::run_next(participant, equipment, data, common),
        Action::Exclude(args) => leaving::exclude(&args, &data, common)?,
        Action::Withdraw(args) => leaving::withdraw(&args, &data, common)?,
        Action::Erase(args) => leaving::erase(&args, &data, common)?,
        Action::Allocation { study, places } => allocation(&load(&study, &data)?, places.into(), &data, common)?,
        Action::Unblind(args) => unblind::run(&args, &data, common)?,
        Action::Export { study, out } => {
            let study = study.map(|study| load(&study, &data)).transpose()?;
            let export = afferent_study::export(&data, study.as_ref().map(Study::name), &out).map_err(failure)?;
            warn(&export.warnings);
            let counts = format!("Participants: {}. Records: {}.", export.participants, export.records);
            common.print(&export, format!("Exported to {}. {counts}", out.display()))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn list(data: &DataFolder, common: &Common) -> anyhow::Result<()> {
    let studies = Study::available(data);
    let described = |it: &Study| json!({"name": it.name(), "question": it.question(), "begun": it.has_begun(data)});
    let rows = studies.iter().map(|study| {
        let (state, question) = (if study.has_begun(data) { "begun" } else { "" }, study.question());
        format!("{:<22} {state:<6} {}", study.name(), question.replace(char::is_control, " "))
    });
    common.print(&json!({"studies": Vec::from_iter(studies.iter().map(described))}), lines(rows))
}

fn begin(study: &Study, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    study.begin(data, Timestamp::now()).map_err(failure)?;
    for scale in study.scales().iter().filter(|scale| scale.range().is_none()) {
        warn([format!("the scale {} has no range. Declare it under `scales`, by an amendment", scale.name())]);
    }
    let (name, folder) = (study.name(), data.root().display());
    let for_people =
        format!("The study {name} has begun in {folder}, with its plans frozen. From now on its name is enough.");
    Ok(common.print(&json!({"study": name, "data": data.root()}), for_people)?)
}

fn allocation(study: &Study, places: usize, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    let places = study.allocations(data, places).map_err(failure)?;
    let rows = places.iter().zip(1..).map(|(place, number): (_, usize)| {
        let vacant = if place.erased { "(erased)" } else { "-" };
        let participant = place.participant.as_ref().map_or(vacant, PatientId::as_str);
        let remarks = place.strata.iter().cloned().chain(place.withdrawn.map(|date| format!("withdrew {date}")));
        let row = format!("{number:>4}  {participant:<12} {:<10} ", place.arms.join(", then "));
        (row + &remarks.collect::<Vec<_>>().join(", ")).trim_end().into()
    });
    let for_people = if places.is_empty() { "Nobody is enrolled yet.".into() } else { lines(rows) };
    Ok(common.print(&json!({"places": places}), for_people)?)
}

/// Asks in the terminal for `word` to be typed. Without a terminal, it refuses and names `--yes`.
fn confirm(consequence: &str, word: &str) -> Result<(), Failure> {
    if !io::stdin().is_terminal() {
        return Err(Failure::bad_input(format!("{consequence}. If you mean that, add --yes")));
    }
    eprint!("warning: {consequence}.\nType {word} to go on: ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    if answer.trim() == word {
        Ok(())
    } else {
        Err(anyhow::anyhow!("that was not `{word}`, so nothing was done").into())
    }
}

fn load(study: &str, data: &DataFolder) -> Result<Study, Failure> {
    Study::load(study, data).map_err(failure)
}

fn warn(warnings: impl IntoIterator<Item = impl std::fmt::Display>) {
    warnings.into_iter().for_each(|warning| eprintln!("warning: {warning}"));
}

fn lines(rows: impl Iterator<Item = String>) -> String {
    rows.map(|row| row + "\n").collect()
}

pub fn failure(error: Error) -> Failure {
    if matches!(error, Error::Input(_)) { Failure::bad_input(error) } else { error.into() }
}

/// Returns a progress bar that counts participants. It is drawn only on a terminal.
pub fn progress_bar(doing: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos} of {len} participants, {eta} left");
    let bar = ProgressBar::new(0).with_message(doing).with_finish(ProgressFinish::AndClear);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
