//! What the console saves, and what it refuses to.

use std::fs;

use afferent_session::{Exposure, Plan, Side};
use bevy_egui::egui::{Key, Modifiers};

use crate::common::{afferent, stderr};
use crate::therapist::{Therapist, register, register_a_thousand};

#[test]
fn without_a_screen_the_console_points_to_the_demo() {
    let folder = tempfile::tempdir().unwrap();
    let output = afferent(folder.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(stderr(&output).contains("needs a screen") && stderr(&output).contains("afferent demo"));
}

#[test]
fn a_name_a_path_or_a_taken_id_is_no_id() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let mut therapist = Therapist::at(folder.path());
    therapist.press(["New patient", "Right"]);
    for text in ["Two Words", "../P002"] {
        therapist.write("ID", text);
        assert!(therapist.sees("never a name") && !therapist.may_use("Add this patient"));
    }
    therapist.write("ID", "p001");
    therapist.press(["Add this patient"]);
    assert!(therapist.sees("already has this ID"));
    assert_eq!((therapist.data.patient_ids().len(), therapist.patient().affected_side), (1, Side::Left));
}

#[test]
fn two_consoles_do_not_overwrite_each_other() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let [mut first, mut second] = [(); 2].map(|()| Therapist::at(folder.path()));
    second.press(["P001", "No to all the rest"]);
    first.press(["P001", "Yes: Pregnancy", "Save"]);
    second.press(["Next: plan"]);
    assert!(second.sees("another console has changed this patient"));
    second.press(["Discard changes"]);
    assert!(second.sees("The screening rules stimulation out"));

    for (therapist, seconds) in [(&mut first, "11"), (&mut second, "22")] {
        therapist.press(["Next: plan"]);
        therapist.write("Break between runs", seconds);
    }
    first.press(["Next: equipment"]);
    second.press(["Next: equipment"]);
    assert!(second.sees("Another plan has this name"));
    second.write("Save as", "../a <b>");
    second.press(["Next: equipment"]);
    let plans = first.data.plans();
    let breaks_s: Vec<_> = plans.iter().map(|file| Plan::load(file.to_str().unwrap()).unwrap().break_s).collect();
    assert_eq!(breaks_s, [22.0, 11.0]);
}

#[test]
fn an_approval_does_not_cover_a_later_finding() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001", "Yes: Epilepsy, known or suspected", "No to all the rest"]);
    therapist.write("Physician who approves stimulation despite these answers", "the ward's physician");
    therapist.press(["Record the approval", "Save"]);
    assert_eq!(therapist.patient().screening.objection(Exposure::Stimulation), None);
    therapist.press(["Yes: A heart condition, or autonomic dysreflexia"]);
    therapist.screen.state_mut().ask_to_close();
    assert!(therapist.screen.state().has_closed());
    assert!(therapist.patient().screening.objection(Exposure::Stimulation).is_some());
}

#[test]
fn a_plan_is_checked_as_it_is_typed() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001", "Next: plan"]);
    therapist.write("Keep", "7");
    assert!(therapist.sees("could outlast its trial") && !therapist.may_use("Next: equipment"));
    therapist.press(["Step: Run"]);
    assert!(therapist.sees("Mend the plan") && therapist.data.plans().is_empty());
    therapist.press(["Undo changes"]);
    therapist.write("Task", "3");
    assert!(therapist.may_use("Next: equipment"), "the decoder's window follows the task");
}

#[test]
fn damaged_files_are_named_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let own = folder.path().join("sourcedata");
    fs::create_dir(own.join("plans")).unwrap();
    for file in ["station.ron", "patients/P002.ron", "plans/broken.ron"] {
        fs::write(own.join(file), "(oops").unwrap();
    }
    let mut therapist = Therapist::at(folder.path());
    assert!(therapist.sees("station.ron"));
    therapist.press(["P002"]);
    assert!(therapist.sees("P002.ron"));
    therapist.press(["P001", "Next: plan"]);
    therapist.wait_for("broken.ron");
    therapist.press(["Next: equipment"]);
    therapist.write("Distance to the eyes", "90");
    therapist.press(["Next: signal"]);
    assert!(therapist.sees("station.ron"));
    assert_eq!(fs::read_to_string(own.join("station.ron")).unwrap(), "(oops");
}

#[test]
fn one_of_a_thousand_patients_is_found_by_keyboard() {
    let folder = tempfile::tempdir().unwrap();
    register_a_thousand(folder.path());
    let mut therapist = Therapist::at(folder.path());
    assert!(therapist.sees("1000 patients") && !therapist.sees("P777"), "only the rows in view are drawn");
    for _ in 0..8 {
        if !therapist.screen.ctx.text_edit_focused() {
            therapist.hit(Key::Tab);
        }
    }
    therapist.screen.event(bevy_egui::egui::Event::Text("777".into()));
    therapist.hit(Key::Enter);
    therapist.screen.key_press_modifiers(Modifiers::COMMAND, Key::Enter);
    therapist.wait_for("One trial");
    assert!(therapist.sees("P777"));
}

#[test]
fn a_double_click_approves_nothing_and_an_approval_has_a_name_and_a_date() {
    use afferent_session::{Approvable, Exposure};
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001", "Yes: Epilepsy, known or suspected"]);
    let place = therapist.control("No to all the rest").rect().center();
    for _ in 0..3 {
        therapist.screen.hover_at(place);
        therapist.screen.drag_at(place);
        therapist.screen.drop_at(place);
        therapist.screen.step();
    }
    therapist.press(["Save"]);
    assert!(therapist.patient().screening_objection(Exposure::Stimulation).unwrap().contains("physician"));

    assert!(!therapist.may_use("Record the approval"));
    therapist.write("Physician who approves stimulation despite these answers", "the ward's physician");
    therapist.press(["Record the approval", "Save"]);
    let patient = therapist.patient();
    let approval = patient.approval(Approvable::Stimulation).unwrap();
    assert_eq!((approval.by.as_str(), approval.date), ("the ward's physician", jiff::Zoned::now().date()));
    assert_eq!(patient.screening_objection(Exposure::Stimulation), None);
}

#[test]
fn the_affected_side_changes_only_once_that_is_confirmed() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001", "Right"]);
    assert!(therapist.sees("Not changed yet") && !therapist.may_use("Save"));
    therapist.press(["Change the side", "Save"]);
    assert_eq!(therapist.patient().affected_side, afferent_session::Side::Right);
}
