use roxmltree::{Document, Node};

use crate::column::Column;
use crate::error::{Problem, ensure, problem};
use crate::number::{Number, bytes_at};
use crate::text;
use crate::triggers::is_trigger;

/// One stream of an XDF file.
pub struct Stream {
    pub name: String,
    pub kind: String,
    pub width: usize,
    pub rate_hz: f64,
    /// The format of the values; `None` for a stream of text.
    number: Option<Number>,
    /// The channels that the header describes, which may differ in number from `width`.
    pub channels: Vec<Column>,
    pub samples: u64,
    pub markers: Vec<(f64, String)>,
    /// The clock measurements, each a time on the stream's clock and its offset to the recorder's, in seconds.
    pub offsets: Vec<[f64; 2]>,
    last_stamp_s: f64,
    /// The latest value of a marker stream.
    last_text: String,
}

impl Stream {
    pub fn describe(xml: &[u8]) -> Result<Self, Problem> {
        let xml = text::decode_header(xml);
        ensure!(nesting(&xml) <= 64, "a stream's description is nested more than 64 deep");
        let document = Document::parse(xml.trim()).map_err(|error| problem!("a stream's description: {error}"))?;
        let info = document.root_element();
        let number = match value(info, "channel_format") {
            "string" => None,
            "int8" => Some(Number::I8),
            "int16" => Some(Number::I16),
            "int32" => Some(Number::I32),
            "int64" => Some(Number::I64),
            "float32" => Some(Number::F32),
            "double64" => Some(Number::F64),
            other => return Err(problem!("a stream has the unknown format `{other}`")),
        };
        let listed = child(info, "desc").and_then(|desc| child(desc, "channels"));
        let channels = listed.iter().flat_map(Node::children).filter(|node| node.has_tag_name("channel"));
        let width = value(info, "channel_count").parse::<u16>().ok().filter(|&width| width > 0);
        Ok(Self {
            name: value(info, "name").into(),
            kind: value(info, "type").into(),
            width: width.ok_or_else(|| problem!("a stream has no usable channel count"))?.into(),
            rate_hz: value(info, "nominal_srate").parse().unwrap_or(0.0),
            number,
            channels: channels.map(|channel| Column::of_lsl(|field| value(channel, field))).collect(),
            samples: 0,
            markers: Vec::new(),
            offsets: Vec::new(),
            last_stamp_s: 0.0,
            last_text: String::new(),
        })
    }

    pub fn is_signal(&self) -> bool {
        self.number.is_some() && self.rate_hz > 0.0 && !is_trigger(&self.kind)
    }

    /// The column of a marker stream that holds the marker. Senders for EmotivPRO put times on both sides of it.
    pub fn marker_column(&self) -> Option<usize> {
        let is_mark =
            |channel: &Column| ["value", "code"].iter().any(|word| channel.name.to_lowercase().contains(word));
        let named = self.channels.iter().take(self.width).position(is_mark);
        if self.number.is_none() || self.width == 1 { Some(0) } else { named }
    }

    /// Reads a chunk in the first pass: counts a signal's samples, or collects a marker stream's markers.
    pub fn survey(&mut self, chunk: &[u8]) -> Result<(), Problem> {
        if self.is_signal() {
            let count = take_length(&mut &*chunk)?;
            ensure!(count.saturating_mul(self.width) <= chunk.len(), "a chunk claims {count} samples");
            self.samples += count as u64;
        } else if let Some(column) = self.marker_column() {
            let mut markers = Vec::new();
            self.each_sample(chunk, self.last_stamp_s, |stamp_s, values, text| {
                markers.push((stamp_s, values.get(column).map_or_else(|| text.to_owned(), f64::to_string)));
            })?;
            for (stamp_s, text) in markers {
                // Numbers at a steady rate are a trigger channel, which rests at 0 and repeats a code while it lasts.
                let is_held = self.number.is_some() && self.rate_hz > 0.0 && (text == self.last_text || text == "0");
                self.markers.extend((!text.is_empty() && !is_held).then(|| (stamp_s, text.clone())));
                (self.last_stamp_s, self.last_text) = (stamp_s, text);
            }
        }
        Ok(())
    }

    /// Calls `visit` with each sample's timestamp, and its numbers or its first text. A sample without a timestamp
    /// follows the one before at the nominal rate.
    pub fn each_sample(
        &self,
        mut chunk: &[u8],
        mut stamp_s: f64,
        mut visit: impl FnMut(f64, &[f64], &str),
    ) -> Result<(), Problem> {
        let (mut values, mut text) = (Vec::new(), String::new());
        for _ in 0..take_length(&mut chunk)? {
            stamp_s = match take(&mut chunk, 1)? {
                [0] if self.rate_hz > 0.0 => stamp_s + 1.0 / self.rate_hz,
                [0] => stamp_s,
                _ => f64::from_le_bytes(bytes_at(take(&mut chunk, 8)?, 0)),
            };
            values.clear();
            match self.number {
                Some(number) => number.decode(take(&mut chunk, self.width * number.size())?, &mut values),
                None => {
                    for channel in 0..self.width {
                        let length = take_length(&mut chunk)?;
                        let bytes = take(&mut chunk, length)?;
                        if channel == 0 {
                            text = text::field(bytes);
                        }
                    }
                }
            }
            visit(stamp_s, &values, &text);
        }
        Ok(())
    }
}

fn take<'a>(rest: &mut &'a [u8], length: usize) -> Result<&'a [u8], Problem> {
    rest.split_off(..length).ok_or_else(|| problem!("a chunk ends in the middle of a sample"))
}

/// A count that is preceded by its own size in bytes.
fn take_length(rest: &mut &[u8]) -> Result<usize, Problem> {
    let size = take(rest, 1)?[0];
    Ok(take(rest, size.into())?
        .iter()
        .rev()
        .fold(0, |length: usize, &byte| length.saturating_mul(256) | usize::from(byte)))
}

/// Returns the XML's greatest nesting depth. The parser recurses, so this is checked first.
fn nesting(xml: &str) -> usize {
    let depths = xml.split('<').skip(1).scan(0_usize, |depth, tag| {
        let tag = tag.split('>').next().unwrap_or_default();
        match tag.as_bytes() {
            [b'/', ..] => *depth = depth.saturating_sub(1),
            [b'?' | b'!', ..] | [.., b'/'] => {}
            _ => *depth += 1,
        }
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

fn child<'a, 'x>(node: Node<'a, 'x>, name: &str) -> Option<Node<'a, 'x>> {
    node.children().find(|child| child.has_tag_name(name))
}

fn value<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    child(node, name).and_then(|child| child.text()).unwrap_or_default().trim()
}
