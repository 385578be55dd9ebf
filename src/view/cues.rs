//! The one card or mark that tells the patient what to do now.

use afferent_session::display::{Fixation, Setting, Targets};
use afferent_session::{
    Announce, Class, Feedback, Limb, MovementSpec, PhaseKind, Phrasebook, Side, Stage, UncheckedPlan,
};
use bevy::prelude::*;

use super::artwork::{ACTION, Art, CALM, QUIET, SUCCESS};
use super::demonstration::{Caption, Shown};
use super::game::{Playing, Score};
use super::layout::Layout;
use super::pictograms::Pictogram;
use super::pictures::Rasteriser;
use super::{ViewSetup, shown_if};
use crate::frame::{Clock, Frame};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, (paint_cues, paint_notice))
        .add_systems(Update, show_cue.in_set(Frame::Draw).after(Playing));
}

/// The pictogram of each class, in the plan's order.
#[derive(Resource, Deref)]
pub(super) struct Pictograms(Vec<Pictogram>);

impl Pictograms {
    pub fn new(plan: &UncheckedPlan) -> anyhow::Result<Self> {
        let of_class = |class: &Class| match plan.movement_file(class).filter(|_| plan.imagery) {
            _ if class.is_idle() => Ok(Pictogram::built_in("relax")),
            Some(file) => Pictogram::load(&MovementSpec::load(file)?.pictogram),
            None => Ok(Pictogram::built_in("look")),
        };
        plan.classes.iter().map(of_class).collect::<anyhow::Result<_>>().map(Self)
    }
}

#[derive(Component, Clone, Copy, Debug, PartialEq)]
enum Cue {
    GetReady,
    Caption(Caption),
    Fixation,
    Ready,
    Class(usize),
    Praise,
    Encouragement,
    RestKept,
    Rest,
    Break,
    Paused,
    Finished,
}

fn show_cue(
    (shown, score, clock): (Res<Shown>, Res<Score>, Res<Clock>),
    (setup, layout): (Res<ViewSetup>, Res<Layout>),
    mut cues: Query<(&Cue, &mut Visibility)>,
) {
    // Hide the cue cards while the game's piece is in flight, since they would cover it.
    let watches_piece = score.play.is_some_and(|play| match shown.view.stage {
        Stage::Trial(PhaseKind::Task) => clock.shown_s >= play.contact_s && play.began_s >= shown.view.since_s,
        Stage::Trial(PhaseKind::Result | PhaseKind::Rest) => clock.shown_s < play.lands_s,
        _ => false,
    });
    let wanted =
        shown.caption.map(Cue::Caption).or_else(|| cue(&shown, &setup.plan, &layout).filter(|_| !watches_piece));
    for (cue, mut visibility) in &mut cues {
        visibility.set_if_neq(shown_if(wanted == Some(*cue)));
    }
}

fn cue(Shown { view, .. }: &Shown, plan: &UncheckedPlan, layout: &Layout) -> Option<Cue> {
    match view.stage {
        Stage::Preparing => Some(Cue::GetReady),
        Stage::Trial(PhaseKind::Blank) => None,
        Stage::Trial(PhaseKind::Fixation) => Some(Cue::Fixation),
        Stage::Trial(PhaseKind::Ready) => Some(Cue::Ready),
        Stage::Trial(PhaseKind::Cue | PhaseKind::Task) => view.cued.map(Cue::Class),
        Stage::Trial(PhaseKind::Result) => {
            let outcome = view.outcome.filter(|_| plan.announce == Announce::Words)?;
            let is_rest = plan.feedback == Feedback::Answer && view.cued.is_some_and(|it| plan.classes[it].is_idle());
            match (is_rest, outcome.as_cued) {
                (true, kept) => kept.then_some(Cue::RestKept),
                // In a game the reward replaces the card of praise.
                (false, true) => (!layout.keeps_score()).then_some(Cue::Praise),
                (false, false) => Some(Cue::Encouragement),
            }
        }
        Stage::Trial(PhaseKind::Rest) => Some(Cue::Rest),
        Stage::Break => Some(Cue::Break),
        Stage::Paused => Some(Cue::Paused),
        Stage::Finished => (!layout.keeps_score()).then_some(Cue::Finished),
    }
}

