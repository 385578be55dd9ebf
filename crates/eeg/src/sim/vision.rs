//! The visual response: light, times the area it falls on, through a saturating retina and a slow cortex.
//!
//! The saturation makes the harmonics of a flicker, and the product makes its intermodulation with motion.

use std::collections::VecDeque;

use super::head::{Field, Head, near};
use super::noise::{Dice, Waxing};
use super::{Experience, Skill};
use crate::biquad::Biquad;

/// Microvolts for the whole range of the retina's response, at the cortex's best frequency.
const TYPICAL_UV: f64 = 9.0;
/// The light at which the response is half its maximum.
const HALF_SATURATION: f64 = 0.5;
/// The share of its full area that a target covers at no motion.
const LEAST_AREA: f64 = 0.2;

pub struct Vision {
    field: Field,
    gain_uv: f64,
    drive: f64,
    /// The drive, summed over the part of this sample's interval that has passed. Sampling it at instants would
    /// fold the display's refresh rate into the EEG.
    summed: f64,
    summed_until: f64,
    pathway: VecDeque<f64>,
    cortex: Biquad,
    attention: Waxing,
    dice: Dice,
}

impl Vision {
    pub fn new(head: &Head, rate_hz: f64, skill: Skill, mut person: Dice, today: Dice) -> Self {
        Self {
            field: head.dipole(near([0.0, -0.72], &mut person), 0.2, &mut person),
            gain_uv: TYPICAL_UV * skill.gain() * person.factor(0.15),
            drive: 0.0,
            summed: 0.0,
            summed_until: 0.0,
            pathway: vec![0.0; (person.between(0.1, 0.13) * rate_hz) as usize].into(),
            cortex: Biquad::band_pass(15.0, 18.0, rate_hz),
            attention: Waxing::new(0.3, 4.0, rate_hz),
            dice: today,
        }
    }

    pub fn see(&mut self, fraction: f64, experience: Experience) {
        self.sum_until(fraction);
        let unit = |value: f32| if value > 0.0 { f64::from(value.min(1.0)) } else { 0.0 };
        // A target's area goes with the square of its size.
        let light = unit(experience.luminance) * (LEAST_AREA + (1.0 - LEAST_AREA) * unit(experience.motion).powi(2));
        self.drive = light / (light + HALF_SATURATION);
    }

    fn sum_until(&mut self, fraction: f64) {
        self.summed += self.drive * (fraction - self.summed_until);
        self.summed_until = fraction;
    }

    pub fn add_to(&mut self, scalp: &mut [f32]) {
        self.sum_until(1.0);
        self.pathway.push_back(self.summed);
        (self.summed, self.summed_until) = (0.0, 0.0);
        let response = self.cortex.next(self.pathway.pop_front().unwrap_or(0.0));
        self.field.add_to(scalp, self.gain_uv * self.attention.next(&mut self.dice) * response);
    }
}
