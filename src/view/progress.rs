//! The patient's progress bar and the game's summary card, which are shown only between trials or at the end.

use afferent_session::{Announce, Feedback, PhaseKind, Phrasebook, Stage};
use bevy::prelude::*;

use super::artwork::{Achievement, Art};
use super::demonstration::{Caption, Shown};
use super::game::{Playing, Score};
use super::layout::Layout;
use super::pictures::Rasteriser;
use super::{ViewSetup, shown_if};
use crate::frame::{Calibrating, Frame};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn_boards)
        .add_systems(Update, (show_progress, show_achievement).in_set(Frame::Draw).after(Playing));
}

/// The trials done, the trials planned and the score, as last painted.
#[derive(Component, Default, PartialEq)]
struct Bar(usize, usize, usize);

/// Marks the summary card. It holds today's count as last painted, or `None` before that.
#[derive(Component, Default, PartialEq)]
struct Summary(Option<usize>);

fn spawn_boards(mut commands: Commands, mut painter: ResMut<Rasteriser>, layout: Res<Layout>) {
    let (art, place) = (Art::Progress { done: 0, total: 0, score: None }, layout.scene.progress);
    let place = layout.on_board(place.at_deg, place.height_deg, art.aspect());
    painter.spawn(&mut commands, art, (Bar::default(), place));
    if layout.keeps_score() {
        let (art, cue) = (Art::Achievement(Achievement::default()), layout.scene.cue);
        let place = layout.on_board(cue.at_deg, 1.9 * cue.height_deg, art.aspect());
        painter.spawn(&mut commands, art, (Summary::default(), place));
    }
}

fn show_progress(
    (shown, score, calibrating): (Res<Shown>, Res<Score>, Res<Calibrating>),
    (setup, layout): (Res<ViewSetup>, Res<Layout>),
    mut painter: ResMut<Rasteriser>,
    bar: Single<(Entity, &mut Bar, &mut Visibility)>,
) {
    let ((entity, mut bar, mut visibility), view, plan) = (bar.into_inner(), &shown.view, &setup.plan);
    // During closed-loop calibration, the bar shows the calibration's progress and not the session's.
    let is_learning = shown.caption == Some(Caption::Learning) && !shown.is_demonstration;
    let learning_trials = plan.calibration_blocks.repeats() * plan.classes.len();
    let (done, total) = match calibrating.0 && view.done < learning_trials && plan.feedback == Feedback::Answer {
        true => (view.done + 1, learning_trials),
        false => (view.done, view.total),
    };
    // In closed loop only detected attempts score, so that correct rest trials earn nothing.
    let stars = if plan.feedback == Feedback::Answer { score.earned } else { view.score };
    // Queue one picture at a time, so that a stepped clock cannot run ahead of the painter.
    if painter.is_idle() && bar.set_if_neq(Bar(done, total, stars)) {
        // A score of zero is hidden, since it would discourage the patient.
        let score = Some(stars).filter(|&stars| stars > 0 && plan.announce != Announce::Nothing);
        painter.repaint(entity, Art::Progress { done, total, score });
    }
    let is_shown = match view.stage {
        Stage::Trial(PhaseKind::Rest) | Stage::Break | Stage::Paused => true,
        Stage::Finished => !layout.keeps_score(),
        Stage::Trial(PhaseKind::Result) => is_learning,
        _ => false,
    };
    visibility.set_if_neq(shown_if(is_shown));
}

fn show_achievement(
    (shown, score, setup): (Res<Shown>, Res<Score>, Res<ViewSetup>),
    mut painter: ResMut<Rasteriser>,
    summary: Single<(Entity, &mut Summary, &mut Visibility)>,
) {
    let ((entity, mut summary, mut visibility), is_finished) =
        (summary.into_inner(), shown.view.stage == Stage::Finished);
    if is_finished && summary.set_if_neq(Summary(Some(score.earned))) {
        let book = Phrasebook::of(&setup.patient.language);
        let achievement = Achievement {
            heading: setup.plan.words.finished.clone(),
            labels: Achievement::LABELS.map(|label| book.translate(label).into()),
            sessions: [&setup.course.earlier[..], &[score.earned]].concat(),
        };
        painter.repaint(entity, Art::Achievement(achievement));
    }
    visibility.set_if_neq(shown_if(is_finished && painter.is_idle()));
}
