//! The amplifier's thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::clock::Step;
use super::{Fault, Link, POLL, Packet, machine_s};
use crate::Impedance;
use crate::error::{Problem, ensure};

const RETRY: Duration = Duration::from_millis(250);
/// The timeout after which a silent connection is reopened. A pulled cable does not close a TCP connection.
const SILENCE_S: f64 = 10.0;

/// The thread that reads a link, and opens another when it is lost.
pub struct Reader {
    pub sender: Sender<Result<Packet, Problem>>,
    /// The emptied buffers of packets that have been read.
    pub spares: Receiver<Vec<f32>>,
    pub shared: Arc<Shared>,
    pub _ending: Sender<()>,
}

#[derive(Default)]
pub struct Shared {
    pub stop: AtomicBool,
    pub impedances: Mutex<Vec<Impedance>>,
}

impl Reader {
    pub fn run<L: Link>(self, link: L, open: impl FnMut() -> Result<L, Problem>) {
        if let Err(problem) = self.read_and_reconnect(link, open) {
            let _ = self.sender.send(Err(problem));
        }
    }

    fn read_and_reconnect<L: Link>(
        &self,
        link: L,
        mut open: impl FnMut() -> Result<L, Problem>,
    ) -> Result<(), Problem> {
        let first = link.columns().clone();
        self.read_until_lost(link)?;
        while !self.should_stop() {
            thread::sleep(RETRY);
            let Ok(link) = open() else { continue };
            let now = link.columns();
            ensure!(
                (&now.names, now.rate_hz) == (&first.names, first.rate_hz),
                "it came back with other channels or another rate ({} at {} Hz, and before {} at {} Hz); restore its \
                 settings and start again",
                now.names.len(),
                now.rate_hz,
                first.names.len(),
                first.rate_hz
            );
            self.read_until_lost(link)?;
        }
        Ok(())
    }

    fn read_until_lost(&self, mut link: impl Link) -> Result<(), Problem> {
        let mut outbox = Outbox { reader: self, is_first: true, silent_s: 0.0 };
        while !self.should_stop() && outbox.silent_s < SILENCE_S {
            let asked_s = machine_s();
            match link.receive(&mut outbox) {
                // The cap keeps time in which this process was suspended from counting as the amplifier's silence.
                Ok(()) => outbox.silent_s += (machine_s() - asked_s).min(2.0 * POLL.as_secs_f64()),
                Err(Fault::Lost(_)) => break,
                Err(Fault::Final(problem)) => return Err(problem),
            }
        }
        Ok(())
    }

    fn should_stop(&self) -> bool {
        self.shared.stop.load(Ordering::Relaxed)
    }
}

/// Where one link puts what it receives.
pub struct Outbox<'a> {
    reader: &'a Reader,
    is_first: bool,
    silent_s: f64,
}

impl Outbox<'_> {
    /// An empty buffer for a packet's values: a used one, if any has come back.
    pub fn buffer(&self) -> Vec<f32> {
        self.reader.spares.try_recv().unwrap_or_default()
    }

    pub fn send(&mut self, mut packet: Packet) {
        self.silent_s = 0.0;
        if packet.values.is_empty() {
            return;
        }
        if std::mem::take(&mut self.is_first) {
            packet.step = Step::Restart;
        }
        // This fails only once the source is dropped, which also asks us to stop.
        let _ = self.reader.sender.send(Ok(packet));
    }

    pub fn set_impedances(&mut self, latest: Vec<Impedance>) {
        self.silent_s = 0.0;
        *self.reader.shared.impedances.lock().unwrap_or_else(PoisonError::into_inner) = latest;
    }
}
