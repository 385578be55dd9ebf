//! Servers on loopback that speak Curry's and Scan's protocols, and cut their output at random places.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use afferent_eeg::{SourceSpec, connect, measure_impedances};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{BLOCK, RATE_HZ, Session, code_at, conform, microvolts, survives_an_outage};

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Curry,
    Scan,
}

/// Changes what a server sends: it gets each packet's code and request, and its bytes.
type Tamper = fn((u16, u16), &mut Vec<u8>);

struct Server {
    spec: SourceSpec,
    state: Arc<State>,
    thread: Option<JoinHandle<()>>,
}

struct State {
    protocol: Protocol,
    started: Instant,
    tamper: Mutex<Tamper>,
    requests: Mutex<Vec<Vec<u8>>>,
    is_away: AtomicBool,
    is_done: AtomicBool,
}

impl Server {
    fn start(protocol: Protocol, tamper: Tamper) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let kind = if protocol == Protocol::Curry { "curry" } else { "scan" };
        let spec = format!("{kind}:{}", listener.local_addr().unwrap()).parse().unwrap();
        let (requests, is_away, is_done) = Default::default();
        let state =
            Arc::new(State { protocol, started: Instant::now(), tamper: tamper.into(), requests, is_away, is_done });
        let shared = Arc::clone(&state);
        let thread = thread::spawn(move || {
            while !shared.is_done.load(Ordering::Relaxed) {
                match listener.accept() {
                    Ok((client, _)) => drop(shared.serve(client)),
                    Err(_) => thread::sleep(Duration::from_millis(5)),
                }
            }
        });
        Self { spec, state, thread: Some(thread) }
    }

    /// Each request so far, as its code and number.
    fn requests(mut self) -> Vec<[u8; 2]> {
        thread::sleep(Duration::from_millis(300));
        self.stop();
        let requests = self.state.requests.lock().unwrap();
        assert!(requests.iter().all(|request| request.starts_with(b"CTRL\0") && request[8..].iter().all(|&b| b == 0)));
        requests.iter().map(|request| [request[5], request[7]]).collect()
    }

    fn stop(&mut self) {
        self.state.is_done.store(true, Ordering::Relaxed);
        self.thread.take().map(JoinHandle::join).transpose().unwrap();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop();
    }
}

impl State {
    fn serve(&self, mut client: TcpStream) -> std::io::Result<()> {
        client.set_nonblocking(false)?;
        client.set_nodelay(true)?;
        client.set_read_timeout(Some(Duration::from_millis(2)))?;
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let taken = || (self.started.elapsed().as_secs_f64() * RATE_HZ) as usize;
        let mut next_sample = None;
        // A notice that nobody asked for comes first.
        let mut output = self.packet(b"CTRL", (1, 5), 0, &[]);
        while !self.is_away.load(Ordering::Relaxed) && !self.is_done.load(Ordering::Relaxed) {
            let mut request = vec![0; if self.protocol == Protocol::Curry { 20 } else { 12 }];
            match client.read_exact(&mut request) {
                Ok(()) => {
                    match (self.protocol, request[5], request[7]) {
                        (Protocol::Curry, 2, 8) | (Protocol::Scan, 3, 3) => next_sample = Some(taken()),
                        (Protocol::Curry, 2, 9) | (Protocol::Scan, 3, 4) => next_sample = None,
                        (_, code, number) => output.extend(self.answer(code, number).unwrap_or_default()),
                    }
                    self.requests.lock().unwrap().push(request);
                }
                Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => break,
                Err(_) => {}
            }
            while let Some(first) = next_sample.filter(|first| first + BLOCK <= taken()) {
                output.extend(self.samples(first));
                next_sample = Some(first + BLOCK);
            }
            let piece = if rng.random_bool(0.5) { output.len() } else { rng.random_range(0..=output.len()) };
            client.write_all(output.drain(..piece).as_slice())?;
        }
        Ok(())
    }

    fn packet(&self, id: &[u8; 4], kind: (u16, u16), first_sample: usize, body: &[u8]) -> Vec<u8> {
        let fields =
            if self.protocol == Protocol::Curry { vec![first_sample, body.len(), 0] } else { vec![body.len()] };
        let mut packet = [&id[..], &kind.0.to_be_bytes(), &kind.1.to_be_bytes()].concat();
        packet.extend(fields.iter().flat_map(|&field| (field as u32).to_be_bytes()).chain(body.iter().copied()));
        self.tamper.lock().unwrap()(kind, &mut packet);
        packet
    }

