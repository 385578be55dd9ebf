//! Counts the detected attempts, and times the piece that the latest movement launched.

use afferent_session::display::Flight;
use afferent_session::{PhaseKind, Side, Stage};
use bevy::prelude::*;

use super::{GROWING_S, plays};
use crate::frame::Clock;
use crate::view::ViewSetup;
use crate::view::demonstration::Shown;
use crate::view::layout::Layout;
use crate::view::movement::{Body, Movements, Repetition};

/// The flight time of a football shot, in seconds, during which the cue cards are hidden.
const SHOT_S: f64 = 1.1;

#[derive(Resource, Default)]
pub(in crate::view) struct Score {
    /// The detected attempts in this session, including one whose piece is in flight.
    /// Rest, warm-up and practice trials do not count.
    pub earned: usize,
    /// The piece in play. It is set from a movement's start until the piece has gone or the next trial begins.
    pub play: Option<Play>,
    counted: Option<Repetition>,
}

/// The timing of one piece's flight. Times are in seconds on the session's clock.
#[derive(Clone, Copy)]
pub(in crate::view) struct Play {
    pub class: usize,
    pub side: Side,
    pub is_earned: bool,
    pub began_s: f64,
    pub contact_s: f64,
    pub leaves_s: f64,
    pub lands_s: f64,
}

impl Score {
    /// Returns `earned`, less any attempt whose limb has not yet reached the piece.
    pub fn struck(&self, now_s: f64) -> usize {
        self.earned - usize::from(self.play.is_some_and(|play| play.is_earned && now_s < play.contact_s))
    }

    /// The number, from 0, of the piece that is waiting or on its way.
    pub(super) fn piece(&self) -> usize {
        self.earned - usize::from(self.play.is_some_and(|play| play.is_earned))
    }
}

pub(super) fn begin(mut commands: Commands, setup: Res<ViewSetup>) {
    commands.insert_resource(Score { earned: setup.course.today, ..default() });
}

pub(super) fn keep(
    mut score: ResMut<Score>,
    (body, shown, clock): (Res<Body>, Res<Shown>, Res<Clock>),
    (setup, layout, movements): (Res<ViewSetup>, Res<Layout>, Res<Movements>),
) {
    let (game, view) = (layout.scene.game.as_ref(), &shown.view);
    if let Some(repetition @ Repetition { motion, is_earned, .. }) = body.repetition
        && score.counted.replace(repetition) != Some(repetition)
    {
        score.earned += usize::from(is_earned);
        let movement = movements.of(motion.class).filter(|_| setup.plan.classes[motion.class].motion_hz.is_none());
        score.play = game.zip(movement).filter(|(game, movement)| plays(game, movement)).map(|(game, movement)| {
            let at = |progress| motion.since_s + movement.tempo.seconds(progress);
            let contact_s = at(movement.spec.contact);
            let leaves_s = game.carried_until.map_or(contact_s, at).max(contact_s);
            let flight_s = if let Flight::Arc { seconds, .. } = game.flight { seconds.into() } else { SHOT_S };
            let (class, side, began_s) = (motion.class, movement.side, motion.since_s);
            Play { class, side, is_earned, began_s, contact_s, leaves_s, lands_s: leaves_s + flight_s }
        });
    }
    let Some((play, game)) = score.play.zip(game) else { return };
    let is_over = if game.flight == Flight::Shot {
        // The ball lies in the net until the next trial.
        let awaits_next = matches!(view.stage, Stage::Trial(PhaseKind::Result | PhaseKind::Rest) | Stage::Finished);
        !awaits_next && play.began_s < view.since_s
    } else {
        // Leave time for the target to shrink away, and for the next one to grow.
        clock.shown_s >= play.lands_s + GROWING_S * if game.targets.is_some() { 2.0 } else { 1.0 }
    };
    if is_over && clock.shown_s >= play.began_s + setup.plan.movement_s {
        score.play = None;
    }
}
