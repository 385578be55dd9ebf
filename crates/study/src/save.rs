//! Atomic saves that fail as [`Error::Output`].

use std::path::Path;

use crate::Error;

pub fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    afferent_session::write_atomically(path, contents.as_ref()).map_err(Error::output)
}

pub fn save_json(path: &Path, value: &impl serde::Serialize) -> Result<(), Error> {
    save(path, serde_json::to_vec_pretty(value).map_err(Error::output)?)
}
