//! One scale's scores over a course, and their change. The console and the course report both show this.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::{ClinicalAssessment, ClinicalScore, Scale, TimePoint};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScoreHistory {
    pub name: String,
    /// The scale, or None if this program does not know it.
    pub scale: Option<&'static Scale>,
    /// The scores, oldest first.
    pub scores: Vec<DatedScore>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DatedScore {
    pub date: Date,
    /// The time point of the assessment. None for a score that is stored with a session.
    pub point: Option<TimePoint>,
    pub score: ClinicalScore,
}

impl ScoreHistory {
    /// Builds a history for each scale that has a score, from the assessments and from scores stored with sessions.
    pub fn of<'a>(
        assessments: &[ClinicalAssessment],
        sessions: impl IntoIterator<Item = (Date, &'a BTreeMap<String, f64>)>,
    ) -> Vec<Self> {
        let mut by_name = BTreeMap::<String, Vec<DatedScore>>::new();
        let mut add = |name: &str, date, point, score| {
            by_name.entry(name.into()).or_default().push(DatedScore { date, point, score });
        };
        for ClinicalAssessment { date, point, scores, .. } in assessments {
            scores.iter().for_each(|(name, &score)| add(name, *date, Some(*point), score));
        }
        for (date, scores) in sessions {
            scores.iter().for_each(|(name, &value)| add(name, date, None, ClinicalScore::Value(value)));
        }
        let history = |(name, mut scores): (String, Vec<DatedScore>)| {
            scores.sort_by_key(|it| (it.date, it.point.unwrap_or(TimePoint::Interim)));
            Self { scale: Scale::named(&name), name, scores }
        };
        let mut all: Vec<_> = by_name.into_iter().map(history).collect();
        all.sort_by_key(|it| Scale::ALL.iter().position(|scale| scale.name == it.name).unwrap_or(usize::MAX));
        all
    }

    /// The latest score at this point of the course.
    pub fn at(&self, point: TimePoint) -> Option<&DatedScore> {
        self.scores.iter().rfind(|it| it.point == Some(point))
    }

    /// The baseline and the latest score, if that came after it. No other score stands in for a missing baseline.
    fn since_baseline(&self) -> Option<(ClinicalScore, ClinicalScore)> {
        let (baseline, latest) = (self.at(TimePoint::Baseline)?, self.scores.last()?);
        (latest != baseline).then_some((baseline.score, latest.score))
    }

    /// The scores that lie one important difference below and above the baseline.
    pub fn unimportant_range(&self) -> Option<[f64; 2]> {
        let (baseline, difference) = (self.at(TimePoint::Baseline)?.score.value()?, self.scale?.important_difference?);
        Some([baseline - difference, baseline + difference])
    }

    /// Formats a score with its unit.
    pub fn write(&self, score: ClinicalScore) -> String {
        match (self.scale, score) {
            (_, ClinicalScore::Unable) => "unable".into(),
            (Some(scale), _) => format!("{} {}", scale.write(score), scale.suffix()),
            (None, ClinicalScore::Value(value)) => value.to_string(),
        }
    }

    /// The latest score against the baseline, in words.
    pub fn change(&self) -> String {
        let (before, after) = match self.since_baseline().map(|(before, after)| (before.value(), after.value())) {
            None if self.at(TimePoint::Baseline).is_none() => return "No baseline".into(),
            None => return "No score since the baseline".into(),
            Some((None, None)) => return "Still unable".into(),
            Some((None, Some(_))) => return "Now able to do the test".into(),
            Some((Some(_), None)) => return "No longer able to do the test".into(),
            Some((Some(before), Some(after))) => (before, after),
        };
        // Rounded, so that 0.56 − 0.4 reaches a difference of 0.16.
        let change = ((after - before) * 100.0).round() / 100.0;
        if change == 0.0 {
            return "No change".into();
        }
        let amount = format!("{}{}", if change > 0.0 { "+" } else { "−" }, change.abs());
        let Some(scale) = self.scale else { return amount };
        let direction = if (change > 0.0) == scale.higher_is_better { "better" } else { "worse" };
        match scale.important_difference {
            Some(least) if change.abs() >= least => {
                format!("{amount}: {direction}, and reaches the important difference of {least}")
            }
            Some(least) => format!("{amount}: {direction}, by less than the important difference of {least}"),
            None => format!("{amount}: {direction}"),
        }
    }
}
