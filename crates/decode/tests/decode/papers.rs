//! Each decoder on the paradigm that it was made for, with the simulated patient.

use afferent_decode::{
    Error, FilterBank, Intermodulation, Method, Model, Options, TransferStatus, VisualMethod, calibrate, check, itr,
};
use afferent_eeg::{Imagery, Skill};

use crate::{
    patient::{MOTOR, Task, VISUAL, method, moving},
    recordings::{Person, class, decided_rightly},
};

#[test]
fn every_method_decodes_chis_hands_at_an_amplifiers_rate_and_survives_json() {
    let mut task = Task::hybrid();
    task.setup.rate_hz = 1000.0;
    let trials = task.trials(20, 1);
    let with_tdca = Method::HybridCdf { beta: (0.6, 0.2), normal: (0.015, 0.03), visual: VisualMethod::Tdca };
    for method in Method::all().iter().chain([&with_tdca]).filter(|method| method.name() != "cfp-lda") {
        let model = calibrate(&task.setup, method, &trials, &Options::default()).unwrap();
        assert!(model.verdict().above_chance, "{method}: {}", model.verdict());
        let reread: Model = serde_json::from_str(&serde_json::to_string(&model).unwrap()).unwrap();
        assert_eq!(reread, model, "{method}");
        assert_eq!(reread.decide(trials[0].samples.view()), model.decide(trials[0].samples.view()), "{method}");
    }
}

#[test]
fn sixteen_zooming_discs_are_told_apart() {
    let discs = (0..16).map(|i| (moving(&i.to_string(), 0.4 + 0.2 * f64::from(i)), None)).collect();
    let mut task = Task::new(&VISUAL, discs);
    task.setup.window_s = (0.0, 4.0);
    let trials = task.trials(5, 2);
    use Intermodulation::{CB1, CB2, CB3, CB4, CB5, CB6};
    let sets = [CB1, CB2, CB3, CB4, CB5, CB6].map(|set| Method::Efbcca { set });
    for method in sets.iter().chain(&[method("tdca"), Method::Auto]) {
        let score = task.score(method, &trials);
        assert!(score > 0.7, "{method:?}: {score}");
    }
}

#[test]
fn one_channel_is_enough_for_kos_hybrid() {
    let hands = [("left", 20.0, Imagery::LeftHand), ("right", 15.0, Imagery::RightHand)];
    let task = Task::new(&["C3"], hands.map(|(name, hz, limb)| (class(name, Some(hz)), Some(limb))).to_vec());
    let trials = task.trials(30, 1);
    for method in [method("cfp-lda"), Method::Auto] {
        let score = task.score(&method, &trials);
        assert!(score > 0.7, "{method}: {score}");
    }
}

#[test]
fn the_sssep_adds_to_imagery_of_hand_and_forearm() {
    let limbs =
        vec![(class("hand", None), Some(Imagery::RightHand)), (class("forearm", None), Some(Imagery::RightForearm))];
    let mut task = Task::new(&MOTOR, limbs);
    let rhythms_only = Task { skill: Skill::TYPICAL, ..task.clone() };
    (task.setup.sssep_hz, task.skill) = (Some(31.0), Skill::TYPICAL);
    let people: Vec<_> = (0..4).map(|seed| task.trials(30, seed)).collect();
    let score = |task: &Task, method| people.iter().map(|trials| task.score(&method, trials)).sum::<f64>() / 4.0;
    let [fe, fs] = [FilterBank::FE, FilterBank::FS].map(|bands| score(&task, Method::FbcspSvm { bands, pairs: 2 }));
    let (fused, alone) = (score(&task, Method::Auto), score(&rhythms_only, Method::Auto));
    assert!(fs > 0.55 && fused > alone.max(fe).max(fs), "FE {fe}, FS {fs}, auto {alone} alone and {fused} fused");
}

