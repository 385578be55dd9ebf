//! FIF, the format of MNE and of Neuromag: a run of tags, grouped in nested blocks, with big-endian numbers.

mod info;

use std::path::{Path, PathBuf};

use self::info::Info;
use super::RawRecording;
use super::binary::Input;
use crate::error::{Problem, ensure, problem};
use crate::number::{Number, bytes_at};
use crate::{Marker, limits};

/// The first bytes of every FIF file: the header of its identifying tag.
pub const SIGNATURE: [u8; 12] = [0, 0, 0, 100, 0, 0, 0, 31, 0, 0, 0, 20];
const TAG_HEAD_BYTES: usize = 16;
/// The most files that one recording may span. MNE splits a recording at 2 GB.
const MOST_PARTS: usize = 64;
const DEEPEST: usize = 64;
/// MNE's name for a stretch in which nothing was recorded, and which reads as zeros.
const SKIPPED: &str = "BAD_ACQ_SKIP";

const BLOCK_START: i32 = 104;
const BLOCK_END: i32 = 105;
const FIRST_SAMPLE: i32 = 208;
const DATA_BUFFER: i32 = 300;
const DATA_SKIP: i32 = 301;
const REFERENCE_ROLE: i32 = 115;
const REFERENCE_NAME: i32 = 118;
const NEXT_FILE: i32 = 2;

/// Raw data, continuous data, and raw data recorded with active shielding.
const RAW_BLOCKS: [i32; 3] = [102, 112, 119];
const EVOKED_BLOCK: i32 = 104;
const EPOCHS_BLOCK: i32 = 373;
const REFERENCE_BLOCK: i32 = 118;

struct Tag {
    kind: i32,
    /// The FIF code of the tag's data type.
    data_type: i32,
    /// The kind of the innermost block that contains the tag.
    block: i32,
    bytes: Vec<u8>,
}

#[derive(Default)]
struct Reader {
    info: Info,
    raw: RawRecording,
    /// For each stored column that is kept, its index and its microvolts per stored unit. Empty before the first
    /// buffer.
    kept: Vec<(usize, f64)>,
    /// The index of the first sample, counted from the start of the acquisition, as the annotations' times are.
    first_sample: f64,
    skipped_buffers: u64,
    stored_samples: u64,
    stored: Vec<f64>,
}

pub fn read(path: &Path) -> Result<RawRecording, Problem> {
    let (mut reader, mut parts) = (Reader::default(), vec![path.to_owned()]);
    let mut next = reader.read_part(path, true)?;
    while let Some(name) = next.filter(|_| !reader.raw.is_cut_short) {
        let part: PathBuf = path.with_file_name(name.rsplit(['/', '\\']).next().unwrap_or_default());
        ensure!(!parts.contains(&part) && parts.len() < MOST_PARTS, "its parts name one another in a circle");
        next = reader
            .read_part(&part, false)
            .map_err(|cause| problem!("its next part {}: {}", part.display(), cause.0))?;
        parts.push(part);
    }
    let Reader { info, mut raw, kept, first_sample, .. } = reader;
    ensure!(!kept.is_empty(), "it holds no continuous recording; save one from MNE with Raw.save");
    info.add_annotations(first_sample, &mut raw);
    Ok(raw)
}

impl Reader {
    /// Reads one file of a split recording, and returns the name of the next, if any. The measurement info is read from
    /// the first only.
    fn read_part(&mut self, path: &Path, is_first: bool) -> Result<Option<String>, Problem> {
        let mut input = Input::open(path)?;
        let begins_right = input.take(SIGNATURE.len()).is_ok_and(|start| start == SIGNATURE);
        ensure!(begins_right, "it is named like FIF, but begins like no known format; copy or save it again");
        input.seek(0)?;
        let (mut blocks, mut role, mut next_part) = (Vec::new(), 0, None);
        let mut tag = Tag { kind: 0, data_type: 0, block: 0, bytes: Vec::new() };
        while input.left() >= TAG_HEAD_BYTES as u64 {
            input.take_into(TAG_HEAD_BYTES, &mut tag.bytes)?;
            let [kind, data_type, size, next] = [0, 4, 8, 12].map(|at| i32::from_be_bytes(bytes_at(&tag.bytes, at)));
            if u64::from(size as u32) > input.left() {
                break;
            }
            input.take_into(size as u32 as usize, &mut tag.bytes)?;
            (tag.kind, tag.data_type, tag.block) = (kind, data_type, blocks.last().copied().unwrap_or(0));
            let is_raw = RAW_BLOCKS.contains(&tag.block);
            match kind {
                BLOCK_START => blocks.push(entered(tag.integer(), blocks.len())?),
                BLOCK_END => drop(blocks.pop()),
                FIRST_SAMPLE if is_raw && is_first => self.first_sample = tag.integer().into(),
                DATA_SKIP if is_raw => self.skipped_buffers = tag.integer().max(0) as u64,
                DATA_BUFFER if is_raw => self.add_buffer(&mut tag, input.left())?,
                REFERENCE_ROLE if tag.block == REFERENCE_BLOCK => role = tag.integer(),
                REFERENCE_NAME if tag.block == REFERENCE_BLOCK && role == NEXT_FILE => next_part = Some(tag.text()),
                _ if is_first => self.info.note(&tag)?,
                _ => {}
            }
            // A tag may point to a later one, past a gap. -1 marks the last.
            match u64::try_from(next) {
                Ok(0) => {}
                Ok(position) if position >= input.position() => input.seek(position)?,
                Ok(_) => return Err(problem!("it was edited in place; open it in MNE and save it again")),
                Err(_) => break,
            }
        }
        self.raw.is_cut_short |= !blocks.is_empty();
        Ok(next_part)
    }

