//! Movements and scenes as files, and the released ways of naming them.
#![cfg(test)]

use afferent_sculpt::body::{self, KICK_CONTACT};
use afferent_session::display::{Scene, Setting};
use afferent_session::{Movement, MovementSpec, UncheckedPlan};

fn examine(text: &str) -> (UncheckedPlan, Vec<String>) {
    let file = tempfile::Builder::new().suffix(".ron").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let (draft, found) = UncheckedPlan::examine(file.path().to_str().unwrap()).unwrap();
    assert_eq!(found.problems, []);
    (draft, found.warnings.iter().map(ToString::to_string).collect())
}

#[test]
fn the_file_of_the_kick_is_the_papers_kick() {
    let kick = MovementSpec::load("kick").unwrap();
    assert_eq!(kick.contact, KICK_CONTACT);
    for progress in (0..=100).map(|percent| percent as f32 / 100.0) {
        assert_eq!(body::leg(&kick.pose(progress)), body::kick(progress));
    }
}

#[test]
fn a_class_keeps_its_inherited_movement_until_it_is_given_another() {
    let reworded = r#"Plan(extends: "ankle-adaptive", classes: [(name: "lift", cue: "Toes up"), (name: "idle")])"#;
    let (draft, _) = examine(reworded);
    assert_eq!(draft.movement_names(), [Some("ankle-dorsiflexion"), None]);
    assert_eq!(draft.classes[0].movement, Some(Movement::Kick));
    assert_eq!(examine(&draft.to_ron().unwrap()).0, draft);
    assert_eq!(examine(&reworded.replace("cue:", "movement: Kick, cue:")).0.movement_names(), [Some("kick"), None]);
}

#[test]
fn a_new_movement_with_the_old_muscles_gives_a_warning() {
    let (_, warnings) = examine(r#"Plan(extends: "wrist-adaptive", movements: {"extend": "reach"})"#);
    assert!(warnings.concat().contains("wrist extensors is not among the muscles that make `extend`"), "{warnings:?}");
}

#[test]
fn a_released_scene_file_has_the_props_of_its_setting() {
    let stored = |name| Scene::load(&format!("{}/../../tests/stored/scenes-1/{name}.ron", env!("CARGO_MANIFEST_DIR")));
    for name in ["pitch", "table", "forearm", "discs", "single-cue"] {
        let contents =
            |it: Scene| (it.setting, it.posture, it.light, it.shadows, it.props, it.landscape, it.game, it.targets);
        assert_eq!(contents(stored(name).unwrap()), contents(Scene::load(name).unwrap()));
    }
    let far = stored("far-goal").unwrap();
    assert_eq!((far.setting, far.goal_distance_m()), (Setting::Pitch { goal_distance_m: 11.0 }, Some(11.0)));
}

#[test]
fn every_day_of_every_built_in_game_can_be_furnished() {
    for name in ["targets", "garden", "harbour", "bandstand", "orchard"] {
        let scene = Scene::load(name).unwrap();
        let days: Vec<Scene> = (1..=scene.variety()).map(|session| scene.on_day(session).unwrap()).collect();
        assert!(days.len() == 7 && days.windows(2).all(|pair| pair[0].landscape != pair[1].landscape), "{name}");
    }
}
