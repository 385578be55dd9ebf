//! The therapist's console, driven through its widgets. Its sessions are run by the real binary.

#[path = "../common/mod.rs"]
mod common;
#[path = "../../src/console"]
#[cfg_attr(not(unix), expect(dead_code, reason = "the test that places the window needs Unix"))]
mod console {
    pub mod ui;
}

mod amplifiers;
mod course_of_therapy;
mod emg;
mod patients_and_plans;
mod progress;
mod sessions;
mod speed;
mod therapist;
#[cfg(unix)]
mod titration;
mod trial;
mod visits;
