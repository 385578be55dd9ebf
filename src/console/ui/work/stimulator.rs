//! The stimulator during titration: behind the guard, and leased only by frames in which the button is held.

use std::sync::{Mutex, Once, PoisonError};
use std::thread;
use std::time::Instant;

use afferent_session::{Equipment, Patient, Stimulation};
use afferent_stim::{Control, Ending, Halt, Limits, Output, Refusal, Train};
use crossbeam_channel::{Sender, bounded};

use super::{Device, Job};

/// Falls silent and lets go of the port when dropped.
pub struct Stimulator {
    control: Job<Control>,
    epoch: Instant,
    /// This press has had its train.
    is_spent: bool,
    _is_wanted: Sender<()>,
}

impl Stimulator {
    /// Refuses a real port for a patient who may not be stimulated.
    pub fn open(device: &Device, equipment: &Equipment, patient: &Patient, plan: &Stimulation) -> Result<Self, String> {
        if let Some(objection) = equipment.objection_to_current(patient) {
            return Err(objection);
        }
        let limits: Vec<_> = plan.muscles.iter().map(|it| (it.output, limits_of(patient, &it.name))).collect();
        let (device, spec, epoch) = (device.clone(), equipment.stimulator.clone(), Instant::now());
        let ((is_wanted, wanted), (outbox, opened)) = (bounded(0), bounded(1));
        thread::spawn(move || {
            let _held = device.lock();
            let open = || -> anyhow::Result<_> {
                let (control, driver) = afferent_stim::open(spec.connect()?, limits)?;
                trip_on_panic(control.clone());
                Ok((control, driver.spawn(epoch)?))
            };
            match open() {
                Ok((control, _pulsing)) => {
                    let _ = outbox.send(Ok(control));
                    let _ = wanted.recv();
                }
                Err(error) => drop(outbox.send(Err(error.to_string()))),
            }
        });
        let control = Job::start(move || opened.recv().map_err(|error| error.to_string())?);
        Ok(Self { control, epoch, is_spent: true, _is_wanted: is_wanted })
    }

    /// Nothing while it connects.
    pub fn readiness(&self) -> Option<Result<(), String>> {
        Some(match self.control.result()?.map(Control::halted) {
            Ok(None) => Ok(()),
            Ok(Some(halt)) => Err(halt.to_string()),
            Err(cause) => Err(cause.into()),
        })
    }

    /// Call in every frame in which the button is held. One press gives one train.
    pub fn hold(&mut self, train: Train) -> Result<(), Refusal> {
        let Some(Ok(control)) = self.control.result() else { return Ok(()) };
        control.renew(self.now_s());
        if !self.is_spent {
            control.start(self.now_s(), train)?;
            self.is_spent = true;
        }
        let has_lapsed = control.take_reports().iter().any(|report| report.ending == Ending::LeaseLapsed);
        if has_lapsed { Err(Refusal::NoLease) } else { Ok(()) }
    }

    /// Call in every other frame.
    pub fn release(&mut self) {
        self.is_spent = false;
        if let Some(control) = self.control() {
            control.cancel(self.now_s());
            control.take_reports();
        }
    }

    pub fn stop(&self) {
        if let Some(control) = self.control() {
            control.emergency_stop(self.now_s());
        }
    }

    /// Says whether it is ready again. After a fault it has to be opened anew.
    pub fn rearm(&self) -> bool {
        if let Some(control) = self.control().filter(|control| control.halted() == Some(Halt::EmergencyStop)) {
            control.rearm();
        }
        self.readiness() == Some(Ok(()))
    }

    /// Of the latest pulse.
    pub fn milliamps(&self, output: Output) -> u8 {
        let currents = self.control().map(Control::currents).unwrap_or_default();
        currents.into_iter().find(|(known, _)| *known == output).map_or(0, |(_, milliamps)| milliamps)
    }

    fn control(&self) -> Option<&Control> {
        self.control.result()?.ok()
    }

    fn now_s(&self) -> f64 {
        self.epoch.elapsed().as_secs_f64()
    }
}

impl Drop for Stimulator {
    fn drop(&mut self) {
        self.control().into_iter().for_each(Control::trip);
    }
}

pub fn limits_of(patient: &Patient, muscle: &str) -> Limits {
    patient.muscle(muscle).map(|profile| profile.limits).unwrap_or_default().under_ceiling()
}

fn trip_on_panic(control: Control) {
    static LATEST: Mutex<Option<Control>> = Mutex::new(None);
    static HOOK: Once = Once::new();
    let latest = || LATEST.lock().unwrap_or_else(PoisonError::into_inner);
    *latest() = Some(control);
    HOOK.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            latest().iter().for_each(Control::trip);
            report(panic);
        }));
    });
}
