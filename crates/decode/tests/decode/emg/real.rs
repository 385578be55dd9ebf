//! The public recordings of EMG. Run with `--nocapture` for the figures.

use std::path::Path;

use afferent_decode::emg::{EmgDetector, LEAD_S};
use afferent_eeg::Recording;
use ndarray::{Axis, s};

use super::{ATTEMPT, REST, Score, TASK_S, cut, learner, quantile, setup, trial};
use crate::real_eeg::data;

/// The constants were chosen on these people, before the others were looked at.
const CHOSEN_ON: [&str; 5] = ["M10000", "M12548", "M26082", "M45612", "M46666"];
const HELD_OUT: [&str; 5] = ["M12345", "M21547", "M35622", "M45678", "M51425"];

fn read(path: &Path) -> Recording {
    afferent_eeg::read(path).expect("the public recordings are readable")
}

/// Runs a trial at each cue, given as seconds and class, and gives each one's class and detection.
fn replay(learner: &mut EmgDetector, recording: &Recording, cues: &[(f64, usize)]) -> Vec<(usize, Option<f64>)> {
    let rows = |seconds: f64| (seconds * recording.rate_hz).round() as usize;
    let whole = cues.iter().filter(|(onset_s, _)| onset_s + TASK_S <= recording.duration_s());
    let run = |&(onset_s, class): &(f64, usize)| {
        let (onset, lead_rows) = (rows(onset_s), rows(LEAD_S.min(onset_s)));
        let samples = recording.samples.slice(s![onset - lead_rows..onset + rows(TASK_S), ..]);
        (class, trial(learner, cut(samples, lead_rows, &[]), class).0)
    };
    whole.map(run).collect()
}

fn replay_marks(learner: &mut EmgDetector, path: &Path) -> Vec<(usize, Option<f64>)> {
    let recording = read(path);
    let cue = |mark: &afferent_eeg::Marker| (mark.onset_s, if mark.text == "rest" { REST } else { ATTEMPT });
    replay(learner, &recording, &recording.marks.iter().map(cue).collect::<Vec<_>>())
}

/// Prints the scores of the last session and of all three, and gives the former. Every trial counts: there is no
/// warm-up.
fn wrists(data: &Path, people: &[&str], mains_hz: Option<f64>, carries_over: bool) -> Score {
    let (mut last, mut all) = (Score::default(), Score::default());
    for person in people {
        let mut learner = learner(&afferent_decode::Setup { mains_hz, ..setup(200.0, 8) });
        for session in 1..=3 {
            if !carries_over {
                learner.new_session();
            }
            let trials = replay_marks(&mut learner, &data.join(format!("emg-wrist/{person}/session{session}.vhdr")));
            for (class, detected_s) in trials {
                all.add(class, detected_s);
                if session == 3 {
                    last.add(class, detected_s);
                }
            }
        }
    }
    println!("mains {mains_hz:?}, carried over: {carries_over}\n  last session: {last}\n  every session: {all}");
    last
}

fn assert_wrists(people: &[&str]) {
    let Some(data) = data() else { return };
    println!("{people:?}");
    // These two are for comparison: learning across days, and the wrong mains for recordings that have hum at 50 Hz.
    wrists(&data, people, Some(50.0), true);
    wrists(&data, people, Some(60.0), false);
    for mains_hz in [Some(50.0), None] {
        let score = wrists(&data, people, mains_hz, false);
        assert!(score.rate(ATTEMPT) >= 0.9 && score.rate(REST) <= 0.15 && score.detection_s() <= 1.4, "{score}");
    }
}

#[test]
fn wrist_extension_is_detected_in_the_people_whom_the_constants_were_chosen_on() {
    assert_wrists(&CHOSEN_ON);
}

#[test]
fn wrist_extension_is_detected_in_the_people_held_out() {
    assert_wrists(&HELD_OUT);
}

/// The trials were cut from long holds and spliced, so a lead is the end of another hold, and no onset is real.
#[test]
fn attempts_after_a_stroke_trigger_more_often_than_rests() {
    let Some(data) = data() else { return };
    let mut all = Score::default();
    for day in 1..=5 {
        let (mut score, path) = (Score::default(), data.join(format!("emg-stroke/patient_1/day{day}.vhdr")));
        for (class, detected_s) in replay_marks(&mut learner(&setup(200.0, 8)), &path) {
            score.add(class, detected_s);
            all.add(class, detected_s);
        }
        println!("stroke, day {day}: {score}");
    }
    println!("stroke, all days: {all}");
    assert!(all.rate(ATTEMPT) > all.rate(REST) + 0.3, "{all}");
}

/// The movements were self-paced, so a cue is put a second before each, and a rest trial where there is room before
/// that.
#[test]
fn dorsiflexions_are_detected_soon_after_their_marked_onsets_and_heartbeats_are_not() {
    const REACTION_S: f64 = 1.0;
    const MOVEMENT_S: f64 = 2.5;
    let Some(data) = data() else { return };
    let mut recording = read(&data.join("ankle/dorsiflexions.vhdr"));
    recording.samples =
        recording.samples.select(Axis(1), &afferent_eeg::channels::pick(&recording.channels, &["EMG"]).0);
    let (mut cues, mut still_from_s) = (Vec::new(), 0.0);
    for mark in &recording.marks {
        let cue_s = mark.onset_s - REACTION_S;
        cues.extend((cue_s - TASK_S >= still_from_s).then_some((cue_s - TASK_S, REST)));
        cues.push((cue_s, ATTEMPT));
        still_from_s = mark.onset_s + MOVEMENT_S;
    }
    let mut score = Score::default();
    for (class, detected_s) in replay(&mut learner(&setup(recording.rate_hz, 1)), &recording, &cues) {
        score.add(class, detected_s.map(|seconds| seconds - REACTION_S));
    }
    let delays_s: Vec<f64> = score.0[ATTEMPT].iter().flatten().copied().collect();
    let [least, early, late, most] = [0.0, 0.05, 0.95, 0.999].map(|share| quantile(delays_s.clone(), share));
    println!(
        "ankle, from the marked onset: {score}; 90 % from {early:.2} to {late:.2} s, all {least:.2} to {most:.2} s"
    );
    // The marks lie up to 0.3 s after the first activity, so a detection can come before its mark.
    assert!(score.rate(ATTEMPT) >= 0.95 && score.rate(REST) <= 0.1 && least > -0.3 && most < 0.5, "{score}");
}
