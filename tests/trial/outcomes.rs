//! Scores, doses and harms, from where they are entered to the report.

use afferent_session::{Assessment, Record, Skin};
use serde_json::{Value, json};

use crate::common::session::record;
use crate::common::{json, refusal};
use crate::site::{SESSION_SCORES, Site, VISITS, assert_has};

fn score(record: &Record, scores: &[(&str, f64)]) {
    let mut assessment = Assessment::default();
    assessment.clinical_scores.extend(scores.iter().map(|&(scale, score)| (scale.into(), score)));
    record.save_assessment(&assessment).unwrap();
}

/// One cell of `scores.csv`, whose names hold no comma here.
fn cell(site: &Site, id: &str, column: &str) -> String {
    let table = afferent_eeg::text::Table::read(&site.path("out/scores.csv"), &["participant"]).unwrap();
    table.rows().iter().find(|row| row.cells[0] == id).unwrap().cells[table.column(column).unwrap()].clone()
}

#[test]
fn a_score_from_before_the_last_session_is_no_outcome_and_the_primary_is_never_swapped() {
    let site = Site::begun(&format!("{SESSION_SCORES}, sessions_per_arm: 2, block_repeats: 1"));
    let run = |id| record(&json(&mut site.command(&format!("study run rct --patient {id} --eeg sim --fast"))));
    score(&run("Early"), &[("FMA", 15.0)]);
    run("Early");
    score(&run("Left"), &[("FMA", 16.0)]);
    site.next("Never");
    let again = || json(&mut site.command("compare out/scores.csv --out again"));
    let (results, report) = site.compare();
    assert_eq!([&results["primary"], &again()["primary"]], ["clinical: FMA"; 2]);
    assert_has(&results["warnings"], &["nobody has the primary measure", "Early has no FMA after session 2"]);
    assert_has(report, &["The primary measure was FMA", "3 participants, of whom 3 lack the primary measure"]);

    score(&run("Whole"), &[("FMA", 10.0)]);
    score(&run("Whole"), &[("fma", 24.0), ("Pain", 300.0)]);
    let (results, _) = site.compare();
    assert_eq!(["Early", "Left", "Never", "Whole"].map(|id| cell(&site, id, "clinical: FMA")), ["", "", "", "24"]);
    assert_has(&results["warnings"], &["300 is outside the range of Pain", "the scale FMA has no range"]);
    let again = again();
    assert_eq!((&again["participants"], again["dropouts"].as_array().unwrap().len()), (&4.into(), 3));
}

#[test]
fn an_import_is_whole_or_nothing_and_changes_no_stored_score_unasked() {
    let site = Site::begun(VISITS);
    let rows = [
        ("P1", "baseline", "20", "left"),
        ("P2", "baseline", "300", "left"),
        ("P3", "baseline", "20", ""),
        ("P1", "end", "30", ""),
    ];
    let expected = [
        "line 3: Fugl-Meyer, upper limb: give a whole number from 0 to 66",
        "line 4: there is no patient P3",
        "line 5: P1 has not been randomised",
        "nothing was imported",
    ];
    assert_has(refusal(&mut site.importing(&rows)), &expected);
    assert!(site.data().patient_ids().is_empty());

    site.randomise("P1", "20", "left");
    let rows = [("P1", "baseline", "20", ""), ("P1", "End", "unable", ""), ("P1", "follow up", "31", "")];
    let [first, second] = [(); 2].map(|()| json(&mut site.importing(&rows)));
    assert_eq!([&first["visits"], &second["visits"], &second["unchanged"]], [2, 0, 3]);
    assert_has(refusal(&mut site.importing(&[("P1", "baseline", "12", "")])), &["--replace"]);
    json(site.importing(&[("P1", "baseline", "12", "")]).arg("--replace"));
    assert_eq!(site.data().patient(&"P1".parse().unwrap()).unwrap().unwrap().assessments.len(), 3);

    score(&site.treat("P1", "strong"), &[("Fugl-Meyer, upper limb", 40.0)]);
    let (results, report) = site.compare();
    assert_has(&results["warnings"], &["was 20 at randomisation", "unable to do", "left out as the study has visits"]);
    assert_eq!(results["dropouts"][0]["participant"], "P1");
    assert_has(report, &["2 were imported from a table"]);
}

