//! What a participant does next. It follows from the register and the finished records, so nothing can fall out of step.

use std::path::PathBuf;

use afferent_session::{DataFolder, Enrolment, Part, PatientId, Plan};
use jiff::Timestamp;

use super::{Register, Study};
use crate::Error;
use crate::session::Session;
use crate::text::duration;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NextArm {
    /// What to show: the arm's name, or its code while the study is blinded.
    pub label: String,
    /// Whether `arm`, `plan` and `yoked` must be kept from the screen.
    pub blinded: bool,
    pub arm: String,
    /// Counted from 1.
    pub period: u32,
    pub periods: u32,
    /// Within this arm, counted from 1.
    pub session: u32,
    pub sessions: u32,
    /// A built-in name or a path.
    pub plan: String,
    /// For a sham, the record whose timing it follows.
    pub yoked: Option<PathBuf>,
    /// Says so if the last arm ended less than the washout ago.
    pub washout_warning: Option<String>,
    /// For the record's header.
    pub enrolment: Enrolment,
}

impl Study {
    /// Enrols a patient who is new to the study, and gives their next session: `None` once they have finished them all.
    ///
    /// The answer stays the same until that session has been run to its end.
    pub fn next_arm(&self, data: &DataFolder, patient: &PatientId, now: Timestamp) -> Result<Option<NextArm>, Error> {
        let (register, place) = self.enrol(data, patient)?;
        let (all, problems) = Session::all_of(data, patient);
        if let Some(problem) = problems.into_iter().next() {
            return Err(problem.into());
        }
        let sequence: Vec<_> = register.sequence(place).into_iter().map(|arm| &self.0.arms[arm]).collect();
        let finished =
            |arm: &str| all.iter().filter(|s| s.arm_in(self.name()) == Some(arm) && s.last_run.completed()).count();
        let sessions = self.0.sessions_per_arm;
        let Some((arm, period)) = sequence.iter().zip(1..).find(|(arm, _)| finished(&arm.name) < sessions as usize)
        else {
            return Ok(None);
        };
        let session = finished(&arm.name) as u32 + 1;
        // A session that was broken off still gave its treatment, so it starts a washout too.
        let other_arms = all.iter().filter(|session| session.arm_in(self.name()).is_some_and(|name| name != arm.name));
        let donor = arm.yoked_to.as_ref().and_then(|donor| self.0.arm(donor));
        Ok(Some(NextArm {
            label: register.label(&arm.name),
            blinded: register.is_blind(),
            arm: arm.name.clone(),
            period,
            periods: sequence.len() as u32,
            session,
            sessions,
            plan: arm.plan.clone(),
            yoked: donor.map(|donor| self.donor(data, &donor.plan, patient, place + session as usize)).transpose()?,
            washout_warning: other_arms.map(Session::ended).max().and_then(|ended| self.short_washout(ended, now)),
            enrolment: Enrolment { study: self.name().into(), arm: arm.name.clone(), period: Some(period) },
        }))
    }

    /// Says how the time between two arms falls short, if it does.
    pub(crate) fn short_washout(&self, ended: Timestamp, next: Timestamp) -> Option<String> {
        let (waited, needed) = (next.duration_since(ended).as_secs_f64().max(0.0) / 60.0, self.0.washout_minutes);
        (waited < needed).then(|| {
            format!(
                "the washout is too short: {} since the last arm, and the study asks for {}",
                duration(waited),
                duration(needed)
            )
        })
    }

    /// Returns the register, and the patient's place in it.
    fn enrol(&self, data: &DataFolder, patient: &PatientId) -> Result<(Register, usize), Error> {
        let _lock = data.lock().map_err(Error::output)?;
        let mut register = Register::of(self, data)?;
        let is_same = |known: &PatientId| known.as_str().eq_ignore_ascii_case(patient.as_str());
        match register.enrolled.iter().position(is_same) {
            Some(place) if register.enrolled[place] == *patient => return Ok((register, place)),
            Some(place) => {
                let known = &register.enrolled[place];
                return Err(Error::Input(format!(
                    "{known} is already in this study. Write the ID in the same letter case"
                )));
            }
            None => {}
        }
        // Asked of everybody, because a refusal that came only in the sham arm would give the arm away.
        for plan in self.pilot_plans() {
            self.donor(data, plan, patient, 0)?;
        }
        register.enrolled.push(patient.clone());
        register.save(data)?;
        let place = register.enrolled.len() - 1;
        Ok((register, place))
    }

    /// Another person's session of this plan, finished in one run with the decoder in charge. Shams take them in turn.
    fn donor(&self, data: &DataFolder, plan: &str, patient: &PatientId, turn: usize) -> Result<PathBuf, Error> {
        let name = Plan::load(plan).map_err(Error::input)?.name.clone();
        let suits = |session: &Session| {
            let record = &session.last_run;
            let was_answered =
                || record.trials().iter().any(|trial| trial.part == Part::Feedback && trial.movement_s.is_some());
            session.plan().name == name && record.run() == 1 && record.completed() && was_answered()
        };
        let others = data.participants().into_iter().filter(|other| other != patient);
        let suitable = others.flat_map(|other| Session::all_of(data, &other).0).filter(suits);
        let mut donors: Vec<_> = suitable.map(|s| (s.header().equipment.eeg.is_live(), s.last_run.vhdr())).collect();
        if donors.iter().any(|(is_live, _)| *is_live) {
            donors.retain(|(is_live, _)| *is_live);
        }
        let chosen = turn.checked_rem(donors.len()).map(|index| donors.swap_remove(index).1);
        chosen.ok_or_else(|| {
            Error::Input(format!(
                "the study `{}` has a sham arm, which follows the timing of somebody else's `{name}` session, and {} holds \
                 none that reached feedback. Run one with a pilot volunteer first",
                self.name(),
                data.root().display()
            ))
        })
    }
}
