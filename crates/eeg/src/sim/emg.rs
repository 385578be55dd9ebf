//! Surface EMG of the trained muscle: resting tone and voluntary effort, with mains hum, cable movement and FES
//! artefact.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use super::artefacts::Bursts;
use super::noise::{SimRng, SlowGain};
use super::touch::{SMEAR, smear};
use super::{Imagery, Skill};
use crate::biquad::Biquad;

/// The resting EMG in µV rms. Like the effort, it is the level for an amplifier that passes the whole band.
const TONE_UV: f64 = 5.0;
/// The EMG, in µV rms, of a paretic muscle that can just move its joint. A weak effort is a quarter of it.
const TYPICAL_EFFORT_UV: f64 = 40.0;
const BAND_HZ: f64 = 80.0;
const BAND_WIDTH_HZ: f64 = 120.0;
/// The noise density of each pair of electrodes, in µV/√Hz.
const SENSOR_NOISE: f64 = 0.06;

/// The share of attempts in which the patient does not manage an effort.
const LAPSES: f64 = 0.05;
const REACTION_S: f64 = 0.35;
const RISE_S: f64 = 0.15;
const RELAXATION_S: f64 = 0.3;

/// Each harmonic of the mains and its amplitude in µV. They alias, as in an amplifier with a poor filter.
const HUM: [(f64, f64); 3] = [(1.0, 15.0), (3.0, 4.0), (5.0, 2.0)];
const OFFSET_UV: f64 = 3000.0;
const TUG_UV: f64 = 600.0;
/// A tug loosens the contact, which lets in this many times more hum.
const TUG_HUM: f64 = 4.0;

/// The reference charge per pulse, 15 mA for 300 µs, at which the artefact's peak is a hundred times a typical effort.
const USUAL_MICROCOULOMBS: f64 = 4.5;
const ARTEFACT_UV: f64 = 100.0 * TYPICAL_EFFORT_UV;
/// The M-wave's peak when every motor unit is recruited. `USUAL_MICROCOULOMBS` recruits half of them.
const M_WAVE_UV: f64 = 3000.0;
const M_WAVE_LATENCY_S: f64 = 0.004;
const M_WAVE_S: f64 = 0.02;
/// Each pulse leaves this share of its artefact on the electrodes, which then discharge.
const TAIL_SHARE: f64 = 0.1;
const TAIL_S: f64 = 0.08;

/// Whether a channel is EMG: `EMG`, `EMG1`, `emg2` and so on.
pub fn is_emg(name: &str) -> bool {
    let name = name.trim().to_ascii_uppercase();
    name.strip_prefix("EMG").is_some_and(|number| number.bytes().all(|byte| byte.is_ascii_digit()))
}

pub struct Emg {
    pub effort: Skill,
    rate_hz: f64,
    leads: Vec<Lead>,
    noise: SimRng,
    attempts: SimRng,
    tone_uv: f64,
    tone: SlowGain,
    steadiness: SlowGain,
    imagery: Option<Imagery>,
    /// The voluntary drive, where 1 is this patient's usual effort. It moves towards `target`.
    drive: f64,
    target: f64,
    /// The samples left until the patient reacts, and the target from then on.
    reaction: Option<(usize, f64)>,
    mains_turns: f64,
    mains_step: f64,
    /// For each coming sample, the artefact and M-wave of the pulses so far, and the step that they add to `tail_uv`,
    /// both in µV.
    coming: VecDeque<(f64, f64)>,
    tail_uv: f64,
}

/// One pair of electrodes. Each lies over other motor units, so their noise is independent.
struct Lead {
    band: Biquad,
    gain: f64,
    offset_uv: f64,
    hum: f64,
    pulse_gain: f64,
    tugs: Bursts,
    swing_turns: f64,
    swing_step: f64,
}

impl Emg {
    pub fn new(leads: usize, rate_hz: f64, mains_hz: f64, mut person: SimRng, mut today: SimRng) -> Self {
        let (noise, attempts) = (today.fork(), today.fork());
        let tone_uv = TONE_UV * person.factor(0.3) * today.factor(0.2);
        let mains_step = (mains_hz + today.between(-0.03, 0.03)) / rate_hz;
        let lead = |_| Lead {
            band: Biquad::band_pass(BAND_HZ.min(0.3 * rate_hz), BAND_WIDTH_HZ, rate_hz),
            gain: today.factor(0.25),
            offset_uv: OFFSET_UV * today.normal(),
            hum: today.factor(0.4),
            pulse_gain: today.between(1.0, 1.5),
            tugs: Bursts::new(0.7, [10.0, 80.0], rate_hz, &mut today),
            swing_turns: 0.0,
            swing_step: today.between(2.0, 8.0) / rate_hz,
        };
        Self {
            effort: Skill::default(),
            rate_hz,
            leads: (0..leads).map(lead).collect(),
            noise,
            attempts,
            tone_uv,
            tone: SlowGain::new(0.3, 60.0, rate_hz),
            steadiness: SlowGain::new(0.2, 0.5, rate_hz),
            imagery: None,
            drive: 0.0,
            target: 0.0,
            reaction: None,
            mains_turns: 0.0,
            mains_step,
            coming: vec![(0.0, 0.0); 2 * SMEAR + ((M_WAVE_LATENCY_S + M_WAVE_S) * rate_hz) as usize].into(),
            tail_uv: 0.0,
        }
    }

