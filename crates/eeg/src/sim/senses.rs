use std::collections::VecDeque;

use crossbeam_channel::{Receiver, Sender};

/// The simulated patient's input: sends it display frames and FES pulses, from any thread.
///
/// An event may have a future time, as a frame's display time is. An event from before the samples already read takes
/// effect on the next sample.
#[derive(Clone, Debug)]
pub struct SimInput(Sender<(f64, Event)>);

/// What the patient does and sees during one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SimFrame {
    pub imagery: Option<Imagery>,
    /// The luminance of the target that the patient looks at, in linear light from 0 to 1.
    pub luminance: f32,
    /// That target's size, or how far it grasps, 0 to 1.
    pub motion: f32,
}

/// The limb whose movement is imagined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Imagery {
    LeftHand,
    RightHand,
    LeftForearm,
    RightForearm,
    LeftLeg,
    RightLeg,
}

impl SimInput {
    /// Reports a frame: what the patient imagines and sees from `at_s` until the next frame.
    pub fn frame(&self, at_s: f64, experience: SimFrame) {
        self.send(at_s, Event::Frame(experience));
    }

    /// Reports one FES pulse at `at_s`.
    pub fn pulse(&self, at_s: f64, milliamps: f64, width_us: f64) {
        let microcoulombs = milliamps * width_us / 1000.0;
        if microcoulombs.is_finite() && microcoulombs > 0.0 {
            self.send(at_s, Event::Pulse { microcoulombs });
        }
    }

    fn send(&self, at_s: f64, event: Event) {
        // The event is dropped if the patient is gone, or if the queue is full after minutes without a read.
        let _ = self.0.try_send((at_s, event));
    }
}

#[derive(Debug)]
pub(super) enum Event {
    Frame(SimFrame),
    Pulse { microcoulombs: f64 },
}

/// The events that are yet to take effect, in order of time.
pub(super) struct Inbox {
    receiver: Receiver<(f64, Event)>,
    waiting: VecDeque<(f64, Event)>,
}

impl Inbox {
    pub fn new() -> (Self, SimInput) {
        let (sender, receiver) = crossbeam_channel::bounded(1 << 16);
        (Self { receiver, waiting: VecDeque::new() }, SimInput(sender))
    }

    pub fn collect(&mut self) {
        for (at_s, event) in self.receiver.try_iter().filter(|(at_s, _)| at_s.is_finite()) {
            self.waiting.insert(self.waiting.partition_point(|(other_s, _)| *other_s <= at_s), (at_s, event));
        }
    }

    pub fn next_by(&mut self, time_s: f64) -> Option<(f64, Event)> {
        self.waiting.pop_front_if(|(at_s, _)| *at_s <= time_s)
    }
}
