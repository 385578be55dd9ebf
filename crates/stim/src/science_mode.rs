//! ScienceMode, as far as we speak it: single pulses, stop, and their one-byte replies.
//!
//! Channel lists are left out on purpose: the device would go on with one after the host had died.

use crate::Pulse;

/// Ends a channel list that another program may have left running.
pub(crate) const STOP: u8 = 0xC0;

pub(crate) enum Reply {
    PulseAccepted,
    PulseRefused,
    Stopped,
    Unknown,
}

pub(crate) fn encode(pulse: &Pulse) -> [u8; 4] {
    single_pulse(pulse.output().number(), pulse.width().0, pulse.milliamps())
}

/// Private, so that only the guard's pulses reach it: the fields would wrap a value out of range.
fn single_pulse(output: u8, width_us: u16, milliamps: u8) -> [u8; 4] {
    let channel = output - 1;
    let check = ((u16::from(channel) + width_us + u16::from(milliamps)) % 32) as u8;
    [0xE0 | check, channel << 4 | (width_us >> 7) as u8, (width_us & 0x7F) as u8, milliamps]
}

impl From<u8> for Reply {
    /// Bits 7-6 repeat the command and bit 0 means success. The others have no documented meaning.
    fn from(byte: u8) -> Self {
        match (byte >> 6, byte & 1) {
            (0b11, 1) => Self::PulseAccepted,
            (0b11, _) => Self::PulseRefused,
            (0b10, _) => Self::Stopped,
            _ => Self::Unknown,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Emulator, Wire};

    const VECTORS: [(u8, u16, u8, [u8; 4]); 8] = [
        (3, 200, 120, [0xE2, 0x21, 0x48, 0x78]),
        (6, 221, 55, [0xF9, 0x51, 0x5D, 0x37]),
        (1, 0, 0, [0xE0, 0x00, 0x00, 0x00]),
        (1, 200, 2, [0xEA, 0x01, 0x48, 0x02]),
        (1, 200, 3, [0xEB, 0x01, 0x48, 0x03]),
        (1, 200, 4, [0xEC, 0x01, 0x48, 0x04]),
        (2, 300, 20, [0xE1, 0x12, 0x2C, 0x14]),
        (8, 500, 127, [0xFA, 0x73, 0x74, 0x7F]),
    ];

    #[test]
    fn single_pulses_match_the_protocol_vectors_in_both_directions() {
        for (output, width_us, milliamps, bytes) in VECTORS {
            assert_eq!(single_pulse(output, width_us, milliamps), bytes);
            let mut emulator = Emulator::recording();
            emulator.send(0.0, &bytes).unwrap();
            let heard = emulator.take_pulses()[0];
            assert_eq!((heard.output, heard.width_us, heard.milliamps), (output, width_us, milliamps));
        }
    }
}