    fn add_buffer(&mut self, tag: &mut Tag, bytes_left: u64) -> Result<(), Problem> {
        let number =
            tag.number().ok_or_else(|| problem!("its samples are complex or of an unknown type; save real ones"))?;
        if self.kept.is_empty() {
            self.kept = self.info.describe(&mut self.raw)?;
            self.raw.values =
                limits::room_for(bytes_left / (self.info.width() * number.size()) as u64, self.kept.len())?;
        }
        let (raw, width) = (&mut self.raw, self.info.width());
        let samples = (tag.bytes.len() / number.size() / width) as u64;
        let skipped = samples * std::mem::take(&mut self.skipped_buffers);
        if self.stored_samples == 0 {
            self.first_sample += skipped as f64;
        } else if skipped > 0 {
            let most = limits::LARGEST_GROWTH * self.stored_samples;
            ensure!(raw.samples() as u64 + skipped <= most, "it skips far more than it stores; crop it in MNE");
            let [onset_s, duration_s] = [raw.samples() as f64, skipped as f64].map(|samples| samples / raw.rate_hz);
            raw.marks.push(Marker { onset_s, duration_s, text: SKIPPED.into() });
            limits::room_for_more(&mut raw.values, skipped as usize * self.kept.len())?;
            raw.values.resize(raw.values.len() + skipped as usize * self.kept.len(), 0.0);
        }
        self.stored_samples += samples;
        self.stored.clear();
        number.decode_big_endian(&tag.bytes, &mut self.stored);
        limits::room_for_more(&mut raw.values, samples as usize * self.kept.len())?;
        for sample in self.stored.chunks_exact(width) {
            raw.values.extend(self.kept.iter().map(|&(column, scale)| (sample[column] * scale) as f32));
        }
        Ok(())
    }
}

fn entered(block: i32, depth: usize) -> Result<i32, Problem> {
    ensure!(block != EPOCHS_BLOCK, "it holds cut-out epochs; use the continuous recording, saved with Raw.save");
    ensure!(block != EVOKED_BLOCK, "it holds averaged responses; use the continuous recording, saved with Raw.save");
    ensure!(depth < DEEPEST, "its blocks are nested more than {DEEPEST} deep, so it is damaged");
    Ok(block)
}

impl Tag {
    fn integer(&self) -> i32 {
        i32::from_be_bytes(bytes_at(&self.bytes, 0))
    }

    fn number(&self) -> Option<Number> {
        match self.data_type {
            2 | 16 => Some(Number::I16),
            3 => Some(Number::I32),
            4 => Some(Number::F32),
            5 => Some(Number::F64),
            _ => None,
        }
    }

    fn numbers(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.number().iter().for_each(|number| number.decode_big_endian(&self.bytes, &mut numbers));
        numbers
    }

    /// Decodes the tag as text. MNE writes Latin-1, with any other character as a reference such as `&#36386;`.
    fn text(&self) -> String {
        let latin: String = self.bytes.iter().map(|&byte| char::from(byte)).collect();
        let mut parts = latin.split("&#");
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            match part.split_once(';').and_then(|(code, rest)| Some((char::from_u32(code.parse().ok()?)?, rest))) {
                Some((character, rest)) => text.extend([character].into_iter().chain(rest.chars())),
                None => text.extend(["&#", part]),
            }
        }
        text
    }

    fn names(&self) -> Vec<String> {
        self.text().split(':').map(|name| name.replace("{COLON}", ":")).collect()
    }
}
