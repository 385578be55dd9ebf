//! Randomisation in balanced blocks. It follows from the seed alone, so an auditor can reproduce it.

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::design::Design;

/// The ChaCha stream that assigns the arms' blinding codes. Block n is shuffled by stream n.
const CODES: u64 = u64::MAX;
/// The size of block n is drawn from this stream plus n.
const SIZES: u64 = 1 << 32;

/// The orders in which the arms may be taken: one arm each in a parallel design, and a Williams square in a crossover,
/// where every arm comes equally often in every period and straight after every other arm.
pub fn sequences(design: Design, arms: usize) -> Vec<Vec<usize>> {
    let periods = if design == Design::Crossover { arms } else { 1 };
    let zigzag = |period: usize| if period % 2 == 1 { period.div_ceil(2) } else { arms - period / 2 };
    let mut sequences: Vec<Vec<usize>> =
        (0..arms).map(|first| (0..periods).map(|period| (first + zigzag(period)) % arms).collect()).collect();
    if periods > 1 && arms % 2 == 1 {
        sequences.extend(sequences.clone().into_iter().map(|sequence| sequence.into_iter().rev().collect()));
    }
    sequences
}

/// The allocation list of one combination of strata.
pub struct List<'a> {
    pub seed: u64,
    /// The index of that combination, from 0.
    pub stratum: usize,
    /// The number of possible orders of arms.
    pub sequences: usize,
    /// The choices for how often a block holds each order. Each block draws one at random. None may be 0.
    pub repeats: &'a [u32],
}

impl List<'_> {
    /// Returns the index of the order of arms allocated to the nth participant, counting from 0.
    pub fn sequence_of(&self, mut nth: usize) -> usize {
        let mut block = 0;
        loop {
            let drawn = permutation(self.repeats.len(), [self.seed, self.stratum as u64], SIZES + block)[0];
            let size = self.sequences * self.repeats[drawn] as usize;
            if nth < size {
                return permutation(size, [self.seed, self.stratum as u64], block)[nth] % self.sequences;
            }
            (nth, block) = (nth - size, block + 1);
        }
    }
}

/// Returns each arm's blinding code: a letter, assigned at random from the seed.
pub fn codes(arms: usize, seed: u64) -> Vec<char> {
    permutation(arms, [seed, 0], CODES).into_iter().map(|letter| char::from(b'A' + letter as u8)).collect()
}

/// Returns a random permutation of `0..length`. It sorts by ChaCha's raw output, because a library's shuffle may change
/// between releases while a study is running.
fn permutation(length: usize, [seed, stratum]: [u64; 2], stream: u64) -> Vec<usize> {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&stratum.to_le_bytes());
    let mut rng = ChaCha8Rng::from_seed(key);
    rng.set_stream(stream);
    let mut lots: Vec<_> = (0..length).map(|index| (rng.next_u64(), index)).collect();
    lots.sort_unstable();
    lots.into_iter().map(|(_, index)| index).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sequence_of(nth: usize, sequences: usize, repeats: usize, seed: u64) -> usize {
        List { seed, stratum: 0, sequences, repeats: &[repeats as u32] }.sequence_of(nth)
    }

    fn with_random_sizes(seed: u64, stratum: usize) -> Vec<usize> {
        (0..24).map(|nth| List { seed, stratum, sequences: 2, repeats: &[2, 3] }.sequence_of(nth)).collect()
    }

    #[test]
    fn random_block_sizes_keep_the_arms_close_and_leave_the_fourth_place_open() {
        let lists: Vec<_> = (0..200).map(|seed| with_random_sizes(seed, 0)).collect();
        let lead = |list: &[usize]| (2 * list.iter().sum::<usize>()).abs_diff(list.len());
        assert!(lists.iter().all(|list| (1..=24).all(|length| lead(&list[..length]) <= 3)));
        // Half of the first blocks have six places, and two in five of those are unbalanced after four.
        let uneven = lists.iter().filter(|list| lead(&list[..4]) > 0).count();
        assert!((25..55).contains(&uneven), "{uneven}");
        assert_ne!(lists[0], with_random_sizes(0, 1));
    }

    #[test]
    fn every_arm_follows_every_other_equally_often() {
        for arms in 2..=8 {
            let sequences = sequences(Design::Crossover, arms);
            for (a, b) in (0..arms).flat_map(|a| (0..arms).map(move |b| (a, b))) {
                let follows =
                    sequences.iter().flat_map(|order| order.windows(2)).filter(|pair| pair == &[a, b]).count();
                assert_eq!(follows, if a == b { 0 } else { sequences.len() / arms });
                assert_eq!(sequences.iter().filter(|order| order[a] == b).count(), sequences.len() / arms);
            }
        }
    }

    #[test]
    fn a_seed_gives_the_same_list_in_every_release() {
        let list: Vec<_> = (0..12).map(|nth| sequence_of(nth, 2, 2, 2020)).collect();
        assert_eq!(list, [0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 1, 1]);
    }

    #[test]
    fn the_first_participant_is_as_likely_to_get_either_order() {
        let ones: usize = (0..1000).map(|seed| sequence_of(0, 2, 2, seed)).sum();
        assert!((450..550).contains(&ones), "{ones}");
    }

    proptest! {
        #[test]
        fn every_block_is_balanced(sequences in 2..7usize, repeats in 1..4usize, block in 0..50usize, seed: u64) {
            let size = sequences * repeats;
            let drawn: Vec<_> = (block * size..).take(size).map(|nth| sequence_of(nth, sequences, repeats, seed)).collect();
            prop_assert!((0..sequences).all(|order| drawn.iter().filter(|&&d| d == order).count() == repeats));
        }
    }
}
