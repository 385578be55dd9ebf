//! A participant's next arm. While the study is blinded, only its code is shown.

use std::collections::BTreeMap;

use afferent_session::{DataFolder, PatientId, Plan, Stimulation};
use afferent_study::{NextArm, Study};

use super::timeline;
use crate::console::ui::kit::*;
use crate::console::ui::state::{ConsoleState, NextSession, Origin};
use crate::console::ui::work::Job;

pub struct StudyPicker {
    /// Each study, after a flag for whether the patient is enrolled in it.
    studies: Vec<(bool, Study)>,
    chosen: usize,
    /// The chosen level of each stratification factor that the therapist must enter, keyed by the factor's name.
    levels: BTreeMap<String, Option<String>>,
    withdrawal_reason: String,
    /// The lookup of the next arm. It yields `None` once the patient has done all the study's sessions.
    next: Option<Job<Option<Allotment>>>,
}

struct Allotment {
    arm: NextArm,
    plan: Plan,
    to_titrate: Option<Stimulation>,
}

impl StudyPicker {
    pub fn new(console: &ConsoleState, studies: &[(bool, Study)]) -> Self {
        let is_ordered = |(_, study): &(bool, Study)| {
            console
                .next_session()
                .is_some_and(|it| matches!(&it.origin, Origin::Arm(arm) if arm.enrolment.study == study.name()))
        };
        let chosen = studies.iter().position(is_ordered).or(studies.iter().position(|(is_in, _)| *is_in));
        let (levels, withdrawal_reason) = Default::default();
        let mut picker =
            Self { studies: studies.to_vec(), chosen: chosen.unwrap_or(0), levels, withdrawal_reason, next: None };
        if picker.is_enrolled() {
            picker.ask(console);
        }
        picker
    }

    pub fn is_enrolled(&self) -> bool {
        self.studies.get(self.chosen).is_some_and(|(is_in, _)| *is_in)
    }

    /// Starts looking up the next arm, which also enrols a patient who is new to the study.
    fn ask(&mut self, console: &ConsoleState) {
        let (Some((_, study)), Some(visit)) = (self.studies.get(self.chosen), &console.visit) else { return };
        let (study, data, id) = (study.clone(), console.data.clone(), visit.patient.id.clone());
        let stated: Vec<_> =
            self.levels.iter().filter_map(|(name, level)| Some((name.clone(), level.clone()?))).collect();
        self.next = Some(Job::start(move || allot(&study, &data, &id, &stated).map_err(|error| error.to_string())));
    }

    /// Returns whether the lookup of the arm succeeded, or `None` until it has finished.
    pub fn lookup(&self) -> Option<Result<(), &str>> {
        Some(self.next.as_ref()?.result()?.map(drop))
    }

    fn allotment(&self) -> Option<&Allotment> {
        self.next.as_ref()?.result()?.ok()?.as_ref()
    }

    pub fn next_session(&self) -> Option<NextSession> {
        let Allotment { arm, plan, to_titrate } = self.allotment()?;
        Some(NextSession {
            plan: plan.clone(),
            title: format!("Study {}, arm {}", arm.enrolment.study, arm.label),
            to_titrate: to_titrate.clone(),
            is_blinded: arm.blinded,
            origin: Origin::Arm(Box::new(arm.clone())),
        })
    }

    pub fn show_footer(&self, ui: &mut Ui) -> bool {
        simple_footer(ui, "Next: equipment", self.allotment().is_none().then_some("The patient has no arm to run"))
    }