    fn answer(&self, code: u8, number: u8) -> Option<Vec<u8>> {
        let integers = |values: &[u32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
        let channel = |(label, kind): (&str, u8)| {
            let mut record: Vec<_> =
                [0, 0].into_iter().chain(label.encode_utf16()).flat_map(u16::to_le_bytes).collect();
            record.resize(144, 0);
            record[84] = kind;
            record
        };
        let (kind, body) = match (self.protocol, code, number) {
            (Protocol::Curry, 2, 6) => ((1, 2), integers(&[24, 3, RATE_HZ as u32, 4, 1, 0])),
            (Protocol::Curry, 2, 3) => ((1, 4), [("C3", 0), ("C4", 0), ("Port", 100)].map(channel).concat()),
            (Protocol::Curry, 2, 12) => ((4, 1), [4500_f32, 12_000.0, 0.0].map(f32::to_le_bytes).concat()),
            (Protocol::Scan, 3, 5) => {
                ((1, 3), integers(&[28, 2, 1, BLOCK as u32, RATE_HZ as u32, 4, 0.5_f32.to_bits()]))
            }
            (Protocol::Scan, 3, 1) => ((1, 2), format!("{:252}{:<4}{:16}{:16}", "0", 2, "C3", "C4").into_bytes()),
            _ => return None,
        };
        Some(self.packet(b"DATA", kind, 0, &body))
    }

    /// Builds a packet of samples. For Curry, each trigger is also sent as an event, and every second one only as an
    /// event.
    fn samples(&self, first: usize) -> Vec<u8> {
        let (mut body, mut events) = (Vec::new(), Vec::new());
        for sample in first..first + BLOCK {
            let ([left, right], code) = (microvolts(sample), code_at(sample));
            if self.protocol == Protocol::Scan {
                body.extend([(2.0 * left) as i32, (2.0 * right) as i32, 0xff00 + code].map(i32::to_le_bytes).concat());
                continue;
            }
            body.extend([left, right, (0xff00 + code * (code % 2)) as f32].map(f32::to_le_bytes).concat());
            if code != 0 {
                let mut event = [code, sample as i32, sample as i32].map(i32::to_le_bytes).concat();
                event.resize(536, 0);
                events.extend(self.packet(b"DATA", (3, 3), 0, &event));
            }
        }
        let kind = if self.protocol == Protocol::Curry { (2, 1) } else { (2, 2) };
        [events, self.packet(b"DATA", kind, first, &body)].concat()
    }
}

#[test]
fn curry_conforms_and_takes_its_leave() {
    let server = Server::start(Protocol::Curry, |_, _| {});
    conform(&mut Session::new(connect(&server.spec).unwrap(), server.state.started));
    assert_eq!(server.requests(), [[2, 6], [2, 3], [2, 8], [2, 9]]);
}

#[test]
fn scan_conforms_and_takes_its_leave() {
    let server = Server::start(Protocol::Scan, |_, _| {});
    conform(&mut Session::new(connect(&server.spec).unwrap(), server.state.started));
    assert_eq!(server.requests(), [[3, 5], [3, 1], [2, 1], [3, 3], [3, 4], [1, 2]]);
}

#[test]
fn both_come_back_after_an_outage_and_mark_the_gap() {
    for protocol in [Protocol::Curry, Protocol::Scan] {
        let server = Server::start(protocol, |_, _| {});
        let mut session = Session::new(connect(&server.spec).unwrap(), server.state.started);
        survives_an_outage(&mut session, |is_away| server.state.is_away.store(is_away, Ordering::Relaxed));
    }
}

#[test]
fn a_montage_names_the_channels() {
    let server = Server::start(Protocol::Scan, |_, _| {});
    let open = |montage| connect(&format!("{}#{montage}", server.spec).parse().unwrap());
    assert_eq!(open("O1,O2").unwrap().info().channels, ["O1", "O2"]);
    assert!(open("quik-cap-64").err().unwrap().to_string().contains("names 64 channels, but the amplifier sends 2"));
}

#[test]
fn a_packet_that_curry_drops_is_a_gap() {
    let drop_some: Tamper = |kind, packet| {
        if kind == (2, 1) && (u32::from_be_bytes(packet[8..12].try_into().unwrap()) as usize / BLOCK).is_multiple_of(10)
        {
            packet.clear();
        }
    };
    let server = Server::start(Protocol::Curry, drop_some);
    let blocks = Session::new(connect(&server.spec).unwrap(), server.state.started).run_for(1.0).unwrap();
    assert!(blocks.iter().any(|block| block.after_gap));
    for pair in blocks.windows(2) {
        assert_eq!(pair[1].after_gap, pair[1].samples[[0, 0]] != pair[0].samples[[0, 0]] + BLOCK as f32);
    }
}

#[test]
fn curry_measures_impedances_and_ends_the_test() {
    let server = Server::start(Protocol::Curry, |_, _| {});
    let measured = measure_impedances(&server.spec, Duration::from_secs(5)).unwrap();
    let measured: Vec<_> = measured.iter().map(|impedance| (impedance.channel.as_str(), impedance.kilohms)).collect();
    assert_eq!(measured, [("C3", 4.5), ("C4", 12.0)]);
    assert!(server.requests().ends_with(&[[2, 12], [2, 13], [2, 9]]));
}

#[test]
fn what_a_server_gets_wrong_is_named() {
    fn overwrite(applies: bool, packet: &mut [u8], at: usize, bytes: &[u8]) {
        if applies {
            packet[at..][..bytes.len()].copy_from_slice(bytes);
        }
    }
    let cases: [(Tamper, &str); 6] = [
        (|kind, packet| overwrite(kind == (1, 2), packet, 24, &[0xff; 8]), "no amplifier"),
        (|kind, packet| overwrite(kind == (1, 2), packet, 24, &[0, 0, 0, 0x40]), "1073741824 channels"),
        (|kind, packet| overwrite(kind == (2, 1), packet, 12, &[0xff; 4]), "limit of 16 MiB"),
        (|kind, packet| overwrite(kind == (2, 1), packet, 12, &[0, 0, 0, 7]), "not whole samples"),
        (|kind, packet| overwrite(kind == (2, 1), packet, 7, &[2]), "uncompressed"),
        (|_, packet| overwrite(true, packet, 0, b"HTTP"), "another protocol"),
    ];
    for (tamper, cause) in cases {
        let server = Server::start(Protocol::Curry, tamper);
        let outcome = connect(&server.spec).and_then(|source| Session::new(source, server.state.started).run_for(5.0));
        let message = outcome.unwrap_err().to_string();
        assert!(message.starts_with(&server.spec.to_string()) && message.contains(cause), "{message}");
    }
}

#[test]
fn an_amplifier_that_comes_back_changed_is_refused() {
    let server = Server::start(Protocol::Curry, |_, _| {});
    let mut session = Session::new(connect(&server.spec).unwrap(), server.state.started);
    *server.state.tamper.lock().unwrap() = |kind, packet| match kind {
        (2, 1) => *packet = [&b"CTRL\0\x01\0\x02"[..], &[0; 12]].concat(),
        (1, 2) => packet[28..30].copy_from_slice(&1000_u16.to_le_bytes()),
        _ => {}
    };
    assert!(session.run_for(5.0).unwrap_err().to_string().contains("2 at 1000 Hz, and before 2 at 500 Hz"));
}

#[test]
fn no_corruption_of_a_stream_makes_a_client_panic() {
    static RNG: Mutex<Option<ChaCha8Rng>> = Mutex::new(None);
    let corrupt: Tamper = |_, packet| {
        let mut rng = RNG.lock().unwrap();
        let rng = rng.get_or_insert_with(|| ChaCha8Rng::seed_from_u64(2));
        // A header that is wrong only makes the client wait or give up, which other tests show.
        if packet.len() > 20 {
            let at = rng.random_range(20..packet.len().min(120));
            packet[at] = rng.random();
        }
    };
    for protocol in [Protocol::Curry, Protocol::Scan] {
        let server = Server::start(protocol, corrupt);
        for _ in 0..15 {
            let outcome = connect(&server.spec).and_then(|source| Session::new(source, Instant::now()).run_for(0.08));
            assert!(outcome.err().is_none_or(|error| !error.to_string().contains("thread")));
        }
    }
}
