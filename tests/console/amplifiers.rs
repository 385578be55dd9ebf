//! Finding an amplifier on loopback, and checking its electrodes.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Instant;

use labstream::{Channel, Format, Outlet, StreamInfo};

use crate::therapist::{Therapist, register};

const RATE_HZ: u32 = 250;

#[test]
fn an_lsl_amplifier_is_found_watched_and_missed_when_it_falls_silent() {
    labstream_net::config::set_content(include_str!("../../crates/eeg/tests/sources/loopback.cfg"));
    let loaded = labstream_net::config::get();
    assert!(loaded.multicast_addresses == ["127.0.0.1"] && loaded.known_peers == ["127.0.0.1"] && !loaded.allow_ipv6);
    let name = format!("Cap {}", std::process::id());
    let info = StreamInfo::builder(&name, "EEG", Format::Float32).rate(RATE_HZ.into()).source_id(&name);
    let channels = ["C3", "C4"].map(|label| Channel::new(label).unit("microvolts"));
    let outlet = Outlet::new(info.channels(channels).build().unwrap()).unwrap();

    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let mut therapist = Therapist::with_plan(folder.path());
    therapist.press(["Use this station's equipment"]);
    assert!(!therapist.may_use("Next: signal"));
    therapist.press(["Search"]);
    therapist.wait_until("the search", |therapist| !therapist.sees("Searching"));
    therapist.press(["Amplifier", &format!("{name} on {}, 2 channels", outlet.info().hostname()), "Next: signal"]);
    assert_eq!(therapist.data.station().unwrap().eeg, Some(format!("lsl:{name}")));

    let (began, began_s, mut sent) = (Instant::now(), labstream::clock(), 0);
    therapist.wait_until("a verdict", |therapist| {
        while f64::from(sent) < began.elapsed().as_secs_f64() * f64::from(RATE_HZ) {
            let at_s = f64::from(sent) / f64::from(RATE_HZ);
            outlet.push_at(&[10.0 * (63.0 * at_s).sin() as f32; 2], began_s + at_s).unwrap();
            sent += 1;
        }
        therapist.sees("The amplifier lacks 19 channels of the plan. The rest are good")
    });
    therapist.wait_for("No EEG is arriving");
    assert!(!therapist.sees("good"));
}

/// A Curry that names C3 and C4 and measures their impedances, but never sends a sample.
fn serve_curry(mut client: TcpStream) -> io::Result<()> {
    let channel = |label: &str| {
        let mut record: Vec<_> = [0, 0].into_iter().chain(label.encode_utf16()).flat_map(u16::to_le_bytes).collect();
        record.resize(144, 0);
        record
    };
    let mut request = [0; 20];
    loop {
        client.read_exact(&mut request)?;
        let (kind, body) = match request[7] {
            6 => ([0, 1, 0, 2], [24, 2, RATE_HZ, 4, 1, 0].map(u32::to_le_bytes).concat()),
            3 => ([0, 1, 0, 4], ["C3", "C4"].map(channel).concat()),
            12 => ([0, 4, 0, 1], [4500_f32, 23_000.0].map(f32::to_le_bytes).concat()),
            _ => continue,
        };
        let header = [*b"DATA", kind, [0; 4], (body.len() as u32).to_be_bytes(), [0; 4]];
        client.write_all(&[header.concat(), body].concat())?;
    }
}

#[test]
fn curry_measures_impedances_and_a_high_one_comes_with_its_remedy() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || listener.incoming().flatten().for_each(|client| drop(serve_curry(client))));
    let folder = tempfile::tempdir().unwrap();
    register(folder.path(), |_| ());
    let mut therapist = Therapist::with_plan(folder.path());
    therapist.press(["Use this station's equipment", "Curry"]);
    therapist.write("Recording computer", "127.0.0.1");
    therapist.write("Its network port", &port.to_string());
    therapist.press(["Next: signal"]);
    therapist.wait_for("No EEG is arriving");

    therapist.press(["Measure impedances"]);
    therapist.wait_for("C4 (23 kΩ): High impedance");
    assert!(!therapist.sees("C3 ("));
}
