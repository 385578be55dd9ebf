//! The running mean of the covariances: the reference point at which each segment is mapped into the tangent space.
//!
//! A tangent vector says how a segment differs from the current mean, so weights learned with the cap in another
//! position still apply (re-centring, Zanini et al. 2018).

use std::f64::consts::SQRT_2;

use serde::{Deserialize, Serialize};

use super::{
    screen::Faults,
    segment::{BANDS_HZ, FLANKS_HZ, Segment},
};
use crate::{
    ChannelFault,
    math::matrix::{Matrix, Vector, map_eigenvalues, mean_matrix, power, shrunk, unit_trace},
};

/// Shrinkage of each covariance towards a scaled identity. It keeps the mean invertible under an average reference.
const SHRINKAGE: f64 = 0.005;
/// Shrinkage of a segment's covariance towards the running mean. One second of a narrow band has fewer degrees of
/// freedom than there are channels.
const SHRINKAGE_TO_MEAN: f64 = 0.5;
/// The exponent that turns a source's ratio of band power to flanking-band power into its weight.
const EMPHASIS: f64 = 0.25;

/// A segment that is not an artefact, with the channels to leave out of it.
#[derive(Clone, Debug)]
pub struct CleanSegment {
    /// The segment's index in the trial, from 0.
    pub position: usize,
    covariances: Vec<Matrix>,
    pub left_out: Vec<usize>,
    /// The spatial pattern, as a unit vector, of the noisiest channel's noise. A tense muscle also reaches the channels
    /// that are kept.
    spread: Option<Vector>,
}

