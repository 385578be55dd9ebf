//! An axis: its range, its ticks and its name.

use crate::text::fixed;

#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    pub(super) range: (f64, f64),
    ticks: Ticks,
}

#[derive(Clone, Debug)]
enum Ticks {
    Round,
    Whole,
    Named(Vec<String>),
}

impl Axis {
    /// Makes an axis from exactly `low` to `high`.
    pub fn between(label: impl Into<String>, low: f64, high: f64) -> Self {
        Self { label: label.into(), range: extent([low, high]), ticks: Ticks::Round }
    }

    /// Makes an axis that covers `values` with a margin at each end. If the least value is zero, the axis starts at
    /// zero.
    pub fn around(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values);
        let margin = 0.06 * (high - low);
        Self::between(label, if low == 0.0 { low } else { low - margin }, high + margin)
    }

    /// Makes an axis of the whole numbers from 1 to `last`.
    pub fn counting(label: impl Into<String>, last: usize) -> Self {
        Self { label: label.into(), range: (0.3, last as f64 + 0.7), ticks: Ticks::Whole }
    }

    /// Makes a categorical axis, with the names at 0, 1, 2 and so on.
    pub fn categories(label: impl Into<String>, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        Self { label: label.into(), range: (-0.5, names.len().max(1) as f64 - 0.5), ticks: Ticks::Named(names) }
    }

    pub fn with_whole_ticks(self) -> Self {
        Self { ticks: Ticks::Whole, ..self }
    }

    pub fn reversed(self) -> Self {
        Self { range: (self.range.1, self.range.0), ..self }
    }

    /// Returns a value's position, from 0 at the axis' start to 1 at its end, clamped to that range.
    pub(super) fn along(&self, value: f64) -> f64 {
        ((value - self.range.0) / (self.range.1 - self.range.0)).clamp(0.0, 1.0)
    }

    /// Returns the value and label of each tick. A numeric axis has at most about `most`.
    pub(super) fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        let (low, high) = extent([self.range.0, self.range.1]);
        let step = match &self.ticks {
            Ticks::Named(names) => return names.iter().enumerate().map(|(i, name)| (i as f64, name.clone())).collect(),
            Ticks::Round => round_step((high - low) / most.max(3.0)),
            Ticks::Whole => round_step((high - low) / most.max(3.0)).max(1.0),
        };
        let decimals = (-step.log10().floor()).clamp(0.0, 16.0) as usize;
        let multiples = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        multiples.take(50).map(|multiple| multiple as f64 * step).map(|tick| (tick, fixed(tick, decimals))).collect()
    }
}

/// Returns the smallest step of 1, 2 or 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|&step| step >= least).unwrap_or(10.0 * power)
}

/// The least and greatest finite values, moved apart if they are the same.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    match finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
        None | Some((0.0, 0.0)) => (0.0, 1.0),
        Some((low, high)) if high - low <= 1e-9 * high.abs() => (low - 0.1 * low.abs(), high + 0.1 * high.abs()),
        Some(range) => range,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn ticks_are_round_and_reach_the_ends() {
        let ticks: Vec<_> = Axis::between("", -0.2, 0.6).ticks(5.0).into_iter().map(|tick| tick.1).collect();
        assert_eq!(ticks, ["−0.2", "0.0", "0.2", "0.4", "0.6"]);
    }

    #[test]
    fn a_range_too_narrow_to_divide_still_has_printable_ticks() {
        assert!(Axis::around("", [0.0, 5e-324]).ticks(5.0).iter().all(|(_, text)| text.len() < 20));
    }

    proptest! {
        #[test]
        fn any_values_get_an_axis_with_distinct_ticks(values in prop::collection::vec(-1e6..1e6, 0..4)) {
            let axis = Axis::around("", values.iter().copied());
            let ticks = axis.ticks(6.0);
            prop_assert!((2..=8).contains(&ticks.len()) && ticks.windows(2).all(|pair| pair[0].1 != pair[1].1));
            prop_assert!(values.iter().all(|&value| (0.0..1.0).contains(&axis.along(value))));
        }
    }
}
