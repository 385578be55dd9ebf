//! Holds the session until every picture is drawn, every shader has run, and the patient is warned of any flicker.

use bevy::prelude::*;

use super::ViewSetup;
use super::headset::Headset;
use super::pictures::Painter;
use super::render::{Steady, WarmingUp};
use crate::engine::frame::{Clock, Frame, Pace};

/// A driver may compile a shader only when it first draws with it, and some frames after it was asked to.
const WARM_UP_FRAMES: u32 = 4;
const WARNING_S: f64 = 4.0;

pub(super) fn plugin(app: &mut App) {
    app.insert_resource(WarmingUp)
        .insert_resource(Readiness::Compiling { frames: 0 })
        .add_systems(Update, get_ready.after(Frame::Tick).before(Frame::Predict));
}

#[derive(Resource, Clone, Copy, PartialEq)]
pub(super) enum Readiness {
    Compiling { frames: u32 },
    Warning { since_s: f64 },
    Ready,
}

fn get_ready(
    mut commands: Commands,
    mut readiness: ResMut<Readiness>,
    (clock, setup, painter): (Res<Clock>, Res<ViewSetup>, Res<Painter>),
    headset: Option<Res<Headset>>,
    eyes: Query<&Camera, Without<Steady>>,
) {
    let warning_begins = Readiness::Warning { since_s: clock.now_s };
    *readiness = match *readiness {
        Readiness::Compiling { frames } if frames < WARM_UP_FRAMES => Readiness::Compiling {
            frames: frames + u32::from(painter.is_idle() && eyes.iter().any(|eye| eye.is_active)),
        },
        Readiness::Compiling { .. } => {
            commands.remove_resource::<WarmingUp>();
            if setup.plan.flickers() && matches!(clock.pace, Pace::Real(_)) { warning_begins } else { Readiness::Ready }
        }
        // A warning in a headset that lies on the desk warns nobody.
        Readiness::Warning { .. } if headset.is_some_and(|headset| !headset.is_attended()) => warning_begins,
        Readiness::Warning { since_s } if clock.now_s < since_s + WARNING_S => return,
        Readiness::Warning { .. } | Readiness::Ready => Readiness::Ready,
    };
}
