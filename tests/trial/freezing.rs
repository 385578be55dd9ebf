//! A study is what it was when it began, wherever its files go and whatever is done to them.

use std::fs;

use crate::common::session::edit_header;
use crate::common::{json, refusal, stderr};
use crate::site::{SESSION_SCORES, Site, VISITS, assert_has};

#[test]
fn an_edited_plan_changes_no_session_until_it_is_an_amendment_which_the_report_lists() {
    let site = Site::begun(&format!("{VISITS}, block_repeats: 1, sessions_per_arm: 3"));
    let is_fes = |id: &&str| site.randomise(id, "20", "left") == "FES+VR";
    let patient = Vec::from_iter(["P1", "P2"].into_iter().filter(is_fes))[0];
    site.write("fes.ron", r#"(extends: "therapy.ron", stimulation: None)"#);
    assert_has(&site.next(patient)["plan_warning"], &["has changed since it was frozen"]);
    let frozen = site.treat(patient, "strong");
    assert!(frozen.header().plan.stimulation.is_some());
    let by_hand = format!("run fes.ron --study rct --arm FES+VR --patient {patient} --fast");
    assert_has(refusal(&mut site.command(&by_hand)), &["differs from the study's frozen one in stimulation"]);

    let amend = || site.command("study amend rct.ron --reason the_stimulator_was_recalled");
    assert_eq!(json(&mut amend())["changes"][0], "the plan of FES+VR (stimulation)");
    assert_has(refusal(&mut amend()), &["nothing differs"]);
    assert!(site.next(patient)["plan_warning"].is_null());
    assert!(site.treat(patient, "strong").header().plan.stimulation.is_none());
    edit_header(&site.treat(patient, "strong"), |header| header.plan.movement_s = 1.0);

    let (results, report) = site.compare();
    assert_eq!(
        (&results["amendments"][0]["randomised"], &results["dose"][0]["sessions_as_planned"]),
        (&2.into(), &2.into())
    );
    assert_has(&results["warnings"], &["session 3 departs from the plan of FES+VR in movement_s"]);
    assert_has(report, &["The stimulator was recalled.", "had 1 amendment", "Of its 3 sessions, 1 gave current"]);
    site.write("rct.ron", &site.read("rct.ron").replace("clinical: Fugl-Meyer, upper limb", "clinical: grip"));
    assert_has(refusal(&mut amend()), &["cannot change `primary`"]);
}

#[test]
fn a_frozen_plan_that_is_edited_in_place_runs_no_session() {
    let site = Site::begun(SESSION_SCORES);
    let frozen = "data/sourcedata/studies/rct/edition-1/arm-1/plan.ron";
    site.write(frozen, &site.read(frozen).replace("break_s: 1.0", "break_s: 2.0"));
    assert_has(refusal(&mut site.command("study next rct --patient P1")), &["a frozen plan", "has been edited"]);
}

#[test]
fn a_study_goes_on_when_its_data_folder_moves_and_its_own_scene_and_plans_are_gone() {
    let (site, elsewhere) = (Site::with(SESSION_SCORES), Site::with(SESSION_SCORES));
    fs::create_dir(site.path("own")).unwrap();
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/own_files")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), site.path("own").join(file.file_name())).unwrap();
    }
    site.write("therapy.ron", r#"(extends: "own/turning.ron", feedback_blocks: (count: 1, trials_per_class: 2))"#);
    json(&mut site.command("study begin rct.ron"));
    site.write("own/turn.svg", &(site.read("own/turn.svg") + "\n"));
    assert_has(&json(&mut site.command("study amend rct.ron --reason new_picture"))["changes"], &["movement files"]);
    let first = site.next("P1");
    fs::remove_dir(elsewhere.path("data")).unwrap();
    fs::rename(site.path("data"), elsewhere.path("data")).unwrap();
    drop(site);

    assert_eq!(json(&mut elsewhere.command("study next rct.ron --patient P1"))["arm"], first["arm"]);
    let plan = elsewhere.treat("P1", "strong").header().plan.clone();
    assert!(plan.scene.starts_with(elsewhere.path("data").to_str().unwrap()) && plan.scene.ends_with("marbles.ron"));
}

#[test]
fn a_mistyped_folder_begins_no_second_study_and_beginning_twice_is_refused() {
    for fields in [SESSION_SCORES, VISITS] {
        let site = Site::begun(fields);
        for command in
            ["next rct.ron --patient P3", "withdraw rct.ron --patient P3 --reason ill", "import rct.ron t.csv"]
        {
            assert_has(
                refusal(&mut site.command(&format!("study {command} --data dtaa"))),
                &["has not begun in", "--data"],
            );
        }
        assert!(!site.path("dtaa").exists());
        assert_has(refusal(&mut site.command("study begin rct.ron")), &["already begun"]);
    }
}

#[test]
fn a_script_of_the_first_release_still_begins_its_study_with_the_first_participant_and_is_told_so() {
    let site = Site::with(SESSION_SCORES);
    let output = site.command("study next kick-crossover --patient P1 --data new").output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains("(plan kick-fes-vr)"));
    assert_has(stderr(&output), &["begins there now"]);
}

#[test]
fn a_trials_file_is_checked() {
    for (right, wrong, expected) in [
        ("range: (0, 90)", "", "`grip` needs a range"),
        ("cuts: [29]", "cuts: [70]", "strata: `severity` needs"),
        ("End, FollowUp", "FollowUp", "visits: give Baseline"),
        ("clinical: Fugl-Meyer, upper", "clinical: Fugl-Meyer upper", "must be one of `scales`"),
        ("visits:", "block_repeats: [], visits:", "block_repeats: must be"),
        ("visits:", "block_repeats: \"4\", visits:", "such as [2, 3]"),
        ("severity", "sev\\u{1b}erity", "control character"),
    ] {
        let site = Site::with(&VISITS.replace(right, wrong));
        assert_has(refusal(&mut site.command("study begin rct.ron")), &[expected]);
    }
}
