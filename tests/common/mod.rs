//! Runs the real binary, and finds what the tests need from outside the project.
#![allow(dead_code, unused_imports, reason = "each test file uses its own part of this module")]

pub mod lsl;
pub mod pictures;
pub mod session;

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// The binary, with `data` as its data folder and no screen.
pub fn afferent(data: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_afferent"));
    command.env("AFFERENT_DATA", data).env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").stdin(Stdio::null());
    command
}

/// Runs a command that must succeed, with `--json`.
pub fn json(command: &mut Command) -> Value {
    let output = command.arg("--json").output().expect("the binary starts");
    assert!(output.status.success(), "{command:?} gave {}:\n{}", output.status, stderr(&output));
    serde_json::from_slice(&output.stdout).expect("standard output is one JSON object")
}

/// Runs a command that must be refused as bad input, and returns the message.
pub fn refusal(command: &mut Command) -> String {
    let output = command.output().expect("the binary starts");
    assert_eq!(output.status.code(), Some(2), "{command:?}:\n{}", stderr(&output));
    stderr(&output)
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

/// A file or folder of the public recordings and tables, which are kept beside the project.
pub fn shared(path: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path);
    present(path.exists().then(|| path.clone()), &path.display().to_string())
}

/// Python with MNE and the other independent readers.
pub fn python() -> Option<Command> {
    present(std::env::var_os("AFFERENT_PYTHON").map(Command::new), "AFFERENT_PYTHON")
}

/// A test skips what it cannot find, except in CI.
pub fn present<T>(found: Option<T>, what: &str) -> Option<T> {
    if found.is_none() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{what} is missing");
        // Straight to the stream, because the harness hides what a passing test prints.
        let _ = std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: {what} is missing\n").as_bytes());
    }
    found
}
