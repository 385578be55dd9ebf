//! Who may be given current or flicker, and how much.
#![cfg(test)]

mod harness;

use afferent_session::*;
use afferent_stim::{Hertz, Limits, Microseconds, Milliamps};
use harness::equipment;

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

#[test]
fn a_titration_holds_for_its_own_limb_and_one_with_no_side_is_asked_about() {
    let (mut patient, plan) = (cleared(), Plan::load("grasp-adaptive").unwrap());
    let checks = |patient: &Patient| patient.visit_checks(plan.stimulation.as_ref().unwrap(), &Carryover::default());
    assert_eq!(checks(&patient), [VisitCheck::Screening, VisitCheck::Side("finger extensors".into())]);
    checks(&patient).iter().for_each(|check| patient.confirm(check));
    assert_eq!(checks(&patient), []);

    for mut patient in [patient, cleared()] {
        let titration = patient.muscles[0].titrations[0];
        patient.change_side(Side::Right);
        assert!(prescribe("grasp-adaptive", &patient, &clinic()).unwrap_err().contains("on the other side"));
        patient.add_titration("Finger extensors", titration);
        assert!(prescribe("grasp-adaptive", &patient, &clinic()).is_ok());
    }
}

#[test]
fn each_screening_expires_by_itself_and_the_skin_and_adverse_events_are_asked_about() {
    let (mut patient, plan) = (cleared(), Plan::load("grasp-adaptive").unwrap());
    let days_ago = |days: i64| Some(jiff::Zoned::now().date() - jiff::Span::new().days(days));
    patient.screening.date = days_ago(1);
    patient.confirm(&VisitCheck::Side("finger extensors".into()));
    patient.record_adverse_event("a red patch");
    let checks = patient.visit_checks(plan.stimulation.as_ref().unwrap(), &Carryover::default());
    assert_eq!(checks, [VisitCheck::AdverseEvent(0), VisitCheck::Skin]);
    assert!(checks[0].statement(&patient).contains("a red patch"));

    patient.screening.date = days_ago(91);
    assert!(prescribe("grasp-adaptive", &patient, &clinic()).unwrap_err().contains("out of date"));
    patient.renew_screening(Exposure::Stimulation);
    assert!(prescribe("grasp-adaptive", &patient, &clinic()).is_ok());
    assert!(prescribe("zoom-16", &patient, &clinic()).unwrap_err().contains("out of date"));
}

#[test]
fn a_plan_must_fit_the_device_and_its_current_is_rounded_down_to_the_step() {
    let mut patient = cleared();
    patient.muscles[0].titrations[0].working_ma = Milliamps(11.0);
    let rehastim2 = prescribe("grasp-adaptive", &patient, &equipment("lsl:amplifier", "rehastim2:COM3")).unwrap();
    assert_eq!(rehastim2.plan().stimulation.as_ref().unwrap().muscles[0].current_ma, Milliamps(10.0));
    assert!(rehastim2.warnings()[0].message.contains("steps of 2 mA"));

    let fifth = harness::plan("grasp-adaptive", |draft| {
        draft.stimulation.as_mut().unwrap().muscles[0].output = 5.try_into().unwrap();
    });
    let refusal = Prescription::new(&fifth, &patient, &equipment("lsl:amplifier", "rehamove3:COM3")).unwrap_err();
    assert!(refusal.to_string().contains("RehaMove3, on output 5"), "{refusal}");
    for device in afferent_stim::DEVICES {
        let on_a_person = equipment("lsl:amplifier", &format!("{}:COM3", device.key));
        assert!(prescribe("grasp-adaptive", &Patient::demonstration(), &on_a_person).unwrap_err().contains("screened"));
    }
}
