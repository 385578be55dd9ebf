//! `afferent streams` and `impedances`: finding an amplifier, and checking its electrodes.

use std::process::ExitCode;
use std::time::Duration;

use afferent_eeg::{Impedance, SourceSpec, lsl};
use serde_json::json;

use super::inspect::printable;
use super::{Common, Failure, Outcome};

const SEARCH: Duration = Duration::from_secs(2);
const IMPEDANCE_WAIT: Duration = Duration::from_secs(15);

pub fn streams(common: &Common) -> Outcome {
    let streams = lsl::discover(SEARCH)?;
    let line = |stream: &lsl::Stream| {
        let [name, kind, host] = [&stream.name, &stream.kind, &stream.host].map(|text| printable(text));
        match &stream.source {
            Some(source) => {
                let (source, channels, rate_hz) = (printable(&source.to_string()), stream.channels, stream.rate_hz);
                format!("{name} on {host}: {kind}, {channels} channels at {rate_hz} Hz\n    --eeg {source:?}\n")
            }
            None => format!("{name} on {host}: {kind}, events\n"),
        }
    };
    let listing = match streams.is_empty() {
        true => format!(
            "No LSL stream was found. Start the amplifier's LSL program. {}.",
            afferent_eeg::lsl::FIREWALL_ADVICE
        ),
        false => streams.iter().map(line).collect::<String>(),
    };
    common.print(&json!({"streams": streams}), listing)?;
    Ok(ExitCode::SUCCESS)
}

#[derive(clap::Args, Debug)]
pub struct ImpedanceArgs {
    /// curry:HOST:PORT
    #[arg(long, value_name = "SOURCE")]
    eeg: SourceSpec,
}

pub fn impedances(args: ImpedanceArgs, common: &Common) -> Outcome {
    let impedances = afferent_eeg::measure_impedances(&args.eeg, IMPEDANCE_WAIT).map_err(to_failure)?;
    let line = |Impedance { channel, kilohms }: &Impedance| {
        let advice = if *kilohms < Impedance::GOOD_KILOHMS { "" } else { "  high: part the hair and add gel" };
        format!("{:<10} {kilohms:>8.1} kΩ{advice}\n", printable(channel))
    };
    common.print(&json!({"impedances": impedances}), impedances.iter().map(line).collect::<String>())?;
    Ok(ExitCode::SUCCESS)
}

/// Gives an error the exit status that says whether the input or the equipment is at fault.
pub fn to_failure(error: afferent_eeg::Error) -> Failure {
    if error.is_bad_input() { Failure::bad_input(error) } else { error.into() }
}
