//! The part of Bevy that every display needs.

use anyhow::anyhow;
use bevy::app::{PanicHandlerPlugin, PluginGroupBuilder, TerminalCtrlCHandlerPlugin};
use bevy::audio::AudioPlugin;
use bevy::core_pipeline::CorePipelinePlugin;
use bevy::ecs::schedule::SingleThreadedExecutor;
use bevy::log::{Level, LogPlugin, tracing_subscriber};
use bevy::prelude::*;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::settings::WgpuSettings;
use bevy::render::{RenderApp, RenderPlugin};
use bevy::window::ExitCondition;

use crate::panics::catch_panic;
use crate::system::advice;

/// Returns Bevy's default plugins, less those that the view replaces. Pipelined rendering is off, because it would show
/// each frame one refresh later than predicted.
pub(super) fn plugins() -> PluginGroupBuilder {
    DefaultPlugins
        .set(LogPlugin {
            level: Level::WARN,
            filter: "wgpu=off,bevy_render=error,bevy_audio=error,winit=error,fontdb=error".into(),
            fmt_layer: |_| {
                let plain = tracing_subscriber::fmt::layer().with_ansi(false).without_time().with_target(false);
                Some(Box::new(plain.with_writer(std::io::stderr)))
            },
            ..default()
        })
        .set(RenderPlugin {
            render_creation: WgpuSettings { backends: Some(super::graphics::backend()), ..default() }.into(),
            ..default()
        })
        .disable::<PanicHandlerPlugin>()
        .disable::<TerminalCtrlCHandlerPlugin>()
        .disable::<PipelinedRenderingPlugin>()
        .disable::<CorePipelinePlugin>()
        .disable::<AudioPlugin>()
}

pub(super) fn window_plugin(primary_window: Option<Window>) -> WindowPlugin {
    WindowPlugin { primary_window, exit_condition: ExitCondition::DontExit, close_when_requested: false, ..default() }
}

/// Adds the plugins. Bevy panics if there is no display server or graphics driver; this returns an error instead.
pub(super) fn start(app: &mut App, plugins: PluginGroupBuilder) -> anyhow::Result<()> {
    catch_panic(|| app.add_plugins(plugins)).map_err(|cause| {
        let remedy = if cause.contains("GPU") { advice::NO_GRAPHICS } else { advice::NO_DESKTOP };
        anyhow!("graphics cannot start: {}\n{remedy}, or use --display none", cause.split('!').next().unwrap_or(&cause))
    })?;
    app.add_plugins((OneThread, super::monitors::outlive_monitors));
    Ok(())
}

/// Runs every schedule on one thread. The systems are many and tiny, so handing them between threads costs more than
/// running them, and adds jitter.
struct OneThread;

impl Plugin for OneThread {
    fn build(&self, _: &mut App) {}

    fn cleanup(&self, app: &mut App) {
        let use_one_thread = |world: &mut World| {
            for (_, schedule) in world.resource_mut::<Schedules>().iter_mut() {
                schedule.set_executor(SingleThreadedExecutor::new());
            }
        };
        use_one_thread(app.world_mut());
        use_one_thread(app.sub_app_mut(RenderApp).world_mut());
    }
}
