//! Who may be given current or flicker, and how much.
#![cfg(test)]

mod ward;

use afferent_session::*;
use afferent_stim::{Hertz, Limits, Microseconds, Milliamps};
use ward::equipment;

fn cleared() -> Patient {
    let mut patient = Patient::new("P1".parse().unwrap(), Side::Left);
    patient.screening.answers = Screening::QUESTIONS.iter().map(|question| (question.key.into(), false)).collect();
    let titration = Titration {
        date: jiff::Zoned::now().date(),
        width_us: Microseconds(300),
        rate_hz: Hertz(30.0),
        sensory_ma: None,
        motor_ma: None,
        comfort_ma: Milliamps(14.0),
        working_ma: Milliamps(12.0),
        emulated: false,
    };
    patient.muscles.push(MuscleProfile {
        name: "finger extensors".into(),
        limits: Limits::default(),
        titrations: vec![titration],
    });
    patient
}

fn prescribe(plan: &str, patient: &Patient, equipment: &Equipment) -> Result<Prescription, String> {
    Prescription::new(&Plan::load(plan).unwrap(), patient, equipment).map_err(|problems| problems.to_string())
}

fn clinic() -> Equipment {
    equipment("lsl:amplifier", "motionstim8:COM3")
}

#[test]
fn a_patient_gets_their_own_current_under_their_comfort_level() {
    let prescription = prescribe("grasp-therapy", &cleared(), &clinic()).unwrap();
    assert_eq!(prescription.plan().stimulation.as_ref().unwrap().muscles[0].current_ma, Milliamps(12.0));
    assert_eq!(prescription.limits()[0].1.current_ma, Milliamps(14.0));
}

#[test]
fn a_real_port_needs_a_screened_and_titrated_patient() {
    type Flaw = fn(&mut Patient);
    let flaws: [(Flaw, &str); 10] = [
        (|patient| *patient = Patient::demonstration(), "needs a screened patient"),
        (|patient| patient.screening.answers.retain(|key, _| key != "heart"), "not complete"),
        (|patient| patient.screening.answers.extend([("heart".into(), true)]), "physician"),
        (
            |patient| {
                patient.screening.answers.extend([("active_implant".into(), true)]);
                patient.screening.stimulation_approved = true;
            },
            "rules stimulation out",
        ),
        (|patient| patient.muscles.clear(), "not been titrated"),
        (|patient| patient.muscles[0].titrations[0].emulated = true, "not been titrated"),
        (|patient| patient.muscles[0].titrations[0].width_us = Microseconds(200), "narrower"),
        (|patient| patient.muscles[0].titrations[0].working_ma = Milliamps(15.0), "the current is 15"),
        (|patient| patient.muscles[0].titrations[0].comfort_ma = Milliamps(f64::NAN), "the current is 12"),
        (|patient| patient.muscles[0].limits.least_rest_s = 20.0, "would rest"),
    ];
    for (flaw, expected) in flaws {
        let mut patient = cleared();
        flaw(&mut patient);
        let refusal = prescribe("grasp-therapy", &patient, &clinic()).unwrap_err();
        assert!(refusal.contains(expected), "{refusal}");
        assert!(!refusal.contains("implant") && !refusal.contains("heart"), "a condition reached a message: {refusal}");
    }
}

#[test]
fn simulated_or_replayed_eeg_drives_a_real_port_only_on_the_bench() {
    for eeg in ["sim", "replay:a.edf,b.edf"] {
        let equipment = equipment(eeg, "motionstim8:COM3");
        assert!(prescribe("grasp-therapy", &cleared(), &equipment).unwrap_err().contains("--bench"));
        let bench = prescribe("grasp-therapy", &cleared(), &Equipment { bench: true, ..equipment }).unwrap();
        assert_eq!(bench.plan().stimulation.as_ref().unwrap().muscles[0].current_ma, Milliamps(15.0));
    }
}

#[test]
fn flicker_needs_a_screening_and_slow_flicker_its_own_clearance() {
    let (room, mut patient) = (equipment("lsl:amplifier", "emulator"), cleared());
    assert!(prescribe("zoom-16", &Patient::demonstration(), &room).unwrap_err().contains("screened"));
    assert!(prescribe("zoom-16", &patient, &room).is_ok());
    assert!(prescribe("single-channel", &patient, &room).unwrap_err().contains("own clearance"));
    patient.screening.slow_flicker_cleared = true;
    assert!(prescribe("single-channel", &patient, &room).is_ok());
    patient.screening.answers.insert("seizures".into(), true);
    assert!(prescribe("zoom-16", &patient, &room).unwrap_err().contains("rules flicker out"));
}

#[test]
fn a_patient_who_must_not_see_flicker_is_not_shown_it_with_simulated_eeg_either() {
    let mut patient = cleared();
    patient.screening.answers.insert("photosensitive".into(), true);
    assert!(prescribe("zoom-16", &patient, &equipment("sim", "emulator")).unwrap_err().contains("rules flicker out"));
}

#[test]
fn cues_come_in_the_patients_language() {
    let mut patient = cleared();
    patient.language = "zh".into();
    assert_eq!(prescribe("kick-vr", &patient, &clinic()).unwrap().plan().classes[0].cue, "踢球");
}
