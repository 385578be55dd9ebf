//! The frame's end of the stimulation thread.

use std::sync::{Mutex, PoisonError};

use afferent_session::Event;
use afferent_stim::{Control, Driver, DriverThread, Ending, Refusal, TrainReport};
use bevy::prelude::*;

use super::acquisition::{Acquisition, Errand};
use super::frame::{Clock, Pace};
use super::session::Pending;

#[derive(Resource)]
pub struct Stimulator {
    pub control: Control,
    /// On the stepped clock only.
    stepped: Option<Mutex<Driver>>,
}

impl Stimulator {
    /// In real time, pulses flow for as long as the thread is kept.
    pub fn start(control: Control, driver: Driver, pace: Pace) -> std::io::Result<(Self, Option<DriverThread>)> {
        Ok(match pace {
            Pace::Real(epoch) => (Self { control, stepped: None }, Some(driver.spawn(epoch)?)),
            Pace::Stepped(_) => (Self { control, stepped: Some(Mutex::new(driver)) }, None),
        })
    }
}

pub fn collect_stimulation(
    mut stimulator: ResMut<Stimulator>,
    clock: Res<Clock>,
    record: Res<Acquisition>,
    mut pending: ResMut<Pending>,
) {
    if let Some(driver) = &mut stimulator.stepped {
        driver.get_mut().unwrap_or_else(PoisonError::into_inner).run_until(clock.now_s);
    }
    pending.halt = stimulator.control.halted();
    let reports = stimulator.control.take_reports();
    if reports.iter().any(|report| report.ending == Ending::LeaseLapsed) {
        pending.refusal = Some(Refusal::NoLease);
    }
    record_trains(reports, &record);
}

pub fn record_trains(reports: Vec<TrainReport>, record: &Acquisition) {
    for report in reports {
        record.send(Errand::Record(report.started_s + report.seconds, Event::TrainEnded { report }));
    }
}
