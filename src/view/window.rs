//! The view on a monitor.

use std::num::NonZeroU32;

use afferent_session::display::{Setting, Vsync};
use afferent_session::link::WindowArea;
use bevy::ecs::system::NonSendMarker;
use bevy::prelude::*;
use bevy::window::{
    CursorOptions, Monitor, PresentMode, PrimaryWindow, WindowCloseRequested, WindowLevel, WindowMode, WindowOccluded,
    WindowResolution,
};
use bevy::winit::WinitSettings;

use super::layout::Layout;
use super::loading::Unseen;
use super::readiness::Readiness;
use super::{ViewSetup, base, monitors};
use crate::frame::{Clock, DisplayState, Frame, Pace};

/// The ratio of the measured frame rate to the monitor's refresh rate above which vertical sync is taken to be off.
const RATE_MARGIN: f64 = 1.05;
/// The interval, in seconds, for polling the window's state. Each poll costs a round trip to the display server.
const ASK_EVERY_S: f64 = 0.2;
/// How many seconds the view counts as hidden after any monitor is unplugged, while the desktop moves its windows.
const REARRANGING_S: f64 = 2.0;
const FRAMES_UNTIL_SHOWN: u32 = 10;

pub(super) fn open(app: &mut App, setup: &ViewSetup) -> anyhow::Result<()> {
    let window = Window {
        title: "Afferent".into(),
        resolution: (1280, 720).into(),
        present_mode: PresentMode::Fifo,
        desired_maximum_frame_latency: NonZeroU32::new(1),
        ..default()
    };
    let window = beside_console(window);
    let cursor = CursorOptions { visible: setup.settings.monitor.is_none() || !window.decorations, ..default() };
    let window = WindowPlugin { primary_cursor_options: Some(cursor), ..base::window_plugin(Some(window)) };
    base::start(app, base::plugins().set(window))?;
    // Draw continuously: the console usually has the keyboard focus, and Bevy would throttle an unfocused window.
    app.insert_resource(WinitSettings::continuous()).add_plugins(plugin);
    Ok(())
}

/// Fixes the window in the area that the console keeps free for it, if there is one, so that STOP stays in view.
pub(super) fn beside_console(window: Window) -> Window {
    let Some(area) = WindowArea::from_environment() else { return window };
    Window {
        position: WindowPosition::At(area.position.into()),
        resolution: WindowResolution::new(area.size[0], area.size[1]).with_scale_factor_override(1.0),
        decorations: false,
        resizable: false,
        focused: false,
        ..window
    }
}

/// Makes the window always-on-top, so that a click on the console does not cover it. This waits a few frames, because
/// X11 desktops ignore the request until the window is shown.
pub(super) fn keep_on_top(mut frames: Local<u32>, mut window: Single<&mut Window, With<PrimaryWindow>>) {
    *frames = frames.saturating_add(1);
    if *frames == FRAMES_UNTIL_SHOWN && !window.decorations {
        window.window_level = WindowLevel::AlwaysOnTop;
    }
}

fn plugin(app: &mut App) {
    app.init_resource::<VsyncEstimate>()
        .init_resource::<WindowStatus>()
        .add_systems(Startup, (spawn_camera, fill_monitor))
        .add_systems(Update, keep_on_top)
        .add_systems(
            Update,
            (fit_lens, predict, notice_obstacles, notice_cover, report_state, notice_closing)
                .chain()
                .in_set(Frame::Predict),
        );
}

#[derive(Resource, Default)]
struct VsyncEstimate(Vsync);

#[derive(Resource, Default)]
pub(super) struct WindowStatus {
    is_minimised: bool,
    /// The refresh rate that the window's monitor reports, in hertz.
    refresh_hz: Option<f64>,
    asked_s: f64,
    monitor_lost_s: Option<f64>,
}

#[derive(Component)]
struct Eyes;

fn spawn_camera(mut commands: Commands, layout: Res<Layout>) {
    commands.spawn((Eyes, Camera3d::default(), layout.eyes));
}

