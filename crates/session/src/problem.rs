//! What is wrong with something a person wrote, and where.

use std::fmt;

/// One fault: the place, and a message that gives the cause and the remedy.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    /// The file, with line and column where known. Empty for a plan that is in no file.
    pub place: String,
    /// The plan's field, so that a form can show the message beside it. Empty if the problem concerns no one field.
    pub field: &'static str,
    pub message: String,
}

/// Every problem found, so that all can be mended in one go.
#[derive(Clone, Debug, PartialEq)]
pub struct Problems(pub Vec<Problem>);

impl Problem {
    pub(crate) fn at(place: impl fmt::Display, message: impl fmt::Display) -> Self {
        Self { place: place.to_string(), field: "", message: message.to_string() }
    }

    pub(crate) fn of(field: &'static str, message: impl fmt::Display) -> Self {
        Self { place: String::new(), field, message: message.to_string() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for prefix in [&self.place, self.field].into_iter().filter(|prefix| !prefix.is_empty()) {
            write!(f, "{prefix}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Problem {}
impl std::error::Error for Problems {}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

/// Returns "Did you mean ...?" if a known name is close to the one written, and otherwise lists all the known names.
pub(crate) fn suggestion<'a>(written: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |name: &str| strsim::jaro_winkler(&written.to_lowercase(), &name.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(best) if likeness(best) > 0.85 => format!("Did you mean `{best}`?"),
        _ => format!("Use one of: {}", known.join(", ")),
    }
}
