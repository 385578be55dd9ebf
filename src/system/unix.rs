//! Linux and other Unix systems.

use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::fs::{Access, access, statvfs};

/// Advice for this platform, each written to be the last sentence of an error message.
pub mod advice {
    pub const NO_GRAPHICS: &str = "Install the graphics card's Vulkan driver (on Debian: mesa-vulkan-drivers)";
    pub const NO_DESKTOP: &str =
        "Run this on a desktop (on Debian: check DISPLAY, libxkbcommon-x11-0, libxcursor1 and libxi6)";
    pub const NO_RUNTIME: &str =
        "Start the headset's software (SteamVR, Monado or the maker's own), and make it the active OpenXR runtime";
    pub const NO_PRIORITY: &str = "Put `@dialout - rtprio 1` in /etc/security/limits.d/10-afferent.conf, join the \
                                   group dialout, and log in again";
    pub const LATE_PULSES: &str = "Close other programs, and check that `afferent doctor` finds real-time priority";
}

/// Whether a window can be opened.
pub fn has_screen() -> bool {
    cfg!(target_os = "macos") || std::env::var_os("DISPLAY").is_some_and(|name| !name.is_empty())
}

pub fn may_open(port: &str) -> bool {
    access(port, Access::READ_OK | Access::WRITE_OK).is_ok()
}

pub fn free_gigabytes(folder: &Path) -> Option<f64> {
    statvfs(folder).ok().map(|disk| disk.f_bavail as f64 * disk.f_frsize as f64 / 1e9)
}

/// Does nothing. On Unix a closed terminal or a shutdown sends a signal, which is handled like Ctrl-C.
pub fn on_shutdown(_stop: fn()) {}

/// Commands that inhibit sleep while their `cat` runs, which is until its standard input closes. GNOME and KDE need
/// their own, since their screen locks ignore `systemd-inhibit`.
const INHIBITORS: [(&str, &[&str]); 3] = [
    ("systemd-inhibit", &["--what=idle:sleep", "--who=Afferent", "--why=A session is running", "cat"]),
    ("gnome-session-inhibit", &["--inhibit", "idle:suspend", "--reason", "A session is running", "cat"]),
    ("kde-inhibit", &["--power", "--screenSaver", "cat"]),
];

/// Prevents sleep and the screen lock until dropped. Its inhibitor processes also exit if this program dies.
pub struct KeptAwake(Vec<Child>);

impl KeptAwake {
    pub fn request() -> Self {
        let start = |(program, words): &(&str, &[&str])| {
            let mut command = Command::new(program);
            command.args(*words).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
        };
        Self(INHIBITORS.iter().filter_map(start).collect())
    }

    pub fn is_granted(&mut self) -> bool {
        self.0.retain_mut(|inhibitor| inhibitor.try_wait().is_ok_and(|status| status.is_none()));
        !self.0.is_empty()
    }
}

impl Drop for KeptAwake {
    fn drop(&mut self) {
        // `wait` closes the inhibitor's standard input, which makes it exit.
        self.0.iter_mut().for_each(|inhibitor| drop(inhibitor.wait()));
    }
}

pub fn is_screen_locked() -> bool {
    let mut ask = Command::new("loginctl");
    ask.args(["show-session", "auto", "--property=LockedHint", "--value"]).stdin(Stdio::null());
    ask.output().is_ok_and(|answer| answer.stdout.trim_ascii() == b"yes")
}

pub mod terminal {
    use std::io::{self, Read, stdin};
    use std::sync::OnceLock;

    use rustix::termios::{LocalModes, OptionalActions, Termios, tcgetattr, tcgetpgrp, tcsetattr};

    /// The device file for writing directly to the terminal.
    pub const DEVICE: &str = "/dev/stdin";

    static AS_FOUND: OnceLock<Termios> = OnceLock::new();

    /// Whether this process is in the terminal's foreground. A background job that uses its terminal is suspended.
    pub fn is_foreground() -> bool {
        !tcgetpgrp(stdin()).is_ok_and(|foreground| foreground != rustix::process::getpgrp())
    }

    /// Turns off line buffering and echo until [`restore`], so that keys arrive at once. Returns whether it succeeded.
    pub fn unbuffer() -> bool {
        let Ok(mut modes) = tcgetattr(stdin()) else { return false };
        AS_FOUND.get_or_init(|| modes.clone());
        modes.local_modes.remove(LocalModes::ICANON | LocalModes::ECHO);
        tcsetattr(stdin(), OptionalActions::Flush, &modes).is_ok()
    }

    /// Waits for a key, and returns how many bytes of `keys` it filled. Zero means that the terminal has closed.
    pub fn read_keys(keys: &mut [u8; 16]) -> io::Result<usize> {
        stdin().read(keys)
    }

    pub fn restore() {
        if let Some(modes) = AS_FOUND.get() {
            let _ = tcsetattr(stdin(), OptionalActions::Now, modes);
        }
    }
}
