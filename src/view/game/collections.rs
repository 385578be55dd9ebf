//! Places and animates the game's targets, and the rewards collected in a round, a session and the course.

use afferent_sculpt::strayed;
use afferent_session::{Side, Stage};
use bevy::prelude::*;

use super::{GROWING_S, Role, Score, frame, grown, players};
use crate::frame::{Clock, PatientView};
use crate::view::layout::Layout;
use crate::view::movement::Movements;
use crate::view::render::Bones;

/// The scale of today's item in the course's collection until the session ends, when it grows to 1.
const BEGUN: f32 = 0.45;
/// How many times more slowly than usual that item grows at the session's end, so that the patient can watch it.
const FINISHING: f64 = 8.0;

pub(super) fn show(
    (score, view, clock): (Res<Score>, Res<PatientView>, Res<Clock>),
    (layout, movements): (Res<Layout>, Res<Movements>),
    mut parts: Query<(&Role, &mut Bones)>,
) {
    let (Some(game), now_s) = (&layout.scene.game, clock.shown_s) else { return };
    let (per_round, play) = (game.round.as_ref().map_or(1, |round| round.room()), score.play.filter(|it| it.is_earned));
    // A full round stays visible until the next piece is launched, and is then cleared.
    let (rounds, filled) = score.earned.checked_sub(1).map_or((0, 0), |last| (last / per_round, last % per_round + 1));
    let cleared = play.filter(|_| filled == 1).map_or(1.0, |play| grown(play.contact_s, now_s));
    let is_the_piece = game.targets.is_none() && game.round.iter().all(|round| round.kinds.is_empty());
    let newest =
        play.map_or(1.0, |it| if is_the_piece { f32::from(now_s >= it.lands_s) } else { grown(it.lands_s, now_s) });
    let hit = play.map_or(0.0, |play| grown(play.lands_s, now_s));
    let next = play.map_or(1.0, |play| grown(play.lands_s + GROWING_S, now_s));
    let finished = if view.stage == Stage::Finished { grown(0.0, (now_s - view.since_s) / FINISHING) } else { 0.0 };

    for (&role, mut bones) in &mut parts {
        let room = bones.0.len();
        let size = |number: usize| match role {
            Role::Round if cleared < 1.0 && rounds > 0 => 1.0 - cleared,
            Role::Round => filled_up_to(number, filled, newest),
            Role::Session => filled_up_to(number, rounds, cleared),
            Role::Course => filled_up_to(number, layout.session, BEGUN.lerp(1.0, finished)),
            _ if play.is_some() && hit < 1.0 => f32::from(number == target(score.piece(), room)) * (1.0 - hit),
            _ => f32::from(number == target(score.earned, room)) * next,
        };
        // While a full round is being cleared, its items keep that round's positions.
        let round = rounds - usize::from(cleared < 1.0 && rounds > 0);
        for (number, bone) in bones.0.iter_mut().enumerate() {
            let Some(place) = place(&layout, &movements, role, round, number) else { break };
            *bone = place * Mat4::from_scale(Vec3::splat(size(number)));
        }
    }
}

/// Returns the world transform at which the piece with this index, from 0, lands.
pub(super) fn destination(layout: &Layout, movements: &Movements, piece: usize) -> Mat4 {
    let room = |role: Role| Some(role.collection(layout.scene.game.as_ref()?)?.room());
    let place = match (room(Role::Targets), room(Role::Round)) {
        (Some(targets), _) => place(layout, movements, Role::Targets, 0, target(piece, targets)),
        (None, round) => round.and_then(|round| place(layout, movements, Role::Round, piece / round, piece % round)),
    };
    place.unwrap_or_default()
}

/// Returns the scale of item `number` when `count` items are shown: `last` for the last, 1 before it, and 0 after it.
fn filled_up_to(number: usize, count: usize, last: f32) -> f32 {
    if number + 1 == count { last } else { f32::from(number < count) }
}

/// Returns the index of a piece's target. Steps of the golden ratio visit every target about equally often, in an order
/// that does not soon repeat.
fn target(piece: usize, targets: usize) -> usize {
    ((piece as f64 * 0.618_034).fract() * targets as f64) as usize
}

/// Returns the world transform of a collection's item. For the left side its position is mirrored but its mesh is not,
/// so that any writing on it stays readable.
fn place(layout: &Layout, movements: &Movements, role: Role, round: usize, number: usize) -> Option<Mat4> {
    let game = layout.scene.game.as_ref()?;
    let (collection, side) =
        (role.collection(game)?, players(game, movements).next().map_or(Side::Right, |it| it.side));
    let mut at = Vec3::from(collection.place(number));
    let tune = layout.tune(round).filter(|_| role == Role::Round);
    at.y += tune.map_or(0.0, |tune| f32::from(tune[number]) * game.rise_per_step);
    // A tune's notes run from left to right, whichever side plays it.
    let at = frame(layout, if tune.is_some() { Side::Right } else { side }).transform_point3(at);
    Some(strayed(Mat4::from_translation(at) * layout.seat.to_matrix(), number, collection.scatter))
}
