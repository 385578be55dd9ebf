//! The patient's own body, seen from inside.

use afferent_sculpt::Detail;
use afferent_sculpt::body::{self, Arm, Posture};
use afferent_session::Side;
use afferent_session::display::{Hands, Setting};
use bevy::prelude::*;

use super::layout::Layout;
use super::movement::{Body, Posing};
use super::render::{Bones, Finish, Model, Part, Quality};
use super::{ViewSetup, shown_if};
use crate::engine::frame::Frame;

/// From the lightest to the darkest.
const SKIN_TONES: [Srgba; 5] = [
    Srgba::rgb(0.88, 0.73, 0.65),
    Srgba::rgb(0.83, 0.66, 0.55),
    Srgba::rgb(0.73, 0.54, 0.41),
    Srgba::rgb(0.55, 0.37, 0.26),
    Srgba::rgb(0.34, 0.22, 0.16),
];

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, sculpt_body).add_systems(Update, pose_body.in_set(Frame::Draw).after(Posing));
}

#[derive(Component)]
struct Avatar(Arm);

#[derive(Component, Clone, Copy)]
struct Member(Side, Kind);

#[derive(Clone, Copy)]
enum Kind {
    Hand,
    Sleeve,
    Leg,
}

/// How the arms lie in a setting, if it has a body.
pub(super) fn posture(setting: Setting) -> Option<Posture> {
    match setting {
        Setting::Pitch { .. } => Some(Posture::OnArmrest),
        Setting::Table { hands: Hands::OverBalls } => Some(Posture::OverBall),
        Setting::Table { hands: Hands::PalmsUp } => Some(Posture::PalmUp),
        Setting::Dark => None,
    }
}

/// Limbs are sculpted as right ones.
pub(super) fn mirror(side: Side) -> Vec3 {
    Vec3::new(if side == Side::Left { -1.0 } else { 1.0 }, 1.0, 1.0)
}

fn sculpt_body(
    mut commands: Commands,
    mut models: ResMut<Assets<Model>>,
    setup: Res<ViewSetup>,
    layout: Res<Layout>,
    quality: Res<Quality>,
) {
    let Some(posture) = posture(layout.scene.setting) else { return };
    let arm = Arm::new(posture);
    // Under a table the legs are barely seen.
    let leg_detail = if posture == Posture::OnArmrest { quality.0 } else { Detail::Coarse };
    let members = [
        (Kind::Hand, Finish::Skin, body::hand(skin(setup.patient.avatar.skin_tone), quality.0)),
        (Kind::Sleeve, Finish::Cloth, body::sleeve(&arm, quality.0)),
        (Kind::Leg, Finish::Cloth, body::trouser_leg(leg_detail)),
        (Kind::Leg, Finish::Plain, body::shoe(leg_detail)),
    ];
    let mut part = |mesh, finish| Part::new(models.add(Model(mesh)), finish).with_shadow();
    commands.spawn((Avatar(arm), layout.seat, Visibility::default())).with_children(|avatar| {
        avatar.spawn((part(body::torso(quality.0), Finish::Cloth), Bones(vec![Mat4::IDENTITY])));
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
    body: Res<Body>,
    avatar: Single<(&Avatar, &mut Visibility)>,
    mut members: Query<(&Member, &mut Bones, &mut Part)>,
) {
    let (Avatar(arm), mut visibility) = avatar.into_inner();
    visibility.set_if_neq(shown_if(!body.is_hidden));
    for (&Member(side, kind), mut bones, mut part) in &mut members {
        let limbs = body.limbs(side);
        bones.0.clear();
        match kind {
            Kind::Hand => {
                bones.0.extend(arm.hand(limbs.grip, limbs.lift));
                part.flicker = limbs.hand_light;
            }
            Kind::Sleeve => bones.0.extend(arm.sleeve(limbs.lift)),
            Kind::Leg => {
                bones.0.extend(body::kick(limbs.kick));
                part.flicker = limbs.leg_light;
            }
        }
    }
}

fn skin(tone: f32) -> Vec3 {
    let along = tone.clamp(0.0, 1.0) * (SKIN_TONES.len() - 1) as f32;
    let lighter = (along as usize).min(SKIN_TONES.len() - 2);
    LinearRgba::from(SKIN_TONES[lighter].mix(&SKIN_TONES[lighter + 1], along - lighter as f32)).to_vec3()
}
