//! Online detection, transfer between sessions and fusion, on the public recordings.

use std::path::{Path, PathBuf};

use afferent_decode::{Method, Options, TransferStatus, calibrate};

use crate::{
    present,
    recordings::{Person, Tally, decided_rightly, fusion},
};

pub fn data() -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    present(path.exists().then_some(path), "../shared/data")
}

#[test]
fn real_imagery_is_detected_in_a_later_run() {
    let Some(data) = data() else { return };
    let person = Person::grasping(&data, 4);
    for method in [Method::Auto, Method::TangentLr] {
        let options = Options { false_trigger_rate: Some(0.1), earlier: None };
        let model = calibrate(&person.setup, &method, &person.without(2), &options).unwrap();
        let mut tally = Tally::default();
        tally.add(&model, &person.files[2]);
        assert!((tally.hit_rate() + 1.0 - tally.false_trigger_rate()) / 2.0 >= 0.75, "{method}: {tally:?}");
    }
}

#[test]
fn the_first_session_helps_a_short_calibration_in_the_second() {
    let Some(data) = data() else { return };
    let mut right = [0, 0];
    for person in (1..=6).map(|number| Person::gazing(&data, number)) {
        let earlier = calibrate(&person.setup, &Method::Auto, &person.files[0], &Options::default()).unwrap();
        let (few, test) = Person::first_of_each_class(&person.files[1], 2);
        for (earlier, right) in [None, Some(&earlier)].into_iter().zip(&mut right) {
            let options = Options { false_trigger_rate: None, earlier };
            let model = calibrate(&person.setup, &Method::Auto, &few, &options).unwrap();
            assert_eq!(*model.recall() == TransferStatus::Used, earlier.is_some());
            *right += decided_rightly(&model, &test);
        }
    }
    assert!(right[1] > right[0], "{right:?}");
}

#[test]
fn fusion_does_no_harm_and_gains_when_both_signals_are_there() {
    let Some(data) = data() else { return };
    for (condition, [imagery, ssvep, fused]) in fusion(&data).unwrap() {
        let margin = if condition == "both" { 0.0 } else { -0.02 };
        assert!(fused > imagery.max(ssvep) + margin, "{condition}: {imagery}, {ssvep}, fused {fused}");
    }
}
