//! The decoder's thread, and the resource through which its evidence reaches the session.

use std::time::Duration;

use afferent_session::{Decoding, Reply, Request};
use bevy::prelude::*;
use crossbeam_channel::{Receiver, Sender, bounded};

use super::acquisition::{Acquisition, Errand};
use super::frame::{Clock, Pace};
use super::handover::BlockReceiver;
use super::session::Pending;
use super::worker::{Job, Worker};

const MESSAGES: usize = 256;
const LONGEST_WAIT: Duration = Duration::from_millis(100);

#[derive(Resource)]
pub struct Decoder {
    worker: Worker<Decode>,
    requests: Sender<Request>,
    bell: Sender<()>,
    replies: Receiver<Reply>,
}

struct Decode {
    decoding: Decoding,
    blocks: BlockReceiver,
    requests: Receiver<Request>,
    replies: Sender<Reply>,
    record: Acquisition,
}

impl Decoder {
    pub fn start(decoding: Decoding, blocks: BlockReceiver, record: Acquisition, pace: Pace) -> std::io::Result<Self> {
        let (requests, inbox) = bounded(MESSAGES);
        let (outbox, replies) = bounded(MESSAGES);
        let (bell, rung) = (blocks.bell.clone(), blocks.rung.clone());
        let job = Decode { decoding, blocks, requests: inbox, replies: outbox, record };
        let wait = move || {
            let _ = rung.recv_timeout(LONGEST_WAIT);
        };
        Ok(Self { worker: Worker::start("decoder", job, pace, wait)?, requests, bell, replies })
    }

    /// A decoder that has stopped listening gives no answer, which voids the trial.
    pub fn ask(&self, request: Request) {
        let _ = self.requests.try_send(request);
        let _ = self.bell.try_send(());
    }
}

pub fn collect_decisions(decoder: Res<Decoder>, clock: Res<Clock>, mut pending: ResMut<Pending>) {
    decoder.worker.keep_up(&clock);
    pending.replies.extend(decoder.replies.try_iter());
}

impl Job for Decode {
    fn work(&mut self, now_s: f64) {
        // Requests come first, so that a task is never read past a limit that was already set.
        while let Ok(request) = self.requests.try_recv() {
            let reply = self.decoding.request(request);
            self.record_lesson(now_s);
            let Some(reply) = reply else { continue };
            if let (Reply::Fitted { .. }, Some(model)) = (&reply, self.decoding.model()) {
                self.record.send(Errand::Save(Box::new(model.clone())));
            }
            let _ = self.replies.try_send(reply);
        }
        self.blocks.drain(|first_row, block| self.decoding.push(first_row, block));
        if let Some(reply) = self.decoding.read() {
            let _ = self.replies.try_send(reply);
        }
        self.record_lesson(now_s);
    }
}

impl Decode {
    fn record_lesson(&mut self, now_s: f64) {
        if let Some(lesson) = self.decoding.take_lesson() {
            self.record.send(Errand::Record(now_s, lesson));
        }
    }
}
