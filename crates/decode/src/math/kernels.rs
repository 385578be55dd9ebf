//! The inner loops, on eight channels at once.
//!
//! They are compiled for several instruction sets and chosen at run time. None uses fused multiply-add, so they give
//! the same bits on every processor.

use std::array;

use multiversion::multiversion;

pub const WIDTH: usize = 8;

/// One sample of eight channels.
pub type Lane = [f32; WIDTH];

/// Copies one to eight `columns` out of row-major data that is `width` wide, subtracting each column's first value.
#[multiversion(targets("x86_64+avx2"))]
pub fn gather(rows: &[f32], width: usize, columns: &[usize]) -> Vec<Lane> {
    // A spare lane reads a real column and multiplies it by zero, which keeps the loop free of branches.
    let at: [usize; WIDTH] = array::from_fn(|i| columns[i.min(columns.len() - 1)]);
    let used: Lane = array::from_fn(|i| f32::from(i < columns.len()));
    let first: Lane = at.map(|column| rows.get(column).copied().unwrap_or(0.0));
    let mut signal = vec![[0.0; WIDTH]; rows.len() / width];
    for (lane, row) in signal.iter_mut().zip(rows.chunks_exact(width)) {
        let values = at.map(|column| row[column]);
        for i in 0..WIDTH {
            lane[i] = (values[i] - first[i]) * used[i];
        }
    }
    signal
}

/// Generates `len` samples of the cosine and sine of four angles, each advancing by its `step` per sample. Angles are
/// given as (sine, cosine).
#[multiversion(targets("x86_64+avx2"))]
pub fn rotate(start: [(f64, f64); WIDTH / 2], step: [(f64, f64); WIDTH / 2], len: usize) -> Vec<Lane> {
    let mut now: [f64; WIDTH] = array::from_fn(|i| if i % 2 == 0 { start[i / 2].1 } else { start[i / 2].0 });
    let own: [f64; WIDTH] = array::from_fn(|i| step[i / 2].1);
    let partners: [f64; WIDTH] = array::from_fn(|i| if i % 2 == 0 { -step[i / 2].0 } else { step[i / 2].0 });
    let mut waves = vec![[0.0; WIDTH]; len];
    for lane in &mut waves {
        let before = now;
        for i in 0..WIDTH {
            lane[i] = before[i] as f32;
            now[i] = before[i] * own[i] + before[i ^ 1] * partners[i];
        }
    }
    waves
}

/// Σ a bᵀ over time.
#[multiversion(targets("x86_64+avx2"))]
pub fn outer_sums(a: &[Lane], b: &[Lane]) -> [Lane; WIDTH] {
    let mut sums = [[0.0; WIDTH]; WIDTH];
    for (a, b) in a.iter().zip(b) {
        for (sum, &a) in sums.iter_mut().zip(a) {
            add_scaled(sum, b, a);
        }
    }
    sums
}

/// Every `stride`-th output of a symmetric filter, wherever its taps lie within the signal.
#[multiversion(targets("x86_64+avx2"))]
pub fn convolve(signal: &[Lane], taps: &[f32], stride: usize) -> Vec<Lane> {
    let mut output = Vec::with_capacity(signal.len() / stride);
    for window in signal.windows(taps.len()).step_by(stride) {
        let mut sum = [0.0; WIDTH];
        for (lane, &tap) in window.iter().zip(taps) {
            add_scaled(&mut sum, lane, tap);
        }
        output.push(sum);
    }
    output
}

/// Subtracts each channel's mean.
#[multiversion(targets("x86_64+avx2"))]
pub fn centre(signal: &mut [Lane]) {
    let mut sum = [0.0; WIDTH];
    for lane in signal.iter() {
        add_scaled(&mut sum, lane, 1.0);
    }
    let share = -1.0 / signal.len() as f32;
    for lane in signal {
        add_scaled(lane, &sum, share);
    }
}

/// Subtracts a weighted sum of `sources` from each channel. `weights` has one lane for each source that is used.
#[multiversion(targets("x86_64+avx2"))]
pub fn subtract(signal: &mut [Lane], sources: &[Lane], weights: &[Lane]) {
    for (lane, sources) in signal.iter_mut().zip(sources) {
        let mut rest = *lane;
        for (weight, source) in weights.iter().zip(sources) {
            add_scaled(&mut rest, weight, -source);
        }
        *lane = rest;
    }
}

#[inline(always)]
fn add_scaled(sum: &mut Lane, lane: &Lane, scale: f32) {
    for i in 0..WIDTH {
        sum[i] += lane[i] * scale;
    }
}
