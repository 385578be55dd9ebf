//! Steps the session once a frame, and carries out its commands.

use afferent_session::{Command, Event, Inputs, Session};
use bevy::prelude::*;

use super::acquisition::{Acquisition, Errand, collect_eeg};
use super::alarm::Alarm;
use super::decoder::{Decoder, collect_decisions};
use super::frame::{Clock, Frame, PatientView};
use super::stimulator::{Stimulator, collect_stimulation, record_trains};

pub fn plugin(app: &mut App) {
    app.init_resource::<Pending>().init_resource::<Orders>().add_systems(
        Update,
        (
            tick.in_set(Frame::Tick),
            // In this order, a stepped frame's pulses are in its EEG, and its EEG is in its decisions.
            (collect_stimulation, collect_eeg, collect_decisions).chain().in_set(Frame::Sense),
            step_session.in_set(Frame::Decide),
            (obey, exit_when_finished).chain().in_set(Frame::Act),
        ),
    );
}

#[derive(Resource, Deref, DerefMut)]
pub struct RunningSession(pub Session);

/// What the session will be told at its next step.
#[derive(Resource, Default, Deref, DerefMut)]
pub struct Pending(Inputs);

#[derive(Resource, Default)]
struct Orders(Vec<Command>);

/// How long a completed session's last words stay on the display.
#[derive(Resource)]
pub struct Farewell(pub f64);

fn tick(mut clock: ResMut<Clock>) {
    clock.tick();
}

fn step_session(
    clock: Res<Clock>,
    alarm: Res<Alarm>,
    mut pending: ResMut<Pending>,
    mut session: ResMut<RunningSession>,
    mut orders: ResMut<Orders>,
    mut view: ResMut<PatientView>,
) {
    let failure = alarm.reason().map(String::from);
    let inputs = Inputs { now_s: clock.now_s, shown_s: clock.shown_s, failure, ..std::mem::take(&mut pending.0) };
    orders.0 = session.step(inputs);
    view.0 = session.view();
}

fn obey(
    clock: Res<Clock>,
    stimulator: Res<Stimulator>,
    decoder: Res<Decoder>,
    record: Res<Acquisition>,
    mut orders: ResMut<Orders>,
    mut pending: ResMut<Pending>,
) {
    let control = &stimulator.control;
    // The lease runs from the time that the session was told, so a frame that froze on the way starts nothing.
    control.renew(clock.now_s);
    let now_s = clock.read_s();
    for command in orders.0.drain(..) {
        match command {
            Command::Record(at_s, event) => record.send(Errand::Record(at_s, event)),
            Command::Decoder(request) => decoder.ask(request),
            Command::Play(start_s) => record.send(Errand::Play(start_s)),
            Command::Rearm => control.rearm(),
            Command::EmergencyStop => control.emergency_stop(now_s),
            Command::CancelTrain => {
                control.cancel(now_s);
                record_trains(control.take_reports(), &record);
            }
            Command::Stimulate(train) => {
                pending.refusal = control.start(now_s, train.clone()).err();
                record_trains(control.take_reports(), &record);
                let refused =
                    pending.refusal.as_ref().map(|refusal| Event::TrainRefused { reason: refusal.to_string() });
                record.send(Errand::Record(now_s, refused.unwrap_or(Event::TrainStarted { train })));
            }
        }
    }
}

fn exit_when_finished(
    clock: Res<Clock>,
    session: Res<RunningSession>,
    alarm: Res<Alarm>,
    farewell: Res<Farewell>,
    mut exit: MessageWriter<AppExit>,
) {
    let Some(ending) = session.ending() else { return };
    if ending.is_err() || alarm.reason().is_some() || clock.shown_s >= session.view().since_s + farewell.0 {
        exit.write(AppExit::Success);
    }
}
