//! What interrupts a session: faults, and the therapist.

use afferent_stim::{Halt, Refusal};

use super::{Calibration, Command, Inputs, LEAD_IN_S, Session, State, Visibility};
use crate::carryover::lowered;
use crate::intervention::{Intervention, MAX_SENSITIVITY_STEPS};
use crate::sample_clock::LOST_S;
use crate::{Event, Feedback, PhaseKind, Stage};

/// A frame longer than this is a stall, which voids the trial: the patient has not had it as the plan describes.
const STALL_S: f64 = 1.0;
const MOST_VOIDS_IN_A_ROW: u32 = 5;
const STALLED: &str = "the computer stalled";
const LOADING: &str = "the display is starting, or is showing the patient what to do";

impl Session {
    pub(super) fn handle_faults(&mut self, inputs: &Inputs, frame_s: f64) {
        if let Some(failure) = &inputs.failure {
            return self.finish(Some(failure.clone()));
        }
        if let Some(halt) = &inputs.halt {
            self.latch(halt);
        }
        match &self.state {
            State::Trial(_) => self.guard_trial(inputs, frame_s),
            State::Waiting { since_s, interrupted, .. } => {
                match self.equipment_fault(inputs).or(inputs.unsteady.clone()) {
                    Some(reason) => {
                        // The fault timeout does not run while the display loads.
                        let since_s = if inputs.display == Visibility::Loading { self.now_s } else { *since_s };
                        self.state = State::Waiting { reason, since_s, interrupted: *interrupted };
                    }
                    None => self.go_on(),
                }
            }
            // In a replay a train may outlast its trial.
            State::Between { .. } if self.now_s < self.feedback_end_s && self.equipment_fault(inputs).is_some() => {
                self.abandon_trial("", false);
            }
            State::Between { .. } if frame_s > STALL_S && self.trials_begun > 0 && !self.settings.resumes_by_itself => {
                self.pause(STALLED.into(), false, false);
            }
            _ => {}
        }
        if let State::Waiting { reason, since_s, .. } | State::Paused { reason, since_s, by_person: false, .. } =
            &self.state
            && self.settings.patience_s.is_some_and(|patience_s| self.now_s - since_s > patience_s)
        {
            self.finish(Some(reason.clone()));
        }
    }

    fn guard_trial(&mut self, inputs: &Inputs, frame_s: f64) {
        let is_flickering = self.view.stage == Stage::Trial(PhaseKind::Task);
        if let Some(reason) = self.equipment_fault(inputs) {
            if self.settings.resumes_by_itself {
                self.abandon_trial(&reason, false);
                self.record(Event::Paused { reason: reason.clone() });
                self.state = State::Waiting { reason, since_s: self.now_s, interrupted: true };
            } else {
                self.pause(reason, false, false);
            }
        } else if frame_s > STALL_S && self.settings.resumes_by_itself {
            self.repeat_trial(STALLED);
        } else if frame_s > STALL_S {
            self.pause(STALLED.into(), false, false);
        } else if let Some(reason) = inputs.unsteady.as_ref().filter(|_| is_flickering) {
            self.repeat_trial(reason);
        } else if self.plan.feedback == Feedback::Guide && self.settings.script.is_none() {
            // In an open-loop plan, a trial without its whole train would not match the study's arm.
            match &inputs.refusal {
                Some(refusal @ (Refusal::Resting(..) | Refusal::NoLease)) => self.repeat_trial(&refusal.to_string()),
                Some(refusal @ Refusal::SessionTotal(_)) => self.finish(Some(refusal.to_string())),
                _ => {}
            }
        }
    }

    /// Holds the next trial back if the equipment is not fit for it, and says whether it did.
    pub(super) fn wait_for_equipment(&mut self, inputs: &Inputs) -> bool {
        let Some(reason) = self.equipment_fault(inputs).or(inputs.unsteady.clone()) else { return false };
        if self.trials_begun == 0 {
            self.state = State::Waiting { reason, since_s: self.now_s, interrupted: false };
        } else if self.settings.resumes_by_itself {
            self.record(Event::Paused { reason: reason.clone() });
            self.state = State::Waiting { reason, since_s: self.now_s, interrupted: true };
        } else {
            self.pause(reason, false, false);
        }
        true
    }

