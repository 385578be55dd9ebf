//! The scales that the console offers. Only their ranges are here: their items belong to their authors.

use super::ClinicalScore;

/// A clinical scale. Its scores run from 0 to `most`.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Scale {
    /// The key in stored files, so it must not change.
    pub name: &'static str,
    pub most: f64,
    /// The unit of a score. Empty if the scale counts points.
    pub unit: &'static str,
    pub higher_is_better: bool,
    /// The minimal clinically important difference, where one is published. `docs/assessments.md` has the sources.
    pub important_difference: Option<f64>,
    kind: Kind,
}

#[derive(Debug, PartialEq)]
enum Kind {
    Whole,
    /// A time or a speed, which cannot be zero.
    Timed,
    /// Whole grades, and 1+ between 1 and 2.
    Ashworth,
}

const ASHWORTH_ONE_PLUS: f64 = 1.5;

const fn points(name: &'static str, most: f64, important_difference: Option<f64>) -> Scale {
    Scale { name, most, unit: "", higher_is_better: true, important_difference, kind: Kind::Whole }
}

const fn seconds(name: &'static str) -> Scale {
    Scale { unit: "s", higher_is_better: false, kind: Kind::Timed, ..points(name, 600.0, None) }
}

/// A typed score that its scale does not allow.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{scale}: give {wanted}, or leave it blank")]
pub struct ScoreError {
    pub scale: String,
    /// What the scale allows, such as "a whole number from 0 to 66".
    pub wanted: String,
}

impl Scale {
    pub const ALL: &[Self] = &[
        points("Fugl-Meyer, upper limb", 66.0, Some(7.25)),
        points("Fugl-Meyer, lower limb", 34.0, Some(6.0)),
        points("Action Research Arm Test", 57.0, Some(6.0)),
        Self { unit: "blocks", ..points("Box and Block Test", 150.0, None) },
        seconds("Nine-Hole Peg Test"),
        Self { higher_is_better: false, kind: Kind::Ashworth, ..points("Modified Ashworth Scale", 4.0, Some(0.48)) },
        points("MRC muscle strength", 5.0, None),
        Self { unit: "m/s", kind: Kind::Timed, ..points("10-metre walk", 4.0, Some(0.16)) },
        seconds("Timed Up and Go"),
        points("Barthel Index", 100.0, Some(9.25)),
        Self { higher_is_better: false, ..points("Pain", 10.0, None) },
    ];

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|scale| scale.name == name)
    }

    /// Reads a score as it is typed: a number with a point or a comma, `1+`, or `unable`. A blank is not measured.
    pub fn read(&self, text: &str) -> Result<Option<ClinicalScore>, ScoreError> {
        let value = match text.trim().to_lowercase().as_str() {
            "" => return Ok(None),
            "unable" => return Ok(Some(ClinicalScore::Unable)),
            "1+" if self.kind == Kind::Ashworth => Some(ASHWORTH_ONE_PLUS),
            number => number.replace(',', ".").parse().ok(),
        };
        let wanted = match self.kind {
            Kind::Whole => format!("a whole number from 0 to {}", self.most),
            Kind::Timed => format!("a number above 0 and up to {}", self.most),
            Kind::Ashworth => "0, 1, 1+, 2, 3 or 4".into(),
        };
        let score = value.filter(|&value| self.allows(value)).map(ClinicalScore::Value);
        score.map(Some).ok_or_else(|| ScoreError { scale: self.name.into(), wanted })
    }

    /// The score as it is typed, without its unit.
    pub fn write(&self, score: ClinicalScore) -> String {
        match score {
            ClinicalScore::Value(ASHWORTH_ONE_PLUS) if self.kind == Kind::Ashworth => "1+".into(),
            ClinicalScore::Value(value) => value.to_string(),
            ClinicalScore::Unable => "unable".into(),
        }
    }

    /// What follows a score: `of 66`, or the unit.
    pub fn suffix(&self) -> String {
        if self.unit.is_empty() { format!("of {}", self.most) } else { self.unit.into() }
    }

    fn allows(&self, value: f64) -> bool {
        (0.0..=self.most).contains(&value)
            && match self.kind {
                Kind::Whole => value.fract() == 0.0,
                Kind::Timed => value > 0.0,
                Kind::Ashworth => value.fract() == 0.0 || value == ASHWORTH_ONE_PLUS,
            }
    }
}
