//! Plain samples pass from every source to the disk without allocating.
//!
//! The count is of the whole process, so that it covers an amplifier's thread. Hence one test, in a binary of its own.
#![cfg(test)]

#[path = "sources/peer.rs"]
mod peer;

use std::alloc::System;
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use afferent_eeg::{
    Block, BrainVisionWriter, QualityMonitor, Recording, Replay, SimFrame, SimSettings, SimulatedPatient, Source,
    SourceSpec, connect,
};
use ndarray::Array2;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Long enough for a verdict on the signal, and for several writes to the disk.
const ROUND_S: f64 = 1.2;
const STEP_S: f64 = 0.02;

#[test]
fn streaming_does_not_allocate() {
    let mut settings = SimSettings::default();
    settings.channels.push("EMG".into());
    let (patient, senses) = SimulatedPatient::new(settings);
    assert_settles(Box::new(patient), |now_s| {
        senses.frame(now_s, SimFrame { luminance: 0.5, ..SimFrame::default() });
        senses.pulse(now_s, 3.0, 200.0);
    });

    let (channels, samples) = (vec!["C3".into(), "C4".into()], Array2::ones((100_000, 2)));
    let recording = Recording { channels, rate_hz: 500.0, samples, ..Recording::default() };
    assert_settles(Box::new(Replay::new(recording, 0.0)), |_| {});

    // Both send ten samples of two channels at 500 Hz.
    let curry = |kind, body: &[u8]| packet(kind, &[0, body.len() as u32, 0], body);
    let greeting = [curry([1, 2], &integers(&[24, 2, 500, 4, 0, 0])), curry([1, 4], &[0; 2 * 144])];
    let (source, mut server) = serve("curry", greeting.concat());
    let samples = curry([2, 1], &[0; 80]);
    assert_settles(source, |_| server.write_all(&samples).unwrap());

    let scan = |kind, body: &[u8]| packet(kind, &[body.len() as u32], body);
    let (source, mut server) = serve("scan", scan([1, 3], &integers(&[28, 2, 0, 10, 500, 4, 1_f32.to_bits()])));
    let samples = scan([2, 2], &[0; 80]);
    assert_settles(source, |_| server.write_all(&samples).unwrap());

    let Some(name) = peer::stream_name("allocations") else { return };
    let _peer = peer::Peer::amplifier(&name, Instant::now(), "unmarked");
    assert_settles(connect(&SourceSpec::Lsl { name, montage: None }).unwrap(), |_| {});
}

/// Buffers grow until they have held the largest burst, which on a busy machine may come late. So it is enough that
/// one round of several is clean.
fn assert_settles(mut source: Box<dyn Source>, mut each_step: impl FnMut(f64)) {
    let info = source.info().clone();
    let folder = tempfile::tempdir().unwrap();
    let mut writer = BrainVisionWriter::create(&folder.path().join("a.vhdr"), &info).unwrap();
    let (mut monitor, mut copy) = (QualityMonitor::new(&info, 50.0), Block::default());
    let (mut now_s, mut counts) = (0.0, Vec::new());
    while counts.last() != Some(&0) {
        assert!(counts.len() < 20, "{} allocated in every round: {counts:?}", info.name);
        let (region, before) = (Region::new(ALLOCATOR), writer.samples());
        for _ in 0..(ROUND_S / STEP_S) as usize {
            now_s += STEP_S;
            each_step(now_s);
            thread::sleep(Duration::from_secs_f64(STEP_S));
            while let Some(block) = source.read(now_s).unwrap() {
                writer.append(block.samples.view()).unwrap();
                monitor.push(block.samples.view());
                copy.clone_from(block);
            }
        }
        let change = region.change();
        assert!(writer.samples() > before, "{} sent nothing", info.name);
        counts.push(change.allocations + change.reallocations);
    }
}

/// Returns a Neuroscan source, and the server's socket after it has sent `greeting`.
fn serve(protocol: &str, greeting: Vec<u8>) -> (Box<dyn Source>, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let spec = format!("{protocol}:{}#C3,C4", listener.local_addr().unwrap()).parse().unwrap();
    let server = thread::spawn(move || {
        let (mut server, _) = listener.accept().unwrap();
        server.set_nodelay(true).and_then(|()| server.write_all(&greeting)).unwrap();
        server
    });
    (connect(&spec).unwrap(), server.join().unwrap())
}

fn packet([code, request]: [u8; 2], fields: &[u32], body: &[u8]) -> Vec<u8> {
    let fields: Vec<u8> = fields.iter().flat_map(|field| field.to_be_bytes()).collect();
    [b"DATA", &[0, code, 0, request], &fields[..], body].concat()
}

fn integers(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}