#[test]
fn dose_harms_and_the_lesioned_side_are_given_by_arm_and_survive_an_export() {
    let site = Site::begun(&format!("{VISITS}, block_repeats: 1"));
    let people = [("L1", "left"), ("L3", "left"), ("R1", "right"), ("R2", "right")];
    let fes =
        Vec::from_iter(people.iter().filter(|(id, side)| site.randomise(id, "20", side) == "FES+VR").map(|it| it.0));
    for (id, _) in people {
        let record = site.treat(id, if id == fes[0] { "none" } else { "strong" });
        let mut assessment = Assessment::default();
        (assessment.skin, assessment.note) =
            (Some(if id == fes[1] { Skin::Damaged } else { Skin::Unchanged }), "private".into());
        record.save_assessment(&assessment).unwrap();
    }
    let mut patient = site.data().patient(&fes[1].parse().unwrap()).unwrap().unwrap();
    patient.record_adverse_event("Skin reaction");
    (patient.adverse_events[0].is_serious, patient.adverse_events[0].details) = (true, "private".into());
    site.data().save_patient(&mut patient).unwrap();
    let tsv = site.read("data/participants.tsv");
    assert_has(&tsv, &["sub-L1\tleft", "sub-R2\tright"]);
    site.write("data/participants.tsv", &tsv.replace("side\n", "side\tage\n").replace("t\n", "t\t61\n"));

    let (results, report) = site.compare();
    let counts = |table: &str, key: &str| json!([results[table][0][key], results[table][1][key]]);
    for (key, expected) in
        [("sessions_of_practice", [1, 0]), ("sessions_with_current", [1, 0]), ("sessions_as_planned", [1, 2])]
    {
        assert_eq!(counts("dose", key), json!(expected), "{key}");
    }
    assert!(results["dose"][0]["trains"].as_u64() > Some(0) && results["dose"][1]["repetitions"].as_u64() > Some(0));
    for key in ["events", "serious", "skin_damaged"] {
        assert_eq!(counts("adverse_events", key), json!([1, 0]), "{key}");
    }
    assert_has(&results["warnings"], &["cue-timed practice after a failed calibration"]);
    assert_has(report, &["ERD by lesioned side", "Look for unrecorded harms", "affected side: left", "61.0 (0.0)"]);

    for (id, side) in people {
        let [lesioned, other] = if side == "left" { ["c4", "c3"] } else { ["c3", "c4"] };
        let erd = |place: &str| cell(&site, id, &format!("erd_alpha_beta_{place}")).parse::<f64>().unwrap();
        assert_eq!([erd("ipsilesional"), erd("contralesional")], [erd(lesioned), erd(other)]);
        assert_eq!(cell(&site, id, "affected side"), side);
    }
    // The arm has one of each side, so only mirrored maps put the mean of the lesioned electrodes at C3.
    let eeg = site.read("out/eeg.csv");
    let row = eeg.lines().find(|row| row.starts_with("VR,power_alpha_beta_lesion_left_db,,C3,")).unwrap();
    let is_it = |arm: &&Value| arm["arm"] == "VR" && arm["measure"] == "power_alpha_beta_ipsilesional";
    let mean = results["descriptives"].as_array().unwrap().iter().find(is_it).unwrap()["mean"].as_f64().unwrap();
    assert!((row.split(',').nth(6).unwrap().parse::<f64>().unwrap() - mean).abs() < 1e-9, "{row}");

    json(&mut site.command("study export rct --out shared"));
    assert_eq!(json(&mut site.command("compare --data shared --out out")), results);
    let register = site.read("shared/sourcedata/studies/rct.json");
    assert!(!register.contains("private") && !register.contains(&jiff::Zoned::now().date().to_string()));
}
