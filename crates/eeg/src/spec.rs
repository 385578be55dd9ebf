//! The text after `--eeg`.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{ensure, problem};
use crate::{Error, Skill};

/// Where EEG comes from, as written after `--eeg`.
///
/// A live source may end in `#MONTAGE`, which names its channels: a built-in montage, a list, or a file of names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum SourceSpec {
    /// `sim` or `sim:SKILL`
    Sim(Skill),
    /// `replay:FILE[,FILE...]`
    Replay(Vec<PathBuf>),
    /// `lsl:NAME`
    Lsl { name: String, montage: Option<String> },
    /// `curry:HOST:PORT`
    Curry { host: String, port: u16, montage: Option<String> },
    /// `scan:HOST:PORT`
    Scan { host: String, port: u16, montage: Option<String> },
}

impl SourceSpec {
    /// Whether the samples come from an amplifier, in real time.
    pub fn is_live(&self) -> bool {
        !matches!(self, Self::Sim(_) | Self::Replay(_))
    }

    pub(crate) fn montage(&self) -> Option<&str> {
        match self {
            Self::Sim(_) | Self::Replay(_) => None,
            Self::Lsl { montage, .. } | Self::Curry { montage, .. } | Self::Scan { montage, .. } => montage.as_deref(),
        }
    }
}

impl FromStr for SourceSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let (kind, rest) = text.split_once(':').unwrap_or((text, ""));
        let (place, montage) = match rest.rsplit_once('#') {
            Some((place, montage)) => (place, Some(montage.to_owned()).filter(|montage| !montage.is_empty())),
            None => (rest, None),
        };
        match kind.to_ascii_lowercase().as_str() {
            "sim" if rest.is_empty() => Ok(Self::Sim(Skill::default())),
            "sim" => rest.parse().map(Self::Sim),
            "replay" => {
                let files: Vec<_> = rest.split(',').map(str::trim).filter(|file| !file.is_empty()).collect();
                ensure!(!files.is_empty(), "`{text}` names no file; write replay:FILE[,FILE...]");
                Ok(Self::Replay(files.into_iter().map(PathBuf::from).collect()))
            }
            "lsl" => {
                ensure!(!place.is_empty(), "`{text}` names no stream; write lsl:NAME (`afferent streams` lists them)");
                Ok(Self::Lsl { name: place.to_owned(), montage })
            }
            "curry" => address(place, "curry", 4455).map(|(host, port)| Self::Curry { host, port, montage }),
            "scan" => address(place, "scan", 4000).map(|(host, port)| Self::Scan { host, port, montage }),
            _ => Err(Error::Invalid(format!(
                "`{text}` is not an EEG source; write sim, sim:SKILL, replay:FILE[,FILE...], lsl:NAME, \
                 curry:HOST:PORT or scan:HOST:PORT"
            ))),
        }
    }
}

fn address(text: &str, kind: &str, usual_port: u16) -> Result<(String, u16), Error> {
    text.rsplit_once(':')
        .and_then(|(host, port)| Some((host.to_owned(), port.parse().ok()?)))
        .filter(|(host, port)| !host.is_empty() && *port != 0)
        .ok_or_else(|| problem!("`{kind}:{text}` needs a host and a port, as in {kind}:127.0.0.1:{usual_port}").into())
}

impl fmt::Display for SourceSpec {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Sim(skill) if *skill == Skill::default() => write!(f, "sim"),
            Self::Sim(skill) => write!(f, "sim:{skill}"),
            Self::Replay(files) => {
                let files: Vec<_> = files.iter().map(|file| file.to_string_lossy()).collect();
                write!(f, "replay:{}", files.join(","))
            }
            // The empty montage keeps a `#` in the name from being read as the start of one.
            Self::Lsl { name, montage: None } if name.contains('#') => write!(f, "lsl:{name}#"),
            Self::Lsl { name, .. } => write!(f, "lsl:{name}"),
            Self::Curry { host, port, .. } => write!(f, "curry:{host}:{port}"),
            Self::Scan { host, port, .. } => write!(f, "scan:{host}:{port}"),
        }?;
        self.montage().map_or(Ok(()), |montage| write!(f, "#{montage}"))
    }
}

impl TryFrom<String> for SourceSpec {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<SourceSpec> for String {
    fn from(spec: SourceSpec) -> Self {
        spec.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_reads_back_as_written() {
        let texts = ["sim", "sim:none", "sim:0.3", "replay:a.edf,b c.edf", "lsl:a:b", "lsl:Amp #2#", "curry:[::1]:44"];
        for text in texts.into_iter().chain(["scan:pc:4000#quik-cap-64"]) {
            assert_eq!(text.parse::<SourceSpec>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn mistakes_come_with_the_remedy() {
        for (text, remedy) in [("usb", "lsl:NAME"), ("curry:pc", ":4455"), ("replay:", "FILE"), ("sim:2", "strong")] {
            let message = text.parse::<SourceSpec>().unwrap_err().to_string();
            assert!(message.contains(remedy), "{message}");
        }
    }
}
