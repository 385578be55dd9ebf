//! What a participant does next. It follows from the register and the finished records, so nothing can fall out of step.

use std::path::PathBuf;

use afferent_session::{DataFolder, Enrolment, PatientId, Plan};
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
    /// False for a real participant, whom only a session of their own EEG moves on.
    pub counts_rehearsals: bool,
    /// For the record's header.
    pub enrolment: Enrolment,
}

impl Study {
    /// Enrols a patient who is new to the study, and gives their next session: `None` once they have finished them all.
    ///
    /// The answer stays the same until that session has been run to its end. Rehearsals count only for a made-up
    /// participant: one with no patient's file and no real session.
    pub fn next_arm(&self, data: &DataFolder, patient: &PatientId, now: Timestamp) -> Result<Option<NextArm>, Error> {
        let (mut all, problems) = Session::all_of(data, patient);
        if let Some(problem) = problems.into_iter().next() {
            return Err(problem.into());
        }
        let is_real = data.patient_ids().contains(patient) || all.iter().any(Session::is_real);
        all.retain(|session| session.is_real() == is_real);
        let donor_for = |plan: &str, turn: usize| self.donor(data, plan, patient, is_real, turn);
        // Asked of everybody, because a refusal that came only in the sham arm would give the arm away.
        for plan in self.pilot_plans() {
            donor_for(plan, 0)?;
        }
        let (register, place) = self.enrol(data, patient, is_real)?;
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
            yoked: donor.map(|donor| donor_for(&donor.plan, place + session as usize)).transpose()?,
            washout_warning: other_arms.map(Session::ended).max().and_then(|ended| self.short_washout(ended, now)),
            counts_rehearsals: !is_real,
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
    fn enrol(&self, data: &DataFolder, patient: &PatientId, is_real: bool) -> Result<(Register, usize), Error> {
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
        // A place is taken for good, and one that went to nobody would unbalance its block.
        if !is_real && data.patient_ids().iter().any(|on_file| register.enrolled.contains(on_file)) {
            return Err(Error::Input(format!(
                "there is no patient {patient} in {}, and this study has real participants. Check the ID, add the \
                 patient in the console, or rehearse in another folder",
                data.root().display()
            )));
        }
        register.enrolled.push(patient.clone());
        register.save(data)?;
        let place = register.enrolled.len() - 1;
        Ok((register, place))
    }

    /// Another person's session of this plan, finished in one run with the decoder in charge. Shams take them in turn.
    fn donor(
        &self,
        data: &DataFolder,
        plan: &str,
        patient: &PatientId,
        needs_real: bool,
        turn: usize,
    ) -> Result<PathBuf, Error> {
        let plan = Plan::load(plan).map_err(Error::input)?;
        let name = &plan.name;
        let suits = |session: &Session| {
            session.plan().name == *name && session.last_run.objection_to_following(&plan, patient).is_none()
        };
        let others = data.participants().into_iter().filter(|other| other != patient);
        let suitable = others.flat_map(|other| Session::all_of(data, &other).0).filter(suits);
        let mut donors: Vec<_> = suitable.map(|s| (s.is_real(), s.last_run.vhdr())).collect();
        if needs_real || donors.iter().any(|(is_real, _)| *is_real) {
            donors.retain(|(is_real, _)| *is_real);
        }
        let chosen = turn.checked_rem(donors.len()).map(|index| donors.swap_remove(index).1);
        chosen.ok_or_else(|| {
            Error::Input(format!(
                "the study `{}` has a sham arm, which follows the timing of somebody else's `{name}` session, and {} holds \
                 {} that reached feedback. Run one with a pilot volunteer first",
                self.name(),
                data.root().display(),
                if needs_real { "no real one" } else { "none" }
            ))
        })
    }
}
