//! Interference that the EMG trigger must not mistake for effort.

use std::f64::consts::{PI, TAU};

use afferent_decode::{
    ChannelFault, Setup,
    emg::{Envelope, Quality},
};

use super::{ATTEMPT, Bench, REST, effort_of, setup};

/// Maps the seconds since the cue, the mains frequency and a clean value to the corrupted value.
type Damage = fn(f64, f64, f64) -> f64;

fn hum(t: f64, mains_hz: f64) -> f64 {
    (1..=7).map(f64::from).map(|harmonic| (TAU * harmonic * (mains_hz + 0.04) * t).sin() / harmonic.powi(2)).sum()
}

fn hump(t: f64, length_s: f64) -> f64 {
    (PI * ((t - 1.0) / length_s).clamp(0.0, 1.0)).sin().powi(2)
}

#[test]
fn interference_triggers_nothing_even_at_a_low_threshold() {
    let cases: [(&str, Damage); 14] = [
        ("hum that sets in", |t, hz, value| value + f64::from(t > 1.0) * 500.0 * hum(t, hz)),
        ("hum that swells", |t, hz, value| value + 500.0 * hump(t, 1.5) * hum(t, hz)),
        ("a burst of hum", |t, hz, value| value + f64::from((1.0..1.25).contains(&t)) * 500.0 * hum(t, hz)),
        ("a slow tug", |t, _, value| value + 5000.0 * hump(t, 2.0) * (TAU * 3.0 * t).sin()),
        ("a quick tug", |t, _, value| value + 2000.0 * hump(t, 1.0) * (TAU * 12.0 * t).sin()),
        ("a step", |t, _, value| value + f64::from(t > 1.0) * 30_000.0),
        ("a pop", |t, _, value| value + f64::from(t > 1.0) * 3000.0 * (-(t - 1.0).abs() / 0.05).exp()),
        ("spikes", |t, _, value| value + f64::from(t.rem_euclid(0.7) < 0.01) * 2000.0),
        ("a twitch", |t, _, value| value * if (1.0..1.1).contains(&t) { 30.0 } else { 1.0 }),
        ("lost samples", |t, _, value| if (0.5..1.0).contains(&t) { f64::NAN } else { value }),
        ("infinities", |t, _, value| if t.rem_euclid(0.9) < 0.01 { f64::INFINITY } else { value }),
        ("a lead plugged in late", |t, _, value| if t < 1.0 { 0.0 } else { value }),
        ("a while at the rail", |t, _, value| if (0.2..1.8).contains(&t) { 187_500.0 } else { value }),
        ("clipped hum", |t, hz, value| if t > 1.0 { (9e3 * hum(t, hz)).clamp(-3e3, 3e3) } else { value }),
    ];
    let mut triggered = Vec::new();
    for (rate_hz, channels) in [(200.0, 1), (250.0, 1), (256.0, 3), (1000.0, 1)] {
        for (mains_hz, is_known) in [(50.0, true), (60.0, true), (50.0, false), (60.0, false)] {
            let setup = Setup { mains_hz: is_known.then_some(mains_hz), ..setup(rate_hz, channels) };
            let mut bench = Bench::trained(&setup, 4.0);
            let trained = bench.learner.clone();
            for (name, damage) in cases {
                bench.learner = trained.clone();
                if bench.run_damaged(REST, |_| 1.0, |t, _, value| damage(t, mains_hz, value)).0.is_some() {
                    triggered.push(format!("{name} at {rate_hz} Hz, mains {mains_hz} Hz, known: {is_known}"));
                }
            }
            bench.learner = trained;
            let steady = |t, _, value| value + 40_000.0 + 300.0 * hum(t, mains_hz);
            assert!(bench.run_damaged(ATTEMPT, effort_of(4.0), steady).0.is_some(), "{setup:?}");
        }
    }
    assert!(triggered.is_empty(), "{triggered:#?}");
}

