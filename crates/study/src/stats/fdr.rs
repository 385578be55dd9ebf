//! Control of the false discovery rate.

/// Benjamini and Hochberg's adjusted p-values, in the order given. Tests that could not be made do not count.
pub fn benjamini_hochberg(p_values: &[Option<f64>]) -> Vec<Option<f64>> {
    let mut made: Vec<(usize, f64)> = p_values.iter().enumerate().filter_map(|(i, p)| Some((i, (*p)?))).collect();
    made.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut adjusted = vec![None; p_values.len()];
    let mut least = 1f64;
    for (rank, &(index, p)) in made.iter().enumerate().rev() {
        least = least.min(p * made.len() as f64 / (rank + 1) as f64);
        adjusted[index] = Some(least);
    }
    adjusted
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn adjusting_keeps_the_order_and_never_lowers_a_p(raw in prop::collection::vec(prop::option::of(0.0..1.0), 0..20)) {
            let adjusted = benjamini_hochberg(&raw);
            for (p, q) in raw.iter().zip(&adjusted) {
                prop_assert_eq!(p.is_some(), q.is_some());
                prop_assert!(q.unwrap_or(0.0) >= p.unwrap_or(0.0) - 1e-15 && *q <= Some(1.0));
                prop_assert!(raw.iter().zip(&adjusted).all(|(other_p, other_q)| other_p > p || other_q <= q));
            }
        }
    }
}
