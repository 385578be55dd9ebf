//! `afferent doctor`: what this computer lacks, and how to get it.

use std::process::{Command, ExitCode};

use afferent_session::DataFolder;
use afferent_stim::{Limits, Output, PulseTiming, StimulatorSpec};
use clap::ValueEnum;
use serde::Serialize;

use super::{Common, Outcome};
use crate::failure::FAILED;
use crate::system::{self, advice};
use crate::view;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Print one driver's finding, for the doctor that started this process
    #[arg(long, hide = true)]
    probe: Option<Driver>,
}

/// The result of one check: what was found, or what is wrong and its remedy.
type Finding = Result<String, String>;

#[derive(Serialize)]
struct Check {
    name: &'static str,
    ok: bool,
    /// Whether no session can be shown and saved without this. Whether the others matter depends on the equipment.
    essential: bool,
    detail: String,
}

pub fn run(args: Args, common: &Common) -> Outcome {
    if let Some(driver) = args.probe {
        println!("\n{}", serde_json::json!(driver.probe()));
        return Ok(ExitCode::SUCCESS);
    }
    let checks = [
        ("data folder", true, data_folder(&common.data_folder())),
        ("screen", true, screen()),
        ("graphics", false, Driver::Graphics.probe_apart()),
        ("headset", false, Driver::Headset.probe_apart()),
        ("sound", false, Driver::Sound.probe_apart()),
        ("serial ports", false, serial_ports()),
        ("pulse timing", false, pulse_timing()),
        ("LSL", false, afferent_eeg::lsl::check().map_err(|error| error.to_string())),
    ]
    .map(|(name, essential, found)| Check {
        name,
        essential,
        ok: found.is_ok(),
        detail: found.unwrap_or_else(|remedy| remedy),
    });
    let line = |check: &Check| {
        let sign = match (check.ok, check.essential) {
            (true, _) => "ok",
            (false, true) => "FAILED",
            (false, false) => "lacking",
        };
        format!("{sign:<8}{:<14}{}", check.name, check.detail)
    };
    common.print(&serde_json::json!({"checks": checks}), checks.iter().map(line).collect::<Vec<_>>().join("\n"))?;
    Ok(if checks.iter().all(|check| check.ok || !check.essential) { ExitCode::SUCCESS } else { ExitCode::from(FAILED) })
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Driver {
    Graphics,
    Headset,
    Sound,
}

impl Driver {
    fn probe(self) -> Finding {
        match self {
            Self::Graphics => view::probe_gpu(),
            Self::Headset => view::probe_headset(),
            Self::Sound => view::probe_sound(),
        }
    }

    /// Runs the probe in a child process, because drivers print to the terminal, and a broken one may crash.
    fn probe_apart(self) -> Finding {
        let name = format!("{self:?}").to_lowercase();
        let child = std::env::current_exe().and_then(|us| Command::new(us).args(["doctor", "--probe", &name]).output());
        let Ok(output) = child else { return self.probe() };
        let finding = String::from_utf8_lossy(&output.stdout).lines().find_map(|line| serde_json::from_str(line).ok());
        finding.unwrap_or_else(|| Err(format!("its driver crashed ({}). Install the driver again", output.status)))
    }
}

fn data_folder(data: &DataFolder) -> Finding {
    let root = data.root();
    // The data folder is created only at the first save, so test its nearest existing ancestor.
    let nearest = root.ancestors().find(|folder| folder.exists()).unwrap_or(root);
    tempfile::tempfile_in(nearest)
        .map_err(|error| format!("{} cannot be written: {error}. Choose another with --data", root.display()))?;
    data.station().map_err(|problem| problem.to_string())?;
    let ids = data.patient_ids();
    ids.iter().try_for_each(|id| data.patient(id).map(drop)).map_err(|problem| problem.to_string())?;
    match system::free_gigabytes(nearest) {
        Some(free) if free < 1.0 => {
            Err(format!("{} has {free:.1} GB free, and an hour can take 1 GB. Make room", root.display()))
        }
        _ => Ok(format!("{}, with {} patient{}", root.display(), ids.len(), if ids.len() == 1 { "" } else { "s" })),
    }
}

fn screen() -> Finding {
    if system::has_screen() {
        Ok("windows can be opened".into())
    } else {
        Err("DISPLAY is not set. Start from a desktop with X11 or XWayland; --display none needs neither".into())
    }
}

/// Lists the serial ports and checks their permissions. No port is opened, since that alone can upset its device.
fn serial_ports() -> Finding {
    let ports = afferent_stim::list_ports().map_err(|error| format!("cannot be listed: {error}"))?;
    let (allowed, barred): (Vec<_>, Vec<_>) = ports.into_iter().partition(|port| system::may_open(port));
    match (allowed.is_empty(), barred.is_empty()) {
        (true, true) => Err("none was found. Plug in the stimulator's USB adapter".into()),
        (_, false) => {
            Err(format!("{} may not be opened. Run `sudo adduser $USER dialout`, and log in again", barred.join(", ")))
        }
        (false, true) => Ok(allowed.join(", ")),
    }
}

/// Measures pulse timing with one train into the emulator, at the highest rate that the default limits allow.
fn pulse_timing() -> Finding {
    let (device, rate) = (StimulatorSpec::Emulator.device(), Limits::default().rate_hz);
    let outputs = [1, 2].into_iter().map(Output::try_from).collect::<Result<Vec<_>, _>>()?;
    let PulseTiming { keeps_rate, dropped, due, worst_lateness_s, .. } =
        PulseTiming::measure(device, rate, &outputs).map_err(|error| error.to_string())?;
    let measured = format!(
        "at {} Hz on two outputs, {dropped} of {due} pulses were dropped, and the rest were at most {:.1} ms late",
        rate.0,
        1000.0 * worst_lateness_s
    );
    // Try for real-time priority on a throwaway thread, since a thread keeps the priority that it claims.
    match (std::thread::spawn(afferent_stim::claim_priority).join().unwrap_or(false), keeps_rate) {
        (true, true) => Ok(measured),
        (true, false) => Err(format!("{measured}, so current would be refused. {}", advice::LATE_PULSES)),
        (false, _) => Err(format!(
            "{measured}. They get no real-time priority, so a busy computer delays them. {}",
            advice::NO_PRIORITY
        )),
    }
}
