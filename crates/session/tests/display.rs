//! What `check` says about a display, and what happens when a display misbehaves.
#![cfg(test)]

use afferent_session::display::{FrameWatch, Scene, Vsync, best_refresh, check_refresh, luminance};
use afferent_session::{Plan, Problem, UncheckedPlan, built_in_plans};
use rand::{Rng, SeedableRng};

fn draft(name: &str) -> UncheckedPlan {
    UncheckedPlan::examine(name).map(|(draft, _)| draft).unwrap_or_else(|problems| panic!("{problems}"))
}

fn text(problems: &[Problem]) -> String {
    problems.iter().map(|problem| problem.message.as_str()).collect::<Vec<_>>().join("\n")
}

/// The fault, if any, that a `FrameWatch` reports after each of these frames.
fn verdicts(plan: &UncheckedPlan, lengths_s: impl IntoIterator<Item = f64>) -> Vec<Option<String>> {
    let (mut watch, mut shown_s) = (FrameWatch::default(), 0.0);
    let verdict = |length_s| {
        shown_s += length_s;
        watch.frame(shown_s);
        watch.unfit_for(plan)
    };
    lengths_s.into_iter().map(verdict).collect()
}

fn steady(hertz: f64, frames: usize) -> impl Iterator<Item = f64> {
    std::iter::repeat_n(1.0 / hertz, frames)
}

#[test]
fn every_built_in_plan_suits_every_common_display() {
    for name in built_in_plans() {
        for refresh_hz in [59.94, 60.0, 72.0, 80.0, 90.0, 120.0, 144.0] {
            assert_eq!(text(&check_refresh(&draft(name), refresh_hz).problems), "", "{name} at {refresh_hz} Hz");
        }
    }
}

#[test]
fn flicker_that_a_display_cannot_show_cleanly_is_refused() {
    let refusal = |plan: &UncheckedPlan, refresh_hz| text(&check_refresh(plan, refresh_hz).problems);
    assert!(refusal(&draft("grasp-hybrid"), 50.0).contains("cannot show the 30 Hz"));
    // Holding each frame mirrors 20 Hz to 44 - 20.
    assert!(refusal(&draft("single-channel"), 44.0).contains("at 24 Hz, 83 %"));
    for refresh_hz in [0.0, -60.0, f64::NAN, f64::INFINITY] {
        assert!(refusal(&draft("zoom-16"), refresh_hz).contains("no display refreshes"));
    }
    // So shallow a flicker spans two or three of the display's levels, and is no sinusoid any more.
    let mut faint = draft("grasp-hybrid");
    faint.contrast = 0.012;
    assert!(refusal(&faint, 72.0).contains("stray"));
}

#[test]
fn area_and_contrast_are_held_against_the_guidance() {
    let advice = |plan: &UncheckedPlan| text(&plan.findings().warnings);
    let mut hands = draft("grasp-hybrid");
    assert!(advice(&hands).contains("exceeds the photosensitivity guidance. A `contrast` of 0.12"));
    hands.contrast = 0.12;
    assert!(advice(&hands).contains("within the photosensitivity guidance"));
    // A square of 4 degrees.
    assert!(advice(&draft("single-channel")).contains("0.0049 sr"));
    assert!(advice(&draft("single-channel")).contains("own clearance"));
    assert!(!advice(&draft("kick-therapy")).contains("photosensitivity"));
}

#[test]
fn collisions_with_the_mains_and_between_targets_are_named() {
    let mut discs = draft("zoom-16");
    discs.mains_hz = 60.0;
    let advice = text(&discs.findings().warnings);
    assert!(advice.contains("falls on the mains at 60 Hz"), "{advice}");
    assert!(advice.contains("`1` and `3` collide at 30.8 Hz"), "{advice}");
    assert!(!text(&draft("grasp-hybrid").findings().warnings).contains("collide"));
}

#[test]
fn a_headset_is_asked_for_whole_frames_a_cycle() {
    assert_eq!(best_refresh(&draft("grasp-hybrid"), &[72.0, 80.0, 90.0, 120.0]), Some(90.0));
    assert_eq!(best_refresh(&draft("single-channel"), &[72.0, 80.0, 90.0, 120.0]), Some(120.0));
    assert_eq!(best_refresh(&draft("grasp-hybrid"), &[45.0, 72.0]), Some(72.0));
    assert_eq!(best_refresh(&draft("kick-vr"), &[]), None);
}

#[test]
fn a_dropped_frame_or_a_fall_to_72_hz_does_not_stop_the_flicker() {
    let frames = steady(90.0, 90).chain([2.0 / 90.0]).chain(steady(90.0, 20)).chain(steady(72.0, 200));
    let verdicts = verdicts(&draft("grasp-hybrid"), frames);
    assert!(verdicts[..40].iter().all(Option::is_some), "flicker waits for the rate to be measured");
    assert!(verdicts[50..].iter().all(Option::is_none));
}

