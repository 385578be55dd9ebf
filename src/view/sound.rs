//! The cue tone, the beep for a right decision, and the spoken result.

use std::f32::consts::TAU;
use std::io::Cursor;
use std::path::Path;

use afferent_session::{Announce, PhaseKind, Stage, View};
use anyhow::{Context, ensure};
use bevy::audio::AudioPlugin;
use bevy::prelude::*;
use include_dir::{Dir, include_dir};

use super::ViewSetup;
use crate::engine::frame::{Frame, PatientView};

static SPEECH: Dir = include_dir!("$CARGO_MANIFEST_DIR/assets/speech");
const LARGEST_BYTES: u64 = 20 << 20;

pub(super) fn plugin(app: &mut App) {
    let sounds = app.world().resource::<Sounds>();
    if sounds.cue.is_none() && sounds.results.is_empty() {
        return;
    }
    quieten_alsa();
    app.add_plugins(AudioPlugin::default()).add_systems(Update, play.in_set(Frame::Draw));
}

/// Without a sound card ALSA prints a screenful, where one line says enough.
pub(super) fn quieten_alsa() {
    #[cfg(target_os = "linux")]
    let _ = alsa::Output::local_error_handler();
}

#[derive(Resource)]
pub(super) struct Sounds {
    cue: Option<AudioSource>,
    cue_phase: PhaseKind,
    /// For each class that may be decoded.
    results: Vec<AudioSource>,
    only_when_right: bool,
}

impl Sounds {
    /// The clinic's `cue.wav`, `beep.wav` and `CLASS.wav` take the place of the built-in sounds.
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
        let spoken = |(index, class): (usize, &afferent_session::Class)| {
            sound(&class.name, &|| match SPEECH.get_file(format!("{}/{}.wav", setup.patient.language, class.name)) {
                Some(file) => file.contents().to_vec(),
                None => {
                    warn!(
                        "no recording says `{0}`, so it has a tone of its own. Add {0}.wav to the folder of sounds",
                        class.name
                    );
                    tone(330.0 * 1.26_f32.powi(index as i32 % 12), 0.4)
                }
            })
        };
        let results = match plan.announce {
            Announce::Beep => vec![sound("beep", &|| tone(1000.0, 0.15))?; plan.classes.len()],
            Announce::Speech => plan.classes.iter().enumerate().map(spoken).collect::<anyhow::Result<_>>()?,
            _ => Vec::new(),
        };
        let cue = plan.cue_tone.then(|| sound("cue", &|| tone(587.0, 0.35))).transpose()?;
        let has_cue_phase = plan.phases.iter().any(|phase| phase.0 == PhaseKind::Cue);
        let cue_phase = if has_cue_phase { PhaseKind::Cue } else { PhaseKind::Task };
        Ok(Self { cue, cue_phase, results, only_when_right: plan.announce == Announce::Beep })
    }
}

/// The start of the last cue that was sounded, and the last trial whose result was.
#[derive(Default)]
struct Heard {
    cue_s: Option<f64>,
    result: Option<usize>,
}

impl Heard {
    /// The sound that begins in this frame.
    fn next<'a>(&mut self, view: &View, sounds: &'a Sounds) -> Option<&'a AudioSource> {
        let is_new_cue =
            view.stage == Stage::Trial(sounds.cue_phase) && self.cue_s.replace(view.since_s) != Some(view.since_s);
        let result = view
            .outcome
            .filter(|outcome| self.result.replace(outcome.trial) != Some(outcome.trial))
            .filter(|outcome| outcome.as_cued || !sounds.only_when_right)
            .and_then(|outcome| sounds.results.get(outcome.decided));
        result.or(sounds.cue.as_ref().filter(|_| is_new_cue))
    }
}

fn play(
    mut commands: Commands,
    mut heard: Local<Heard>,
    mut sources: ResMut<Assets<AudioSource>>,
    (view, sounds): (Res<PatientView>, Res<Sounds>),
    playing: Query<Entity, With<AudioPlayer>>,
) {
    if let Some(sound) = heard.next(&view, &sounds) {
        // One sound at a time. With no sound card none ever ends by itself.
        playing.iter().for_each(|entity| commands.entity(entity).despawn());
        commands.spawn(AudioPlayer(sources.add(sound.clone())));
    }
}

/// Bevy would panic on a file that it cannot decode, in mid-session.
fn read_recording(path: &Path) -> anyhow::Result<Vec<u8>> {
    let name = path.display();
    let length = path.metadata().with_context(|| format!("{name} cannot be read"))?.len();
    ensure!(length <= LARGEST_BYTES, "{name} is over 20 MB. Cut it to a second or two");
    let bytes = std::fs::read(path).with_context(|| format!("{name} cannot be read"))?;
    let decodes =
        super::contain(|| rodio::Decoder::new_wav(Cursor::new(bytes.clone())).is_ok_and(|sound| sound.count() > 0));
    ensure!(decodes == Ok(true), "{name} is not a sound that can be played. Save it as a 16-bit PCM WAV file");
    Ok(bytes)
}

/// A WAV file of one soft note.
fn tone(hertz: f32, seconds: f32) -> Vec<u8> {
    const RATE: u32 = 22_050;
    let samples = (seconds * RATE as f32) as u32;
    let sample = |index: u32| {
        let time = index as f32 / RATE as f32;
        let loudness = (time / 0.01).min(1.0) * (1.0 - time / seconds).powi(2);
        ((0.4 * f32::from(i16::MAX) * loudness * (TAU * hertz * time).sin()) as i16).to_le_bytes()
    };
    let numbers = |numbers: &[u32]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>();
    let (pcm_mono, sixteen_bits) = (0x0001_0001, 0x0010_0002);
    let format = numbers(&[16, pcm_mono, RATE, 2 * RATE, sixteen_bits]);
    let header = [b"RIFF", &numbers(&[36 + 2 * samples])[..], b"WAVEfmt ", &format, b"data", &numbers(&[2 * samples])];
    header.concat().into_iter().chain((0..samples).flat_map(sample)).collect()
}

#[cfg(test)]
mod tests {
    use afferent_session::{Outcome, Patient, Plan, languages};

    use super::*;

    fn sounds(plan: &str, language: &str, folder: Option<&Path>) -> Sounds {
        let (plan, patient) = (Plan::load(plan).unwrap(), Patient::demonstration());
        let mut setup = ViewSetup { plan, patient, settings: default(), notice: None };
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
