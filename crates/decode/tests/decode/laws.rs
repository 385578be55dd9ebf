//! Invariants of the decoders, which must hold for any data.

use std::sync::LazyLock;

use afferent_decode::{Method, Setup, Split, Trial, cross_validate};
use afferent_eeg::Skill;
use ndarray::{Array2, Axis};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use crate::patient::{Task, method};

static HANDS: LazyLock<Vec<Trial>> = LazyLock::new(|| Task { skill: Skill::WEAK, ..Task::hybrid() }.trials(10, 4));

/// Returns the second class's score minus the first's, for each trial.
fn leads(setup: &Setup, method: &Method, change: impl Fn(&Array2<f32>) -> Array2<f32>) -> Vec<f64> {
    let trials: Vec<Trial> = HANDS.iter().map(|trial| Trial { samples: change(&trial.samples), ..*trial }).collect();
    let split = Split::Folds { folds: 2, repeats: 1, seed: 0 };
    let scores = cross_validate(setup, method, &trials, &split).expect("the task suits every method");
    scores.predictions.iter().map(|prediction| prediction.scores[1] - prediction.scores[0]).collect()
}

fn alike(a: &[f64], b: &[f64]) -> bool {
    let size = a.iter().map(|lead| lead.abs()).fold(0.0, f64::max);
    a.iter().zip(b).all(|(a, b)| (a - b).abs() < 0.02 * size)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn gain_offset_and_channel_order_change_no_score(
        gain in select(vec![1e-2f32, -1.0, 3.7, 1e3]),
        offset in -300f32..300.0,
        order in Just((0..17).collect::<Vec<usize>>()).prop_shuffle(),
    ) {
        let setup = Task::hybrid().setup;
        let shuffled = Setup { channels: order.iter().map(|&i| setup.channels[i].clone()).collect(), ..setup.clone() };
        for method in Method::all() {
            let changed = leads(&shuffled, &method, |samples| (samples.select(Axis(1), &order) + offset) * gain);
            prop_assert!(alike(&leads(&setup, &method, Array2::clone), &changed), "{method}");
        }
    }

    #[test]
    fn canonical_correlation_ignores_any_mixing_of_its_channels(leaks in prop::collection::vec(-0.15f32..0.15, 36)) {
        let setup = Task::hybrid().setup;
        let leak = |i: usize, j: usize| if i.min(j) >= 11 { leaks[(i - 11) * 6 + j - 11] } else { 0.0 };
        let mixing = Array2::from_shape_fn((17, 17), |(i, j)| f32::from(i == j) + leak(i, j));
        for method in ["fbcca", "efbcca"].map(method) {
            let mixed = leads(&setup, &method, |samples| samples.dot(&mixing));
            prop_assert!(alike(&leads(&setup, &method, Array2::clone), &mixed), "{method}");
        }
    }
}

#[test]
fn the_same_trials_give_the_same_model() {
    let task = Task::hybrid();
    assert_eq!(task.detector(&Method::Auto, &HANDS), task.detector(&Method::Auto, &HANDS));
}

#[test]
fn the_measures_agree_with_their_definitions() {
    let split = Split::Folds { folds: 4, repeats: 3, seed: 7 };
    let trials = &HANDS[..17];
    let scores = cross_validate(&Task::hybrid().setup, &Method::CspLda, trials, &split).unwrap();
    let of_class = |class: usize| scores.predictions.iter().filter(move |p| trials[p.trial].class == class);
    let count = |class: usize, decided: usize| of_class(class).filter(|p| p.decided == decided).count() as f64;
    let (hits, misses, false_alarms, rejections) = (count(0, 0), count(0, 1), count(1, 0), count(1, 1));
    let lead = |p: &afferent_decode::Prediction| p.scores[0] - p.scores[1];
    let wins = of_class(0).flat_map(|a| of_class(1).filter(move |b| lead(a) > lead(b))).count() as f64;
    assert_eq!((scores.trials, scores.predictions.len()), (17, 51));
    for (ours, defined) in [
        (scores.accuracy, (hits + rejections) / 51.0),
        (scores.balanced_accuracy, (hits / (hits + misses) + rejections / (rejections + false_alarms)) / 2.0),
        (scores.f1.unwrap(), 2.0 * hits / (2.0 * hits + misses + false_alarms)),
        (scores.auc, wins / ((hits + misses) * (false_alarms + rejections))),
    ] {
        assert!((ours - defined).abs() < 1e-12, "{ours} against {defined}");
    }
    // Of 20 fair coins, more than 14 come up heads 2.1 % of the time, and more than 13, 5.8 %.
    let all = cross_validate(&Task::hybrid().setup, &Method::CspLda, &HANDS, &split).unwrap();
    assert_eq!(all.chance_level, 0.7);
    assert!(all.interval.0 < all.balanced_accuracy && all.interval.1 - all.interval.0 > 0.15);
}