#[test]
fn frames_that_keep_being_missed_stop_the_flicker_until_they_are_steady_again() {
    let stuttering = (0..30).map(|frame| if frame % 8 == 0 { 2.0 / 90.0 } else { 1.0 / 90.0 });
    let verdicts = verdicts(&draft("grasp-hybrid"), steady(90.0, 90).chain(stuttering).chain(steady(90.0, 100)));
    assert!(verdicts[110].as_ref().is_some_and(|why| why.contains("missed")));
    assert_eq!(verdicts[219], None);
}

#[test]
fn a_minute_with_the_headset_off_misses_no_frames_and_the_rate_is_measured_again() {
    let (mut watch, plan) = (FrameWatch::default(), draft("grasp-hybrid"));
    let show = |watch: &mut FrameWatch, frames: std::ops::Range<u32>| {
        frames.filter(|&frame| frame != 50).for_each(|frame| watch.frame(f64::from(frame) / 90.0));
        watch.unfit_for(&plan)
    };
    assert_eq!(show(&mut watch, 0..100), None);
    watch.rest();
    assert!(show(&mut watch, 5500..5510).is_some_and(|why| why.contains("not measured yet")));
    assert_eq!(show(&mut watch, 5510..5560), None);
    assert_eq!(watch.missed(), 1);
}

#[test]
fn half_rate_stops_the_flicker_within_a_tenth_of_a_second() {
    let verdicts = verdicts(&draft("grasp-hybrid"), steady(90.0, 90).chain(steady(45.0, 4)));
    assert!(verdicts[93].as_ref().is_some_and(|why| why.contains("45 Hz cannot show")));
}

#[test]
fn without_vertical_sync_flicker_never_starts_and_other_plans_do() {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let (mut vsync, mut now_s, mut last_s) = (Vsync::default(), 0.0, 0.0);
    let free_running = (0..3000).map(|_| {
        now_s += random.random_range(0.003..0.007);
        let shown_s = vsync.predict(now_s);
        shown_s - std::mem::replace(&mut last_s, shown_s)
    });
    let lengths_s: Vec<f64> = free_running.collect();
    assert!(verdicts(&draft("grasp-hybrid"), lengths_s.clone()).iter().all(Option::is_some));
    assert!(verdicts(&draft("grasp-hybrid"), steady(2000.0, 3000)).iter().all(Option::is_some));
    assert!(verdicts(&draft("kick-therapy"), lengths_s).iter().all(Option::is_none));
}

#[test]
fn a_windows_frames_keep_to_the_monitors_rhythm_through_jitter_and_a_dropped_frame() {
    for (seed, refresh_hz) in [(1, 59.94), (2, 60.0), (3, 120.0), (4, 144.0)] {
        let (mut random, plan) = (rand_chacha::ChaCha8Rng::seed_from_u64(seed), draft("grasp-hybrid"));
        let (mut vsync, mut watch) = (Vsync::default(), FrameWatch::default());
        for refresh in (0..2000).filter(|&refresh| refresh != 1000) {
            let refresh_s = 5.0 + f64::from(refresh) / refresh_hz;
            let shown_s = vsync.predict(refresh_s + random.random_range(0.0..0.002));
            watch.frame(shown_s);
            let (late_s, verdict) = (shown_s - refresh_s - 2.0 / refresh_hz, watch.unfit_for(&plan));
            if refresh > 300 {
                assert!((late_s - 0.001).abs() < 0.0004, "{refresh_hz} Hz, frame {refresh}: {late_s} s");
                assert_eq!(verdict, None, "{refresh_hz} Hz, frame {refresh}");
            }
        }
        assert!(vsync.rate_hz().is_some_and(|measured| (measured - refresh_hz).abs() < 0.02));
    }
}

#[test]
fn flicker_is_the_same_after_fifty_days() {
    let (class, days_s) = (&draft("grasp-hybrid").classes[0], 50.0 * 86_400.0);
    for after_s in (0..180).map(|frame| f64::from(frame) / 90.0) {
        assert!((luminance(class, 1.0, (days_s + after_s) - days_s) - luminance(class, 1.0, after_s)).abs() < 1e-6);
    }
}

#[test]
fn a_scene_file_is_read_and_its_faults_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let discs = include_str!("../../../scenes/discs.ron");
    let load = |text: String| {
        let path = folder.path().join("mine.ron");
        std::fs::write(&path, text).unwrap();
        Scene::load(path.to_str().unwrap()).map_err(|problem| problem.to_string())
    };
    assert_eq!(load(format!("\u{feff}{}", discs.replace('\n', "\r\n"))).ok(), Scene::load("discs").ok());
    assert!(load(discs.replace("gaze_deg", "gase_deg")).unwrap_err().contains("Did you mean `gaze_deg`"));
    assert!(load(discs.replace("3.5", "NaN")).unwrap_err().contains("`diameter_deg` is NaN"));
    assert!(load(discs.replace("version: 1", "version: 2")).unwrap_err().contains("version 2"));
    assert!(Scene::load("pich").unwrap_err().message.contains("`pitch`"));

    let mut hidden_kick = UncheckedPlan::clone(&Plan::load("kick-vr").unwrap());
    hidden_kick.scene = "table".into();
    assert!(text(&hidden_kick.findings().problems).contains("hides the legs"));
}
