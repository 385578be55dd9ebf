//! The one card or mark that tells the patient what to do now.

use afferent_session::display::{Fixation, Setting, Targets};
use afferent_session::{Announce, Class, Limb, Movement, PhaseKind, Side, Stage, View};
use bevy::prelude::*;

use super::artwork::{ACTION, Art, CALM, SUCCESS};
use super::layout::Layout;
use super::loading::Readiness;
use super::movement::{Body, Posing};
use super::pictures::Painter;
use super::{ViewSetup, shown_if};
use crate::engine::frame::{Clock, Frame, PatientView};

/// The ball flies where the cards are, so they keep out of its way for this long.
const FLIGHT_S: f64 = 1.1;

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, (paint_cues, paint_notice))
        .add_systems(Update, show_cue.in_set(Frame::Draw).after(Posing));
}

#[derive(Component, Clone, Copy, Debug, PartialEq)]
enum Cue {
    GetReady,
    FlickerWarning,
    Fixation,
    Ready,
    Class(usize),
    Praise,
    Encouragement,
    Rest,
    Break,
    Paused,
    Finished,
}

fn show_cue(
    (view, body, clock): (Res<PatientView>, Res<Body>, Res<Clock>),
    (setup, readiness): (Res<ViewSetup>, Res<Readiness>),
    mut cues: Query<(&Cue, &mut Visibility)>,
) {
    let watches_ball = body.shot.is_some_and(|shot| match view.stage {
        Stage::Trial(PhaseKind::Task) => true,
        Stage::Trial(_) => clock.shown_s < shot.struck_s + FLIGHT_S,
        _ => false,
    });
    let is_winding_up = view.stage == Stage::Trial(PhaseKind::Result) && body.is_about_to_kick();
    let wanted = match *readiness {
        Readiness::Warning { .. } => Some(Cue::FlickerWarning),
        _ => cue(&view, setup.plan.announce).filter(|_| !watches_ball && !is_winding_up),
    };
    for (cue, mut visibility) in &mut cues {
        visibility.set_if_neq(shown_if(wanted == Some(*cue)));
    }
}

fn cue(view: &View, announce: Announce) -> Option<Cue> {
    match view.stage {
        Stage::Preparing => Some(Cue::GetReady),
        Stage::Trial(PhaseKind::Blank) => None,
        Stage::Trial(PhaseKind::Fixation) => Some(Cue::Fixation),
        Stage::Trial(PhaseKind::Ready) => Some(Cue::Ready),
        Stage::Trial(PhaseKind::Cue | PhaseKind::Task) => view.cued.map(Cue::Class),
        Stage::Trial(PhaseKind::Result) => {
            let outcome = view.outcome.filter(|_| announce == Announce::Words)?;
            Some(if outcome.as_cued { Cue::Praise } else { Cue::Encouragement })
        }
        Stage::Trial(PhaseKind::Rest) => Some(Cue::Rest),
        Stage::Break => Some(Cue::Break),
        Stage::Paused => Some(Cue::Paused),
        Stage::Finished => Some(Cue::Finished),
    }
}

fn paint_cues(mut commands: Commands, mut painter: ResMut<Painter>, setup: Res<ViewSetup>, layout: Res<Layout>) {
    let (plan, words, scene) = (&setup.plan, &setup.plan.words, &layout.scene);
    let card = |pictogram, colour, words: &str| Art::Card {
        pictogram,
        colour,
        words: words.into(),
        side: Side::Right,
        points: false,
    };
    let mark = if scene.fixation == Fixation::Cross { Art::Cross } else { Art::Dot };
    let mut cues = vec![
        (Cue::GetReady, card("clock", CALM, &words.get_ready)),
        (Cue::FlickerWarning, card("flicker", ACTION, &words.flicker_warning)),
        (Cue::Fixation, mark("#ffffff")),
        (Cue::Ready, mark("#e0352b")),
        (Cue::Praise, card("star", SUCCESS, &words.praise)),
        (Cue::Encouragement, card("sprout", SUCCESS, &words.encouragement)),
        (Cue::Rest, card("cup", CALM, &words.rest)),
        (Cue::Break, card("cup", CALM, &words.take_a_break)),
        (Cue::Paused, card("pause", CALM, &words.paused)),
        (Cue::Finished, card("tick", SUCCESS, &words.finished)),
    ];
    // Discs and tiles are their own cues, but a class that is to look at none of them needs a card.
    let carded =
        plan.classes.iter().enumerate().filter(|(_, class)| scene.targets == Targets::Limbs || class.is_idle());
    cues.extend(carded.map(|(index, class)| {
        let (colour, side) =
            (if class.is_idle() { CALM } else { ACTION }, class.side.side(setup.patient.affected_side));
        let (pictogram, points) = (pictogram(class, plan.imagery), class.side != Limb::Affected);
        (Cue::Class(index), Art::Card { pictogram, colour, words: cue_words(class).into(), side, points })
    }));
    for (cue, art) in cues {
        let place = layout.on_board(scene.cue.at_deg, scene.cue.height_deg, art.aspect());
        painter.spawn(&mut commands, art, (cue, place));
    }
}

fn paint_notice(mut commands: Commands, mut painter: ResMut<Painter>, setup: Res<ViewSetup>, layout: Res<Layout>) {
    let Some(notice) = setup.notice.clone() else { return };
    let (field_deg, art) = (layout.scene.field_deg.1, Art::Words(notice));
    let height_deg = field_deg * if layout.scene.setting == Setting::Dark { 0.04 } else { 0.046 };
    let place = layout.unshifted((0.0, 0.478 * field_deg), height_deg, art.aspect());
    painter.spawn(&mut commands, art, (place, Visibility::Inherited));
}

pub(super) fn pictogram(class: &Class, imagery: bool) -> &'static str {
    match class.movement.filter(|_| imagery) {
        _ if class.is_idle() => "relax",
        Some(Movement::Kick) => "kick",
        Some(Movement::Grasp) => "grasp",
        Some(Movement::Open) => "open",
        Some(Movement::LiftForearm) => "forearm",
        None => "look",
    }
}

pub(super) fn cue_words(class: &Class) -> &str {
    if class.cue.trim().is_empty() { &class.name } else { &class.cue }
}
