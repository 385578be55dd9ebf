//! A small copy of the patient's view for the therapist, without flicker, updated twice a second.

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::tasks::AsyncComputeTaskPool;

use super::layout::Layout;
use super::render::{Steady, WarmingUp};
use super::{ViewSetup, capture};
use crate::frame::{Frame, Mirror};

const SIZE: UVec2 = UVec2::new(384, 216);
const EVERY_S: f64 = 0.5;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(First, capture::close_shutters)
        .add_systems(Update, (open_mirror.run_if(resource_added::<Mirror>), glance).chain().in_set(Frame::Draw));
}

/// Returns a flicker-free camera at the patient's viewpoint, which [`glance`] activates at intervals.
pub(super) fn onlooker(layout: &Layout, setup: &ViewSetup) -> impl Bundle {
    (Camera3d::default(), Steady, layout.eyes, layout.lens(&setup.settings, SIZE.x as f32 / SIZE.y as f32))
}

fn open_mirror(mut commands: Commands, mut images: ResMut<Assets<Image>>, layout: Res<Layout>, setup: Res<ViewSetup>) {
    commands.spawn((onlooker(&layout, &setup), RenderTarget::from(images.add(capture::film(SIZE)))));
}

fn glance(
    mut commands: Commands,
    (mut due_s, time): (Local<f64>, Res<Time<Real>>),
    (mirror, warming_up): (Option<Res<Mirror>>, Option<Res<WarmingUp>>),
    eyes: Query<&GlobalTransform, (With<Camera>, Without<Steady>)>,
    mut onlookers: Query<(&mut Camera, &mut Transform, &RenderTarget), With<Steady>>,
) {
    let is_due = time.elapsed_secs_f64() >= *due_s || warming_up.is_some();
    if is_due {
        *due_s = time.elapsed_secs_f64() + EVERY_S;
    }
    for (mut camera, mut transform, target) in &mut onlookers {
        camera.is_active = is_due;
        if let Some(eye) = eyes.iter().next().filter(|_| is_due) {
            *transform = eye.compute_transform();
        }
        let (Some(film), Some(mirror), true) = (target.as_image(), &mirror, is_due) else { continue };
        let console = mirror.0.clone();
        capture::expose(&mut commands, film.clone(), move |rows| {
            let console = console.clone();
            // If the console's queue is full, the picture is dropped.
            AsyncComputeTaskPool::get().spawn(async move { console.try_send(capture::develop(&rows, SIZE)) }).detach();
        });
    }
}
