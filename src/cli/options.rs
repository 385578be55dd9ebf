//! Options that several commands share.

use std::io::Write;
use std::path::PathBuf;
use std::str::FromStr;

use afferent_session::DataFolder;
use serde::Serialize;

/// Accepted by every command.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// The BIDS folder of patients and records [default: Afferent, in your documents]
    #[arg(long, global = true, value_name = "DIR", env = "AFFERENT_DATA")]
    pub data: Vec<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

impl Common {
    /// The folder to work in. Only `compare` reads more than one.
    pub fn data_folder(&self) -> DataFolder {
        let documents = || dirs::document_dir().or_else(dirs::home_dir).unwrap_or_default().join("Afferent");
        DataFolder::at(self.data.last().cloned().unwrap_or_else(documents))
    }

    /// Prints `for_scripts` as JSON with `--json`, or else `for_people`. A closed pipe is not an error.
    pub fn print(&self, for_scripts: &impl Serialize, for_people: impl std::fmt::Display) -> anyhow::Result<()> {
        let text = if self.json { serde_json::to_string_pretty(for_scripts)? } else { for_people.to_string() };
        match writeln!(std::io::stdout(), "{}", text.trim_end()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// `NAME=MARK[,MARK]`: a class, and the marks that start its trials. A comma within a mark is written `\,`.
#[derive(Clone, Debug)]
pub struct ClassMarks {
    pub name: String,
    pub marks: Vec<String>,
}

impl FromStr for ClassMarks {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, marks) = text.split_once('=').unwrap_or_default();
        let marks: Vec<String> =
            marks.replace("\\,", "\0").split(',').map(|mark| mark.trim().replace('\0', ",")).collect();
        if name.trim().is_empty() || marks.iter().any(String::is_empty) {
            return Err("write NAME=MARK[,MARK], as in kick=T1,T2".into());
        }
        Ok(Self { name: name.trim().into(), marks })
    }
}
