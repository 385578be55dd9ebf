//! The setting and its light. Nothing here moves.

use afferent_sculpt::Detail;
use afferent_sculpt::props::{self, Goal};
use afferent_session::display::{Hands, Setting};
use bevy::prelude::*;

use super::ViewSetup;
use super::layout::Layout;
use super::render::{Finish, Lighting, Model, Part, Quality};

/// Chi's hands stood on black. The room is this bright where they are the stimulus, with or without flicker.
const DIMMED: f32 = 0.22;
/// So far off that the lawn outside the window has no lines on it.
const NO_GOAL_M: f32 = 200.0;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, build_setting);
}

fn build_setting(
    mut commands: Commands,
    mut models: ResMut<Assets<Model>>,
    mut lighting: ResMut<Lighting>,
    (setup, layout): (Res<ViewSetup>, Res<Layout>),
    quality: Res<Quality>,
) {
    let is_rhythmic = setup.plan.classes.iter().any(|class| class.flicker_hz.or(class.motion_hz).is_some());
    let is_dimmed = is_rhythmic && matches!(layout.scene.setting, Setting::Table { .. });
    let brightness = if is_dimmed { DIMMED } else { 1.0 };
    let mut part = |mesh, finish| Part { brightness, ..Part::new(models.add(Model(mesh)), finish) };
    let (seat, size) = (layout.seat, layout.seat.scale.y);
    match layout.scene.setting {
        Setting::Pitch { goal_distance_m } => {
            *lighting = afternoon(size);
            let goal = Transform::from_xyz(0.0, 0.0, -goal_distance_m);
            commands.spawn((part(props::armchair(true), Finish::Wood).with_shadow(), seat));
            commands.spawn(part(props::grass(goal_distance_m), Finish::Grass));
            commands.spawn(part(props::countryside(quality.0), Finish::Distant));
            commands.spawn(part(props::sky(), Finish::Sky));
            commands.spawn((part(Goal::frame(), Finish::Distant), goal));
            commands.spawn((part(Goal::net(), Finish::Net), goal));
            commands.spawn((part(Goal::shadow(lighting.to_sun), Finish::Veil), goal));
        }
        Setting::Table { hands } => {
            *lighting = by_a_window(size);
            commands.spawn((part(props::table(), Finish::Wood).with_shadow(), seat));
            commands.spawn((part(props::armchair(false), Finish::Wood), seat));
            commands.spawn((
                part(props::plant(), Finish::Plain).with_shadow(),
                seat * Transform::from_xyz(-0.46, 0.0, -0.84),
            ));
            commands.spawn((part(props::mat(), Finish::Cloth), seat));
            commands.spawn((part(props::room(), Finish::Distant), seat));
            commands.spawn(part(props::grass(NO_GOAL_M), Finish::Grass));
            commands.spawn(part(props::countryside(Detail::Coarse), Finish::Distant));
            commands.spawn(part(props::sky(), Finish::Sky));
            if hands == Hands::OverBalls {
                commands.spawn((part(props::therapy_balls(), Finish::Plain).with_shadow(), seat));
            }
        }
        Setting::Dark => *lighting = afternoon(size),
    }
}

fn afternoon(size: f32) -> Lighting {
    Lighting {
        to_sun: Vec3::new(-0.55, 0.8, 0.12).normalize(),
        sun: Vec3::new(0.86, 0.78, 0.64),
        sky: Vec3::new(0.42, 0.47, 0.56),
        bounce: Vec3::new(0.24, 0.26, 0.18),
        haze: Vec3::new(0.66, 0.77, 0.86),
        haze_per_metre: 0.003,
        shadowed: (Vec3::new(0.0, 0.5, -0.4) * size, 0.85 * size),
    }
}

fn by_a_window(size: f32) -> Lighting {
    Lighting {
        to_sun: Vec3::new(-0.36, 0.85, -0.22).normalize(),
        sun: Vec3::new(0.68, 0.64, 0.58),
        sky: Vec3::new(0.47, 0.49, 0.53),
        bounce: Vec3::new(0.36, 0.29, 0.24),
        shadowed: (Vec3::new(-0.05, 0.7, -0.5) * size, 0.8 * size),
        ..afternoon(size)
    }
}
