//! One fault at a time, and its right outcome.
#![cfg(test)]

mod harness;

use afferent_session::link::{Activity, Intervention};
use afferent_session::*;
use afferent_stim::Behaviour;
use harness::*;

fn in_mid_ramp(settings: Settings) -> Harness {
    let mut harness = Harness::with(&prescribe(&short("kick-fes-vr")), settings);
    harness.until_current_flows();
    harness
}

fn is_paused(harness: &Harness) -> bool {
    matches!(harness.session.activity(), Activity::Paused { .. })
}

fn assert_completes_with_one_repeat(mut harness: Harness) {
    harness.finish();
    assert_eq!((harness.session.ending(), harness.voids(), harness.session.view().done), (Some(Ok(())), 1, 12));
}

#[test]
fn a_stop_latches_until_the_therapist_goes_on() {
    let mut harness = in_mid_ramp(Settings { resumes_by_itself: true, patience_s: Some(5.0), ..Settings::default() });
    harness.control.emergency_stop(harness.now_s);
    assert_eq!(harness.run(60.0), []);
    assert_eq!((harness.session.view().stage, harness.session.view().motion), (Stage::Paused, None));
    harness.interventions.push(Intervention::Resume);
    assert_completes_with_one_repeat(harness);
}

#[test]
fn a_vanished_source_stops_the_current_and_the_session_can_go_on() {
    let mut harness = in_mid_ramp(Settings { resumes_by_itself: true, ..Settings::default() });
    let lost_s = harness.now_s;
    while harness.now_s < lost_s + 3.0 {
        harness.eeg_age_s += FRAME_S;
        harness.frame(FRAME_S);
    }
    assert!(harness.device.take_pulses().iter().all(|pulse| pulse.at_s < lost_s + 1.05));
    assert!(matches!(harness.session.activity(), Activity::Waiting(reason) if reason.contains("no EEG")));
    harness.eeg_age_s = 0.0;
    assert_completes_with_one_repeat(harness);
}

#[test]
fn with_current_on_a_person_a_removed_headset_waits_for_the_therapist() {
    let mut harness = in_mid_ramp(Settings::default());
    harness.display = Visibility::Hidden("the headset is off".into());
    harness.run(FRAME_S);
    harness.display = Visibility::Showing;
    assert_eq!(harness.run(60.0), []);
    assert!(is_paused(&harness));
    harness.interventions.push(Intervention::Resume);
    assert_completes_with_one_repeat(harness);
}

#[test]
fn a_backlog_never_triggers_stimulation() {
    let mut harness = Harness { eeg_age_s: 0.7, detects: Detects::Always, ..Harness::new(&short("kick-therapy")) };
    assert_eq!(harness.until(is_paused), []);
    assert_eq!((harness.movements(), harness.voids()), (0, 5));
}

#[test]
fn an_old_detection_is_not_acted_on_even_when_the_eeg_has_caught_up() {
    let mut harness = Harness::new(&short("kick-therapy"));
    harness.until(|harness| harness.session.activity() == Activity::Break);
    harness.until(|harness| {
        harness.session.view().cued == Some(0) && harness.session.view().stage == Stage::Trial(PhaseKind::Task)
    });
    harness.run(1.4);
    harness.frame(0.9);
    assert_eq!((harness.run(1.0), harness.movements(), harness.voids()), (vec![], 0, 1));
}

#[test]
fn flicker_stops_on_missed_frames_and_does_not_start_on_an_unsteady_display() {
    let mut harness = Harness { unsteady: Some("the rate wanders".into()), ..Harness::new(&short("grasp-hybrid")) };
    harness.run(30.0);
    assert_eq!((harness.session.activity(), harness.events.len()), (Activity::Waiting("the rate wanders".into()), 0));
    harness.unsteady = None;
    harness.until_stage(Stage::Trial(PhaseKind::Task));
    harness.unsteady = Some("frames are being missed".into());
    harness.frame(FRAME_S);
    assert_ne!(harness.session.view().stage, Stage::Trial(PhaseKind::Task));
    harness.unsteady = None;
    assert_completes_with_one_repeat(harness);
}

#[test]
fn a_frozen_program_voids_the_trial_and_wakes_without_a_burst() {
    let mut harness = in_mid_ramp(Settings::default());
    harness.now_s += 1.5;
    harness.driver.tick(harness.now_s);
    assert_eq!(harness.run(60.0), []);
    assert!(is_paused(&harness));
    harness.interventions.push(Intervention::Resume);
    assert_completes_with_one_repeat(harness);
}

