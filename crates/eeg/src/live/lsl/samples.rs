//! Decodes LSL's wire format for a sample: a tag, an optional timestamp, and the values. labstream's decoder would
//! allocate for each sample.

use labstream_wire::{ByteOrder, Codec, DEDUCED_TIMESTAMP, Format, TAG_DEDUCED_TIMESTAMP, TAG_TRANSMITTED_TIMESTAMP};

use crate::error::{Problem, problem};
use crate::number::Number;

pub struct Layout {
    number: Number,
    channels: usize,
    order: ByteOrder,
}

impl Layout {
    /// Returns the layout of a codec's samples, or `None` if their values are not numbers.
    pub fn of(codec: &Codec) -> Option<Self> {
        let number = match codec.format {
            Format::Int8 => Number::I8,
            Format::Int16 => Number::I16,
            Format::Int32 => Number::I32,
            Format::Int64 => Number::I64,
            Format::Float32 => Number::F32,
            Format::Double64 => Number::F64,
            Format::String | Format::Undefined => return None,
        };
        Some(Self { number, channels: codec.channels, order: codec.order })
    }

    /// If `bytes` begin with a whole sample, appends its values, and gives its stamp and its length.
    pub fn decode(&self, bytes: &mut [u8], values: &mut Vec<f64>) -> Result<Option<(f64, usize)>, Problem> {
        let stamp_bytes = match bytes.first() {
            None => return Ok(None),
            Some(&TAG_DEDUCED_TIMESTAMP) => 0,
            Some(&TAG_TRANSMITTED_TIMESTAMP) => size_of::<f64>(),
            Some(tag) => return Err(problem!("a sample is damaged: its tag is {tag}")),
        };
        let length = 1 + stamp_bytes + self.channels * self.number.size();
        let Some(sample) = bytes.get_mut(1..length) else { return Ok(None) };
        let (stamp, numbers) = sample.split_at_mut(stamp_bytes);
        if self.order == ByteOrder::Big {
            stamp.reverse();
            numbers.chunks_exact_mut(self.number.size()).for_each(<[u8]>::reverse);
        }
        self.number.decode(numbers, values);
        Ok(Some((stamp.first_chunk().map_or(DEDUCED_TIMESTAMP, |stamp| f64::from_le_bytes(*stamp)), length)))
    }
}

#[cfg(test)]
mod tests {
    use labstream_wire::{Sample, test_pattern};

    use super::*;

    #[test]
    fn what_labstream_encodes_comes_back_once_it_is_whole() {
        for format in [Format::Int8, Format::Int16, Format::Int32, Format::Int64, Format::Float32, Format::Double64] {
            for order in [ByteOrder::Little, ByteOrder::Big] {
                for timestamp in [12.5, DEDUCED_TIMESTAMP] {
                    let codec = Codec::new(format, 3, order);
                    let sample = Sample { timestamp, ..test_pattern(format, 3, 4) };
                    let mut bytes = codec.encode_to_vec(&sample).unwrap();
                    let (layout, length, mut values) = (Layout::of(&codec).unwrap(), bytes.len(), Vec::new());
                    assert!((0..length).all(|cut| layout.decode(&mut bytes[..cut], &mut values).unwrap().is_none()));
                    assert_eq!(layout.decode(&mut bytes, &mut values).unwrap(), Some((timestamp, length)));
                    assert_eq!(values, sample.values.iter().filter_map(labstream::as_f64).collect::<Vec<_>>());
                    assert!(layout.decode(&mut [9], &mut values).is_err());
                }
            }
        }
    }
}
