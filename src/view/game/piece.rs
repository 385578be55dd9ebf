//! Animates the game's piece, such as a ball: waiting at the limb, carried, and in flight.

use std::f32::consts::TAU;

use afferent_sculpt::body::{self, Arm, Pose};
use afferent_sculpt::props::{self, FOOTBALL_RADIUS, Goal};
use afferent_session::display::{Flight, Game, Start};
use afferent_session::{BodyPart, Side};
use bevy::prelude::*;

use super::score::Play;
use super::{Role, Score, collections, frame, grown, players, todays};
use crate::frame::Clock;
use crate::view::layout::Layout;
use crate::view::movement::{ClassMovement, Movements, ease};
use crate::view::render::{Bones, Finish, Lighting, Model, Part};

/// A blob shadow on the ground, for a piece whose prop leaves `shadow` unset. The piece may fly beyond the shadow map.
#[derive(Component)]
pub(super) struct Shadow(Side);

pub(super) fn spawn_shadows(
    mut commands: Commands,
    mut models: ResMut<Assets<Model>>,
    (layout, movements): (Res<Layout>, Res<Movements>),
) {
    let game = layout.scene.game.iter().filter(|game| todays(&game.pieces, &layout).prop.shadow.is_none());
    for movement in game.flat_map(|game| players(game, &movements)) {
        commands.spawn((Shadow(movement.side), Part::new(models.add(Model(props::round_shadow())), Finish::Veil)));
    }
}

pub(super) fn move_pieces(
    // For each side, the last time at which its piece was in play.
    mut away_s: Local<[Option<f64>; 2]>,
    (score, clock, lighting): (Res<Score>, Res<Clock>, Res<Lighting>),
    (layout, movements): (Res<Layout>, Res<Movements>),
    mut pieces: Query<(&Role, &mut Bones)>,
    mut shadows: Query<(&Shadow, &mut Part, &mut Transform)>,
) {
    let (Some(game), now_s) = (&layout.scene.game, clock.shown_s) else { return };
    for movement in players(game, &movements) {
        let (side, path) = (movement.side, Path { game, layout: &layout, movements: &movements, movement });
        let (place, turn, size) = match score.play.filter(|play| play.side == side && now_s >= play.contact_s) {
            Some(play) => {
                away_s[side as usize] = Some(now_s);
                path.away(play, score.piece(), now_s)
            }
            None => path.waiting(away_s[side as usize].map_or(1.0, |away_s| grown(away_s, now_s))),
        };
        // A football keeps its real size. Other pieces scale with the patient's height.
        let size = size * if game.flight == Flight::Shot { 1.0 } else { layout.seat.scale.y };
        let in_round = score.piece() % game.round.as_ref().map_or(1, |round| round.room());
        for (_, mut bones) in pieces.iter_mut().filter(|(role, _)| **role == Role::Piece(side)) {
            let colour = in_round % bones.0.len();
            bones.0.fill(Mat4::ZERO);
            bones.0[colour] = Mat4::from_scale_rotation_translation(Vec3::splat(size), turn, place);
        }
        for (_, mut part, mut shadow) in shadows.iter_mut().filter(|(shadow, ..)| shadow.0 == side) {
            let fallen = (place - lighting.to_sun * place.y / lighting.to_sun.y).with_y(0.003);
            let spread = size * FOOTBALL_RADIUS * (1.25 + 0.25 * place.y);
            *shadow =
                Transform::from_translation(fallen).with_scale(Vec3::new(spread / lighting.to_sun.y, 1.0, spread));
            part.tint.alpha = 1.0 / (1.0 + 0.5 * place.y);
        }
    }
}

/// A piece's trajectory. Its poses are a world position, a rotation, and a scale from 0 to 1.
struct Path<'a> {
    game: &'a Game,
    layout: &'a Layout,
    movements: &'a Movements,
    movement: &'a ClassMovement,
}

impl Path<'_> {
    fn waiting(&self, size: f32) -> (Vec3, Quat, f32) {
        match self.game.flight {
            Flight::Shot => (self.start().with_y(size * FOOTBALL_RADIUS), rolled(0.0), size),
            _ => (self.start(), Quat::IDENTITY, size),
        }
    }

    fn away(&self, play: Play, number: usize, now_s: f64) -> (Vec3, Quat, f32) {
        let Flight::Arc { seconds, height, turns } = self.game.flight else {
            // The aim varies with the time of contact, so that shots differ. Every shot scores.
            let (aim, goal_m) = ((7.0 * play.contact_s).sin() as f32, self.layout.scene.goal_distance_m());
            let (place, turned) =
                Goal::shot(self.start(), goal_m.unwrap_or_default(), aim, (now_s - play.contact_s) as f32);
            return (place, rolled(turned), 1.0);
        };
        let movement = self.movements.of(play.class).unwrap_or(self.movement);
        let hand = |at_s: f64| self.limb(movement.spec.pose(movement.tempo.progress(at_s - play.began_s)));
        let from = self.start() + hand(now_s.min(play.leaves_s)) - hand(play.contact_s);
        let share = ((now_s - play.leaves_s) as f32 / seconds).clamp(0.0, 1.0);
        let along = if height == 0.0 { ease(share) } else { share };

        let (scale, landing, to) =
            collections::destination(self.layout, self.movements, number).to_scale_rotation_translation();
        let place = from.lerp(to, along) + Vec3::Y * 4.0 * height * along * (1.0 - along);
        let turn = Quat::IDENTITY.slerp(landing, along) * Quat::from_rotation_x(-TAU * turns * along);
        let size = 1.0.lerp(scale.y / self.layout.seat.scale.y, along);
        let becomes_the_prize =
            self.game.targets.is_none() && self.game.round.iter().all(|round| round.kinds.is_empty());
        if play.is_earned && becomes_the_prize && now_s >= play.lands_s {
            return (place, turn, 0.0);
        }
        let fallen = if self.game.targets.is_some() { 4.9 * (now_s - play.lands_s).max(0.0).powi(2) } else { 0.0 };
        (place.with_y((place.y - fallen as f32).max(0.0)), turn, size * (1.0 - grown(play.lands_s, now_s)))
    }

    fn start(&self) -> Vec3 {
        let (frame, spec) = (frame(self.layout, self.movement.side), &self.movement.spec);
        let start = match self.game.start {
            Start::Contact(x, y, z) => self.limb(spec.pose(spec.contact)) + frame.transform_vector3(vec3(x, y, z)),
            Start::Rest(x, y, z) => self.limb(Pose::default()) + frame.transform_vector3(vec3(x, y, z)),
            Start::At(x, y, z) => frame.transform_point3(vec3(x, y, z)),
            _ => Vec3::ZERO,
        };
        if self.game.flight == Flight::Shot { vec3(start.x, FOOTBALL_RADIUS, start.z - FOOTBALL_RADIUS) } else { start }
    }

    /// Returns the world position of the toe, or the inside of the hand, for a limb displaced from rest by `moved`.
    fn limb(&self, moved: Pose) -> Vec3 {
        let pose = self.movements.posed(moved);
        let point = match &self.layout.arm {
            Some(arm) if self.game.part != BodyPart::Leg => Arm::held(arm, &pose),
            _ => body::toe(&pose),
        };
        frame(self.layout, self.movement.side).transform_point3(point)
    }
}

/// Returns a rolled football's rotation. It is tilted sideways, so that more than one panel shows.
fn rolled(radians: f32) -> Quat {
    Quat::from_rotation_x(radians) * Quat::from_rotation_z(0.4)
}
