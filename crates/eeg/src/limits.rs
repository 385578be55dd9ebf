//! Sizes far above real use. What a header claims is checked against them before anything is allocated.

use crate::error::{Problem, ensure};

pub const CHANNELS: usize = 1024;
pub const RATE_HZ: f64 = 100_000.0;
/// The most values in one recording: 16 GiB, or 18 hours of 64 channels at 1 kHz.
pub const VALUES: u64 = 1 << 32;
/// The most bytes in a header, a marker file, a table, or one data record.
pub const PIECE_BYTES: usize = 64 << 20;
/// Filling in slow channels or skipped stretches may make a recording this many times as large as what is stored.
pub const LARGEST_GROWTH: u64 = 32;

pub fn channels(count: i64) -> Result<usize, Problem> {
    ensure!((1..=CHANNELS as i64).contains(&count), "it claims {count} channels; 1 to {CHANNELS} are supported");
    Ok(count as usize)
}

pub fn rate(rate_hz: f64) -> Result<f64, Problem> {
    ensure!(
        (1.0..=RATE_HZ).contains(&rate_hz),
        "it claims a sampling rate of {rate_hz} Hz; 1 to {RATE_HZ} Hz is supported"
    );
    Ok(rate_hz)
}

/// Reserves an empty buffer for a recording's values, or fails if they would not fit in memory.
pub fn room_for(samples: u64, channels: usize) -> Result<Vec<f32>, Problem> {
    let count = samples.saturating_mul(channels as u64);
    let mut values = Vec::new();
    ensure!(
        count <= VALUES && usize::try_from(count).is_ok_and(|count| values.try_reserve_exact(count).is_ok()),
        "{samples} samples of {channels} channels are too many to hold in memory; split the recording"
    );
    Ok(values)
}

/// Makes room for more values, in a recording whose length is not known beforehand.
pub fn room_for_more(values: &mut Vec<f32>, more: usize) -> Result<(), Problem> {
    ensure!(
        values.len().saturating_add(more) as u64 <= VALUES && values.try_reserve(more).is_ok(),
        "the recording is too long to hold in memory; split it"
    );
    Ok(())
}
