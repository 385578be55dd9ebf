//! The therapist's console and the assessor's page: windows around [`ui`], which knows nothing of Bevy.

mod fonts;
mod ui;

use std::thread;
use std::time::Duration;

use afferent_session::DataFolder;
use afferent_study::Study;
use anyhow::{Context, anyhow, ensure};
use bevy::app::PanicHandlerPlugin;
use bevy::audio::AudioPlugin;
use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::ecs::system::NonSendMarker;
use bevy::log::{Level, LogPlugin};
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::settings::WgpuSettings;
use bevy::window::{Monitor, PrimaryWindow, WindowCloseRequested, WindowResizeConstraints};
use bevy::winit::{UpdateMode, WinitSettings};
use bevy_egui::{EguiContexts, EguiPlugin, EguiPrimaryContextPass, egui};

use self::ui::{Assessor, Console, Fonts, Place};
use crate::panics::catch_panic;
use crate::system::advice;
use crate::view::{graphics, monitors};

/// The redraw interval of a live page when there is no input; input redraws at once. Limiting the frame rate leaves the
/// processor to the patient's view.
const LIVE_FRAME: Duration = Duration::from_millis(40);
const IDLE_FRAME: Duration = Duration::from_millis(250);

/// The offset, in pixels from the window's origin, of the point that decides which monitor the window is on. The corner
/// itself may be off screen.
const INSIDE: IVec2 = IVec2::splat(300);

/// Opens the console, and returns when its window is closed.
pub fn open(data: DataFolder) -> anyhow::Result<()> {
    let program = std::env::current_exe().context("cannot find this program's own file, which runs the sessions")?;
    run_window("console", "`afferent demo --display none` runs a session without one", |app, fonts| {
        app.insert_non_send(Console::new(data, program, fonts))
            .add_systems(Update, (set_pace, close))
            .add_systems(EguiPrimaryContextPass, draw);
    })
}

/// Opens the page on which an assessor enters a study's scores, and returns when its window is closed.
pub fn open_assessor(data: DataFolder, study: Study) -> anyhow::Result<()> {
    run_window("assessor's page", "`afferent study import` takes the scores from a table", |app, fonts| {
        let pace = UpdateMode::reactive_low_power(IDLE_FRAME);
        app.insert_non_send(Assessor::new(data, study, fonts))
            .insert_resource(WinitSettings { focused_mode: pace, unfocused_mode: pace })
            .add_systems(Update, close_assessor)
            .add_systems(EguiPrimaryContextPass, draw_assessor);
    })
}

/// Opens a window and runs until it closes. If it cannot open, the error suggests `instead` as the alternative.
fn run_window(name: &str, instead: &str, fill: impl FnOnce(&mut App, Fonts)) -> anyhow::Result<()> {
    ensure!(crate::system::has_screen(), "the {name} needs a screen, and there is none. {instead}");
    let fonts = thread::spawn(fonts::installed);
    let mut app = App::new();
    // With so few textures, bindless drawing gains nothing, and asks more of the driver.
    let egui = EguiPlugin { bindless_mode_array_size: None };
    catch_panic(|| app.add_plugins((plugins(name), egui))).map_err(|cause| {
        let (need, remedy) = match cause.contains("GPU") {
            true => ("a graphics driver", advice::NO_GRAPHICS),
            false => ("a desktop that it can reach", advice::NO_DESKTOP),
        };
        anyhow!("the {name} needs {need}, and found none. {remedy}. {instead}")
    })?;
    app.add_plugins(monitors::outlive_monitors).add_systems(Startup, spawn_camera);
    fill(&mut app, fonts.join().unwrap_or_default());
    ensure!(app.run().is_success(), "the graphics of the {name} failed");
    Ok(())
}

fn plugins(name: &str) -> impl PluginGroup + use<> {
    let mut window = Window {
        title: format!("Afferent {name}"),
        resolution: (1366, 768).into(),
        resize_constraints: WindowResizeConstraints { min_width: 1280.0, min_height: 640.0, ..default() },
        ..default()
    };
    // Maximised, because on a small screen the title bar would push the footer's button off the screen.
    window.set_maximized(true);
    let graphics = WgpuSettings { backends: Some(graphics::backend()), ..default() };
    DefaultPlugins
        .set(RenderPlugin { render_creation: graphics.into(), ..default() })
        .set(WindowPlugin { primary_window: Some(window), close_when_requested: false, ..default() })
        .set(LogPlugin { level: Level::ERROR, filter: "wgpu=off".into(), ..default() })
        .disable::<PanicHandlerPlugin>()
        .disable::<PipelinedRenderingPlugin>()
        .disable::<AudioPlugin>()
}

fn spawn_camera(mut commands: Commands) {
    commands.spawn((Camera2d, Msaa::Off, Tonemapping::None));
}

fn draw(
    mut contexts: EguiContexts,
    mut console: NonSendMut<Console>,
    monitors: Query<&Monitor>,
    (window, main_thread): (Single<Entity, With<PrimaryWindow>>, NonSendMarker),
) {
    // Drawing sends the session its heartbeat, which means that STOP is reachable. A minimised console must send none.
    if console.is_live() && monitors::is_minimised(*window, &main_thread) {
        return;
    }
    let place =
        |origin: IVec2| Place { origin: origin.into(), monitor: monitors::number_at(origin + INSIDE, monitors) };
    console.set_place(monitors::origin(*window, &main_thread).map(place));
    if let Some(mut ui) = whole_window(&mut contexts) {
        console.show(&mut ui, monitors.count());
    }
}

fn draw_assessor(mut contexts: EguiContexts, mut assessor: NonSendMut<Assessor>) {
    if let Some(mut ui) = whole_window(&mut contexts) {
        assessor.show(&mut ui);
    }
}

fn whole_window(contexts: &mut EguiContexts) -> Option<egui::Ui> {
    let context = contexts.ctx_mut().ok()?;
    let whole = egui::UiBuilder::new().layer_id(egui::LayerId::background()).max_rect(context.viewport_rect());
    Some(egui::Ui::new(context.clone(), "console".into(), whole))
}

fn set_pace(console: NonSend<Console>, mut settings: ResMut<WinitSettings>) {
    let mode = UpdateMode::reactive_low_power(if console.is_live() { LIVE_FRAME } else { IDLE_FRAME });
    (settings.focused_mode, settings.unfocused_mode) = (mode, mode);
}

fn close(
    mut requests: MessageReader<WindowCloseRequested>,
    mut console: NonSendMut<Console>,
    mut exit: MessageWriter<AppExit>,
) {
    requests.read().for_each(|_| console.ask_to_close());
    if console.has_closed() {
        exit.write(AppExit::Success);
    }
}

fn close_assessor(
    mut requests: MessageReader<WindowCloseRequested>,
    mut assessor: NonSendMut<Assessor>,
    mut exit: MessageWriter<AppExit>,
) {
    requests.read().for_each(|_| assessor.ask_to_close());
    if assessor.has_closed() {
        exit.write(AppExit::Success);
    }
}
