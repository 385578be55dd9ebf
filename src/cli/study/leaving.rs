//! `afferent study exclude`, `withdraw` and `erase`.

use afferent_session::{DataFolder, PatientId};
use jiff::civil::Date;
use serde_json::json;

use super::{confirm, failure, load};
use crate::cli::{Common, Failure};

#[derive(clap::Args, Debug)]
pub struct ExcludeArgs {
    /// A study's name, or its file
    study: String,
    /// Their pseudonym, or screening number
    #[arg(long, value_name = "ID")]
    patient: PatientId,
    /// A few words for the flow diagram, such as "ineligible" or "declined"
    #[arg(long, value_name = "TEXT")]
    reason: String,
}

#[derive(clap::Args, Debug)]
pub struct WithdrawArgs {
    /// A study's name, or its file
    study: String,
    #[arg(long, value_name = "ID")]
    patient: PatientId,
    /// A few words for the flow diagram, such as "moved away". They are published, so leave out what could identify
    #[arg(long, value_name = "TEXT", required_unless_present = "undo")]
    reason: Option<String>,
    /// [default: today]
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<Date>,
    /// Take back a withdrawal that was entered by mistake
    #[arg(long, conflicts_with_all = ["reason", "date"])]
    undo: bool,
}

#[derive(clap::Args, Debug)]
pub struct EraseArgs {
    #[arg(long, value_name = "ID")]
    patient: PatientId,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
}

pub fn exclude(args: &ExcludeArgs, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    load(&args.study, data)?.exclude(data, &args.patient, &args.reason).map_err(failure)?;
    let for_people = format!("{} is noted as screened and not randomised.", args.patient);
    Ok(common.print(&json!({"excluded": args.patient}), for_people)?)
}

pub fn withdraw(args: &WithdrawArgs, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    let (study, patient) = (load(&args.study, data)?, &args.patient);
    let Some(reason) = &args.reason else {
        study.reinstate(data, patient).map_err(failure)?;
        return Ok(common.print(&json!({"withdrawn": null}), format!("{patient} takes part again."))?);
    };
    let date = args.date.unwrap_or_else(|| jiff::Zoned::now().date());
    study.withdraw(data, patient, date, reason).map_err(failure)?;
    let for_people =
        format!("{patient} withdrew on {date}, and keeps their place. Go on assessing them if they agree.");
    Ok(common.print(&json!({"withdrawn": date}), for_people)?)
}

pub fn erase(EraseArgs { patient, yes }: &EraseArgs, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    if !yes {
        let (records, folder) = (data.records_of(patient).len(), data.root().display());
        let consequence = format!(
            "this deletes the file, scores, reports and records ({records}) of {patient} from {folder} for good, those \
             outside any study too"
        );
        confirm(&consequence, patient.as_str())?;
    }
    afferent_study::erase(data, patient).map_err(failure)?;
    let for_people = format!("{patient} is erased. Backups, exports and the results of earlier comparisons are not.");
    Ok(common.print(&json!({"erased": patient}), for_people)?)
}
