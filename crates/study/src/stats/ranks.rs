//! Wilcoxon's two tests. Each is exact or approximate where SciPy's is by default, so that a reader can check ours.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use super::sample::sorted;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct RankTest {
    /// The smaller signed-rank sum W, or the first group's U.
    pub statistic: f64,
    pub p: f64,
    pub exact: bool,
}

/// The signed-rank test. Zero differences are dropped and ties share their mean rank.
pub fn signed_rank(differences: &[f64]) -> Option<RankTest> {
    let nonzero: Vec<f64> = differences.iter().copied().filter(|&d| d != 0.0).collect();
    if nonzero.is_empty() {
        return None;
    }
    let (ranks, ties) = rank(&nonzero.iter().map(|d| d.abs()).collect::<Vec<_>>());
    let n = nonzero.len() as f64;
    let total = n * (n + 1.0) / 2.0;
    let positive: f64 = ranks.iter().zip(&nonzero).filter(|(_, d)| **d > 0.0).map(|(rank, _)| rank).sum();
    let statistic = positive.min(total - positive);
    let untied = ties == 0.0 && nonzero.len() == differences.len();
    let exact = differences.len() <= if untied { 50 } else { 13 };
    let tail = if exact {
        signed_rank_tail(&ranks, statistic)
    } else {
        let variance = (n * (n + 1.0) * (2.0 * n + 1.0) - ties / 2.0) / 24.0;
        Normal::standard().cdf((statistic - total / 2.0) / variance.sqrt())
    };
    Some(RankTest { statistic, p: (2.0 * tail).min(1.0), exact })
}

/// The rank-sum (Mann-Whitney) test. Its approximation corrects for ties and for continuity.
pub fn rank_sum(first: &[f64], second: &[f64]) -> Option<RankTest> {
    let (ranks, ties) = rank(&[first, second].concat());
    let (m, n) = (first.len() as f64, second.len() as f64);
    let variance = m * n / 12.0 * (m + n + 1.0 - ties / ((m + n) * (m + n - 1.0)));
    if first.is_empty() || second.is_empty() || variance <= 0.0 {
        return None;
    }
    let statistic = ranks[..first.len()].iter().sum::<f64>() - m * (m + 1.0) / 2.0;
    let smaller = statistic.min(m * n - statistic);
    let exact = ties == 0.0 && m.min(n) <= 8.0;
    let tail = if exact {
        rank_sum_tail(m.min(n) as usize, m.max(n) as usize, smaller as usize)
    } else {
        Normal::standard().cdf((smaller + 0.5 - m * n / 2.0) / variance.sqrt())
    };
    Some(RankTest { statistic, p: (2.0 * tail).min(1.0), exact })
}

/// Mean ranks from 1, and Σ (t³ − t) over the groups of t tied values.
fn rank(values: &[f64]) -> (Vec<f64>, f64) {
    let order = sorted(values);
    let rank = |value: &f64| (order.partition_point(|v| v < value) + order.partition_point(|v| v <= value) + 1) as f64;
    let ties = order.chunk_by(|a, b| a == b).map(|tied| (tied.len() as f64).powi(3) - tied.len() as f64).sum();
    (values.iter().map(|value| rank(value) / 2.0).collect(), ties)
}

/// P(W ≤ `statistic`) over every choice of signs. Ranks are doubled to make the halves of ties whole.
fn signed_rank_tail(ranks: &[f64], statistic: f64) -> f64 {
    let mut ways = vec![0.0; (2.0 * statistic) as usize + 1];
    ways[0] = 1.0;
    for rank in ranks.iter().map(|rank| (2.0 * rank) as usize) {
        for sum in (rank..ways.len()).rev() {
            ways[sum] += ways[sum - rank];
        }
    }
    ways.iter().sum::<f64>() / 2f64.powi(ranks.len() as i32)
}

/// P(U ≤ `statistic`), from the generating function Π (1 − q^(n+i)) / (1 − q^i) for i = 1…m.
fn rank_sum_tail(m: usize, n: usize, statistic: usize) -> f64 {
    let mut share = vec![0.0; statistic + 1];
    share[0] = 1.0;
    for i in 1..=m {
        for u in (n + i..=statistic).rev() {
            share[u] -= share[u - n - i];
        }
        for u in i..=statistic {
            share[u] += share[u - i];
        }
        share.iter_mut().for_each(|share| *share *= i as f64 / (n + i) as f64);
    }
    share.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn differences_of_one_sign_are_the_two_rarest_of_all_signings() {
        assert_eq!(signed_rank(&[1.0, 2.0, 2.0, 4.0, 5.0]).unwrap().p, 2.0 / 32.0);
    }

    #[test]
    fn groups_that_do_not_overlap_are_the_two_rarest_of_all_splits() {
        let p = rank_sum(&[1.0, 2.0, 3.0], &[4.0, 5.0, 6.0, 7.0]).unwrap().p;
        assert!((p - 2.0 / 35.0).abs() < 1e-12);
    }

    #[test]
    fn equal_values_support_no_test() {
        assert!(signed_rank(&[0.0; 4]).is_none());
        assert!(rank_sum(&[1.0; 3], &[1.0; 3]).is_none());
        assert!(rank_sum(&[], &[1.0]).is_none());
    }
}
