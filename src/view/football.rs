//! The ball: on its spot, in the air, and in the net.

use afferent_sculpt::body::toe_at_contact;
use afferent_sculpt::props::{self, FOOTBALL_RADIUS, Goal};
use afferent_session::display::Setting;
use afferent_session::{Movement, Side};
use bevy::prelude::*;

use super::ViewSetup;
use super::avatar::mirror;
use super::layout::Layout;
use super::movement::{Body, Posing, ease};
use super::render::{Finish, Lighting, Model, Part};
use crate::engine::frame::{Clock, Frame};

/// A new ball grows on the spot for this long, so that it does not startle.
const RETURN_S: f64 = 0.3;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, place_balls).add_systems(Update, fly.in_set(Frame::Draw).after(Posing));
}

#[derive(Component)]
struct Ball {
    side: Side,
    spot: Vec3,
    goal_distance_m: f32,
    shadow: Entity,
    /// When it was last seen away from its spot.
    away_s: f64,
}

fn place_balls(mut commands: Commands, mut models: ResMut<Assets<Model>>, setup: Res<ViewSetup>, layout: Res<Layout>) {
    let Setting::Pitch { goal_distance_m } = layout.scene.setting else { return };
    let kicks = || setup.plan.classes.iter().filter(|class| class.movement == Some(Movement::Kick));
    let is_kicked = |side: &Side| kicks().any(|class| class.side.side(setup.patient.affected_side) == *side);
    for side in [Side::Left, Side::Right].into_iter().filter(is_kicked) {
        let toe = layout.seat * (toe_at_contact() * mirror(side));
        let spot = Vec3::new(toe.x, FOOTBALL_RADIUS, toe.z - FOOTBALL_RADIUS);
        let shadow = commands.spawn(Part::new(models.add(Model(props::round_shadow())), Finish::Veil)).id();
        let ball = Ball { side, spot, goal_distance_m, shadow, away_s: f64::NEG_INFINITY };
        commands.spawn((ball, Part::new(models.add(Model(props::football())), Finish::Football)));
    }
}

fn fly(
    (body, clock, lighting): (Res<Body>, Res<Clock>, Res<Lighting>),
    mut balls: Query<(&mut Ball, &mut Transform)>,
    mut shadows: Query<(&mut Part, &mut Transform), Without<Ball>>,
) {
    for (mut ball, mut transform) in &mut balls {
        let (place, turned, size) = match body.shot.filter(|shot| shot.side == ball.side) {
            Some(shot) => {
                ball.away_s = clock.shown_s;
                // No two shots are quite alike, and all of them score.
                let aim = (7.0 * shot.struck_s).sin() as f32;
                let (place, turned) =
                    Goal::shot(ball.spot, ball.goal_distance_m, aim, (clock.shown_s - shot.struck_s) as f32);
                (place, turned, 1.0)
            }
            None => {
                let size = ease(((clock.shown_s - ball.away_s) / RETURN_S).min(1.0) as f32);
                (ball.spot.with_y(size * FOOTBALL_RADIUS), 0.0, size)
            }
        };
        let rotation = Quat::from_rotation_x(turned) * Quat::from_rotation_z(0.4);
        *transform = Transform { translation: place, rotation, scale: Vec3::splat(size) };

        let Ok((mut part, mut shadow)) = shadows.get_mut(ball.shadow) else { continue };
        let fallen = (place - lighting.to_sun * place.y / lighting.to_sun.y).with_y(0.003);
        let spread = size * FOOTBALL_RADIUS * (1.25 + 0.25 * place.y);
        *shadow = Transform::from_translation(fallen).with_scale(Vec3::new(spread / lighting.to_sun.y, 1.0, spread));
        part.tint.alpha = 1.0 / (1.0 + 0.5 * place.y);
    }
}
