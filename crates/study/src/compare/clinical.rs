//! A participant's clinical scores as measures. A score that is missing at its visit stays missing.

use std::collections::BTreeMap;

use afferent_session::{ClinicalAssessment, TimePoint};

use super::roster::{ArmPeriod, Person};
use crate::StudyScale;
use crate::measures::{CLINICAL, at_visit};
use crate::study::Protocol;
use crate::text::day;

pub struct ClinicalScores<'a> {
    protocol: Option<&'a Protocol>,
    /// The study's scales, followed by any others found in the records, each in the first spelling seen.
    scales: Vec<StudyScale>,
    pub warnings: Vec<String>,
}

impl<'a> ClinicalScores<'a> {
    pub fn new(protocol: Option<&'a Protocol>) -> Self {
        let scales = protocol.map(Protocol::scales).unwrap_or_default();
        let warnings = scales.iter().filter(|scale| scale.range().is_none()).map(|scale| {
            format!("the scale {} has no range, so its scores are not checked. Declare it under `scales`", scale.name())
        });
        Self { protocol, warnings: warnings.collect(), scales }
    }

    /// Returns the keys of the planned clinical measures, which appear in the results even if nobody has a value.
    pub fn planned_keys(&self) -> Vec<String> {
        let Some(protocol) = self.protocol.filter(|protocol| protocol.requires_baseline()) else { return Vec::new() };
        let mut visits = protocol.visits();
        visits.sort_by_key(|&point| point != TimePoint::End);
        let keys = |scale: &StudyScale| Vec::from_iter(visits.iter().map(|&point| key(scale, point)));
        protocol.scales().iter().flat_map(keys).collect()
    }

    /// Returns a participant's clinical scores in one arm, baselines included, by the measure's key.
    pub fn of(&mut self, person: &Person, stay: &ArmPeriod) -> BTreeMap<String, f64> {
        let mut values = self.of_last_session(person, stay);
        let Some(protocol) = self.protocol else { return values };
        for visit in protocol.visits().into_iter().filter_map(|point| person.clinical.visit(point)) {
            self.check_timing(person, stay, visit);
            for scale in protocol.scales() {
                let Some(score) = visit.scores.get(scale.name()) else { continue };
                let what = format!("{}, {}", person.name, visit.point.name().to_lowercase());
                match score.value() {
                    Some(value) => {
                        values.extend(self.checked(&what, &scale, value).map(|it| (key(&scale, visit.point), it)))
                    }
                    None => {
                        self.warnings.push(format!("{what}: unable to do {}, which counts as missing", scale.name()))
                    }
                }
            }
        }
        let (then, now) =
            (person.place.as_ref().and_then(|it| it.baseline.as_ref()), person.clinical.visit(TimePoint::Baseline));
        for (scale, score) in then.iter().flat_map(|baseline| &baseline.scores) {
            if now.and_then(|baseline| baseline.scores.get(scale)) != Some(score) {
                let (name, was) = (&person.name, StudyScale::named(scale).write(*score));
                self.warnings.push(format!(
                    "{name}'s baseline of {scale} was {was} at randomisation, and has been changed or removed"
                ));
            }
        }
        values
    }

    /// Returns the scores stored with the arm's last planned session. Scores of earlier sessions are not carried
    /// forward.
    fn of_last_session(&mut self, person: &Person, stay: &ArmPeriod) -> BTreeMap<String, f64> {
        let (name, scores) = (&person.name, &stay.session_scores);
        if scores.iter().all(BTreeMap::is_empty) {
            return BTreeMap::new();
        }
        if self.protocol.is_some_and(Protocol::requires_baseline) {
            self.warnings.push(format!("{name} has scores stored with a session, left out as the study has visits"));
            return BTreeMap::new();
        }
        let planned = self.protocol.map_or(scores.len(), |protocol| protocol.sessions_per_arm as usize);
        let (mut values, mut earlier) = (BTreeMap::new(), Vec::new());
        for (session, scores) in (1..).zip(scores) {
            for (written, &value) in scores {
                let Some(scale) = self.scale_called(written, name) else { continue };
                let key = key(&scale, TimePoint::End);
                if scores.iter().any(|(other, &it)| other.eq_ignore_ascii_case(written) && it != value) {
                    self.warnings
                        .push(format!("{name} has two scores of {} in one session. {value} is left out", scale.name()));
                } else if session < planned {
                    earlier.push((key, scale));
                } else {
                    values.extend(self.checked(name, &scale, value).map(|value| (key, value)));
                }
            }
        }
        let has_visit = |scale: &StudyScale| {
            person.clinical.visit(TimePoint::End).is_some_and(|it| it.scores.contains_key(scale.name()))
        };
        let lacking: BTreeMap<_, _> =
            earlier.into_iter().filter(|(key, it)| !values.contains_key(key) && !has_visit(it)).collect();
        self.warnings.extend(lacking.values().map(|scale| {
            format!(
                "{name} has no {} after session {planned} in {}. An earlier score does not stand in",
                scale.name(),
                stay.arm
            )
        }));
        values
    }

    /// Returns the scale with this name, ignoring case, and adds it if it is new. `None`, with a warning, if the study
    /// declares scales and this is not one of them.
    fn scale_called(&mut self, written: &str, person: &str) -> Option<StudyScale> {
        if let Some(known) = self.scales.iter().find(|scale| scale.name().eq_ignore_ascii_case(written.trim())) {
            return Some(known.clone());
        }
        if self.protocol.is_some_and(Protocol::declares_scales) {
            self.warnings
                .push(format!("{person} has a score of {written}, left out as it is not one of the study's scales"));
            return None;
        }
        self.scales.push(StudyScale::named(written.trim()));
        self.scales.last().cloned()
    }

    fn checked(&mut self, whose: &str, scale: &StudyScale, value: f64) -> Option<f64> {
        if !scale.holds(value) {
            self.warnings
                .push(format!("{whose}: {value} is outside the range of {}, and counts as missing", scale.name()));
        }
        scale.holds(value).then_some(value)
    }

    fn check_timing(&mut self, person: &Person, stay: &ArmPeriod, visit: &ClinicalAssessment) {
        let last_session = stay.dates.iter().max().filter(|_| visit.point >= TimePoint::End);
        if let Some(&last) = last_session.filter(|&&last| visit.date < last) {
            let (name, point) = (&person.name, visit.point.name().to_lowercase());
            self.warnings.push(format!("{name}'s {point} visit is dated before their last session, of {}", day(last)));
        }
    }
}

fn key(scale: &StudyScale, point: TimePoint) -> String {
    at_visit(point, &format!("{CLINICAL}{}", scale.name()))
}
