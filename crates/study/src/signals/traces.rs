//! Curves and maps, kept as running sums so that averaging any number of sessions takes the same memory.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, Axis};

use super::Band;

#[derive(Default)]
pub struct Traces(BTreeMap<Kind, BTreeMap<String, Trace>>);

/// What a trace shows. Most have one trace for each channel; classes are indices into the plan's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Power over 8-30 Hz during the task, in dB re 1 µV²/Hz.
    Power { class: usize },
    /// The change in band power from baseline to task, in dB.
    Erd { class: usize, band: Band },
    /// As `Power`, for the affected limb, with the lesion on the left.
    PowerByLesion,
    /// As `Erd`, for the affected limb, with the lesion on the left.
    ErdByLesion { band: Band },
    /// The ERSP in dB from baseline, as frequency × time.
    Ersp { class: usize },
    /// The share of the variance in log power that the class explains, by frequency.
    RSquared,
    /// The SSVEP's amplitude in µV, by frequency.
    Flicker { class: usize },
    /// The decoder's spatial pattern: how closely the channel's power follows the decoder's output, from 0 to 1.
    Pattern,
    /// The share of each cued class (row) decoded as each class (column).
    Confusion,
    /// Cross-validated accuracy, by the length of the decoding window in seconds.
    WindowAccuracy,
    /// Cross-validated accuracy in the first half of the trials, and in the second.
    HalvesAccuracy,
}

pub struct Trace {
    /// The x of the first and last columns, which are evenly spaced.
    pub extent: [f64; 2],
    count: usize,
    sum: Array2<f64>,
    squares: Array2<f64>,
}

impl Traces {
    /// Adds `values` to the running mean of this kind and channel. They are ignored if their shape or extent differs
    /// from that of the first values added.
    pub fn add(&mut self, kind: Kind, channel: &str, extent: [f64; 2], values: Array2<f64>) {
        let zeros = || Array2::zeros(values.dim());
        let channels = self.0.entry(kind).or_default();
        let trace = channels.entry(channel.into()).or_insert_with(|| Trace {
            extent,
            count: 0,
            sum: zeros(),
            squares: zeros(),
        });
        if trace.sum.dim() == values.dim() && (0..2).all(|end| (trace.extent[end] - extent[end]).abs() < 0.2) {
            trace.count += 1;
            trace.sum += &values;
            trace.squares += &(&values * &values);
        }
    }

    pub fn add_curve(&mut self, kind: Kind, channel: &str, extent: [f64; 2], values: Array1<f64>) {
        // Skip a curve with no finite value, which would make the mean over the other sessions NaN.
        if values.iter().any(|value| value.is_finite()) {
            self.add(kind, channel, extent, values.insert_axis(Axis(0)));
        }
    }

    pub fn add_value(&mut self, kind: Kind, channel: &str, value: f64) {
        if value.is_finite() {
            self.add(kind, channel, [0.0; 2], Array2::from_elem((1, 1), value));
        }
    }

    /// Adds a confusion matrix, from each trial's cued and decoded class.
    pub fn add_decisions(&mut self, classes: usize, decisions: impl IntoIterator<Item = (usize, usize)>) {
        let mut counts = Array2::<f64>::zeros((classes, classes));
        decisions.into_iter().for_each(|cued_and_decoded| counts[cued_and_decoded] += 1.0);
        let shares = &counts / &counts.sum_axis(Axis(1)).insert_axis(Axis(1));
        // A class without decisions has no shares, and would blank its row in the mean of a whole arm.
        if shares.iter().all(|share| share.is_finite()) {
            self.add(Kind::Confusion, "", [0.0; 2], shares);
        }
    }

    /// Adds the means of `other`, each counting once.
    pub fn absorb(&mut self, other: &Self) {
        for (&kind, channels) in &other.0 {
            for (channel, trace) in channels {
                self.add(kind, channel, trace.extent, trace.mean());
            }
        }
    }

    pub fn get(&self, kind: Kind, channel: &str) -> Option<&Trace> {
        self.0.get(&kind)?.get(channel)
    }

    pub fn all(&self) -> impl Iterator<Item = (Kind, &str, &Trace)> {
        self.0.keys().flat_map(|&kind| self.channels(kind).map(move |(channel, trace)| (kind, channel, trace)))
    }

    pub fn channels(&self, kind: Kind) -> impl Iterator<Item = (&str, &Trace)> {
        self.0.get(&kind).into_iter().flatten().map(|(channel, trace)| (channel.as_str(), trace))
    }
}

impl Trace {
    pub fn mean(&self) -> Array2<f64> {
        &self.sum / self.count as f64
    }

    /// The mean of a trace that is one number.
    pub fn value(&self) -> f64 {
        self.sum.sum() / self.count as f64
    }

    pub fn x(&self, column: usize) -> f64 {
        self.extent[0] + (self.extent[1] - self.extent[0]) * column as f64 / (self.sum.ncols().max(2) - 1) as f64
    }

    /// Returns each point of a curve as [x, mean, standard error]. The error is NaN until two curves have been added.
    pub fn curve(&self) -> Vec<[f64; 3]> {
        let n = self.count as f64;
        let point = |(i, (sum, squares)): (usize, (&f64, &f64))| {
            let scatter = (squares - sum * sum / n).max(0.0);
            [self.x(i), sum / n, (scatter / (n - 1.0) / n).sqrt()]
        };
        self.sum.iter().zip(&self.squares).enumerate().map(point).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_session_without_decisions_for_a_class_does_not_blank_the_confusion_matrix() {
        let mut traces = Traces::default();
        traces.add_decisions(2, [(0, 0), (1, 0), (1, 1)]);
        traces.add_decisions(2, [(0, 1)]);
        assert_eq!(traces.get(Kind::Confusion, "").unwrap().mean(), ndarray::array![[1.0, 0.0], [0.5, 0.5]]);
    }

    #[test]
    fn a_participant_counts_once_however_many_sessions_they_had() {
        let [mut keen, mut other, mut arm] = [(); 3].map(|()| Traces::default());
        (0..3).for_each(|_| keen.add_value(Kind::Pattern, "Cz", 1.0));
        other.add_value(Kind::Pattern, "Cz", 3.0);
        arm.absorb(&keen);
        arm.absorb(&other);
        assert_eq!(arm.get(Kind::Pattern, "Cz").unwrap().curve(), [[0.0, 2.0, 1.0]]);
    }
}
