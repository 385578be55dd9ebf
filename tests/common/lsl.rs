//! An LSL amplifier on loopback, sent by liblsl.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use super::session::Running;

pub const LOOPBACK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/crates/eeg/tests/sources/loopback.cfg");
pub const MOTOR_STRIP: [&str; 9] = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"];

/// Sends the stream that `outlet.py` makes of this description. Returns what `--eeg` takes for it, and its sender.
pub fn send(name: &str, mut stream: Value) -> Option<(String, Running)> {
    assert!(std::path::Path::new(LOOPBACK).is_file());
    let name = format!("{name}{}", std::process::id());
    stream["name"] = name.as_str().into();
    let mut command = super::python()?;
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inspect/outlet.py")).arg(stream.to_string());
    let mut sender = Running::start(command.env("LSLAPICFG", LOOPBACK).stdin(Stdio::piped()));
    BufReader::new(sender.0.stdout.as_mut().expect("piped")).read_line(&mut String::new()).expect("text");
    Some((format!("lsl:{name}"), sender))
}

pub fn labelled(labels: &[impl AsRef<str>]) -> Value {
    labels.iter().map(|label| json!({"label": label.as_ref(), "unit": "microvolts"})).collect()
}
