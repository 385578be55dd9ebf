//! A study's visits: the assessments in a patient's file whose dates fall within their participation in the study.

use afferent_session::{ClinicalAssessment, DataFolder, Patient, PatientId, TimePoint};
use jiff::Timestamp;
use jiff::civil::Date;

use super::{AllocationSlot, ClinicalRecord, Register, Study};
use crate::Error;
use crate::session::Session;
use crate::text::{day, list, local_date};

/// The most days by which a baseline may precede the start, and over which the scales of one visit may be spread.
pub(super) const VISIT_DAYS: i32 = 30;

impl ClinicalRecord {
    /// Reads a participant's visits and adverse events from their file, or from `place` in an export. `sessions` are
    /// their sessions in this study.
    pub fn of(data: &DataFolder, place: &AllocationSlot, sessions: &[Session]) -> Result<Self, Error> {
        if let Some(exported) = &place.clinical {
            return Ok(exported.clone());
        }
        let Some(patient) = place.participant.as_ref().map(|id| data.patient(id)).transpose()?.flatten() else {
            return Ok(Self::default());
        };
        let start = start_of(Some(place), sessions);
        let visits = TimePoint::ALL.iter().filter_map(|&point| visit_of(&patient.assessments, point, start)).collect();
        let period = place.randomised.unwrap_or(start)..=next_course(&patient.assessments, start);
        let adverse_events = patient.adverse_events.into_iter().filter(|event| period.contains(&event.date)).collect();
        Ok(Self { affected_side: Some(patient.affected_side), visits, adverse_events })
    }

    pub fn visit(&self, point: TimePoint) -> Option<&ClinicalAssessment> {
        self.visits.iter().find(|visit| visit.point == point)
    }
}

impl Study {
    /// Returns a patient's visits, with only the study's scales. They reveal nothing about arms or sessions.
    pub fn visits_of(&self, data: &DataFolder, id: &PatientId) -> Result<Vec<ClinicalAssessment>, Error> {
        let patient = patient_on_file(data, id)?;
        let (_, start) = self.enrolment_status(data, id)?;
        Ok(self.visits().into_iter().filter_map(|point| self.visit_in(&patient, point, start)).collect())
    }

    /// Stores a visit in the patient's file, replacing the study's scores at that time point. A visit with no scores
    /// removes them.
    pub fn save_visit(&self, data: &DataFolder, id: &PatientId, visit: ClinicalAssessment) -> Result<(), Error> {
        let mut patient = patient_on_file(data, id)?;
        self.put_visit(&mut patient, visit, self.enrolment_status(data, id)?).map_err(Error::Input)?;
        Ok(data.save_patient(&mut patient)?)
    }

    /// Returns whether the patient has been randomised, and the day that divides their baseline from their later
    /// visits.
    pub(super) fn enrolment_status(&self, data: &DataFolder, id: &PatientId) -> Result<(bool, Date), Error> {
        let register = Register::begun(self, data)?;
        let place = register.place_of(id).map(|index| &register.places[index]);
        let needs_sessions = place.is_some_and(|place| place.baseline.is_none());
        let sessions = if needs_sessions { Session::of_study(data, id, self.name()) } else { Vec::new() };
        Ok((place.is_some(), start_of(place, &sessions)))
    }

    pub(super) fn visit_in(&self, patient: &Patient, point: TimePoint, start: Date) -> Option<ClinicalAssessment> {
        let mut visit = visit_of(&patient.assessments, point, start)?;
        visit.scores.retain(|name, _| self.has_scale(name));
        Some(visit).filter(|visit| !visit.scores.is_empty())
    }

    pub(super) fn put_visit(
        &self,
        patient: &mut Patient,
        visit: ClinicalAssessment,
        (is_randomised, start): (bool, Date),
    ) -> Result<(), String> {
        if let Some(problem) = self.visit_problem(&patient.id, &visit, is_randomised, start) {
            return Err(problem);
        }
        let assessments = &mut patient.assessments;
        for index in parts_of(assessments, visit.point, start) {
            assessments[index].scores.retain(|name, _| !self.has_scale(name));
        }
        match assessments.iter_mut().find(|it| (it.date, it.point) == (visit.date, visit.point)) {
            Some(same_day) => {
                same_day.scores.extend(visit.scores);
                same_day.entered = visit.entered;
            }
            None => assessments.push(visit),
        }
        assessments.retain(|assessment| !assessment.scores.is_empty());
        Ok(())
    }

