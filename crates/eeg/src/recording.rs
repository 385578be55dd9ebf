use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// A whole recording in memory.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recording {
    /// The channel names as the file spells them, except for [pins](crate::channels::PIN); match them with
    /// [`crate::channels::pick`]. Trigger channels become event markers instead, so that no decoder can read the cue
    /// from one.
    pub channels: Vec<String>,
    pub rate_hz: f64,
    /// Microvolts, time × channels.
    pub samples: Array2<f32>,
    /// The event markers, in order of onset.
    pub marks: Vec<Marker>,
    /// Warnings for the user, such as an unknown unit, a truncated file or a gap.
    pub warnings: Vec<String>,
}

impl Recording {
    pub fn duration_s(&self) -> f64 {
        self.samples.nrows() as f64 / self.rate_hz
    }

    /// Returns the statistics of each channel, in order.
    pub fn statistics(&self) -> Vec<Statistics> {
        // Welford's sums, which a large offset does not spoil: count, mean, and squared deviations.
        let mut sums = vec![(0.0_f64, 0.0, 0.0); self.samples.ncols()];
        for sample in self.samples.rows() {
            for ((count, mean, squares), &value) in sums.iter_mut().zip(sample).filter(|(_, v)| v.is_finite()) {
                let deviation = f64::from(value) - *mean;
                *count += 1.0;
                *mean += deviation / *count;
                *squares += deviation * (f64::from(value) - *mean);
            }
        }
        let statistics = |(count, mean_uv, squares): (f64, f64, f64)| Statistics {
            mean_uv,
            sd_uv: (squares / count.max(1.0)).sqrt(),
            missing: self.samples.nrows() - count as usize,
        };
        sums.into_iter().map(statistics).collect()
    }
}

/// One channel's mean and standard deviation, over its finite values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Statistics {
    pub mean_uv: f64,
    pub sd_uv: f64,
    /// How many values are not finite.
    pub missing: usize,
}

/// An event marker.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Marker {
    /// The onset in seconds: from the first sample in a [`Recording`], and on the session's clock in a
    /// [`crate::Block`].
    pub onset_s: f64,
    pub duration_s: f64,
    /// An annotation's text, a BrainVision marker's description, or a trigger's number.
    pub text: String,
}

impl Marker {
    /// The text of the marker on the first sample after a gap. A window that spans one is not continuous EEG.
    pub const GAP: &str = "BAD_gap";

    /// Whether the marker covers a stretch that must not be analysed. As in MNE, its text then begins with `BAD`, in
    /// any letter case.
    pub fn is_bad(&self) -> bool {
        self.text.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("bad"))
    }

    /// A mark with no duration.
    pub fn at(onset_s: f64, text: impl Into<String>) -> Self {
        Self { onset_s, duration_s: 0.0, text: text.into() }
    }
}
