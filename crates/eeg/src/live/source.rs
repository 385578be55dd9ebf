//! An amplifier as a [`Source`]: the session's end of its thread.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};
use std::thread;

use crossbeam_channel::{Receiver, Sender, TryRecvError};

use super::clock::{Clock, Place};
use super::columns::Columns;
use super::reader::{Reader, Shared};
use super::{Link, POLL, Packet, machine_s};
use crate::error::Problem;
use crate::{Block, Error, Impedance, Source, SourceSpec, StreamInfo};

/// The capacity of the packet queue. When it is full, the amplifier's own buffers have to hold the rest.
const BACKLOG_PACKETS: usize = 1 << 14;
/// The number of packet buffers kept for reuse. Those of a longer backlog are freed.
const SPARE_BUFFERS: usize = 64;

/// Timestamps the packets that a [`Reader`] sends, and delivers them as blocks.
pub struct LiveSource {
    info: StreamInfo,
    warnings: Vec<String>,
    packets: Receiver<Result<Packet, Problem>>,
    spares: Sender<Vec<f32>>,
    shared: Arc<Shared>,
    /// Disconnects when the reader has closed its link.
    reader_ended: Receiver<()>,
    clock: Clock,
    placed: VecDeque<(Place, Packet)>,
    block: Block,
    failure: Option<String>,
    /// The session's time at the last read, and the session's clock minus the machine's.
    session: (f64, f64),
}

impl LiveSource {
    pub fn start<L: Link>(
        spec: &SourceSpec,
        mut open: impl FnMut() -> Result<L, Problem> + Send + 'static,
    ) -> Result<Box<dyn Source>, Error> {
        let failed = |problem: Problem| Error::Source { name: spec.to_string(), problem: problem.0 };
        let link = open().map_err(failed)?;
        let Columns { names, rate_hz, warnings, .. } = link.columns().clone();
        let (sender, packets) = crossbeam_channel::bounded(BACKLOG_PACKETS);
        let (spares, returned) = crossbeam_channel::bounded(SPARE_BUFFERS);
        let (ending, reader_ended) = crossbeam_channel::bounded(0);
        let shared = Arc::new(Shared::default());
        let reader = Reader { sender, spares: returned, shared: Arc::clone(&shared), _ending: ending };
        let spawned = thread::Builder::new().name("amplifier".into()).spawn(move || reader.run(link, open));
        spawned.map_err(|error| failed(error.into()))?;
        Ok(Box::new(Self {
            info: StreamInfo { name: spec.to_string(), channels: names, rate_hz },
            warnings,
            packets,
            spares,
            shared,
            reader_ended,
            clock: Clock::new(rate_hz),
            placed: VecDeque::new(),
            block: Block::default(),
            failure: None,
            session: (f64::NEG_INFINITY, f64::NEG_INFINITY),
        }))
    }

    /// Feeds all queued packets to the clock model before any is timestamped, so that the end of a backlog corrects the
    /// times of its start.
    fn collect(&mut self) {
        while self.failure.is_none() && self.placed.len() < BACKLOG_PACKETS {
            match self.packets.try_recv() {
                Ok(Ok(packet)) => {
                    let samples = packet.values.len() / self.info.channels.len();
                    let place = self.clock.receive(packet.step, packet.arrival_s, samples, packet.last_stamp_s);
                    self.placed.push_back((place, packet));
                }
                Ok(Err(problem)) => self.failure = Some(problem.0),
                Err(TryRecvError::Disconnected) => self.failure = Some("the thread that reads it has failed".into()),
                Err(TryRecvError::Empty) => break,
            }
        }
    }

    /// Estimates the session's clock minus the machine's. `now_s` is always slightly stale, so the largest difference
    /// seen is the most accurate. The estimate restarts if `now_s` goes back, as in a new session.
    fn session_offset_s(&mut self, now_s: f64) -> f64 {
        let (before_s, best_s) = self.session;
        let offset_s = now_s - machine_s();
        self.session = (now_s, if now_s < before_s { offset_s } else { best_s.max(offset_s) });
        self.session.1
    }
}

impl Source for LiveSource {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, now_s: f64) -> Result<Option<&Block>, Error> {
        let offset_s = self.session_offset_s(now_s);
        self.collect();
        let Some((place, Packet { mut values, marks, .. })) = self.placed.pop_front() else {
            let failure = self.failure.clone().map(|problem| Error::Source { name: self.info.name.clone(), problem });
            return failure.map_or(Ok(None), Err);
        };
        let (block, width) = (&mut self.block, self.info.channels.len());
        block.refill((values.len() / width, width), |samples| samples.append(&mut values));
        let _ = self.spares.try_send(values);
        (block.start_s, block.after_gap) = (self.clock.time_of(&place) + offset_s, place.after_gap);
        block.marks = marks;
        block.marks.iter_mut().for_each(|mark| mark.onset_s += block.start_s);
        Ok(Some(block))
    }

    fn impedances(&self) -> Vec<Impedance> {
        self.shared.impedances.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Drop for LiveSource {
    fn drop(&mut self) {
        self.shared.stop.store(true, Ordering::Relaxed);
        // Gives the link time to close cleanly before the program exits, but does not wait for a reconnection to
        // finish.
        let _ = self.reader_ended.recv_timeout(4 * POLL);
    }
}