    fn visit_problem(
        &self,
        id: &PatientId,
        visit: &ClinicalAssessment,
        is_randomised: bool,
        start: Date,
    ) -> Option<String> {
        let scales = self.scales();
        let is_sound = |(name, score): &(&String, &afferent_session::ClinicalScore)| {
            scales.iter().any(|scale| scale.name() == *name && scale.read(&scale.write(**score)).is_ok())
        };
        let (is_baseline, began) = (visit.point == TimePoint::Baseline, day(start));
        if !self.visits().contains(&visit.point) {
            Some(format!("this study's visits are {}", list(self.visits().iter().map(|point| point.name()))))
        } else if let Some((name, _)) = visit.scores.iter().find(|score| !is_sound(score)) {
            Some(format!("{name}: this is not a score on one of the study's scales"))
        } else if visit.date > local_date(Timestamp::now()) {
            Some("the date lies in the future".into())
        } else if is_baseline && !(0..=VISIT_DAYS).contains(&days(visit.date, start)) {
            Some(format!(
                "a baseline of {id} must lie in the {VISIT_DAYS} days up to {began}. Check the date and the visit"
            ))
        } else if !is_baseline && !is_randomised {
            Some(format!("{id} has not been randomised, and can have only a baseline. Check the ID and the visit"))
        } else if !is_baseline && visit.date < start {
            Some(format!("{id} began the study only on {began}. Check the date and the visit"))
        } else {
            None
        }
    }

    fn has_scale(&self, name: &str) -> bool {
        self.scales().iter().any(|scale| scale.name() == name)
    }
}

/// Merges the assessments at one time point, of a course that began on `start`, into one visit. If a scale was scored
/// twice, the score nearer to `start` is kept.
pub(super) fn visit_of(
    assessments: &[ClinicalAssessment],
    point: TimePoint,
    start: Date,
) -> Option<ClinicalAssessment> {
    parts_of(assessments, point, start).into_iter().map(|index| assessments[index].clone()).reduce(
        |mut visit, further| {
            visit.scores = further.scores.into_iter().chain(visit.scores).collect();
            visit
        },
    )
}

/// Returns the indices of the assessments that make up one visit, the nearest to `start` first.
fn parts_of(assessments: &[ClinicalAssessment], point: TimePoint, start: Date) -> Vec<usize> {
    let until = next_course(assessments, start);
    let is_in_time = |date: Date| match point {
        TimePoint::Baseline => (0..=VISIT_DAYS).contains(&days(date, start)),
        _ => (start..=until).contains(&date),
    };
    let date = |&index: &usize| assessments[index].date;
    let mut parts: Vec<_> =
        (0..assessments.len()).filter(|at| assessments[*at].point == point && is_in_time(date(at))).collect();
    parts.sort_by_key(|index| days(start, date(index)).abs());
    let first = parts.first().map_or(start, date);
    parts.retain(|index| days(first, date(index)) <= VISIT_DAYS);
    parts
}

/// Returns the day on which a later course began with a baseline of its own, or `Date::MAX` if none did.
fn next_course(assessments: &[ClinicalAssessment], start: Date) -> Date {
    let baselines = assessments.iter().filter(|it| it.point == TimePoint::Baseline).map(|it| it.date);
    baselines.filter(|&date| days(start, date) > VISIT_DAYS).min().unwrap_or(Date::MAX)
}

/// Returns the day that divides the baseline from later visits. It is the day of randomisation if that needed a
/// baseline, or else that of the first session, or today if there has been none.
fn start_of(place: Option<&AllocationSlot>, sessions: &[Session]) -> Date {
    let randomised = place.filter(|place| place.baseline.is_some()).and_then(|place| place.randomised);
    randomised.unwrap_or_else(|| local_date(sessions.first().map_or_else(Timestamp::now, |it| it.header().started)))
}

fn days(from: Date, to: Date) -> i32 {
    (to - from).get_days()
}

fn patient_on_file(data: &DataFolder, id: &PatientId) -> Result<Patient, Error> {
    let absent =
        || Error::Input(format!("there is no patient {id} in {}. Check the ID and --data", data.root().display()));
    data.patient(id)?.ok_or_else(absent)
}

#[cfg(test)]
mod tests {
    use TimePoint::{Baseline, End};
    use afferent_session::ClinicalScore;
    use jiff::civil::date;

    use super::*;

    #[test]
    fn scores_of_an_earlier_or_a_later_course_belong_to_no_visit() {
        let assessment = |(month, day, point, scale, score): (i8, i8, _, &str, f64)| {
            let mut assessment = ClinicalAssessment::new(date(2030, month, day), point);
            assessment.scores.insert(scale.into(), ClinicalScore::Value(score));
            assessment
        };
        let mut all = Vec::from(
            [
                (1, 5, Baseline, "grip", 1.0),
                (2, 5, End, "grip", 2.0),
                (3, 1, Baseline, "grip", 3.0),
                (3, 2, Baseline, "gait", 4.0),
                (3, 8, Baseline, "grip", 5.0),
                (9, 1, Baseline, "grip", 6.0),
                (10, 1, End, "grip", 7.0),
            ]
            .map(assessment),
        );
        let scores = |all: &[_], point| {
            let visit = visit_of(all, point, date(2030, 3, 10))?;
            visit.scores.values().map(|score| score.value()).collect::<Option<Vec<_>>>()
        };
        assert_eq!((scores(&all, Baseline), scores(&all, End)), (Some(vec![4.0, 5.0]), None));
        all.push(assessment((4, 20, End, "grip", 8.0)));
        assert_eq!(scores(&all, End), Some(vec![8.0]));
    }
}
