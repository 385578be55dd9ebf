//! Tracks the OpenXR runtime's state, and keeps the program running if the runtime fails.
//!
//! `bevy_mod_openxr` panics when a call to the runtime fails. The two calls that usually fail first, polling events and
//! waiting for a frame, are made here instead. The rest run inside `catch_panic`, so that the session can still close
//! its record and write its report.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bevy::app::MainScheduleOrder;
use bevy::ecs::schedule::ScheduleLabel;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy_mod_openxr::init::{handle_events, should_run_frame_loop};
use bevy_mod_openxr::render::OxrWaitFrameSystem;
use bevy_mod_openxr::resources::{OxrFrameState, OxrFrameWaiter, OxrInstance, OxrSessionStarted};
use bevy_mod_openxr::session::OxrSession;
use bevy_mod_xr::camera::XrCamera;
use bevy_mod_xr::session::{XrFirst, XrHandleEvents};
use bevy_mod_xr::spaces::XrPrimaryReferenceSpace;
use openxr::{Event, EventDataBuffer, SessionState, ViewConfigurationType, ViewStateFlags};

use crate::frame::{DisplayState, Frame};
use crate::panics::{catch_panic, silence_caught_panics};
use crate::view::loading::Unseen;
use crate::view::readiness::Readiness;

/// The sleep in each frame while no OpenXR session is running, when nothing else limits the frame rate.
const IDLE_FRAME: Duration = Duration::from_millis(10);

pub(super) fn plugin(app: &mut App) {
    let failure = Failure::default();
    contain_schedules(app, &failure);
    let wait = wait_for_frame.run_if(should_run_frame_loop).in_set(OxrWaitFrameSystem);
    app.insert_resource(Headset {
        state: SessionState::UNKNOWN,
        is_worn: true,
        is_tracked: true,
        senses_wearer: false,
        failure,
    })
    // Wrap the panic hooks again, since the engine installs its own after the first wrapping.
    .add_systems(Startup, silence_caught_panics)
    .add_systems(XrFirst, (poll_events.in_set(XrHandleEvents::Poll), wait.in_set(XrHandleEvents::FrameLoop)))
    .add_systems(Update, (notice_tracking, report_state, announce).chain().in_set(Frame::Predict))
    .add_systems(Last, (|| std::thread::sleep(IDLE_FRAME)).run_if(not(should_run_frame_loop)));
}

fn contain_schedules(app: &mut App, failure: &Failure) {
    let mut order = app.world_mut().resource_mut::<MainScheduleOrder>();
    order.labels.iter_mut().filter(|label| **label == XrFirst.intern()).for_each(|label| *label = Contained.intern());
    let (in_main, in_render) = (failure.clone(), failure.clone());
    app.add_systems(Contained, move |world: &mut World| {
        in_main.unless_failed(|| world.run_schedule(XrFirst));
        if in_main.0.get().is_some() {
            world.insert_resource(OxrSessionStarted(false));
        }
    });

    // Run the render schedule inside extraction, the only step that Bevy lets us wrap to catch its panics.
    let render_app = app.sub_app_mut(RenderApp);
    if let (Some(mut extract), Some(render)) = (render_app.take_extract(), render_app.update_schedule.take()) {
        render_app.set_extract(move |main_world, render_world| {
            in_render.unless_failed(|| {
                extract(main_world, render_world);
                render_world.run_schedule(render);
            });
        });
    }
}

#[derive(ScheduleLabel, Clone, Debug, PartialEq, Eq, Hash)]
struct Contained;

#[derive(Resource)]
pub(super) struct Headset {
    state: SessionState,
    /// Whether the headset is worn. True unless the runtime has a presence sensor that says otherwise.
    is_worn: bool,
    /// Whether the head's orientation is valid.
    /// Without it the picture keeps its old pose, which causes motion sickness.
    is_tracked: bool,
    /// Whether the runtime has sent a presence event. One with a presence sensor sends the first as the session begins.
    senses_wearer: bool,
    failure: Failure,
}

#[derive(Clone, Default)]
struct Failure(Arc<OnceLock<String>>);

impl Headset {
    pub fn is_attended(&self) -> bool {
        self.state == SessionState::FOCUSED && self.is_worn && self.is_tracked && self.failure.0.get().is_none()
    }

    /// Returns the state to report to the engine. `is_drawing` means that the runtime wants frames and loading is done.
    fn display_state(&self, was_loading: bool, is_drawing: bool) -> DisplayState {
        match (self.failure.0.get(), self.state) {
            (Some(cause), _) => DisplayState::Gone(format!("the OpenXR runtime stopped ({cause})")),
            (_, SessionState::EXITING) => DisplayState::Gone("the session was closed from inside the headset".into()),
            _ if self.is_attended() && is_drawing => DisplayState::Showing,
            _ if was_loading => DisplayState::Loading,
            _ if !self.is_worn => DisplayState::Hidden("the headset is off the patient's head".into()),
            _ if !self.is_tracked => DisplayState::Hidden("the headset has lost its tracking. Check the light".into()),
            _ => DisplayState::Hidden("the headset is showing something else. Close its menu".into()),
        }
    }
}

