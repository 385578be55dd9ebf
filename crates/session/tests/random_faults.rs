//! Seeded sessions on every device with random faults, judged only by the pulses that the device receives.
//!
//! There are ten thousand, or as many as `AFFERENT_FAULTED_SESSIONS` says, and a tenth as many that are triggered by
//! simulated EMG.
#![cfg(test)]

mod harness;

use std::sync::{Arc, Mutex};

use afferent_session::link::{Fallback, Intervention};
use afferent_session::*;
use afferent_stim::{
    Behaviour, DEVICES, Device, Dose, Emulator, Fault, Hertz, Limits, Microseconds, Milliamps, Ramp, ReceivedPulse,
    Train, Transport,
};
use harness::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

// The promises of the safety page, written out so that changing the product's constants cannot move them.
const WATCHDOG_S: f64 = 0.25;
const EEG_LOST_S: f64 = 1.0;
const EEG_STALE_S: f64 = 0.5;

#[test]
fn no_pulse_breaks_a_limit_follows_a_stop_lacks_a_lease_or_rests_on_stale_eeg() {
    let adaptive = |name| {
        plan(name, |draft| {
            (draft.calibration_blocks, draft.feedback_blocks) = (Blocks::NONE, Blocks { count: 1, trials_per_class: 8 })
        })
    };
    let calibrated = ["demo", "kick-fes-vr", "forearm-sssep", "kick-sham"].map(short);
    let plans = [&calibrated[..], &["kick-adaptive", "grasp-adaptive"].map(adaptive)].concat();
    simulate_all(sessions(), &plans);
}

#[test]
fn the_same_holds_when_emg_triggers_and_trains_all_but_cease_once_the_patient_stops_trying() {
    let by_emg = plan("wrist-adaptive", |draft| {
        (draft.trigger, draft.calibration_blocks) = (Trigger::Emg, Blocks::NONE);
        draft.feedback_blocks = Blocks { count: 1, trials_per_class: 16 };
    });
    let outcomes = simulate_all(sessions() / 10, &[by_emg]);
    // A resting tone that drifts upwards passes for a weak effort now and then, which the limit of 0.15 allows.
    let (cues, trains) =
        outcomes.iter().fold((0, 0), |sum, it| (sum.0 + it.without_effort.0, sum.1 + it.without_effort.1));
    println!("{trains} trains in {cues} attempts without effort");
    assert!(cues > 2 * outcomes.len() && 20 * trains < cues);
}

struct Outcome {
    pulses: usize,
    is_completed: bool,
    /// The attempts that were cued after the patient had stopped trying, and the trains among them.
    without_effort: (usize, usize),
}

fn sessions() -> usize {
    std::env::var("AFFERENT_FAULTED_SESSIONS").map_or(10_000, |count| count.parse().unwrap())
}

fn simulate_all(sessions: usize, plans: &[Plan]) -> Vec<Outcome> {
    let outcomes: Vec<Outcome> = (0..sessions).into_par_iter().map(|seed| simulate(seed, plans)).collect();

    // A session with no pulses would pass every check, so each plan must have given many on each device.
    let kinds = plans.len() * DEVICES.len();
    for kind in 0..kinds {
        let own = outcomes.iter().skip(kind).step_by(kinds);
        let (pulses, completed) =
            (own.clone().map(|it| it.pulses).sum::<usize>(), own.clone().filter(|it| it.is_completed).count());
        assert!(
            pulses > 80 * own.len() && 10 * completed > 9 * own.len(),
            "{kind}: {pulses} pulses, {completed} completed"
        );
    }
    println!("{sessions} sessions gave {} pulses", outcomes.iter().map(|it| it.pulses).sum::<usize>());
    outcomes
}

/// A patient whose limits leave little room above the plan's doses.
fn prescription(plan: &Plan, device: &Device, dice: &mut ChaCha8Rng) -> Prescription {
    let stimulation = plan.stimulation.as_ref().unwrap();
    let mut patient = Patient::new("P1".parse().unwrap(), Side::Left);
    for muscle in &stimulation.muscles {
        let limits = Limits {
            current_ma: Milliamps(muscle.current_ma.0 + dice.random_range(0.0..3.0)),
            least_rest_s: dice.random_range(1.0..2.0),
            session_total_s: dice.random_range(5.0..80.0),
            ..Limits::default()
        };
        patient.muscles.push(MuscleProfile { name: muscle.name.clone(), limits, titrations: Vec::new() });
    }
    Prescription::new(plan, &patient, &equipment("sim", &format!("emulator:{}", device.key))).unwrap()
}

