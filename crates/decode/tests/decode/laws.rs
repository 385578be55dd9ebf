//! What must hold whatever the data.

use std::{f64::consts::TAU, sync::LazyLock};

use afferent_decode::{Method, Setup, Split, Trial, cross_validate, signal};
use afferent_eeg::Skill;
use ndarray::{Array2, Axis};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use crate::patient::{Task, method};

static HANDS: LazyLock<Vec<Trial>> = LazyLock::new(|| Task { skill: Skill::WEAK, ..Task::hybrid() }.trials(10, 4));

/// The second class's lead in each trial.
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

    #[test]
    fn the_band_pass_halves_its_edges_and_shifts_no_phase(rate in 128f64..2000.0, low in 4f64..20.0, width in 4f64..25.0) {
        let tones = [low, (low * (low + width)).sqrt(), low + width, low / 3.0];
        let len = (8.0 * rate) as usize;
        let waves = Array2::from_shape_fn((len, 4), |(t, i)| (TAU * tones[i] * t as f64 / rate).sin() as f32);
        let filtered = signal::band_pass(waves.view(), rate, (low, low + width)).unwrap();
        for (i, gain) in [0.5, 1.0, 0.5, 0.0].into_iter().enumerate() {
            prop_assert!((len / 3..2 * len / 3).all(|t| (filtered[(t, i)] - gain * waves[(t, i)]).abs() < 0.01));
        }
    }

    #[test]
    fn the_first_spatial_pattern_is_the_source_that_one_class_adds(pattern in prop::collection::vec(-1f32..1.0, 17)) {
        let with_source = |trial: &Trial| {
            let source = |(t, i): (usize, usize)| 60.0 * pattern[i] * (TAU * 11.0 * t as f64 / 250.0).sin() as f32;
            &trial.samples + Array2::from_shape_fn(trial.samples.dim(), source)
        };
        let a: Vec<Array2<f32>> = HANDS.iter().map(with_source).collect();
        let a: Vec<_> = a.iter().map(Array2::view).collect();
        let b: Vec<_> = HANDS.iter().map(|trial| trial.samples.view()).collect();
        let found = signal::csp_patterns(&a, &b, 250.0, (8.0, 30.0), 1).unwrap();
        let product: f64 = found.row(0).iter().zip(&pattern).map(|(a, &b)| a * f64::from(b)).sum();
        let norms = found.row(0).dot(&found.row(0)) * f64::from(pattern.iter().map(|x| x * x).sum::<f32>());
        prop_assert!(product * product / norms > 0.95);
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
