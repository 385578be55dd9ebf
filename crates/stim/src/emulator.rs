//! A MotionStim8 in software, behind the same bytes. It shares no code with the encoder that it checks.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Wire;

/// Answers ScienceMode commands as the device is described to. Clones are the same device.
#[derive(Clone, Default)]
pub struct Emulator(Arc<Mutex<Device>>);

/// How the emulator answers, to rehearse faults.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Behaviour {
    #[default]
    Healthy,
    Refusing,
    Silent,
    Unplugged,
}

/// A pulse as the device understood it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReceivedPulse {
    pub at_s: f64,
    pub output: u8,
    pub width_us: u16,
    pub milliamps: u8,
}

#[derive(Default)]
struct Device {
    behaviour: Behaviour,
    frame: Vec<u8>,
    replies: VecDeque<u8>,
    pulses: Option<Vec<ReceivedPulse>>,
    listed_outputs: usize,
    list_running: bool,
}

const INIT: u8 = 0b00;
const UPDATE: u8 = 0b01;
const STOP: u8 = 0b10;

impl Emulator {
    /// An emulator that keeps its pulses for [`take_pulses`](Self::take_pulses).
    pub fn recording() -> Self {
        Self(Arc::new(Mutex::new(Device { pulses: Some(Vec::new()), ..Device::default() })))
    }

    pub fn take_pulses(&self) -> Vec<ReceivedPulse> {
        self.device().pulses.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn behave(&self, behaviour: Behaviour) {
        self.device().behaviour = behaviour;
    }

    /// Whether the device would be stimulating on its own timer, host or no host.
    pub fn runs_by_itself(&self) -> bool {
        self.device().list_running
    }

    fn device(&self) -> MutexGuard<'_, Device> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Wire for Emulator {
    fn name(&self) -> &str {
        "the emulator"
    }

    fn send(&mut self, now_s: f64, bytes: &[u8]) -> io::Result<()> {
        let mut device = self.device();
        if device.behaviour == Behaviour::Unplugged {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        bytes.iter().for_each(|&byte| device.accept(now_s, byte));
        Ok(())
    }

    fn receive(&mut self) -> io::Result<Option<u8>> {
        Ok(self.device().replies.pop_front())
    }

    fn discard(&mut self) {
        self.device().replies.clear();
    }
}

impl Device {
    fn accept(&mut self, now_s: f64, byte: u8) {
        if byte & 0x80 != 0 {
            self.frame.clear();
        } else if self.frame.is_empty() {
            return;
        }
        self.frame.push(byte);
        let command = self.frame[0] >> 5 & 0b11;
        let length = match command {
            INIT => 6,
            UPDATE => 1 + 3 * self.listed_outputs,
            STOP => 1,
            _ => 4,
        };
        if self.frame.len() < length {
            return;
        }
        // Seven bits a byte, after the five of the first.
        let bits =
            self.frame[1..].iter().fold(u64::from(self.frame[0] & 0x1F), |bits, &byte| bits << 7 | u64::from(byte));
        let ok = self.behaviour != Behaviour::Refusing
            && match command {
                INIT => self.init(bits),
                UPDATE => self.update(),
                STOP => self.stop(),
                _ => self.single_pulse(now_s, bits),
            };
        self.frame.clear();
        if self.behaviour != Behaviour::Silent {
            self.replies.push_back(command << 6 | u8::from(ok));
        }
    }

    fn init(&mut self, bits: u64) -> bool {
        let [check, skipped, active, slowed, group, main] =
            [(37, 3), (34, 3), (26, 8), (18, 8), (11, 5), (0, 11)].map(|(at, width)| field(bits, at, width));
        let ok = (skipped + active + slowed + group + main) % 8 == check;
        if ok {
            self.listed_outputs = active.count_ones() as usize;
        }
        ok
    }

    fn update(&mut self) -> bool {
        let values = |bytes: &[u8]| {
            let [first, width, current] = [bytes[0], bytes[1], bytes[2]].map(u32::from);
            (first >> 5) + ((first & 0b11) << 7 | width) + current
        };
        let sum: u32 = self.frame[1..].chunks_exact(3).map(values).sum();
        let ok = self.listed_outputs > 0 && sum % 32 == u32::from(self.frame[0] & 0x1F);
        self.list_running |= ok;
        ok
    }

    fn stop(&mut self) -> bool {
        self.list_running = false;
        true
    }

    fn single_pulse(&mut self, at_s: f64, bits: u64) -> bool {
        let [check, channel, width, current] =
            [(21, 5), (18, 3), (7, 9), (0, 7)].map(|(at, width)| field(bits, at, width));
        let ok = (channel + width + current) % 32 == check && width <= 500;
        if ok && let Some(pulses) = &mut self.pulses {
            pulses.push(ReceivedPulse {
                at_s,
                output: channel as u8 + 1,
                width_us: width as u16,
                milliamps: current as u8,
            });
        }
        ok
    }
}

fn field(bits: u64, lowest: u32, width: u32) -> u64 {
    bits >> lowest & ((1 << width) - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn replies(frames: &[&[u8]]) -> Vec<u8> {
        let mut emulator = Emulator::default();
        frames.iter().for_each(|frame| emulator.send(0.0, frame).unwrap());
        std::iter::from_fn(|| emulator.receive().unwrap()).collect()
    }

    #[test]
    fn the_channel_list_vectors_are_accepted() {
        let one_output: &[u8] = &[0x88, 0x00, 0x20, 0x00, 0x30, 0x3E];
        for init in [
            one_output,
            &[0x94, 0x44, 0x62, 0x00, 0x70, 0x62],
            &[0x8C, 0x00, 0x20, 0x00, 0x30, 0x3F],
            &[0x94, 0x00, 0x20, 0x00, 0x30, 0x41],
        ] {
            assert_eq!(replies(&[init]), [0x01]);
        }
        let lists: [[&[u8]; 2]; 3] = [
            [one_output, &[0xA0, 0x00, 0x00, 0x00]],
            [&[0x94, 0x00, 0x60, 0x00, 0x30, 0x3F], &[0xB6, 0x01, 0x48, 0x02, 0x01, 0x48, 0x04]],
            [
                &[0x99, 0x29, 0x40, 0x61, 0x10, 0x1F],
                &[0xBB, 0x00, 0x64, 0x34, 0x41, 0x48, 0x37, 0x22, 0x2C, 0x48, 0x23, 0x10, 0x5C],
            ],
        ];
        for [init, update] in lists {
            assert_eq!(replies(&[init, update, &[0xC0]]), [0x01, 0x41, 0x81]);
        }
    }

    #[test]
    fn a_wrong_checksum_is_refused_and_a_cut_frame_forgotten() {
        assert_eq!(replies(&[&[0xE3, 0x21, 0x48, 0x78], &[0xE2, 0x21], &[0xE2, 0x21, 0x48, 0x78]]), [0xC0, 0xC1]);
    }
}