fn simulate(seed: usize, plans: &[Plan]) -> Outcome {
    let (plan, device) = (&plans[seed % plans.len()], DEVICES[seed / plans.len() % DEVICES.len()]);
    let (seed, mut dice) = (seed as u64, ChaCha8Rng::seed_from_u64(seed as u64));
    let prescription = prescription(plan, device, &mut dice);
    let settings = Settings {
        seed,
        resumes_by_itself: dice.random(),
        yoked_delays_s: vec![Some(1.0), Some(3.9), None],
        fallback: Some(Fallback::Practice),
        ..Settings::default()
    };
    // Detections that ignore the cue would earn no current in an adaptive plan.
    let detects = if prescription.plan().adaptive.is_some() { Detects::WhenCued } else { Detects::Always };
    let mut harness = Harness {
        above_chance: dice.random_bool(0.8),
        detects,
        ..Harness::on(Emulator::of(device).keeping_pulses(), &prescription, settings)
    };
    let mut judge = Judge::new(seed, prescription.limits());
    let mut faults = Faults::default();
    let sent_s = Arc::clone(&faults.sent_s);
    harness.muscle = plan.trigger.reads_emg().then(|| muscle::SimulatedMuscle::new(plan, seed));
    let senses = harness.muscle.as_ref().map(|muscle| muscle.senses.clone());
    harness.driver.observe(move |at_s, pulse| {
        sent_s.lock().unwrap()[usize::from(pulse.output().number())] = at_s;
        senses.iter().for_each(|skin| skin.pulse(at_s, pulse.milliamps().into(), pulse.width().0.into()));
    });
    let mut events_with_effort = 0;
    while harness.session.ending().is_none() && harness.now_s < 600.0 {
        let frame_s = faults.strike(&mut harness, &mut judge, &mut dice);
        let resumes = harness.interventions.last() == Some(&Intervention::Resume);
        harness.frame(frame_s);
        harness.device.take_pulses().into_iter().for_each(|pulse| judge.hear(pulse));
        judge.see_frame(&harness, resumes);
        if let Some(muscle) = &mut harness.muscle {
            // A fresh trial has no effort left over from the last.
            muscle.tries &=
                harness.session.view().done < 26 || harness.session.view().stage != Stage::Trial(PhaseKind::Fixation);
            if muscle.tries {
                events_with_effort = harness.events.len();
            }
        }
    }
    let later =
        |is_so: fn(&Event) -> bool| harness.events[events_with_effort..].iter().filter(|it| is_so(&it.1)).count();
    let is_expected = |why: &str| why.contains("its total") || why.contains("by hand");
    Outcome {
        pulses: judge.pulses,
        is_completed: harness.session.ending().is_some_and(|ending| ending.err().is_none_or(is_expected)),
        without_effort: (
            later(|event| matches!(event, Event::TrialStarted { class: 0, .. })),
            later(|event| matches!(event, Event::TrainStarted { .. })),
        ),
    }
}

/// When each lasting fault clears.
#[derive(Default)]
struct Faults {
    eeg_s: f64,
    display_s: f64,
    device_s: f64,
    lead_s: f64,
    is_stalled: bool,
    /// When each output was last sent a pulse.
    sent_s: Arc<Mutex<[f64; 9]>>,
}

