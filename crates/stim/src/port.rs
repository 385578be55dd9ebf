//! The choice of a stimulator, and of its port.

use std::str::FromStr;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

use crate::transport::Serial;
use crate::{DEVICES, Device, Emulator, Transport, devices};

/// Which stimulator to use, written `emulator`, `emulator:DEVICE` or `DEVICE:PORT`.
///
/// Make one by parsing, or with [`on_port`](Self::on_port), and ask it for its [`device`](Self::device).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum StimulatorSpec {
    /// An emulated MotionStim8.
    #[default]
    Emulator,
    MotionStim8(String),
    /// An emulated device other than the MotionStim8.
    EmulatorOf(&'static Device),
    /// A real device other than the MotionStim8, and its port.
    Serial(&'static Device, String),
}

#[derive(Debug, thiserror::Error)]
pub enum PortError {
    /// The port or the device could not be opened. `cause` includes the remedy.
    #[error("cannot open the stimulator on {port}: {cause}")]
    Open { port: String, cause: String },
    #[error(
        "nothing on {port} answers as the chosen stimulator. Check its make, its power and its cable; \
         `afferent stimulators` says what else each make needs"
    )]
    NoAnswer { port: String },
}

impl StimulatorSpec {
    pub fn on_port(device: &'static Device, port: String) -> Self {
        if *device == devices::motionstim8::DEVICE { Self::MotionStim8(port) } else { Self::Serial(device, port) }
    }

    pub fn emulating(device: &'static Device) -> Self {
        if *device == devices::motionstim8::DEVICE { Self::Emulator } else { Self::EmulatorOf(device) }
    }

    /// Whether current could reach a person.
    pub fn is_real(&self) -> bool {
        !matches!(self, Self::Emulator | Self::EmulatorOf(_))
    }

    /// The make, whether real or emulated.
    pub fn device(&self) -> &'static Device {
        match self {
            Self::Emulator | Self::MotionStim8(_) => &devices::motionstim8::DEVICE,
            Self::EmulatorOf(device) | Self::Serial(device, _) => device,
        }
    }

    /// The serial port's path, or None for an emulator.
    pub fn port(&self) -> Option<&str> {
        match self {
            Self::Emulator | Self::EmulatorOf(_) => None,
            Self::MotionStim8(port) | Self::Serial(_, port) => Some(port),
        }
    }

    /// Opens the serial port exclusively, or creates the emulator.
    pub fn connect(&self) -> Result<Box<dyn Transport>, PortError> {
        let Some(path) = self.port() else { return Ok(Box::new(Emulator::of(self.device()))) };
        let group = if cfg!(target_os = "linux") { ", and you must be in the group `dialout`" } else { "" };
        let advice = format!("`afferent ports` lists the ports; only one program can hold a port{group}");
        let failed = |error| PortError::Open { port: path.into(), cause: format!("{error}. {advice}") };
        Ok(Box::new(Serial::open(self.device(), path).map_err(failed)?))
    }

    /// Lists the accepted spellings of a stimulator, for help and error messages.
    pub fn choices() -> String {
        let real: Vec<String> = DEVICES.iter().map(|device| format!("{}:PORT", device.key)).collect();
        format!("{}, emulator or emulator:DEVICE", real.join(", "))
    }
}

/// The paths of this computer's serial ports. None is opened.
pub fn list_ports() -> io::Result<Vec<String>> {
    let mut paths: Vec<_> = serialport::available_ports()?.into_iter().map(|port| port.port_name).collect();
    // COM10 belongs after COM9.
    paths.sort_by_key(|path| (path.trim_end_matches(char::is_numeric).to_owned(), path.len(), path.clone()));
    Ok(paths)
}

impl FromStr for StimulatorSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let spec = match text.split_once(':') {
            None => (text == "emulator").then_some(Self::Emulator),
            Some(("emulator", key)) => Device::by_key(key).map(Self::emulating),
            Some((_, "")) => None,
            Some((key, port)) => Device::by_key(key).map(|device| Self::on_port(device, port.into())),
        };
        spec.ok_or_else(|| format!("`{text}` is no stimulator; write {}", Self::choices()))
    }
}

impl fmt::Display for StimulatorSpec {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self, self.port()) {
            (_, Some(port)) => write!(f, "{}:{port}", self.device().key),
            (Self::Emulator, _) => f.write_str("emulator"),
            _ => write!(f, "emulator:{}", self.device().key),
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
