//! `afferent-console.exe`: opens the therapist's console on Windows with no terminal beside it.
//!
//! A Windows program is built either for terminals or for windows, and `afferent.exe` must serve terminals.
#![windows_subsystem = "windows"]

use std::os::windows::process::CommandExt;
use std::process::{Command, ExitCode};
use std::{env, io};

use windows_sys::Win32::UI::WindowsAndMessaging::{MB_ICONERROR, MessageBoxW};

/// Gives the program a terminal that has no window. The sessions that it starts share that terminal.
const CREATE_NO_WINDOW: u32 = 0x0800_0000;
const MOST_LINES_SHOWN: usize = 12;

fn main() -> ExitCode {
    let Err(error) = run_console() else { return ExitCode::SUCCESS };
    show_error(&error.to_string());
    ExitCode::FAILURE
}

fn run_console() -> io::Result<()> {
    let program = env::current_exe()?.with_file_name("afferent.exe");
    let output = Command::new(&program).args(env::args_os().skip(1)).creation_flags(CREATE_NO_WINDOW).output();
    let absent = |error| format!("{} cannot be started: {error}. Install Afferent again.", program.display());
    let output = output.map_err(|error| io::Error::other(absent(error)))?;
    if output.status.success() {
        return Ok(());
    }
    let errors = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<_> = errors.lines().collect();
    let last = lines[lines.len().saturating_sub(MOST_LINES_SHOWN)..].join("\n");
    Err(io::Error::other(format!("The console has stopped ({}).\n\n{last}", output.status)))
}

#[expect(unsafe_code, reason = "Windows' own functions cannot be checked")]
fn show_error(message: &str) {
    let [text, title] = [message, "Afferent"].map(|text| Vec::from_iter(text.encode_utf16().chain([0])));
    // SAFETY: both texts end in a zero, and the box needs no parent window.
    unsafe { MessageBoxW(std::ptr::null_mut(), text.as_ptr(), title.as_ptr(), MB_ICONERROR) };
}
