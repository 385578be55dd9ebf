//! Targets that are not limbs, and the frame that shows which target was decoded.

use afferent_sculpt::body::{Arm, toe};
use afferent_session::display::{self, Targets};
use afferent_session::{Announce, Class, Limb, PhaseKind, Stage};
use bevy::prelude::*;

use super::artwork::Art;
use super::avatar::mirror;
use super::cues::{Pictograms, cue_words};
use super::layout::Layout;
use super::movement::Movements;
use super::pictograms::Pictogram;
use super::pictures::Rasteriser;
use super::render::Part;
use super::{ViewSetup, shown_if};
use crate::frame::{Clock, Frame, PatientView};

const CUED_DISC: Color = Color::srgb(1.0, 0.1, 0.08);

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, (spawn_targets, spawn_frame))
        .add_systems(Update, (show_targets, show_frame).in_set(Frame::Draw));
}

#[derive(Component)]
struct Target {
    class: usize,
    scale: Vec3,
}

/// The outline around the decoded target. It holds the outline's transform for each class.
#[derive(Component)]
struct ResultFrame(Vec<Transform>);

fn spawn_targets(
    mut commands: Commands,
    mut painter: ResMut<Rasteriser>,
    (setup, layout, pictograms): (Res<ViewSetup>, Res<Layout>, Res<Pictograms>),
) {
    let classes = &setup.plan.classes;
    for (index, class) in classes.iter().enumerate().filter(|(_, class)| !class.is_idle()) {
        let mut spawn = |art: Art, at_deg, height_deg| {
            let place = layout.on_board(at_deg, height_deg, art.aspect());
            painter.spawn(&mut commands, art, (Target { class: index, scale: place.scale }, place));
        };
        match layout.scene.targets {
            Targets::Limbs => {}
            Targets::Discs { diameter_deg, .. } => {
                spawn(Art::Disc(cue_words(class).into()), layout.scene.target_deg(index, classes.len()), diameter_deg);
            }
            Targets::Cue { side_deg } => {
                let pictogram =
                    if class.side == Limb::Affected { pictograms[index].clone() } else { Pictogram::built_in("arrow") };
                spawn(
                    Art::Tile { pictogram, side: class.side.side(setup.patient.affected_side) },
                    (0.0, 0.0),
                    side_deg,
                );
            }
        }
    }
}

fn show_targets(
    (view, clock): (Res<PatientView>, Res<Clock>),
    (setup, layout): (Res<ViewSetup>, Res<Layout>),
    mut targets: Query<(&Target, &mut Part, &mut Transform, &mut Visibility)>,
) {
    use PhaseKind::{Cue, Result, Task};
    let plan = &setup.plan;
    let phase = if let Stage::Trial(phase) = view.stage { Some(phase) } else { None };
    // Outside the task, use time zero, at which the targets have full luminance and full size.
    let after_s = if phase == Some(Task) { clock.shown_s - view.since_s } else { 0.0 };
    let framed = view.outcome.filter(|_| phase == Some(Result) && plan.announce == Announce::Frame);
    for (target, mut part, mut transform, mut visibility) in &mut targets {
        let (class, is_cued) = (&plan.classes[target.class], view.cued == Some(target.class));
        part.flicker = display::luminance(class, plan.contrast, after_s) as f32;
        let is_shown = if let Targets::Discs { smallest, colour: (red, green, blue), .. } = layout.scene.targets {
            let is_marked = is_cued && phase == Some(Cue);
            part.tint = if is_marked { CUED_DISC } else { Color::srgb_u8(red, green, blue) }.into();
            transform.scale = target.scale * 1.0.lerp(smallest, display::motion(class, after_s) as f32);
            matches!(phase, Some(Cue | Task)) || framed.is_some()
        } else {
            (is_cued && matches!(phase, Some(Cue | Task)))
                || framed.is_some_and(|outcome| outcome.decided == target.class)
        };
        visibility.set_if_neq(shown_if(is_shown));
    }
}

fn spawn_frame(
    mut commands: Commands,
    mut painter: ResMut<Rasteriser>,
    (setup, layout, movements): (Res<ViewSetup>, Res<Layout>, Res<Movements>),
) {
    let classes = &setup.plan.classes;
    let place = |(index, class): (usize, &Class)| match layout.scene.targets {
        _ if class.is_idle() => Transform::from_scale(Vec3::ZERO),
        Targets::Limbs => around_limb(index, mirror(class.side.side(setup.patient.affected_side)), &layout, &movements),
        Targets::Discs { diameter_deg: size_deg, .. } | Targets::Cue { side_deg: size_deg } => {
            layout.on_board(layout.scene.target_deg(index, classes.len()), 1.3 * size_deg, 1.0)
        }
    };
    if setup.plan.announce == Announce::Frame {
        painter.spawn(&mut commands, Art::Frame, ResultFrame(classes.iter().enumerate().map(place).collect()));
    }
}

fn around_limb(class: usize, mirror: Vec3, layout: &Layout, movements: &Movements) -> Transform {
    let (middle, size) = match movements.of(class).filter(|_| movements.moves_a_leg(class)) {
        Some(leg) => (toe(&movements.posed(leg.spec.pose(leg.spec.contact))), 0.42),
        None => (layout.arm.as_ref().map(Arm::middle_of_hand).unwrap_or_default(), 0.22),
    };
    let place = Transform::from_translation(middle * mirror).with_scale(Vec3::splat(size));
    layout.seat * place.with_rotation(layout.eyes.rotation)
}

fn show_frame(view: Res<PatientView>, frame: Single<(&ResultFrame, &mut Transform, &mut Visibility)>) {
    let (places, mut transform, mut visibility) = frame.into_inner();
    let outcome = view.outcome.filter(|_| view.stage == Stage::Trial(PhaseKind::Result));
    if let Some(outcome) = outcome {
        *transform = places.0[outcome.decided];
    }
    visibility.set_if_neq(shown_if(outcome.is_some()));
}
