//! A trial at the console, and on the assessor's page.

use std::path::Path;

use afferent_session::{ClinicalScore, DataFolder, EntryRoute, TimePoint};
use afferent_study::Study;

use crate::therapist::{Therapist, register};

const FMA: &str = "Fugl-Meyer, upper limb";

#[cfg(test)]
fn begin(folder: &Path) -> Study {
    register(folder, |_| ());
    let (file, data) = (folder.join("trial.ron"), DataFolder::at(folder.into()));
    let text = r#"(name: "hand", design: Parallel, blinded: true, primary: "clinical: Fugl-Meyer, upper limb",
        arms: [(name: "secret-one", plan: "grasp-adaptive"), (name: "secret-two", plan: "grasp-adaptive-vr")],
        scales: [(name: "Fugl-Meyer, upper limb"), (name: "Grip", range: (0, 90))],
        strata: [(name: "phase", levels: ["subacute", "chronic"])])"#;
    std::fs::write(&file, text).unwrap();
    let study = Study::load(file.to_str().unwrap(), &data).unwrap();
    study.begin(&data, jiff::Timestamp::now()).unwrap();
    study
}

#[test]
fn the_assessor_enters_the_visits_and_the_therapist_enrols_and_withdraws() {
    let folder = tempfile::tempdir().unwrap();
    let mut assessor = Therapist::assessing(folder.path(), begin(folder.path()));
    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001", "Step: Plan", "Part of a study"]);
    assert!(!therapist.may_use("Enrol this patient"));
    therapist.press(["Phase", "chronic", "Enrol this patient"]);
    therapist.wait_for("only after the baseline");

    assessor.press(["P001", "Enter: End"]);
    assessor.write(FMA, "21");
    assessor.press(["Save the visit"]);
    assessor.wait_for("has not been randomised");
    assessor.press(["Enter: Baseline"]);
    assessor.wait_for("Save these scores first");
    assessor.press(["Cancel", "Enter: Baseline"]);
    assessor.write("Grip", "300");
    assessor.wait_for("give a number from 0 to 90");
    assessor.write("Grip", "12,5");
    assessor.write(FMA, "21");
    assessor.screen.state_mut().ask_to_close();
    assert!(!assessor.screen.state().has_closed());
    assessor.press(["Save the visit"]);
    assessor.wait_for("Baseline of P001 is saved");

    therapist.press(["Enrol this patient"]);
    therapist.wait_for("concealed");
    therapist.press(["The patient is leaving the study"]);
    therapist.write("Reason", "moved away");
    therapist.press(["Withdraw today"]);
    therapist.wait_for("P001 withdrew on");

    assessor.press(["Enter: End", &format!("Unable: {FMA}"), "Save the visit"]);
    assessor.wait_for("End of P001 is saved");
    assert!(!["secret", "Arm", "withdrew", "New patient", "Step:"].iter().any(|it| assessor.sees(it)));
    let [baseline, end] = &therapist.patient().assessments[..] else { panic!("two visits were saved") };
    assert_eq!((baseline.scores["Grip"], end.scores[FMA]), (ClinicalScore::Value(12.5), ClinicalScore::Unable));
    assert_eq!((end.point, end.entered), (TimePoint::End, EntryRoute::AssessorsPage));
}
