//! Random numbers, and the random signals that EEG is made of.

use std::f64::consts::PI;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::biquad::Biquad;

pub struct SimRng(ChaCha8Rng);

impl SimRng {
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream);
        Self(rng)
    }

    /// Returns an independent generator, so that one component's draws do not shift another's.
    pub fn fork(&mut self) -> Self {
        Self(ChaCha8Rng::from_rng(&mut self.0))
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// A factor around 1 whose logarithm has this standard deviation.
    pub fn factor(&mut self, spread: f64) -> f64 {
        (spread * self.normal()).exp()
    }

    /// White noise of variance 1. Uniform, which is cheap, and as good as Gaussian once it is filtered.
    #[inline]
    pub fn white(&mut self) -> f32 {
        self.0.random::<i32>() as f32 * (1.732_050_8 / i32::MAX as f32)
    }
}

/// A random gain around 1 that varies slowly, as the strength of a rhythm or of attention does.
pub struct SlowGain {
    level: f64,
    memory: f64,
    kick: f64,
}

impl SlowGain {
    pub fn new(spread: f64, time_constant_s: f64, rate_hz: f64) -> Self {
        let memory = (-1.0 / (time_constant_s * rate_hz)).exp();
        Self { level: 0.0, memory, kick: spread * (1.0 - memory * memory).sqrt() }
    }

    #[inline]
    pub fn next(&mut self, dice: &mut SimRng) -> f64 {
        self.level = self.memory * self.level + self.kick * f64::from(dice.white());
        // Close to the exponential over the range that the level takes, always positive, and much cheaper.
        (1.0 + self.level / 2.0).powi(2)
    }
}

/// Noise in a narrow band, which waxes and wanes.
pub struct Rhythm {
    band: Biquad,
    waxing: SlowGain,
    gain: f64,
}

impl Rhythm {
    pub fn new(hz: f64, width_hz: f64, rms_uv: f64, rate_hz: f64) -> Self {
        let gain = rms_uv * (rate_hz / (PI * width_hz)).sqrt();
        Self { band: Biquad::band_pass(hz, width_hz, rate_hz), waxing: SlowGain::new(0.25, 3.0, rate_hz), gain }
    }

    #[inline]
    pub fn next(&mut self, dice: &mut SimRng) -> f64 {
        self.gain * self.band.next(dice.white().into()) * self.waxing.next(dice)
    }
}
