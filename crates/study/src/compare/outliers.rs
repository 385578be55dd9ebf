//! Finds outliers in a column: typing errors, or missing-value codes such as 999.

use crate::stats;

/// The fewest values, not counting codes, among which outliers are sought. Fewer give no useful estimate of spread.
const FEWEST: usize = 4;

/// Returns the indices of the outliers.
///
/// The bulk is all values within six robust standard deviations of the median. A value is an outlier if its distance
/// from the bulk is over three times the bulk's width. A common missing-value code need only be one width away, or be
/// negative when the bulk is not.
pub fn outliers(values: &[f64]) -> Vec<usize> {
    let plain: Vec<_> = values.iter().copied().filter(|&value| !is_code(value)).collect();
    let Some(median) = stats::median(&plain).filter(|_| plain.len() >= FEWEST) else { return Vec::new() };
    let deviations: Vec<_> = plain.iter().map(|value| (value - median).abs()).filter(|&it| it > 0.0).collect();
    let reach = 6.0 * 1.4826 * stats::median(&deviations).unwrap_or(0.0);
    let bulk = plain.iter().copied().filter(|value| (value - median).abs() <= reach);
    let (low, high) = bulk.fold((median, median), |(low, high), value| (low.min(value), high.max(value)));
    let is_far = |value: f64| {
        let (gap, is_lone_negative) = ((low - value).max(value - high), value < 0.0 && low >= 0.0);
        if is_code(value) { gap > high - low || is_lone_negative } else { gap > 3.0 * (high - low) }
    };
    (0..values.len()).filter(|&index| is_far(values[index])).collect()
}

fn is_code(value: f64) -> bool {
    value == -9.0 || [77.0, 88.0, 99.0, 777.0, 888.0, 998.0, 999.0, 8888.0, 9999.0, 99999.0].contains(&value.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_and_slips_are_far_and_a_good_score_or_a_long_tail_is_not() {
        assert_eq!(outliers(&[20.0, 999.0, 31.0, 45.0, -99.0, 12.0, 999.0, 60.0, 300.0, 33.0]), [1, 4, 6, 8]);
        assert_eq!(outliers(&[62.0, 99.0, 88.0, 71.0, 93.0, 55.0]), [0; 0]);
        assert_eq!(outliers(&[0.2, 0.5, 0.9, 1.0, 1.7, 3.0, 7.5, 19.0]), [0; 0]);
        assert_eq!(outliers(&[0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 2.0]), [0; 0]);
    }
}
