//! The state that the adaptive decoder carries between trials and between sessions. Its size is bounded.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{
    centre::{CleanSegment, ReferenceMean, upper_triangle},
    segment::BANDS_HZ,
};
use crate::{Error, math::median, scalp::same_name};

/// The most trials kept, about a session and a half. Fitting time grows with the square of this.
const MOST_TRIALS: usize = 300;
/// The threshold is set on this many of the latest rest trials.
pub const RESTS_KEPT: usize = 30;
/// The time constant of the running mean, in trials. A shorter one would track the sequence of cues.
const CENTRE_TRIALS: usize = 30;
/// The cap counts as moved when the squared shift of the centre exceeds this share of the variance between trials.
const MOVED: f64 = 0.5;
/// The quantisation step of stored tangent vectors, far below their noise.
pub const UNIT: f32 = 1e-3;

/// A trial's segments, and whether its cue was to attempt the movement.
pub(super) type Labelled = (Vec<CleanSegment>, bool);

/// What an [`AdaptiveDecoder`](super::AdaptiveDecoder) has learned. A round trip through JSON is exact.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AdaptiveState {
    version: u32,
    pub(super) channels: Vec<String>,
    /// The current placement of the cap; `None` before the first trial.
    pub(super) placement: Option<Placement>,
    /// The training trials, oldest first.
    pub(super) examples: VecDeque<Example>,
}

/// The signal's statistics since the cap was last put on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Placement {
    pub number: u32,
    trials: usize,
    centre: ReferenceMean,
    /// The mean tangent vector of a segment. It is not zero, because the logarithm of a noisy covariance is biased.
    offset: Vec<f32>,
}

/// One trial that has been learned from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Example {
    pub placement: u32,
    pub is_attempt: bool,
    /// The mean of its segments' vectors, then their mean weighted by [`trend`].
    pub features: Vec<i16>,
    /// Each segment's position and vector. Only the latest rest trials keep them.
    pub segments: Vec<(usize, Vec<i16>)>,
}

/// A segment's time regressor, from −1 for a trial's first segment to 1 for its last. ERD develops over a trial, so the
/// weights vary linearly with this.
pub fn trend(position: usize, segments: usize) -> f32 {
    2.0 * position as f32 / (segments - 1) as f32 - 1.0
}

impl AdaptiveState {
    /// The version of the stored format. Raise it whenever a tangent vector changes its meaning.
    pub const VERSION: u32 = 1;

    pub(super) fn empty(channels: Vec<String>) -> Self {
        Self { version: Self::VERSION, channels, placement: None, examples: VecDeque::new() }
    }

    /// The number of training trials stored.
    pub fn trials(&self) -> usize {
        self.examples.len()
    }

    /// Learns a trial under the present placement, and then moves the centre towards it.
    pub(super) fn add(&mut self, trial: &[CleanSegment], is_attempt: bool, segments: usize) {
        let Some(placement) = &mut self.placement else { return };
        let vectors = placement.vectors(trial);
        placement.trials += 1;
        let share = 1.0 / placement.trials.min(CENTRE_TRIALS) as f64;
        placement.centre.move_towards(trial, share);
        placement.offset.iter_mut().zip(mean_of(&vectors)).for_each(|(offset, mean)| *offset += share as f32 * mean);
        self.keep(trial, &vectors, is_attempt, segments);
    }

    /// Begins a new placement, centred on these trials, and learns them. `trials` must not be empty.
    pub(super) fn place_anew(&mut self, trials: &[Labelled], segments: usize) {
        let mut centre = ReferenceMean::of(&trials[0].0);
        for (count, (trial, _)) in (1..).zip(trials).skip(1) {
            centre.move_towards(trial, 1.0 / f64::from(count));
        }
        let level = |(trial, _): &Labelled| {
            mean_of(&trial.iter().map(|segment| centre.tangent(segment, &[])).collect::<Vec<_>>())
        };
        let offset = mean_of(&trials.iter().map(level).collect::<Vec<_>>());
        let number = self.placement.as_ref().map_or(0, |last| last.number.wrapping_add(1));
        let placement = Placement { number, trials: trials.len(), centre, offset };
        self.placement = Some(placement.clone());
        for (trial, is_attempt) in trials {
            self.keep(trial, &placement.vectors(trial), *is_attempt, segments);
        }
    }

    /// Whether these trials scatter about the stored centre, as they do when a session resumes with the cap untouched.
    pub(super) fn is_centred_on(&self, trials: &[Labelled]) -> bool {
        let Some(placement) = &self.placement else { return false };
        let shift = mean_of(&trials.iter().map(|(trial, _)| mean_of(&placement.vectors(trial))).collect::<Vec<_>>());
        let squared = |values: &mut dyn Iterator<Item = f32>| values.map(|value| f64::from(value).powi(2)).sum::<f64>();
        let spread = |example: &Example| squared(&mut values(&example.features[..shift.len()]));
        let alike = self.examples.iter().filter(|example| example.placement == placement.number);
        let variance = median(alike.map(spread));
        // The mean of n trials is off by 1 / n of their variance even when nothing has moved.
        squared(&mut shift.iter().copied()) < variance * (MOVED + 1.0 / trials.len() as f64)
    }

