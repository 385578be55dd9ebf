//! Who gets which arm, and that nothing afterwards moves them.

use std::path::Path;

use afferent_session::{Patient, Side};
use serde_json::{Value, json};

use crate::common::session::edit_header;
use crate::common::{json, refusal};
use crate::site::{SESSION_SCORES, Site, VISITS, assert_has};

fn places(site: &Site, ahead: usize) -> Vec<Value> {
    json(&mut site.command(&format!("study allocation rct --places {ahead}")))["places"].as_array().unwrap().clone()
}

#[test]
fn an_arm_comes_only_after_the_baseline_from_the_list_of_the_participants_strata() {
    let fields = VISITS.replace("cuts: [29])", r#"cuts: [29]), (name: "phase", levels: ["subacute", "chronic"])"#);
    let site = Site::begun(&format!("{fields}, block_repeats: [2, 3]"));
    let ahead = places(&site, 6);
    let list = |strata: Value| {
        Vec::from_iter(ahead.iter().filter(|it| it["strata"] == strata).map(|it| it["arms"][0].clone()))
    };
    let enrol = |id: &str, more: &str| site.command(&format!("study enrol rct --patient {id}{more}"));
    assert_has(refusal(&mut enrol("P0", " --stratum phase=chronic")), &["only after the baseline"]);

    for (score, level) in [("28", "severity: under 29"), ("29", "severity: 29 or more")] {
        let arms = (1..=6).map(|nth| {
            let id = format!("P{score}n{nth}");
            json(&mut site.importing(&[(&id, "Baseline", score, "left")]));
            assert_has(refusal(&mut enrol(&id, "")), &["state the stratum `phase`"]);
            json(&mut enrol(&id, " --stratum phase=Chronic"))["arm"].clone()
        });
        assert_eq!(Vec::from_iter(arms), list(json!([level, "phase: chronic"])));
    }
    assert_has(refusal(&mut enrol("P28n1", " --stratum phase=subacute")), &["which stays"]);
}

#[test]
fn a_session_is_held_to_the_allocation_and_one_that_got_past_is_analysed_as_randomised() {
    let site = Site::begun(&format!("{SESSION_SCORES}, block_repeats: 1"));
    let patient = Vec::from_iter(["P1", "P2"].into_iter().filter(|id| site.next(id)["arm"] == "VR"))[0];
    for (who, arm, expected) in
        [(patient, "FES+VR", "not the arm"), (patient, "Nope", "not the arm"), ("P9", "VR", "not in the study")]
    {
        let command = format!("run vr.ron --study rct --arm {arm} --period 1 --patient {who} --fast");
        assert_has(refusal(&mut site.command(&command)), &[expected]);
    }
    let done = json(&mut site.command(&format!("run vr.ron --study rct --arm VR --patient {patient} --fast")));
    edit_header(&crate::common::session::record(&done), |header| {
        header.enrolment.as_mut().unwrap().arm = "FES+VR".into()
    });
    let (results, _) = site.compare();
    assert_has(&results["warnings"], &["was run as FES+VR, and is analysed as randomised, in VR"]);
    let dose = |arm: usize, key: &str| results["dose"][arm][key].as_u64().unwrap();
    assert_eq!([dose(0, "sessions_finished"), dose(1, "sessions_finished"), dose(1, "sessions_as_planned")], [0, 1, 0]);
}

#[test]
fn a_made_up_participant_takes_no_real_place() {
    let site = Site::begun(SESSION_SCORES);
    let ahead = places(&site, 1);
    site.next("P01");
    site.data().save_patient(&mut Patient::new("P02".parse().unwrap(), Side::Left)).unwrap();
    assert_eq!(site.next("P02")["arm"], ahead[0]["arms"][0]);
    assert_eq!(Vec::from_iter(places(&site, 0).iter().map(|place| &place["participant"])), ["P02"]);
}

#[test]
fn withdrawal_keeps_the_place_and_erasure_the_count() {
    fn mentions(path: &Path, id: &str) -> bool {
        let within = |entry: std::io::Result<std::fs::DirEntry>| mentions(&entry.unwrap().path(), id);
        path.ends_with(format!("sub-{id}"))
            || std::fs::read_to_string(path).is_ok_and(|text| text.contains(id))
            || std::fs::read_dir(path).is_ok_and(|mut entries| entries.any(within))
    }
    let site = Site::begun(VISITS);
    let ahead = places(&site, 4);
    for id in ["Gone1", "Left2", "Stays3"] {
        site.randomise(id, "20", "right");
    }
    site.treat("Gone1", "strong");
    json(&mut site.command("course Gone1"));
    let withdraw = |more: &str| site.command(&format!("study withdraw rct --patient Left2 {more}"));
    assert_has(refusal(&mut withdraw("--reason ill --date 2001-01-01")), &["was randomised only on"]);
    json(&mut withdraw("--reason mistake"));
    json(&mut withdraw("--undo"));
    site.next("Left2");
    json(&mut withdraw("--reason skin_burn"));
    for command in ["study next rct --patient Left2", "run vr.ron --study rct --arm VR --patient Left2 --fast"] {
        refusal(&mut site.command(command));
    }
    json(&mut site.importing(&[("Left2", "end", "25", "")]));
    for _twice in 0..2 {
        json(&mut site.command("study exclude rct --patient S1 --reason declined"));
    }

    assert_has(refusal(&mut site.command("study erase --patient Gone1")), &["for good", "--yes"]);
    assert!(mentions(&site.path("data"), "Gone1"));
    json(&mut site.command("study erase --patient Gone1 --yes"));
    assert!(!mentions(&site.path("data"), "Gone1"));
    assert_eq!(site.randomise("New4", "20", "left"), ahead[3]["arms"][0]);

    let (results, report) = site.compare();
    let total = |key: &str| {
        results["flow"]["arms"].as_array().unwrap().iter().map(|arm| arm[key].as_u64().unwrap()).sum::<u64>()
    };
    assert_eq!([total("allocated"), total("erased"), total("analysed")], [4, 1, 1]);
    assert_has(report, &["Assessed for eligibility (n = 5)", "• skin burn (n = 1)", "Data erased on request (n = 1)"]);
}
