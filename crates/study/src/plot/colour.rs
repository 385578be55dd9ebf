//! Colours that people with colour blindness can tell apart.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour([u8; 3]);

pub const INK: Colour = Colour([0x1d, 0x24, 0x2b]);
pub const GREY: Colour = Colour([0x7c, 0x86, 0x90]);
pub const FAINT: Colour = Colour([0xe9, 0xec, 0xef]);
pub const WHITE: Colour = Colour([0xff, 0xff, 0xff]);
// Okabe and Ito's palette.
pub const BLUE: Colour = Colour([0x00, 0x72, 0xb2]);
pub const VERMILION: Colour = Colour([0xd5, 0x5e, 0x00]);
pub const GREEN: Colour = Colour([0x00, 0x9e, 0x73]);
pub const PURPLE: Colour = Colour([0xcc, 0x79, 0xa7]);
pub const ORANGE: Colour = Colour([0xe6, 0x9f, 0x00]);
pub const SKY: Colour = Colour([0x56, 0xb4, 0xe9]);

/// The colour of the nth arm or class.
pub fn series(index: usize) -> Colour {
    let colours = [BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY];
    colours[index % colours.len()]
}

impl Colour {
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self(std::array::from_fn(|i| (f64::from(self.0[i]) * (1.0 - share) + f64::from(other.0[i]) * share) as u8))
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// Maps values to colours, in steps. A value outside the range takes the colour of the nearer end.
#[derive(Clone, Debug)]
pub struct ColourScale {
    pub(super) label: String,
    pub(super) low: f64,
    pub(super) high: f64,
    stops: &'static [Colour],
}

const BLUE_WHITE_RED: &[Colour] = &[
    Colour([14, 62, 120]),
    Colour([96, 164, 208]),
    Colour([250, 250, 250]),
    Colour([232, 134, 104]),
    Colour([142, 16, 38]),
];
const PALE_TO_DEEP: &[Colour] = &[
    Colour([253, 253, 236]),
    Colour([178, 222, 182]),
    Colour([66, 172, 190]),
    Colour([36, 98, 168]),
    Colour([16, 34, 96]),
];

impl ColourScale {
    /// The number of colour steps. It is odd, so that a diverging scale has a white step around zero.
    pub(super) const STEPS: usize = 15;

    /// Makes a scale that is blue below zero and red above, symmetric out to the largest magnitude in `values`.
    pub fn diverging(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let reach = values.into_iter().filter(|value| value.is_finite()).map(f64::abs).fold(1e-9, f64::max);
        Self { label: label.into(), low: -reach, high: reach, stops: BLUE_WHITE_RED }
    }

    /// Makes a scale from pale at the least of `values` to dark at the greatest.
    pub fn sequential(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = super::axis::extent(values);
        Self { label: label.into(), low, high, stops: PALE_TO_DEEP }
    }

    pub fn colour(&self, value: f64) -> Colour {
        let along = ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0) * (self.stops.len() - 1) as f64;
        let stop = (along as usize).min(self.stops.len() - 2);
        self.stops[stop].towards(self.stops[stop + 1], along - stop as f64)
    }

    /// The lower edge and the colour of each step, from the lowest.
    pub(super) fn steps(&self) -> impl Iterator<Item = (f64, Colour)> {
        let span = self.high - self.low;
        (0..Self::STEPS).map(move |step| {
            let edge = self.low + span * step as f64 / Self::STEPS as f64;
            (edge, self.colour(self.low + span * step as f64 / (Self::STEPS - 1) as f64))
        })
    }
}
