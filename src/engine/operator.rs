//! The way in for whoever attends the session, from the window, the terminal or the console.

use afferent_session::link::Intervention;
use afferent_stim::Control;
use bevy::prelude::*;
use crossbeam_channel::{Receiver, Sender, bounded};

use super::frame::Frame;
use super::session::Pending;

pub fn plugin(app: &mut App) {
    app.add_systems(Update, collect_interventions.in_set(Frame::Sense));
}

#[derive(Resource, Clone)]
pub struct Operator {
    stimulator: Control,
    outbox: Sender<Intervention>,
    inbox: Receiver<Intervention>,
}

impl Operator {
    pub fn new(stimulator: Control) -> Self {
        let (outbox, inbox) = bounded(256);
        Self { stimulator, outbox, inbox }
    }

    /// From any thread. A stop takes effect here, without waiting for a frame.
    pub fn intervene(&self, what: Intervention) {
        if matches!(what, Intervention::Stop | Intervention::End) {
            // The guard dates the stop by its last pulse.
            self.stimulator.emergency_stop(f64::MIN);
        }
        let _ = self.outbox.try_send(what);
    }
}

pub fn collect_interventions(operator: Res<Operator>, mut pending: ResMut<Pending>) {
    pending.interventions.extend(operator.inbox.try_iter());
}
