//! What an adaptive plan does with its decoder's decisions.
#![cfg(test)]

mod harness;

use afferent_session::link::Intervention;
use afferent_session::*;
use harness::*;

fn finished(seed: u64, detects: Detects) -> Harness {
    let prescription = prescribe(&Plan::load("grasp-adaptive").unwrap());
    let mut harness = Harness { detects, ..Harness::with(&prescription, Settings { seed, ..Settings::default() }) };
    while harness.session.ending().is_none() {
        harness.frame(0.1);
    }
    harness
}

fn attempts(harness: &Harness) -> Vec<bool> {
    let cues = harness.events.iter().filter_map(|(_, event)| match event {
        Event::TrialStarted { class, part: Part::Feedback, .. } => Some(*class == 0),
        _ => None,
    });
    cues.collect()
}

#[test]
fn the_limb_moves_from_the_first_trials_and_current_waits_for_control() {
    let harness = finished(1, Detects::WhenCued);
    let first = |is_it: fn(&Event) -> bool| harness.events.iter().find(|(_, event)| is_it(event)).unwrap().0;
    let moved_s = first(|event| matches!(event, Event::Movement { .. }));
    let feedback_s = first(|event| matches!(event, Event::TrialStarted { part: Part::Feedback, .. }));
    let control_s = first(|event| matches!(event, Event::Control { has_control: true, .. }));
    assert!(moved_s < 45.0 && feedback_s < 90.0 && control_s > feedback_s + 20.0, "{moved_s} {feedback_s} {control_s}");
    let pulses = harness.device.take_pulses();
    assert!(pulses[0].at_s > control_s && pulses[0].at_s < control_s + 60.0);
    assert_eq!(harness.movements(), 5 + 160);

    let rests_s = pulses.windows(2).map(|pair| pair[1].at_s - pair[0].at_s).filter(|&gap_s| gap_s > 0.5);
    assert!(rests_s.fold(f64::MAX, f64::min) >= 3.0, "the muscle rests as long as it works");
}

#[test]
fn a_decoder_that_always_or_never_fires_earns_no_current() {
    for (detects, movements) in [(Detects::Always, 165), (Detects::Never, 5)] {
        let harness = finished(2, detects);
        assert_eq!((harness.movements(), harness.device.take_pulses().len()), (movements, 0));
    }
}

#[test]
fn attempts_outnumber_rests_and_the_last_cues_do_not_foretell_the_next() {
    let sessions: Vec<Vec<bool>> = (0..30).map(|seed| attempts(&finished(seed, Detects::Never))).collect();
    assert!(sessions.iter().all(|cues| cues.len() == 230 && cues.iter().filter(|&&cue| cue).count() == 160));
    for last in [[true, true, true], [true, true, false], [true, false, true], [true, false, false]] {
        let followed = sessions.iter().flat_map(|cues| cues.windows(4)).filter(|cues| cues[..3] == last);
        let share = followed.clone().filter(|cues| cues[3]).count() as f64 / followed.count() as f64;
        assert!((share - 0.7).abs() < 0.07, "{share} after {last:?}");
    }
}

#[test]
fn a_held_answer_comes_when_the_task_ends_and_not_at_all_after_a_stop() {
    let mut harness = Harness::new(&Plan::load("grasp-adaptive").unwrap());
    let holds_a_hit = |harness: &Harness| {
        let latest = harness.events.iter().rev().take_while(|(_, event)| !matches!(event, Event::TrialStarted { .. }));
        let is_held = latest.clone().any(|(_, event)| matches!(event, Event::AnswerHeld { trial: 20.. }));
        let is_hit = latest.clone().any(|(_, event)| matches!(event, Event::Decision { .. }));
        is_held && is_hit && harness.session.view().cued == Some(0)
    };
    harness.until(holds_a_hit);
    let before = harness.movements();
    assert!(harness.run(2.3).is_empty() && harness.movements() == before && harness.session.view().outcome.is_none());
    assert!(!harness.run(1.0).is_empty() && harness.movements() == before + 1);

    harness.run(5.0);
    harness.until(holds_a_hit);
    let before = harness.movements();
    harness.interventions.push(Intervention::Stop);
    assert!(harness.run(10.0).is_empty() && harness.movements() == before);
}

#[test]
fn a_plan_that_cannot_adapt_is_refused_with_the_reason() {
    type Edit = fn(&mut UncheckedPlan);
    let cases: [(Edit, &str); 4] = [
        (|draft| draft.window_s = (0.5, 1.5), "a window of 1.5 to 10 s"),
        (|draft| draft.classes.push(Class { name: "other".into(), ..draft.classes[0].clone() }), "two classes"),
        (|draft| draft.feedback = Feedback::Guide, "only a therapy that answers"),
        (|draft| draft.adaptive.as_mut().unwrap().attempt_share = f64::NAN, "the share of attempts"),
    ];
    for (edit, reason) in cases {
        let mut draft = UncheckedPlan::clone(&Plan::load("kick-adaptive").unwrap());
        edit(&mut draft);
        let problems = draft.check().unwrap_err().to_string();
        assert!(problems.contains(reason), "{problems}");
    }
}
