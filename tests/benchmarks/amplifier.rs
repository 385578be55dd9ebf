//! The simulated patient behind a Curry server on loopback, which notes when it sent each sample.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use afferent_eeg::{SimInput, SimSettings, SimulatedPatient, Skill, Source};

const PACKET_EVERY: Duration = Duration::from_millis(4);

pub struct Amplifier {
    pub option: String,
    pub senses: SimInput,
    /// Each row's first channel, by which a record's rows are found, and when the row was sent.
    pub sent: JoinHandle<Vec<(f32, Instant)>>,
}

impl Amplifier {
    pub fn start() -> anyhow::Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let option = format!("--eeg=curry:{}", listener.local_addr()?);
        let settings = SimSettings { seed: 1, skill: Skill::STRONG, rate_hz: 1000.0, ..SimSettings::default() };
        let (patient, senses) = SimulatedPatient::new(settings);
        let sent = thread::spawn(move || {
            let mut sent = Vec::new();
            // It ends when the session hangs up.
            let _ = serve(&listener, patient, &mut sent);
            sent
        });
        Ok(Self { option, senses, sent })
    }
}

fn serve(listener: &TcpListener, mut patient: SimulatedPatient, sent: &mut Vec<(f32, Instant)>) -> anyhow::Result<()> {
    let (mut client, _) = listener.accept()?;
    client.set_nodelay(true)?;
    let channels = patient.info().channels.clone();
    let mut request = [0; 20];
    while request[7] != 8 {
        client.read_exact(&mut request)?;
        match request[7] {
            1 => send(&mut client, (1, 1), 0, &803_i32.to_le_bytes())?,
            6 => send(
                &mut client,
                (1, 2),
                0,
                &[24, channels.len() as i32, 1000, 4, 0, 0].map(i32::to_le_bytes).concat(),
            )?,
            3 => send(&mut client, (1, 4), 0, &channels.iter().flat_map(|name| describe(name)).collect::<Vec<_>>())?,
            _ => {}
        }
    }
    let epoch = Instant::now();
    loop {
        thread::sleep(PACKET_EVERY);
        while let Some(block) = patient.read(epoch.elapsed().as_secs_f64())? {
            let body: Vec<u8> = block.samples.iter().flat_map(|value| value.to_le_bytes()).collect();
            let now = Instant::now();
            send(&mut client, (2, 1), sent.len() as u32, &body)?;
            sent.extend(block.samples.column(0).iter().map(|&value| (value, now)));
        }
    }
}

fn describe(channel: &str) -> Vec<u8> {
    let mut record: Vec<u8> = [0; 4].into_iter().chain(channel.encode_utf16().flat_map(u16::to_le_bytes)).collect();
    record.resize(144, 0);
    record
}

fn send(client: &mut TcpStream, (code, request): (u16, u16), first_sample: u32, body: &[u8]) -> std::io::Result<()> {
    let numbers = [first_sample, body.len() as u32, 0].map(u32::to_be_bytes).concat();
    client.write_all(&[b"DATA", &code.to_be_bytes()[..], &request.to_be_bytes(), &numbers, body].concat())
}
