//! Measures how punctually this computer sends pulses, with the real pulse thread and no device.

use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{io, thread};

use crate::{Device, Dose, Emulator, Hertz, Limits, Microseconds, Milliamps, Output, Ramp, Train, TrainReport};

const RAMP: Ramp = Ramp { rise_s: 0.5, keep_s: 1.0, relax_s: 0.0 };
const RENEW_EVERY: Duration = Duration::from_millis(10);

/// The timing of one train of 1.5 s sent to an emulator. A real port's own delays are not included.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PulseTiming {
    /// Pulses that were due, on all outputs together.
    pub due: u32,
    /// Pulses that were left out, because the thread woke too late.
    pub dropped: u32,
    /// The greatest lateness among the pulses sent on the first output.
    pub worst_lateness_s: f64,
    /// Whether few enough were dropped, by the rule of [`TrainReport::is_too_sparse`].
    pub keeps_rate: bool,
}

impl PulseTiming {
    /// Runs one train in real time and measures it. Blocks for the length of the train.
    pub fn measure(device: &'static Device, rate: Hertz, outputs: &[Output]) -> io::Result<Self> {
        let dose = |&output| Dose { output, current: Milliamps(10.0), width: Microseconds(200) };
        let train = Train { rate, ramp: RAMP, doses: outputs.iter().map(dose).collect() };
        let limits = outputs.iter().map(|&output| (output, Limits::CEILING));
        let (control, mut driver) = crate::open(Box::new(Emulator::of(device)), limits).map_err(io::Error::other)?;
        let ((sent, times_s), first_output) = (mpsc::channel(), outputs.first().copied());
        driver.observe(move |at_s, pulse| {
            if Some(pulse.output()) == first_output {
                let _ = sent.send(at_s);
            }
        });

        let epoch = Instant::now();
        let _thread = driver.spawn(epoch)?;
        thread::sleep(RENEW_EVERY);
        let started_s = epoch.elapsed().as_secs_f64();
        control.renew(started_s);
        control.start(started_s, train).map_err(io::Error::other)?;
        loop {
            thread::sleep(RENEW_EVERY);
            control.renew(epoch.elapsed().as_secs_f64());
            if let Some(report) = control.take_reports().pop() {
                return Ok(Self::of(report, times_s.try_iter()));
            }
        }
    }

    fn of(report: TrainReport, times_s: impl Iterator<Item = f64>) -> Self {
        let period_s = 1.0 / report.train.rate.0;
        // If the train ended early because this program stalled, its remaining pulses count as dropped.
        let due = (RAMP.seconds() / period_s + 1e-6) as u32 * report.train.doses.len() as u32;
        let report = TrainReport { dropped: due.saturating_sub(report.pulses), ..report };
        let worst_lateness_s = times_s.map(|at_s| (at_s - report.started_s + 1e-9) % period_s).fold(0.0, f64::max);
        Self { due, dropped: report.dropped, worst_lateness_s, keeps_rate: !report.is_too_sparse() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DEVICES, Ending};

    #[test]
    fn every_device_is_timed_at_the_rate_and_on_the_outputs_that_are_asked_for() {
        for device in DEVICES.iter() {
            let timing =
                PulseTiming::measure(device, Hertz(30.0), &[1, 2].map(|number| number.try_into().unwrap())).unwrap();
            assert!(timing.due == 90 && timing.dropped < 90 && timing.worst_lateness_s < 0.012, "{timing:?}");
        }
    }

    #[test]
    fn a_train_that_is_sparse_or_cut_short_does_not_keep_the_rate() {
        let dose = Dose { output: 1.try_into().unwrap(), current: Milliamps(10.0), width: Microseconds(200) };
        let timing = |pulses, dropped, ending| {
            let train = Train { rate: Hertz(30.0), ramp: RAMP, doses: vec![dose] };
            let report = TrainReport { train, started_s: 1.0, seconds: 1.5, pulses, dropped, ending };
            PulseTiming::of(report, [1.0, 1.104].into_iter())
        };
        let punctual = timing(44, 1, Ending::Completed);
        assert!(punctual.keeps_rate && (punctual.worst_lateness_s - 0.004).abs() < 1e-6);
        assert!(!timing(32, 13, Ending::Completed).keeps_rate && !timing(10, 0, Ending::LeaseLapsed).keeps_rate);
    }
}
