//! As much of MATLAB's formats 5 to 7 as a dataset needs: numbers, text and structures, compressed or not.
//!
//! The crates for these files read no structures, or hold the samples twice.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Take};
use std::path::Path;

use flate2::read::ZlibDecoder;

use crate::error::{Problem, ensure, problem};
use crate::limits;
use crate::number::{Number, bytes_at};

/// The name of the field that holds the samples. Any other numeric field keeps only its first number.
pub const SAMPLES: &str = "data";
const HEADER_BYTES: usize = 128;
const DEEPEST: usize = 4;
/// The most structures allowed in one array, such as the events.
const MOST_STRUCTURES: u64 = 1_000_000;

const COMPRESSED: u32 = 15;
const STRUCTURE_CLASS: u8 = 2;
const TEXT_CLASS: u8 = 4;
const NUMBER_CLASSES: std::ops::RangeInclusive<u8> = 6..=15;
const COMPLEX_FLAG: u8 = 0x08;

pub enum Value {
    Number(f64),
    /// The matrix of samples, in column-major order.
    Samples {
        rows: usize,
        values: Vec<f32>,
    },
    Text(String),
    Structures(Vec<Fields>),
}

#[derive(Default)]
pub struct Fields(Vec<(&'static str, Value)>);

/// The bytes of one array. Its limit keeps a damaged size from reaching past the array that holds it.
type Bytes<'a> = Take<&'a mut dyn Read>;

/// Reads the file's variables. A variable or a field is read only if its name is in `wanted`, and it is not empty.
pub fn read(path: &Path, wanted: &[&'static str]) -> Result<Fields, Problem> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    let (mut header, length) = ([0; HEADER_BYTES], path.metadata()?.len());
    let is_matlab = file.read_exact(&mut header).is_ok() && header.starts_with(b"MATLAB");
    ensure!(is_matlab, "it is named like an EEGLAB dataset, but begins like no known format; copy or save it again");
    ensure!(header.ends_with(b"IM"), "it is a big-endian MATLAB file; load it in EEGLAB and save it again");
    let (mut variables, mut position) = (Fields::default(), HEADER_BYTES as u64);
    while position + 8 <= length {
        file.seek(SeekFrom::Start(position))?;
        let [kind, size] = pair(&mut file)?;
        position += 8 + u64::from(size);
        ensure!(position <= length, "the file was cut short; copy it again");
        let mut stored = (&mut file).take(size.into());
        let variable = if kind == COMPRESSED {
            let mut inflated = BufReader::with_capacity(1 << 16, ZlibDecoder::new(stored));
            let [_, size] = pair(&mut inflated)?;
            array(&mut (&mut inflated as &mut dyn Read).take(size.into()), None, wanted, 0)?
        } else {
            array(&mut (&mut stored as &mut dyn Read).take(size.into()), None, wanted, 0)?
        };
        variables.0.extend(variable);
    }
    Ok(variables)
}

/// Reads one array, with its name. A variable stores its own name; a structure's field gets its name from `field`.
fn array(
    bytes: &mut Bytes,
    field: Option<&'static str>,
    wanted: &[&'static str],
    depth: usize,
) -> Result<Option<(&'static str, Value)>, Problem> {
    if bytes.limit() == 0 {
        return Ok(None);
    }
    let [class, flags] = bytes_at(&element(bytes)?.1, 0);
    let (_, dimensions) = element(bytes)?;
    let mut dimensions = dimensions.as_chunks().0.iter().map(|&size| u64::from(u32::from_le_bytes(size)));
    let rows = dimensions.next().unwrap_or(0);
    let (count, (_, own_name)) = (dimensions.fold(rows, u64::saturating_mul), element(bytes)?);
    let name = field.or_else(|| wanted.iter().copied().find(|name| name.as_bytes() == own_name));
    let Some(name) = name.filter(|_| count > 0) else { return Ok(None) };
    let value = match class {
        STRUCTURE_CLASS if depth < DEEPEST => Value::Structures(structures(bytes, count, wanted, depth)?),
        TEXT_CLASS => Value::Text(text(element(bytes)?)),
        class if NUMBER_CLASSES.contains(&class) && name == SAMPLES => {
            ensure!(flags & COMPLEX_FLAG == 0, "its samples are complex numbers; save real ones");
            Value::Samples { rows: rows as usize, values: samples(bytes)? }
        }
        class if NUMBER_CLASSES.contains(&class) => {
            let ((kind, stored), mut numbers) = (element(bytes)?, Vec::new());
            let number = number_type(kind)?;
            number.decode(stored.get(..number.size()).unwrap_or_default(), &mut numbers);
            Value::Number(numbers.pop().unwrap_or(f64::NAN))
        }
        _ => return Ok(None),
    };
    Ok(Some((name, value)))
}

fn structures(bytes: &mut Bytes, count: u64, wanted: &[&'static str], depth: usize) -> Result<Vec<Fields>, Problem> {
    ensure!(count <= MOST_STRUCTURES, "it claims {count} events or channels; {MOST_STRUCTURES} are supported");
    let name_bytes = u32::from_le_bytes(bytes_at(&element(bytes)?.1, 0)).max(1) as usize;
    let known =
        |name: &[u8]| wanted.iter().copied().find(|it| name.split(|&byte| byte == 0).next() == Some(it.as_bytes()));
    let names: Vec<_> = element(bytes)?.1.chunks(name_bytes).take(u16::MAX.into()).map(known).collect();
    let mut all = Vec::new();
    for _ in (0..count).take_while(|_| !names.is_empty()) {
        let mut fields = Fields::default();
        for &name in &names {
            let [_, size] = pair(bytes)?;
            let mut field = (bytes as &mut dyn Read).take(size.into());
            if name.is_some() {
                fields.0.extend(array(&mut field, name, wanted, depth + 1)?);
            }
            io::copy(&mut field, &mut io::sink())?;
        }
        all.push(fields);
    }
    Ok(all)
}

/// Reads the samples in chunks, so that they are never in memory in two forms.
fn samples(bytes: &mut Bytes) -> Result<Vec<f32>, Problem> {
    let [kind, size] = pair(bytes)?;
    let (number, mut left) = (number_type(kind)?, size as usize);
    let (mut values, mut piece, mut decoded) = (Vec::new(), Vec::new(), Vec::new());
    while left > 0 {
        piece.resize(left.min(1 << 16), 0);
        bytes.read_exact(&mut piece)?;
        left -= piece.len();
        decoded.clear();
        number.decode(&piece, &mut decoded);
        limits::room_for_more(&mut values, decoded.len())?;
        values.extend(decoded.iter().map(|&value| value as f32));
    }
    Ok(values)
}

/// Reads a data element's type code and bytes. Up to four bytes lie within the tag itself, and more are padded to a
/// multiple of eight.
fn element(bytes: &mut Bytes) -> Result<(u32, Vec<u8>), Problem> {
    let [kind, size] = pair(bytes)?;
    if kind >> 16 > 0 {
        return Ok((kind & 0xffff, size.to_le_bytes().into_iter().take((kind >> 16) as usize).collect()));
    }
    ensure!(size as usize <= limits::PIECE_BYTES, "it claims a part of {size} bytes, so it is damaged");
    let mut content = Vec::new();
    bytes.take(u64::from(size).next_multiple_of(8)).read_to_end(&mut content)?;
    ensure!(content.len() >= size as usize, "a part ends too early, so it is damaged; copy it again");
    content.truncate(size as usize);
    Ok((kind, content))
}

fn pair(bytes: &mut impl Read) -> io::Result<[u32; 2]> {
    let mut tag = [0; 8];
    bytes.read_exact(&mut tag)?;
    Ok([0, 4].map(|at| u32::from_le_bytes(bytes_at(&tag, at))))
}

fn number_type(kind: u32) -> Result<Number, Problem> {
    use Number::{F32, F64, I8, I16, I32, I64, U8, U16, U32};
    let types = [(1, I8), (2, U8), (3, I16), (4, U16), (5, I32), (6, U32), (7, F32), (9, F64), (12, I64), (13, I64)];
    let known = types.into_iter().find(|&(code, _)| code == kind);
    known
        .map(|(_, number)| number)
        .ok_or_else(|| problem!("it has numbers of the unknown type {kind}, so it is damaged"))
}

fn text((kind, bytes): (u32, Vec<u8>)) -> String {
    let text = match kind {
        4 | 17 => {
            String::from_utf16_lossy(&Vec::from_iter(bytes.as_chunks().0.iter().map(|&unit| u16::from_le_bytes(unit))))
        }
        18 => bytes.as_chunks().0.iter().filter_map(|&unit| char::from_u32(u32::from_le_bytes(unit))).collect(),
        _ => crate::text::field(&bytes),
    };
    text.trim().into()
}

impl Fields {
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    pub fn take(&mut self, name: &str) -> Option<Value> {
        let index = self.0.iter().position(|(known, _)| *known == name)?;
        Some(self.0.swap_remove(index).1)
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        if let Value::Number(number) = self.get(name)? { Some(*number) } else { None }
    }

    /// Returns a field as text. A number is formatted, since an event's type may be either.
    pub fn text(&self, name: &str) -> Option<String> {
        if let Value::Text(text) = self.get(name)? { Some(text.clone()) } else { Some(self.number(name)?.to_string()) }
    }

    pub fn structures(&self, name: &str) -> &[Fields] {
        if let Some(Value::Structures(all)) = self.get(name) { all } else { &[] }
    }
}
