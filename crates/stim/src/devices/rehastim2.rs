//! Hasomed's RehaStim2 in ScienceMode 2. The device opens the connection, and drops it after 1.2 s without a frame.

use serialport::{FlowControl, Parity, StopBits};

use super::framing::{Framing, Reader};
use super::{Device, Family, Line, Protocol, Reply};
use crate::{Capabilities, Microseconds, Milliamps, Pulse};

pub(super) static DEVICE: Device = Device {
    key: "rehastim2",
    name: "RehaStim2",
    capabilities: Capabilities {
        outputs: 8,
        most_current: Milliamps(126.0),
        current_step: Milliamps(2.0),
        // The device widens any narrower pulse to this.
        least_width: Microseconds(20),
        most_width: Microseconds(500),
        // The device takes 10 to 24 ms per pulse, so even this rate may be too high for some units.
        most_pulses_per_s: 60.0,
        one_pulse_at_a_time: true,
        reply_s: 0.25,
        // The device may first have to time out its connection to the previous program.
        greeting_s: 2.0,
        reports_electrodes: true,
        has_emergency_switch: true,
    },
    advice: "that ScienceMode is chosen on its start screen",
    line: Line { baud: 460_800, parity: Parity::Even, stop_bits: StopBits::One, flow_control: FlowControl::None },
    protocol: || Box::<ScienceMode2>::default(),
    family: Family::RehaStim2,
};

pub(crate) const INIT: u8 = 1;
pub(crate) const INIT_ACK: u8 = 2;
pub(crate) const UNKNOWN_COMMAND: u8 = 3;
pub(crate) const WATCHDOG: u8 = 4;
pub(crate) const GET_MODE: u8 = 10;
pub(crate) const STOP_LIST: u8 = 34;
pub(crate) const SINGLE_PULSE: u8 = 36;
pub(crate) const ERROR: u8 = 38;
const WRONG_MODE: i8 = -3;
const START_MODE: u8 = 0;
/// Packet numbers that would need byte stuffing. Other drivers disagree on how, so these are never used.
const AVOIDED_NUMBERS: [u8; 5] = [0x0A, 0x0F, 0x55, 0x81, 0xF0];

struct ScienceMode2 {
    reader: Reader,
    number: u8,
    is_connected: bool,
    /// The packet number and the command whose reply is due.
    awaited: Option<(u8, u8)>,
}

impl Default for ScienceMode2 {
    fn default() -> Self {
        Self { reader: Reader::new(Framing::ScienceMode2), number: 0, is_connected: false, awaited: None }
    }
}

impl ScienceMode2 {
    fn next_number(&mut self) -> u8 {
        self.number = self.number.wrapping_add(1);
        if AVOIDED_NUMBERS.contains(&self.number) { self.next_number() } else { self.number }
    }

    fn ask(&mut self, command: u8, out: &mut Vec<u8>) {
        let number = self.next_number();
        self.awaited = Some((number, command));
        Framing::ScienceMode2.write(&[number, command], out);
    }

    fn answered(&mut self, command: u8, result: i8, mode: Option<u8>, out: &mut Vec<u8>) -> Option<Reply> {
        Some(match (command, result) {
            (SINGLE_PULSE, 0) => Reply::PulseAccepted,
            (SINGLE_PULSE, -1) => Reply::PulseRefused("the command arrived damaged"),
            (SINGLE_PULSE, -2) => Reply::PulseRefused("a value is out of its range"),
            (SINGLE_PULSE, WRONG_MODE) => Reply::PulseRefused("it is in another mode"),
            (SINGLE_PULSE, -8) => Reply::PulseRefused("it is busy with the last one"),
            (SINGLE_PULSE, _) => Reply::PulseRefused("it gives an unknown reason"),
            (STOP_LIST, 0) => Reply::Ready,
            // The device may answer this when it has no channel list to stop. Asking for its mode settles that.
            (STOP_LIST, WRONG_MODE) => {
                self.ask(GET_MODE, out);
                return None;
            }
            (GET_MODE, 0) if mode == Some(START_MODE) => Reply::Ready,
            _ => Reply::NotReady("refused to stop"),
        })
    }
}

impl Protocol for ScienceMode2 {
    fn handshake(&mut self, out: &mut Vec<u8>) {
        (self.reader, self.awaited) = (Reader::new(Framing::ScienceMode2), None);
        self.stop(out);
    }

    fn pulse(&mut self, pulse: &Pulse, out: &mut Vec<u8>) {
        let number = self.next_number();
        self.awaited = Some((number, SINGLE_PULSE));
        single_pulse(number, pulse.output().number(), pulse.width().0, pulse.milliamps(), out);
    }

    fn stop(&mut self, out: &mut Vec<u8>) {
        if self.is_connected {
            self.ask(STOP_LIST, out);
        }
    }

    fn keep_alive(&mut self, out: &mut Vec<u8>) {
        if self.is_connected {
            Framing::ScienceMode2.write(&[self.next_number(), WATCHDOG], out);
        }
    }

    fn receive(&mut self, byte: u8, out: &mut Vec<u8>) -> Option<Reply> {
        let (number, command, first, second) = match self.reader.push(byte) {
            Ok(None) => return None,
            Ok(Some(&[number, command, first, ref rest @ ..])) => (number, command, first as i8, rest.first().copied()),
            _ => return Some(Reply::Garbage),
        };
        Some(match (command, first) {
            (INIT, _) => {
                Framing::ScienceMode2.write(&[number, INIT_ACK, 0], out);
                self.is_connected = true;
                self.ask(STOP_LIST, out);
                Reply::Restarted
            }
            (ERROR, -1) => Reply::EmergencySwitch,
            (ERROR, -2) => Reply::Electrode(None),
            (ERROR, _) => Reply::Broken("a fault in its stimulation module"),
            (UNKNOWN_COMMAND, _) => Reply::Broken("that it does not know a command"),
            _ => match self.awaited.take_if(|&mut (asked, about)| (asked, about + 1) == (number, command)) {
                Some((_, about)) => return self.answered(about, first, second, out),
                None => Reply::Garbage,
            },
        })
    }
}

pub(super) fn single_pulse(number: u8, output: u8, width_us: u16, milliamps: u8, out: &mut Vec<u8>) {
    let [high, low] = width_us.to_be_bytes();
    Framing::ScienceMode2.write(&[number, SINGLE_PULSE, output - 1, high, low, milliamps], out);
}
