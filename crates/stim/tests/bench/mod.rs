//! The guard, a driver and an emulator on a stepped clock.
#![allow(dead_code, reason = "each test file uses its own part of this module")]

use afferent_stim::*;

const FRAME_S: f64 = 1.0 / 90.0;

pub struct Bench {
    pub control: Control,
    pub driver: Driver,
    pub device: Emulator,
    pub now_s: f64,
}

pub fn output(number: i64) -> Output {
    Output::try_from(number).unwrap()
}

pub fn train(doses: &[(i64, f64)]) -> Train {
    let dose =
        |&(number, current)| Dose { output: output(number), current: Milliamps(current), width: Microseconds(100) };
    Train {
        rate: Hertz(30.0),
        ramp: Ramp { rise_s: 1.0, keep_s: 1.0, relax_s: 1.0 },
        doses: doses.iter().map(dose).collect(),
    }
}

impl Bench {
    pub fn with(limits: &[(i64, Limits)]) -> Self {
        Self::on(Emulator::recording(), limits)
    }

    pub fn on(device: Emulator, limits: &[(i64, Limits)]) -> Self {
        let limits = limits.iter().map(|&(number, limits)| (output(number), limits));
        let (control, driver) = open(Box::new(device.clone()), limits).unwrap();
        control.renew(0.0);
        Self { control, driver, device, now_s: 0.0 }
    }

    pub fn new() -> Self {
        Self::with(&[(1, Limits::default()), (2, Limits::default())])
    }

    pub fn start(&self, train: Train) -> Result<(), Refusal> {
        self.control.start(self.now_s, train)
    }

    pub fn run(&mut self, seconds: f64) -> Vec<ReceivedPulse> {
        for _ in 0..(seconds / FRAME_S).round() as u32 {
            self.now_s += FRAME_S;
            self.driver.run_until(self.now_s);
            self.control.renew(self.now_s);
        }
        self.device.take_pulses()
    }

    pub fn in_mid_ramp() -> Self {
        let mut bench = Self::new();
        bench.start(train(&[(1, 25.0)])).unwrap();
        assert!(!bench.run(1.21).is_empty());
        bench
    }
}
