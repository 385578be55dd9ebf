//! The table of file formats, from which detection, help text and error messages all come.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{RawRecording, brainvision, cnt, curry, delimited, edf, eeglab, fif, gdf, xdf};
use crate::error::{Problem, ensure, problem};

pub struct Format {
    pub name: &'static str,
    /// The extensions of the file to open. They are used only if no format recognises the content.
    endings: &'static [&'static str],
    /// Whether the file's first bytes, or the files beside it, show this format whatever its name.
    is_shown_by: fn(&Probe) -> bool,
    /// The format's reader or, if it is unsupported, advice on how to convert the file.
    reader: Result<Reader, &'static str>,
}

type Reader = fn(&Path) -> Result<RawRecording, Problem>;

struct Probe<'a> {
    path: &'a Path,
    /// The file's extension, in lower case.
    ending: String,
    start: Vec<u8>,
}

const EXPORT: &str = "export it as EDF or BrainVision";

/// All known formats. The first that matches a file's content is used, so a specific format must precede a more general
/// one that it resembles.
const FORMATS: &[Format] = &[
    unread(
        "BCI2000",
        &[],
        |it| it.begins(b"BCI2000V=") || it.begins(b"HeaderLen="),
        "convert it with BCI2000Export to BrainVision",
    ),
    unread(
        "ANT Neuro's CNT, not Neuroscan's",
        &[],
        |it| it.ending == "cnt" && (it.begins(b"RIFF") || it.begins(b"RF64")),
        EXPORT,
    ),
    unread(
        "Neuroscan's epochs or averages",
        &[],
        |it| it.is_neuroscan() && ["eeg", "avg"].contains(&&*it.ending),
        "use the .cnt",
    ),
    unread(
        "MATLAB 7.3 (HDF5)",
        &[],
        |it| it.begins(b"MATLAB 7.3") || it.begins(b"\x89HDF"),
        "in EEGLAB save it with pop_saveset(EEG, 'version', '7'), or export it as EDF or BrainVision",
    ),
    unread("compressed with gzip", &["gz", "xdfz"], |_| false, "unpack it first"),
    unread(
        "a workbook or an archive",
        &["xlsx", "xls", "zip"],
        |it| it.begins(b"PK\x03\x04"),
        "unpack it, or save it as CSV",
    ),
    unread("OpenViBE's own stream format", &["ov"], |_| false, "write it as CSV, GDF or EDF"),
    unread("EGI's format", &["mff", "raw"], |_| false, EXPORT),
    read("EDF and BDF", &["edf", "bdf", "rec"], |it| edf::is_header(&it.start), edf::read),
    read(
        "BrainVision",
        &["vhdr"],
        |it| ["eeg", "vmrk", "dat", "seg"].contains(&&*it.ending) && it.has("vhdr"),
        brainvision::read,
    ),
    read("GDF", &["gdf"], |it| it.begins(b"GDF ") && it.start.contains(&0), gdf::read),
    read("XDF", &["xdf"], |it| it.begins(b"XDF:"), xdf::read),
    read("Neuroscan CNT", &["cnt"], |it| it.is_neuroscan(), cnt::read),
    read("Curry", &["cdt", "dat"], |it| ["dpa", "dpo", "dap", "rs3", "cef"].contains(&&*it.ending), curry::read),
    read("FIF", &["fif"], |it| it.begins(&fif::SIGNATURE), fif::read),
    read("EEGLAB", &["set"], |it| it.begins(b"MATLAB 5") || (it.ending == "fdt" && it.has("set")), eeglab::read),
    read("text", &["csv", "tsv", "txt"], |_| false, delimited::read),
];

const fn read(name: &'static str, endings: &'static [&str], is_shown_by: fn(&Probe) -> bool, reader: Reader) -> Format {
    Format { name, endings, is_shown_by, reader: Ok(reader) }
}

const fn unread(
    name: &'static str,
    endings: &'static [&str],
    is_shown_by: fn(&Probe) -> bool,
    remedy: &'static str,
) -> Format {
    Format { name, endings, is_shown_by, reader: Err(remedy) }
}

/// The formats that are read, each with its endings, as one phrase for help and messages.
pub fn readable_formats() -> String {
    let named = |format: &Format| format!("{} (.{})", format.name, format.endings.join(", ."));
    FORMATS.iter().filter(|format| format.reader.is_ok()).map(named).collect::<Vec<_>>().join(", ")
}

impl Format {
    pub fn of(path: &Path) -> Result<&'static Self, Problem> {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let named = FORMATS.iter().find(|format| format.endings.contains(&ending.as_str()));
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            let unread = named.filter(|format| format.reader.is_err());
            return unread.ok_or_else(|| problem!("this is a folder or a device; name a recording's file"));
        }
        ensure!(metadata.len() > 0, "the file is empty");
        let mut probe = Probe { path, ending, start: Vec::new() };
        File::open(path)?.take(256).read_to_end(&mut probe.start)?;
        let shown = FORMATS.iter().find(|format| (format.is_shown_by)(&probe));
        shown.or(named).ok_or_else(|| problem!("it is in no known format; these are read: {}", readable_formats()))
    }

    pub(super) fn read(&self, path: &Path) -> Result<RawRecording, Problem> {
        self.reader.map_err(|remedy| problem!("this is {}, which is not read; {remedy}", self.name))?(path)
    }
}

impl Probe<'_> {
    fn begins(&self, signature: &[u8]) -> bool {
        self.start.starts_with(signature)
    }

    /// Whether a file with the same stem and this extension lies beside the probed one.
    fn has(&self, ending: &str) -> bool {
        self.path.with_extension(ending).is_file()
    }

    fn is_neuroscan(&self) -> bool {
        self.begins(b"Version ") && self.start.iter().take(20).any(|&byte| byte == 0)
    }
}
