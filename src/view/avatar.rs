//! The avatar: the patient's body in first-person view.

use afferent_sculpt::{Detail, body};
use afferent_session::display::GLOVE_REFLECTANCE;
use afferent_session::{BodyPart, Side};
use bevy::prelude::*;

use super::layout::Layout;
use super::movement::{Body, Movements, Posing};
use super::render::{Bones, Finish, Model, NoFlicker, Part, Quality};
use super::{ViewSetup, shown_if};
use crate::frame::Frame;

/// The avatar's skin tones, from the lightest to the darkest.
const SKIN_TONES: [Srgba; 5] = [
    Srgba::rgb(0.88, 0.73, 0.65),
    Srgba::rgb(0.83, 0.66, 0.55),
    Srgba::rgb(0.73, 0.54, 0.41),
    Srgba::rgb(0.55, 0.37, 0.26),
    Srgba::rgb(0.34, 0.22, 0.16),
];

/// The glove's hue: a soft blue, normalised to luminance 1. A grey hand would look ill, not gloved.
const GLOVE_HUE: Vec3 = Vec3::new(0.7, 1.035, 1.535);

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, sculpt_body)
        .add_systems(Update, (pose_body, follow_head).in_set(Frame::Draw).after(Posing));
}

#[derive(Component)]
struct Avatar;

#[derive(Component)]
struct Torso;

#[derive(Component, Clone, Copy)]
struct Member(Side, Kind);

#[derive(Clone, Copy)]
enum Kind {
    Hand,
    Sleeve,
    Leg,
}

/// Returns the scale that mirrors a limb for this side. All limbs are modelled as right limbs.
pub(super) fn mirror(side: Side) -> Vec3 {
    Vec3::new(if side == Side::Left { -1.0 } else { 1.0 }, 1.0, 1.0)
}

fn sculpt_body(
    mut commands: Commands,
    mut models: ResMut<Assets<Model>>,
    setup: Res<ViewSetup>,
    (layout, movements, quality): (Res<Layout>, Res<Movements>, Res<Quality>),
) {
    let Some(arm) = &layout.arm else { return };
    // Use coarse legs where they are barely seen: when neither the plan's movements nor the scene's game use them.
    let is_game_of_legs = layout.scene.game.as_ref().is_some_and(|game| game.part == BodyPart::Leg);
    let shows_legs = is_game_of_legs || movements.all().any(|movement| movement.spec.part == BodyPart::Leg);
    let leg_detail = if shows_legs { quality.0 } else { Detail::Coarse };
    let tone = skin(setup.patient.avatar.skin_tone);
    // A hand that is a visual stimulus wears a glove, so that its luminance does not depend on the patient's skin tone.
    let is_stimulus = |(index, class): (usize, &afferent_session::Class)| {
        class.flicker_hz.or(class.motion_hz).is_some() && !movements.moves_a_leg(index)
    };
    let (hand_finish, hand) = match setup.plan.classes.iter().enumerate().any(is_stimulus) {
        true => (Finish::Plain, body::glove(GLOVE_HUE * GLOVE_REFLECTANCE, quality.0)),
        false => (Finish::Skin, body::hand(tone, quality.0)),
    };
    let members = [
        (Kind::Hand, hand_finish, hand),
        (Kind::Sleeve, Finish::Cloth, body::sleeve(arm, quality.0)),
        (Kind::Leg, Finish::Cloth, body::trouser_leg(leg_detail)),
        (Kind::Leg, Finish::Plain, body::shoe(leg_detail)),
    ];
    let mut part = |mesh, finish| Part::new(models.add(Model(mesh)), finish).with_shadow();
    commands.spawn((Avatar, layout.seat, Visibility::default())).with_children(|avatar| {
        let torso = [body::torso(quality.0), body::neck(tone)].into_iter().collect();
        avatar.spawn((Torso, part(torso, Finish::Cloth), Bones(vec![Mat4::IDENTITY; 2])));
        for (kind, finish, mesh) in members {
            for (side, mesh) in [(Side::Left, mesh.clone().turned_over()), (Side::Right, mesh)] {
                avatar.spawn((
                    Member(side, kind),
                    part(mesh, finish),
                    Bones::default(),
                    Transform::from_scale(mirror(side)),
                ));
            }
        }
    });
}

fn pose_body(
    (body, layout): (Res<Body>, Res<Layout>),
    mut visibility: Single<&mut Visibility, With<Avatar>>,
    mut members: Query<(&Member, &mut Bones, &mut Part)>,
) {
    let Some(arm) = &layout.arm else { return };
    visibility.set_if_neq(shown_if(!body.is_hidden));
    for (&Member(side, kind), mut bones, mut part) in &mut members {
        let limbs = body.limbs(side);
        bones.0.clear();
        match kind {
            Kind::Hand => {
                bones.0.extend(arm.posed_hand(&limbs.pose));
                part.flicker = limbs.hand_light;
            }
            Kind::Sleeve => bones.0.extend(arm.posed_sleeve(&limbs.pose)),
            Kind::Leg => {
                bones.0.extend(body::leg(&limbs.pose));
                part.flicker = limbs.leg_light;
            }
        }
    }
}

fn follow_head(
    layout: Res<Layout>,
    eyes: Query<&GlobalTransform, (With<Camera3d>, Without<NoFlicker>)>,
    mut torso: Single<&mut Bones, With<Torso>>,
) {
    let Some(eye) = eyes.iter().next() else { return };
    let between = eyes.iter().map(GlobalTransform::translation).sum::<Vec3>() / eyes.iter().len() as f32;
    torso.0.copy_from_slice(&body::head(between / layout.seat.scale.y, *eye.right()));
}

fn skin(tone: f32) -> Vec3 {
    let along = tone.clamp(0.0, 1.0) * (SKIN_TONES.len() - 1) as f32;
    let lighter = (along as usize).min(SKIN_TONES.len() - 2);
    LinearRgba::from(SKIN_TONES[lighter].mix(&SKIN_TONES[lighter + 1], along - lighter as f32)).to_vec3()
}
