//! The mu and beta rhythms of the sensorimotor cortex, and their ERD during motor imagery.

use super::head::{Field, Head, near};
use super::noise::{Rhythm, SimRng};
use super::{Imagery, Skill};

/// The depth of a typical patient's ERD, as the fall in log amplitude: about half of the power.
const TYPICAL_DEPTH: f64 = 0.39;
/// The share of attempts in which the patient does not manage the imagery.
const LAPSES: f64 = 0.1;
const ONSET_S: f64 = 0.3;
const RECOVERY_S: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
enum Limb {
    Hand,
    Forearm,
    Leg,
}

/// Each limb's cortical area: its distance from the midline in the top view, and its mu and beta in µV rms. The leg's
/// area lies deep in the longitudinal fissure.
const STRIP: [(Limb, f64, f64, f64); 3] =
    [(Limb::Hand, 0.42, 6.0, 3.0), (Limb::Forearm, 0.27, 3.5, 2.0), (Limb::Leg, 0.05, 3.5, 2.5)];

pub struct Motor {
    areas: Vec<Area>,
    depth: f64,
    imagery: Option<Imagery>,
    noise: SimRng,
    effort: SimRng,
    onset: f64,
    recovery: f64,
}

struct Area {
    limb: Limb,
    moves_right_side: bool,
    field: Field,
    rhythms: [Rhythm; 2],
    /// The rhythms' amplitude as a share of that at rest. It moves towards `target`.
    amplitude: f64,
    target: f64,
}

impl Motor {
    pub fn new(head: &Head, rate_hz: f64, skill: Skill, mut person: SimRng, mut today: SimRng) -> Self {
        let (mu_hz, beta_hz) = (person.between(9.5, 12.0), person.between(18.0, 24.0));
        let strength = person.factor(0.15) * today.factor(0.1);
        let mut areas = Vec::new();
        for (limb, lateral, mu_uv, beta_uv) in STRIP {
            for moves_right_side in [false, true] {
                let place = near([if moves_right_side { -lateral } else { lateral }, -0.03], &mut person);
                let rhythms = [
                    Rhythm::new(mu_hz, 2.0, mu_uv * strength, rate_hz),
                    Rhythm::new(beta_hz, 5.0, beta_uv * strength, rate_hz),
                ];
                let field = head.dipole(place, 0.25, &mut person);
                areas.push(Area { limb, moves_right_side, field, rhythms, amplitude: 1.0, target: 1.0 });
            }
        }
        Self {
            areas,
            depth: TYPICAL_DEPTH * skill.gain().powf(1.5),
            imagery: None,
            noise: today.fork(),
            effort: today.fork(),
            onset: 1.0 / (ONSET_S * rate_hz),
            recovery: 1.0 / (RECOVERY_S * rate_hz),
        }
    }

    pub fn imagine(&mut self, imagery: Option<Imagery>) {
        if std::mem::replace(&mut self.imagery, imagery) == imagery {
            return;
        }
        let effort = if self.effort.between(0.0, 1.0) < LAPSES { 0.3 } else { self.effort.factor(0.3) };
        for area in &mut self.areas {
            area.target = (-self.depth * effort * imagery.map_or(0.0, |imagery| area.share_in(imagery))).exp();
        }
    }

    /// The ERD of the left hemisphere's hand area, as the share of its amplitude that is lost, from 0 to 1.
    pub fn hand_suppression(&self) -> f64 {
        let hand = self.areas.iter().find(|area| area.limb == Limb::Hand && area.moves_right_side);
        hand.map_or(0.0, |area| 1.0 - area.amplitude)
    }

    pub fn add_to(&mut self, scalp: &mut [f32]) {
        for area in &mut self.areas {
            let speed = if area.target < area.amplitude { self.onset } else { self.recovery };
            area.amplitude += speed * (area.target - area.amplitude);
            let resting: f64 = area.rhythms.iter_mut().map(|rhythm| rhythm.next(&mut self.noise)).sum();
            area.field.add_to(scalp, area.amplitude * resting);
        }
    }
}

impl Area {
    /// This area's share of the full ERD for an imagined movement: most if contralateral, and some for a neighbouring
    /// limb's area.
    fn share_in(&self, imagery: Imagery) -> f64 {
        let (limb, right) = match imagery {
            Imagery::LeftHand => (Limb::Hand, false),
            Imagery::RightHand => (Limb::Hand, true),
            Imagery::LeftForearm => (Limb::Forearm, false),
            Imagery::RightForearm => (Limb::Forearm, true),
            Imagery::LeftLeg => (Limb::Leg, false),
            Imagery::RightLeg => (Limb::Leg, true),
        };
        let (opposite, same_side) = match (limb, self.limb) {
            (Limb::Leg, Limb::Leg) => (1.0, 0.7),
            (Limb::Leg, _) => (0.2, 0.1),
            (_, Limb::Leg) => (0.0, 0.0),
            (imagined, own) if imagined == own => (1.0, 0.15),
            _ => (0.25, 0.1),
        };
        if right == self.moves_right_side { opposite } else { same_side }
    }
}
