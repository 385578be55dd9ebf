//! LSL in both directions, against liblsl through pylsl.

use std::time::{Duration, Instant};

use afferent_eeg::{SourceSpec, connect, lsl};

use crate::peer::{Peer, stream_name};
use crate::{Session, assert_on_time, conform, survives_an_outage};

fn session(name: &str, started: Instant) -> Session {
    Session::new(connect(&SourceSpec::Lsl { name: name.into(), montage: None }).unwrap(), started)
}

#[test]
fn a_stream_is_listed_and_conforms_with_stamps_in_uptime_or_unix_time() {
    for stamps in ["uptime", "unix"] {
        let Some(name) = stream_name(stamps) else { return };
        let started = Instant::now();
        let _peer = Peer::amplifier(&name, started, stamps);
        let streams = lsl::discover(Duration::from_millis(800)).unwrap();
        let listed = streams.iter().find(|stream| stream.name == name).unwrap();
        assert_eq!((listed.kind.as_str(), listed.channels, listed.rate_hz), ("EEG", 3, 500.0));
        conform(&mut Session::new(connect(listed.source.as_ref().unwrap()).unwrap(), started));
    }
}

#[test]
fn the_check_says_how_far_searches_go() {
    let Some(_) = stream_name("check") else { return };
    assert!(lsl::check().unwrap().contains("this machine only"));
}

#[test]
fn stamps_that_jump_are_flagged_and_leave_the_time_alone() {
    let Some(name) = stream_name("jumping") else { return };
    let started = Instant::now();
    let _peer = Peer::amplifier(&name, started, "jumping");
    let blocks = session(&name, started).run_for(2.5).unwrap();
    assert!(blocks.iter().filter(|block| block.after_gap).count() >= 2);
    assert_on_time(&blocks);
}

#[test]
fn a_stream_that_is_killed_and_restarted_is_found_again() {
    let Some(name) = stream_name("restarted") else { return };
    let started = Instant::now();
    let mut peer = Some(Peer::amplifier(&name, started, "uptime"));
    survives_an_outage(&mut session(&name, started), |is_away| {
        peer = (!is_away).then(|| Peer::amplifier(&name, started, "uptime"));
    });
}

#[test]
fn our_markers_reach_liblsl_with_their_times_and_are_not_taken_for_eeg() {
    let Some(name) = stream_name("markers").map(|name| name.replace('\'', "")) else { return };
    let outlet = lsl::MarkerOutlet::new(&name).unwrap();
    let mut peer = Peer::start(&["listener", &name]);
    outlet.push("cue 踢", 10.0);
    outlet.push("decision", 0.0);
    assert_eq!(peer.line(), r#"Markers ["cue 踢", "decision"] 10"#);
    let refusal = connect(&SourceSpec::Lsl { name, montage: None }).err().unwrap().to_string();
    assert!(refusal.contains("carries events"), "{refusal}");
}
