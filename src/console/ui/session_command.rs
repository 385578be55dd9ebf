//! Builds the command line that runs the chosen session.

use std::process::Command;

use afferent_session::{DisplayKind, Equipment};

use super::Desk;
use super::desk::Origin;
use super::work::library::locate;

/// Builds the command line that runs the chosen [`Desk::order`].
pub fn command(desk: &Desk, equipment: &Equipment) -> Option<Command> {
    let visit = desk.visit.as_ref()?;
    let mut command = Command::new(&desk.program);
    let origin = &visit.order.as_ref()?.origin;
    match origin {
        Origin::Interrupted(vhdr) => command.arg("resume").arg(vhdr),
        Origin::Plan(source) => command.args(["run", &locate(&desk.data, source)]),
        Origin::Arm(next) => {
            command.args(["run", &next.plan]).arg(format!("--study={}", next.enrolment.study));
            command.arg(format!("--arm={}", next.arm)).arg(format!("--period={}", next.period));
            command.args(next.yoked.iter().flat_map(|vhdr| ["--yoked".as_ref(), vhdr.as_os_str()]))
        }
    };
    if !matches!(origin, Origin::Interrupted(_)) {
        command.args(["--patient", visit.patient.id.as_str()]);
        let emg = desk.plan_on_this_station().map(|plan| plan.emg).filter(|emg| !emg.is_empty());
        command.args(emg.map(|emg| format!("--emg={}", emg.join(","))));
    }
    let is_fast = desk.is_rehearsal && desk.rehearsal.is_fast;
    let display = match equipment.display {
        _ if is_fast => "none",
        DisplayKind::Xr => "xr",
        DisplayKind::Window => "window",
        DisplayKind::None => "none",
    };
    command.args(["--console", "--display", display, "--data"]).arg(desk.data.root());
    command.args(["--eeg", &equipment.eeg.to_string(), "--stimulator", &equipment.stimulator.to_string()]);
    command.args(is_fast.then_some("--fast"));
    Some(command)
}
