//! Finds a participant's next session. It is derived from the register and the finished records, so there is no
//! separate count of progress that could disagree with them.

use std::path::PathBuf;

use afferent_session::{DataFolder, Enrolment, PatientId, Plan};
use jiff::Timestamp;

use super::enrolment::Candidate;
use super::{Register, Study, register};
use crate::Error;
use crate::session::Session;
use crate::text::duration;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NextArm {
    /// The arm as it may be shown: its name or, while the study is blinded, its code. In a blinded trial with visits it
    /// is `concealed`.
    pub label: String,
    /// Whether `arm`, `plan` and `yoked` must be kept from the screen.
    pub blinded: bool,
    pub arm: String,
    /// The period of this arm, counted from 1.
    pub period: u32,
    pub periods: u32,
    /// The session's number within this arm, counted from 1.
    pub session: u32,
    pub sessions: u32,
    /// The arm's plan, as a built-in name or a path.
    pub plan: String,
    /// For a sham, the record whose timing it follows.
    pub yoked: Option<PathBuf>,
    /// A warning if the previous arm ended less than the washout period ago.
    pub washout_warning: Option<String>,
    /// A warning if a plan's source file differs from the frozen copy that sessions run from.
    pub plan_warning: Option<String>,
    /// Whether simulated, replayed and bench sessions count towards the arm. False for a real participant.
    pub counts_rehearsals: bool,
    /// The study, arm and period to write in the record's header.
    pub enrolment: Enrolment,
}

impl NextArm {
    /// Returns the warnings to show before the session is run.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.washout_warning.iter().chain(&self.plan_warning).map(String::as_str)
    }
}

impl Study {
    /// Enrols a patient who is new to the study, and gives their next session: `None` once they have finished them all.
    ///
    /// The answer stays the same until that session has been run to its end. Rehearsals count only for a made-up
    /// participant: one with no patient's file and no real session.
    pub fn next_arm(&self, data: &DataFolder, patient: &PatientId, now: Timestamp) -> Result<Option<NextArm>, Error> {
        self.enrol(data, patient, &[], now)
    }

    /// As [`Study::next_arm`], with the name and the level of each of the [stated strata](Study::stated_strata).
    pub fn enrol(
        &self,
        data: &DataFolder,
        patient: &PatientId,
        stated: &[(String, String)],
        now: Timestamp,
    ) -> Result<Option<NextArm>, Error> {
        let (mut all, problems) = Session::all_of(data, patient);
        if let Some(problem) = problems.into_iter().next() {
            return Err(problem.into());
        }
        let stored = Register::of(self, data)?;
        if stored.is_none() && !self.begins_unasked(data) {
            return Err(self.not_begun(data));
        }
        let is_real = !stored.as_ref().is_some_and(|register| register.is_rehearsal)
            && (data.patient_ids().contains(patient) || all.iter().any(Session::is_real));
        all.retain(|session| session.is_real() == is_real);
        let donor_for = |plan: &str, turn: usize| self.donor(data, plan, patient, is_real, turn);
        // Check for a session to yoke to in every arm, since an error only in the sham arm would reveal the allocation.
        let frozen = stored.as_ref().filter(|it| !it.editions.is_empty()).map(|it| it.frozen_study(data));
        for plan in frozen.as_ref().unwrap_or(self).pilot_plans() {
            donor_for(plan, 0)?;
        }
        let (register, place) = self.take_place(data, &Candidate { id: patient, is_real, stated }, now)?;
        let frozen = register.frozen_study(data);
        let sequence: Vec<_> = register.places[place].arms.iter().filter_map(|arm| frozen.0.arm(arm)).collect();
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
        let donor = arm.yoked_to.as_ref().and_then(|donor| frozen.0.arm(donor));
        // The therapist sees whether FES is given, and so could tell everybody's arm from one code.
        let is_concealed = register.is_blind() && self.0.requires_baseline();
        Ok(Some(NextArm {
            label: if is_concealed { "concealed".into() } else { register.label(&arm.name) },
            blinded: register.is_blind(),
            arm: arm.name.clone(),
            period,
            periods: sequence.len() as u32,
            session,
            sessions,
            plan: arm.plan.clone(),
            yoked: donor.map(|donor| donor_for(&donor.plan, place + session as usize)).transpose()?,
            washout_warning: other_arms.map(Session::ended).max().and_then(|ended| self.short_washout(ended, now)),
            plan_warning: self.edited_plans(&register),
            counts_rehearsals: !is_real,
            enrolment: Enrolment { study: self.name().into(), arm: arm.name.clone(), period: Some(period) },
        }))
    }

    /// Returns a warning if the time from `ended` to `next` is shorter than the study's washout.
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

    /// Returns the register and the index of the candidate's place in it. First begins the study if need be, or freezes
    /// the plans of a version 1 register.
    fn take_place(&self, data: &DataFolder, candidate: &Candidate, now: Timestamp) -> Result<(Register, usize), Error> {
        let _lock = data.lock().map_err(Error::output)?;
        let unbegun = || Register::new(self.0.clone(), self.0.seed.unwrap_or_default());
        let mut register = Register::of(self, data)?.unwrap_or_else(unbegun);
        if register.editions.is_empty() {
            let advice = |error| Error::Input(format!("{error}\nif the plans have moved, give the study's file, once"));
            register.freeze(&self.plans().map_err(advice)?, data, now)?;
        }
        let frozen = register.frozen_study(data);
        frozen.plans()?;
        if !register.drift_of(&frozen).is_empty() {
            return Err(Error::Input(format!(
                "a frozen plan under {} has been edited. Restore it from a backup, and make changes with `afferent \
                 study amend`",
                register::folder(data).join(self.name()).display()
            )));
        }
        let place = register.admit(data, candidate, now)?;
        register.save(data).map(|()| (register, place))
    }

    /// Returns a warning if any arm's plan has been edited since it was frozen. The text is the same for every
    /// participant, so that it reveals no arm.
    fn edited_plans(&self, register: &Register) -> Option<String> {
        let is_edited = [self, &Study(register.study.clone())].iter().any(|study| !register.drift_of(study).is_empty());
        is_edited.then(|| {
            "a plan that the study names has changed since it was frozen. Sessions keep to the frozen copy, unless the \
             change is made an amendment with `afferent study amend`"
                .into()
        }).filter(|_| !register.is_rehearsal)
    }

    /// Returns the record that a sham session is yoked to: another person's closed-loop session of this plan, finished
    /// in one run. `turn` rotates through the suitable records.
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
