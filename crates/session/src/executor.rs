//! Connects a session to the stimulator. The engine and the fault tests both run this.

use afferent_stim::{Control, Ending, Refusal};
use crossbeam_channel::{Receiver, Sender, bounded};

use crate::intervention::Intervention;
use crate::{Command, Event, Inputs};

/// Tells a [`Session`](crate::Session) what the stimulator and the therapist have done, and carries out its commands.
///
/// In each frame call [`sense`](Self::sense), step the session, and call [`execute`](Self::execute). Clones share one
/// stimulator and one queue of interventions.
#[derive(Clone)]
pub struct Executor {
    control: Control,
    for_a_person: bool,
    outbox: Sender<Intervention>,
    inbox: Receiver<Intervention>,
}

impl Executor {
    /// Creates an executor. If current is `for_a_person`, a train that drops too many pulses latches the guard.
    pub fn new(control: Control, for_a_person: bool) -> Self {
        let (outbox, inbox) = bounded(256);
        Self { control, for_a_person, outbox, inbox }
    }

    pub fn control(&self) -> &Control {
        &self.control
    }

    /// Queues an intervention, from any thread. A stop or an end cuts the current at once, without waiting for a frame.
    pub fn intervene(&self, what: Intervention) {
        match what {
            // This thread has no clock; the guard clamps `f64::MIN` to the time of the last pulse.
            Intervention::Stop => self.control.emergency_stop(f64::MIN),
            Intervention::End => self.control.close(),
            _ => {}
        }
        let _ = self.outbox.try_send(what);
    }

    /// Adds the stimulator's state and the queued interventions to the session's next inputs. `pass_on` is given a
    /// [`Command::Record`] for each train that has ended.
    pub fn sense(&self, inputs: &mut Inputs, pass_on: impl FnMut(Command)) {
        self.report_trains(inputs, pass_on);
        inputs.halt = self.control.halted();
        inputs.interventions.extend(self.inbox.try_iter());
    }

    /// Carries out the session's commands, and gives `pass_on` those for the record, the decoder and the replay. The
    /// watchdog is renewed from `stepped_s`, the time of the session's step, so a frame that froze between then and
    /// `now_s` starts no train.
    pub fn execute(
        &self,
        commands: impl IntoIterator<Item = Command>,
        (stepped_s, now_s): (f64, f64),
        next: &mut Inputs,
        mut pass_on: impl FnMut(Command),
    ) {
        self.control.renew(stepped_s);
        for command in commands {
            match command {
                // Do not re-arm while an intervention is queued: it may be a stop that is newer than the resume.
                Command::Rearm if !self.inbox.is_empty() => {}
                Command::Rearm => self.control.rearm(),
                Command::EmergencyStop => self.control.emergency_stop(now_s),
                Command::CancelTrain => {
                    self.control.cancel(now_s);
                    self.report_trains(next, &mut pass_on);
                }
                Command::Stimulate(train) => {
                    let refusal = self.control.start(now_s, train.clone()).err();
                    self.report_trains(next, &mut pass_on);
                    let refused = refusal.as_ref().map(|refusal| Event::TrainRefused { reason: refusal.to_string() });
                    pass_on(Command::Record(now_s, refused.unwrap_or(Event::TrainStarted { train })));
                    next.refusal = refusal;
                }
                Command::Record(..) | Command::Decoder(_) | Command::Play(_) => pass_on(command),
            }
        }
    }

    fn report_trains(&self, inputs: &mut Inputs, mut pass_on: impl FnMut(Command)) {
        for report in self.control.take_reports() {
            if report.ending == Ending::LeaseLapsed {
                inputs.refusal = Some(Refusal::NoLease);
            }
            if self.for_a_person && report.is_too_sparse() {
                let (dropped, all) = (report.dropped, report.dropped + report.pulses);
                self.control.halt(format!(
                    "{dropped} of a train's {all} pulses were dropped. Close other programs, and check the stimulator's cable"
                ));
            }
            pass_on(Command::Record(report.started_s + report.seconds, Event::TrainEnded { report }));
        }
    }
}
