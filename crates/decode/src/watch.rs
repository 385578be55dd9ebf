//! Gathering evidence while a trial runs, and deciding as soon as there is enough.

use ndarray::{ArrayView2, s};

use crate::{
    Model,
    detector::{Detector, Grid, leading},
    math::softmax,
};

/// Each step of ease multiplies the threshold by this.
const EASE_FACTOR: f64 = 0.75;

/// Follows one trial. Make a new one with [`Model::watch`] at each task onset.
///
/// It steps on a fixed grid of sample counts, at least ten times a second, so its result does not depend on how the
/// samples were split into blocks. Each step decodes everything since the window opened. An artefact discards the
/// evidence so far, and gathering starts again after it.
#[derive(Clone, Debug)]
pub struct Watcher {
    ease: f64,
    /// Steps taken, and the first since the last artefact.
    taken: usize,
    first_clean: usize,
    evidence: Evidence,
}

/// What a [`Watcher`] believes so far.
#[derive(Clone, Debug, PartialEq)]
pub struct Evidence {
    /// For each class. Equal until half a second of the window has passed.
    pub probabilities: Vec<f64>,
    /// The class in front, of those that are not idle.
    pub leading: usize,
    /// From 0 to 1, how far `leading` is on the way to the threshold.
    pub progress: f64,
    /// Once there, it stays, and nothing else changes any more.
    pub detected: Option<Detection>,
    /// The last step was not EEG: muscle, stimulation, a dead channel or a value that is not a number.
    pub artefact: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Detection {
    pub class: usize,
    /// Samples from task onset up to the last that the decision used.
    pub after_samples: usize,
}

impl Watcher {
    pub(crate) fn new(model: &Model) -> Self {
        Self { ease: 0.0, taken: 0, first_clean: 0, evidence: Evidence::none(model) }
    }

    /// Makes detection easier (positive) or harder (negative) from the next step on. Zero is as calibrated; each step
    /// of one lowers the threshold by a quarter. Held to ±10.
    pub fn set_ease(&mut self, ease: f64) {
        self.ease = if ease.is_nan() { 0.0 } else { ease.clamp(-10.0, 10.0) };
    }

    /// Takes all of the trial's samples so far, time × channels from task onset. A model that was calibrated without
    /// a false-trigger rate never detects anything. Between steps this does no work, and does not allocate.
    pub fn update(&mut self, model: &Model, samples: ArrayView2<f32>) -> &Evidence {
        let grid = Grid::new(model.setup());
        if let Some(detector) = model.detector().filter(|_| samples.ncols() == model.setup().channels.len()) {
            while self.evidence.detected.is_none()
                && self.taken < grid.steps
                && grid.edge(self.taken + 1) <= samples.nrows()
            {
                self.step(model, detector, &grid, samples);
            }
        }
        &self.evidence
    }

    fn step(&mut self, model: &Model, detector: &Detector, grid: &Grid, samples: ArrayView2<f32>) {
        self.taken += 1;
        let end = grid.edge(self.taken);
        if detector.gate.is_artefact(samples.slice(s![grid.edge(self.taken - 1)..end, ..])) {
            self.first_clean = self.taken;
            self.evidence = Evidence { artefact: true, ..Evidence::none(model) };
            return;
        }
        self.evidence.artefact = false;
        let (decoder, fitted) = model.parts();
        let Some(scale) = detector.scale(grid, self.taken - self.first_clean) else { return };
        let Some(scores) = decoder.score_rows(fitted, samples, grid.edge(self.first_clean)..end) else { return };
        let logits = scale.logits(&scores);
        let (class, weight) = leading(&logits, |class| !model.setup().classes[class].idle);
        let progress = weight / (detector.threshold * EASE_FACTOR.powf(self.ease));
        self.evidence = Evidence {
            probabilities: softmax(&logits),
            leading: class,
            progress: progress.clamp(0.0, 1.0),
            detected: (progress >= 1.0).then_some(Detection { class, after_samples: end }),
            artefact: false,
        };
    }
}

impl Evidence {
    fn none(model: &Model) -> Self {
        let classes = &model.setup().classes;
        Self {
            probabilities: vec![1.0 / classes.len() as f64; classes.len()],
            leading: classes.iter().position(|class| !class.idle).unwrap_or(0),
            progress: 0.0,
            detected: None,
            artefact: false,
        }
    }
}
