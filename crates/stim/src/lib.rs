//! Functional electrical stimulation (FES): doses, limits, the guard that enforces them, and the stimulators' drivers.
//!
//! The host times every pulse, so a dead or frozen program sends none.
//! [`open`] gives a [`Control`], which asks for trains, and a [`Driver`], which sends what the guard allows.

mod capabilities;
mod control;
mod deprecated;
mod device_error;
mod devices;
mod driver;
mod emulator;
mod guard;
mod limits;
mod port;
mod priority;
mod thread;
mod timing;
mod train;
mod transport;
mod units;

pub use capabilities::Capabilities;
pub use control::Control;
pub use deprecated::*;
pub use devices::{DEVICES, Device};
pub use driver::{Driver, open};
pub use emulator::{Behaviour, Emulator, Fault, ReceivedPulse};
pub use guard::{Ending, Halt, Pulse, Refusal, TrainReport, WATCHDOG_S};
pub use limits::{Breach, Limits};
pub use port::{PortError, StimulatorSpec, list_ports};
pub use priority::claim_priority;
pub use thread::DriverThread;
pub use timing::PulseTiming;
pub use train::{Dose, Ramp, Train};
pub use transport::Transport;
pub use units::{Hertz, Microseconds, Milliamps, Output};
