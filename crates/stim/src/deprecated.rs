//! Earlier names, kept so that programs which use them go on compiling.

// A trait cannot have a type alias.
#[deprecated(note = "renamed to `Transport`")]
pub use crate::Transport as Wire;

#[deprecated(note = "renamed to `WATCHDOG_S`")]
pub const LEASE_S: f64 = crate::WATCHDOG_S;
