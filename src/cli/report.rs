//! `afferent report`: rebuilds what can be rebuilt from a record.

use std::path::PathBuf;
use std::process::ExitCode;

use afferent_session::{Record, decode_again};
use serde::Serialize;

use super::study::failure;
use super::{Common, OrBadInput, Outcome};
use crate::engine::Summary;
use crate::failure::FAILED;

#[derive(clap::Args, Debug)]
pub struct Args {
    #[arg(value_name = "RECORD.vhdr")]
    record: PathBuf,
    /// Also decode the EEG again, and fail if any decision differs from the live one
    #[arg(long)]
    verify: bool,
}

#[derive(Serialize)]
struct Rebuilt {
    #[serde(flatten)]
    summary: Summary,
    decoded_again: Option<usize>,
    differing_trials: Vec<usize>,
}

pub fn run(args: Args, common: &Common) -> Outcome {
    let record = Record::open(&args.record).or_bad_input()?;
    let summary = Summary {
        report: Some(afferent_study::write_session_report(&record).map_err(failure)?),
        ..Summary::of(&record).or_bad_input()?
    };
    let mut text = super::run::describe(&summary)?;
    let mut rebuilt = Rebuilt { summary, decoded_again: None, differing_trials: Vec::new() };
    if args.verify {
        let decisions = decode_again(&record).or_bad_input()?;
        let differing = decisions.iter().filter(|(_, live, again)| {
            again.as_ref().is_none_or(|again| (again.class, again.samples) != (live.class, live.samples))
        });
        rebuilt.differing_trials = differing.map(|(trial, ..)| *trial).collect();
        rebuilt.decoded_again = Some(decisions.len());
        text += &match rebuilt.differing_trials.as_slice() {
            [] => format!("All {} decisions come out the same when decoded again.", decisions.len()),
            trials => format!("Decoded again, these trials come out differently: {trials:?}"),
        };
    }
    common.print(&rebuilt, text)?;
    Ok(if rebuilt.differing_trials.is_empty() { ExitCode::SUCCESS } else { ExitCode::from(FAILED) })
}
