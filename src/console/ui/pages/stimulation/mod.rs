//! Step 5: titrating the FES current for each muscle.

mod approach;
mod body;
mod limits;
mod muscle;
mod pads;
mod titration;

use afferent_session::{Equipment, Stimulation};
use afferent_stim::{Limits, Refusal};

use self::approach::Approach;
use self::titration::Titrating;
use super::{Page, adverse_events, visit_checks};
use crate::console::ui::desk::Desk;
use crate::console::ui::kit::*;
use crate::console::ui::step::Step;
use crate::console::ui::work::stimulator::Stimulator;

pub fn open(desk: &Desk, equipment: Equipment) -> Box<dyn Page> {
    let (Some(visit), Some(plan)) = (&desk.visit, desk.order().and_then(|order| order.to_titrate.clone())) else {
        return Box::new(NothingToTitrate);
    };
    let muscles =
        plan.muscles.iter().map(|it| Titrating::new(it, &plan, &visit.patient, &equipment.stimulator)).collect();
    let stimulator = Stimulator::open(&desk.port, &desk.data, &equipment, &visit.patient, &plan);
    Box::new(StimulationPage { equipment, plan, muscles, chosen: 0, stimulator, events_seen: None })
}

struct StimulationPage {
    equipment: Equipment,
    plan: Stimulation,
    muscles: Vec<Titrating>,
    chosen: usize,
    /// The stimulator, or the reason why this patient may not be stimulated.
    stimulator: Result<Stimulator, String>,
    /// The number of adverse events when the starting levels were set. `None` until the history has loaded.
    events_seen: Option<usize>,
}

impl StimulationPage {
    fn connect_again(&mut self, desk: &Desk) {
        if let Some(visit) = &desk.visit {
            self.stimulator = Stimulator::open(&desk.port, &desk.data, &self.equipment, &visit.patient, &self.plan);
        }
    }

    /// Sets each muscle's starting level once the history has loaded, and resets it to one step after an adverse event.
    fn set_starting_levels(&mut self, desk: &Desk) {
        let Some((visit, history)) = desk.visit.as_ref().zip(desk.history()) else { return };
        let events = Some(visit.patient.adverse_events.len());
        let is_first = self.events_seen.is_none();
        if std::mem::replace(&mut self.events_seen, events) == events {
            return;
        }
        for muscle in &mut self.muscles {
            let usual =
                || Approach::of(&visit.patient, history, &self.plan, &muscle.name, !muscle.is_emulated, muscle.step_ma);
            muscle.begin(is_first.then(usual).flatten());
        }
    }

    fn report_pain(&mut self, desk: &mut Desk) {
        self.stop(desk);
        desk.is_latched = true;
        let muscle = &self.muscles[self.chosen];
        let what = format!("pain or feeling unwell, while {} was titrated at {} mA", muscle.name, muscle.level_ma());
        let saved = desk.amend_patient(|patient| patient.record_adverse_event(&what));
        desk.report(saved);
    }

    fn is_ready(&self, desk: &Desk) -> bool {
        !desk.is_latched && self.stimulator.as_ref().is_ok_and(|stimulator| stimulator.readiness() == Some(Ok(())))
    }

    /// Shows why no current can be given now, if none can.
    fn show_obstacle(&mut self, ui: &mut Ui, desk: &mut Desk, onward: &mut Option<Step>) {
        let offer =
            |ui: &mut Ui, text: &str, action: &str| banner(ui, Tone::Bad, text, |ui| ui.button(action).clicked());
        match self.stimulator.as_ref().map(|stimulator| (stimulator, stimulator.readiness())) {
            Err(objection) => *onward = onward.or(offer(ui, objection, "See the screening").then_some(Step::Patient)),
            Ok((stimulator, _)) if desk.is_latched => {
                if offer(ui, "Stopped. No current flows until you re-arm the stimulator", "Re-arm") {
                    desk.is_latched = false;
                    if !stimulator.rearm() {
                        self.connect_again(desk);
                    }
                }
            }
            Ok((_, None)) => busy(ui, "Connecting to the stimulator…"),
            Ok((_, Some(Err(cause)))) => {
                if offer(ui, &cause, "Connect again") {
                    self.connect_again(desk);
                }
            }
            Ok((_, Some(Ok(())))) => {}
        }
    }

    /// Stimulates while the button is held, and stops otherwise. Nothing else in titration renews the watchdog.
    fn drive(&mut self, is_held: bool) {
        let (Ok(stimulator), Some(muscle)) = (&mut self.stimulator, self.muscles.get_mut(self.chosen)) else { return };
        // A refusal for the rest period is cleared in every frame. Any other stays in view until current flows again.
        muscle.refusal.take_if(|refusal| matches!(refusal, Refusal::Resting(..)) || muscle.now_ma > 0);
        match if is_held { stimulator.hold(muscle.train(&self.plan)) } else { Ok(stimulator.release()) } {
            Ok(ended) => ended.iter().for_each(|report| muscle.judge(report)),
            Err(refusal) => muscle.refusal = Some(refusal),
        }
        muscle.observe(stimulator.milliamps(muscle.output));
    }

