//! Hasomed's P24 in ScienceMode 4. It is made for research, and is not a medical device.

use super::low_level::{self, LowLevel};
use super::{Device, Family};

pub(super) static DEVICE: Device = Device {
    key: "p24",
    name: "P24",
    capabilities: low_level::CAPABILITIES,
    advice: "that its USB port can supply 2.4 A: on a weaker one it restarts",
    line: low_level::LINE,
    // A pulse's reply has 16 times the connector, plus the channel on it.
    protocol: || Box::new(LowLevel::new(|place| (place & !0x13 == 0).then(|| 4 * (place >> 4) + (place & 3) + 1))),
    family: Family::LowLevel,
};
