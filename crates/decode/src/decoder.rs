//! One or more pipelines, each on its own channels, and the fusion of their scores.

use std::ops::Range;

use ndarray::{ArrayView2, s};
use serde::{Deserialize, Serialize};

use crate::{
    Error, Setup,
    fusion::{Fusion, Scale},
    math::{class_counts, filter::HIGHEST_SHARE, lanes::Lanes, stratified_folds},
    memory::Memory,
    pipeline::{Classifier, Features, Pipeline, Training},
};

const RELIABILITY_FOLDS: usize = 5;

/// The part of a model that follows from the set-up alone.
#[derive(Debug)]
pub struct Decoder {
    pub branches: Vec<Branch>,
    fusion: Fusion,
    rate_hz: f64,
    window: Range<usize>,
    classes: usize,
}

#[derive(Debug)]
pub struct Branch {
    pub channels: Vec<usize>,
    pub pipeline: Box<dyn Pipeline>,
    /// It reads the same kind of signal as the branch before it, and the two are weighed as one.
    pub joins_previous: bool,
}

/// A labelled trial's features, for each branch.
pub struct Example {
    pub class: usize,
    pub features: Vec<Features>,
}

/// The part of a model that is learnt.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fitted {
    pub classifiers: Vec<Classifier>,
    /// What each branch's scores are multiplied by, to be summed.
    weights: Vec<f64>,
}

impl Decoder {
    pub fn new(setup: &Setup, branches: Vec<Branch>, fusion: Fusion) -> Result<Self, Error> {
        let mut bands = branches.iter().flat_map(|branch| branch.pipeline.bands_hz());
        if let Some((low, high)) = bands.find(|band| band.0 + 0.25 > HIGHEST_SHARE * setup.rate_hz) {
            return Err(Error::Setup(format!("a recording at {} Hz holds no band of {low}-{high} Hz", setup.rate_hz)));
        }
        Ok(Self { branches, fusion, rate_hz: setup.rate_hz, window: setup.window(), classes: setup.classes.len() })
    }

    /// Every channel that some branch reads, in order.
    pub fn channels(&self) -> Vec<usize> {
        let mut channels: Vec<usize> = self.branches.iter().flat_map(|branch| branch.channels.clone()).collect();
        channels.sort_unstable();
        channels.dedup();
        channels
    }

    /// Nothing if the trial is too short, or its window holds a value that is not a number.
    pub fn example(&self, class: usize, trial: ArrayView2<f32>) -> Option<Example> {
        let features = self.extract(trial, self.window.clone(), |pipeline, signal| pipeline.extract_for_fit(signal))?;
        Some(Example { class, features })
    }

    /// The scores of some rows of a trial, which lie within the window.
    pub fn score_rows(&self, fitted: &Fitted, trial: ArrayView2<f32>, rows: Range<usize>) -> Option<Vec<f64>> {
        let late_s = (rows.start - self.window.start) as f64 / self.rate_hz;
        let features = self.extract(trial, rows, |pipeline, signal| pipeline.extract(signal, late_s))?;
        Some(self.score(fitted, &features)).filter(|scores| scores.iter().all(|score| score.is_finite()))
    }

    pub fn score(&self, fitted: &Fitted, features: &[Features]) -> Vec<f64> {
        let scores = fitted.classifiers.iter().zip(features).map(|(classifier, features)| classifier.score(features));
        self.fusion.fuse(&scores.collect::<Vec<_>>(), &fitted.weights)
    }

    pub fn fit(&self, examples: &[&Example], memory: Option<&Memory>) -> Fitted {
        let branches: Vec<usize> = (0..self.branches.len()).collect();
        let weight = |group: &[usize]| match self.fusion {
            Fusion::Reliability if group.len() < branches.len() => self.reliability(group, examples, memory),
            _ => 1.0,
        };
        let groups = branches.chunk_by(|_, &next| self.branches[next].joins_previous);
        Fitted {
            classifiers: branches.iter().map(|&branch| self.fit_branch(branch, examples, memory)).collect(),
            weights: groups.flat_map(|group| vec![weight(group); group.len()]).collect(),
        }
    }

    fn fit_branch(&self, branch: usize, examples: &[&Example], memory: Option<&Memory>) -> Classifier {
        self.branches[branch].pipeline.fit(&Training {
            features: examples.iter().map(|example| &example.features[branch]).collect(),
            labels: examples.iter().map(|example| example.class).collect(),
            classes: self.classes,
            earlier: memory.and_then(|memory| memory.of_branch(branch)),
        })
    }

    /// The weight of some branches' summed scores, judged on held-out trials.
    fn reliability(&self, group: &[usize], examples: &[&Example], memory: Option<&Memory>) -> f64 {
        let labels: Vec<usize> = examples.iter().map(|example| example.class).collect();
        if class_counts(labels.iter().copied(), self.classes).iter().any(|&count| count < 2) {
            return 1.0;
        }
        let folds = stratified_folds(&labels, self.classes, RELIABILITY_FOLDS);
        let mut sums = vec![vec![0.0; self.classes]; examples.len()];
        for (&branch, fold) in group.iter().flat_map(|branch| (0..RELIABILITY_FOLDS).map(move |fold| (branch, fold))) {
            let classifier = self.fit_branch(branch, &outside_fold(examples, &folds, fold), memory);
            for i in (0..examples.len()).filter(|&i| folds[i] == fold) {
                let scores = classifier.score(&examples[i].features[branch]);
                sums[i].iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
            }
        }
        Scale::reliability(&sums, &labels, self.classes)
    }

    fn extract(
        &self,
        trial: ArrayView2<f32>,
        rows: Range<usize>,
        extract: impl Fn(&dyn Pipeline, Lanes) -> Features,
    ) -> Option<Vec<Features>> {
        if rows.end > trial.nrows() {
            return None;
        }
        let window = trial.slice(s![rows, ..]);
        let features = |branch: &Branch| {
            Some(extract(&*branch.pipeline, Lanes::gather(window, &branch.channels, self.rate_hz)))
                .filter(|features| features.iter().all(|matrix| matrix.sum().is_finite()))
        };
        self.branches.iter().map(features).collect()
    }
}

/// The examples that train a fold's model.
pub fn outside_fold<'a>(examples: &[&'a Example], folds: &[usize], fold: usize) -> Vec<&'a Example> {
    examples.iter().zip(folds).filter(|&(_, &own)| own != fold).map(|(&example, _)| example).collect()
}
