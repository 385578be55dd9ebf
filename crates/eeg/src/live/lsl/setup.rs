//! LSL's configuration, which decides how far its searches go.

use std::net::{IpAddr, Ipv4Addr, UdpSocket};
use std::path::PathBuf;

use labstream_net::config::{self, Ini};

use super::lsl_error;
use crate::Error;
use crate::error::{Problem, problem};

/// Says whether LSL can work here and how far it would search, without sending anything.
pub fn check() -> Result<String, Error> {
    check_configuration().map_err(lsl_error)?;
    UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).map_err(|cause| {
        lsl_error(problem!("cannot open a UDP socket: {cause}; allow this program in the firewall"))
    })?;
    let loaded = config::get();
    let is_local = |address: &String| address.parse().is_ok_and(|address: IpAddr| address.is_loopback());
    let stays_here = loaded.multicast_addresses.iter().chain(&loaded.known_peers).all(is_local);
    let reach = if stays_here { "this machine only" } else { "the network" };
    Ok(format!("configured by {}; searches {reach}; `afferent streams` lists what it finds", loaded.source))
}

/// Checks that LSL's configuration file can be parsed. With a broken one, LSL silently searches the whole network,
/// which the file may have been meant to prevent.
pub(super) fn check_configuration() -> Result<(), Problem> {
    let named = std::env::var_os("LSLAPICFG").filter(|path| !path.is_empty()).map(PathBuf::from);
    let in_home = |variable| Some(PathBuf::from(std::env::var_os(variable)?).join("lsl_api").join("lsl_api.cfg"));
    let usual =
        [Some("lsl_api.cfg".into()), in_home("HOME"), in_home("USERPROFILE"), Some("/etc/lsl_api/lsl_api.cfg".into())];
    let Some(path) = named.or_else(|| usual.into_iter().flatten().find(|path| path.is_file())) else { return Ok(()) };
    // labstream would not look in a Windows profile.
    config::set_filename(&path.to_string_lossy());
    let text = std::fs::read_to_string(&path).map_err(|error| error.to_string());
    text.and_then(|text| Ini::parse(&text)).map(drop).map_err(|cause| {
        problem!(
            "the configuration {} cannot be used ({cause}); save it as UTF-8 without a byte-order mark, with `;` \
             before comments, or correct LSLAPICFG",
            path.display()
        )
    })
}
