//! The TCP feed of an LSL stream, on labstream's protocol machines.
//!
//! labstream's own inlet treats an interrupted read as a lost stream, and so drops the backlog after this process has
//! been suspended.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use labstream_net::{ClockState, StreamInfo, clock};
use labstream_proto::feed::{FeedClient, FeedParams, TestPatternError};
use labstream_proto::header;
use labstream_wire::TimestampDeducer;

use super::samples::Layout;
use crate::error::{Problem, ensure, problem};
use crate::live::TIMEOUT;
use crate::live::socket::Socket;
use crate::{limits, text};

/// How many seconds of samples the sender is asked to buffer.
const BUFFER_S: f64 = 60.0;
const LONGEST_GREETING: usize = 1 << 20;

pub struct Feed {
    socket: Socket,
    layout: Layout,
    deducer: TimestampDeducer,
    /// The offset from the sender's clock to this machine's. It is measured once, since the clock model follows any
    /// drift.
    correction_s: f64,
}

impl Feed {
    pub fn open(stream: &StreamInfo) -> Result<Self, Problem> {
        let (mut socket, time_port) = connect(stream)?;
        let mut time_service = socket.peer()?;
        time_service.set_port(time_port);
        let correction_s = measure_correction(time_service);

        let mut parameters = FeedParams::new(&stream.uid, stream.format);
        parameters.source_id.clone_from(&stream.source_id);
        parameters.session_id.clone_from(&stream.session_id);
        parameters.max_buffer_length = (BUFFER_S * stream.nominal_srate) as i32;
        let (mut client, request) = FeedClient::start(parameters, stream.format, stream.channel_count as usize);
        socket.send(&request)?;
        await_part(&mut socket, |bytes| match client.on_headers(bytes) {
            Err(header::Error::Incomplete) => Ok(None),
            outcome => outcome.map(Some).map_err(|error| problem!("{error}")),
        })?;
        await_part(&mut socket, |bytes| match client.on_test_pattern(bytes) {
            Err(TestPatternError::Incomplete) => Ok(None),
            outcome => outcome.map(Some).map_err(|_| problem!("its test samples came out wrong")),
        })?;
        let layout = client.codec().and_then(Layout::of).ok_or_else(|| problem!("its samples are not numbers"))?;
        Ok(Self { socket, layout, deducer: TimestampDeducer::new(stream.nominal_srate), correction_s })
    }

    /// Appends the values of the samples that arrive within one poll, and calls `stamped` with each one's timestamp on
    /// this machine's clock.
    pub fn receive(&mut self, values: &mut Vec<f64>, mut stamped: impl FnMut(f64)) -> Result<(), Problem> {
        self.socket.receive()?;
        let mut used = 0;
        while let Some((stamp_s, length)) = self.layout.decode(&mut self.socket.received[used..], values)? {
            stamped(self.deducer.apply(stamp_s) + self.correction_s);
            used += length;
        }
        self.socket.received.drain(..used);
        Ok(())
    }
}

/// The stream's whole description, with its labels and units.
///
/// labstream's own request takes only UTF-8, and Windows writes its computer's name in the local code page.
pub fn describe(stream: &StreamInfo) -> Result<StreamInfo, Problem> {
    let ((mut socket, _), deadline) = (connect(stream)?, Instant::now() + TIMEOUT);
    socket.send(b"LSL:fullinfo\r\n")?;
    // The sender closes the connection after its answer.
    while socket.receive().is_ok() {
        ensure!(Instant::now() < deadline && socket.received.len() < limits::PIECE_BYTES, "it does not answer");
    }
    // Only invalid UTF-8 is decoded as Windows-1252, since the labels in the same text are UTF-8.
    let parts =
        socket.received.utf8_chunks().map(|part| part.valid().to_owned() + &text::decode_windows(part.invalid()));
    StreamInfo::from_fullinfo_xml(&parts.collect::<String>()).map_err(|error| problem!("{error}"))
}

/// Connects to the stream's data port. Returns the socket, and the port of the sender's time service.
fn connect(stream: &StreamInfo) -> Result<(Socket, u16), Problem> {
    let (host, data_port, time_port) = match stream.v4address.is_empty() || stream.v4data_port == 0 {
        true => (&stream.v6address, stream.v6data_port, stream.v6service_port),
        false => (&stream.v4address, stream.v4data_port, stream.v4service_port),
    };
    Ok((Socket::connect(host, data_port)?, time_port))
}

/// Reads until `parse` says how many bytes it has used.
fn await_part(
    socket: &mut Socket,
    mut parse: impl FnMut(&[u8]) -> Result<Option<usize>, Problem>,
) -> Result<(), Problem> {
    let deadline = Instant::now() + TIMEOUT;
    loop {
        if let Some(used) = parse(&socket.received)? {
            socket.received.drain(..used);
            return Ok(());
        }
        ensure!(Instant::now() < deadline && socket.received.len() < LONGEST_GREETING, "it does not answer");
        socket.receive()?;
    }
}

/// Measures the offset from the sender's clock to this machine's. Returns zero if a firewall blocks the probes; the
/// clock model then treats the timestamps as having another origin.
fn measure_correction(time_service: SocketAddr) -> f64 {
    let state = Arc::new(ClockState::default());
    clock::start(time_service, Arc::clone(&state), Arc::new(Mutex::new(clock().to_bits() | 1)));
    let correction_s = state.wait(TIMEOUT / 2);
    state.stop();
    correction_s.unwrap_or(0.0)
}
