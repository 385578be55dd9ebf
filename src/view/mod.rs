//! Everything that the patient sees and hears.

use afferent_session::{DisplayKind, DisplaySettings, Patient, Plan};
use bevy::prelude::*;

/// What a view is built for.
#[derive(Resource, Clone)]
pub struct ViewSetup {
    pub plan: Plan,
    pub patient: Patient,
    pub settings: DisplaySettings,
    /// Shown throughout, when the session rests on simulated or replayed EEG or on the emulator.
    pub notice: Option<String>,
}

/// Adds Bevy's default plugins for a window or the headset, and the patient's view.
///
/// Closing the window must set `DisplayState::Gone` and not exit: the engine ends the app.
pub fn add(_app: &mut App, _display: DisplayKind, _setup: ViewSetup) -> anyhow::Result<()> {
    anyhow::bail!("no display is built yet")
}
