//! The decoders, through their public interface. One binary, so that it is linked once.

mod adaptive;
mod emg;
mod faults;
mod laws;
mod oracle;
mod papers;
mod patient;
mod real_eeg;
mod recordings;
mod watching;

use std::io::Write;

/// Passes on an optional test resource. A test is skipped if that is missing, except in CI.
fn present<T>(found: Option<T>, what: &str) -> Option<T> {
    if found.is_none() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{what} is missing");
        // Writes directly to stderr, because the harness hides what a passing test prints.
        let _ = writeln!(std::io::stderr(), "skipped: {what} is missing");
    }
    found
}
