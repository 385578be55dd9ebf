//! Plans as people write and save them.
#![cfg(test)]

use afferent_session::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const KICK: &str = include_str!("../../../config/plans/kick-therapy.ron");

fn load(bytes: impl AsRef<[u8]>) -> Result<Plan, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.ron");
    std::fs::write(&path, bytes).unwrap();
    Plan::load(path.to_str().unwrap()).map_err(|problems| problems.to_string())
}

#[test]
fn every_built_in_plan_is_sound_and_survives_being_saved() {
    for name in built_in_plans() {
        let plan = Plan::load(name).unwrap();
        assert_eq!(load(plan.to_ron().unwrap()).unwrap(), plan);
    }
}

#[test]
fn a_plan_extends_another_and_can_take_a_field_away() {
    let plan = load(r#"(extends: "kick-fes-vr", break_s: 5, stimulation: None)"#).unwrap();
    assert_eq!((plan.name.as_str(), plan.break_s, &plan.stimulation, plan.trial_s()), ("mine", 5.0, &None, 12.0));
    assert!(load(r#"(extends: "mine.ron")"#).unwrap_err().contains("circle"));
    assert!(load(r#"(extends: "kick-thrapy")"#).unwrap_err().contains("Did you mean `kick-therapy`?"));
}

#[test]
fn a_misspelling_is_an_error_with_its_place_and_a_suggestion() {
    for (right, wrong, suggested) in
        [("break_s", "brake_s", "break_s"), ("rise_s", "Rise_s", "rise_s"), ("Answer", "answer", "Answer")]
    {
        let line = KICK.lines().position(|line| line.contains(right)).unwrap() + 1;
        let message = load(KICK.replace(right, wrong)).unwrap_err();
        assert!(
            message.contains(&format!("mine.ron:{line}:")) && message.contains(&format!("`{suggested}`?")),
            "{message}"
        );
    }
}

#[test]
fn all_problems_are_listed_at_once_with_their_lines() {
    let message = load(
        KICK.replace("current_ma: 25", "current_ma: 130").replace("ma: 11", "ma: -1").replace("(0.5, 4)", "(0.5, 9)"),
    );
    let message = message.unwrap_err();
    let line = KICK.lines().position(|line| line.contains("window_s")).unwrap() + 1;
    for expected in
        ["output 1: the current is 130", "output 2: the current is -1", &format!("mine.ron:{line}: window_s")]
    {
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_train_that_could_reach_the_next_task_is_refused() {
    assert!(load(KICK.replace("(Result, 3), (Rest, 2)", "(Result, 1)")).unwrap_err().contains("taken for intention"));
}

#[test]
fn the_encoding_and_line_ends_change_nothing() {
    let text = KICK.replace("\"Kick\"", "\"踢球\"");
    let utf16: Vec<u8> = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for saved in [format!("\u{feff}{text}").into_bytes(), text.replace('\n', "\r\n").into_bytes(), utf16] {
        assert_eq!(load(saved), Ok(load(&text).unwrap()));
    }
    assert!(load(KICK.replace("rate: 0.1", "rate: 0,1")).unwrap_err().contains("decimals with a point"));
}

#[test]
fn a_plan_past_the_limits_or_from_the_future_is_refused() {
    assert!(load(" ".repeat(2 << 20)).unwrap_err().contains("1 MiB"));
    assert!(load(format!("(classes: {}", "[(".repeat(100_000))).is_err());
    assert!(load(KICK.replace("count: 3", "count: 4000000000")).unwrap_err().contains("number of trials"));
    assert!(load(KICK.replace("version: 1", "version: 2, shape: Round(3)")).unwrap_err().contains("newer"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 500, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_plan_loads_or_is_refused_by_name(at in 0..KICK.len(), cut: bool, scrap in prop::sample::select(&["", "-", "9e99", "NaN", "inf", "0", ")", "\"", "\0", "/*", "99999999999"][..])) {
        let damaged = format!("{}{scrap}{}", &KICK[..at], if cut { "" } else { &KICK[at + 1..] });
        match load(damaged) {
            Ok(plan) => prop_assert!(plan.session_s().is_finite()),
            Err(message) => prop_assert!(message.contains("mine.ron"), "{message}"),
        }
    }
}