    fn apply_limits(&mut self, desk: &mut Desk, limits: Limits) {
        let name = self.muscles[self.chosen].name.clone();
        let saved = desk.amend_patient(|patient| patient.muscle_mut(&name).limits = limits);
        if desk.report(saved).is_some() {
            self.muscles[self.chosen].set_limits(limits);
            // The guard reads its limits only when the stimulator is opened.
            self.connect_again(desk);
        }
    }

    fn outstanding(&self) -> Option<String> {
        let names: Vec<_> = self.muscles.iter().filter(|it| !it.is_done_today()).map(|it| it.name.as_str()).collect();
        let list = Some(names.join(", ")).filter(|list| !list.is_empty())?;
        Some(match self.equipment.stimulator.is_real() {
            true => format!("Not titrated today: {list}"),
            false => "With no stimulator, this step is only practice, and can be left out".into(),
        })
    }
}

impl Page for StimulationPage {
    fn show(&mut self, ui: &mut Ui, desk: &mut Desk) -> Option<Step> {
        let mut onward = footer(ui, |ui| {
            let goes_on = next_button(ui, "Next: run", true);
            match self.outstanding() {
                Some(text) if self.equipment.stimulator.is_real() => footnote(ui, Tone::Caution, Some(&text)),
                Some(text) => footnote(ui, Tone::Plain, Some(&text)),
                None => footnote(ui, Tone::Good, Some("Every muscle is titrated")),
            }
            goes_on.then_some(Step::Run)
        });
        self.set_starting_levels(desk);
        let [mut left, mut right] = columns(ui, 0.3);
        let before = self.chosen;
        scrolling(&mut left, |ui| {
            muscle::list(ui, &self.muscles, &mut self.chosen, &self.plan);
            let (muscle, device) = (&self.muscles[self.chosen], self.equipment.stimulator.device());
            if let Some(visit) = &desk.visit {
                card(ui, "", |ui| pads::show(ui, &muscle.name, visit.patient.affected_side, muscle.output, device));
            }
        });
        let mut is_kept = false;
        let (is_held, limits) = scrolling(&mut right, |ui| {
            let is_checked =
                self.stimulator.is_err() || visit_checks::show(ui, desk, &self.equipment, Step::Stimulation);
            let (is_ready, title) = (is_checked && self.is_ready(desk), capital(&self.muscles[self.chosen].name));
            let is_held = card(ui, &title, |ui| {
                let is_held = muscle::controls(ui, &mut self.muscles[self.chosen], is_ready);
                self.show_obstacle(ui, desk, &mut onward);
                is_kept = muscle::approach(ui, &mut self.muscles[self.chosen]);
                is_held
            });
            if adverse_events::pain_button(ui) {
                self.report_pain(desk);
            }
            let muscle = &mut self.muscles[self.chosen];
            card(ui, "Levels", |ui| muscle::levels(ui, muscle));
            (is_held && is_ready && !desk.is_latched, card(ui, "", |ui| limits::show(ui, muscle)))
        });
        self.drive(is_held && self.chosen == before);
        if let Some(trouble) = self.stimulator.as_mut().ok().and_then(|stimulator| stimulator.trouble.take()) {
            desk.trouble = Some(trouble);
        }
        if let Some(limits) = limits {
            self.apply_limits(desk, limits);
        }
        if is_kept {
            self.chosen = self.muscles.iter().position(|muscle| !muscle.is_done_today()).unwrap_or(self.chosen);
        }
        onward
    }

    fn leave(&mut self, desk: &mut Desk) -> Result<(), String> {
        self.drive(false);
        for muscle in &mut self.muscles {
            if let Some(titration) = muscle.unsaved(&self.plan) {
                desk.amend_patient(|patient| patient.add_titration(&muscle.name, titration))?;
                (muscle.last, muscle.saved) = (Some(titration), Some(titration));
            }
        }
        self.muscles.iter().find_map(Titrating::loose_end).map_or(Ok(()), Err)
    }

    fn may_stimulate(&self) -> bool {
        self.stimulator.is_ok()
    }

    fn stop(&mut self, _: &mut Desk) {
        self.stimulator.iter().for_each(Stimulator::stop);
    }
}

struct NothingToTitrate;

impl Page for NothingToTitrate {
    fn show(&mut self, ui: &mut Ui, _: &mut Desk) -> Option<Step> {
        let goes_on = simple_footer(ui, "Next: run", None);
        card(&mut body(ui), "Nothing to set", |ui| ui.label("This plan gives no current."));
        goes_on.then_some(Step::Run)
    }
}