fn paint_cues(
    mut commands: Commands,
    mut painter: ResMut<Rasteriser>,
    (setup, layout, pictograms): (Res<ViewSetup>, Res<Layout>, Res<Pictograms>),
) {
    let (plan, words, scene) = (&setup.plan, &setup.plan.words, &layout.scene);
    let card = |pictogram, colour, words: &str| Art::Card {
        pictogram: Pictogram::built_in(pictogram),
        colour,
        words: words.into(),
        side: Side::Right,
        points: false,
    };
    let mark = if scene.fixation == Fixation::Cross { Art::Cross } else { Art::Dot };
    let mut cues = vec![
        (Cue::GetReady, card("clock", CALM, &words.get_ready)),
        (Cue::Caption(Caption::FlickerWarning), card("flicker", ACTION, &words.flicker_warning)),
        (Cue::Fixation, mark("#ffffff")),
        (Cue::Ready, mark("#e0352b")),
        (Cue::Praise, card("star", SUCCESS, &words.praise)),
        (Cue::Encouragement, card("sprout", SUCCESS, &words.encouragement)),
        (Cue::Break, card("cup", CALM, &words.take_a_break)),
        (Cue::Paused, card("pause", CALM, &words.paused)),
        (Cue::Finished, card("tick", SUCCESS, &words.finished)),
    ];
    if plan.feedback == Feedback::Answer {
        let book = Phrasebook::of(&setup.patient.language);
        cues.extend([
            (Cue::Caption(Caption::Watch), card("look", QUIET, book.translate(Caption::WATCH))),
            (Cue::Caption(Caption::Learning), card("learning", SUCCESS, book.translate(Caption::LEARNING))),
            (Cue::RestKept, Art::Tick),
            // The pause between trials has its own pictogram and colour, so that it is not mistaken
            // for a rest trial's cue.
            (Cue::Rest, card("hourglass", QUIET, &words.rest)),
        ]);
    } else {
        cues.push((Cue::Rest, card("cup", CALM, &words.rest)));
    }
    // Disc and tile targets are their own cues. With those, only an idle class, which has no target, needs a card.
    let carded =
        plan.classes.iter().enumerate().filter(|(_, class)| scene.targets == Targets::Limbs || class.is_idle());
    cues.extend(carded.map(|(index, class)| {
        let (colour, side) =
            (if class.is_idle() { CALM } else { ACTION }, class.side.side(setup.patient.affected_side));
        let (pictogram, points) = (pictograms[index].clone(), class.side != Limb::Affected);
        (Cue::Class(index), Art::Card { pictogram, colour, words: cue_words(class).into(), side, points })
    }));
    for (cue, art) in cues {
        let place = layout.on_board(scene.cue.at_deg, scene.cue.height_deg, art.aspect());
        painter.spawn(&mut commands, art, (cue, place));
    }
}

fn paint_notice(mut commands: Commands, mut painter: ResMut<Rasteriser>, setup: Res<ViewSetup>, layout: Res<Layout>) {
    let Some(notice) = setup.notice.clone() else { return };
    let (field_deg, art) = (layout.scene.field_deg.1, Art::Words(notice));
    let height_deg = field_deg * if layout.scene.setting == Setting::Dark { 0.04 } else { 0.046 };
    let place = layout.unshifted((0.0, 0.478 * field_deg), height_deg, art.aspect());
    painter.spawn(&mut commands, art, (place, Visibility::Inherited));
}

pub(super) fn cue_words(class: &Class) -> &str {
    if class.cue.trim().is_empty() { &class.name } else { &class.cue }
}
