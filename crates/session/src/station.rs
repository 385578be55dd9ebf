//! The equipment of one workplace, remembered between sessions.

use std::path::PathBuf;

use afferent_stim::StimulatorSpec;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Station {
    pub(crate) version: u32,
    /// The console's last choice, written as for `--eeg`.
    pub eeg: Option<String>,
    /// The console's last choice. The command line never takes a stimulator from here.
    pub stimulator: StimulatorSpec,
    /// The console's last choice.
    pub display: DisplayKind,
    pub screen: DisplaySettings,
    /// Overrides the plans'.
    pub mains_hz: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum DisplayKind {
    Xr,
    #[default]
    Window,
    None,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DisplaySettings {
    /// Full screen on this monitor, counted from 1. None means an ordinary window.
    pub monitor: Option<usize>,
    /// The width of the picture, and how far the patient's eyes are from it.
    pub width_cm: f32,
    pub distance_cm: f32,
    /// Draws a patch that follows the flicker, for a photodiode.
    pub photodiode: bool,
    /// How much later than predicted the light leaves the panel. It is added to every visual mark.
    pub latency_ms: f64,
    /// A folder of the clinic's own recordings.
    pub sounds: Option<PathBuf>,
}

impl Station {
    pub(crate) const VERSION: u32 = 1;
}

impl Default for Station {
    fn default() -> Self {
        Self {
            version: Self::VERSION,
            eeg: None,
            stimulator: StimulatorSpec::Emulator,
            display: DisplayKind::default(),
            screen: DisplaySettings::default(),
            mains_hz: None,
        }
    }
}

impl Default for DisplaySettings {
    fn default() -> Self {
        Self { monitor: None, width_cm: 53.0, distance_cm: 70.0, photodiode: false, latency_ms: 0.0, sounds: None }
    }
}
