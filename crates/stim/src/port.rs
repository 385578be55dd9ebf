//! The serial port, and the choice between it and the emulator.

use std::str::FromStr;
use std::time::Duration;
use std::{fmt, io};

use serde::{Deserialize, Serialize};
use serialport::{ClearBuffer, DataBits, FlowControl, Parity, SerialPort, StopBits};

use crate::{Emulator, Wire};

/// Which stimulator to use, written `emulator` or `motionstim8:PORT`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum StimulatorSpec {
    #[default]
    Emulator,
    MotionStim8(String),
}

#[derive(Debug, thiserror::Error)]
pub enum PortError {
    #[error(
        "cannot open the stimulator's port {port}: {cause}. `afferent ports` lists the ports; only one program \
         can hold a port, and on Linux you must be in the group `dialout`"
    )]
    Open { port: String, cause: String },
    #[error(
        "nothing on {port} answers as a MotionStim8 in ScienceMode. Check its power and cable, and its \
         firmware: some units speak another protocol"
    )]
    NoAnswer { port: String },
}

impl StimulatorSpec {
    /// Whether current could reach a person.
    pub fn is_real(&self) -> bool {
        matches!(self, Self::MotionStim8(_))
    }

    /// Takes the port, and locks other programs out of it.
    pub fn connect(&self) -> Result<Box<dyn Wire>, PortError> {
        let Self::MotionStim8(path) = self else { return Ok(Box::new(Emulator::default())) };
        let port = serialport::new(path, 115_200)
            .data_bits(DataBits::Eight)
            .parity(Parity::None)
            .stop_bits(StopBits::One)
            .flow_control(FlowControl::None)
            .timeout(Duration::from_millis(10))
            .open()
            .map_err(|error| PortError::Open { port: path.clone(), cause: error.to_string() })?;
        Ok(Box::new(Serial { path: path.clone(), port }))
    }
}

/// The paths of this computer's serial ports. None is opened.
pub fn list_ports() -> io::Result<Vec<String>> {
    let mut paths: Vec<_> = serialport::available_ports()?.into_iter().map(|port| port.port_name).collect();
    paths.sort();
    Ok(paths)
}

struct Serial {
    path: String,
    port: Box<dyn SerialPort>,
}

impl Wire for Serial {
    fn name(&self) -> &str {
        &self.path
    }

    fn send(&mut self, _now_s: f64, bytes: &[u8]) -> io::Result<()> {
        self.port.write_all(bytes)
    }

    fn receive(&mut self) -> io::Result<Option<u8>> {
        if self.port.bytes_to_read()? == 0 {
            return Ok(None);
        }
        let mut byte = [0];
        self.port.read_exact(&mut byte)?;
        Ok(Some(byte[0]))
    }

    fn discard(&mut self) {
        // A port that cannot be cleared is gone, and the next exchange says so.
        let _ = self.port.clear(ClearBuffer::All);
    }
}

impl FromStr for StimulatorSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            None if text == "emulator" => Ok(Self::Emulator),
            Some(("motionstim8", port)) if !port.is_empty() => Ok(Self::MotionStim8(port.into())),
            _ => Err(format!("`{text}` is no stimulator; write `emulator` or `motionstim8:PORT`")),
        }
    }
}

impl fmt::Display for StimulatorSpec {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Emulator => f.write_str("emulator"),
            Self::MotionStim8(port) => write!(f, "motionstim8:{port}"),
        }
    }
}

impl TryFrom<String> for StimulatorSpec {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<StimulatorSpec> for String {
    fn from(spec: StimulatorSpec) -> String {
        spec.to_string()
    }
}
