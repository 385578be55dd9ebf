//! The stimulators that can be driven. Each is one file here, and one line in [`DEVICES`].
//!
//! All are sent one pulse a command. Their modes that repeat a pulse are left out on purpose: the device would go on
//! with one after the host had died.

pub(crate) mod framing;
pub(crate) mod low_level;
pub(crate) mod motionstim8;
mod p24;
mod rehamove3;
pub(crate) mod rehastim2;

use std::fmt;

use serialport::{FlowControl, Parity, StopBits};

use crate::emulator::Firmware;
use crate::{Capabilities, Output, Pulse};

pub static DEVICES: &[&Device] = &[&motionstim8::DEVICE, &rehastim2::DEVICE, &rehamove3::DEVICE, &p24::DEVICE];

/// A make of stimulator.
#[non_exhaustive]
pub struct Device {
    /// As written in `--stimulator KEY:PORT`.
    pub key: &'static str,
    pub name: &'static str,
    pub capabilities: Capabilities,
    /// What to check when it does not answer, besides its power and cable.
    pub advice: &'static str,
    pub(crate) line: Line,
    pub(crate) protocol: fn() -> Box<dyn Protocol>,
    pub(crate) firmware: fn() -> Box<dyn Firmware>,
}

/// The settings of the serial line, which has eight data bits.
pub(crate) struct Line {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: StopBits,
    pub flow_control: FlowControl,
}

/// The host's side of a device's protocol. It has no port and no clock: bytes to send are appended to `out`.
pub(crate) trait Protocol: Send {
    /// Begins to stop whatever the device is doing, and to make it ready for single pulses. Ends in [`Reply::Ready`].
    fn greet(&mut self, out: &mut Vec<u8>);
    /// The pulse is within the device's capabilities.
    fn pulse(&mut self, pulse: &Pulse, out: &mut Vec<u8>);
    /// Leaves the device as safe as it can be. The answer is not waited for, and the next pulse follows a greeting.
    fn stop(&mut self, out: &mut Vec<u8>);
    /// For a device with a watchdog.
    fn keep_alive(&mut self, _out: &mut Vec<u8>) {}
    fn receive(&mut self, byte: u8, out: &mut Vec<u8>) -> Option<Reply>;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reply {
    Ready,
    /// The device has lost the connection, and is being greeted again.
    Restarted,
    PulseAccepted,
    PulseRefused(&'static str),
    /// A command of the greeting was refused, so the device may still be stimulating by itself.
    NotReady(&'static str),
    /// With the output, if the device tells it.
    Electrode(Option<Output>),
    EmergencySwitch,
    Broken(&'static str),
    /// Something that is not of this protocol, or that answers nothing that was asked.
    Garbage,
}

impl Device {
    pub fn by_key(key: &str) -> Option<&'static Self> {
        DEVICES.iter().copied().find(|device| device.key == key)
    }
}

impl PartialEq for Device {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)
    }
}

#[cfg(test)]
mod tests;
