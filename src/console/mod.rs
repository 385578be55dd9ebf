//! The therapist's console.

use afferent_session::DataFolder;

pub fn open(_data: DataFolder) -> anyhow::Result<()> {
    anyhow::bail!("the console is not built yet")
}