    pub fn show_choice(&mut self, ui: &mut Ui, console: &ConsoleState) {
        let before = self.chosen;
        let names = self.studies.iter().map(|(_, study)| study.name().to_owned()).enumerate().collect();
        field(ui, "Study", |ui| list(ui, &mut self.chosen, "None", names));
        let Some((is_in, study)) = self.studies.get_mut(self.chosen) else { return };
        hint(ui, &sentence(study.question()));
        if self.chosen != before {
            (self.next, self.levels) = Default::default();
        }
        *is_in |= self.next.as_ref().is_some_and(|next| matches!(next.result(), Some(Ok(_))));
        if *is_in {
            return if self.next.is_none() { self.ask(console) } else { self.show_withdrawal(ui, console) };
        }
        for (name, levels) in study.stated_strata() {
            let options = levels.iter().map(|level| (Some(level.clone()), level.clone())).collect();
            field(ui, &capital(name), |ui| list(ui, self.levels.entry(name.into()).or_default(), "Choose", options));
        }
        // After a refusal, such as for a missing baseline, enrolling can be tried again.
        let is_waiting = self.next.as_ref().is_some_and(|next| next.result().is_none());
        let is_ready = !is_waiting && self.levels.values().all(Option::is_some);
        if ui.add_enabled(is_ready, primary("Enrol this patient")).clicked() {
            return self.ask(console);
        }
        hint(ui, "Enrolling takes the study's next place, and cannot be undone.");
    }

    fn show_withdrawal(&mut self, ui: &mut Ui, console: &ConsoleState) {
        let (Some((_, study)), Some(visit), Some(_)) =
            (self.studies.get(self.chosen), &console.visit, self.allotment())
        else {
            return;
        };
        let (study, id) = (study.clone(), visit.patient.id.clone());
        fold(ui, "The patient is leaving the study", |ui| {
            let reason = &mut self.withdrawal_reason;
            field(ui, "Reason", |ui| ui.add(text_box(reason, "moved away", 240.0).char_limit(200)));
            hint(
                ui,
                "The reason is published, so leave out what could identify. Their assessments go on if they agree.",
            );
            if clicked_once(&button_if(ui, !reason.trim().is_empty(), "Withdraw today")) {
                let (data, reason) = (console.data.clone(), std::mem::take(reason));
                let withdraw = move || {
                    study.withdraw(&data, &id, today(), &reason)?;
                    allot(&study, &data, &id, &[])
                };
                self.next = Some(Job::start(move || withdraw().map_err(|error| error.to_string())));
            }
        });
    }

    pub fn show_arm(&self, ui: &mut Ui, console: &ConsoleState) {
        let Some(next) = &self.next else { return };
        card(ui, "Next session", |ui| match next.result() {
            None => busy(ui, "Looking up the arm…"),
            Some(Err(cause)) => remark(ui, Tone::Bad, cause),
            Some(Ok(None)) => remark(ui, Tone::Good, "This patient has finished every session of the study"),
            Some(Ok(Some(Allotment { arm, .. }))) => {
                ui.columns_const(|[label, period, session]| {
                    figure(label, "Arm", &arm.label);
                    figure(period, "Period", &format!("{} of {}", arm.period, arm.periods));
                    figure(session, "Session in this arm", &format!("{} of {}", arm.session, arm.sessions));
                });
                if arm.blinded {
                    hint(ui, "The study is blinded, so neither the arm's name nor its plan is shown.");
                }
                cautions(arm, console).for_each(|caution| remark(ui, Tone::Caution, caution));
            }
        });
        if let Some(allotment) = self.allotment().filter(|allotment| !allotment.arm.blinded) {
            timeline::show(ui, &allotment.plan);
        }
    }
}

pub fn cautions<'a>(arm: &'a NextArm, console: &ConsoleState) -> impl Iterator<Item = &'a str> + use<'a> {
    let counts =
        console.is_rehearsal.then_some("a session without equipment is practice, and does not use up this arm");
    arm.warnings().chain(counts)
}

fn allot(
    study: &Study,
    data: &DataFolder,
    id: &PatientId,
    stated: &[(String, String)],
) -> anyhow::Result<Option<Allotment>> {
    let Some(arm) = study.enrol(data, id, stated, jiff::Timestamp::now())? else { return Ok(None) };
    let plan = Plan::load(&arm.plan)?;
    let of_any_arm = || study.arms().find_map(|(_, plan)| Plan::load(plan).ok()?.stimulation.clone());
    let to_titrate = plan.stimulation.clone().or_else(|| of_any_arm().filter(|_| arm.blinded));
    Ok(Some(Allotment { arm, plan, to_titrate }))
}
