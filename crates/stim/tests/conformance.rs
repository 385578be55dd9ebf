//! What every device must do, healthy and faulty. A new device is tested by being in the table.
#![cfg(test)]

mod bench;

use afferent_stim::*;
use bench::*;

fn benches() -> impl Iterator<Item = (&'static Device, Bench)> {
    DEVICES.iter().map(|&device| {
        let bench = Bench::on(Emulator::of(device).keeping_pulses(), &[(1, Limits::default()), (3, Limits::default())]);
        bench.control.name_muscle(output(3), "triceps");
        (device, bench)
    })
}

fn in_mid_ramp() -> impl Iterator<Item = (&'static Device, Bench)> {
    benches().map(|(device, mut bench)| {
        bench.start(train(&[(1, 20.0), (3, 10.0)])).unwrap();
        assert!(bench.run(1.21).len() > 60, "{device:?}");
        (device, bench)
    })
}

/// Returns the cause of the halt, after checking that it latches and that a re-arm brings a whole train.
fn halt_and_recovery(device: &Device, bench: &mut Bench) -> String {
    let during = bench.run(0.35);
    let cause = bench.control.halted().unwrap_or_else(|| panic!("{device:?} went on")).to_string();
    assert!(during.len() <= 2 && cause.contains("the emulator"), "{device:?}: {cause}, {during:?}");
    bench.device.behave(Behaviour::Healthy);
    bench.device.set_fault(None);
    assert_eq!(bench.run(5.0), [], "{device:?}");
    assert!(matches!(bench.start(train(&[(1, 6.0)])), Err(Refusal::Halted(_))));
    bench.control.rearm();
    bench.run(1.0);
    bench.start(train(&[(1, 6.0)])).unwrap();
    assert_eq!((bench.run(4.0).len(), bench.control.halted()), (90, None), "{device:?}");
    cause
}

#[test]
fn trains_keep_their_rate_and_round_down_to_the_step_however_long_the_rest_between() {
    for (device, mut bench) in benches() {
        let (currents, seen) = std::sync::mpsc::channel();
        bench.driver.observe(move |_, pulse| currents.send(pulse.current().0).unwrap());
        bench.run(10.0);
        bench.start(train(&[(1, 7.9), (3, 4.0)])).unwrap();
        let pulses = bench.run(4.0);
        let first: Vec<_> = pulses.iter().filter(|pulse| pulse.output == 1).collect();
        assert_eq!((pulses.len(), first.len(), bench.control.halted()), (180, 90, None), "{device:?}");
        assert!(first.windows(2).all(|pair| (pair[1].at_s - pair[0].at_s - 1.0 / 30.0).abs() < 1e-9));

        let (currents, step): (Vec<f64>, _) = (seen.try_iter().collect(), device.capabilities.current_step.0);
        let peak = currents.iter().copied().fold(0.0, f64::max);
        assert!(currents.iter().all(|current| current % step == 0.0) && peak <= 7.9 && peak > 7.9 - step, "{device:?}");
        assert!(
            pulses.iter().zip(currents).all(|(pulse, sent)| pulse.milliamps == sent as u8 && pulse.width_us == 100)
        );
    }
}

#[test]
fn a_train_beyond_the_device_is_refused() {
    for device in DEVICES {
        let Capabilities { outputs, least_width, most_pulses_per_s, .. } = device.capabilities;
        let bench = Bench::on(Emulator::of(device), &Vec::from_iter((1..=8).map(|number| (number, Limits::default()))));
        let is_refused = |train| {
            let is_refused = matches!(bench.start(train), Err(Refusal::Breach(_)));
            bench.control.cancel(0.0);
            is_refused
        };
        let mut narrow = train(&[(1, 4.0)]);
        narrow.doses[0].width = Microseconds(least_width.0 - 1);
        assert!(is_refused(narrow), "{device:?}");
        assert_eq!(is_refused(train(&[(8, 4.0)])), outputs < 8, "{device:?}");
        assert_eq!(is_refused(train(&[(1, 4.0), (2, 4.0), (3, 4.0)])), most_pulses_per_s < 90.0, "{device:?}");
    }
}

#[test]
fn silence_a_refusal_a_pulled_cable_and_garbage_each_latch() {
    for (behaviour, fault, words) in [
        (Behaviour::Silent, None, "did not answer a pulse on output"),
        (Behaviour::Refusing, None, "refused a pulse on output"),
        (Behaviour::Unplugged, None, "Check its cable"),
        (Behaviour::Healthy, Some(Fault::Garbage), "unexpected reply"),
    ] {
        for (device, mut bench) in in_mid_ramp() {
            bench.device.behave(behaviour);
            bench.device.set_fault(fault);
            let cause = halt_and_recovery(device, &mut bench);
            assert!(cause.contains(words), "{device:?}: {cause}");
        }
    }
}

#[test]
fn an_electrode_error_and_the_emergency_switch_latch_on_the_devices_that_tell_of_them() {
    for (fault, words) in [(Fault::Electrode(3), "electrode error"), (Fault::EmergencySwitch, "emergency switch")] {
        for (device, mut bench) in in_mid_ramp() {
            bench.device.set_fault(Some(fault));
            let Capabilities { reports_electrodes, has_emergency_switch, .. } = device.capabilities;
            if !(if fault == Fault::EmergencySwitch { has_emergency_switch } else { reports_electrodes }) {
                assert!(bench.run(1.0).len() == 60 && bench.control.halted().is_none(), "{device:?}");
                continue;
            }
            let cause = halt_and_recovery(device, &mut bench);
            let names_the_output = fault != Fault::EmergencySwitch && device.key != "rehastim2";
            assert!(cause.contains(words) && cause.contains("output 3 (triceps)") == names_the_output, "{cause}");
        }
    }
}

