//! The order of a frame, and what the engine and the patient's view tell each other in it.

use std::time::Instant;

use afferent_session::View;
use bevy::prelude::*;
use crossbeam_channel::Sender;

pub fn plugin(app: &mut App) {
    app.init_resource::<PatientView>().init_resource::<Calibrating>().init_resource::<DisplayState>().configure_sets(
        Update,
        (Frame::Tick, Frame::Predict, Frame::Sense, Frame::Decide, Frame::Act, Frame::Draw).chain(),
    );
}

/// The steps of every frame, whatever the display.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Frame {
    /// Reads or steps the [`Clock`].
    Tick,
    /// The display says when this frame will be seen, and whether anyone can see it.
    Predict,
    /// Collects keys, EEG, decisions and the stimulator's state.
    Sense,
    /// Steps the session.
    Decide,
    /// Carries out the session's commands, and renews the stimulator's watchdog.
    Act,
    /// Turns the [`PatientView`] into the avatar's pose, the flicker and the sounds.
    Draw,
}

/// The session's time in seconds. Bevy's `Time` caps a frame at 250 ms, so it drives nothing here.
#[derive(Resource, Clone, Copy, Debug)]
pub struct Clock {
    pub now_s: f64,
    /// When this frame will be on the display. It is `now_s` unless the display predicts a time.
    pub shown_s: f64,
    pub pace: Pace,
}

#[derive(Clone, Copy, Debug)]
pub enum Pace {
    /// Real time, counted from this instant.
    Real(Instant),
    /// Simulated time: each frame advances the clock by this many seconds, however long it takes to compute.
    Stepped(f64),
}

impl Clock {
    pub fn new(pace: Pace) -> Self {
        Self { now_s: 0.0, shown_s: 0.0, pace }
    }

    /// Reads the clock afresh. In real time the result is later than `now_s`, which is the start of the frame.
    pub fn read_s(&self) -> f64 {
        match self.pace {
            Pace::Real(epoch) => epoch.elapsed().as_secs_f64(),
            Pace::Stepped(_) => self.now_s,
        }
    }

    pub fn tick(&mut self) {
        self.now_s = match self.pace {
            Pace::Real(_) => self.read_s(),
            Pace::Stepped(frame_s) => self.now_s + frame_s,
        };
        self.shown_s = self.now_s;
    }
}

#[derive(Resource, Default, Deref, DerefMut)]
pub struct PatientView(pub View);

/// Whether the decoder is learning from trials that get no feedback, or is being fitted to them.
#[derive(Resource, Default)]
pub struct Calibrating(pub bool);

/// Set by the display. Anything but `Showing` holds the session and stops the current.
#[derive(Resource, Clone, Debug, Default, PartialEq)]
pub enum DisplayState {
    /// Compiling shaders, or waiting for the headset.
    #[default]
    Loading,
    Showing,
    /// Hidden for the time being, with the reason: the headset is off, or has lost focus.
    Hidden(String),
    /// Lost permanently, with the reason. The session ends.
    Gone(String),
}

/// Present while a console wants small pictures of what the patient sees.
#[derive(Resource)]
pub struct Mirror(pub Sender<image::RgbImage>);
