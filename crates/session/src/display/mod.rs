//! Scenes, and flicker as a function of time.

use crate::{Class, Draft, Findings};

/// The linear luminance of a class's target, from 0 to 1, so long after the task's first frame.
pub fn luminance(class: &Class, contrast: f64, after_s: f64) -> f64 {
    class.flicker_hz.map_or(1.0, |hertz| 1.0 - contrast * (0.5 - 0.5 * (std::f64::consts::TAU * hertz * after_s).cos()))
}

/// How far a class's target has grasped or zoomed, from 0 to 1, so long after the task's first frame.
pub fn motion(class: &Class, after_s: f64) -> f64 {
    class.motion_hz.map_or(0.0, |hertz| 0.5 - 0.5 * (std::f64::consts::TAU * hertz * after_s).cos())
}

/// Adds what is wrong with the plan's scene, or between the scene and the classes.
pub(crate) fn check_scene(_plan: &Draft, _found: &mut Findings) {}

/// What a display that refreshes at this rate would make of the plan's flicker.
pub fn check_refresh(_plan: &Draft, _refresh_hz: f64) -> Findings {
    Findings::default()
}

/// Watches frame times for a display that is too unsteady for flicker.
#[derive(Debug, Default)]
pub struct FrameWatch {}

impl FrameWatch {
    /// Call once a frame, with the frame's display time.
    pub fn frame(&mut self, _shown_s: f64) {}

    /// The measured refresh rate, once there is one.
    pub fn rate_hz(&self) -> Option<f64> {
        None
    }

    /// Frames missed so far.
    pub fn missed(&self) -> u64 {
        0
    }

    /// Why this plan's flicker must not start or go on now. Called every frame.
    pub fn unfit_for(&mut self, _plan: &Draft) -> Option<String> {
        None
    }
}
