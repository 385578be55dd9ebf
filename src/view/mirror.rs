//! A small copy of the patient's view for the therapist, without flicker, updated twice a second.

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::tasks::AsyncComputeTaskPool;

use super::layout::Layout;
use super::render::{NoFlicker, WarmingUp};
use super::{ViewSetup, capture};
use crate::frame::{Frame, Mirror};

const SIZE: UVec2 = UVec2::new(384, 216);
const EVERY_S: f64 = 0.5;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(First, capture::stop_readbacks).add_systems(
        Update,
        (open_mirror.run_if(resource_added::<Mirror>), capture_mirror).chain().in_set(Frame::Draw),
    );
}

/// Returns a flicker-free camera at the patient's viewpoint, which [`capture_mirror`] activates at intervals.
pub(super) fn mirror_camera(layout: &Layout, setup: &ViewSetup) -> impl Bundle {
    (Camera3d::default(), NoFlicker, layout.eyes, layout.lens(&setup.settings, SIZE.x as f32 / SIZE.y as f32))
}

fn open_mirror(mut commands: Commands, mut images: ResMut<Assets<Image>>, layout: Res<Layout>, setup: Res<ViewSetup>) {
    commands.spawn((mirror_camera(&layout, &setup), RenderTarget::from(images.add(capture::render_target(SIZE)))));
}

fn capture_mirror(
    mut commands: Commands,
    (mut due_s, time): (Local<f64>, Res<Time<Real>>),
    (mirror, warming_up): (Option<Res<Mirror>>, Option<Res<WarmingUp>>),
    eyes: Query<&GlobalTransform, (With<Camera>, Without<NoFlicker>)>,
    mut onlookers: Query<(&mut Camera, &mut Transform, &RenderTarget), With<NoFlicker>>,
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
        let (Some(render_target), Some(mirror), true) = (target.as_image(), &mirror, is_due) else { continue };
        let console = mirror.0.clone();
        capture::read_back(&mut commands, render_target.clone(), move |rows| {
            let console = console.clone();
            // If the console's queue is full, the picture is dropped.
            AsyncComputeTaskPool::get()
                .spawn(async move { console.try_send(capture::to_rgb_image(&rows, SIZE)) })
                .detach();
        });
    }
}