    fn keep(&mut self, trial: &[CleanSegment], vectors: &[Vec<f32>], is_attempt: bool, segments: usize) {
        let whole = |vector: &[f32]| vector.iter().map(|value| (value / UNIT).round() as i16).collect::<Vec<_>>();
        let positions = trial.iter().map(|segment| segment.position);
        let weighted = |(position, vector): (usize, &Vec<f32>)| {
            vector.iter().map(|value| value * trend(position, segments)).collect()
        };
        let course = mean_of(&positions.clone().zip(vectors).map(weighted).collect::<Vec<_>>());
        if self.examples.len() >= MOST_TRIALS {
            self.examples.pop_front();
        }
        self.examples.push_back(Example {
            placement: self.placement.as_ref().map_or(0, |placement| placement.number),
            is_attempt,
            features: [whole(&mean_of(vectors)), whole(&course)].concat(),
            segments: if is_attempt { Vec::new() } else { positions.zip(vectors.iter().map(|v| whole(v))).collect() },
        });
        if let Some(old) = self.examples.iter_mut().rev().filter(|example| !example.is_attempt).nth(RESTS_KEPT) {
            old.segments = Vec::new();
        }
    }

    /// Maps the memory onto the channels in `today`, matched by name. A new channel starts with nothing learned.
    pub(super) fn on_channels(mut self, today: &[String]) -> Result<Self, Error> {
        self.check_sizes()?;
        if self.channels == today {
            return Ok(self);
        }
        let find = |name: &String| self.channels.iter().position(|known| same_name(known, name));
        let (was, before) = (today.iter().map(find).collect::<Vec<_>>(), self.channels.len());
        let shared = was.iter().flatten().count();
        if 3 * shared < 2 * before.max(today.len()) {
            return Err(Error::Setup(format!(
                "it was learned on {before} channels, and shares only {shared} with today's {}",
                today.len()
            )));
        }
        let pairs: Vec<_> = upper_triangle(before).collect();
        let old_place = |(i, j): (usize, usize)| {
            let (i, j) = was[i].zip(was[j])?;
            pairs.binary_search(&(i.min(j), i.max(j))).ok()
        };
        let places: Vec<Option<usize>> = upper_triangle(today.len()).map(old_place).collect();
        for example in &mut self.examples {
            for vector in example.segments.iter_mut().map(|(_, vector)| vector).chain([&mut example.features]) {
                *vector = rearranged(vector, pairs.len(), &places);
            }
        }
        if let Some(placement) = &mut self.placement {
            placement.offset = rearranged(&placement.offset, pairs.len(), &places);
            placement.centre = placement.centre.rearranged(&was);
        }
        Ok(Self { channels: today.to_vec(), ..self })
    }

    /// Checks the sizes of all vectors and matrices, which come from a file and which the arithmetic assumes.
    fn check_sizes(&self) -> Result<(), Error> {
        let channels = self.channels.len();
        let length = BANDS_HZ.len() * channels * (channels + 1) / 2;
        let is_whole = |example: &Example| {
            example.features.len() == 2 * length && example.segments.iter().all(|(_, vector)| vector.len() == length)
        };
        let fits = |placement: &Placement| placement.offset.len() == length && placement.centre.fits(channels);
        let is_placed = self.placement.as_ref().map_or(self.examples.is_empty(), fits);
        match is_placed && self.examples.len() <= MOST_TRIALS && self.examples.iter().all(is_whole) {
            true => Ok(()),
            false => Err(Error::Setup("it is damaged: its parts do not have the sizes that its channels need".into())),
        }
    }
}

impl Placement {
    /// Returns a segment's tangent vector, relative to this placement's mean.
    pub fn vector(&self, segment: &CleanSegment) -> Vec<f32> {
        self.centre.tangent(segment, &self.offset)
    }

    fn vectors(&self, trial: &[CleanSegment]) -> Vec<Vec<f32>> {
        trial.iter().map(|segment| self.vector(segment)).collect()
    }
}

/// Converts a vector stored in multiples of [`UNIT`] back to its values.
pub fn values(vector: &[i16]) -> impl Iterator<Item = f32> {
    vector.iter().map(|&value| f32::from(value) * UNIT)
}

/// Reorders each band's block of `pairs` entries by the indices in `places`. `None` gives a zero.
fn rearranged<T: Copy + Default>(vector: &[T], pairs: usize, places: &[Option<usize>]) -> Vec<T> {
    let entry = |band: &[T], place: &Option<usize>| place.map_or(T::default(), |place| band[place]);
    vector.chunks(pairs).flat_map(|band| places.iter().map(move |place| entry(band, place))).collect()
}

fn mean_of(vectors: &[Vec<f32>]) -> Vec<f32> {
    let mut mean = vec![0.0; vectors.first().map_or(0, Vec::len)];
    for vector in vectors {
        mean.iter_mut().zip(vector).for_each(|(mean, value)| *mean += value / vectors.len() as f32);
    }
    mean
}
