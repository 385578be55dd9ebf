//! Live amplifiers. Each protocol is a [`Link`]; one thread reads it and reconnects, and one clock model timestamps its
//! samples.

mod clock;
mod columns;
mod joined;
pub mod lsl;
mod neuroscan;
mod reader;
mod socket;
mod source;
mod stamps;

use std::time::Duration;

pub use self::joined::join_emg;

use self::clock::Step;
use self::columns::Columns;
use self::neuroscan::{Curry, Scan};
use self::reader::Outbox;
use self::source::LiveSource;
use crate::error::{Problem, problem};
use crate::montage::Montage;
use crate::{Error, Impedance, Marker, Source, SourceSpec};

/// The timeout for connecting to an amplifier, and for each of its replies.
const TIMEOUT: Duration = Duration::from_secs(5);
/// How long a link may block waiting for data before its thread checks the stop flag.
const POLL: Duration = Duration::from_millis(50);

/// Connects to an amplifier. This can block for some seconds, so do not call it on a rendering thread.
pub fn connect(spec: &SourceSpec) -> Result<Box<dyn Source>, Error> {
    let montage = Montage::parse(spec.montage().unwrap_or_default())?;
    match spec.clone() {
        SourceSpec::Lsl { name, .. } => LiveSource::start(spec, lsl::opener(name, montage)),
        SourceSpec::Curry { host, port, .. } => LiveSource::start(spec, move || Curry::open(&host, port, &montage)),
        SourceSpec::Scan { host, port, .. } => LiveSource::start(spec, move || Scan::open(&host, port, &montage)),
        SourceSpec::Sim(_) | SourceSpec::Replay(_) => Err(problem!("`{spec}` is not an amplifier").into()),
    }
}

/// Starts Curry's impedance test and returns the result. If Curry does not allow remote control, waits for its operator
/// to start the test.
pub fn measure_impedances(spec: &SourceSpec, timeout: Duration) -> Result<Vec<Impedance>, Error> {
    let SourceSpec::Curry { host, port, .. } = spec else {
        return Err(problem!("`{spec}` does not report impedances; only curry:HOST:PORT does").into());
    };
    let montage = Montage::parse(spec.montage().unwrap_or_default())?;
    let measured = Curry::open(host, *port, &montage).and_then(|curry| curry.measure_impedances(timeout));
    measured.map_err(|problem| Error::Source { name: spec.to_string(), problem: problem.0 })
}

/// One connection to an amplifier.
trait Link: Send + 'static {
    fn columns(&self) -> &Columns;

    /// Sends to `outbox` whatever arrives within [`POLL`], which may be nothing.
    fn receive(&mut self, outbox: &mut Outbox) -> Result<(), Fault>;
}

enum Fault {
    /// Connecting again may help.
    Lost(Problem),
    Final(Problem),
}

impl From<Fault> for Problem {
    fn from((Fault::Lost(problem) | Fault::Final(problem)): Fault) -> Self {
        problem
    }
}

/// Consecutive samples, as they arrived.
struct Packet {
    step: Step,
    arrival_s: f64,
    last_stamp_s: Option<f64>,
    /// Microvolts, one sample after another.
    values: Vec<f32>,
    /// The event markers, with onsets in seconds from the packet's first sample.
    marks: Vec<Marker>,
}

/// The time in seconds on LSL's clock, which is the machine's monotonic one. Arrivals and timestamps use it.
fn machine_s() -> f64 {
    labstream::clock()
}
