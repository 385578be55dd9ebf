//! Withdrawals, exclusions at screening, and erasure. Each person stays in the counts of the flow diagram.

use afferent_session::{DataFolder, PatientId};
use jiff::Timestamp;
use jiff::civil::Date;

use super::register::{DatedReason, Exclusion};
use super::{AllocationSlot, Register, Study};
use crate::Error;
use crate::text::{day, local_date, printable};

const LONGEST_REASON: usize = 200;

impl Study {
    /// Ends a participant's sessions. They keep their place, and are analysed with whatever scores they have.
    ///
    /// Withdrawing them again corrects the date and the reason.
    pub fn withdraw(&self, data: &DataFolder, patient: &PatientId, date: Date, reason: &str) -> Result<(), Error> {
        let reason = checked_reason(reason)?;
        Register::update(self, data, |register| {
            let place = register.place_mut(patient)?;
            if date > local_date(Timestamp::now()) {
                return Err(Error::input("the date lies in the future"));
            }
            if let Some(randomised) = place.randomised.filter(|&randomised| date < randomised) {
                return Err(Error::Input(format!(
                    "{patient} was randomised only on {}. Check the date",
                    day(randomised)
                )));
            }
            place.withdrawal = Some(DatedReason { date, reason });
            Ok(())
        })
    }

    /// Takes back a withdrawal that was entered by mistake.
    pub fn reinstate(&self, data: &DataFolder, patient: &PatientId) -> Result<(), Error> {
        Register::update(self, data, |register| {
            let withdrawal = register.place_mut(patient)?.withdrawal.take();
            withdrawal.map(drop).ok_or_else(|| Error::Input(format!("{patient} has not withdrawn")))
        })
    }

    /// Notes somebody who was screened and not randomised. They can still be enrolled later.
    pub fn exclude(&self, data: &DataFolder, candidate: &PatientId, reason: &str) -> Result<(), Error> {
        let reason = checked_reason(reason)?;
        Register::update(self, data, |register| {
            if register.place_of(candidate).is_some() {
                return Err(Error::Input(format!("{candidate} has been randomised. Use `afferent study withdraw`")));
            }
            register.exclusions.retain(|exclusion| exclusion.candidate.as_ref() != Some(candidate));
            register.exclusions.push(Exclusion { candidate: Some(candidate.clone()), reason });
            Ok(())
        })
    }
}

/// Deletes all that the folder holds about one person. Each study keeps only their place, without an ID: its
/// arms, strata and date of randomisation.
pub fn erase(data: &DataFolder, patient: &PatientId) -> Result<(), Error> {
    let registers = || -> Result<Vec<_>, Error> {
        let all: Vec<_> =
            Register::names(data).iter().map(|name| Register::read(data, name)).collect::<Result<_, _>>()?;
        let is_excluded = |it: &Register| it.exclusions.iter().any(|it| it.candidate.as_ref() == Some(patient));
        Ok(all.into_iter().flatten().filter(|it| it.place_of(patient).is_some() || is_excluded(it)).collect())
    };
    if registers()?.is_empty() && ![data.patient_ids(), data.participants()].concat().contains(patient) {
        return Err(Error::in_file(data.root(), format!("holds nothing about {patient}. Check the ID and --data")));
    }
    data.erase(patient).map_err(Error::output)?;
    let _lock = data.lock().map_err(Error::output)?;
    for mut register in registers()? {
        if let Ok(place) = register.place_mut(patient) {
            let AllocationSlot { levels, number, arms, randomised, is_made_up, .. } = std::mem::take(place);
            *place = AllocationSlot { levels, number, arms, randomised, is_made_up, ..AllocationSlot::default() };
        }
        for exclusion in register.exclusions.iter_mut().filter(|it| it.candidate.as_ref() == Some(patient)) {
            *exclusion = Exclusion { candidate: None, reason: "erased on request".into() };
        }
        register.save(data)?;
    }
    Ok(())
}

pub(super) fn checked_reason(reason: &str) -> Result<String, Error> {
    let reason = printable(reason).trim().trim_end_matches('.').to_owned();
    match reason.chars().count() {
        1..=LONGEST_REASON => Ok(reason),
        _ => Err(Error::Input(format!("give the reason in a few words, of at most {LONGEST_REASON} letters"))),
    }
}