fn fill_monitor(
    setup: Res<ViewSetup>,
    mut state: ResMut<DisplayState>,
    monitors: Query<(Entity, &Monitor)>,
    mut window: Single<&mut Window, With<PrimaryWindow>>,
) {
    let Some(number) = setup.settings.monitor.filter(|_| WindowArea::from_environment().is_none()) else { return };
    let mut monitors: Vec<_> = monitors.iter().collect();
    monitors.sort_by_key(|(_, monitor)| monitor.physical_position.to_array());
    let Some(&(entity, monitor)) = monitors.get(number.wrapping_sub(1)) else {
        let count = monitors.len();
        *state =
            DisplayState::Gone(format!("there is no monitor {number}. Choose 1 to {count}, counted from the left"));
        return;
    };
    window.mode = WindowMode::BorderlessFullscreen(MonitorSelection::Entity(entity));
    // Stay on top, because a compositor does not report that a window is covered.
    // With a single monitor, though, that could cover STOP.
    if monitors.len() > 1 {
        window.window_level = WindowLevel::AlwaysOnTop;
    }
    // Set the position and size too, since the full-screen request has no effect without a window manager.
    window.position = WindowPosition::At(monitor.physical_position);
    window.resolution.set_physical_resolution(monitor.physical_width, monitor.physical_height);
}

fn fit_lens(
    (setup, layout): (Res<ViewSetup>, Res<Layout>),
    mut fitted: Local<UVec2>,
    window: Single<&Window, With<PrimaryWindow>>,
    mut lens: Single<&mut Projection, With<Eyes>>,
) {
    let size = window.physical_size().max(UVec2::ONE);
    if std::mem::replace(&mut *fitted, size) == size {
        return;
    }
    let aspect = size.x as f32 / size.y as f32;
    **lens = layout.lens(&setup.settings, aspect);
    let percent = 100.0 * layout.magnification(&setup.settings, aspect);
    if layout.scene.setting == Setting::Dark && percent < 99.0 {
        warn_once!("the screen shows the targets at {percent:.0} % of their size in degrees. Seat the patient closer");
    }
}

fn predict(mut rhythm: ResMut<VsyncEstimate>, mut clock: ResMut<Clock>) {
    if let Pace::Real(_) = clock.pace {
        clock.shown_s = rhythm.0.predict(clock.now_s);
    }
}

pub(super) fn notice_cover(
    mut occlusions: MessageReader<WindowOccluded>,
    mut is_covered: Local<bool>,
    obstacles: Option<Res<WindowStatus>>,
    mut unseen: ResMut<Unseen>,
) {
    *is_covered = occlusions.read().last().map_or(*is_covered, |change| change.occluded);
    unseen.0 = *is_covered || obstacles.is_some_and(|it| it.is_minimised || it.monitor_lost_s.is_some());
}

fn notice_obstacles(
    (clock, setup, main_thread): (Res<Clock>, Res<ViewSetup>, NonSendMarker),
    (window, present): (Single<Entity, With<PrimaryWindow>>, Query<(), With<Monitor>>),
    mut removed: RemovedComponents<Monitor>,
    mut obstacles: ResMut<WindowStatus>,
) {
    if clock.now_s - obstacles.asked_s >= ASK_EVERY_S {
        (obstacles.is_minimised, obstacles.asked_s) = (monitors::is_minimised(*window, &main_thread), clock.now_s);
        obstacles.refresh_hz = monitors::refresh_hz(*window, &main_thread);
    }
    if removed.read().count() > 0 || setup.settings.monitor.is_some_and(|number| number > present.count()) {
        obstacles.monitor_lost_s = Some(clock.now_s);
    }
    obstacles.monitor_lost_s.take_if(|lost_s| clock.now_s - *lost_s > REARRANGING_S);
}

fn report_state(
    mut state: ResMut<DisplayState>,
    (readiness, unseen, obstacles): (Res<Readiness>, Res<Unseen>, Res<WindowStatus>),
    (setup, rhythm): (Res<ViewSetup>, Res<VsyncEstimate>),
) {
    if matches!(*state, DisplayState::Gone(_)) {
        return;
    }
    let rates_hz = obstacles.refresh_hz.zip(rhythm.0.rate_hz());
    let outruns = rates_hz.is_some_and(|(reported_hz, measured_hz)| measured_hz > RATE_MARGIN * reported_hz);
    let now = if obstacles.monitor_lost_s.is_some() {
        DisplayState::Hidden("a monitor has gone. Check that the patient sees their window, and you STOP".into())
    } else if unseen.0 {
        DisplayState::Hidden("the patient's window is hidden. Bring it to the front".into())
    } else if *readiness != Readiness::Ready {
        DisplayState::Loading
    } else if outruns && setup.plan.flickers() {
        DisplayState::Hidden("frames outrun the monitor, so flicker would tear. Turn vertical sync on".into())
    } else {
        DisplayState::Showing
    };
    state.set_if_neq(now);
}

pub(super) fn notice_closing(
    mut requests: MessageReader<WindowCloseRequested>,
    mut removed: RemovedComponents<PrimaryWindow>,
    mut state: ResMut<DisplayState>,
) {
    if requests.read().count() + removed.read().count() > 0 {
        *state = DisplayState::Gone("the window was closed".into());
    }
}
