//! What the console makes of earlier sessions.

use std::fs;
use std::path::Path;

use bevy_egui::egui::Shape;

use crate::common::{afferent, json};
use crate::therapist::{Therapist, register};

const HEADER: &str = "sourcedata/sub-P001/ses-001/sub-P001_ses-001_task-demo_run-01_header.json";

fn simulate_a_session(folder: &Path) {
    json(afferent(folder).args(["demo", "--fast", "--patient", "P001"]));
}

/// Makes the first session one of the patient's own EEG. Its stimulator is still the emulator.
fn make_it_real(folder: &Path) {
    let header = fs::read_to_string(folder.join(HEADER)).expect("the session has run");
    fs::write(folder.join(HEADER), header.replace("sim:strong", "lsl:amplifier")).expect("the folder is writable");
}

#[test]
fn the_axes_hold_every_session_and_emulated_current_is_not_the_patients() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    simulate_a_session(folder.path());
    simulate_a_session(folder.path());
    make_it_real(folder.path());
    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001", "Step: Progress"]);
    therapist.wait_for("Clinical scores measure recovery");
    assert!(therapist.sees("Current\n–"), "{}", therapist.words());

    therapist.press(["Simulated sessions"]);
    therapist.wait_for("Current\n25 mA");
    let dots_in_view = therapist
        .shapes()
        .filter(|(shape, plot)| matches!(shape, Shape::Circle(dot) if dot.radius == 3.5 && plot.contains(dot.center)));
    assert_eq!(dots_in_view.count(), 7, "one in each plot");
}

#[test]
fn a_rehearsal_shows_a_real_patients_true_course_and_a_lost_record_is_named() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |patient| patient.course = vec!["demo".into(); 3]);
    simulate_a_session(folder.path());
    make_it_real(folder.path());
    let second = folder.path().join("sub-P001/ses-002/eeg/sub-P001_ses-002_task-demo_run-01_eeg.vhdr");
    afferent_session::write_atomically(&second, b"").unwrap();

    let mut therapist = Therapist::at(folder.path());
    therapist.press(["P001", "Next: plan"]);
    therapist.wait_for("Today is session");
    assert!(therapist.sees("Without equipment") && therapist.sees("Today is session 2 of 3"));
    therapist.press(["Step: Afterwards"]);
    therapist.wait_for("Session 1:");
    assert!(therapist.sees("ses-002"), "scores could be entered for the wrong session");
}
