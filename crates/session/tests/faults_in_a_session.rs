//! One fault at a time, and its right outcome.
#![cfg(test)]

mod ward;

use afferent_session::link::{Activity, Intervention};
use afferent_session::*;
use afferent_stim::Behaviour;
use ward::*;

fn in_mid_ramp(settings: Settings) -> Ward {
    let mut ward = Ward::with(&prescribe(&short("kick-fes-vr")), settings);
    ward.until_current_flows();
    ward
}

fn is_paused(ward: &Ward) -> bool {
    matches!(ward.session.activity(), Activity::Paused { .. })
}

fn assert_completes_with_one_repeat(mut ward: Ward) {
    ward.finish();
    assert_eq!((ward.session.ending(), ward.voids(), ward.session.view().done), (Some(Ok(())), 1, 12));
}

#[test]
fn a_stop_latches_until_the_therapist_goes_on() {
    let mut ward = in_mid_ramp(Settings { resumes_by_itself: true, patience_s: Some(5.0), ..Settings::default() });
    ward.control.emergency_stop(ward.now_s);
    assert_eq!(ward.run(60.0), []);
    assert_eq!((ward.session.view().stage, ward.session.view().motion), (Stage::Paused, None));
    ward.interventions.push(Intervention::Resume);
    assert_completes_with_one_repeat(ward);
}

#[test]
fn a_vanished_source_stops_the_current_and_the_session_can_go_on() {
    let mut ward = in_mid_ramp(Settings { resumes_by_itself: true, ..Settings::default() });
    let lost_s = ward.now_s;
    while ward.now_s < lost_s + 3.0 {
        ward.eeg_age_s += FRAME_S;
        ward.frame(FRAME_S);
    }
    assert!(ward.device.take_pulses().iter().all(|pulse| pulse.at_s < lost_s + 1.05));
    assert!(matches!(ward.session.activity(), Activity::Waiting(reason) if reason.contains("no EEG")));
    ward.eeg_age_s = 0.0;
    assert_completes_with_one_repeat(ward);
}

#[test]
fn with_current_on_a_person_a_removed_headset_waits_for_the_therapist() {
    let mut ward = in_mid_ramp(Settings::default());
    ward.display = Visibility::Hidden("the headset is off".into());
    ward.run(FRAME_S);
    ward.display = Visibility::Showing;
    assert_eq!(ward.run(60.0), []);
    assert!(is_paused(&ward));
    ward.interventions.push(Intervention::Resume);
    assert_completes_with_one_repeat(ward);
}

#[test]
fn a_backlog_never_triggers_stimulation() {
    let mut ward = Ward { eeg_age_s: 0.7, detects: Detects::Always, ..Ward::new(&short("kick-therapy")) };
    assert_eq!(ward.until(is_paused), []);
    assert_eq!((ward.movements(), ward.voids()), (0, 5));
}

#[test]
fn an_old_detection_is_not_acted_on_even_when_the_eeg_has_caught_up() {
    let mut ward = Ward::new(&short("kick-therapy"));
    ward.until(|ward| ward.session.activity() == Activity::Break);
    ward.until(|ward| {
        ward.session.view().cued == Some(0) && ward.session.view().stage == Stage::Trial(PhaseKind::Task)
    });
    ward.run(1.4);
    ward.frame(0.9);
    assert_eq!((ward.run(1.0), ward.movements(), ward.voids()), (vec![], 0, 1));
}

#[test]
fn flicker_stops_on_missed_frames_and_does_not_start_on_an_unsteady_display() {
    let mut ward = Ward { unsteady: Some("the rate wanders".into()), ..Ward::new(&short("grasp-hybrid")) };
    ward.run(30.0);
    assert_eq!((ward.session.activity(), ward.events.len()), (Activity::Waiting("the rate wanders".into()), 0));
    ward.unsteady = None;
    ward.until_stage(Stage::Trial(PhaseKind::Task));
    ward.unsteady = Some("frames are being missed".into());
    ward.frame(FRAME_S);
    assert_ne!(ward.session.view().stage, Stage::Trial(PhaseKind::Task));
    ward.unsteady = None;
    assert_completes_with_one_repeat(ward);
}

#[test]
fn a_frozen_program_voids_the_trial_and_wakes_without_a_burst() {
    let mut ward = in_mid_ramp(Settings::default());
    ward.now_s += 1.5;
    ward.driver.tick(ward.now_s);
    assert_eq!(ward.run(60.0), []);
    assert!(is_paused(&ward));
    ward.interventions.push(Intervention::Resume);
    assert_completes_with_one_repeat(ward);
}

