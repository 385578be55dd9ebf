//! A clinical scale as a study declares it: one of the console's, or the lab's own with its range.

use afferent_session::{ClinicalScore, Scale, ScoreError};
use serde::{Deserialize, Serialize};

use crate::text::list;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StudyScale {
    name: String,
    #[serde(default)]
    range: Option<(f64, f64)>,
}

impl StudyScale {
    pub(crate) fn named(name: &str) -> Self {
        Self { name: name.into(), range: None }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The lowest and the highest score. None only for a primary scale that was never declared.
    pub fn range(&self) -> Option<(f64, f64)> {
        self.range.or_else(|| Some((0.0, Scale::named(&self.name)?.most)))
    }

    /// Parses a typed score. A blank gives `None`, for not measured.
    pub fn read(&self, text: &str) -> Result<Option<ClinicalScore>, ScoreError> {
        if let Some(scale) = Scale::named(&self.name) {
            return scale.read(text);
        }
        match text.trim().to_lowercase().as_str() {
            "" => Ok(None),
            "unable" => Ok(Some(ClinicalScore::Unable)),
            number => match number.replace(',', ".").parse() {
                Ok(value) if self.holds(value) => Ok(Some(ClinicalScore::Value(value))),
                _ => {
                    let range = self.range.map(|(low, high)| format!(" from {low} to {high}")).unwrap_or_default();
                    Err(ScoreError { scale: self.name.clone(), wanted: format!("a number{range}") })
                }
            },
        }
    }

    /// Formats a score as it would be typed.
    pub fn write(&self, score: ClinicalScore) -> String {
        let plain = || score.value().map_or("unable".into(), |value| value.to_string());
        Scale::named(&self.name).map_or_else(plain, |scale| scale.write(score))
    }

    pub(crate) fn holds(&self, value: f64) -> bool {
        value.is_finite() && self.range().is_none_or(|(low, high)| (low..=high).contains(&value))
    }

    pub(super) fn problem(&self) -> Option<String> {
        let problem = match (Scale::named(&self.name), self.range) {
            (Some(_), None) => return None,
            (None, Some((low, high))) if low < high && (high - low).is_finite() => return None,
            (Some(_), Some(_)) => "is built in, and has its own range. Leave `range` out".into(),
            (None, Some(_)) => "needs its lowest score before its highest, as in `range: (0, 100)`".into(),
            (None, None) => {
                let known = list(Scale::ALL.iter().map(|scale| format!("\"{}\"", scale.name)));
                format!("needs a range, as in `range: (0, 100)`. Only these have their own: {known}")
            }
        };
        Some(format!("scales: `{}` {problem}", self.name))
    }
}