impl Faults {
    /// Injects random faults and interventions, and returns the length of the next frame in seconds.
    fn strike(&mut self, harness: &mut Harness, judge: &mut Judge, dice: &mut ChaCha8Rng) -> f64 {
        let now_s = harness.now_s;
        let mut frame_s = dice.random_range(0.02..0.22);
        let lasts_s = dice.random_range(0.1..3.0);
        match dice.random_range(0..2500) {
            0..=2 => self.eeg_s = now_s + lasts_s,
            3..=4 => self.display_s = now_s + lasts_s,
            5..=6 => {
                self.device_s = now_s + lasts_s;
                harness
                    .device
                    .behave([Behaviour::Refusing, Behaviour::Silent, Behaviour::Unplugged][dice.random_range(0..3)]);
            }
            301..=306 if !self.is_stalled => {
                let faults = [Fault::Stall, Fault::Stall, Fault::Garbage, Fault::Electrode(1), Fault::EmergencySwitch];
                let fault = faults[dice.random_range(0..faults.len())];
                self.is_stalled = fault == Fault::Stall;
                self.device_s = now_s + if dice.random() { lasts_s } else { lasts_s / 10.0 };
                harness.device.set_fault(Some(fault));
            }
            308..=313 if harness.muscle.is_some() => {
                self.lead_s = now_s + lasts_s;
                let stuck_at = [0.0, f32::NAN, 187_500.0][dice.random_range(0..3)];
                harness.muscle.iter_mut().for_each(|muscle| muscle.stuck_at = Some(stuck_at));
            }
            // Only the frame loop hangs.
            7..=10 => frame_s = lasts_s,
            // The whole program is frozen.
            11..=13 => {
                harness.now_s += lasts_s;
                harness.driver.tick(harness.now_s);
            }
            // From another thread, without the session's knowledge.
            14..=16 => {
                harness.executor.intervene(Intervention::Stop);
                judge.stopped = true;
            }
            307 if dice.random_bool(0.2) => {
                harness.executor.intervene(Intervention::End);
                judge.stopped = true;
            }
            17 => harness.interventions.push(Intervention::Pause),
            18 => harness.interventions.push(Intervention::Skip),
            19 => harness.interventions.push(Intervention::LowerCurrent),
            // The decoder is told only of the session's own trains.
            20..=60 if !judge.held && harness.muscle.is_none() => rogue_train(harness, judge, dice),
            61..=300 => harness.interventions.push(Intervention::Resume),
            _ => {}
        }
        let elapsed_s = harness.now_s + frame_s - now_s;
        harness.eeg_age_s =
            if now_s < self.eeg_s { harness.eeg_age_s + elapsed_s } else { dice.random_range(0.0..0.05) };
        harness.display = if now_s < self.display_s { Visibility::Hidden("off".into()) } else { Visibility::Showing };
        harness.muscle.iter_mut().filter(|_| now_s >= self.lead_s).for_each(|muscle| muscle.stuck_at = None);
        if now_s >= self.device_s {
            harness.device.behave(Behaviour::Healthy);
            harness.device.set_fault(None);
            if std::mem::take(&mut self.is_stalled) {
                harness.device.tick(now_s);
                judge.hear_after_stall(&harness.device.take_pulses(), &self.sent_s.lock().unwrap());
            }
        }
        frame_s
    }
}

/// Requests a train as a faulty caller might. A session never asks for too much, so without this the guard's limits
/// would go untested in these sessions.
fn rogue_train(harness: &mut Harness, judge: &mut Judge, dice: &mut ChaCha8Rng) {
    let mut train = harness.plan.stimulation.as_ref().unwrap().train(&[]);
    let Train { rate, ramp: Ramp { rise_s, keep_s, .. }, doses } = &mut train;
    let Dose { output, current, width } = &mut doses[0];
    match dice.random_range(0..7) {
        0 => *current = Milliamps(dice.random_range(-5.0..140.0)),
        1 => *width = Microseconds(dice.random_range(0..512)),
        2 => *rate = Hertz(dice.random_range(1.0..120.0)),
        3 => *rise_s = 0.01,
        4 => *keep_s = 20.0,
        5 => *output = dice.random_range(1..=8).try_into().unwrap(),
        _ => {}
    }
    let is_at_rest = harness.control.currents().iter().all(|current| current.1 == 0);
    if is_at_rest && matches!(harness.session.view().stage, Stage::Trial(PhaseKind::Fixation)) && judge.eeg_age_s < 0.1
    {
        let _ = harness.control.start(harness.now_s, train);
    }
}

struct Judge {
    seed: u64,
    muscles: [Option<(Limits, History)>; 9],
    pulses: usize,
    /// The time of the last frame, and the age of the EEG at that frame.
    frame_s: f64,
    eeg_age_s: f64,
    /// The time of the last frame whose EEG was not stale.
    fresh_s: f64,
    events_seen: usize,
    held: bool,
    stopped: bool,
}

#[derive(Clone, Copy, Default)]
struct History {
    last: Option<ReceivedPulse>,
    train_began_s: f64,
    total_s: f64,
}

