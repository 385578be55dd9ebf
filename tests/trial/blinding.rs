//! What keeps the code, and what the report says when it is broken.

use afferent_session::TimePoint;

use crate::common::session::{edit_header, record};
use crate::common::{json, refusal};
use crate::site::{SESSION_SCORES, Site, VISITS, assert_has};

#[test]
fn no_code_stands_beside_the_current_in_a_sessions_report_or_in_the_comparison() {
    let site = Site::begun(&format!("{SESSION_SCORES}, blinded: true, block_repeats: 1"));
    for id in ["P1", "P2"] {
        let done = json(&mut site.command(&format!("study run rct --patient {id} --eeg sim:strong --fast")));
        let report = site.read(done["report"].as_str().unwrap());
        assert!(report.contains("Study rct") && !["Arm A", "Arm B", "VR"].iter().any(|it| report.contains(it)));
    }
    let (results, report) = site.compare();
    assert_eq!([&results["dose"][0]["arm"], &results["adverse_events"][0]["arm"]], ["All arms"; 2]);
    assert!(!["FES+VR", "Left out for stimulation", "µs"].iter().any(|it| report.contains(it)));
}

#[test]
fn unblinding_in_mid_study_must_be_meant_and_is_reported_as_is_that_of_one_person() {
    let site = Site::begun(&format!("{VISITS}, blinded: true"));
    assert_eq!([site.randomise("P1", "20", "left"), site.randomise("P2", "22", "left")], ["concealed"; 2]);
    let one = json(&mut site.command("study unblind rct --patient P1 --reason a_rash_under_the_pads"));
    assert!(["FES+VR", "VR"].contains(&one["arms"][0].as_str().unwrap()));
    let (results, report) = site.compare();
    assert!(results["blinded"] == true && report.contains("was unblinded") && !report.contains("rash"));

    assert_has(refusal(&mut site.command("study unblind rct")), &["still lack a session or a visit: P1, P2", "--yes"]);
    json(&mut site.command("study unblind rct --yes"));
    site.randomise("P3", "21", "left");
    let until = format!("until {}", jiff::Zoned::now().strftime("%-d %B %Y"));
    assert_has(site.compare().1, &[&until, "A rash under the pads.", "Randomised after the unblinding."]);
}

#[test]
fn an_unplanned_visit_does_not_stand_in_for_a_missing_one() {
    let site = Site::begun(&format!("{VISITS}, blinded: true"));
    site.randomise("P1", "20", "left");
    site.treat("P1", "strong");
    json(&mut site.importing(&[("P1", "end", "22", ""), ("P1", "follow up", "25", "")]));
    // An import refuses a visit that the study does not plan, but the console takes any.
    let mut patient = site.data().patient(&"P1".parse().unwrap()).unwrap().unwrap();
    patient.assessments.iter_mut().find(|it| it.point == TimePoint::FollowUp).unwrap().point = TimePoint::Interim;
    site.data().save_patient(&mut patient).unwrap();
    assert_has(refusal(&mut site.command("study unblind rct")), &["still lack a session or a visit: P1"]);
    json(&mut site.importing(&[("P1", "follow up", "26", "")]));
    json(&mut site.command("study unblind rct"));
}

#[test]
fn a_warning_about_the_emulator_does_not_name_whose_arm_has_current() {
    let site = Site::begun(&format!("{SESSION_SCORES}, blinded: true, block_repeats: 1"));
    for id in ["P1", "P2"] {
        let done = record(&json(&mut site.command(&format!("study run rct --patient {id} --eeg sim:strong --fast"))));
        edit_header(&done, |header| header.equipment.eeg = "lsl:amplifier".parse().unwrap());
    }
    let (results, _) = site.compare();
    let warnings = results["warnings"].as_array().unwrap().iter().filter_map(|warning| warning.as_str());
    let partial: Vec<_> = warnings.filter(|warning| warning.contains("not the whole treatment")).collect();
    assert!(partial.len() == 1 && !["P1", "P2"].iter().any(|id| partial[0].contains(id)), "{partial:?}");
}
