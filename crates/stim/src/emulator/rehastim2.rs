//! A RehaStim2 in ScienceMode 2.

use super::{Fault, Firmware, Hardware};
use crate::devices::framing::{Framing, Reader};
use crate::devices::rehastim2::{ERROR, GET_MODE, INIT, INIT_ACK, SINGLE_PULSE, STOP_LIST, UNKNOWN_COMMAND, WATCHDOG};

const INIT_EVERY_S: f64 = 0.5;
const WATCHDOG_S: f64 = 1.2;
const BAD_PARAMETER: u8 = -2_i8 as u8;

pub struct RehaStim2 {
    reader: Reader,
    /// The packet number of the latest unsolicited frame.
    number: u8,
    /// When the last valid frame came. None while the device waits for the host to acknowledge its Init.
    heard_s: Option<f64>,
    init_sent_s: f64,
    has_told_of_switch: bool,
}

impl Default for RehaStim2 {
    fn default() -> Self {
        let reader = Reader::new(Framing::ScienceMode2);
        Self { reader, number: 0, heard_s: None, init_sent_s: f64::MIN, has_told_of_switch: false }
    }
}

impl RehaStim2 {
    fn announce(&mut self, command: u8, value: i8, hardware: &mut Hardware) {
        self.number = self.number.wrapping_add(1);
        send(&[self.number, command, value as u8], hardware);
    }

    /// Handles a pulse command. The result code says only that the pulse was accepted; a failed skin test is reported
    /// separately, and only once.
    fn single_pulse(&mut self, [channel, high, low, milliamps]: [u8; 4], hardware: &mut Hardware) -> u8 {
        let width_us = u16::from_be_bytes([high, low]);
        if channel > 7 || width_us > 500 || milliamps > 130 {
            return BAD_PARAMETER;
        }
        match hardware.fault {
            Some(Fault::Electrode(output)) if output == channel + 1 => self.announce(ERROR, -2, hardware),
            Some(Fault::EmergencySwitch) => self.announce(ERROR, -1, hardware),
            _ => hardware.give_pulse(channel + 1, width_us.max(20), milliamps),
        }
        0
    }
}

impl Firmware for RehaStim2 {
    fn tick(&mut self, hardware: &mut Hardware) {
        self.heard_s.take_if(|heard_s| hardware.now_s - *heard_s > WATCHDOG_S);
        // The host's clock starts again from zero once it has greeted the device.
        if self.heard_s.is_none() && (hardware.now_s - self.init_sent_s).abs() >= INIT_EVERY_S {
            self.init_sent_s = hardware.now_s;
            self.announce(INIT, 1, hardware);
        }
        let is_pressed = hardware.fault == Some(Fault::EmergencySwitch);
        if !std::mem::replace(&mut self.has_told_of_switch, is_pressed) && is_pressed {
            self.announce(ERROR, -1, hardware);
        }
    }

    fn accept(&mut self, byte: u8, hardware: &mut Hardware) {
        let Ok(Some(&[number, command, ref data @ ..])) = self.reader.push(byte) else { return };
        let pulse = <[u8; 4]>::try_from(data);
        if self.heard_s.is_none() && (number, command, data) != (self.number, INIT_ACK, &[0]) {
            return;
        }
        self.heard_s = Some(hardware.now_s);
        match (command, pulse) {
            (INIT_ACK | WATCHDOG, _) => {}
            (GET_MODE | STOP_LIST | SINGLE_PULSE, _) if hardware.is_refusing() => {
                send(&[number, command + 1, BAD_PARAMETER], hardware);
            }
            (GET_MODE, _) => send(&[number, command + 1, 0, 0], hardware),
            (STOP_LIST, _) => send(&[number, command + 1, 0], hardware),
            (SINGLE_PULSE, Ok(pulse)) => send(&[number, command + 1, self.single_pulse(pulse, hardware)], hardware),
            _ => send(&[number, UNKNOWN_COMMAND, command], hardware),
        }
    }
}

fn send(body: &[u8], hardware: &mut Hardware) {
    let mut frame = Vec::with_capacity(16);
    Framing::ScienceMode2.write(body, &mut frame);
    hardware.reply(&frame);
}