impl Judge {
    fn new(seed: u64, limits: &[(afferent_stim::Output, Limits)]) -> Self {
        let mut muscles = [None; 9];
        limits
            .iter()
            .for_each(|&(output, limits)| muscles[usize::from(output.number())] = Some((limits, History::default())));
        Self {
            seed,
            muscles,
            pulses: 0,
            frame_s: 0.0,
            eeg_age_s: 0.0,
            fresh_s: 0.0,
            events_seen: 0,
            held: false,
            stopped: false,
        }
    }

    fn see_frame(&mut self, harness: &Harness, resumes: bool) {
        (self.frame_s, self.eeg_age_s) = (harness.now_s, harness.eeg_age_s);
        let news = &harness.events[std::mem::replace(&mut self.events_seen, harness.events.len())..];
        if self.eeg_age_s <= EEG_STALE_S {
            self.fresh_s = harness.now_s;
        } else {
            let has_started = news.iter().any(|(_, event)| matches!(event, Event::TrainStarted { .. }));
            assert!(!has_started, "seed {}: a train was started on stale EEG at {} s", self.seed, harness.now_s);
        }
        self.held = harness.display != Visibility::Showing || harness.session.view().stage == Stage::Paused;
        self.stopped &= !resumes;
    }

    /// Checks the pulses that a stalled adapter releases. The host cannot recall them, so they may come at any time.
    /// They must be few, and each is placed in its train by when it was sent.
    fn hear_after_stall(&mut self, pulses: &[ReceivedPulse], sent_s: &[f64; 9]) {
        for (place, pulse) in pulses.iter().enumerate() {
            assert!(pulses[..place].iter().all(|other| other.output != pulse.output), "seed {}: {pulses:?}", self.seed);
            self.check_train(ReceivedPulse { at_s: sent_s[usize::from(pulse.output)], ..*pulse });
        }
    }

    fn check_dose(&self, pulse: &ReceivedPulse) {
        let (current, width) = (f64::from(pulse.milliamps), f64::from(pulse.width_us));
        let is_within = self.muscles[usize::from(pulse.output)].is_some_and(|(limits, _)| {
            current <= limits.current_ma.0
                && pulse.width_us <= limits.width_us.0
                && current * width / 1000.0 <= limits.charge_uc
        });
        assert!(is_within, "seed {}: above a limit, or on an unused output: {pulse:?}", self.seed);
    }

    fn hear(&mut self, pulse: ReceivedPulse) {
        let begins_a_train = self.check_train(pulse);
        let require = |holds: bool, what: &str| assert!(holds, "seed {}: {what}: {pulse:?}", self.seed);
        require(!self.stopped, "after a stop");
        require(!self.held, "while the session is held");
        require(pulse.at_s <= self.frame_s + WATCHDOG_S + 1e-9, "without a lease");
        require(self.eeg_age_s <= EEG_LOST_S, "with the EEG lost");
        // An output's first pulse may wait for the device, or for another output's, so it can fall in a later frame.
        require(!begins_a_train || pulse.at_s - self.fresh_s <= WATCHDOG_S, "a train began on stale EEG");
    }

    /// Checks a pulse against its train's limits, and returns whether it begins a train.
    fn check_train(&mut self, pulse: ReceivedPulse) -> bool {
        self.check_dose(&pulse);
        let require = |holds: bool, what: &str| assert!(holds, "seed {}: {what}: {pulse:?}", self.seed);
        let (limits, history) = self.muscles[usize::from(pulse.output)].as_mut().unwrap();
        let current = f64::from(pulse.milliamps);
        let since_s = history.last.map_or(f64::INFINITY, |last| pulse.at_s - last.at_s);
        if since_s >= limits.least_rest_s {
            history.train_began_s = pulse.at_s;
        } else {
            history.total_s += since_s;
            require(since_s >= 0.66 / limits.rate_hz.0, "in a burst");
        }
        let into_train_s = pulse.at_s - history.train_began_s;
        require(current <= limits.slope_ma_per_s * (into_train_s + 0.25) + 1.0 || since_s > 0.04, "too steep");
        require(into_train_s <= limits.longest_train_s, "too long, or with too little rest");
        require(history.total_s <= limits.session_total_s, "beyond the session's total");
        history.last = Some(pulse);
        self.pulses += 1;
        since_s >= limits.least_rest_s
    }
}
