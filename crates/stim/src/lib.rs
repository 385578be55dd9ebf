//! Doses, limits, the guard, and the MotionStim8 on the wire.
//!
//! The stimulator has no watchdog, so the host times every pulse: a dead or frozen program sends none.
//! [`open`] gives a [`Control`], which asks for trains, and a [`Driver`], which sends what the guard allows.

mod control;
mod driver;
mod emulator;
mod guard;
mod limits;
mod port;
mod priority;
mod science_mode;
mod train;
mod units;

pub use control::Control;
pub use driver::{Driver, DriverThread, Wire, open};
pub use emulator::{Behaviour, Emulator, ReceivedPulse};
pub use guard::{Ending, Halt, LEASE_S, Pulse, Refusal, TrainReport};
pub use limits::{Breach, Limits};
pub use port::{PortError, StimulatorSpec, list_ports};
pub use priority::claim_priority;
pub use train::{Dose, Ramp, Train};
pub use units::{Hertz, Microseconds, Milliamps, Output};
