//! Trigger channels, which carry event codes beside the EEG.

/// Finds the moments at which a trigger channel takes a new code.
#[derive(Clone, Default)]
pub struct Edges {
    previous: Option<i64>,
}

impl Edges {
    /// For a channel known to rest at zero, so that a code on its very first sample counts.
    pub fn resting() -> Self {
        Self { previous: Some(0) }
    }

    /// The code that starts on this sample, if one does.
    pub fn next(&mut self, code: i64) -> Option<i64> {
        let previous = self.previous.replace(code)?;
        (code != previous && code != 0).then_some(code)
    }
}

/// Whether a channel of this name holds event codes: `Status`, `TRIGGER`, `Marker0`, `STI 014`.
pub fn is_trigger(name: &str) -> bool {
    let letters: String = name.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect();
    let stem = letters.trim_end_matches("channel");
    let stems = ["status", "trigger", "trig", "trg", "marker", "mark", "event", "sti", "stim", "stimulus", "label"];
    stems.iter().any(|known| stem == *known || stem.strip_suffix('s') == Some(known))
}
