//! What opening costs, and a frame with 64 live channels. These are benchmarks, and run only when asked:
//!
//! `cargo test --release --test console -- --ignored --nocapture --test-threads 1`

use std::time::{Duration, Instant};

use bevy_egui::egui::{Context, RawInput};

use crate::therapist::{SCREEN, Therapist, register, register_a_thousand};

const FRAMES: usize = 400;
const BETWEEN_FRAMES: Duration = Duration::from_millis(20);

#[test]
#[ignore = "a benchmark"]
fn opening_time() {
    let folder = tempfile::tempdir().unwrap();
    register_a_thousand(folder.path());
    let began = Instant::now();
    Therapist::at(folder.path()).wait_for("1000 patients");
    println!("Opening with 1,000 patients: {:.0} ms, without the window", 1000.0 * began.elapsed().as_secs_f64());
}

#[test]
#[ignore = "a benchmark"]
fn frame_time() {
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |patient| patient.course.push("demo".into()));
    let mut therapist = Therapist::with_plan(folder.path());
    therapist.press(["Nothing", "Next: signal"]);
    therapist.wait_for("64 channels");
    therapist.watch(Duration::from_secs(4));
    measure("Signal", &mut therapist);
    therapist.press(["Step: Run", "Start the session"]);
    therapist.wait_for("7 of 22 trials");
    measure("Run", &mut therapist);
    therapist.press(["End session", "Yes, end it"]);
    therapist.wait_for("was interrupted");
}

/// Layout and tessellation, on a context like the window's: it builds no tree for screen readers.
fn measure(page: &str, therapist: &mut Therapist) {
    let context = Context::default();
    context.set_fonts(therapist.screen.ctx.fonts(|fonts| fonts.definitions().clone()));
    context.set_global_style(therapist.screen.ctx.global_style());
    let frame = |_| {
        std::thread::sleep(BETWEEN_FRAMES);
        let (began, input) = (Instant::now(), RawInput { screen_rect: Some(SCREEN), ..RawInput::default() });
        let mut output = context.run_ui(input, |ui| therapist.screen.state_mut().show(ui, 1));
        output.textures_delta.clear();
        assert!(!context.tessellate(output.shapes, output.pixels_per_point).is_empty());
        1000.0 * began.elapsed().as_secs_f64()
    };
    // The first frames draw the fonts.
    let mut times_ms: Vec<f64> = (0..FRAMES + 10).map(frame).skip(10).collect();
    times_ms.sort_by(f64::total_cmp);
    println!("{page}: median {:.2} ms, p99 {:.2} ms a frame", times_ms[FRAMES / 2], times_ms[FRAMES * 99 / 100]);
}
