//! Runs `peer.py`, the other end of an LSL link.

use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Once;
use std::time::{Instant, SystemTime};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sources");

/// Confines LSL to loopback, and gives a stream name that no other run uses; or `None` if there is no Python.
pub fn stream_name(test: &str) -> Option<String> {
    static CONFIGURED: Once = Once::new();
    CONFIGURED.call_once(|| labstream_net::config::set_content(include_str!("loopback.cfg")));
    let loaded = labstream_net::config::get();
    assert!(loaded.multicast_addresses == ["127.0.0.1"] && loaded.known_peers == ["127.0.0.1"] && !loaded.allow_ipv6);
    if std::env::var_os("AFFERENT_PYTHON").is_none() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "AFFERENT_PYTHON is not set");
        eprintln!("skipped: AFFERENT_PYTHON is not set");
        return None;
    }
    Some(format!("Bob's {test} {}", std::process::id()))
}

pub struct Peer(Child, BufReader<ChildStdout>);

impl Peer {
    pub fn start(arguments: &[&str]) -> Self {
        let mut command = Command::new(std::env::var_os("AFFERENT_PYTHON").unwrap());
        command.arg(format!("{FOLDER}/peer.py")).args(arguments).env("LSLAPICFG", format!("{FOLDER}/loopback.cfg"));
        let mut child = command.env("PYTHONUTF8", "1").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut peer = Self(child, output);
        assert_eq!(peer.line(), "ready");
        peer
    }

    /// Starts a simulated amplifier. `manner` is `uptime`, `unix` or `jumping`, for its timestamps, or `unmarked`, for
    /// no triggers.
    pub fn amplifier(name: &str, started: Instant, manner: &str) -> Self {
        let started_unix = SystemTime::UNIX_EPOCH.elapsed().unwrap() - started.elapsed();
        Self::start(&["amplifier", name, &started_unix.as_secs_f64().to_string(), manner])
    }

    pub fn line(&mut self) -> String {
        (&mut self.1).lines().next().unwrap().unwrap()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
