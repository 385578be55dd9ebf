//! The simulated patient: sources in a spherical head, each seen by every electrode, and the trained muscle.
//!
//! It knows what the patient imagines, sees and feels, and nothing of plans or decoders. In particular it has no
//! list of flicker frequencies: whatever a decoder finds in its EEG arose from the light it was shown.

mod artefacts;
mod background;
mod emg;
mod head;
mod motor;
mod noise;
mod senses;
mod skill;
mod touch;
mod vision;

pub use senses::{Imagery, SimFrame, SimInput};
pub use skill::Skill;

use self::artefacts::Artefacts;
use self::background::Background;
use self::emg::{Emg, is_emg};
use self::head::Head;
use self::motor::Motor;
use self::noise::SimRng;
use self::senses::{Event, Inbox};
use self::touch::Somatosensory;
use self::vision::VisualCortex;
use crate::replay::samples_due;
use crate::{Block, Error, Source, StreamInfo, channels, limits};

/// The settings of the simulated patient and amplifier.
#[derive(Clone, Debug, PartialEq)]
pub struct SimSettings {
    /// The random seed, which fixes the person (anatomy, rhythms, latencies) and, with `day`, the noise.
    pub seed: u64,
    /// The day of the session. Each day has the same person with different noise, electrode contacts and cap position.
    pub day: u32,
    pub skill: Skill,
    /// The sampling rate. A value below 100 Hz is raised to that.
    pub rate_hz: f64,
    /// The channel names. `EMG`, `EMG1`, `EMG2` and so on are bipolar leads on the trained muscle, and do not affect
    /// the other channels. Any other name that is not a known electrode gets sensor noise and mains only.
    pub channels: Vec<String>,
    pub mains_hz: f64,
}

impl Default for SimSettings {
    fn default() -> Self {
        let channels = channels::simulated_cap();
        Self { seed: 0, day: 0, skill: Skill::default(), rate_hz: 250.0, channels, mains_hz: 50.0 }
    }
}

/// A source whose first sample is taken at time 0. The same settings and events give the same samples, however the
/// reads are spaced.
pub struct SimulatedPatient {
    info: StreamInfo,
    inbox: Inbox,
    next_sample: usize,
    block: Block,
    background: Background,
    motor: Motor,
    vision: VisualCortex,
    touch: Somatosensory,
    artefacts: Artefacts,
    emg: Emg,
    /// The columns that are EMG, in rising order.
    emg_columns: Vec<usize>,
}

impl SimulatedPatient {
    /// Returns the patient, and the handle that feeds it frames and FES pulses.
    pub fn new(settings: SimSettings) -> (Self, SimInput) {
        let SimSettings { seed, day, skill, rate_hz, channels, mains_hz } = settings;
        let rate_hz = if rate_hz >= 100.0 { rate_hz.min(limits::RATE_HZ) } else { 100.0 };
        let (person, today) = (&mut SimRng::new(seed, 0), &mut SimRng::new(seed, u64::from(day) + 1));
        let emg_columns: Vec<usize> = (0..channels.len()).filter(|&column| is_emg(&channels[column])).collect();
        let scalp: Vec<String> = channels.iter().filter(|name| !is_emg(name)).cloned().collect();
        let head = Head::new(&scalp, today.fork());
        let (inbox, senses) = Inbox::new();
        let patient = Self {
            background: Background::new(&head, rate_hz, person.fork(), today.fork()),
            motor: Motor::new(&head, rate_hz, skill, person.fork(), today.fork()),
            vision: VisualCortex::new(&head, rate_hz, skill, person.fork(), today.fork()),
            touch: Somatosensory::new(&head, rate_hz, person.fork()),
            artefacts: Artefacts::new(&head, rate_hz, mains_hz, today.fork()),
            // The EMG's random generators are forked last, so that the EEG of a seed does not depend on them.
            emg: Emg::new(emg_columns.len(), rate_hz, mains_hz, person.fork(), today.fork()),
            emg_columns,
            info: StreamInfo { name: "simulated patient".into(), channels, rate_hz },
            inbox,
            next_sample: 0,
            block: Block::default(),
        };
        (patient, senses)
    }

    /// Sets the strength of the EMG in an attempt, independently of the EEG's skill. The default is typical. With
    /// [`Skill::NONE`] nothing in the EMG depends on the attempts.
    #[must_use]
    pub fn with_effort(mut self, effort: Skill) -> Self {
        self.emg.effort = effort;
        self
    }

    fn take_sample(&mut self, sample: &mut [f32]) {
        let index = self.next_sample as f64;
        while let Some((at_s, event)) = self.inbox.next_by(index / self.info.rate_hz) {
            // How far into the interval that ends with this sample the event fell.
            let fraction = (at_s * self.info.rate_hz - index + 1.0).clamp(0.0, 1.0);
            match event {
                Event::Frame(experience) => {
                    self.motor.imagine(experience.imagery);
                    self.emg.attempt(experience.imagery);
                    self.vision.see(fraction, experience);
                }
                Event::Pulse { microcoulombs } => {
                    self.touch.feel(fraction, microcoulombs);
                    self.emg.stimulate(fraction, microcoulombs);
                }
            }
        }
        let scalp_channels = sample.len() - self.emg_columns.len();
        let scalp = &mut sample[..scalp_channels];
        self.background.add_to(scalp);
        self.motor.add_to(scalp);
        self.vision.add_to(scalp);
        self.touch.add_to(scalp, self.motor.hand_suppression());
        self.artefacts.add_to(scalp);
        if !self.emg_columns.is_empty() {
            for (&column, value) in self.emg_columns.iter().zip(self.emg.next()) {
                // The EEG values were written contiguously, so those from this column on shift right to make room.
                sample[column..].rotate_right(1);
                sample[column] = value;
            }
        }
        self.next_sample += 1;
    }
}

impl Source for SimulatedPatient {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, now_s: f64) -> Result<Option<&Block>, Error> {
        const LONGEST_BLOCK_S: f64 = 60.0;
        let (rate_hz, width) = (self.info.rate_hz, self.info.channels.len());
        let due = samples_due(now_s, rate_hz).saturating_sub(self.next_sample);
        let count = due.min((LONGEST_BLOCK_S * rate_hz) as usize);
        if count == 0 {
            return Ok(None);
        }
        self.inbox.collect();
        let mut block = std::mem::take(&mut self.block);
        block.start_s = self.next_sample as f64 / rate_hz;
        block.refill((count, width), |values| {
            values.resize(count * width, 0.0);
            (0..count).for_each(|row| self.take_sample(&mut values[row * width..][..width]));
        });
        self.block = block;
        Ok(Some(&self.block))
    }
}
