//! Puts the guard's pulses on the wire and reads the replies.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use crate::guard::Guard;
use crate::science_mode::{self, Reply};
use crate::{Control, Ending, Halt, LEASE_S, Limits, Output, PortError, Pulse, claim_priority};

/// How long a pulse may go unanswered. It also bounds what can queue up in an adapter.
const REPLY_S: f64 = 0.25;
const GREETING: Duration = Duration::from_secs(1);
/// How often the thread looks for replies when no pulse is due.
const IDLE_S: f64 = 0.02;

/// A serial line, or the emulator.
pub trait Wire: Send {
    /// For messages: the port's path.
    fn name(&self) -> &str;
    fn send(&mut self, now_s: f64, bytes: &[u8]) -> io::Result<()>;
    /// The next reply, without waiting for one.
    fn receive(&mut self) -> io::Result<Option<u8>>;
    /// Drops whatever is queued in either direction.
    fn discard(&mut self);
}

/// Greets the stimulator, and puts it behind a guard. An output without limits gives no pulse.
pub fn open(
    mut wire: Box<dyn Wire>,
    limits: impl IntoIterator<Item = (Output, Limits)>,
) -> Result<(Control, Driver), PortError> {
    greet(wire.as_mut())?;
    let control = Control::new(Guard::new(limits));
    Ok((control.clone(), Driver { wire, control, unanswered: VecDeque::new(), observer: None, failed: false }))
}

fn greet(wire: &mut dyn Wire) -> Result<(), PortError> {
    let port = wire.name().to_owned();
    let broken = |error: io::Error| PortError::Open { port: port.clone(), cause: error.to_string() };
    wire.discard();
    wire.send(0.0, &[science_mode::STOP]).map_err(broken)?;
    let asked = Instant::now();
    while asked.elapsed() < GREETING {
        match wire.receive().map_err(broken)?.map(Reply::from) {
            Some(Reply::Stopped) => return Ok(()),
            Some(_) => break,
            None => thread::sleep(Duration::from_millis(2)),
        }
    }
    Err(PortError::NoAnswer { port })
}

/// The sending half. [`spawn`](Self::spawn) it in real time, or step it by hand.
pub struct Driver {
    wire: Box<dyn Wire>,
    control: Control,
    unanswered: VecDeque<(f64, Output)>,
    observer: Option<Observer>,
    failed: bool,
}

type Observer = Box<dyn FnMut(f64, &Pulse) + Send>;

impl Driver {
    /// Calls `observer` after each pulse, with its time. It must not block.
    pub fn observe(&mut self, observer: impl FnMut(f64, &Pulse) + Send + 'static) {
        self.observer = Some(Box::new(observer));
    }

    /// Does what is due at this moment. Any fault latches the guard.
    pub fn tick(&mut self, now_s: f64) {
        if self.failed {
            // Late replies to a failed exchange must not be counted against the next one.
            self.wire.discard();
            self.failed = self.control.halted().is_some();
        }
        if !self.failed
            && let Err(fault) = self.exchange(now_s)
        {
            let fault = format!("the stimulator on {} {fault}", self.wire.name());
            self.control.guard().halt(now_s, Halt::Fault(fault));
            self.unanswered.clear();
            self.wire.discard();
            self.failed = true;
        }
    }

    /// On a stepped clock: sends each pulse up to `now_s` at its exact time.
    pub fn run_until(&mut self, now_s: f64) {
        loop {
            let due_s = self.control.guard().next_due_s();
            match due_s {
                Some(due_s) if due_s < now_s => self.tick(due_s),
                _ => return self.tick(now_s),
            }
        }
    }

    fn exchange(&mut self, now_s: f64) -> Result<(), String> {
        self.read_replies()?;
        if let Some(&(sent_s, output)) = self.unanswered.front()
            && now_s - sent_s > REPLY_S
        {
            return Err(format!("did not answer a pulse on {output}. Check its power and cable"));
        }
        let Some(pulse) = self.control.guard().poll(now_s) else { return Ok(()) };
        let output = pulse.output();
        self.wire
            .send(now_s, &science_mode::encode(&pulse))
            .map_err(|error| format!("could not be sent a pulse on {output} ({error}). Check its cable"))?;
        self.unanswered.push_back((now_s, output));
        if let Some(observer) = &mut self.observer {
            observer(now_s, &pulse);
        }
        Ok(())
    }

    fn read_replies(&mut self) -> Result<(), String> {
        loop {
            let byte = match (self.wire.receive(), self.unanswered.front()) {
                (Ok(None), _) => return Ok(()),
                (Ok(Some(byte)), _) => byte,
                (Err(error), None) => return Err(format!("is gone ({error}). Check its cable")),
                (Err(error), Some((_, output))) => {
                    return Err(format!("was lost during a pulse on {output} ({error}). Check its cable"));
                }
            };
            match (Reply::from(byte), self.unanswered.pop_front()) {
                (Reply::PulseAccepted, Some(_)) => {}
                (Reply::PulseRefused, Some((_, output))) => {
                    return Err(format!("refused a pulse on {output}. Check its display and electrodes"));
                }
                _ => return Err(format!("sent the unexpected byte {byte:#04X}. Check that it is in ScienceMode")),
            }
        }
    }

    /// Runs on its own thread, with priority where the system allows it, reading the time as seconds since `epoch`.
    pub fn spawn(mut self, epoch: Instant) -> io::Result<DriverThread> {
        let closing = Arc::new(AtomicBool::new(false));
        let closed = Arc::clone(&closing);
        let handle = thread::Builder::new().name("stimulation".into()).spawn(move || {
            // Without it pulses are less even, and no less safe.
            claim_priority();
            let mut last_round = SystemTime::now();
            while !closed.load(Ordering::Relaxed) {
                // `Instant` stands still while the computer sleeps, so the lease would not notice.
                let before = std::mem::replace(&mut last_round, SystemTime::now());
                if last_round.duration_since(before).is_ok_and(|gap| gap.as_secs_f64() > LEASE_S) {
                    self.control.guard().end(f64::MIN, Ending::LeaseLapsed);
                }
                self.tick(epoch.elapsed().as_secs_f64());
                self.control.wait(epoch.elapsed().as_secs_f64(), IDLE_S);
            }
        })?;
        Ok(DriverThread { closing, handle: Some(handle) })
    }
}

/// The running driver. Dropping it ends the pulses and frees the port.
pub struct DriverThread {
    closing: Arc<AtomicBool>,
    handle: Option<JoinHandle<()>>,
}

impl Drop for DriverThread {
    fn drop(&mut self) {
        self.closing.store(true, Ordering::Relaxed);
        // A thread that panicked has already fallen silent, which is all that is wanted here.
        let _ = self.handle.take().map(JoinHandle::join);
    }
}
