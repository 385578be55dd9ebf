//! Keeps the desktop from locking or sleeping during a session, since a locked screen takes the keys and hides STOP.
//!
//! It goes through the desktops' own commands, which let go by themselves if this program dies.

use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use afferent_stim::Control;

/// Each holds for as long as the `cat` that it runs, which ends with its input. GNOME and KDE ignore the first for locking.
const INHIBITORS: [(&str, &[&str]); 3] = [
    ("systemd-inhibit", &["--what=idle:sleep", "--who=Afferent", "--why=A session is running", "cat"]),
    ("gnome-session-inhibit", &["--inhibit", "idle:suspend", "--reason", "A session is running", "cat"]),
    ("kde-inhibit", &["--power", "--screenSaver", "cat"]),
];
const LOOK_EVERY: Duration = Duration::from_millis(500);
const UNGUARDED: &str = "this desktop cannot be kept from locking or sleeping. Switch both off in its settings";

/// Lets go when dropped.
pub struct KeptAwake {
    _is_wanted: Arc<()>,
}

/// Holds off the lock and sleep, and latches the guard for as long as the screen is locked all the same.
pub fn keep_awake(control: Control) -> std::io::Result<KeptAwake> {
    let is_wanted = Arc::new(());
    let wanted = Arc::downgrade(&is_wanted);
    thread::Builder::new().name("desktop".into()).spawn(move || watch(&control, &wanted))?;
    Ok(KeptAwake { _is_wanted: is_wanted })
}

fn watch(control: &Control, wanted: &Weak<()>) {
    let start = |(program, words): &(&str, &[&str])| {
        Command::new(program)
            .args(*words)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .ok()
    };
    let mut inhibitors: Vec<Child> = INHIBITORS.iter().filter_map(start).collect();
    let mut has_warned = false;
    while wanted.strong_count() > 0 {
        thread::sleep(LOOK_EVERY);
        inhibitors.retain_mut(|inhibitor| inhibitor.try_wait().is_ok_and(|status| status.is_none()));
        if inhibitors.is_empty() && !std::mem::replace(&mut has_warned, true) {
            eprintln!("warning: {UNGUARDED}");
        }
        if is_locked() {
            control.halt("the screen was locked, which hides STOP");
        }
    }
    // Waiting closes each one's input.
    inhibitors.iter_mut().for_each(|inhibitor| drop(inhibitor.wait()));
}

fn is_locked() -> bool {
    let mut ask = Command::new("loginctl");
    ask.args(["show-session", "auto", "--property=LockedHint", "--value"]).stdin(Stdio::null());
    ask.output().is_ok_and(|answer| answer.stdout.trim_ascii() == b"yes")
}
