//! Slow work and device access, kept off the UI thread.

pub mod amplifier;
pub mod history;
pub mod library;
pub mod session;
pub mod stimulator;

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use afferent_session::EmgStatus;
use crossbeam_channel::{Receiver, TryRecvError, bounded};

/// A task that runs on its own thread. Dropping the job lets the task finish, and discards its result.
pub struct Job<T> {
    inbox: Receiver<Result<T, String>>,
    result: OnceCell<Result<T, String>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(work: impl FnOnce() -> Result<T, String> + Send + 'static) -> Self {
        let (outbox, inbox) = bounded(1);
        thread::spawn(move || outbox.send(work()));
        Self { inbox, result: OnceCell::new() }
    }

    /// Returns the task's result, or `None` while it is running.
    pub fn result(&self) -> Option<Result<&T, &str>> {
        if self.result.get().is_none() {
            let result = match self.inbox.try_recv() {
                Ok(result) => result,
                Err(TryRecvError::Empty) => return None,
                Err(TryRecvError::Disconnected) => Err("the program failed at this. Open the console again".into()),
            };
            self.result.get_or_init(|| result);
        }
        Some(self.result.get()?.as_ref().map_err(String::as_str))
    }
}

/// A lock on the amplifier or the serial port. Every user holds it, so a session waits until the pages release it.
pub type Device = Shared<()>;

/// State that a worker thread writes and the UI reads, behind a mutex that ignores poisoning.
#[derive(Default)]
pub struct Shared<T>(Arc<Mutex<T>>);

impl<T> Shared<T> {
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// The length of the EMG envelope's plot, in seconds.
pub const EMG_S: f64 = 20.0;

pub fn extend_emg(trace: &mut VecDeque<EmgStatus>, latest: EmgStatus) {
    trace.retain(|earlier| (latest.at_s - EMG_S..latest.at_s).contains(&earlier.at_s));
    trace.push_back(latest);
}
