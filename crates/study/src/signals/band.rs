//! The frequency bands of the sensorimotor rhythms.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band {
    pub key: &'static str,
    pub symbol: &'static str,
    pub hz: (usize, usize),
}

pub const BANDS: [Band; 3] = [Band::ALPHA, Band::BETA, Band::ALPHA_BETA];

/// The bands of Ren 2020.
impl Band {
    pub const ALPHA: Self = Self { key: "alpha", symbol: "α", hz: (8, 13) };
    pub const BETA: Self = Self { key: "beta", symbol: "β", hz: (14, 30) };
    pub const ALPHA_BETA: Self = Self { key: "alpha_beta", symbol: "α+β", hz: (8, 30) };
}
