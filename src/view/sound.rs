//! The patient's sounds: the cue's tone or speech, the trial's result, and a game's notes.

use std::io::Cursor;
use std::path::Path;

use afferent_session::{Announce, Class, PhaseKind, Phrasebook, Stage, View};
use anyhow::{Context, ensure};
use bevy::audio::AudioPlugin;
use bevy::prelude::*;
use include_dir::{Dir, include_dir};

use super::ViewSetup;
use super::cues::cue_words;
use super::demonstration::{Caption, Shown};
use super::game::{Playing, Score};
use super::layout::Layout;
use super::tones::{tone, tune};
use crate::frame::{Clock, Frame};
use crate::panics::catch_panic;

static SPEECH: Dir = include_dir!("$CARGO_MANIFEST_DIR/assets/speech");
const LARGEST_BYTES: u64 = 20 << 20;

pub(super) fn plugin(app: &mut App) {
    let keeps_score = app.world().resource::<Layout>().keeps_score();
    let sounds = app.world().resource::<Sounds>();
    if sounds.cues.is_empty() && sounds.results.is_empty() && !keeps_score {
        return;
    }
    quieten_alsa();
    app.add_plugins(AudioPlugin::default()).add_systems(Update, play.in_set(Frame::Draw).after(Playing));
}

/// Silences ALSA's own error messages, of which it prints a screenful when there is no sound card.
pub(super) fn quieten_alsa() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}

#[derive(Resource)]
pub(super) struct Sounds {
    /// The cue's sound for each class. Empty if cues are silent.
    cues: Vec<AudioSource>,
    cue_phase: PhaseKind,
    /// The result's sound for each decoded class. Empty if results are silent.
    results: Vec<AudioSource>,
    only_when_right: bool,
    /// The spoken announcements other than cues. Empty unless the cues are spoken.
    remarks: Vec<(Remark, AudioSource)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Remark {
    Caption(Caption),
    Break,
    Finished,
}

impl Sounds {
    /// Loads the plan's sounds. The clinic's `cue.wav`, `cue-CLASS.wav`, `beep.wav` and `CLASS.wav`
    /// replace built-in ones.
    pub fn load(setup: &ViewSetup) -> anyhow::Result<Self> {
        let (plan, folder) = (&setup.plan, setup.settings.sounds.as_deref());
        if let Some(folder) = folder {
            ensure!(
                folder.is_dir(),
                "the folder of sounds, {}, is not there. Check the station's settings",
                folder.display()
            );
        }
        let sound = |name: &str, built_in: &dyn Fn() -> Vec<u8>| {
            let own = folder.map(|folder| folder.join(format!("{name}.wav"))).filter(|path| path.exists());
            anyhow::Ok(AudioSource { bytes: own.map_or_else(|| Ok(built_in()), |path| read_recording(&path))?.into() })
        };
        let (language, book) = (&setup.patient.language, Phrasebook::of(&setup.patient.language));
        let spoken = |name: &str, english: &str, index: usize| {
            sound(name, &|| {
                speech(language, english).map(Vec::from).unwrap_or_else(|| {
                    warn!("no recording says `{english}`, so it has a tone of its own. Add {name}.wav to the folder of sounds");
                    tone(330.0 * 1.26_f32.powi(index as i32 % 12), 0.4)
                })
            })
        };
        let each_class = |say: &dyn Fn(usize, &Class) -> anyhow::Result<AudioSource>| {
            plan.classes.iter().enumerate().map(|(index, class)| say(index, class)).collect::<anyhow::Result<Vec<_>>>()
        };
        let results = match plan.announce {
            Announce::Beep => vec![sound("beep", &|| tone(1000.0, 0.15))?; plan.classes.len()],
            Announce::Speech => each_class(&|index, class| spoken(&class.name, &class.name, index))?,
            _ => Vec::new(),
        };
        let cues = match (plan.spoken_cues, plan.cue_tone) {
            (true, _) => {
                each_class(&|index, it| spoken(&format!("cue-{}", it.name), book.english(cue_words(it)), index))?
            }
            (false, true) => vec![sound("cue", &|| tone(587.0, 0.35))?; plan.classes.len()],
            (false, false) => Vec::new(),
        };
        let remarks = [
            (Remark::Caption(Caption::Watch), Caption::WATCH),
            (Remark::Caption(Caption::Learning), Caption::LEARNING),
            (Remark::Break, book.english(&plan.words.take_a_break)),
            (Remark::Finished, book.english(&plan.words.finished)),
        ];
        let said = |(remark, english)| Some((remark, AudioSource { bytes: speech(language, english)?.into() }));
        let remarks = remarks.into_iter().filter(|_| plan.spoken_cues).filter_map(said).collect();
        let has_cue_phase = plan.phases.iter().any(|phase| phase.0 == PhaseKind::Cue);
        let cue_phase = if has_cue_phase { PhaseKind::Cue } else { PhaseKind::Task };
        Ok(Self { cues, cue_phase, results, remarks, only_when_right: plan.announce == Announce::Beep })
    }
}

/// The built-in recording of an English phrase in this language. `scripts/speech.py` names the files in the same way.
fn speech(language: &str, english: &str) -> Option<&'static [u8]> {
    let words: Vec<&str> =
        english.split(|letter: char| !letter.is_alphanumeric()).filter(|it| !it.is_empty()).collect();
    SPEECH.get_file(format!("{language}/{}.wav", words.join("-").to_lowercase())).map(|file| file.contents())
}