#[test]
fn canonical_correlation_needs_no_calibration() {
    let task = Task::lights(&[12.0, 15.0]);
    let model = calibrate(&task.setup, &method("fbcca"), &[], &Options::default()).unwrap();
    assert_eq!((model.verdict().trials, model.verdict().above_chance), (0, false));
    assert_eq!(serde_json::from_str::<Model>(&serde_json::to_string(&model).unwrap()).unwrap(), model);
    for trial in task.trials(4, 1) {
        assert_eq!(model.decide(trial.samples.view()).unwrap().class, trial.class);
    }
}

#[test]
fn the_pattern_lies_over_the_imagining_hands_cortex() {
    let task = Task::therapy();
    let model = calibrate(&task.setup, &Method::Auto, &task.trials(25, 1), &Options::default()).unwrap();
    let at = |name: &str| model.pattern()[MOTOR.iter().position(|&other| other == name).unwrap()];
    assert!(at("C3") > 0.6 && at("C3") > at("C4"), "{:?}", model.pattern());
}

#[test]
fn an_earlier_model_is_adapted_to_todays_cap_or_set_aside_with_a_reason() {
    let task = Task { skill: Skill::TYPICAL, ..Task::therapy() };
    let earlier = |seed| calibrate(&task.setup, &Method::Auto, &task.trials(30, seed), &Options::default()).unwrap();

    // Another rate, one channel fewer, and channels and classes in reverse.
    let mut today = task.clone();
    today.setup.rate_hz = 128.0;
    today.setup.channels.pop();
    today.setup.channels.reverse();
    today.setup.classes.reverse();
    today.imagery.reverse();
    let mut right = [0, 0];
    for seed in 1..=6 {
        let (few, test) = Person::first_of_each_class(&today.trials_on_day(30, seed, 1), 3);
        for (earlier, right) in [None, Some(&earlier(seed))].into_iter().zip(&mut right) {
            let options = Options { false_trigger_rate: None, earlier };
            let model = calibrate(&today.setup, &Method::Auto, &few, &options).unwrap();
            *right += decided_rightly(&model, &test);
        }
    }
    assert!(right[1] > right[0], "alone and remembering: {right:?}");

    let (few, earlier) = (today.trials(2, 1), earlier(1));
    let options = Options { false_trigger_rate: None, earlier: Some(&earlier) };
    let reason = |task: &Task, method| match calibrate(&task.setup, &method, &few, &options).unwrap().recall() {
        TransferStatus::SetAside { reason } => reason.clone(),
        other => panic!("{other}"),
    };
    assert!(reason(&today, Method::TangentLr).contains("it is auto"));
    today.setup.classes[1].name = "kick".into();
    assert!(reason(&today, Method::Auto).contains("classes"));
}

#[test]
fn a_model_of_another_version_is_refused() {
    let model = calibrate(&Task::lights(&[12.0, 15.0]).setup, &method("fbcca"), &[], &Options::default()).unwrap();
    let later = serde_json::to_string(&model).unwrap().replace("\"version\":1", "\"version\":2");
    assert!(serde_json::from_str::<Model>(&later).unwrap_err().to_string().contains("version 2"));
}

#[test]
fn a_method_that_cannot_work_says_why() {
    let refusal = |task: Task, method: Method| match check(&task.setup, &method) {
        Err(Error::Setup(message)) => message,
        other => panic!("{other:?}"),
    };
    assert!(refusal(Task::therapy(), method("fbcca")).contains("class `grasp` has no flicker"));
    assert!(refusal(Task::lights(&[12.0, 15.0, 20.0]), method("hybrid-cdf")).contains("two classes"));
    assert!(refusal(Task::lights(&[12.0, 50.0]), method("tdca")).contains("on the mains"));
    assert!(refusal(Task::therapy(), Method::FbcspSvm { bands: FilterBank::FC, pairs: 0 }).contains("`pairs`"));
    assert!("lda".parse::<Method>().unwrap_err().to_string().contains("csp-lda, tangent-lr"));
}

#[test]
fn the_transfer_rate_is_that_of_lis_table() {
    assert!((itr(16, 0.96875, 4.5) - 49.04).abs() < 0.02);
    assert_eq!((itr(2, 1.0, 60.0), itr(4, 0.1, 1.0)), (1.0, 0.0));
}
