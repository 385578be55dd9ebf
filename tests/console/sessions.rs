//! Sessions that do not go the usual way.

use std::net::TcpListener;

use afferent_session::link::Fallback;
use afferent_session::{DataFolder, Event, Station};

use crate::common::session::count;
use crate::therapist::{FAST_FORWARD, Therapist, register};

fn with_course(folder: &std::path::Path, plan: &str) -> Therapist {
    register(folder, |patient| patient.course.push(plan.into()));
    Therapist::with_plan(folder)
}

#[test]
fn the_therapist_chooses_when_nothing_can_be_decoded() {
    let folder = tempfile::tempdir().unwrap();
    let mut therapist = with_course(folder.path(), "demo");
    therapist.press(["Not detectable", FAST_FORWARD, "Step: Run", "Start the session"]);
    therapist.wait_for("cannot be told from rest");
    therapist.press(["Lower the current"]);
    therapist.wait_for("0 of 22 mA");
    therapist.press(["Practise without current"]);
    therapist.wait_for("This was practice");
    let record = &therapist.records()[0];
    assert_eq!(count(record, |event| *event == Event::Fallback { choice: Fallback::PracticeWithoutCurrent }), 1);
    assert!(record.trains().is_empty());
}

#[test]
fn closing_the_console_ends_the_session_and_the_next_console_offers_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut therapist = with_course(folder.path(), "demo");
    therapist.press(["Nothing", "Step: Run", "Start the session"]);
    therapist.wait_for("Learning how");
    assert!(therapist.screen.state().is_live());
    therapist.screen.state_mut().ask_to_close();
    assert!(!therapist.screen.state().has_closed());
    therapist.wait_until("the session to end", |therapist| therapist.screen.state().has_closed());
    assert!(therapist.records()[0].derived_path("report.html").exists());

    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001"]);
    therapist.wait_for("Session 1 was interrupted");
}

#[test]
fn an_amplifier_that_hangs_up_is_named_and_no_session_starts() {
    let folder = tempfile::tempdir().unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let mut station = Station::default();
    station.eeg = Some(format!("curry:{address}"));
    DataFolder::at(folder.path().into()).save_station(&station).unwrap();

    let mut therapist = with_course(folder.path(), "demo");
    assert!(therapist.sees("Emulated stimulator: no current"));
    therapist.press(["Next: signal"]);
    therapist.wait_for("Try again");
    assert!(therapist.sees(&address));
    therapist.press(["Step: Run", "Start the session"]);
    therapist.wait_for("The session could not start");
    assert!(therapist.sees(&address) && therapist.records().is_empty());
}

#[test]
fn a_blinded_arm_runs_under_its_code_and_a_short_washout_is_noted() {
    let folder = tempfile::tempdir().unwrap();
    let data = DataFolder::at(folder.path().into());
    register(folder.path(), |_| ());
    let study = folder.path().join("masked.ron");
    let arms = r#"[(name: "secret-one", plan: "demo"), (name: "secret-two", plan: "demo")]"#;
    let fields =
        r#"name: "masked", question: "Which?", design: Crossover, washout_minutes: 60, seed: 1, blinded: true"#;
    std::fs::write(&study, format!("(version: 1, primary: \"accuracy\", arms: {arms}, {fields})")).unwrap();
    let study = afferent_study::Study::load(study.to_str().unwrap(), &data).unwrap();
    let arm = study.next_arm(&data, &"P001".parse().unwrap(), jiff::Timestamp::now()).unwrap().unwrap();

    let mut therapist = Therapist::at(folder.path());
    let press_and_see = |therapist: &mut Therapist, label: &str, text: &str| {
        therapist.press([label]);
        therapist.wait_for(text);
        assert!(!therapist.sees("secret") && !therapist.sees("demonstration"), "{}", therapist.words());
    };
    therapist.press(["P001"]);
    press_and_see(&mut therapist, "Next: plan", "Period\n1 of 2");
    therapist.press(["Next: equipment", FAST_FORWARD]);
    press_and_see(&mut therapist, "Step: Run", &format!("Study masked, arm {}", arm.label));
    press_and_see(&mut therapist, "Start the session", "The session is complete");
    assert_eq!(therapist.records()[0].header().enrolment, Some(arm.enrolment));
    press_and_see(&mut therapist, "Next: progress", "Study masked");

    // Only a real session uses up an arm.
    let mut header = therapist.records()[0].header().clone();
    header.equipment.eeg = "lsl:amplifier".parse().unwrap();
    let path = folder.path().join("sourcedata/sub-P001/ses-001/sub-P001_ses-001_task-masked_run-01_header.json");
    std::fs::write(path, serde_json::to_vec(&header).unwrap()).unwrap();
    press_and_see(&mut therapist, "Step: Plan", "The washout is too short");
}
