//! What a FIF file says about its samples: channels, rate, bad channels and annotations.

use super::{SKIPPED, Tag};
use crate::error::{Problem, ensure};
use crate::files::RawRecording;
use crate::number::bytes_at;
use crate::{Marker, limits, text, triggers, units};

const INFO_BLOCK: i32 = 101;
/// The block that holds a channel's full name, when the 15 characters of the usual tag are too few.
const CHANNEL_BLOCK: i32 = 113;
const BAD_CHANNELS_BLOCK: i32 = 359;
const ANNOTATIONS_BLOCK: i32 = 3810;

const RATE: i32 = 201;
const CHANNEL: i32 = 203;
const DATE: i32 = 204;
const COMMENT: i32 = 206;
const CHANNEL_NAME: i32 = 258;
const NAME_LIST: i32 = 3507;
const ONSETS: i32 = 3568;
const ENDS: i32 = 3569;

const VOLT: i32 = 107;
const STIMULUS_KIND: i32 = 3;
/// The channel kinds of MEG: magnetometers and gradiometers, and their reference sensors.
const MEG_KINDS: [i32; 2] = [1, 301];
/// The names of channels that sum all trigger lines. If one is present, the single lines are skipped as duplicates.
const SUMMED_TRIGGERS: [&str; 2] = ["STI 014", "STI101"];

#[derive(Default)]
pub struct Info {
    rate_hz: f64,
    channels: Vec<Channel>,
    long_names: Vec<String>,
    bad_channels: Vec<String>,
    /// The start of the measurement, as Unix time in seconds.
    began_s: Option<f64>,
    annotations_from_s: Option<f64>,
    onsets_s: Vec<f64>,
    ends_s: Vec<f64>,
    descriptions: Vec<String>,
}

struct Channel {
    name: String,
    kind: i32,
    is_voltage: bool,
    /// The size of one stored unit, in the channel's SI unit.
    scale: f64,
}

impl Info {
    pub(super) fn note(&mut self, tag: &Tag) -> Result<(), Problem> {
        let date_s = || Some(tag.numbers().iter().zip([1.0, 1e-6]).map(|(part, unit_s)| part * unit_s).sum());
        match (tag.block, tag.kind) {
            (INFO_BLOCK, RATE) => self.rate_hz = tag.numbers().first().copied().unwrap_or(0.0),
            (INFO_BLOCK, DATE) => self.began_s = date_s(),
            (INFO_BLOCK, CHANNEL) => {
                limits::channels(self.channels.len() as i64 + 1)?;
                self.channels.push(Channel::of(&tag.bytes));
            }
            (CHANNEL_BLOCK, CHANNEL_NAME) => self.long_names.push(tag.text()),
            (BAD_CHANNELS_BLOCK, NAME_LIST) => self.bad_channels = tag.names(),
            (ANNOTATIONS_BLOCK, ONSETS) => self.onsets_s = tag.numbers(),
            (ANNOTATIONS_BLOCK, ENDS) => self.ends_s = tag.numbers(),
            (ANNOTATIONS_BLOCK, COMMENT) => self.descriptions = tag.names(),
            (ANNOTATIONS_BLOCK, DATE) => self.annotations_from_s = date_s(),
            _ => {}
        }
        Ok(())
    }

    /// How many values one stored sample has.
    pub fn width(&self) -> usize {
        self.channels.len()
    }

    /// Names the recording's channels. Returns the stored column of each, with its microvolts per stored unit.
    pub fn describe(&self, raw: &mut RawRecording) -> Result<Vec<(usize, f64)>, Problem> {
        raw.rate_hz = limits::rate(self.rate_hz)?;
        let summed = self.channels.iter().position(|channel| SUMMED_TRIGGERS.contains(&channel.name.as_str()));
        let is_kept = |&(column, channel): &(usize, &Channel)| match channel.kind {
            STIMULUS_KIND => summed.is_none_or(|summed| summed == column),
            kind => !MEG_KINDS.contains(&kind),
        };
        let (mut kept, mut unitless) = (Vec::new(), Vec::new());
        for (column, channel) in self.channels.iter().enumerate().filter(is_kept) {
            let name = self.long_names.get(column).unwrap_or(&channel.name);
            let is_trigger = channel.kind == STIMULUS_KIND || triggers::is_trigger(name);
            raw.channels.push(if is_trigger { triggers::NAME.into() } else { name.clone() });
            raw.bad_channels.extend(self.bad_channels.contains(&channel.name).then(|| name.clone()));
            unitless.extend((!is_trigger && !channel.is_voltage).then(|| name.clone()));
            kept.push((column, channel.scale * if channel.is_voltage && !is_trigger { 1e6 } else { 1.0 }));
        }
        let meg = self.channels.iter().filter(|channel| MEG_KINDS.contains(&channel.kind)).count();
        ensure!(!kept.is_empty(), "it holds no EEG channel");
        raw.warnings.extend((meg > 0).then(|| format!("channels of MEG were left out: {meg}")));
        let names = units::some_of(&unitless);
        raw.warnings
            .extend((!unitless.is_empty()).then(|| format!("not in volts, so the values are as stored: {names}")));
        Ok(kept)
    }

    pub fn add_annotations(self, first_sample: f64, raw: &mut RawRecording) {
        let later_s = self.annotations_from_s.zip(self.began_s).map_or(0.0, |(from_s, began_s)| from_s - began_s);
        let (shift_s, has_skips) = (later_s - first_sample / raw.rate_hz, !raw.marks.is_empty());
        for ((onset_s, end_s), text) in self.onsets_s.into_iter().zip(self.ends_s).zip(self.descriptions) {
            if !(has_skips && text == SKIPPED) {
                raw.marks.push(Marker { onset_s: onset_s + shift_s, duration_s: end_s - onset_s, text });
            }
        }
    }
}

impl Channel {
    fn of(bytes: &[u8]) -> Self {
        let [kind, unit] = [8, 72].map(|at| i32::from_be_bytes(bytes_at(bytes, at)));
        let [range, calibration] = [12, 16].map(|at| f64::from(f32::from_be_bytes(bytes_at(bytes, at))));
        Self {
            name: text::field(&bytes_at::<16>(bytes, 80)),
            kind,
            is_voltage: unit == VOLT,
            scale: range * calibration,
        }
    }
}
