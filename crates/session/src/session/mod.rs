//! The session as a state machine, with no threads, devices or clock of its own.

mod holds;
mod protocol;
mod schedule;
mod timeline;
mod trial;

use afferent_decode::{Error, Verdict};

pub(crate) use holds::MOST_EASE;
pub use protocol::{Command, Inputs, Reply, Request, Settings, Visibility};
use schedule::{Planned, Schedule, Step};
use timeline::{Timeline, reached};
use trial::Trial;

use crate::link::{Activity, Fallback, MuscleStatus, Status};
use crate::{Event, Feedback, Part, PhaseKind, Plan, Prescription, Score, Stage, Stimulation, View};

/// The quiet before the first trial, and after anything that interrupted one.
const LEAD_IN_S: f64 = 2.0;
/// A train starts a little after it is asked for, and finishing would cut its end off.
const LAST_PULSE_S: f64 = 0.1;
const EXTRA_TRIALS_PER_CLASS: u32 = 10;
/// The most blocks of calibration that are added without asking.
const MOST_EXTRA_BLOCKS: u32 = 2;

/// Call [`step`](Self::step) once a frame, and carry out the commands in order.
pub struct Session {
    plan: Plan,
    /// The plan's, with any lowering of the current.
    stimulation: Option<Stimulation>,
    settings: Settings,
    schedule: Schedule,
    state: State,
    calibration: Calibration,
    verdict: Option<Verdict>,
    /// Practice, once chosen. A later fit must not bring current that nobody asked for.
    practice: Option<Calibration>,
    extra_blocks: u32,
    /// When a replayed recording began.
    origin_s: Option<f64>,
    /// When the latest movement and train are over.
    quiet_s: f64,
    now_s: f64,
    shown_s: f64,
    eeg_until_s: Option<f64>,
    trials_begun: usize,
    cued_feedback_trials: usize,
    voids_in_a_row: u32,
    ease: i8,
    score: Score,
    view: View,
    commands: Vec<Command>,
}

enum State {
    /// The next step comes when the time is up and nothing holds it.
    Between {
        until_s: f64,
        on_break: bool,
    },
    /// For the signal or the display.
    Waiting {
        reason: String,
        since_s: f64,
        interrupted: bool,
    },
    Trial(Box<Trial>),
    /// Until a person says otherwise.
    Paused {
        reason: String,
        since_s: f64,
        by_person: bool,
        latched: bool,
    },
    /// Early, if there is a reason.
    Finished(Option<String>),
}

#[derive(Clone, Copy, PartialEq)]
enum Calibration {
    Collecting,
    Fitting,
    Undecodable,
    Done,
    Practice { with_current: bool },
}

impl Session {
    pub fn new(prescription: &Prescription, settings: Settings) -> Self {
        let plan = prescription.plan().clone();
        let done = &settings.resumption;
        let schedule = Schedule::new(&plan, settings.seed, settings.script.as_ref(), done);
        let finished = done.calibrated.iter().chain(&done.fed_back).sum();
        let cued = done.fed_back.iter().zip(&plan.classes).filter(|(_, class)| !class.is_idle());
        let mut session = Self {
            stimulation: plan.stimulation.clone(),
            state: State::Between { until_s: LEAD_IN_S, on_break: false },
            calibration: Calibration::Collecting,
            verdict: None,
            practice: None,
            extra_blocks: 0,
            origin_s: None,
            quiet_s: 0.0,
            now_s: 0.0,
            shown_s: 0.0,
            eeg_until_s: None,
            trials_begun: 0,
            cued_feedback_trials: cued.map(|(trials, _)| trials).sum(),
            voids_in_a_row: 0,
            ease: done.ease,
            score: done.score.clone(),
            view: View { done: finished, total: finished + schedule.trials_left(), ..View::default() },
            commands: Vec::new(),
            schedule,
            settings,
            plan,
        };
        (0..session.settings.resumption.lowerings).for_each(|_| session.lower_current());
        session
    }

