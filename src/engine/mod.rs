//! The closed loop as ECS systems. Headset, window and no display all run these.

mod acquisition;
mod alarm;
mod attendance;
mod console_link;
mod decoder;
mod desktop;
mod display_watch;
mod earlier;
mod handover;
mod keys;
mod operator;
mod order;
mod pending;
mod plausibility;
mod prepare;
mod progress;
mod replay;
mod rig;
mod session;
mod simulated;
mod sources;
mod status;
mod stimulator;
mod summary;
mod tally;
mod worker;

use afferent_session::Record;
pub use order::{Attendant, Order};
use rig::Rig;
pub use summary::Summary;

use crate::failure::{Failure, OrBadInput};

/// Runs one session to its end. A session that stops early is not an error: its summary says why.
pub fn run_session(order: &Order) -> Result<Summary, Failure> {
    let prepared = prepare::prepare(order).or_bad_input()?;
    if order.attendant != Attendant::Nobody {
        prepared.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    }
    let (app, mut rig) = Rig::assemble(order, prepared)?;
    rig.run(app);

    let record = Record::open(&rig.vhdr)?;
    let mut summary = Summary::of(&record)?;
    summary.reason = summary.reason.or(rig.alarm.reason().filter(|_| !summary.completed).map(String::from));
    if order.attendant != Attendant::Nobody {
        let unwritten =
            |error: &_| eprintln!("warning: the record is kept, but its report could not be written: {error}");
        summary.report = afferent_study::write_session_report(&record).inspect_err(unwritten).ok();
    }
    rig.part();
    Ok(summary)
}
