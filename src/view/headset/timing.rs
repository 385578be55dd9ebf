//! The headset's refresh rate, and its predicted display times on the session's clock.

use afferent_session::display::best_refresh;
use bevy::prelude::*;
use bevy_mod_openxr::exts::OxrEnabledExtensions;
use bevy_mod_openxr::resources::{OxrFrameState, OxrInstance};
use bevy_mod_openxr::session::OxrSession;
use bevy_mod_xr::session::XrPostSessionBegin;
use openxr::ExtensionSet;

use crate::frame::{Clock, Frame, Pace};
use crate::view::ViewSetup;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(XrPostSessionBegin, ask_for_refresh_rate).add_systems(Update, predict.in_set(Frame::Predict));
}

/// Returns the flag of the OpenXR extension that reads the runtime's clock on this platform.
pub(super) fn clock_extension(extensions: &mut ExtensionSet) -> &mut bool {
    #[cfg(windows)]
    return &mut extensions.khr_win32_convert_performance_counter_time;
    #[cfg(not(windows))]
    &mut extensions.khr_convert_timespec_time
}

/// Requests the best refresh rate for the plan. The runtime may refuse; the actual rate is measured and checked anyway.
fn ask_for_refresh_rate(session: Res<OxrSession>, extensions: Res<OxrEnabledExtensions>, setup: Res<ViewSetup>) {
    if !extensions.raw().fb_display_refresh_rate {
        return;
    }
    let offered: Vec<f64> =
        session.enumerate_display_refresh_rates().unwrap_or_default().into_iter().map(f64::from).collect();
    if let Some(hertz) = best_refresh(&setup.plan, &offered)
        && let Err(error) = session.request_display_refresh_rate(hertz as f32)
    {
        warn!("the headset refuses to refresh at {hertz} Hz: {error}");
    }
}

#[derive(Default)]
struct Link {
    /// The runtime's time at the session's zero, in whole nanoseconds, which stay exact after months of uptime.
    epoch_ns: Option<i64>,
    shown_s: f64,
}

fn predict(
    mut clock: ResMut<Clock>,
    mut link: Local<Link>,
    frame: Option<Res<OxrFrameState>>,
    (instance, extensions): (Res<OxrInstance>, Res<OxrEnabledExtensions>),
) {
    let Pace::Real(epoch) = clock.pace else { return };
    // Use only a fresh frame state: the last one remains when the runtime stops giving frames.
    if let Some(frame) = frame.filter(|frame| frame.is_changed()) {
        let (shown_ns, period_ns) =
            (frame.predicted_display_time.as_nanos(), frame.predicted_display_period.as_nanos());
        let epoch_ns = *link.epoch_ns.get_or_insert_with(|| {
            let has_clock = *clock_extension(&mut extensions.raw().clone());
            let now = has_clock.then(|| instance.now().ok()).flatten();
            now.map_or(shown_ns - 2 * period_ns, |now| now.as_nanos()) - epoch.elapsed().as_nanos() as i64
        });
        clock.shown_s = (shown_ns - epoch_ns) as f64 / 1e9;
    }
    link.shown_s = link.shown_s.max(clock.shown_s);
    clock.shown_s = link.shown_s;
}
