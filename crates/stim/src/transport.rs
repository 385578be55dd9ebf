//! What carries bytes to a stimulator: a serial port, or an emulator.

use std::io;
use std::time::Duration;

use serialport::{ClearBuffer, DataBits, SerialPort};

use crate::{Device, devices};

/// The serial write timeout. Windows counts it in ticks of 15.6 ms, so a shorter one could expire almost at once.
const WRITE_TIMEOUT: Duration = Duration::from_millis(if cfg!(windows) { 50 } else { 10 });

/// A serial line, or the emulator.
pub trait Transport: Send {
    /// The name to use in messages, such as the port's path.
    fn name(&self) -> &str;
    /// The make of stimulator that is connected.
    fn device(&self) -> &'static Device {
        &devices::motionstim8::DEVICE
    }
    /// Tells an emulator the time, before its replies are read.
    fn tick(&mut self, _now_s: f64) {}
    fn send(&mut self, now_s: f64, bytes: &[u8]) -> io::Result<()>;
    /// The next byte of a reply, without waiting for one.
    fn receive(&mut self) -> io::Result<Option<u8>>;
    /// Drops whatever is queued in either direction, as far as the system can. A USB adapter keeps what it holds.
    fn discard(&mut self);
}

pub(crate) struct Serial {
    path: String,
    device: &'static Device,
    port: Box<dyn SerialPort>,
}

impl Serial {
    /// Opens the serial port exclusively, with the device's line settings.
    pub fn open(device: &'static Device, path: &str) -> serialport::Result<Self> {
        let mut port = serialport::new(path, device.line.baud)
            .data_bits(DataBits::Eight)
            .parity(device.line.parity)
            .stop_bits(device.line.stop_bits)
            .flow_control(device.line.flow_control)
            .timeout(WRITE_TIMEOUT)
            .open()?;
        if cfg!(windows) {
            // Linux raises DTR and RTS on opening, and a device may wait for them. Ignore errors: a port may lack them.
            let _ = port.write_data_terminal_ready(true);
            let _ = port.write_request_to_send(true);
        }
        Ok(Self { path: path.into(), device, port })
    }
}

impl Transport for Serial {
    fn name(&self) -> &str {
        &self.path
    }

    fn device(&self) -> &'static Device {
        self.device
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