    pub fn step(&mut self, mut inputs: Inputs) -> Vec<Command> {
        let frame_s = inputs.now_s - self.now_s;
        (self.now_s, self.shown_s, self.eeg_until_s) = (inputs.now_s, inputs.shown_s, inputs.eeg_until_s);
        // Whatever can stop the current comes before whatever can start it.
        self.heed_faults(&inputs, frame_s);
        for intervention in std::mem::take(&mut inputs.interventions) {
            self.intervene(intervention);
        }
        for reply in std::mem::take(&mut inputs.replies) {
            self.receive(reply);
        }
        self.run_trial(&inputs);
        self.take_next_step(&inputs);
        self.show_stage();
        std::mem::take(&mut self.commands)
    }

    pub fn view(&self) -> View {
        self.view
    }

    pub fn score(&self) -> &Score {
        &self.score
    }

    /// `Ok` once the session is complete, or why it ended early.
    pub fn ending(&self) -> Option<Result<(), &str>> {
        let State::Finished(early) = &self.state else { return None };
        Some(early.as_deref().map_or(Ok(()), Err))
    }

    pub fn activity(&self) -> Activity {
        match (&self.state, self.calibration) {
            (State::Finished(_), _) => Activity::Finished,
            (State::Paused { reason, latched, .. }, _) => {
                Activity::Paused { reason: reason.clone(), latched: *latched }
            }
            (State::Trial(trial), _) => Activity::Trial(trial.part),
            (_, Calibration::Fitting) => Activity::Fitting,
            (_, Calibration::Undecodable) => Activity::Undecodable,
            (State::Waiting { reason, .. }, _) => Activity::Waiting(reason.clone()),
            (State::Between { on_break: true, .. }, _) => Activity::Break,
            (State::Between { .. }, _) if self.trials_begun == 0 => Activity::Starting,
            (State::Between { .. }, calibration) => Activity::Trial(self.part(calibration == Calibration::Collecting)),
        }
    }

    /// All of the therapist's picture that the session knows; `currents` come from the guard.
    pub fn status(&self, currents: &[(afferent_stim::Output, u8)]) -> Status {
        let muscles = self.stimulation.iter().flat_map(|stimulation| &stimulation.muscles).map(|muscle| MuscleStatus {
            name: muscle.name.clone(),
            now_ma: currents.iter().find(|(output, _)| *output == muscle.output).map_or(0, |current| current.1),
            peak_ma: muscle.current_ma.0.floor(),
        });
        Status {
            now_s: self.now_s,
            activity: self.activity(),
            view: self.view,
            evidence: if let State::Trial(trial) = &self.state { trial.evidence } else { 0.0 },
            score: self.score.clone(),
            verdict: self.verdict,
            ease: self.ease,
            muscles: muscles.collect(),
            eeg_age_s: self.eeg_until_s.map(|until_s| self.now_s - until_s),
            ..Status::default()
        }
    }

    fn take_next_step(&mut self, inputs: &Inputs) {
        let State::Between { until_s, .. } = self.state else { return };
        if !reached(self.now_s, until_s) || matches!(self.calibration, Calibration::Fitting | Calibration::Undecodable)
        {
            return;
        }
        match self.schedule.peek() {
            None if self.now_s > self.quiet_s + LAST_PULSE_S => self.finish(None),
            None => {}
            Some(Step::Break) => {
                self.schedule.pop();
                self.state = State::Between { until_s: self.now_s + self.plan.break_s, on_break: true };
            }
            Some(Step::Fit) => {
                self.schedule.pop();
                self.calibration = Calibration::Fitting;
                self.commands.push(Command::Decoder(Request::Fit));
            }
            Some(Step::Trial(planned)) => self.begin_when_ready(planned, inputs),
        }
    }

    fn begin_when_ready(&mut self, planned: Planned, inputs: &Inputs) {
        let phases = if planned.calibrating { self.plan.calibration_phases() } else { self.plan.phases.clone() };
        let timeline = match planned.slot {
            Some(slot) => Timeline::fitted(&phases, slot, self.origin_s.unwrap_or_default()),
            None => Timeline::starting(&phases, self.now_s),
        };
        if self.now_s > timeline.task_s().0 + LEAD_IN_S {
            // The recording played on while the session was held.
            self.schedule.pop();
            self.view.total -= 1;
        } else if reached(self.now_s, timeline.start_s()) && !self.wait_for_equipment(inputs) {
            self.schedule.pop();
            self.begin_trial(planned, timeline);
            self.run_trial(inputs);
        }
    }