#[test]
fn a_gap_voids_the_trial_and_a_dead_channel_brings_a_new_fit() {
    let mut ward = Ward::new(&short("kick-vr"));
    ward.until(|ward| ward.session.view().done == 9 && ward.session.view().stage == Stage::Trial(PhaseKind::Task));
    ward.replies.push(Reply::Spoiled { trial: 10, reason: "C3 is flat".into(), refit: true });
    ward.run(5.0);
    assert_eq!(ward.count(|event| matches!(event, Event::Calibrated { .. })), 2);
    assert_completes_with_one_repeat(ward);
}

#[test]
fn a_failing_stimulator_holds_an_attended_session_and_ends_an_unattended_one() {
    for patience_s in [None, Some(30.0)] {
        let mut ward = in_mid_ramp(Settings { resumes_by_itself: true, patience_s, ..Settings::default() });
        ward.device.behave(Behaviour::Refusing);
        ward.run(0.1);
        ward.device.behave(Behaviour::Healthy);
        assert_eq!(ward.run(20.0), []);
        match patience_s {
            None => assert!(matches!(ward.session.activity(), Activity::Paused { latched: true, .. })),
            Some(_) => assert!(ward.session.ending().unwrap().unwrap_err().contains("refused a pulse on output")),
        }
    }
}

#[test]
fn an_unattended_session_gives_up_on_a_source_that_stays_away() {
    let settings = Settings { resumes_by_itself: true, patience_s: Some(30.0), ..Settings::default() };
    let mut ward = Ward { eeg_age_s: 99.0, ..Ward::with(&prescribe(&short("kick-vr")), settings) };
    ward.finish();
    assert!(ward.session.ending().unwrap().unwrap_err().contains("no EEG"));
    assert!((30.0..35.0).contains(&ward.now_s));
}

#[test]
fn a_refit_does_not_turn_practice_without_current_into_current() {
    let settings = Settings { fallback: Some(link::Fallback::PracticeWithoutCurrent), ..Settings::default() };
    let mut ward = Ward { above_chance: false, ..Ward::with(&prescribe(&short("kick-therapy")), settings) };
    ward.until(|ward| ward.session.view().done == 8 && ward.session.view().stage == Stage::Trial(PhaseKind::Task));
    ward.above_chance = true;
    ward.replies.push(Reply::Spoiled { trial: 9, reason: "C3 is flat".into(), refit: true });
    assert_eq!((ward.finish(), ward.movements()), (vec![], 2));
}

#[test]
fn an_fes_arm_ends_at_the_muscles_total_and_does_not_go_on_without_current() {
    let mut ward = Ward::new(&short("kick-fes-vr"));
    ward.control.count_earlier(1.try_into().unwrap(), 1795.0);
    assert_eq!(ward.finish().len(), 180);
    assert!(ward.session.ending().unwrap().unwrap_err().contains("its total"));
}

#[test]
fn ending_a_session_stops_the_current_at_once_and_is_not_journalled_as_an_emergency() {
    let mut ward = in_mid_ramp(Settings::default());
    ward.executor.intervene(Intervention::End);
    ward.driver.run_until(ward.now_s + 0.1);
    assert_eq!(ward.finish(), []);
    assert_eq!(ward.count(|event| matches!(event, Event::Paused { .. })), 0);
}

#[test]
fn a_stop_that_comes_while_a_resume_is_being_carried_out_still_holds() {
    let ward = in_mid_ramp(Settings::default());
    ward.executor.intervene(Intervention::Stop);
    ward.executor.execute([Command::Rearm], (ward.now_s, ward.now_s), &mut Inputs::default(), drop);
    assert!(ward.control.halted().is_some());
}

#[test]
fn on_a_person_a_train_that_loses_many_pulses_waits_for_the_therapist() {
    let mut ward = in_mid_ramp(Settings::default());
    for _ in 0..4 {
        ward.device.set_fault(Some(afferent_stim::Fault::Stall));
        ward.run(0.18);
        ward.device.set_fault(None);
        ward.run(0.15);
    }
    ward.run(3.0);
    let activity = ward.session.activity();
    assert!(
        matches!(&activity, Activity::Paused { reason, latched: true } if reason.contains("dropped")),
        "{activity:?}"
    );
}
