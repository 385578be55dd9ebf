//! Blinding: the codes that stand for the arms, where they may be shown, and unblinding a study or one participant.

use afferent_session::{DataFolder, PatientId};
use jiff::Timestamp;

use super::register::DatedReason;
use super::withdrawal::checked_reason;
use super::{AllocationSlot, ClinicalRecord, Register, Study, allocation};
use crate::Error;
use crate::session::Session;
use crate::text::local_date;

impl Study {
    /// Unblinds the study permanently and records when. Returns each code with its arm's name.
    pub fn unblind(&self, data: &DataFolder, now: Timestamp) -> Result<Vec<(String, String)>, Error> {
        self.refuse_if_open()?;
        Register::update(self, data, |register| {
            register.unblinded.get_or_insert(now);
            let mut key: Vec<_> = register.codes().into_iter().zip(self.arms().map(|(name, _)| name.into())).collect();
            key.sort();
            Ok(key)
        })
    }

    /// Returns the real names of one participant's arms, as when their care depends on it. The date and the reason are
    /// recorded for the report.
    pub fn unblind_one(
        &self,
        data: &DataFolder,
        patient: &PatientId,
        reason: &str,
        now: Timestamp,
    ) -> Result<Vec<String>, Error> {
        self.refuse_if_open()?;
        let reason = checked_reason(reason)?;
        Register::update(self, data, |register| {
            let is_blind = register.is_blind();
            let place = register.place_mut(patient)?;
            if is_blind {
                place.unblinding.get_or_insert(DatedReason { date: local_date(now), reason });
            }
            Ok(place.arms.clone())
        })
    }

    /// Returns the participants who have not withdrawn and still lack a session or a visit. `None` if the study has not
    /// begun, is not blinded or has been unblinded.
    pub fn unfinished_while_blind(&self, data: &DataFolder) -> Result<Option<Vec<PatientId>>, Error> {
        let Some(register) = Register::of(self, data)?.filter(Register::is_blind) else { return Ok(None) };
        let unfinished = |place: &AllocationSlot| {
            let id = place.participant.clone().filter(|_| place.withdrawal.is_none())?;
            let sessions = Session::of_study(data, &id, self.name());
            let finished = sessions.iter().filter(|session| session.last_run.completed()).count();
            let record = ClinicalRecord::of(data, place, &sessions).unwrap_or_default();
            let lacks_visit =
                self.0.requires_baseline() && self.visits().iter().any(|&point| record.visit(point).is_none());
            (lacks_visit || finished < place.arms.len() * self.0.sessions_per_arm as usize).then_some(id)
        };
        Ok(Some(register.places.iter().filter_map(unfinished).collect()))
    }

    fn refuse_if_open(&self) -> Result<(), Error> {
        if self.0.blinded { Ok(()) } else { Err(Error::Input(format!("the study `{}` is not blinded", self.name()))) }
    }
}

impl Register {
    pub fn is_blind(&self) -> bool {
        self.study.blinded && self.unblinded.is_none()
    }

    /// Returns an arm's label in the allocation and the comparison: its code while the study is blinded, or else its
    /// name.
    pub fn label(&self, arm: &str) -> String {
        let index = self.study.arm_index(arm).filter(|_| self.is_blind());
        index.map_or_else(|| arm.to_owned(), |index| self.codes().swap_remove(index))
    }

    /// Returns an arm's label for a session's report. `None` while the study is blinded and any arm has FES, since a
    /// code beside a session's FES would unblind every participant.
    pub fn label_beside_session(&self, arm: &str) -> Option<String> {
        let plans = self.editions.last().map(|edition| &edition.plans);
        let gives_no_current = plans.is_some_and(|plans| plans.iter().all(|plan| plan.stimulation.is_none()));
        (!self.is_blind() || gives_no_current).then(|| self.label(arm))
    }

    fn codes(&self) -> Vec<String> {
        allocation::codes(self.study.arms.len(), self.seed).into_iter().map(|letter| format!("Arm {letter}")).collect()
    }
}
