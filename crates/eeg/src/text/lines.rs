use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::{header_encoding, is_code_page};
use crate::error::{Problem, ensure};

const LONGEST_LINE: usize = 1 << 20;

/// The lines of a text file too large to hold, decoded as [`super::decode_header`] would.
pub struct Lines {
    reader: BufReader<DecodeReaderBytes<File, Vec<u8>>>,
    line: Vec<u8>,
    number: usize,
    after_return: bool,
    longest: usize,
    pub is_code_page: bool,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        let mut start = Vec::new();
        File::open(path)?.take(1 << 16).read_to_end(&mut start)?;
        let mut decoding = DecodeReaderBytesBuilder::new();
        let decoded = decoding.encoding(Some(header_encoding(&start))).strip_bom(true).build(File::open(path)?);
        Ok(Self {
            reader: BufReader::new(decoded),
            line: Vec::new(),
            number: 0,
            after_return: false,
            longest: LONGEST_LINE,
            is_code_page: is_code_page(&start),
        })
    }

    /// Sets the longest line allowed, in bytes, as when each line holds a whole channel.
    pub fn with_longest(self, longest: usize) -> Self {
        Self { longest, ..self }
    }

    /// The next line with its number, from 1.
    pub fn next(&mut self) -> Result<Option<(usize, &str)>, Problem> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            if std::mem::take(&mut self.after_return) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            if buffer.is_empty() && self.line.is_empty() {
                return Ok(None);
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            self.line.extend(&buffer[..end.unwrap_or(buffer.len())]);
            ensure!(
                self.line.len() <= self.longest,
                "line {} is longer than {} MiB; is this text?",
                self.number,
                self.longest >> 20
            );
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let (used, is_whole) = (end.map_or(buffer.len(), |end| end + 1), end.is_some() || buffer.is_empty());
            self.reader.consume(used);
            if is_whole {
                // The decoder gives UTF-8, and the line was cut at an ASCII byte.
                let line = str::from_utf8(&self.line).unwrap_or_default();
                return Ok(Some((self.number, line.trim_matches(['\u{feff}', '\u{1a}', '\0']))));
            }
        }
    }
}
