//! `afferent study unblind`: the whole study, or one participant.

use std::io::{self, IsTerminal};

use afferent_session::{DataFolder, PatientId};
use jiff::Timestamp;
use serde_json::json;

use super::{confirm, failure, lines, load, warn};
use crate::cli::{Common, Failure};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// A study's name, or its file
    study: String,
    /// Show only this participant's arm, as when their care depends on it. The study stays blinded
    #[arg(long, value_name = "ID", requires = "reason")]
    patient: Option<PatientId>,
    /// Why, for the report
    #[arg(long, value_name = "TEXT", requires = "patient")]
    reason: Option<String>,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
}

pub fn run(args: &Args, data: &DataFolder, common: &Common) -> Result<(), Failure> {
    let study = load(&args.study, data)?;
    if let Some((patient, reason)) = args.patient.as_ref().zip(args.reason.as_ref()) {
        let arms = study.unblind_one(data, patient, reason, Timestamp::now()).map_err(failure)?;
        let for_people = format!("{patient}: {}. Keep this from the assessor and the analyst.", arms.join(", then "));
        return Ok(common.print(&json!({"participant": patient, "arms": arms}), for_people)?);
    }
    if let Some(unfinished) = study.unfinished_while_blind(data).map_err(failure)?.filter(|_| !args.yes) {
        let mut consequence = "unblinding cannot be undone, and the report gives its date".to_owned();
        if !unfinished.is_empty() {
            let names: Vec<_> = unfinished.iter().map(PatientId::as_str).collect();
            consequence += &format!(". These still lack a session or a visit: {}", names.join(", "));
        }
        // Without a terminal, `--yes` is needed only to unblind a clinical study with unfinished participants.
        if io::stdin().is_terminal() || !(unfinished.is_empty() || study.scales().is_empty()) {
            confirm(&consequence, "unblind")?;
        } else if !unfinished.is_empty() {
            warn([consequence]);
        }
    }
    let key = study.unblind(data, Timestamp::now()).map_err(failure)?;
    let arms: Vec<_> = key.iter().map(|(code, arm)| json!({"code": code, "arm": arm})).collect();
    Ok(common.print(&json!({"arms": arms}), lines(key.iter().map(|(code, arm)| format!("{code} is {arm}"))))?)
}