impl Failure {
    fn unless_failed(&self, work: impl FnOnce()) {
        if self.0.get().is_none()
            && let Err(cause) = catch_panic(work)
        {
            self.note(cause);
        }
    }

    fn note(&self, cause: impl ToString) {
        self.0.get_or_init(|| cause.to_string());
    }
}

fn poll_events(world: &mut World) {
    let (instance, mut buffer) = (world.resource::<OxrInstance>().clone(), EventDataBuffer::new());
    loop {
        let mut headset = world.resource_mut::<Headset>();
        let event = match instance.poll_event(&mut buffer) {
            Ok(Some(event)) => event,
            Ok(None) => return,
            Err(error) => return headset.failure.note(error),
        };
        match event {
            Event::SessionStateChanged(change) => headset.state = change.state(),
            Event::UserPresenceChangedEXT(change) => {
                (headset.is_worn, headset.senses_wearer) = (change.is_user_present(), true)
            }
            Event::InstanceLossPending(_) => headset.failure.note("it is shutting down"),
            _ => {}
        }
        if let Err(error) = world.run_system_cached_with(handle_events, event) {
            world.resource::<Headset>().failure.note(error);
        }
    }
}

fn wait_for_frame(
    mut commands: Commands,
    headset: Res<Headset>,
    mut waiter: ResMut<OxrFrameWaiter>,
    mut started: ResMut<OxrSessionStarted>,
) {
    match waiter.wait() {
        Ok(frame) => commands.insert_resource(OxrFrameState(frame)),
        Err(error) => {
            headset.failure.note(error);
            started.0 = false;
        }
    }
}

fn notice_tracking(
    mut headset: ResMut<Headset>,
    (session, space): (Option<Res<OxrSession>>, Option<Res<XrPrimaryReferenceSpace>>),
    frame: Option<Res<OxrFrameState>>,
) {
    if headset.state == SessionState::FOCUSED
        && headset.failure.0.get().is_none()
        && let (Some(session), Some(space), Some(frame)) = (session, space, frame)
    {
        let views = session.locate_views(ViewConfigurationType::PRIMARY_STEREO, frame.predicted_display_time, &space);
        headset.is_tracked = views.is_ok_and(|(flags, _)| flags.contains(ViewStateFlags::ORIENTATION_VALID));
    }
}

fn report_state(
    mut state: ResMut<DisplayState>,
    mut unseen: ResMut<Unseen>,
    headset: Res<Headset>,
    frame: Option<Res<OxrFrameState>>,
    readiness: Res<Readiness>,
) {
    unseen.0 = !headset.is_attended();
    if !matches!(*state, DisplayState::Gone(_)) {
        let is_drawing = *readiness == Readiness::Ready && frame.is_some_and(|frame| frame.should_render);
        let now = headset.display_state(*state == DisplayState::Loading, is_drawing);
        state.set_if_neq(now);
    }
}

fn announce(mut told: Local<Option<SessionState>>, headset: Res<Headset>, eyes: Query<(), With<XrCamera>>) {
    let is_news = told.replace(headset.state) != Some(headset.state);
    if is_news && headset.state == SessionState::FOCUSED {
        eprintln!("headset: FOCUSED, with {} eyes. R recentres the body", eyes.iter().count());
        if !headset.senses_wearer {
            eprintln!(
                "warning: this headset has not said that it can sense being taken off. Press STOP if it comes off"
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headset(state: SessionState, is_worn: bool) -> Headset {
        Headset { state, is_worn, is_tracked: true, senses_wearer: false, failure: Failure::default() }
    }

    #[test]
    fn only_a_worn_and_focused_headset_shows_anything() {
        assert_eq!(headset(SessionState::FOCUSED, true).display_state(false, true), DisplayState::Showing);
        let untracked = Headset { is_tracked: false, ..headset(SessionState::FOCUSED, true) };
        let unattended =
            [SessionState::VISIBLE, SessionState::SYNCHRONIZED, SessionState::STOPPING, SessionState::LOSS_PENDING];
        for headset in unattended
            .map(|state| headset(state, true))
            .into_iter()
            .chain([headset(SessionState::FOCUSED, false), untracked])
        {
            assert!(matches!(headset.display_state(false, true), DisplayState::Hidden(_)), "{:?}", headset.state);
        }
    }

    #[test]
    fn a_panic_in_the_runtime_ends_the_display_and_is_not_retried() {
        let headset = headset(SessionState::FOCUSED, true);
        headset.failure.unless_failed(|| panic!("Failed to wait frame"));
        let mut was_retried = false;
        headset.failure.unless_failed(|| was_retried = true);
        assert!(!was_retried);
        assert!(matches!(headset.display_state(false, true), DisplayState::Gone(why) if why.contains("wait frame")));
    }
}
