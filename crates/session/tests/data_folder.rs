//! Two consoles on one folder.
#![cfg(test)]

mod harness;

use afferent_session::*;

fn patient(id: &str) -> Patient {
    Patient::new(id.parse().unwrap(), Side::Left)
}

#[test]
fn no_save_overwrites_a_change_that_it_has_not_seen() {
    let folder = tempfile::tempdir().unwrap();
    let data = DataFolder::at(folder.path().into());
    data.save_patient(&mut patient("P1")).unwrap();
    let id: PatientId = "P1".parse().unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..5 {
                    let saves = || {
                        let mut patient = data.patient(&id).unwrap().unwrap();
                        patient.course.push("kick-therapy".into());
                        data.save_patient(&mut patient).is_ok()
                    };
                    while !saves() {}
                }
            });
        }
    });
    assert_eq!(data.patient(&id).unwrap().unwrap().course.len(), 20);
}

#[test]
fn an_id_is_used_once_and_is_never_a_path() {
    let folder = tempfile::tempdir().unwrap();
    let data = DataFolder::at(folder.path().into());
    data.save_patient(&mut patient("P1")).unwrap();
    for taken in ["P1", "p1", "demo"] {
        assert!(data.save_patient(&mut patient(taken)).unwrap_err().message.contains("Choose another"));
    }
    assert!(["", "../x", "A B", "a_b"].iter().all(|id| id.parse::<PatientId>().is_err()));
    assert_eq!(data.patient_ids().len(), 1);
}

#[test]
fn a_patient_or_a_plan_may_have_a_name_that_windows_keeps_for_a_device() {
    let folder = tempfile::tempdir().unwrap();
    let (data, mut saved) = (DataFolder::at(folder.path().into()), patient("AUX"));
    data.save_patient(&mut saved).unwrap();
    assert_eq!((data.patient_ids(), data.patient(&saved.id).unwrap()), (vec![saved.id.clone()], Some(saved)));
    assert!(folder.path().join("sourcedata/patients/AUX_.ron").is_file());
    let mut draft = UncheckedPlan::clone(&Plan::load("demo").unwrap());
    draft.name = "com1".into();
    let path = data.save_plan(&draft.check().unwrap()).unwrap();
    assert!(path.ends_with("com1_.ron") && Plan::load(path.to_str().unwrap()).unwrap().name == "com1");
}

#[test]
fn a_new_patient_does_not_replace_a_file_that_was_written_by_hand() {
    let folder = tempfile::tempdir().unwrap();
    let data = DataFolder::at(folder.path().into());
    let file = folder.path().join("sourcedata/patients/P1.ron");
    write_atomically(&file, b"(version: 1, id: \"P1\", affected_side: Right)").unwrap();
    assert!(data.save_patient(&mut patient("P1")).unwrap_err().message.contains("Choose another"));

    let mut stored = data.patient(&"P1".parse().unwrap()).unwrap().unwrap();
    assert_eq!(stored.affected_side, Side::Right);
    data.save_patient(&mut stored).unwrap();
}

#[test]
fn a_computer_saves_its_equipment_for_itself_alone() {
    let folder = tempfile::tempdir().unwrap();
    let (data, own) = (DataFolder::at(folder.path().into()), folder.path().join("sourcedata"));
    write_atomically(&own.join("station.ron"), b"(mains_hz: 55)").unwrap();
    assert!(data.station().unwrap_err().to_string().contains("station.ron: `mains_hz` must be"));
    write_atomically(&own.join("station.ron"), b"(mains_hz: 60)").unwrap();
    let common = data.station().unwrap();
    assert_eq!(common.mains_hz, Some(60.0));

    let mut station = common.clone();
    (station.stimulator, station.screen.latency_ms) = ("motionstim8:COM3".parse().unwrap(), 20.0);
    data.save_station(&station).unwrap();
    assert_eq!(data.station().unwrap(), station);

    // Rename the settings, so that they seem to have been saved by another computer.
    let saved = std::fs::read_dir(own.join("stations")).unwrap().next().unwrap().unwrap().path();
    std::fs::rename(saved, own.join("stations/the-next-room.ron")).unwrap();
    assert_eq!(data.station().unwrap(), common);
}

#[test]
fn a_mark_waits_for_late_eeg_and_is_flagged_if_none_comes() {
    let (folder, plan) = (tempfile::tempdir().unwrap(), Plan::load("kick-vr").unwrap());
    let stream = afferent_eeg::StreamInfo { name: "test".into(), channels: vec!["Cz".into()], rate_hz: 100.0 };
    let equipment = harness::equipment("sim", "emulator");
    let header = Header::new(&harness::prescribe(&plan), &Patient::demonstration(), equipment, &stream);
    let mut recorder = Recorder::create(&DataFolder::at(folder.path().into()), header, None).unwrap();
    let mut second = afferent_eeg::Block { samples: ndarray::Array2::zeros((100, 1)), ..Default::default() };
    recorder.block(&second).unwrap();
    recorder.event(1.1, Event::Movement { trial: 1 });
    recorder.catch_up(1.99).unwrap();
    second.start_s = 1.0;
    recorder.block(&second).unwrap();
    recorder.event(2.5, Event::Movement { trial: 2 });
    recorder.catch_up(4.0).unwrap();

    let record = Record::open(&recorder.vhdr()).unwrap();
    let written: Vec<_> = record.journal().iter().map(|entry| (entry.onset_s, entry.event.clone())).collect();
    let [moved, again] = [1, 2].map(|trial| Event::Movement { trial });
    assert_eq!(written, [(1.1, moved), (1.99, Event::OnsetGuessed), (1.99, again)]);
}
