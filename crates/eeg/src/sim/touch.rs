//! The EEG response to an FES pulse: an electrical artefact, and a somatosensory evoked potential.
//!
//! A train of those potentials is the SSSEP, which motor imagery of the stimulated hand attenuates. The stimulated
//! nerve is taken to be the right median.

use std::collections::VecDeque;
use std::f64::consts::PI;

use super::head::{Field, Head, near};
use super::noise::SimRng;
use crate::biquad::Biquad;

/// The artefact's area for each microcoulomb: a spike of about 100 µV at 250 Hz from 25 mA for 100 µs.
const ARTEFACT_UV_S: f64 = 0.2;
/// The area of the afferent volley at saturation, which gives an SSSEP of about 2 µV at 31 Hz.
const VOLLEY_UV_S: f64 = 0.09;
const HALF_SATURATION_MICROCOULOMBS: f64 = 0.4;
const CONDUCTION_S: f64 = 0.02;
/// The amplifier's anti-aliasing filter smears a pulse over twice this many samples.
pub const SMEAR: usize = 4;

pub struct Somatosensory {
    rate_hz: f64,
    artefact_field: Field,
    cortex_field: Field,
    /// What the coming samples will hold: the artefact, and the volley that reaches the cortex.
    coming: VecDeque<(f64, f64)>,
    conduction: usize,
    cortex: Biquad,
}

impl Somatosensory {
    pub fn new(head: &Head, rate_hz: f64, mut person: SimRng) -> Self {
        let conduction = (CONDUCTION_S * rate_hz) as usize;
        Self {
            rate_hz,
            // The current returns through the body, so it shows everywhere, and most near the neck.
            artefact_field: head.patch(near([0.6, -0.8], &mut person), 4.0),
            cortex_field: head.dipole(near([-0.42, -0.1], &mut person), 0.4, &mut person),
            coming: vec![(0.0, 0.0); conduction + 2 * SMEAR].into(),
            conduction,
            cortex: Biquad::band_pass(27.0, 14.0, rate_hz),
        }
    }

    pub fn feel(&mut self, fraction: f64, microcoulombs: f64) {
        let volley = VOLLEY_UV_S * microcoulombs / (microcoulombs + HALF_SATURATION_MICROCOULOMBS);
        for ahead in 0..2 * SMEAR {
            let weight = self.rate_hz * smear(ahead as f64 + 1.0 - fraction - SMEAR as f64);
            self.coming[ahead].0 += weight * ARTEFACT_UV_S * microcoulombs;
            self.coming[ahead + self.conduction].1 += weight * volley;
        }
    }

    pub fn add_to(&mut self, scalp: &mut [f32], gating: f64) {
        let (artefact, volley) = self.coming.pop_front().unwrap_or_default();
        self.coming.push_back((0.0, 0.0));
        self.artefact_field.add_to(scalp, artefact);
        self.cortex_field.add_to(scalp, (1.0 - gating).powf(2.5) * self.cortex.next(volley));
    }
}

/// A windowed sinc of area 1 that passes 70 % of the band, `offset` samples from its centre.
pub fn smear(offset: f64) -> f64 {
    const PASSED: f64 = 0.7;
    let sinc = if offset.abs() < 1e-9 { PASSED } else { (PI * PASSED * offset).sin() / (PI * offset) };
    sinc * (0.5 + 0.5 * (PI * offset / SMEAR as f64).cos())
}
