//! Delays the session's start until every picture is drawn, every shader has run, and the patient has seen the
//! demonstration and been warned of any flicker.

use bevy::prelude::*;

use super::ViewSetup;
use super::demonstration::Demonstration;
use super::pictures::Rasteriser;
use super::readiness::Readiness;
use super::render::{NoFlicker, WarmingUp};
use crate::frame::{Clock, Frame, Pace};

/// The number of frames drawn to warm up. A driver may compile a shader only at its first use, or some frames later.
const WARM_UP_FRAMES: u32 = 4;
const WARNING_S: f64 = 4.0;

pub(super) fn plugin(app: &mut App) {
    app.insert_resource(WarmingUp)
        .insert_resource(Readiness::Compiling { frames: 0 })
        .init_resource::<Unseen>()
        .add_systems(
            Update,
            (warm_up, wait_out_demonstration, wait_out_warning).chain().after(Frame::Tick).before(Frame::Predict),
        );
}

/// Whether the patient cannot see the view, as when the headset is off their head or the window is covered.
#[derive(Resource, Default)]
pub(super) struct Unseen(pub bool);

fn warm_up(
    mut commands: Commands,
    mut readiness: ResMut<Readiness>,
    (clock, painter): (Res<Clock>, Res<Rasteriser>),
    eyes: Query<&Camera, Without<NoFlicker>>,
) {
    let Readiness::Compiling { frames } = &mut *readiness else { return };
    if *frames < WARM_UP_FRAMES {
        *frames += u32::from(painter.is_idle() && eyes.iter().any(|eye| eye.is_active));
        return;
    }
    commands.remove_resource::<WarmingUp>();
    *readiness = Readiness::Demonstrating { since_s: clock.now_s };
}

/// Waits for the demonstration to end. It restarts while the patient cannot see it, as when putting the headset on.
fn wait_out_demonstration(
    mut readiness: ResMut<Readiness>,
    (clock, unseen): (Res<Clock>, Res<Unseen>),
    (setup, demonstration): (Res<ViewSetup>, Res<Demonstration>),
) {
    let Readiness::Demonstrating { since_s } = &mut *readiness else { return };
    if unseen.0 {
        *since_s = clock.now_s;
    }
    if clock.now_s >= *since_s + demonstration.seconds() {
        let will_flicker = setup.plan.flickers() && matches!(clock.pace, Pace::Real(_));
        *readiness = if will_flicker { Readiness::Warning { since_s: clock.now_s } } else { Readiness::Ready };
    }
}

/// Waits for the flicker warning to end. Its timer restarts while the patient cannot see it.
fn wait_out_warning(mut readiness: ResMut<Readiness>, clock: Res<Clock>, unseen: Res<Unseen>) {
    let Readiness::Warning { since_s } = &mut *readiness else { return };
    if unseen.0 {
        *since_s = clock.now_s;
    } else if clock.now_s >= *since_s + WARNING_S {
        *readiness = Readiness::Ready;
    }
}

#[cfg(test)]
mod tests {
    use bevy::window::WindowOccluded;

    use super::*;
    use crate::view::window::notice_cover;

    #[test]
    fn the_warning_counts_only_while_the_window_can_be_seen() {
        let mut app = App::new();
        app.add_message::<WindowOccluded>()
            .init_resource::<Unseen>()
            .insert_resource(Clock::new(Pace::Stepped(1.0)))
            .insert_resource(Readiness::Warning { since_s: 0.0 })
            .add_systems(Update, (notice_cover, wait_out_warning).chain());
        let mut is_ready_after = |seconds: u32, occluded: bool| {
            app.world_mut().write_message(WindowOccluded { window: Entity::PLACEHOLDER, occluded });
            for _ in 0..seconds {
                app.world_mut().resource_mut::<Clock>().tick();
                app.update();
            }
            *app.world().resource::<Readiness>() == Readiness::Ready
        };
        assert!(!is_ready_after(10, true));
        assert!(!is_ready_after(3, false));
        assert!(is_ready_after(1, false));
    }
}
