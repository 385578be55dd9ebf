//! Everything that the patient sees and hears.

mod artwork;
mod avatar;
mod base;
mod capture;
mod cues;
mod football;
mod headset;
mod layout;
mod loading;
mod mirror;
pub mod monitors;
mod movement;
mod offscreen;
mod photodiode;
mod pictures;
mod probes;
mod progress;
mod render;
mod scenery;
mod sound;
mod targets;
mod window;

use afferent_session::{DisplayKind, DisplaySettings, Patient, Plan};
use bevy::prelude::*;

use crate::engine::frame::{Clock, Pace};

pub use base::contain;
pub use offscreen::{Load, Offscreen};
pub use probes::{probe_gpu, probe_headset, probe_sound};
pub use render::RenderTime;

/// What a view is built for.
#[derive(Resource, Clone)]
pub struct ViewSetup {
    pub plan: Plan,
    pub patient: Patient,
    pub settings: DisplaySettings,
    /// Shown throughout, when the session rests on simulated or replayed EEG or on the emulator.
    pub notice: Option<String>,
}

/// Asks the headset to put the body where the patient's head is now, as the R key does.
#[derive(Message, Default)]
pub struct Recentre;

/// Adds Bevy's default plugins for a window or the headset, and the patient's view.
///
/// Closing the window sets `DisplayState::Gone` and does not exit: the engine ends the app.
pub fn add(app: &mut App, display: DisplayKind, setup: ViewSetup) -> anyhow::Result<()> {
    app.add_message::<Recentre>();
    let sounds = sound::Sounds::load(&setup)?;
    match display {
        DisplayKind::None => return Ok(()),
        DisplayKind::Window => window::open(app, &setup)?,
        DisplayKind::Xr => headset::open(app)?,
    }
    add_scene(app, setup)?;
    app.insert_resource(sounds).add_plugins((loading::plugin, sound::plugin, mirror::plugin));
    app.add_systems(PostUpdate, hold_light_steady.run_if(|clock: Res<Clock>| matches!(clock.pace, Pace::Stepped(_))));
    Ok(())
}

/// What the window, the headset and the preview share.
fn add_scene(app: &mut App, setup: ViewSetup) -> anyhow::Result<()> {
    app.insert_resource(layout::Layout::new(&setup)?).insert_resource(setup);
    app.add_plugins((render::plugin, pictures::plugin, movement::plugin));
    app.add_plugins((scenery::plugin, avatar::plugin, football::plugin));
    app.add_plugins((cues::plugin, progress::plugin, targets::plugin, photodiode::plugin));
    Ok(())
}

/// A stepped clock on a real display would turn 30 Hz into any frequency at all.
fn hold_light_steady(mut parts: Query<&mut render::Part>) {
    parts.iter_mut().for_each(|mut part| part.flicker = 1.0);
}

fn shown_if(is_shown: bool) -> Visibility {
    if is_shown { Visibility::Inherited } else { Visibility::Hidden }
}
