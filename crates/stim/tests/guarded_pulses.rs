//! The pulses that the device receives through the guard, on a stepped clock.
#![cfg(test)]

mod bench;

use afferent_stim::*;
use bench::*;

#[test]
fn a_train_is_a_ramp_at_its_rate_on_each_output() {
    let mut bench = Bench::new();
    bench.start(train(&[(1, 25.0), (2, 11.0)])).unwrap();
    let pulses = bench.run(4.0);
    for (number, peak) in [(1, 25), (2, 11)] {
        let own: Vec<_> = pulses.iter().filter(|pulse| pulse.output == number).collect();
        assert_eq!(own.len(), 90);
        assert!(own.windows(2).all(|pair| (pair[1].at_s - pair[0].at_s - 1.0 / 30.0).abs() < 1e-9));
        assert!(own[..30].is_sorted_by_key(|pulse| pulse.milliamps) && own[0].milliamps == 0);
        assert!(own[30..60].iter().all(|pulse| pulse.milliamps == peak));
        assert!(own[60..].iter().rev().is_sorted_by_key(|pulse| pulse.milliamps));
    }
    assert!(pulses.windows(2).all(|pair| pair[1].at_s - pair[0].at_s >= 0.0015));
    let report = &bench.control.take_reports()[0];
    assert_eq!((report.pulses, report.dropped, report.ending), (180, 0, Ending::Completed));
}

#[test]
fn currents_round_down() {
    let mut bench = Bench::new();
    bench.start(train(&[(1, 3.8)])).unwrap();
    assert_eq!(bench.run(4.0).iter().map(|pulse| pulse.milliamps).max(), Some(3));
}

#[test]
fn currents_that_would_wrap_are_refused_whatever_the_limits_say() {
    let lax = Limits { current_ma: Milliamps(1e3), charge_uc: 1e3, slope_ma_per_s: 1e6, ..Limits::default() };
    for current in [130.0, 51.0, -1.0, f64::NAN, f64::INFINITY] {
        let mut bench = Bench::with(&[(1, lax)]);
        assert!(matches!(bench.start(train(&[(1, current)])), Err(Refusal::Breach(_))), "{current}");
        assert_eq!(bench.run(1.0), []);
    }
}

#[test]
fn each_limit_binds_by_itself() {
    let base = Limits::default();
    for (limits, quantity) in [
        (Limits { current_ma: Milliamps(19.0), ..base }, "the current"),
        (Limits { current_ma: Milliamps(f64::NAN), ..base }, "the current"),
        (Limits { width_us: Microseconds(99), ..base }, "width"),
        (Limits { rate_hz: Hertz(29.0), ..base }, "rate"),
        (Limits { charge_uc: 1.9, ..base }, "charge"),
        (Limits { slope_ma_per_s: 19.0, ..base }, "rise"),
        (Limits { longest_train_s: 2.9, ..base }, "length"),
        (Limits { session_total_s: 2.9, ..base }, "total"),
    ] {
        let refusal = Bench::with(&[(1, limits)]).start(train(&[(1, 20.0)])).unwrap_err().to_string();
        assert!(refusal.contains(quantity) && refusal.contains("output 1"), "{refusal}");
    }
}

#[test]
fn limits_follow_the_output_and_not_the_position_in_a_list() {
    let bench = Bench::with(&[(5, Limits { current_ma: Milliamps(5.0), ..Limits::default() }), (1, Limits::default())]);
    assert!(bench.start(train(&[(5, 20.0), (1, 4.0)])).unwrap_err().to_string().contains("output 5"));
    assert_eq!(bench.start(train(&[(2, 1.0)])), Err(Refusal::NoLimits(output(2))));
    assert_eq!(bench.start(train(&[(1, 4.0), (1, 4.0)])), Err(Refusal::Outputs));
    assert_eq!(bench.start(train(&[(1, 20.0), (5, 4.0)])), Ok(()));
}

#[test]
fn a_muscle_rests_between_trains_and_has_a_total() {
    let mut bench = Bench::with(&[(1, Limits { session_total_s: 10.0, ..Limits::default() })]);
    bench.control.count_earlier(output(1), 3.0);
    bench.start(train(&[(1, 10.0)])).unwrap();
    assert_eq!(bench.start(train(&[(1, 10.0)])), Err(Refusal::Busy));
    bench.run(4.0);
    assert!(matches!(bench.start(train(&[(1, 10.0)])), Err(Refusal::Resting(..))));
    bench.run(1.1);
    bench.start(train(&[(1, 10.0)])).unwrap();
    bench.run(6.0);
    assert_eq!(bench.start(train(&[(1, 10.0)])), Err(Refusal::SessionTotal(output(1))));
}