    fn receive(&mut self, reply: Reply) {
        match reply {
            _ if self.ending().is_some() => {}
            Reply::Evidence { trial, at_s, leading, progress } => self.note_evidence(trial, at_s, leading, progress),
            Reply::Decided { trial, at_s, decision } => self.note_decision(trial, at_s, decision),
            Reply::Spoiled { trial, reason, refit } => {
                if trial == self.trials_begun {
                    self.repeat_trial(&reason);
                }
                if refit {
                    self.schedule.fit_next();
                }
            }
            // Too many trials were skipped or damaged.
            Reply::FitFailed(Error::Trials(_))
                if self.settings.script.is_none() && self.extra_blocks < MOST_EXTRA_BLOCKS =>
            {
                self.fall_back(Fallback::MoreTrials);
            }
            Reply::FitFailed(cause) => self.finish(Some(format!("calibration failed: {cause}"))),
            Reply::Fitted { verdict, dropped_channels, from_earlier } => {
                self.verdict = verdict;
                self.record(Event::Calibrated { verdict, dropped_channels, from_earlier });
                self.judge_calibration();
            }
        }
    }

    fn judge_calibration(&mut self) {
        if let Some(practice) = self.practice {
            return self.begin_feedback(practice);
        }
        let rewards_decisions = self.plan.feedback == Feedback::Answer && !self.plan.is_sham();
        if !rewards_decisions || self.verdict.as_ref().is_none_or(|verdict| verdict.above_chance) {
            return self.begin_feedback(Calibration::Done);
        }
        self.calibration = Calibration::Undecodable;
        match self.settings.fallback {
            Some(Fallback::MoreTrials) if self.extra_blocks >= MOST_EXTRA_BLOCKS => {
                self.fall_back(Fallback::PracticeWithoutCurrent);
            }
            Some(choice) => self.fall_back(choice),
            None => {}
        }
    }

    fn fall_back(&mut self, choice: Fallback) {
        // A recording has no more trials to give.
        let choice = match choice {
            Fallback::MoreTrials if self.settings.script.is_some() => Fallback::PracticeWithoutCurrent,
            choice => choice,
        };
        self.record(Event::Fallback { choice });
        if choice == Fallback::MoreTrials {
            self.extra_blocks += 1;
            self.schedule.calibrate_again(EXTRA_TRIALS_PER_CLASS);
            self.view.total = self.view.done + self.schedule.trials_left();
            self.calibration = Calibration::Collecting;
        } else {
            let practice = Calibration::Practice { with_current: choice == Fallback::Practice };
            self.practice = Some(practice);
            self.begin_feedback(practice);
        }
    }

    fn begin_feedback(&mut self, calibration: Calibration) {
        self.calibration = calibration;
        if self.settings.script.is_some() && self.origin_s.is_none() {
            self.commands.push(Command::Play(*self.origin_s.insert(self.now_s + LEAD_IN_S)));
        }
    }

    fn finish(&mut self, early: Option<String>) {
        if self.ending().is_none() {
            self.abandon_trial("the session was ended", false);
            self.record(Event::Finished { early: early.clone() });
            self.state = State::Finished(early);
        }
    }

    fn show_stage(&mut self) {
        let stage = match &self.state {
            State::Trial(trial) => Stage::Trial(trial.timeline.phase(self.now_s)),
            State::Finished(_) => Stage::Finished,
            State::Paused { .. } | State::Waiting { interrupted: true, .. } => Stage::Paused,
            State::Between { on_break: true, .. } => Stage::Break,
            State::Between { .. } if matches!(self.activity(), Activity::Trial(_)) => Stage::Trial(PhaseKind::Rest),
            State::Between { .. } | State::Waiting { .. } => Stage::Preparing,
        };
        if stage != self.view.stage {
            (self.view.stage, self.view.since_s) = (stage, self.shown_s);
        }
    }

    fn part(&self, calibrating: bool) -> Part {
        match self.calibration {
            _ if calibrating => Part::Calibration,
            Calibration::Practice { .. } => Part::Practice,
            _ => Part::Feedback,
        }
    }

    fn record(&mut self, event: Event) {
        self.commands.push(Command::Record(self.now_s, event));
    }
}
