//! The SSVEP, from two cortical populations behind a saturating retina.
//!
//! The centre population responds to luminance, and gives a flicker's fundamental and harmonics. The edge population
//! responds to light where the target has just grown or shrunk, and so gives the flicker's intermodulation with motion.

use std::collections::VecDeque;

use super::head::{Field, Head, near};
use super::noise::{SimRng, SlowGain};
use super::{SimFrame, Skill};
use crate::biquad::Biquad;

/// Microvolts for the whole range of each population's drive, at the cortex's best frequency. A full flicker at
/// 30 Hz then gives about 2 µV at Oz, and a full zoom sidebands of about 1 µV.
const CENTRE_UV: f64 = 4.5;
const EDGE_UV: f64 = 15.5;
/// The light at which the retina's response is half its maximum.
const HALF_SATURATION: f64 = 0.5;
/// The time constant with which the edge population adapts to the target's size.
const ADAPTATION_S: f64 = 1.0;

pub struct VisualCortex {
    centre: Population,
    edge: Population,
    retina: f64,
    area: f64,
    usual_area: f64,
    adaptation: f64,
    /// The share of the current sample's interval over which the light has been integrated. Sampling the light at
    /// instants would alias the display's refresh rate into the EEG.
    summed_until: f64,
    attention: SlowGain,
    dice: SimRng,
}

struct Population {
    field: Field,
    gain_uv: f64,
    summed: f64,
    pathway: VecDeque<f64>,
    tuning: Biquad,
}

impl VisualCortex {
    pub fn new(head: &Head, rate_hz: f64, skill: Skill, mut person: SimRng, today: SimRng) -> Self {
        let mut population = |place, typical_uv: f64| {
            let place = near(place, &mut person);
            Population {
                // A weaker response spreads forward, as far as the central electrodes.
                field: head.dipole(place, 0.2, &mut person).with(0.5, &head.patch(place, 2.5)),
                gain_uv: typical_uv * skill.gain() * person.factor(0.15),
                summed: 0.0,
                pathway: vec![0.0; (person.between(0.1, 0.13) * rate_hz) as usize].into(),
                tuning: Biquad::band_pass(22.0, 30.0, rate_hz),
            }
        };
        Self {
            centre: population([0.0, -0.8], CENTRE_UV),
            edge: population([0.0, -0.62], EDGE_UV),
            retina: 0.0,
            area: 0.0,
            usual_area: 0.0,
            adaptation: 1.0 / (ADAPTATION_S * rate_hz),
            summed_until: 0.0,
            attention: SlowGain::new(0.3, 4.0, rate_hz),
            dice: today,
        }
    }

    pub fn see(&mut self, fraction: f64, experience: SimFrame) {
        self.sum_until(fraction);
        let unit = |value: f32| if value > 0.0 { f64::from(value.min(1.0)) } else { 0.0 };
        let light = unit(experience.luminance);
        self.retina = (1.0 + HALF_SATURATION) * light / (light + HALF_SATURATION);
        self.area = unit(experience.motion).powi(2);
    }

    fn sum_until(&mut self, fraction: f64) {
        let light = self.retina * (fraction - self.summed_until);
        self.centre.summed += light;
        self.edge.summed += light * (self.area - self.usual_area);
        self.summed_until = fraction;
    }

    pub fn add_to(&mut self, scalp: &mut [f32]) {
        self.sum_until(1.0);
        self.summed_until = 0.0;
        // The offset keeps a long darkness out of subnormal numbers.
        self.usual_area += self.adaptation * (self.area - self.usual_area) + 1e-30;
        let attention = self.attention.next(&mut self.dice);
        for population in [&mut self.centre, &mut self.edge] {
            population.pathway.push_back(std::mem::take(&mut population.summed));
            let response = population.tuning.next(population.pathway.pop_front().unwrap_or(0.0));
            population.field.add_to(scalp, population.gain_uv * attention * response);
        }
    }
}