    pub fn attempt(&mut self, imagery: Option<Imagery>) {
        if std::mem::replace(&mut self.imagery, imagery) == imagery {
            return;
        }
        let is_trying = imagery.is_some() && self.attempts.between(0.0, 1.0) >= LAPSES;
        let target = if is_trying { self.attempts.factor(0.3) } else { 0.0 };
        self.reaction = Some(((REACTION_S * self.attempts.factor(0.3) * self.rate_hz) as usize, target));
    }

    pub fn stimulate(&mut self, fraction: f64, microcoulombs: f64) {
        let charge = microcoulombs / USUAL_MICROCOULOMBS;
        let recruited = 1.0 - 1.0 / (1.0 + charge.powi(4));
        for (ahead, (wave_uv, _)) in self.coming.iter_mut().enumerate() {
            let since = ahead as f64 + 1.0 - fraction - SMEAR as f64;
            if since.abs() < SMEAR as f64 {
                *wave_uv += ARTEFACT_UV * charge * smear(since) / smear(0.0);
            }
            let phase = (since / self.rate_hz - M_WAVE_LATENCY_S) / M_WAVE_S;
            if (0.0..1.0).contains(&phase) {
                *wave_uv += M_WAVE_UV * recruited * (TAU * phase).sin();
            }
        }
        self.coming[SMEAR].1 += TAIL_SHARE * ARTEFACT_UV * charge;
    }

    /// The next sample of each lead.
    pub fn next(&mut self) -> impl Iterator<Item = f32> {
        self.react();
        let effort_uv = TYPICAL_EFFORT_UV * self.effort.gain().powi(2) * self.drive;
        let tone_uv = self.tone_uv * self.tone.next(&mut self.noise);
        let muscle_uv = tone_uv.hypot(effort_uv * self.steadiness.next(&mut self.noise));
        // The gain compensates for the band-pass's loss of power. A lower sampling rate passes less of the band, and so
        // gives less EMG.
        let muscle_gain = muscle_uv * (self.rate_hz / (PI * BAND_WIDTH_HZ)).max(1.0).sqrt();
        let sensor_uv = SENSOR_NOISE * (self.rate_hz / 2.0).sqrt();

        self.mains_turns = (self.mains_turns + self.mains_step).fract();
        let hum_uv: f64 = HUM.iter().map(|(harmonic, uv)| uv * (TAU * harmonic * self.mains_turns).sin()).sum();

        let (wave_uv, charge_uv) = self.coming.pop_front().unwrap_or_default();
        self.coming.push_back((0.0, 0.0));
        // The offset keeps a spent tail out of subnormal numbers, which are slow.
        self.tail_uv = self.tail_uv * (1.0 - 1.0 / (TAIL_S * self.rate_hz)) + charge_uv + 1e-30;
        let (pulses_uv, noise) = (wave_uv + self.tail_uv, &mut self.noise);

        self.leads.iter_mut().map(move |lead| {
            let tug = lead.tugs.next(noise);
            lead.swing_turns = (lead.swing_turns + lead.swing_step).fract();
            let muscle = lead.gain * muscle_gain * lead.band.next(noise.white().into());
            let contact = lead.offset_uv + TUG_UV * tug * (1.0 + (TAU * lead.swing_turns).sin());
            let interference = lead.hum * (1.0 + TUG_HUM * tug) * hum_uv + lead.pulse_gain * pulses_uv;
            (muscle + contact + interference + sensor_uv * f64::from(noise.white())) as f32
        })
    }

    fn react(&mut self) {
        match &mut self.reaction {
            Some((0, target)) => (self.target, self.reaction) = (*target, None),
            Some((samples, _)) => *samples -= 1,
            None => {}
        }
        let time_constant_s = if self.target > self.drive { RISE_S } else { RELAXATION_S };
        self.drive += (self.target - self.drive) / (time_constant_s * self.rate_hz) + 1e-30;
    }
}
