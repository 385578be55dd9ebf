//! The view with no window, drawn one frame at a time.

use afferent_sculpt::Detail;
use afferent_sculpt::body::HEAD_PIVOT;
use afferent_session::View;
use anyhow::Context;
use bevy::app::PluginsState;
use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;
use bevy::winit::WinitPlugin;
use crossbeam_channel::{Receiver, Sender};
use image::RgbImage;
use serde::Serialize;

use super::layout::Layout;
use super::pictures::Rasteriser;
use super::readiness::Readiness;
use super::render::{Model, Part, Quality};
use super::{ViewSetup, base, capture};
use crate::frame::{self, Calibrating, Clock, Pace, PatientView};

const MOST_NOD_DEG: f32 = 35.0;

pub struct Offscreen {
    app: App,
    render_target: Handle<Image>,
    size: UVec2,
    exposed: (Sender<Vec<u8>>, Receiver<Vec<u8>>),
}

/// The part of a session that a preview shows, which a [`View`] alone does not say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Demonstration,
    Calibration,
    Feedback,
}

/// The GPU load of one frame. A headset draws the shadows once, and the rest for each eye.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Load {
    pub triangles: usize,
    pub draw_calls: usize,
    pub shadow_triangles: usize,
    pub shadow_draw_calls: usize,
}

impl Offscreen {
    /// Builds the view, and blocks until it is ready to show `first`. `turn_deg` turns the head right (x) and up (y).
    pub fn new(
        setup: ViewSetup,
        size: UVec2,
        coarse: bool,
        turn_deg: Vec2,
        (moment, first): (Moment, View),
    ) -> anyhow::Result<Self> {
        let mut app = App::new();
        base::start(&mut app, base::plugins().set(base::window_plugin(None)).disable::<WinitPlugin>())?;
        app.insert_resource(Clock::new(Pace::Stepped(0.0)))
            .insert_resource(Quality(if coarse { Detail::Coarse } else { Detail::Fine }))
            .insert_resource(if moment == Moment::Demonstration {
                Readiness::Demonstrating { since_s: 0.0 }
            } else {
                Readiness::Ready
            })
            .insert_resource(Calibrating(moment == Moment::Calibration))
            .add_plugins(frame::plugin)
            .insert_resource(PatientView(first));
        let screen = setup.settings.clone();
        super::add_scene(&mut app, setup)?;
        while app.plugins_state() == PluginsState::Adding {
            bevy::tasks::tick_global_task_pools_on_main_thread();
        }
        app.finish();
        app.cleanup();

        let layout = app.world().resource::<Layout>();
        let (lens, mut eyes) = (layout.lens(&screen, size.x as f32 / size.y as f32), layout.eyes);
        eyes.rotate_local_x(turn_deg.y.to_radians());
        eyes.rotate_y(-turn_deg.x.to_radians());
        // The head pivots at the neck, which moves the eyes forwards as it looks down.
        // Beyond `MOST_NOD_DEG` only the eyes turn.
        let (pivot, [turn, nod]) = (HEAD_PIVOT * layout.seat.scale.y, [-turn_deg.x, turn_deg.y.max(-MOST_NOD_DEG)]);
        eyes.translation += pivot - Quat::from_euler(EulerRot::YXZ, turn.to_radians(), nod.to_radians(), 0.0) * pivot;
        // Add the camera only once the painter has finished, since rendering would slow it down.
        app.update();
        while !app.world().resource::<Rasteriser>().is_idle() {
            std::thread::sleep(std::time::Duration::from_millis(20));
            app.update();
        }
        let render_target = app.world_mut().resource_mut::<Assets<Image>>().add(capture::render_target(size));
        app.world_mut().spawn((
            Camera3d::default(),
            RenderTarget::from(render_target.clone()),
            lens,
            eyes,
            GlobalTransform::from(eyes),
        ));
        app.update();
        Ok(Self { app, render_target, size, exposed: crossbeam_channel::unbounded() })
    }

    /// Draws the view at `shown_s`, and returns the previous frame's image, since read-back lags by one frame.
    pub fn draw(&mut self, view: View, shown_s: f64) -> anyhow::Result<Option<RgbImage>> {
        self.app.insert_resource(PatientView(view));
        self.app.insert_resource(Clock { now_s: shown_s, shown_s, pace: Pace::Stepped(0.0) });
        let (render_target, deliver) = (self.render_target.clone(), self.exposed.0.clone());
        let world = self.app.world_mut();
        world.run_system_cached(capture::stop_readbacks)?;
        capture::read_back(&mut world.commands(), render_target, move |rows| _ = deliver.send(rows));
        world.flush();
        self.app.update();
        anyhow::ensure!(self.app.should_exit().is_none(), "the graphics card failed. Try a smaller --size");
        let device = self.app.world().resource::<RenderDevice>();
        device.poll(wgpu::PollType::wait_indefinitely()).context("the graphics card stopped answering")?;
        Ok(self.exposed.1.try_recv().ok().map(|rows| capture::to_rgb_image(&rows, self.size)))
    }

    pub fn load(&mut self) -> Load {
        let world = self.app.world_mut();
        let mut parts = world.query::<(&Part, &InheritedVisibility)>();
        let shown = parts.iter(world).filter(|(part, visibility)| part.is_shown(visibility));
        shown.fold(Load::default(), |load, (part, _)| {
            let triangles = world.resource::<Assets<Model>>().get(&part.model).map_or(0, |model| model.0.triangles());
            let shadows = usize::from(part.casts_shadow);
            Load {
                triangles: load.triangles + triangles,
                draw_calls: load.draw_calls + 1,
                shadow_triangles: load.shadow_triangles + shadows * triangles,
                shadow_draw_calls: load.shadow_draw_calls + shadows,
            }
        })
    }
}