    fn equipment_fault(&self, inputs: &Inputs) -> Option<String> {
        // A replayed recording is silent before it starts and after it ends, and cannot be lost.
        let is_lost =
            self.settings.script.is_none() && self.eeg_until_s.is_none_or(|until_s| self.now_s - until_s > LOST_S);
        match &inputs.display {
            Visibility::Loading => Some(LOADING.into()),
            Visibility::Hidden(reason) => Some(reason.clone()),
            Visibility::Showing => is_lost.then(|| "no EEG is arriving. Check the amplifier and its cable".into()),
        }
    }

    pub(super) fn repeat_trial(&mut self, reason: &str) {
        if !matches!(self.state, State::Trial(_)) {
            return;
        }
        self.voids_in_a_row += 1;
        // A recording's EEG cannot be improved, so an adaptive replay continues through its artefacts.
        let plays_on = self.plan.adaptive.is_some() && self.settings.script.is_some();
        if self.voids_in_a_row < MOST_VOIDS_IN_A_ROW || plays_on {
            self.abandon_trial(reason, false);
        } else {
            self.pause(format!("{MOST_VOIDS_IN_A_ROW} trials in a row were void: {reason}"), false, false);
        }
    }

    fn latch(&mut self, halt: &Halt) {
        if !matches!(self.state, State::Paused { latched: true, .. } | State::Finished(_)) {
            self.pause(halt.to_string(), *halt == Halt::EmergencyStop, true);
            if *halt != Halt::EmergencyStop && self.settings.patience_s.is_some() {
                self.finish(Some(halt.to_string()));
            }
        }
    }

    fn pause(&mut self, reason: String, by_person: bool, latched: bool) {
        self.abandon_trial(&reason, false);
        self.record(Event::Paused { reason: reason.clone() });
        self.state = State::Paused { reason, since_s: self.now_s, by_person, latched };
    }

    fn go_on(&mut self) {
        if !matches!(self.state, State::Waiting { interrupted: false, .. }) {
            self.record(Event::Resumed);
        }
        self.voids_in_a_row = 0;
        self.state = State::Between { until_s: self.now_s + LEAD_IN_S, on_break: false };
    }

    pub(super) fn intervene(&mut self, what: Intervention) {
        if self.ending().is_some() {
            return;
        }
        self.record(Event::Intervention { what: what.clone() });
        match (what, &self.state) {
            (Intervention::Stop, _) => {
                self.commands.push(Command::EmergencyStop);
                self.latch(&Halt::EmergencyStop);
            }
            (Intervention::End, _) => self.finish(Some("the session was stopped by hand".into())),
            (Intervention::Pause, State::Paused { .. }) => {}
            (Intervention::Pause, _) => self.pause("the therapist paused the session".into(), true, false),
            (Intervention::Resume, State::Paused { .. }) => {
                self.commands.push(Command::Rearm);
                self.go_on();
            }
            (Intervention::Skip, State::Trial(_)) => self.abandon_trial("the therapist skipped it", true),
            (Intervention::Skip, State::Between { on_break: true, .. }) => {
                self.state = State::Between { until_s: self.now_s + LEAD_IN_S, on_break: false };
            }
            (Intervention::LowerCurrent, _) => {
                self.commands.push(Command::CancelTrain);
                self.lower_current();
            }
            (Intervention::Easier, _) => self.ease = (self.ease + 1).min(MAX_SENSITIVITY_STEPS),
            (Intervention::Harder, _) => self.ease = (self.ease - 1).max(-MAX_SENSITIVITY_STEPS),
            (Intervention::Choose(choice), _) if self.calibration == Calibration::Undecodable => self.fall_back(choice),
            _ => {}
        }
    }

    pub(super) fn lower_current(&mut self) {
        for muscle in self.stimulation.iter_mut().flat_map(|stimulation| &mut stimulation.muscles) {
            muscle.current_ma = lowered(muscle.current_ma, &self.capabilities);
        }
    }
}
