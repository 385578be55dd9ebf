//! Blinks, jaw clenches and mains hum. None of them depends on the task.

use std::f64::consts::{PI, TAU};

use super::head::{Field, Head};
use super::noise::SimRng;
use crate::biquad::Biquad;

const BLINK_UV: f64 = 220.0;
const CLENCH_UV: f64 = 45.0;
const MAINS_UV: f64 = 3.0;

pub struct Artefacts {
    dice: SimRng,
    blinks: Bursts,
    eyes: Field,
    clenches: Bursts,
    temples: [(Field, Biquad); 2],
    clench_gain: f64,
    mains: Field,
    mains_turns: f64,
    mains_step: f64,
}

impl Artefacts {
    pub fn new(head: &Head, rate_hz: f64, mains_hz: f64, mut today: SimRng) -> Self {
        const MUSCLE_WIDTH_HZ: f64 = 70.0;
        let mut dice = today.fork();
        Self {
            blinks: Bursts::new(0.3, [1.0, 9.0], rate_hz, &mut dice),
            eyes: head.patch([0.0, 1.0], 0.55),
            clenches: Bursts::new(0.8, [20.0, 160.0], rate_hz, &mut dice),
            temples: [-0.9, 0.9]
                .map(|x| (head.patch([x, 0.15], 0.4), Biquad::band_pass(55.0, MUSCLE_WIDTH_HZ, rate_hz))),
            clench_gain: CLENCH_UV * (rate_hz / (PI * MUSCLE_WIDTH_HZ)).sqrt(),
            // Each electrode picks up a different amount of hum.
            mains: Field((0..head.channels()).map(|_| today.factor(0.4) as f32).collect()),
            mains_turns: 0.0,
            // The mains is never exactly at its nominal frequency.
            mains_step: (mains_hz + dice.between(-0.03, 0.03)) / rate_hz,
            dice,
        }
    }

    pub fn add_to(&mut self, scalp: &mut [f32]) {
        self.eyes.add_to(scalp, BLINK_UV * self.blinks.next(&mut self.dice));
        let tension = self.clenches.next(&mut self.dice);
        if tension > 0.0 {
            for (field, band) in &mut self.temples {
                field.add_to(scalp, self.clench_gain * tension * band.next(self.dice.white().into()));
            }
        }
        // An amplifier filters out what lies above half its rate.
        if self.mains_step < 0.5 {
            self.mains_turns = (self.mains_turns + self.mains_step).fract();
            self.mains.add_to(scalp, MAINS_UV * (TAU * self.mains_turns).sin());
        }
    }
}

/// An envelope of smooth bursts of about height 1, with random pauses between them.
pub struct Bursts {
    length: f64,
    pause: [f64; 2],
    /// The number of samples since the present burst began; negative before it.
    elapsed: f64,
    height: f64,
}

impl Bursts {
    pub fn new(length_s: f64, pause_s: [f64; 2], rate_hz: f64, dice: &mut SimRng) -> Self {
        let pause = pause_s.map(|seconds| seconds * rate_hz);
        Self { length: length_s * rate_hz, pause, elapsed: -dice.between(pause[0], pause[1]), height: 1.0 }
    }

    pub fn next(&mut self, dice: &mut SimRng) -> f64 {
        self.elapsed += 1.0;
        if self.elapsed > self.length {
            (self.elapsed, self.height) = (-dice.between(self.pause[0], self.pause[1]), dice.factor(0.2));
        }
        if self.elapsed > 0.0 { self.height * (PI * self.elapsed / self.length).sin().powi(2) } else { 0.0 }
    }
}
