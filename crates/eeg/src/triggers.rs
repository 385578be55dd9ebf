//! Trigger channels, which carry event codes beside the EEG.

/// The name that a reader gives to a trigger channel which it identified by other means than its name.
pub const NAME: &str = "Trigger";

/// Reads the codes of a trigger channel whose values may hold more than the code.
#[derive(Clone)]
pub struct Codes {
    /// Whether the amplifier keeps status bits above the low 16, as BioSemi does. It is judged from the first value.
    has_state: Option<bool>,
    edges: Edges,
}

impl Codes {
    pub fn new(edges: Edges) -> Self {
        Self { has_state: None, edges }
    }

    /// The code that starts on this sample, if one does.
    pub fn next(&mut self, value: i64) -> Option<i64> {
        let has_state = *self.has_state.get_or_insert(value.unsigned_abs() > 0xffff);
        self.edges.next(match value {
            // Brain Products' programs send -1 between codes.
            -1 => 0,
            _ if has_state => without_idle_lines(value & 0xffff),
            _ => without_idle_lines(value),
        })
    }
}

/// Clears the upper byte of a 16-bit code if all its bits are set, as they are with an 8-line cable on a 16-line input,
/// and always with Neuroscan.
pub fn without_idle_lines(code: i64) -> i64 {
    if code >> 8 == 0xff { code & 0xff } else { code }
}

/// Finds the moments at which a trigger channel takes a new code.
#[derive(Clone, Default)]
pub struct Edges {
    previous: Option<i64>,
}

impl Edges {
    /// Makes an edge detector for a channel known to rest at zero, so that a code on its very first sample counts.
    pub fn resting() -> Self {
        Self { previous: Some(0) }
    }

    /// The code that starts on this sample, if one does.
    pub fn next(&mut self, code: i64) -> Option<i64> {
        let previous = self.previous.replace(code)?;
        (code != previous && code != 0).then_some(code)
    }
}

/// Whether a channel of this name holds event codes: `Status`, `TRIGGER`, `Marker0`, `triggerStream`, `STI 014`.
pub fn is_trigger(name: &str) -> bool {
    let letters: String = name.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect();
    let stem = letters.trim_end_matches("channel").trim_end_matches("stream");
    let stems = ["status", "trigger", "trig", "trg", "marker", "mark", "event", "sti", "stim", "stimulus", "label"];
    stems.iter().any(|known| stem == *known || stem.strip_suffix('s') == Some(known))
}