#[test]
fn pulses_end_with_the_lease_and_do_not_resume() {
    let mut bench = Bench::in_mid_ramp();
    let renewed_s = bench.now_s;
    bench.now_s += 0.5;
    bench.driver.run_until(bench.now_s);
    assert!(bench.run(3.0).iter().all(|pulse| pulse.at_s <= renewed_s + WATCHDOG_S));
    assert_eq!(bench.control.take_reports()[0].ending, Ending::LeaseLapsed);
}

#[test]
fn a_frozen_program_sends_nothing_when_it_wakes_whichever_thread_is_first() {
    for caller_wakes_first in [true, false] {
        let mut bench = Bench::in_mid_ramp();
        bench.now_s += 0.6;
        if caller_wakes_first {
            bench.control.renew(bench.now_s);
        }
        bench.driver.tick(bench.now_s);
        assert_eq!(bench.run(2.0), []);
    }
}

#[test]
fn a_late_driver_drops_pulses_and_does_not_catch_up() {
    let mut bench = Bench::in_mid_ramp();
    bench.now_s += 0.15;
    bench.driver.tick(bench.now_s);
    let pulses = bench.run(2.0);
    assert!(pulses.len() > 40 && pulses.windows(2).all(|pair| pair[1].at_s - pair[0].at_s > 0.022));
    assert_eq!(bench.control.take_reports()[0].dropped, 4);
}

#[test]
fn the_emergency_stop_latches_until_rearmed() {
    let mut bench = Bench::in_mid_ramp();
    bench.control.emergency_stop(bench.now_s);
    assert_eq!(bench.run(5.0), []);
    assert_eq!(bench.start(train(&[(1, 5.0)])), Err(Refusal::Halted(Halt::EmergencyStop)));
    bench.control.rearm();
    assert_eq!(bench.run(1.0), []);
    assert_eq!(bench.start(train(&[(1, 5.0)])), Ok(()));
}

#[test]
fn a_failing_device_is_named_and_does_not_restart_by_itself() {
    for behaviour in [Behaviour::Refusing, Behaviour::Silent, Behaviour::Unplugged] {
        let mut bench = Bench::in_mid_ramp();
        bench.device.behave(behaviour);
        bench.run(0.35);
        let fault = bench.control.halted().unwrap().to_string();
        assert!(fault.contains("the emulator") && fault.contains("output 1"), "{fault}");
        bench.device.behave(Behaviour::Healthy);
        assert_eq!(bench.run(5.0), []);
        assert!(matches!(bench.start(train(&[(1, 5.0)])), Err(Refusal::Halted(_))));
        bench.control.rearm();
        bench.start(train(&[(1, 5.0)])).unwrap();
        assert_eq!(bench.run(4.0).len(), 90);
    }
}

#[test]
fn opening_ends_a_channel_list_that_another_program_left_running() {
    let mut device = Emulator::default();
    device.send(0.0, &[0x88, 0x00, 0x20, 0x00, 0x30, 0x3E, 0xA0, 0x00, 0x00, 0x00]).unwrap();
    assert!(device.runs_by_itself());
    open(Box::new(device.clone()), []).unwrap();
    assert!(!device.runs_by_itself());
}

#[test]
fn a_port_where_nothing_answers_is_refused_before_the_first_trial() {
    let device = Emulator::default();
    device.behave(Behaviour::Silent);
    assert!(matches!(open(Box::new(device), []), Err(PortError::NoAnswer { .. })));
}

#[test]
fn a_tripped_guard_cannot_be_rearmed() {
    let mut bench = Bench::in_mid_ramp();
    bench.control.trip();
    bench.control.rearm();
    assert_eq!(bench.run(5.0), []);
    assert!(matches!(bench.start(train(&[(1, 5.0)])), Err(Refusal::Halted(_))));
}

#[test]
#[cfg(unix)]
fn pulses_are_sent_with_priority_wherever_the_system_gives_it() {
    use thread_priority::{ThreadSchedulePolicy, thread_schedule_policy};

    let Bench { control, mut driver, .. } = Bench::new();
    let (policies, seen) = std::sync::mpsc::channel();
    driver.observe(move |_, _| drop(policies.send(thread_schedule_policy())));
    // Renew the watchdog beyond the train's end, so that a slow start of the thread cannot end the train.
    control.renew(10.0);
    control.start(0.0, train(&[(1, 5.0)])).unwrap();
    let _pulsing = driver.spawn(std::time::Instant::now()).unwrap();
    let policy = seen.recv_timeout(std::time::Duration::from_secs(5)).unwrap().unwrap();
    let is_allowed = std::thread::spawn(claim_priority).join().unwrap();
    assert_eq!(matches!(policy, ThreadSchedulePolicy::Realtime(_)), is_allowed);
}
