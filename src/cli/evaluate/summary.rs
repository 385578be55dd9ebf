//! The result of `evaluate`, as JSON and as text.

use std::fmt;

use afferent_decode::{Scores, Setup, itr};
use serde::Serialize;

use super::Task;

/// The gaze-shift time in seconds, added to the window to give the time per selection in the ITR, as in Li 2023.
const GAZE_SHIFT_S: f64 = 0.5;

#[derive(Serialize)]
pub struct Summary {
    decoder: &'static str,
    split: String,
    classes: Vec<String>,
    channels: Vec<String>,
    dropped_channels: Vec<String>,
    window_s: (f64, f64),
    trials: usize,
    accuracy: f64,
    balanced_accuracy: f64,
    confidence_interval: (f64, f64),
    chance_level: f64,
    auc: f64,
    f1: Option<f64>,
    itr_bits_per_min: f64,
    confusion: Vec<Vec<usize>>,
    fit_ms: f64,
    decide_ms: f64,
    window_sweep: Vec<Point>,
    trials_sweep: Vec<Point>,
}

/// The scores at one window length or training set size of a sweep.
#[derive(Serialize)]
pub struct Point {
    length_s: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    training_trials_per_class: Option<usize>,
    accuracy: f64,
    balanced_accuracy: f64,
    itr_bits_per_min: f64,
}

impl Point {
    pub fn new(scores: &Scores, length_s: f64, training_trials_per_class: Option<usize>) -> Self {
        Self {
            length_s,
            training_trials_per_class,
            accuracy: scores.accuracy,
            balanced_accuracy: scores.balanced_accuracy,
            itr_bits_per_min: bits_per_min(scores, length_s),
        }
    }
}

fn bits_per_min(scores: &Scores, length_s: f64) -> f64 {
    itr(scores.confusion.len(), scores.accuracy, length_s + GAZE_SHIFT_S)
}

impl Summary {
    pub fn new(
        task: &Task,
        setup: &Setup,
        split: String,
        scores: &Scores,
        window_sweep: Vec<Point>,
        trials_sweep: Vec<Point>,
    ) -> Self {
        Self {
            decoder: task.method.name(),
            split,
            classes: setup.classes.iter().map(|class| class.name.clone()).collect(),
            channels: setup.channels.clone(),
            dropped_channels: scores.dropped_channels.iter().map(|channel| channel.name.clone()).collect(),
            window_s: task.window_s,
            trials: scores.trials,
            accuracy: scores.accuracy,
            balanced_accuracy: scores.balanced_accuracy,
            confidence_interval: scores.interval,
            chance_level: scores.chance_level,
            auc: scores.auc,
            f1: scores.f1,
            itr_bits_per_min: bits_per_min(scores, task.window_s.1 - task.window_s.0),
            confusion: scores.confusion.clone(),
            fit_ms: scores.fit_ms,
            decide_ms: scores.decide_ms,
            window_sweep,
            trials_sweep,
        }
    }

    fn write_confusion(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CORNER: &str = "true \\ decided";
        let longest_name = self.classes.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let longest_count = self.confusion.iter().flatten().max().map_or(0, |count| count.to_string().len());
        let (first, other) = (longest_name.max(CORNER.len()), longest_name.max(longest_count) + 2);
        write!(f, "\n{CORNER:first$}")?;
        self.classes.iter().try_for_each(|name| write!(f, "{name:>other$}"))?;
        for (name, row) in self.classes.iter().zip(&self.confusion) {
            write!(f, "\n{name:first$}")?;
            row.iter().try_for_each(|count| write!(f, "{count:>other$}"))?;
        }
        writeln!(f)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |fraction: f64| format!("{:.1} %", 100.0 * fraction);
        let Self { decoder, trials, split, window_s: (start, end), confidence_interval: (low, high), .. } = self;
        writeln!(
            f,
            "{decoder} on {trials} trials, {} channels, {start} to {end} s, split {split}\n",
            self.channels.len()
        )?;
        let (score, low, high) = (percent(self.balanced_accuracy), percent(*low), percent(*high));
        writeln!(f, "Balanced accuracy  {score} (95 % interval {low} to {high})")?;
        let finding = if self.balanced_accuracy > self.chance_level + 1e-9 { "better" } else { "no better" };
        writeln!(f, "Chance level       up to {}, so this is {finding} than chance", percent(self.chance_level))?;
        writeln!(f, "Accuracy           {}", percent(self.accuracy))?;
        writeln!(f, "AUC                {:.3}", self.auc)?;
        if let Some(f1) = self.f1 {
            writeln!(f, "F1                 {f1:.3}")?;
        }
        writeln!(f, "ITR                {:.1} bit/min", self.itr_bits_per_min)?;
        writeln!(f, "Time               {:.1} ms to fit, {:.2} ms to decide", self.fit_ms, self.decide_ms)?;
        self.write_confusion(f)?;
        for (title, sweep) in [("Window, s", &self.window_sweep), ("Trials a class", &self.trials_sweep)] {
            if !sweep.is_empty() {
                writeln!(f, "\n{title:14}  Balanced accuracy  ITR, bit/min")?;
            }
            for point in sweep {
                let size = point.training_trials_per_class.map_or(point.length_s, |count| count as f64);
                writeln!(f, "{size:<14}  {:>17}  {:>12.1}", percent(point.balanced_accuracy), point.itr_bits_per_min)?;
            }
        }
        Ok(())
    }
}
