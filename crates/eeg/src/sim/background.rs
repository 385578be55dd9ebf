//! The EEG that has nothing to do with the task: 1/f activity everywhere, occipital alpha, and sensor noise.

use std::f64::consts::TAU;

use super::head::{Field, Head, near};
use super::noise::{Rhythm, SimRng};

const SOURCES: usize = 40;
/// The corner frequencies of four low-pass noise bands. Equal power in each adds up to a 1/f spectrum.
const CORNERS_HZ: [f64; 4] = [0.4, 1.6, 6.4, 25.6];
const BAND_RMS_UV: f64 = 3.6;
const ALPHA_RMS_UV: f64 = 8.0;
/// The noise density of each electrode, in µV/√Hz.
const SENSOR_NOISE: f64 = 0.17;

pub struct Background {
    dice: SimRng,
    sources: Vec<(Field, [f32; 4])>,
    memory: [f32; 4],
    kick: [f32; 4],
    alpha: Vec<(Field, Rhythm)>,
    sensor_rms_uv: Vec<f32>,
}

impl Background {
    pub fn new(head: &Head, rate_hz: f64, mut person: SimRng, mut today: SimRng) -> Self {
        let sources = (0..SOURCES).map(|index| {
            // A sunflower spiral covers the cortex evenly.
            let (radius, angle) = (0.9 * ((index as f64 + 0.5) / SOURCES as f64).sqrt(), index as f64 * 2.399_963);
            let place = near([radius * angle.cos(), radius * angle.sin()], &mut person);
            (head.dipole(place, 0.5, &mut person), [0.0; 4])
        });
        let sources = sources.collect();
        let alpha_hz = person.between(9.0, 11.0);
        let alpha = [[-0.2, -0.65], [0.2, -0.65], [0.0, -0.45]].map(|place| {
            let rms_uv = ALPHA_RMS_UV * person.factor(0.25) * today.factor(0.1);
            (head.dipole(near(place, &mut person), 0.3, &mut person), Rhythm::new(alpha_hz, 1.5, rms_uv, rate_hz))
        });
        let memory = CORNERS_HZ.map(|hz| (-TAU * hz / rate_hz).exp());
        let mut dice = today.fork();
        let sensor_rms_uv = SENSOR_NOISE * (rate_hz / 2.0).sqrt();
        Self {
            sensor_rms_uv: (0..head.channels()).map(|_| (sensor_rms_uv * dice.factor(0.2)) as f32).collect(),
            memory: memory.map(|memory| memory as f32),
            kick: memory.map(|memory| (BAND_RMS_UV * (1.0 - memory * memory).sqrt()) as f32),
            alpha: alpha.into(),
            sources,
            dice,
        }
    }

    pub fn add_to(&mut self, scalp: &mut [f32]) {
        for (field, bands) in &mut self.sources {
            // One draw drives all four bands, which makes them correlated, so their sum is halved to compensate.
            let white = self.dice.white();
            *bands = std::array::from_fn(|band| self.memory[band] * bands[band] + self.kick[band] * white);
            field.add_to(scalp, f64::from(bands.iter().sum::<f32>()) / 2.0);
        }
        for (field, rhythm) in &mut self.alpha {
            field.add_to(scalp, rhythm.next(&mut self.dice));
        }
        scalp.iter_mut().zip(&self.sensor_rms_uv).for_each(|(value, rms_uv)| *value += rms_uv * self.dice.white());
    }
}
