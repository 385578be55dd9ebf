//! What users stored with an earlier release still opens, whole. The samples are never edited.
#![cfg(test)]

mod common;

use std::path::{Path, PathBuf};

use afferent_session::{DataFolder, Exposure, Plan, Record, Side};
use common::{afferent, json};
use tempfile::{TempDir, tempdir};

/// A copy, since opening a record may write its report.
fn version_1() -> (TempDir, DataFolder) {
    fn copy(from: &Path, to: &Path) {
        std::fs::create_dir_all(to).unwrap();
        for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
            let target = to.join(entry.file_name());
            if entry.path().is_dir() {
                copy(&entry.path(), &target);
            } else {
                std::fs::copy(entry.path(), target).unwrap();
            }
        }
    }
    let folder = tempdir().unwrap();
    copy(&PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/stored/1"), folder.path());
    let data = DataFolder::at(folder.path().into());
    (folder, data)
}

#[test]
fn a_patient_a_plan_and_a_station_of_version_1_open() {
    let (_folder, data) = version_1();
    let patient = data.patient(&"P1".parse().unwrap()).unwrap().unwrap();
    assert_eq!((patient.affected_side, patient.language.as_str(), patient.course.len()), (Side::Left, "zh", 2));
    assert_eq!(patient.screening.objection(Exposure::Stimulation), None);
    assert_eq!(patient.muscle("finger extensors").unwrap().titrations[0].working_ma.0, 12.0);

    let plan = Plan::load(data.plans()[0].to_str().unwrap()).unwrap();
    assert_eq!((plan.name.as_str(), plan.trial_s(), plan.channels.len()), ("sample", 4.0, 3));
    assert_eq!(data.station().unwrap().screen.latency_ms, 12.0);
}

#[test]
fn a_record_and_its_model_of_version_1_open_and_decide_as_they_did() {
    let (folder, data) = version_1();
    let vhdr = &data.records_of(&"P1".parse().unwrap())[0];
    let record = Record::open(vhdr).unwrap();
    assert!(record.completed() && record.model().unwrap().unwrap().verdict().above_chance);
    assert_eq!((record.trials().len(), record.eeg().unwrap().channels.len()), (8, 3));
    assert_eq!(record.trains()[0].train.doses[0].current.0, 12.0);
    assert_eq!(record.assessment().unwrap().answers["comfort"], 5);
    assert_eq!(json(afferent(folder.path()).args(["report", "--verify"]).arg(vhdr))["decoded_again"], 8);
}