#[test]
fn a_gap_voids_the_trial_and_a_dead_channel_brings_a_new_fit() {
    let mut harness = Harness::new(&short("kick-vr"));
    harness.until(|harness| {
        harness.session.view().done == 9 && harness.session.view().stage == Stage::Trial(PhaseKind::Task)
    });
    harness.replies.push(Reply::Spoiled { trial: 10, reason: "C3 is flat".into(), refit: true });
    harness.run(5.0);
    assert_eq!(harness.count(|event| matches!(event, Event::Calibrated { .. })), 2);
    assert_completes_with_one_repeat(harness);
}

#[test]
fn a_failing_stimulator_holds_an_attended_session_and_ends_an_unattended_one() {
    for patience_s in [None, Some(30.0)] {
        let mut harness = in_mid_ramp(Settings { resumes_by_itself: true, patience_s, ..Settings::default() });
        harness.device.behave(Behaviour::Refusing);
        harness.run(0.1);
        harness.device.behave(Behaviour::Healthy);
        assert_eq!(harness.run(20.0), []);
        match patience_s {
            None => assert!(matches!(harness.session.activity(), Activity::Paused { latched: true, .. })),
            Some(_) => assert!(harness.session.ending().unwrap().unwrap_err().contains("refused a pulse on output")),
        }
    }
}

#[test]
fn an_unattended_session_gives_up_on_a_source_that_stays_away() {
    let settings = Settings { resumes_by_itself: true, patience_s: Some(30.0), ..Settings::default() };
    let mut harness = Harness { eeg_age_s: 99.0, ..Harness::with(&prescribe(&short("kick-vr")), settings) };
    harness.finish();
    assert!(harness.session.ending().unwrap().unwrap_err().contains("no EEG"));
    assert_eq!(harness.session.end_reason(), Some(&EndReason::Unattended(EquipmentFault::NoEeg.into())));
    assert!((30.0..35.0).contains(&harness.now_s));
}

#[test]
fn a_refit_does_not_turn_practice_without_current_into_current() {
    let settings = Settings { fallback: Some(link::Fallback::PracticeWithoutCurrent), ..Settings::default() };
    let mut harness = Harness { above_chance: false, ..Harness::with(&prescribe(&short("kick-therapy")), settings) };
    harness.until(|harness| {
        harness.session.view().done == 8 && harness.session.view().stage == Stage::Trial(PhaseKind::Task)
    });
    harness.above_chance = true;
    harness.replies.push(Reply::Spoiled { trial: 9, reason: "C3 is flat".into(), refit: true });
    assert_eq!((harness.finish(), harness.movements()), (vec![], 2));
}

#[test]
fn an_fes_arm_ends_at_the_muscles_total_and_does_not_go_on_without_current() {
    let mut harness = Harness::new(&short("kick-fes-vr"));
    harness.control.count_earlier(1.try_into().unwrap(), 1795.0);
    assert_eq!(harness.finish().len(), 180);
    assert!(harness.session.ending().unwrap().unwrap_err().contains("its total"));
    assert!(matches!(
        harness.session.end_reason(),
        Some(EndReason::TrainRefused(afferent_stim::Refusal::SessionTotal(_)))
    ));
}

#[test]
fn ending_a_session_stops_the_current_at_once_and_is_not_journalled_as_an_emergency() {
    let mut harness = in_mid_ramp(Settings::default());
    harness.executor.intervene(Intervention::End);
    harness.driver.run_until(harness.now_s + 0.1);
    assert_eq!(harness.finish(), []);
    assert_eq!(harness.count(|event| matches!(event, Event::Paused { .. })), 0);
}

#[test]
fn a_stop_that_comes_while_a_resume_is_being_carried_out_still_holds() {
    let harness = in_mid_ramp(Settings::default());
    harness.executor.intervene(Intervention::Stop);
    harness.executor.execute([Command::Rearm], (harness.now_s, harness.now_s), &mut Inputs::default(), drop);
    assert!(harness.control.halted().is_some());
}

#[test]
fn on_a_person_a_train_that_loses_many_pulses_waits_for_the_therapist() {
    let mut harness = in_mid_ramp(Settings::default());
    for _ in 0..4 {
        harness.device.set_fault(Some(afferent_stim::Fault::Stall));
        harness.run(0.18);
        harness.device.set_fault(None);
        harness.run(0.15);
    }
    harness.run(3.0);
    let activity = harness.session.activity();
    assert!(
        matches!(&activity, Activity::Paused { reason, latched: true } if reason.contains("dropped")),
        "{activity:?}"
    );
}
