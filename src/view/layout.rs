//! The position of the patient's eyes, and the conversion from degrees of visual angle to world positions.

use afferent_sculpt::body::{Arm, EYES};
use afferent_session::display::Scene;
use afferent_session::{Avatar, DisplaySettings, Feedback, UncheckedPlan};
use bevy::prelude::*;

use super::ViewSetup;

/// The distance of the near clipping plane, in metres. It is near enough to show the collar with the chin on the chest.
pub(super) const NEAR_M: f32 = 0.02;

#[derive(Resource)]
pub(super) struct Layout {
    /// The scene, in its variant for this session.
    pub scene: Scene,
    /// The session's number in the course, from 1.
    pub session: usize,
    /// The right arm, if the scene has a body.
    pub arm: Option<Arm>,
    keeps_score: bool,
    /// Scales the body, and the furniture with it, to the patient's height.
    pub seat: Transform,
    /// The viewpoint: between the eyes, looking at the middle of the scene.
    pub eyes: Transform,
    cue_shift_deg: f32,
}

impl Layout {
    pub fn new(setup: &ViewSetup) -> anyhow::Result<Self> {
        let session = setup.course.session();
        let scene = Scene::load(&setup.plan.scene)?.on_day(session)?;
        let size = (setup.patient.avatar.height_cm / Avatar::default().height_cm).clamp(0.6, 1.3);
        let gaze = Quat::from_rotation_x(scene.gaze_deg.to_radians());
        Ok(Self {
            seat: Transform::from_scale(Vec3::splat(size)),
            eyes: Transform::from_translation(EYES * size).with_rotation(gaze),
            cue_shift_deg: setup.patient.cue_shift_deg.clamp(-30.0, 30.0),
            arm: scene.posture.as_ref().map(|posture| Arm::new(posture.arms)),
            keeps_score: keeps_score(&scene, &setup.plan),
            session,
            scene,
        })
    }

    /// Whether the plan is closed loop and the scene has a game that collects rewards for detected attempts.
    pub fn keeps_score(&self) -> bool {
        self.keeps_score
    }

    /// The notes of this round of the game, if it has any. Each session begins with another tune.
    pub fn tune(&self, round: usize) -> Option<&[u8]> {
        let tunes = &self.scene.game.as_ref()?.tunes;
        Some(&tunes[(self.session - 1 + round).checked_rem(tunes.len())?])
    }

    /// Returns the transform of a unit square on the plane that faces the patient, moved sideways by their cue shift.
    pub fn on_board(&self, at_deg: (f32, f32), height_deg: f32, aspect: f32) -> Transform {
        self.unshifted((at_deg.0 + self.cue_shift_deg, at_deg.1), height_deg, aspect)
    }

    pub fn unshifted(&self, at_deg: (f32, f32), height_deg: f32, aspect: f32) -> Transform {
        let distance = self.scene.board_distance_m * self.seat.scale.y;
        let height = 2.0 * distance * tan(height_deg / 2.0);
        let place = distance * Vec3::new(tan(at_deg.0), tan(at_deg.1), -1.0);
        self.eyes * Transform::from_translation(place).with_scale(Vec3::new(aspect * height, height, height))
    }

    /// Returns the projection for a screen of this aspect ratio:
    /// life size if the scene fits, and otherwise shrunk to fit.
    pub fn lens(&self, screen: &DisplaySettings, aspect: f32) -> Projection {
        let fov = 2.0 * self.needed_half_height(aspect).max(half_height(screen, aspect)).atan();
        Projection::Perspective(PerspectiveProjection { fov, aspect_ratio: aspect, near: NEAR_M, ..default() })
    }

    /// Returns the size at which [`Layout::lens`] shows things, as a fraction of their intended visual angle.
    pub fn magnification(&self, screen: &DisplaySettings, aspect: f32) -> f32 {
        (half_height(screen, aspect) / self.needed_half_height(aspect)).min(1.0)
    }

    fn needed_half_height(&self, aspect: f32) -> f32 {
        let (width_deg, height_deg) = self.scene.field_deg;
        let shifted_deg = self.cue_shift_deg.abs() + width_deg.min(36.0) / 2.0;
        tan(height_deg / 2.0).max(tan(shifted_deg.max(width_deg / 2.0)) / aspect)
    }
}

pub(super) fn keeps_score(scene: &Scene, plan: &UncheckedPlan) -> bool {
    plan.feedback == Feedback::Answer && scene.game.as_ref().is_some_and(|game| game.round.is_some())
}

/// The tangent of half the angle that the screen's height spans.
fn half_height(screen: &DisplaySettings, aspect: f32) -> f32 {
    (screen.width_cm / aspect / 2.0 / screen.distance_cm).clamp(0.01, 2.0)
}

fn tan(degrees: f32) -> f32 {
    degrees.to_radians().tan()
}
