//! On public recordings of real imagery, the comparison shows the ERD where it belongs, and its spectra are MNE's.

mod common;

use common::{afferent, json, python, shared, stderr};
use tempfile::tempdir;

const PLAN: &str = r#"(
    extends: "grasp-imagery",
    phases: [(Fixation, 2), (Task, 4)],
    window_s: (0.5, 3.5),
    decoder: CspLda,
)"#;

#[test]
fn the_erd_lies_over_sensorimotor_cortex_and_the_ersp_is_mnes() {
    let (Some(recordings), Some(mut python)) = (shared("data/eegmmidb"), python()) else { return };
    let (data, out) = (tempdir().unwrap(), tempdir().unwrap());
    let plan = out.path().join("fists.ron");
    std::fs::write(&plan, PLAN).unwrap();
    for person in (1..=10).map(|number| format!("S{number:03}")) {
        let source = format!("replay:{person}R04.edf,{person}R08.edf");
        let mut run = afferent(data.path());
        run.current_dir(recordings.join(&person)).arg("run").arg(&plan).args(["--fast", "--patient", &person]);
        json(run.args(["--eeg", &source, "--class", "left=T1", "--class", "right=T2"]));
    }
    json(afferent(data.path()).args(["compare", "--out"]).arg(out.path()));

    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/compare_mne.py");
    let output = python.arg(script).arg(out.path().join("eeg.csv")).arg(recordings).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    print!("{}", String::from_utf8_lossy(&output.stdout));
}
