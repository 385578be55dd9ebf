//! How far the session has come, and the score, shown only between trials.

use afferent_session::{Announce, PhaseKind, Stage};
use bevy::prelude::*;

use super::artwork::Art;
use super::layout::Layout;
use super::pictures::Painter;
use super::{ViewSetup, shown_if};
use crate::engine::frame::{Frame, PatientView};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Startup, spawn_bar).add_systems(Update, show_progress.in_set(Frame::Draw));
}

/// The trials done, the trials planned and the score, as last painted.
#[derive(Component, Default, PartialEq)]
struct Bar(usize, usize, usize);

fn spawn_bar(mut commands: Commands, mut painter: ResMut<Painter>, layout: Res<Layout>) {
    let (art, place) = (Art::Progress { done: 0, total: 0, score: None }, layout.scene.progress);
    let place = layout.on_board(place.at_deg, place.height_deg, art.aspect());
    painter.spawn(&mut commands, art, (Bar::default(), place));
}

fn show_progress(
    view: Res<PatientView>,
    setup: Res<ViewSetup>,
    mut painter: ResMut<Painter>,
    bar: Single<(Entity, &mut Bar, &mut Visibility)>,
) {
    let (entity, mut bar, mut visibility) = bar.into_inner();
    // One picture at a time, so that a stepped clock cannot run ahead of the painter.
    if painter.is_idle() && bar.set_if_neq(Bar(view.done, view.total, view.score)) {
        // A score of nothing would only discourage.
        let score = Some(view.score).filter(|&score| score > 0 && setup.plan.announce != Announce::Nothing);
        painter.repaint(entity, Art::Progress { done: view.done, total: view.total, score });
    }
    let is_between =
        matches!(view.stage, Stage::Trial(PhaseKind::Rest) | Stage::Break | Stage::Paused | Stage::Finished);
    visibility.set_if_neq(shown_if(is_between));
}
