//! The trials, breaks and fit that are still to come.

use std::collections::VecDeque;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::script::Slot;
use crate::{Blocks, Draft, Resumption, Script};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Trial(Planned),
    Break,
    Fit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Planned {
    pub class: usize,
    pub calibrating: bool,
    /// In a replay, the trial's place in the recording.
    pub slot: Option<Slot>,
}

pub(super) struct Schedule {
    steps: VecDeque<Step>,
    classes: usize,
    dice: ChaCha8Rng,
}

impl Schedule {
    pub fn new(plan: &Draft, seed: u64, script: Option<&Script>, done: &Resumption) -> Self {
        let mut schedule =
            Self { steps: VecDeque::new(), classes: plan.classes.len(), dice: ChaCha8Rng::seed_from_u64(seed) };
        if let Some(script) = script {
            let trial = |&(class, slot)| Step::Trial(Planned { class, calibrating: false, slot: Some(slot) });
            schedule.steps = std::iter::once(Step::Fit).chain(script.trials.iter().map(trial)).collect();
            return schedule;
        }
        let calibration = schedule.blocks(plan.calibration_blocks, true, done.calibrated.clone());
        let feedback = schedule.blocks(plan.feedback_blocks, false, done.fed_back.clone());
        let rest = (!calibration.is_empty() && !feedback.is_empty()).then_some(Step::Break);
        schedule.steps = calibration.into_iter().chain([Step::Fit]).chain(rest).chain(feedback).collect();
        schedule
    }

    /// Shuffled blocks with breaks between, less the first `done[class]` trials of each class.
    fn blocks(&mut self, blocks: Blocks, calibrating: bool, mut done: Vec<usize>) -> Vec<Step> {
        done.resize(self.classes, 0);
        let mut steps = Vec::new();
        for _ in 0..blocks.count {
            let mut classes: Vec<usize> = (0..blocks.trials_per_class).flat_map(|_| 0..self.classes).collect();
            classes.shuffle(&mut self.dice);
            classes.retain(|&class| done[class].checked_sub(1).map(|left| done[class] = left).is_none());
            if !steps.is_empty() && !classes.is_empty() {
                steps.push(Step::Break);
            }
            steps.extend(classes.into_iter().map(|class| Step::Trial(Planned { class, calibrating, slot: None })));
        }
        steps
    }

    pub fn peek(&self) -> Option<Step> {
        self.steps.front().copied()
    }

    pub fn pop(&mut self) {
        self.steps.pop_front();
    }

    /// At the end of the present block, so that the patient cannot tell what comes next.
    pub fn repeat(&mut self, planned: Planned) {
        let end = self.steps.iter().take_while(|step| matches!(step, Step::Trial(_))).count();
        self.steps.insert(end, Step::Trial(planned));
    }

    /// One more block of calibration, and another fit.
    pub fn calibrate_again(&mut self, trials_per_class: u32) {
        let block = self.blocks(Blocks { count: 1, trials_per_class }, true, Vec::new());
        for step in block.into_iter().chain([Step::Fit]).rev() {
            self.steps.push_front(step);
        }
    }

    pub fn fit_next(&mut self) {
        self.steps.push_front(Step::Fit);
    }

    pub fn trials_left(&self) -> usize {
        self.steps.iter().filter(|step| matches!(step, Step::Trial(_))).count()
    }
}
