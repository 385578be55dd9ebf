//! Hasomed's RehaMove3 in ScienceMode 3.

use super::low_level::{self, LowLevel};
use super::{Device, Family};
use crate::{Capabilities, Microseconds};

pub(super) static DEVICE: Device = Device {
    key: "rehamove3",
    name: "RehaMove3",
    capabilities: Capabilities { outputs: 4, least_width: Microseconds(20), ..low_level::CAPABILITIES },
    advice: "that it is switched on, and is the version with ScienceMode",
    line: low_level::LINE,
    // A pulse's reply has the channel, from 0.
    protocol: || Box::new(LowLevel::new(|channel| channel.checked_add(1).filter(|&output| output <= 4))),
    family: Family::LowLevel,
};
