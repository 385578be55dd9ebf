//! Turns the panics with which Bevy and wgpu report failure into errors.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

/// Runs `work`, and returns the message of any panic as an error. It is for libraries that report failure by panicking.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HUSH: Once = Once::new();
    HUSH.call_once(silence_caught_panics);
    IS_CAUGHT.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CAUGHT.set(false);
    result.map_err(|panic| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(other) => other.downcast_ref::<&str>().unwrap_or(&"no reason given").to_string(),
    })
}

thread_local!(static IS_CAUGHT: Cell<bool> = const { Cell::new(false) });

/// Wraps the panic hooks installed so far, so that they do not run for a panic inside [`catch_panic`].
pub fn silence_caught_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !IS_CAUGHT.get() {
            report(panic);
        }
    }));
}
