//! Queries and workarounds for windows and monitors, where Bevy lacks or misreports what decides a window's visibility.

use bevy::ecs::system::NonSendMarker;
use bevy::prelude::*;
use bevy::window::{Monitor, OnMonitor};
use bevy::winit::WINIT_WINDOWS;

/// Keeps a window when its monitor is unplugged. Bevy would despawn it, though the desktop only moves it to another.
pub fn outlive_monitors(app: &mut App) {
    app.add_observer(|placed: On<Insert, OnMonitor>, mut commands: Commands| {
        commands.entity(placed.entity).try_remove::<OnMonitor>();
    });
}

/// Polls whether the window is minimised, since most desktops send no event for that. The marker keeps the caller on
/// the main thread, where the windows are.
pub fn is_minimised(window: Entity, _: &NonSendMarker) -> bool {
    WINIT_WINDOWS
        .with_borrow(|windows| windows.get_window(window).and_then(|window| window.is_minimized()) == Some(true))
}

/// The refresh rate of the monitor that shows most of the window, if the desktop reports it.
pub fn refresh_hz(window: Entity, _: &NonSendMarker) -> Option<f64> {
    let monitor = WINIT_WINDOWS.with_borrow(|windows| windows.get_window(window)?.current_monitor())?;
    monitor.refresh_rate_millihertz().filter(|&rate| rate > 0).map(|rate| f64::from(rate) / 1000.0)
}

/// The top left corner of the window's contents, in the desktop's physical pixels.
pub fn origin(window: Entity, _: &NonSendMarker) -> Option<IVec2> {
    let corner = WINIT_WINDOWS.with_borrow(|windows| windows.get_window(window)?.inner_position().ok())?;
    Some(IVec2::new(corner.x, corner.y))
}

/// The monitor that shows this point of the desktop, counted from 1 at the left.
pub fn number_at<'a>(point: IVec2, monitors: impl IntoIterator<Item = &'a Monitor>) -> Option<usize> {
    let area =
        |it: &Monitor| IRect::from_corners(it.physical_position, it.physical_position + it.physical_size().as_ivec2());
    let mut areas: Vec<_> = monitors.into_iter().map(area).collect();
    areas.sort_by_key(|area| area.min.to_array());
    Some(areas.iter().position(|area| area.contains(point))? + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_window_outlives_its_monitor() {
        for is_protected in [false, true] {
            let mut app = App::new();
            if is_protected {
                app.add_plugins(outlive_monitors);
            }
            let world = app.world_mut();
            let monitor = world.spawn_empty().id();
            let window = world.spawn((Window::default(), OnMonitor(monitor))).id();
            world.flush();
            world.despawn(monitor);
            world.flush();
            assert_eq!(world.get_entity(window).is_ok(), is_protected);
        }
    }
}