/// What was last sounded, so that nothing plays twice:
/// the cue's start time, the result's trial, the remark, and the count of pieces struck.
#[derive(Default)]
struct Heard {
    cue_s: Option<f64>,
    result: Option<usize>,
    remark: Option<Remark>,
    struck: Option<usize>,
}

impl Heard {
    /// Returns the cue or result sound that begins in this frame, if any.
    fn next<'a>(&mut self, view: &View, sounds: &'a Sounds) -> Option<&'a AudioSource> {
        let is_new_cue =
            view.stage == Stage::Trial(sounds.cue_phase) && self.cue_s.replace(view.since_s) != Some(view.since_s);
        let result = view
            .outcome
            .filter(|outcome| self.result.replace(outcome.trial) != Some(outcome.trial))
            .filter(|outcome| outcome.as_cued || !sounds.only_when_right)
            .and_then(|outcome| sounds.results.get(outcome.decided));
        result.or(sounds.cues.get(view.cued.unwrap_or_default()).filter(|_| is_new_cue))
    }

    /// Returns the remark that begins in this frame.
    /// "Learning" is spoken only in the demonstration, not after each trial.
    fn next_remark(&mut self, shown: &Shown) -> Option<Remark> {
        let remark = match shown.view.stage {
            Stage::Break => Some(Remark::Break),
            Stage::Finished => Some(Remark::Finished),
            _ => shown.caption.filter(|_| shown.is_demonstration).map(Remark::Caption),
        };
        let before = std::mem::replace(&mut self.remark, remark);
        remark.filter(|_| remark != before)
    }
}

/// Returns the WAV that plays when the limb reaches a piece: the tune's last few notes up to the piece's own, or a
/// chime in a game without tunes.
fn reward(layout: &Layout, piece: usize) -> Vec<u8> {
    let per_round = layout.tune(0).map_or(1, <[u8]>::len);
    let (round, note) = (piece / per_round, piece % per_round);
    layout.tune(round).map_or_else(|| tune(&[2, 4], 0.12), |notes| tune(&notes[note.saturating_sub(3)..=note], 0.24))
}

/// Returns the WAV of the last completed round's tune, which is played during a break.
fn whole_tune(layout: &Layout, struck: usize) -> Option<Vec<u8>> {
    let round = (struck / layout.tune(0)?.len()).checked_sub(1)?;
    Some(tune(layout.tune(round)?, 0.36))
}

fn play(
    mut commands: Commands,
    mut heard: Local<Heard>,
    mut sources: ResMut<Assets<AudioSource>>,
    (shown, score, clock): (Res<Shown>, Res<Score>, Res<Clock>),
    (sounds, layout): (Res<Sounds>, Res<Layout>),
    playing: Query<Entity, With<AudioPlayer>>,
) {
    let (struck, remark) = (score.struck(clock.shown_s), heard.next_remark(&shown));
    let has_struck = heard.struck.replace(struck).is_some_and(|before| struck > before) && layout.keeps_score();
    let music = match remark {
        Some(Remark::Break) => whole_tune(&layout, struck),
        _ => has_struck.then(|| reward(&layout, struck - 1)),
    };
    let said = sounds.remarks.iter().find(|(known, _)| Some(*known) == remark).map(|(_, sound)| sound.clone());
    let music = music.map(|bytes| AudioSource { bytes: bytes.into() });
    if let Some(sound) = heard.next(&shown.view, &sounds).cloned().or(music).or(said) {
        // Play one sound at a time. This also removes old players, which never finish when there is no sound card.
        playing.iter().for_each(|entity| commands.entity(entity).despawn());
        commands.spawn(AudioPlayer(sources.add(sound)));
    }
}

