//! Runs a driver in real time.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use crate::{Driver, Ending, WATCHDOG_S, claim_priority};

/// How often the thread looks for replies when no pulse is due.
const IDLE_S: f64 = 0.02;
/// A gap this long between rounds latches the guard, since the operator may have stopped watching meanwhile.
const SUSPENDED: Duration = Duration::from_secs(1);

/// The running driver. Dropping it ends the pulses and frees the port.
pub struct DriverThread {
    closing: Arc<AtomicBool>,
    handle: Option<JoinHandle<()>>,
}

impl Driver {
    /// Runs on its own thread, with priority where the system allows it, reading the time as seconds since `epoch`.
    pub fn spawn(mut self, epoch: Instant) -> io::Result<DriverThread> {
        let closing = Arc::new(AtomicBool::new(false));
        let closed = Arc::clone(&closing);
        let handle = thread::Builder::new().name("stimulation".into()).spawn(move || {
            // If priority is refused, pulses are less even but no less safe.
            claim_priority();
            let mut last_round = SystemTime::now();
            while !closed.load(Ordering::Relaxed) {
                // `Instant` stands still while the computer is suspended, so the watchdog would miss the gap.
                let before = std::mem::replace(&mut last_round, SystemTime::now());
                self.handle_gap(last_round.duration_since(before).unwrap_or_default());
                self.tick(epoch.elapsed().as_secs_f64());
                self.control.wait(epoch.elapsed().as_secs_f64(), IDLE_S);
            }
        })?;
        Ok(DriverThread { closing, handle: Some(handle) })
    }

    /// Ends the train, or also latches the guard, if `gap`, the wall-clock time since the last round, is too long.
    fn handle_gap(&self, gap: Duration) {
        if gap.as_secs_f64() > WATCHDOG_S {
            self.control.guard().end(f64::MIN, Ending::LeaseLapsed);
        }
        if gap > SUSPENDED {
            self.control.halt(format!("the computer was suspended or frozen for {:.0} s", gap.as_secs_f64()));
        }
    }
}

impl Drop for DriverThread {
    fn drop(&mut self) {
        self.closing.store(true, Ordering::Relaxed);
        // A thread that panicked has already stopped sending pulses, so its error is ignored.
        let _ = self.handle.take().map(JoinHandle::join);
    }
}
