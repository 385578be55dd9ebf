//! Transfer between sessions: an earlier model serves as the prior of a new calibration.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{
    Method, Model, Setup,
    decoder::Decoder,
    pipeline::{Classifier, Earlier},
    scalp::same_name,
};

/// Whether a calibration used the earlier session's model, and if not, why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Recall {
    NotOffered,
    Used,
    SetAside { reason: String },
}

impl fmt::Display for Recall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotOffered => write!(f, "calibrated from today's trials alone"),
            Self::Used => write!(f, "started from the earlier session's model"),
            Self::SetAside { reason } => write!(f, "the earlier model was set aside: {reason}"),
        }
    }
}

/// An earlier model, matched to the current channels and classes by name. Its weights do not depend on the sampling
/// rate.
pub struct Memory<'a> {
    classes: Vec<usize>,
    /// For each current branch, the earlier classifier, and each current channel's index in that classifier.
    branches: Vec<(&'a Classifier, Vec<Option<usize>>)>,
}

impl<'a> Memory<'a> {
    /// Matches `earlier` to the current decoder, or returns the reason why it cannot be used.
    pub fn new(earlier: &'a Model, setup: &Setup, method: &Method, decoder: &Decoder) -> Result<Self, String> {
        let before = earlier.setup();
        if !matches!(method, Method::Auto | Method::TangentLr) {
            return Err(format!("{method} follows its paper, and learns from one session only"));
        }
        if *method == Method::TangentLr && setup.classes.iter().any(|class| class.flicker_hz.is_some()) {
            return Err("with flicker, only auto remembers".into());
        }
        if method != earlier.method() {
            return Err(format!("it is {}, and today's decoder is {method}", earlier.method()));
        }
        let find_class = |class| before.classes.iter().position(|other| other == class);
        let classes = (setup.classes.iter().map(find_class).collect::<Option<Vec<usize>>>())
            .filter(|classes| classes.len() == before.classes.len() && setup.sssep_hz == before.sssep_hz)
            .ok_or("its classes or their stimuli differ from today's")?;
        let (old_decoder, fitted) = earlier.parts();
        if old_decoder.branches.len() != decoder.branches.len() {
            return Err("it read other parts of the scalp".into());
        }
        let mut branches = Vec::new();
        for ((today, old), classifier) in decoder.branches.iter().zip(&old_decoder.branches).zip(&fitted.classifiers) {
            let find_channel = |&channel: &usize| {
                old.channels.iter().position(|&other| same_name(&before.channels[other], &setup.channels[channel]))
            };
            let channels: Vec<Option<usize>> = today.channels.iter().map(find_channel).collect();
            let shared = channels.iter().flatten().count();
            if 3 * shared < 2 * channels.len().max(old.channels.len()) {
                return Err(format!(
                    "it read {} channels, and only {shared} of them are read today",
                    old.channels.len()
                ));
            }
            branches.push((classifier, channels));
        }
        Ok(Self { classes, branches })
    }

    pub fn of_branch(&self, branch: usize) -> Option<Earlier<'_>> {
        let (classifier, channels) = self.branches.get(branch)?;
        Some(Earlier { classifier, channels, classes: &self.classes })
    }
}
