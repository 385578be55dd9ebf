//! Puts results in a folder, in place of the last ones, and never loses a file that somebody else made or changed.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::Error;
use crate::save::{save, save_json};

/// The file that holds the hash of each result as it was last written, by name.
const MANIFEST: &str = ".afferent-results.json";

/// The contents of each file, by its path within the results folder.
pub type Files = BTreeMap<String, Vec<u8>>;

/// Writes `files` into `out` and removes obsolete results. A file that the user made or edited is renamed, not
/// overwritten; returns the new paths of those files.
pub fn replace(out: &Path, files: &Files) -> Result<Vec<PathBuf>, Error> {
    let manifest = fs::read(out.join(MANIFEST)).unwrap_or_default();
    let earlier: BTreeMap<String, u64> = serde_json::from_slice(&manifest).unwrap_or_default();
    let is_untouched = |name: &str, found: &[u8]| earlier.get(name) == Some(&fingerprint(found));

    let mut kept = Vec::new();
    for (name, contents) in files {
        let path = out.join(name);
        match fs::read(&path) {
            Ok(found) if found == *contents || is_untouched(name, &found) => {}
            Ok(_) => kept.push(move_aside(&path).map_err(|error| stuck(&path, &error))?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(stuck(&path, &error)),
        }
        save(&path, contents)?;
    }
    // A table or a figure left from another analysis would be taken for part of this one.
    let is_within = |name: &str| Path::new(name).is_relative() && !name.contains("..");
    for name in earlier.keys().filter(|&name| !files.contains_key(name) && is_within(name)) {
        let path = out.join(name);
        if fs::read(&path).is_ok_and(|found| is_untouched(name, &found)) {
            fs::remove_file(&path).map_err(|error| stuck(&path, &error))?;
        }
    }
    let written: BTreeMap<_, _> = files.iter().map(|(name, contents)| (name, fingerprint(contents))).collect();
    save_json(&out.join(MANIFEST), &written)?;
    Ok(kept)
}

/// Hashes a file's contents. The hash may change with the Rust release, which is safe: unedited files are then kept as
/// if the user had edited them.
fn fingerprint(contents: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(contents);
    hasher.finish()
}

/// Renames `scores.csv` to `scores.kept-1.csv`, or the first such name that is free.
fn move_aside(path: &Path) -> io::Result<PathBuf> {
    let extension = path.extension().unwrap_or_default().display();
    let mut names = (1..).map(|number: u64| path.with_extension(format!("kept-{number}.{extension}")));
    let free = names.find(|name| !name.exists()).ok_or(io::ErrorKind::AlreadyExists)?;
    fs::rename(path, &free).map(|()| free)
}

fn stuck(path: &Path, error: &io::Error) -> Error {
    Error::output(format!("{}: cannot be replaced: {error}. Close it, or choose another --out", path.display()))
}
