//! Reading binary files without trusting their headers.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use super::RawRecording;
use crate::error::{Problem, ensure};
use crate::limits;
use crate::number::Number;

/// A file reader that tracks the bytes left, so that a damaged header cannot cause an allocation larger than the file.
pub struct Input {
    reader: BufReader<File>,
    length: u64,
    position: u64,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        ensure!(path.metadata()?.is_file(), "this is a folder or a device, not a file");
        let file = File::open(path)?;
        Ok(Self { length: file.metadata()?.len(), position: 0, reader: BufReader::with_capacity(1 << 16, file) })
    }

    pub fn left(&self) -> u64 {
        self.length - self.position
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn seek(&mut self, position: u64) -> Result<(), Problem> {
        self.move_to(position)?;
        self.reader.seek(SeekFrom::Start(position))?;
        Ok(())
    }

    pub fn take(&mut self, length: usize) -> Result<Vec<u8>, Problem> {
        let mut bytes = Vec::new();
        self.take_into(length, &mut bytes)?;
        Ok(bytes)
    }

    pub fn take_into(&mut self, length: usize, bytes: &mut Vec<u8>) -> Result<(), Problem> {
        ensure!(length <= limits::PIECE_BYTES, "it claims a part of {length} bytes, so its header is damaged");
        self.move_to(self.position + length as u64)?;
        bytes.resize(length, 0);
        Ok(self.reader.read_exact(bytes)?)
    }

    fn move_to(&mut self, position: u64) -> Result<(), Problem> {
        if position > self.length {
            return Err(std::io::Error::from(ErrorKind::UnexpectedEof).into());
        }
        self.position = position;
        Ok(())
    }
}

/// A file that is nothing but samples, described by a header elsewhere.
pub struct Matrix {
    pub number: Number,
    pub big_endian: bool,
    /// Whether the file stores one whole channel after another (vectorised), rather than sample by sample
    /// (multiplexed).
    pub by_channel: bool,
    /// Microvolts per stored unit, for each channel.
    pub scales: Vec<f64>,
    pub stated_samples: Option<u64>,
}

impl Matrix {
    pub fn read(&self, input: &mut Input, raw: &mut RawRecording) -> Result<(), Problem> {
        const VALUES_AT_ONCE: usize = 1 << 14;
        let (width, size) = (self.scales.len(), self.number.size());
        let present = input.left() / (width * size) as u64;
        let samples = self.stated_samples.unwrap_or(present).min(present);
        if self.stated_samples.map_or(input.left(), |n| n.saturating_mul((width * size) as u64))
            > samples * (width * size) as u64
        {
            ensure!(!self.by_channel, "the data are stored channel by channel and cut short; copy the file again");
            raw.is_cut_short = true;
        }
        raw.values = limits::room_for(samples, width)?;
        let (samples, total) = (samples as usize, samples as usize * width);
        if self.by_channel {
            raw.values.resize(total, 0.0);
        }
        let step = VALUES_AT_ONCE / width * width;
        let (mut bytes, mut stored) = (Vec::new(), Vec::new());
        for first in (0..total).step_by(step) {
            input.take_into(step.min(total - first) * size, &mut bytes)?;
            stored.clear();
            let decode = if self.big_endian { Number::decode_big_endian } else { Number::decode };
            decode(self.number, &bytes, &mut stored);
            if self.by_channel {
                for (index, value) in (first..).zip(&stored) {
                    let (channel, sample) = (index / samples, index % samples);
                    raw.values[sample * width + channel] = (value * self.scales[channel]) as f32;
                }
            } else {
                for sample in stored.chunks_exact(width) {
                    raw.values.extend(sample.iter().zip(&self.scales).map(|(value, scale)| (value * scale) as f32));
                }
            }
        }
        Ok(())
    }
}
