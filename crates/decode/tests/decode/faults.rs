//! Bad channels, degenerate data, and leakage that could inflate a score.

use afferent_decode::{
    ChannelFault, Error, Method, Model, Options, Split, Trial, calibrate, calibrate_without, cross_validate,
};
use afferent_eeg::Skill;
use ndarray::{Array2, Axis, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::{
    patient::{Task, method},
    recordings::Tally,
};

#[test]
fn a_flat_and_a_railed_channel_are_named_and_decoding_goes_on() {
    let task = Task::therapy();
    let mut trials = task.trials(20, 1);
    for trial in &mut trials {
        trial.samples.column_mut(0).fill(0.0);
        trial.samples.column_mut(2).mapv_inplace(|uv| (uv * 1e5).clamp(-187_500.0, 187_500.0));
        trial.samples.column_mut(9).fill(f32::NAN);
    }
    let model = task.detector(&Method::Auto, &trials);
    let named: Vec<String> = model.dropped_channels().iter().map(ToString::to_string).collect();
    assert_eq!(named, ["FC3 is flat", "FC4 is railed", "CPz gives no numbers"]);
    assert!(model.verdict().balanced_accuracy > 0.8, "{}", model.verdict());
    assert!(Tally::default().add(&model, &trials).hit_rate() > 0.7);
    assert!(task.score(&Method::CspLda, &trials) > 0.75);
}

#[test]
fn a_channel_that_dies_later_triggers_nothing_and_can_be_left_out() {
    let task = Task::therapy();
    let mut trials = task.trials(30, 1);
    let (calibration, later) = trials.split_at_mut(40);
    let model = task.detector(&Method::Auto, calibration);
    later.iter_mut().for_each(|trial| trial.samples.column_mut(4).fill(3.0));
    let mut tally = Tally::default();
    tally.add(&model, later);
    assert_eq!((tally.false_triggers, tally.hits_after_s.len()), (0, 0));

    let failed = model.failed_channels(later[0].samples.view());
    assert_eq!((failed.len(), failed[0].name.as_str(), failed[0].fault), (1, "C1", ChannelFault::Flat));
    let options = Options { false_trigger_rate: Some(0.1), earlier: None };
    let refitted = calibrate_without(&task.setup, &Method::Auto, calibration, &options, &failed).unwrap();
    assert!(Tally::default().add(&refitted, later).hit_rate() > 0.6);
}

#[test]
fn one_nan_on_a_large_offset_costs_that_window_only() {
    let task = Task::hybrid();
    let clean = task.trials(8, 1);
    let mut trials: Vec<Trial> = clean.iter().map(|t| Trial { samples: &t.samples + 50_000.0, ..*t }).collect();
    trials[0].samples.row_mut(300).fill(f32::NAN);
    for method in Method::all() {
        let model = calibrate(&task.setup, &method, &trials, &Options::default()).unwrap();
        assert_eq!((model.skipped_trials(), model.dropped_channels().len()), (1, 0), "{method}");
        assert_eq!(model.decide(trials[0].samples.view()), None, "{method}");
        let [offset, plain] = [&trials, &clean].map(|trials| model.decide(trials[1].samples.view()).unwrap());
        assert!((offset.probabilities[0] - plain.probabilities[0]).abs() < 0.02, "{method}");
        assert_eq!(model.decide(trials[1].samples.slice(s![..700, ..])), None, "{method}");
    }
}

#[test]
fn singular_covariances_give_finite_scores() {
    let mut task = Task::hybrid();
    task.setup.window_s = (0.5, 0.7);
    let mut trials = task.trials(2, 1);
    for trial in &mut trials {
        let first = trial.samples.column(0).to_owned();
        trial.samples.column_mut(1).assign(&first);
        let average = trial.samples.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
        trial.samples -= &average;
    }
    for method in Method::all() {
        let model = task.detector(&method, &trials);

        let decision = model.decide(trials[0].samples.view()).unwrap();
        assert!((decision.probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-9, "{method}");
        assert_eq!(serde_json::from_str::<Model>(&serde_json::to_string(&model).unwrap()).unwrap(), model);
    }
}

/// The JSON pointer of each list in a value. It follows only the first and the last item of a list.
fn lists(value: &Value, at: &str) -> Vec<String> {
    match value {
        Value::Object(fields) => fields.iter().flat_map(|(key, field)| lists(field, &format!("{at}/{key}"))).collect(),
        Value::Array(items) => {
            let ends = items.iter().enumerate().filter(|&(i, _)| i == 0 || i + 1 == items.len());
            let within = ends.flat_map(|(i, item)| lists(item, &format!("{at}/{i}")));
            within.chain((!items.is_empty()).then(|| at.into())).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn a_stored_model_that_lost_a_part_is_refused_or_still_decodes() {
    let hybrid = Method::all().into_iter().map(|method| (Task::hybrid(), method));
    let mut with_sssep = Task::therapy();
    with_sssep.setup.sssep_hz = Some(31.0);
    for (task, method) in hybrid.chain([(with_sssep, Method::Auto)]) {
        let trials = task.trials(3, 1);
        let (whole, mut refused) = (serde_json::to_value(task.detector(&method, &trials)).unwrap(), 0);
        for (list, keeps_none) in lists(&whole, "").iter().flat_map(|list| [(list, false), (list, true)]) {
            let mut damaged = whole.clone();
            let items = damaged.pointer_mut(list).unwrap().as_array_mut().unwrap();
            items.truncate(if keeps_none { 0 } else { items.len() - 1 });
            match serde_json::from_value::<Model>(damaged) {
                Ok(model) => {
                    let decision = model.decide(trials[0].samples.view());
                    assert_eq!(decision.map(|it| it.probabilities.len()), Some(2), "{method} {list}");
                    model.watch().update(&model, trials[0].samples.view());
                }
                Err(error) => refused += usize::from(error.to_string().contains("do not have the sizes")),
            }
        }
        assert!(refused > 10, "{method}: {refused}");
    }
}

#[test]
fn the_order_of_the_targets_changes_nothing() {
    let (listed, sorted) = (Task::lights(&[15.0, 9.25, 12.0]), Task::lights(&[9.25, 12.0, 15.0]));
    let trials = Task { skill: Skill::WEAK, ..listed.clone() }.trials(6, 1);
    let renumbered = [2, 0, 1];
    let resorted: Vec<Trial> = trials.iter().map(|t| Trial { class: renumbered[t.class], ..t.clone() }).collect();
    let split = Split::Folds { folds: 3, repeats: 1, seed: 0 };
    for method in ["auto", "fbcca", "efbcca", "tdca", "tangent-lr"].map(method) {
        let first = cross_validate(&listed.setup, &method, &trials, &split).unwrap();
        let second = cross_validate(&sorted.setup, &method, &resorted, &split).unwrap();
        for (a, b) in first.predictions.iter().zip(&second.predictions) {
            assert!((0..3).all(|k| (a.scores[k] - b.scores[renumbered[k]]).abs() < 1e-6), "{method}: {a:?} {b:?}");
        }
    }
}

/// Any window of a trial identifies that trial, so leakage from test to training data would score far above chance.
#[test]
fn noise_with_a_signature_in_each_trial_scores_at_chance() {
    let mut task = Task::hybrid();
    task.setup.window_s = (0.0, 4.0);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let channels = task.setup.channels.len();
    let mut trial = |class| {
        let gains: Vec<f32> = (0..channels).map(|_| random.random_range(2.0..40.0)).collect();
        Trial {
            class,
            samples: Array2::from_shape_fn((1000, channels), |(_, i)| gains[i] * random.random_range(-1.0..1.0)),
        }
    };
    let trials: Vec<Trial> = (0..80).map(|i| trial(i % 2)).collect();
    for method in Method::all() {
        let score = task.score(&method, &trials);
        assert!((0.3..0.68).contains(&score), "{method}: {score}");
    }
}

#[test]
fn patients_with_no_usable_signal_are_told_so() {
    let task = Task { skill: Skill::NONE, ..Task::therapy() };
    let verdict =
        |seed| calibrate(&task.setup, &Method::Auto, &task.trials(15, seed), &Options::default()).unwrap().verdict();
    let passed = (0..20).map(verdict).filter(|verdict| verdict.above_chance).count();
    assert!(passed <= 2, "{passed} of 20");
}

#[test]
fn too_few_or_dead_trials_are_an_error_that_names_the_cause() {
    let task = Task::therapy();
    let refusal = |trials: &[Trial]| match calibrate(&task.setup, &Method::Auto, trials, &Options::default()) {
        Err(Error::Trials(message)) => message,
        other => panic!("{other:?}"),
    };
    assert!(refusal(&task.trials(1, 1)).contains("class `grasp` has 1 usable"));
    let silent = |class| Trial { class, samples: Array2::zeros((750, task.setup.channels.len())) };
    assert!(refusal(&[0, 1, 0, 1].map(silent)).contains("no channel carries EEG"));
    assert!(refusal(&[silent(2)]).contains("trial 1 has class number 2"));
}
