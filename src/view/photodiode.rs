//! A patch for a photodiode. It follows the cued target's luminance during the task, and is black otherwise.

use afferent_session::display::luminance;
use afferent_session::{PhaseKind, Stage};
use bevy::prelude::*;
use bevy_mod_xr::session::XrState;

use super::ViewSetup;
use super::pictures::Rasteriser;
use super::render::{Finish, Part};
use crate::frame::{Clock, Frame, PatientView};

/// The patch's size, as fractions of half the screen's width and height.
const SIZE: Vec3 = Vec3::new(0.06, 0.1, 1.0);

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn_patch.run_if(|setup: Res<ViewSetup>| setup.settings.photodiode))
        .add_systems(Update, light_patch.in_set(Frame::Draw));
}

#[derive(Component)]
struct Patch;

fn spawn_patch(mut commands: Commands, painter: Res<Rasteriser>, headset: Option<Res<XrState>>) {
    // In a headset the patch is below the centre, because the panel's corners cannot be seen through the lenses.
    let middle = if headset.is_some() { Vec2::new(0.0, -0.6) } else { SIZE.truncate() / 2.0 - 1.0 };
    commands.spawn((
        Patch,
        painter.square(Finish::Patch),
        Transform::from_translation(middle.extend(0.5)).with_scale(SIZE),
    ));
}

fn light_patch(
    view: Res<PatientView>,
    clock: Res<Clock>,
    setup: Res<ViewSetup>,
    mut patch: Single<&mut Part, With<Patch>>,
) {
    let cued = view.cued.filter(|_| view.stage == Stage::Trial(PhaseKind::Task));
    let light = |cued: usize| luminance(&setup.plan.classes[cued], setup.plan.contrast, clock.shown_s - view.since_s);
    patch.flicker = cued.map_or(0.0, light) as f32;
}
