//! Sorts one participant's sessions into their allocated arms, and warns of protocol deviations.

use afferent_session::UncheckedPlan;

use super::roster::{ArmPeriod, Person, Roster, VoidTrial};
use crate::Study;
use crate::session::{Session, merge_notices};
use crate::study::deviations;
use crate::summary::has_practice;
use crate::text::{list, local_date};

impl Roster {
    pub(super) fn admit(&mut self, mut person: Person, sessions: &[Session]) {
        let allotted = person.place.iter().flat_map(|place| &place.arms).zip(1..);
        person.stays =
            allotted.map(|(arm, period)| ArmPeriod { arm: self.label(arm), period, ..ArmPeriod::default() }).collect();
        person.affected_side = sessions.last().map(|it| it.header().affected_side).or(person.clinical.affected_side);
        let mut previous = None::<(String, &Session)>;
        for session in sessions {
            let Some(arm) = self.arm_of(session) else { continue };
            let which = format!("{}, session {}", person.name, session.last_run.session());
            // Sessions run with `--fast` are not in real time, so their washout is not checked.
            let changed_from =
                previous.replace((arm.clone(), session)).filter(|(old, _)| *old != arm && !session.header().fast);
            let study = self.register.as_ref().map(|register| Study(register.study.clone()));
            let short = changed_from.and_then(|(_, old)| study?.short_washout(old.ended(), session.header().started));
            self.warnings.extend(short.map(|short| format!("{which}: {short}")));

            let index = person.period_of_session(session, &arm);
            let stay = &mut person.stays[index];
            let is_as_planned = self.judge(session, &which, &arm, &stay.arm);
            let trials = session.trials();
            stay.dates.push(local_date(session.header().started));
            stay.delivered.add(session, &trials, is_as_planned);
            if session.last_run.completed() {
                stay.sessions.push(session.last_run.vhdr());
                stay.session_scores.push(session.assessment().map(|it| it.clinical_scores).unwrap_or_default());
                self.notice = merge_notices(self.notice.take().into_iter().chain(session.notice()));
                self.program_versions.insert(session.header().program_version.clone());
                self.void_trials.extend(trials.iter().filter_map(|trial| {
                    let (participant, arm, reason) = (person.name.clone(), stay.arm.clone(), trial.void.clone()?);
                    let session = session.last_run.session();
                    Some(VoidTrial { participant, arm, session, trial: trial.number, reason })
                }));
            }
        }
        // A trial with visits needs no such warning: its flow diagram counts those who stopped, and its outcome does
        // not come from the sessions.
        let protocol = self.protocol().filter(|protocol| !protocol.requires_baseline());
        let planned = protocol.map_or(0, |protocol| protocol.sessions_per_arm as usize);
        for stay in person.stays.iter().filter(|stay| (1..planned).contains(&stay.sessions.len())) {
            let (name, done, arm) = (&person.name, stay.sessions.len(), &stay.arm);
            self.warnings.push(format!(
                "{name} finished {done} of {planned} sessions in {arm}, and the EEG measures are from those"
            ));
        }
        self.people.push(person);
    }

    /// Warns of each protocol deviation in a session, and returns whether it was finished as its arm's plan lays down.
    fn judge(&mut self, session: &Session, which: &str, arm: &str, allotted: &str) -> bool {
        if !session.last_run.completed() {
            self.warnings.push(format!("{which} ({allotted}) was not finished, and is left out"));
            return false;
        }
        if arm != allotted {
            self.warnings.push(format!("{which} was run as {arm}, and is analysed as randomised, in {allotted}"));
            return false;
        }
        let (plan, deviations) = (session.plan(), self.deviations_of(session, arm));
        if !deviations.is_empty() {
            let fields = if self.is_blind() { String::new() } else { format!(" in {}", list(&deviations)) };
            self.warnings.push(format!("{which} departs from the plan of {arm}{fields}"));
        } else if !is_analysed_alike(plan, self.plans.entry(arm.into()).or_insert_with(|| plan.clone())) {
            self.warnings
                .push(format!("{which} had other classes, timing, channels or decoder than the rest of {arm}"));
        }
        let notice = session.notice().filter(|_| session.is_real());
        if let Some(notice) = &notice {
            // Only an arm with current can have run on the emulator, so the name would reveal that arm's code.
            let which = if self.is_blind() { "a session" } else { which };
            self.warnings.push(format!("{which} counts, though it was not the whole treatment: {notice}"));
        }
        if has_practice(session) {
            self.warnings
                .push(format!("{which} was cue-timed practice after a failed calibration, and not the therapy"));
        }
        deviations.is_empty() && notice.is_none() && !has_practice(session)
    }

    /// Returns the plan fields in which a session differs from the closest matching edition of its arm's frozen plan.
    /// If the study froze no plans, the arm's first session is the reference.
    fn deviations_of(&self, session: &Session, label: &str) -> Vec<String> {
        let Some(register) = &self.register else { return Vec::new() };
        let arm = session.arm_in(&register.study.name).and_then(|arm| register.study.arm_index(arm));
        let mut plans: Vec<_> = self.editions.iter().filter_map(|plans| plans.get(arm?)).collect();
        plans.extend(self.plans.get(label).filter(|_| plans.is_empty()));
        plans.into_iter().map(|frozen| deviations(session.plan(), frozen)).min_by_key(Vec::len).unwrap_or_default()
    }
}

/// Whether two plans have the same classes, timing, channels and decoder. Currents and cue texts differ between
/// patients and do not affect the analysis.
fn is_analysed_alike(a: &UncheckedPlan, b: &UncheckedPlan) -> bool {
    a.classes.iter().map(|class| &class.name).eq(b.classes.iter().map(|class| &class.name))
        && (&a.phases, &a.channels, a.window_s, &a.decoder) == (&b.phases, &b.channels, b.window_s, &b.decoder)
}