#[test]
fn a_bad_channel_is_named_and_the_others_go_on() {
    let cases: [(Damage, _); 5] = [
        (|_, _, _| 12.0, Some(ChannelFault::Flat)),
        (|_, _, _| -187_500.0, Some(ChannelFault::Railed)),
        (|_, _, _| f64::NAN, Some(ChannelFault::NotANumber)),
        (|_, _, value| 1e30 * value, Some(ChannelFault::Noisy)),
        (|t, _, value| if t.rem_euclid(0.5) < 0.004 { f64::NAN } else { value }, None),
    ];
    for (damage, fault) in cases {
        let mut bench = Bench::trained(&setup(250.0, 3), 5.0);
        let second = |t, channel, value| if channel == 1 { damage(t, 50.0, value) } else { value };
        assert_eq!(bench.run_damaged(REST, |_| 1.0, second).0, None);
        let (detected_s, lesson) = bench.run_damaged(ATTEMPT, effort_of(5.0), second);
        let named: Vec<_> = lesson.dropped_channels.iter().map(|channel| (&*channel.name, channel.fault)).collect();
        assert!(detected_s.is_some());
        assert_eq!(named, Vec::from_iter(fault.map(|fault| ("EMG2", fault))));
    }
}

#[test]
fn neither_losing_a_quiet_channel_nor_regaining_a_loud_one_is_a_rise() {
    for (lost, is_lost_first) in [(0, false), (1, true)] {
        let damage = |t: f64, channel, value: f64| match channel {
            _ if channel == lost && (t < 1.0) == is_lost_first => f64::NAN,
            0 => value,
            _ => 50.0 * value,
        };
        assert_eq!(Bench::new(&setup(250.0, 2)).run_damaged(REST, |_| 1.0, damage).0, None);
    }
}

#[test]
fn a_loud_channel_without_effort_does_not_drown_the_others() {
    let mut bench = Bench::new(&setup(250.0, 3));
    let loud = |t, channel, value| if channel == 0 { 60.0 * value / effort_of(6.0)(t) } else { value };
    assert!((0..10).all(|_| bench.run_damaged(ATTEMPT, effort_of(6.0), loud).0.is_some()));
}

#[test]
fn a_trial_without_a_sound_channel_is_spoilt_and_teaches_nothing() {
    let mut bench = Bench::trained(&setup(250.0, 1), 5.0);
    let before = bench.learner.threshold(0);
    let (detected_s, lesson) = bench.run_damaged(ATTEMPT, effort_of(5.0), |_, _, _| 0.0);
    assert_eq!((detected_s, lesson.artefact_share, lesson.threshold_uv), (None, 1.0, before));
}

#[test]
fn the_envelope_says_what_is_wrong_with_each_electrode() {
    let cases: [(Damage, Quality); 7] = [
        (|t, hz, value| value + 20_000.0 + 10.0 * hum(t, hz), Quality::Good),
        (|_, _, _| 0.0, Quality::Flat),
        (|_, _, _| f64::NAN, Quality::Flat),
        (|_, _, _| 187_500.0, Quality::Railed),
        (|t, hz, value| value + 400.0 * hum(t, hz), Quality::Mains),
        (|t, _, value| value + 1000.0 * (TAU * 6.0 * t).sin(), Quality::Movement),
        (|_, _, value| 40.0 * value, Quality::Noisy),
    ];
    let mut bench = Bench::new(&setup(250.0, cases.len()));
    let samples = bench.samples(|_| 1.0, |t, channel, value| cases[channel].0(t, 50.0, value));
    let mut envelope = Envelope::new(250.0, cases.len(), Some(50.0)).unwrap();
    assert!(envelope.quality().all(|quality| quality.is_none()));
    (0..3).for_each(|_| envelope.push(samples.view(), &[]).unwrap());
    assert_eq!(envelope.quality().collect::<Vec<_>>(), cases.map(|(_, quality)| Some(quality)));
}
