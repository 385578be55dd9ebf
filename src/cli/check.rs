//! `afferent check` and `plans`.

use std::process::ExitCode;

use afferent_session::{Findings, Patient, Plan, Problem, UncheckedPlan, built_in_plans, display};
use afferent_stim::{Device, StimulatorSpec};
use serde_json::json;

use super::{Common, Failure, Outcome};
use crate::failure::BAD_INPUT;
use crate::view::ViewSetup;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// A built-in plan or a plan file
    plan: String,
    /// Also check the flicker on a display that refreshes at this rate
    #[arg(long, value_name = "N")]
    refresh_hz: Option<f64>,
    /// Also check the pulses on this make of stimulator, which `afferent stimulators` lists. No port is opened
    #[arg(long, value_name = "DEVICE[:PORT]", value_parser = device)]
    stimulator: Option<&'static Device>,
}

fn device(text: &str) -> Result<&'static Device, String> {
    Device::by_key(text).map_or_else(|| text.parse().map(|spec: StimulatorSpec| spec.device()), Ok)
}

pub fn run(args: Args, common: &Common) -> Outcome {
    if args.refresh_hz.is_some_and(|hertz| !(1.0..=1000.0).contains(&hertz)) {
        return Err(Failure::bad_input("--refresh-hz must be from 1 to 1000"));
    }
    let found = match UncheckedPlan::examine(&args.plan) {
        Ok((draft, mut found)) => {
            if let Some(refresh_hz) = args.refresh_hz {
                let shown = display::check_refresh(&draft, refresh_hz);
                found.problems.extend(shown.problems);
                found.warnings.extend(shown.warnings);
            }
            if let Some(device) = args.stimulator {
                found.problems.extend(draft.beyond(device));
                found.warnings.extend(draft.rounded_by(device));
            }
            if let Ok(plan) = draft.check() {
                let broken = ViewSetup::new(plan, Patient::demonstration()).check_course().err();
                found.problems.extend(broken.map(|error| Problem {
                    place: args.plan.clone(),
                    field: "scene",
                    message: format!("{error:#}"),
                }));
            }
            found
        }
        Err(unreadable) => Findings { problems: unreadable.0, warnings: Vec::new() },
    };
    let texts = |findings: &[Problem]| findings.iter().map(Problem::to_string).collect::<Vec<_>>();
    let (problems, warnings) = (texts(&found.problems), texts(&found.warnings));
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    problems.iter().for_each(|problem| eprintln!("error: {problem}"));
    let verdict = if problems.is_empty() { "can be run" } else { "cannot be run" };
    let tally = format!("{} {verdict}. Problems: {}. Warnings: {}.", args.plan, problems.len(), warnings.len());
    common.print(&json!({"problems": problems, "warnings": warnings}), tally)?;
    Ok(if problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::from(BAD_INPUT) })
}

#[derive(clap::Args, Debug)]
pub struct PlansArgs {
    /// Print this plan whole, as a file to start your own from
    plan: Option<String>,
}

pub fn plans(args: PlansArgs, common: &Common) -> Outcome {
    if let Some(name) = args.plan {
        let plan = Plan::load(&name).map_err(Failure::bad_input)?;
        common.print(&*plan, plan.to_ron()?)?;
        return Ok(ExitCode::SUCCESS);
    }
    let plans = built_in_plans().into_iter().map(Plan::load).collect::<Result<Vec<_>, _>>()?;
    let minutes = |plan: &Plan| (plan.session_s() / 60.0).round();
    let rows: Vec<_> =
        plans.iter().map(|plan| json!({"name": plan.name, "title": plan.title, "minutes": minutes(plan)})).collect();
    let lines: Vec<_> =
        plans.iter().map(|plan| format!("{:<24}{:>3} min  {}", plan.name, minutes(plan), plan.title)).collect();
    common.print(&json!({"plans": rows}), lines.join("\n"))?;
    Ok(ExitCode::SUCCESS)
}
