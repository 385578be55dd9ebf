use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// A second-order filter for one signal, by the bilinear transform.
#[derive(Clone, Copy)]
pub struct Biquad {
    b: [f64; 3],
    a: [f64; 2],
    state: [f64; 2],
}

impl Biquad {
    pub fn low_pass(hz: f64, rate_hz: f64) -> Self {
        Self::new(hz, FRAC_1_SQRT_2, rate_hz, |cos, _| [(1.0 - cos) / 2.0, 1.0 - cos, (1.0 - cos) / 2.0])
    }

    pub fn high_pass(hz: f64, rate_hz: f64) -> Self {
        Self::new(hz, FRAC_1_SQRT_2, rate_hz, |cos, _| [(1.0 + cos) / 2.0, -1.0 - cos, (1.0 + cos) / 2.0])
    }

    /// Makes a band-pass with gain 1 at `hz`, and half the power `width_hz` / 2 to either side.
    pub fn band_pass(hz: f64, width_hz: f64, rate_hz: f64) -> Self {
        Self::new(hz, hz / width_hz, rate_hz, |_, alpha| [alpha, 0.0, -alpha])
    }

    fn new(hz: f64, q: f64, rate_hz: f64, numerator: impl Fn(f64, f64) -> [f64; 3]) -> Self {
        // Past the Nyquist frequency the filter would be unstable.
        let (sin, cos) = (TAU * (hz / rate_hz).min(0.49)).sin_cos();
        let alpha = sin / (2.0 * q);
        let scale = 1.0 / (1.0 + alpha);
        Self {
            b: numerator(cos, alpha).map(|b| b * scale),
            a: [-2.0 * cos * scale, (1.0 - alpha) * scale],
            state: [0.0; 2],
        }
    }

    #[inline]
    pub fn next(&mut self, input: f64) -> f64 {
        // The offset keeps a silent filter out of subnormal numbers, which are a hundred times slower.
        let output = self.b[0] * input + self.state[0] + 1e-30;
        self.state = [self.b[1] * input - self.a[0] * output + self.state[1], self.b[2] * input - self.a[1] * output];
        output
    }
}
