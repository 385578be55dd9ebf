//! Enrolling and randomising a new participant, and checking that a session matches their allocation.

use afferent_session::{ClinicalAssessment, DataFolder, Enrolment, Equipment, PatientId, TimePoint, UncheckedPlan};
use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

use super::register::DatedReason;
use super::visits::{VISIT_DAYS, visit_of};
use super::{AllocationSlot, Register, Study, deviations, strata};
use crate::Error;
use crate::text::{day, list, local_date};

/// One place in the allocation list, with its arms. They are given as codes while the study is blinded.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Allocation {
    /// `None` for a place not yet taken, and for somebody who has been erased.
    pub participant: Option<PatientId>,
    pub arms: Vec<String>,
    /// Each stratum's name and level, as in `severity: under 29`.
    pub strata: Vec<String>,
    pub withdrawn: Option<Date>,
    pub erased: bool,
}

/// A person whose next session is requested, and who is enrolled first if they are new.
pub(super) struct Candidate<'a> {
    pub id: &'a PatientId,
    /// Whether this is a real participant: they have a patient's file or a real session, and the study is not a
    /// rehearsal.
    pub is_real: bool,
    /// The levels stated at enrolment, as (stratum, level).
    pub stated: &'a [(String, String)],
}

impl Study {
    pub fn has_enrolled(&self, data: &DataFolder, patient: &PatientId) -> bool {
        let register = Register::read(data, self.name()).ok().flatten();
        let place = register.as_ref().and_then(|register| Some(&register.places[register.place_of(patient)?]));
        place.is_some_and(|place| !(place.is_made_up && data.patient_ids().contains(patient)))
    }

    /// Returns the places taken, followed by future ones up to `places` in each combination of strata. To conceal the
    /// allocation, keep the future ones from whoever enrols.
    pub fn allocations(&self, data: &DataFolder, places: usize) -> Result<Vec<Allocation>, Error> {
        let unbegun = || self.0.seed.map(|seed| Register::new(self.0.clone(), seed));
        let register = Register::of(self, data)?.or_else(unbegun).ok_or_else(|| self.not_begun(data))?;
        let allocation = |place: &AllocationSlot, is_taken: bool| Allocation {
            participant: place.participant.clone(),
            arms: place.arms.iter().map(|arm| register.label(arm)).collect(),
            strata: register.strata_of(place).iter().map(|(name, level)| format!("{name}: {level}")).collect(),
            withdrawn: place.withdrawal.as_ref().map(|withdrawal| withdrawal.date),
            erased: is_taken && place.participant.is_none(),
        };
        let mut all: Vec<_> = register.places.iter().map(|place| allocation(place, true)).collect();
        for levels in strata::combinations(&self.0.strata) {
            let numbers = register.next_number(&levels)..places;
            all.extend(numbers.map(|number| allocation(&register.vacant_place(levels.clone(), number), false)));
        }
        Ok(all)
    }
}

impl Register {
    /// Returns the index of the candidate's place, randomising them first if they have none.
    pub(super) fn admit(&mut self, data: &DataFolder, candidate: &Candidate, now: Timestamp) -> Result<usize, Error> {
        let &Candidate { id, is_real, stated } = candidate;
        let is_stated =
            |name: &str| self.study.strata.iter().any(|it| it.scale.is_none() && it.name.eq_ignore_ascii_case(name));
        if let Some((name, _)) = stated.iter().find(|(name, _)| !is_stated(name)) {
            return Err(Error::Input(format!("this study has no stratum `{name}` to state. Leave it out")));
        }
        if is_real {
            self.places.retain(|place| !place.is_made_up);
        }
        let is_same = |known: &PatientId| known.as_str().eq_ignore_ascii_case(id.as_str());
        if let Some(index) = self.places.iter().position(|place| place.participant.as_ref().is_some_and(is_same)) {
            return self
                .objection_to_returning(&self.places[index], candidate)
                .map_or(Ok(index), |it| Err(Error::Input(it)));
        }
        let (on_file, is_made_up) = (data.patient_ids(), !is_real && !self.is_rehearsal);
        let is_a_patients = |place: &AllocationSlot| {
            let has_file = place.participant.as_ref().is_some_and(|id| on_file.contains(id));
            !place.is_made_up && (has_file || place.randomised.is_some())
        };
        if is_made_up && self.places.iter().any(is_a_patients) {
            return Err(Error::Input(format!(
                "there is no patient {id} in {}, and this study has real participants. Check the ID, add the patient in \
                 the console, or rehearse in another folder",
                data.root().display()
            )));
        }
        let today = local_date(now);
        let baseline = self.study.requires_baseline().then(|| self.baseline_of(data, id, today)).transpose()?;
        let levels = self.study.strata.iter().map(|stratum| stratum.level_of(baseline.as_ref(), stated));
        let levels: Vec<_> = levels.collect::<Result<_, _>>().map_err(Error::Input)?;
        let number = self.next_number(&levels);
        let unblinding =
            self.unblinded.map(|_| DatedReason { date: today, reason: "randomised after the unblinding".into() });
        self.places.push(AllocationSlot {
            participant: Some(id.clone()),
            randomised: Some(today),
            baseline,
            is_made_up,
            unblinding,
            ..self.vacant_place(levels, number)
        });
        self.exclusions.retain(|exclusion| exclusion.candidate.as_ref() != Some(id));
        Ok(self.places.len() - 1)
    }

