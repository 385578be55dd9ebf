//! What Bevy does not tell of windows and monitors, or gets wrong, and that decides whether a window can be seen.

use bevy::ecs::system::NonSendMarker;
use bevy::prelude::*;
use bevy::window::OnMonitor;
use bevy::winit::WINIT_WINDOWS;

/// Bevy despawns a window with its monitor, though the desktop only moves it to another.
pub fn outlive_monitors(app: &mut App) {
    app.add_observer(|placed: On<Insert, OnMonitor>, mut commands: Commands| {
        commands.entity(placed.entity).try_remove::<OnMonitor>();
    });
}

/// Most desktops send no event for this. The marker keeps the caller on the main thread, where the windows are.
pub fn is_minimised(window: Entity, _: &NonSendMarker) -> bool {
    WINIT_WINDOWS
        .with_borrow(|windows| windows.get_window(window).and_then(|window| window.is_minimized()) == Some(true))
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
