//! Neuroscan's two TCP protocols. Their codes collide (Curry's "version?" is Scan's "start acquiring"), so neither is
//! ever tried in place of the other.
//!
//! In both, a packet is a big-endian header and a little-endian body.

mod curry;
mod scan;

use std::ops::Range;
use std::time::{Duration, Instant};

pub(super) use self::curry::Curry;
pub(super) use self::scan::Scan;
use super::socket::Socket;
use super::{Fault, POLL};
use crate::error::{Problem, problem};
use crate::number::{Number, bytes_at};

/// The largest packet body accepted, in bytes: two minutes of 32 channels at 1 kHz. Real packets hold a tenth of a
/// second.
const LARGEST_BODY: usize = 16 << 20;
/// The mask of the trigger port's eight lines. The bits above them idle high on some amplifiers.
const TRIGGER_BITS: i64 = 0xff;

/// A connection that gives whole packets, however TCP splits and joins them.
struct PacketStream {
    socket: Socket,
    dialect: &'static Dialect,
    /// Where the body of the present packet lies in what the socket has received. Its header comes just before.
    body: Range<usize>,
}

struct Dialect {
    header_bytes: usize,
    length_at: usize,
    advice: &'static str,
}

/// A packet's identifier, code and request.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Control(u16, u16),
    Data(u16, u16),
    File,
}

impl PacketStream {
    fn connect(host: &str, port: u16, dialect: &'static Dialect) -> Result<Self, Problem> {
        let socket =
            Socket::connect(host, port).map_err(|cause| problem!("cannot connect: {cause}; {}", dialect.advice))?;
        Ok(Self { socket, dialect, body: 0..0 })
    }

    fn send(&mut self, (code, request): (u16, u16)) -> Result<(), Problem> {
        let mut header = [*b"CTRL", (u32::from(code) << 16 | u32::from(request)).to_be_bytes()].concat();
        header.resize(self.dialect.header_bytes, 0);
        self.socket.send(&header).map_err(|cause| problem!("the connection broke: {cause}"))
    }

    /// Sends a request and waits for its answer, discarding any other packets.
    fn ask(&mut self, request: (u16, u16), answer: Kind, patience: Duration) -> Result<Vec<u8>, Problem> {
        self.send(request)?;
        let deadline = Instant::now() + patience;
        while Instant::now() < deadline {
            if self.next()? == Some(answer) {
                return Ok(self.body().to_vec());
            }
        }
        Err(problem!("the server does not answer; {}", self.dialect.advice))
    }

    /// Moves on to the next packet, if one is whole within [`POLL`].
    fn next(&mut self) -> Result<Option<Kind>, Fault> {
        self.socket.received.drain(..std::mem::take(&mut self.body).end);
        if let Some(kind) = self.find_packet()? {
            return Ok(Some(kind));
        }
        let lost = |cause| Fault::Lost(problem!("the connection broke: {cause}; {}", self.dialect.advice));
        self.socket.receive().map_err(lost)?;
        self.find_packet()
    }

    fn header(&self) -> &[u8] {
        &self.socket.received[..self.body.start]
    }

    fn body(&self) -> &[u8] {
        &self.socket.received[self.body.clone()]
    }

    fn find_packet(&mut self) -> Result<Option<Kind>, Fault> {
        let Some(header) = self.socket.received.get(..self.dialect.header_bytes) else { return Ok(None) };
        let (code, request) = (u16::from_be_bytes([header[4], header[5]]), u16::from_be_bytes([header[6], header[7]]));
        let kind = match &header[..4] {
            b"CTRL" => Kind::Control(code, request),
            b"DATA" => Kind::Data(code, request),
            b"FILE" => Kind::File,
            _ => return Err(Fault::Final(problem!("the server speaks another protocol; {}", self.dialect.advice))),
        };
        let length = u32::from_be_bytes(bytes_at(header, self.dialect.length_at)) as usize;
        if length > LARGEST_BODY {
            let (limit, advice) = (LARGEST_BODY >> 20, self.dialect.advice);
            return Err(Fault::Final(problem!(
                "a packet claims {length} bytes, above the limit of {limit} MiB; {advice}"
            )));
        }
        if self.socket.received.len() < header.len() + length {
            return Ok(None);
        }
        self.body = header.len()..header.len() + length;
        Ok(Some(kind))
    }

    /// Sends last requests, and reads on for a moment: closing with data unread would reset the connection, and the
    /// server might never see them.
    fn close(&mut self, requests: &[(u16, u16)]) {
        if requests.iter().all(|&request| self.send(request).is_ok()) {
            let deadline = Instant::now() + POLL / 2;
            while Instant::now() < deadline && self.socket.receive().is_ok() {}
        }
    }
}

fn integer(bytes: &[u8], at: usize) -> i32 {
    i32::from_le_bytes(bytes_at(bytes, at))
}

/// Decodes an EEG body into `raw`. A body that is not whole samples is an error, since the server's channels must have
/// changed.
fn decode_samples(body: &[u8], number: Number, width: usize, raw: &mut Vec<f64>) -> Result<(), Fault> {
    if !body.len().is_multiple_of(width * number.size()) {
        let bytes = body.len();
        return Err(Fault::Final(problem!("a packet of {bytes} bytes is not whole samples of {width} channels")));
    }
    raw.clear();
    number.decode(body, raw);
    Ok(())
}