    fn objection_to_returning(
        &self,
        place: &AllocationSlot,
        Candidate { id, stated, .. }: &Candidate,
    ) -> Option<String> {
        let differs = |(name, level): &(String, String)| {
            stated.iter().any(|given| given.0.eq_ignore_ascii_case(name) && !given.1.eq_ignore_ascii_case(level))
        };
        if let Some(known) = place.participant.as_ref().filter(|known| known != id) {
            Some(format!("{known} is already in this study. Write the ID in the same letter case"))
        } else if let Some((name, level)) = self.strata_of(place).into_iter().find(differs) {
            Some(format!("{id} was randomised with the {name} {level}, which stays. Leave --stratum out"))
        } else {
            withdrawn(id, place)
        }
    }

    fn baseline_of(&self, data: &DataFolder, id: &PatientId, today: Date) -> Result<ClinicalAssessment, Error> {
        let scale = self.study.scales().swap_remove(0);
        let baseline = data.patient(id)?.and_then(|patient| visit_of(&patient.assessments, TimePoint::Baseline, today));
        let mut baseline = baseline.filter(|baseline| baseline.scores.contains_key(scale.name())).ok_or_else(|| {
            Error::Input(format!(
                "an arm is given only after the baseline, and {id} has no baseline score of {} from the last \
                 {VISIT_DAYS} days. Enter it on the assessor's page or under Assessments, or import it",
                scale.name()
            ))
        })?;
        baseline.scores.retain(|name, _| self.study.scales().iter().any(|scale| scale.name() == name));
        Ok(baseline)
    }
}

/// Refuses a session that would be recorded under an arm not allocated to the patient, or whose plan differs from that
/// arm's frozen plan.
///
/// A study that has not begun in the folder and is not built in is not checked: its arms were allocated elsewhere.
pub fn check_session(
    data: &DataFolder,
    Enrolment { study, arm, period }: &Enrolment,
    patient: &PatientId,
    plan: &UncheckedPlan,
    equipment: &Equipment,
) -> Result<(), Error> {
    let refuse = |problem: String| Err(Error::Input(problem));
    let advice = format!("`afferent study run {study} --patient {patient}` runs their next session");
    let Some(register) = Register::read(data, study)? else {
        return match Study::built_in().find(|built_in| built_in.name() == study) {
            Some(built_in) if !built_in.begins_unasked(data) => Err(built_in.not_begun(data)),
            Some(built_in) if built_in.0.arm(arm).is_none() => {
                refuse(format!("the study `{study}` has the arms {}", list(built_in.arms().map(|(name, _)| name))))
            }
            _ => Ok(()),
        };
    };
    if register.is_rehearsal && equipment.records_a_person() {
        return refuse(format!("the study `{study}` in {} is a rehearsal. Check --data", data.root().display()));
    }
    let place = register.place_of(patient).map(|index| &register.places[index]);
    let Some(place) = place.filter(|place| !(place.is_made_up && equipment.records_a_person())) else {
        return refuse(format!(
            "{patient} is not in the study `{study}`. Check the ID, or enrol with `afferent study next`"
        ));
    };
    let mut periods = place.arms.iter().zip(1..);
    if !periods.any(|(allotted, number)| allotted == arm && period.is_none_or(|period| period == number)) {
        return refuse(format!("that is not the arm which {patient} was allotted for this period. {advice}"));
    }
    if let Some(problem) = withdrawn(patient, place) {
        return refuse(problem);
    }
    let frozen = register.editions.last().zip(register.study.arm_index(arm));
    match frozen.map(|(edition, arm)| deviations(plan, &edition.plans[arm])).unwrap_or_default() {
        fields if fields.is_empty() => Ok(()),
        fields => refuse(format!("the plan differs from the study's frozen one in {}. {advice}", list(fields))),
    }
}

fn withdrawn(id: &PatientId, place: &AllocationSlot) -> Option<String> {
    let date = day(place.withdrawal.as_ref()?.date);
    Some(format!("{id} withdrew on {date}, and has no more sessions. Their assessments go on if they agree"))
}