#[test]
fn a_stall_leaves_one_pulse_an_output_waiting_and_counts_the_rest_as_dropped() {
    for (device, mut bench) in in_mid_ramp() {
        bench.device.set_fault(Some(Fault::Stall));
        assert_eq!(bench.run(0.2), []);
        bench.device.set_fault(None);
        let pulses = bench.run(2.0);
        for output in [1, 3] {
            let own: Vec<_> = pulses.iter().filter(|pulse| pulse.output == output).collect();
            assert!(own.len() > 40 && own.windows(2).all(|pair| pair[1].at_s - pair[0].at_s > 0.022), "{device:?}");
        }
        let report = &bench.control.take_reports()[0];
        assert!((10..=14).contains(&report.dropped) && report.pulses + report.dropped == 180, "{device:?}: {report:?}");
        assert!(report.ending == Ending::Completed && !report.is_too_sparse());
    }
}

#[test]
fn a_stop_during_a_stall_is_followed_by_one_pulse_an_output_at_most() {
    for (device, mut bench) in in_mid_ramp() {
        bench.device.set_fault(Some(Fault::Stall));
        bench.run(0.2);
        bench.control.emergency_stop(bench.now_s);
        bench.run(0.1);
        bench.device.set_fault(None);
        let mut outputs: Vec<u8> = bench.run(3.0).iter().map(|pulse| pulse.output).collect();
        outputs.sort_unstable();
        assert!(matches!(outputs[..], [1] | [3] | [1, 3]), "{device:?}: {outputs:?}");
    }
}

#[test]
fn no_pulse_follows_a_refused_stop_on_opening_or_on_a_rearm() {
    for (device, mut bench) in in_mid_ramp() {
        bench.device.behave(Behaviour::Refusing);
        bench.run(3.0);
        bench.control.rearm();
        bench.start(train(&[(1, 6.0)])).unwrap();
        let (sent, seen) = std::sync::mpsc::channel();
        bench.driver.observe(move |at_s, _| sent.send(at_s).unwrap());
        bench.run(1.0);
        let cause = bench.control.halted().unwrap().to_string();
        assert!(cause.contains("refused to stop") && seen.try_iter().count() == 0, "{device:?}: {cause}");

        let refusing = Emulator::of(device);
        refusing.behave(Behaviour::Refusing);
        assert!(open(Box::new(refusing), []).is_err_and(|error| error.to_string().contains("refused to")));
    }
}

#[test]
fn a_train_never_begins_high_on_its_ramp_because_the_device_was_slow_to_get_ready() {
    for (device, mut bench) in benches() {
        bench.control.emergency_stop(0.0);
        bench.run(0.1);
        bench.device.set_fault(Some(Fault::Stall));
        bench.control.rearm();
        bench.start(train(&[(1, 20.0)])).unwrap();
        bench.run(0.8);
        bench.device.set_fault(None);
        assert_eq!(bench.run(3.0), [], "{device:?}");
        assert!(bench.control.halted().unwrap().to_string().contains("not ready"));
    }
}

#[test]
fn a_device_that_does_not_answer_is_refused_by_its_port() {
    for device in DEVICES {
        let silent = Emulator::of(device);
        silent.behave(Behaviour::Silent);
        assert!(matches!(open(Box::new(silent), []), Err(PortError::NoAnswer { port }) if port == "the emulator"));
    }
}

#[test]
fn a_frozen_host_finds_the_device_again_between_trains() {
    for (device, mut bench) in benches() {
        bench.now_s += 5.0;
        bench.run(1.0);
        bench.start(train(&[(1, 6.0)])).unwrap();
        assert_eq!(bench.run(4.0).len(), 90, "{device:?}");
    }
}

#[test]
fn opening_ends_a_mid_level_that_another_program_left_running() {
    let mut p24 = Emulator::of(Device::by_key("p24").unwrap());
    let init = [0xF0, 0x81, 0x55, 0x81, 0x59, 0x81, 0xA6, 0x81, 0xAA, 0x00, 0x1E, 0x0F];
    let update = [0xF0, 0x81, 0x55, 0x81, 0x59, 0x81, 0x71, 0x81, 0x37, 0x00, 0x20, 0x0F];
    p24.send(0.0, &[init, update].concat()).unwrap();
    assert!(p24.runs_by_itself());
    open(Box::new(p24.clone()), []).unwrap();
    assert!(!p24.runs_by_itself());
}

#[test]
fn every_device_is_written_and_read_back_and_only_its_emulator_is_not_real() {
    for device in DEVICES {
        for (text, is_real) in [(format!("{}:COM12", device.key), true), (format!("emulator:{}", device.key), false)] {
            let spec: StimulatorSpec = text.parse().unwrap();
            assert_eq!((spec.device(), spec.is_real()), (*device, is_real));
            assert_eq!(spec.to_string().parse(), Ok(spec));
        }
    }
    assert!("p24:".parse::<StimulatorSpec>().unwrap_err().contains("rehamove3:PORT"));
}