impl CleanSegment {
    pub fn new(position: usize, segment: &Segment, faults: &Faults) -> Self {
        let left_out: Vec<usize> = (0..faults.len()).filter(|&channel| faults[channel].is_some()).collect();
        let without_faults = |covariance: &Matrix| {
            let is_kept = |i: usize, j: usize| faults[i].is_none() && faults[j].is_none();
            shrunk(covariance.map_with_location(|i, j, value| if is_kept(i, j) { value } else { 0.0 }), SHRINKAGE)
        };
        let noisy = left_out.iter().filter(|&&channel| faults[channel] == Some(ChannelFault::Noisy));
        let noisiest = noisy.max_by(|&&a, &&b| segment.noise[(a, a)].total_cmp(&segment.noise[(b, b)]));
        let spread = noisiest.map(|&channel| segment.noise.column(channel).normalize());
        Self {
            position,
            covariances: segment.covariances.iter().map(without_faults).collect(),
            spread: spread.filter(|spread| spread.sum().is_finite() && left_out.len() + 1 < faults.len()),
            left_out,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ReferenceMean {
    /// The whitening matrix M^-½ of each band and then each flanking band, where M is the mean covariance.
    whiteners: Vec<Matrix>,
    /// For each band, the matrix by which a tangent is multiplied on both sides. It gives more weight to sources with
    /// more power in the band than in the flanking bands, since motor imagery modulates those. It needs no labels, so
    /// fewer labelled trials are enough.
    emphases: Vec<Matrix>,
}

impl ReferenceMean {
    /// Starts from the mean covariance of one trial, which must have at least one segment. A channel that is left out
    /// counts as uncorrelated with the others.
    pub fn of(trial: &[CleanSegment]) -> Self {
        let whitener = |band: usize| {
            let filled = |segment: &CleanSegment| {
                let mut covariance = segment.covariances[band].clone();
                let level = covariance.diagonal().mean();
                segment.left_out.iter().for_each(|&channel| covariance[(channel, channel)] = level);
                covariance
            };
            power(mean_matrix(trial.iter().map(filled)), -0.5)
        };
        Self::with((0..trial[0].covariances.len()).map(whitener).collect())
    }

    fn with(whiteners: Vec<Matrix>) -> Self {
        let (bands, flanks) = whiteners.split_at(BANDS_HZ.len());
        let flanks: Matrix = flanks.iter().map(|whitener| unit_trace(&power(whitener.clone(), -2.0))).sum();
        let emphasis = |whitener: &Matrix| {
            let emphasis = power(whitener * &flanks * whitener, -EMPHASIS);
            &emphasis * ((emphasis.nrows() as f64).sqrt() / emphasis.norm())
        };
        Self { emphases: bands.iter().map(emphasis).collect(), whiteners }
    }

    /// Whether the matrices have the number and shape that `channels` channels need.
    pub fn fits(&self, channels: usize) -> bool {
        (self.whiteners.len(), self.emphases.len()) == (BANDS_HZ.len() + FLANKS_HZ.len(), BANDS_HZ.len())
            && self.whiteners.iter().chain(&self.emphases).all(|matrix| matrix.shape() == (channels, channels))
    }

    /// Maps the centre onto another channel list. `was` holds each channel's old index, or `None` for a new channel,
    /// which counts as uncorrelated with the others.
    pub fn rearranged(&self, was: &[Option<usize>]) -> Self {
        let rearranged = |whitener: &Matrix| {
            let mean = power(whitener.clone(), -2.0);
            let level = mean.diagonal().mean();
            let entry = |i: usize, j: usize| was[i].zip(was[j]).map_or(f64::from(i == j) * level, |at| mean[at]);
            power(Matrix::from_fn(was.len(), was.len(), entry), -0.5)
        };
        Self::with(self.whiteners.iter().map(rearranged).collect())
    }

    /// Moves the mean by `share` of the geodesic towards the mean of a trial, which must have at least one segment.
    pub fn move_towards(&mut self, trial: &[CleanSegment], share: f64) {
        let moved = |(band, whitener): (usize, &Matrix)| {
            let whitened = mean_matrix(trial.iter().map(|segment| self.whitened(segment, band).0));
            power(whitener * power(whitened, -share) * whitener, 0.5)
        };
        *self = Self::with(self.whiteners.iter().enumerate().map(moved).collect());
    }

    /// Returns a segment's tangent vector: the upper triangle of each band's log(W C W), weighted by its emphasis,
    /// minus `offset`. The directions that were left out are zeroed, so that a bad channel is no evidence for either
    /// class.
    pub fn tangent(&self, segment: &CleanSegment, offset: &[f32]) -> Vec<f32> {
        let pairs = upper_triangle(self.whiteners[0].nrows());
        // Off-diagonal entries are scaled by √2, so that the vector's norm equals the matrix's Frobenius norm.
        let scale = |i: usize, j: usize| if i == j { 1.0 } else { SQRT_2 };
        let (mut vector, mut offset) = (Vec::new(), offset.iter());
        for (band, emphasis) in self.emphases.iter().enumerate() {
            let (whitened, lost) = self.whitened(segment, band);
            let logarithm = map_eigenvalues(whitened, |value| {
                (SHRINKAGE_TO_MEAN + (1.0 - SHRINKAGE_TO_MEAN) * value.max(0.0)).ln()
            });
            let mut tangent = emphasis * logarithm * emphasis;
            for ((i, j), &offset) in pairs.clone().zip(&mut offset) {
                tangent[(i, j)] -= f64::from(offset) / scale(i, j);
            }
            tangent.fill_lower_triangle_with_upper_triangle();
            if let Some(lost) = lost {
                let kept = complement(emphasis * lost);
                tangent = &kept * tangent * &kept;
            }
            vector.extend(pairs.clone().map(|(i, j)| (tangent[(i, j)] * scale(i, j)) as f32));
        }
        vector
    }

    /// Returns the whitened covariance W C W with the noise directions reset to unit power, and those directions as
    /// columns.
    ///
    /// Whatever a channel adds to the signal lies along its own column of W, so projecting that column away removes it.
    fn whitened(&self, segment: &CleanSegment, band: usize) -> (Matrix, Option<Matrix>) {
        let whitener = &self.whiteners[band];
        let whitened = whitener * &segment.covariances[band] * whitener;
        if segment.left_out.is_empty() {
            return (whitened, None);
        }
        let channels = segment.left_out.iter().map(|&channel| whitener.column(channel).into_owned());
        let directions: Vec<Vector> = channels.chain(segment.spread.iter().map(|spread| whitener * spread)).collect();
        let lost = Matrix::from_columns(&directions);
        let kept = complement(lost.clone());
        (&kept * whitened * &kept + Matrix::identity(kept.nrows(), kept.nrows()) - kept, Some(lost))
    }
}

/// The projector onto the orthogonal complement of these columns.
fn complement(columns: Matrix) -> Matrix {
    let basis = columns.qr().q();
    Matrix::identity(basis.nrows(), basis.nrows()) - &basis * basis.transpose()
}

/// The pairs of channels, in the order in which a band's part of a tangent vector lists them.
pub fn upper_triangle(channels: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..channels).flat_map(move |i| (i..channels).map(move |j| (i, j)))
}