/// Reads a WAV file and checks that it decodes, since Bevy would otherwise panic on it in mid-session.
fn read_recording(path: &Path) -> anyhow::Result<Vec<u8>> {
    let name = path.display();
    let length = path.metadata().with_context(|| format!("{name} cannot be read"))?.len();
    ensure!(length <= LARGEST_BYTES, "{name} is over 20 MB. Cut it to a second or two");
    let bytes = std::fs::read(path).with_context(|| format!("{name} cannot be read"))?;
    let decodes =
        catch_panic(|| rodio::Decoder::new_wav(Cursor::new(bytes.clone())).is_ok_and(|sound| sound.count() > 0));
    ensure!(decodes == Ok(true), "{name} is not a sound that can be played. Save it as a 16-bit PCM WAV file");
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use afferent_session::{
        DisplayKind, Equipment, Feedback, Outcome, Patient, Plan, Prescription, built_in_plans, languages,
    };

    use super::*;

    fn sounds(plan: &str, language: &str, folder: Option<&Path>) -> Sounds {
        let (plan, patient) = (Plan::load(plan).unwrap(), Patient::demonstration());
        let mut setup = ViewSetup::new(plan, patient);
        (setup.patient.language, setup.settings.sounds) = (language.into(), folder.map(Path::to_owned));
        Sounds::load(&setup).unwrap()
    }

    #[test]
    fn the_tone_comes_once_a_cue_and_the_beep_once_a_right_decision() {
        let heard = |plan: &str, views: &[View]| {
            let (sounds, mut heard) = (sounds(plan, "en", None), Heard::default());
            views.iter().map(|view| heard.next(view, &sounds).is_some()).collect::<Vec<_>>()
        };
        let task = |since_s| View { stage: Stage::Trial(PhaseKind::Task), since_s, ..default() };
        assert_eq!(heard("kick-therapy", &[default(), task(2.0), task(2.0), task(13.0)]), [false, true, false, true]);
        let result = |trial, as_cued| View { outcome: Some(Outcome { trial, decided: 3, as_cued }), ..default() };
        let results = [result(1, true), result(1, true), result(2, false), result(3, true)];
        assert_eq!(heard("zoom-16", &results), [true, false, false, true]);
    }

    #[test]
    fn every_therapys_cues_are_spoken_in_every_language() {
        let therapies = built_in_plans().into_iter().map(|name| Plan::load(name).unwrap());
        for plan in therapies.filter(|plan| plan.feedback == Feedback::Answer) {
            for (language, _) in languages() {
                let mut patient = Patient::demonstration();
                (patient.spoken_cues, patient.language) = (true, language.clone());
                let (eeg, display) = ("sim".parse().unwrap(), DisplayKind::Window);
                let equipment = Equipment { eeg, stimulator: default(), display, bench: false };
                let prescribed = Prescription::new(&plan, &patient, &equipment).unwrap().plan().clone();
                let sounds = Sounds::load(&ViewSetup::new(prescribed, patient)).unwrap();
                assert_eq!(sounds.remarks.len(), 4, "{} in {language}", plan.name);
                for (class, cue) in plan.classes.iter().zip(&sounds.cues) {
                    assert_eq!(Some(&*cue.bytes), speech(&language, &class.cue), "{} in {language}", class.cue);
                    assert!(rodio::Decoder::new_wav(Cursor::new(cue.bytes.clone())).unwrap().count() > 4000);
                }
            }
        }
    }

    #[test]
    fn every_language_has_speech_and_a_clinics_recording_takes_its_place() {
        let folder = tempfile::tempdir().unwrap();
        let own = tone(200.0, 0.1);
        std::fs::write(folder.path().join("forearm.wav"), &own).unwrap();
        for (language, _) in languages() {
            let spoken = sounds("forearm-sssep", &language, Some(folder.path())).results;
            assert_eq!(*spoken[0].bytes, *SPEECH.get_file(format!("{language}/hand.wav")).unwrap().contents());
            assert_eq!(*spoken[1].bytes, *own);
            assert!(rodio::Decoder::new_wav(Cursor::new(spoken[0].bytes.clone())).unwrap().count() > 5000);
        }
    }
}
