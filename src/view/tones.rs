//! Notes and tunes, as WAV files.

use std::f32::consts::TAU;
use std::io::Cursor;

use hound::{SampleFormat, WavSpec, WavWriter};

const RATE: u32 = 22_050;

/// Returns a WAV file of one soft note.
pub(super) fn tone(hertz: f32, seconds: f32) -> Vec<u8> {
    wav(&note(hertz, seconds).collect::<Vec<_>>())
}

/// Returns a WAV file of a tune, with a note every `beat_s` seconds. `steps` are steps of the major scale from middle
/// C. Each note rings on into the next.
pub(super) fn tune(steps: &[u8], beat_s: f32) -> Vec<u8> {
    const SEMITONES: [u8; 7] = [0, 2, 4, 5, 7, 9, 11];
    const RING_S: f32 = 0.6;
    let start = |beat: usize| (beat as f32 * beat_s * RATE as f32) as usize;
    let mut samples = vec![0.0; start(steps.len().saturating_sub(1)) + (RING_S * RATE as f32) as usize];
    for (beat, step) in steps.iter().enumerate() {
        let hertz = 261.63 * (f32::from(12 * (step / 7) + SEMITONES[usize::from(step % 7)]) / 12.0).exp2();
        samples[start(beat)..].iter_mut().zip(note(hertz, RING_S)).for_each(|(sum, sample)| *sum += 0.8 * sample);
    }
    wav(&samples)
}

fn note(hertz: f32, seconds: f32) -> impl Iterator<Item = f32> {
    (0..(seconds * RATE as f32) as u32).map(move |index| {
        let time = index as f32 / RATE as f32;
        0.4 * (time / 0.01).min(1.0) * (1.0 - time / seconds).powi(2) * (TAU * hertz * time).sin()
    })
}

fn wav(samples: &[f32]) -> Vec<u8> {
    let spec = WavSpec { channels: 1, sample_rate: RATE, bits_per_sample: 16, sample_format: SampleFormat::Int };
    let mut file = Cursor::new(Vec::new());
    let written = WavWriter::new(&mut file, spec).and_then(|mut writer| {
        samples.iter().try_for_each(|sample| writer.write_sample((sample * f32::from(i16::MAX)) as i16))?;
        writer.finalize()
    });
    written.expect("the format is valid, and writing to memory cannot fail");
    file.into_inner()
}
