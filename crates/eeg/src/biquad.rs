//! Second-order filters for one signal.

use std::f64::consts::FRAC_1_SQRT_2;

use biquad::{Biquad as _, Coefficients, DirectForm2Transposed, Type};

#[derive(Clone, Copy)]
pub struct Biquad {
    filter: DirectForm2Transposed<f64>,
    gain: f64,
}

impl Biquad {
    pub fn low_pass(hz: f64, rate_hz: f64) -> Self {
        Self::new(Type::LowPass, hz / rate_hz, FRAC_1_SQRT_2)
    }

    pub fn high_pass(hz: f64, rate_hz: f64) -> Self {
        Self::new(Type::HighPass, hz / rate_hz, FRAC_1_SQRT_2)
    }

    /// Makes a band-pass with gain 1 at `hz`, and half the power `width_hz` / 2 to either side.
    pub fn band_pass(hz: f64, width_hz: f64, rate_hz: f64) -> Self {
        // The crate's band-pass has a gain of Q at its centre.
        Self { gain: width_hz / hz, ..Self::new(Type::BandPass, hz / rate_hz, hz / width_hz) }
    }

    fn new(kind: Type<f64>, cycles_per_sample: f64, q: f64) -> Self {
        // Past the Nyquist frequency the filter would be unstable.
        let (share_of_nyquist, q) = (2.0 * cycles_per_sample.clamp(0.0, 0.49), q.max(f64::MIN_POSITIVE));
        let coefficients =
            Coefficients::from_normalized_params(kind, share_of_nyquist, q).expect("both were brought within range");
        Self { filter: DirectForm2Transposed::new(coefficients), gain: 1.0 }
    }

    #[inline]
    pub fn next(&mut self, input: f64) -> f64 {
        // The offset keeps a silent filter out of subnormal numbers, which are a hundred times slower.
        self.gain * self.filter.run(input + 1e-30)
    }
}
