//! The parts of a plan that a therapist changes from day to day.

use afferent_session::{
    Blocks, Findings, Muscle, Phase, PhaseKind, Problem, Stimulation, Timing, Trigger, UncheckedPlan,
};
use afferent_stim::{Limits, Milliamps, Output};

use super::timeline::phase_name;
use crate::console::ui::kit::*;

/// The plan fields whose problems and warnings are shown beside their controls.
pub const FIELDS: [&str; 6] = ["feedback_blocks", "calibration_blocks", "break_s", "phases", "stimulation", "trigger"];

pub fn length(ui: &mut Ui, draft: &mut UncheckedPlan, found: &Findings) {
    card(ui, "Length", |ui| {
        let is_adaptive = draft.adaptive.is_some();
        blocks(ui, "Training", &mut draft.feedback_blocks);
        if let (Some(idle), &[first, second]) =
            (draft.idle_class().filter(|_| is_adaptive), &draft.trials_in_block()[..])
        {
            let (rests, attempts) = if idle == 0 { (first, second) } else { (second, first) };
            hint(
                ui,
                &format!("That is on average: a run has {} and {}.", count(attempts, "attempt"), count(rests, "rest")),
            );
        }
        blocks(ui, if is_adaptive { "First day's warm-up" } else { "Calibration" }, &mut draft.calibration_blocks);
        field(ui, "Break between runs", |ui| number(ui, &mut draft.break_s, 0.0..=1800.0, 1.0, "s"));
        findings(ui, found, |finding| FIELDS[..3].contains(&finding.field));
    });
}

pub fn trial(ui: &mut Ui, draft: &mut UncheckedPlan, found: &Findings) {
    if draft.adaptive.is_some() {
        card(ui, "What starts the movement", |ui| {
            ui.horizontal(|ui| {
                choice(ui, &mut draft.trigger, Trigger::ALL.map(|trigger| (trigger, trigger.in_words())))
            });
            hint(ui, "EEG reads the intention. EMG needs a trace of the muscle's own activity, and no cap.");
            findings(ui, found, |finding| finding.field == "trigger");
        });
    }
    card(ui, "Timing of a trial", |ui| {
        phases(ui, draft);
        findings(ui, found, |finding| finding.field == "phases");
    });
    let UncheckedPlan { stimulation: Some(stimulation), classes, .. } = draft else { return };
    card(ui, "Current", |ui| {
        pulses(ui, stimulation);
        // Offer the list only if no class names its muscles, since renaming or removing one would break that reference.
        if classes.iter().all(|class| class.muscles.is_empty()) {
            muscles(ui, stimulation);
        }
        hint(ui, "The strength of the current is set for each patient, in step 5.");
        findings(ui, found, |finding| finding.field == "stimulation");
    });
}

pub fn findings(ui: &mut Ui, found: &Findings, belongs: impl Fn(&Problem) -> bool) {
    for (tone, list) in [(Tone::Bad, &found.problems), (Tone::Caution, &found.warnings)] {
        list.iter().filter(|finding| belongs(finding)).for_each(|finding| remark(ui, tone, &finding.message));
    }
}

pub fn blocks(ui: &mut Ui, name: &str, blocks: &mut Blocks) {
    field(ui, name, |ui| {
        let unit = if blocks.count == 1 { "run" } else { "runs" };
        let runs = number(ui, &mut blocks.count, 0..=99, 0.1, unit);
        ui.label("of");
        let trials = number(ui, &mut blocks.trials_per_class, 0..=500, 0.2, "trials");
        ui.ctx().accesskit_node_builder(trials.id, |node| node.set_label(format!("{name} trials")));
        ui.label("per cue");
        runs
    });
}

/// Draws a control under its label, so that several fit in a row.
fn stacked(ui: &mut Ui, name: &str, control: impl FnOnce(&mut Ui) -> Response) {
    ui.allocate_ui_with_layout(vec2(84.0, 50.0), Layout::top_down(Align::Min), |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        let label = ui.label(RichText::new(name).small().color(MUTED));
        control(ui).labelled_by(label.id);
    });
}

fn phases(ui: &mut Ui, draft: &mut UncheckedPlan) {
    let (_, task_before_s) = draft.task_span_s();
    ui.horizontal_wrapped(|ui| {
        for Phase(kind, seconds) in &mut draft.phases {
            stacked(ui, phase_name(*kind), |ui| number(ui, seconds, 0.0..=60.0, 0.1, "s"));
            // If the decoder's window ended with the task, keep it so when the task's length changes.
            if *kind == PhaseKind::Task && draft.window_s.1 == task_before_s {
                draft.window_s.1 = *seconds;
            }
        }
    });
}

fn pulses(ui: &mut Ui, stimulation: &mut Stimulation) {
    let Stimulation { ramp, rate_hz, width_us, timing, .. } = stimulation;
    let most = Limits::CEILING;
    ui.horizontal_wrapped(|ui| {
        for (name, seconds) in [("Rise", &mut ramp.rise_s), ("Keep", &mut ramp.keep_s), ("Relax", &mut ramp.relax_s)] {
            stacked(ui, name, |ui| number(ui, seconds, 0.0..=most.longest_train_s, 0.05, "s"));
        }
        stacked(ui, "Pulse rate", |ui| number(ui, &mut rate_hz.0, 1.0..=most.rate_hz.0, 1.0, "Hz"));
        stacked(ui, "Pulse width", |ui| number(ui, &mut width_us.0, 10..=most.width_us.0, 10.0, "µs"));
        if let Timing::At(start_s) = timing {
            stacked(ui, "Starts at", |ui| number(ui, start_s, 0.0..=120.0, 0.1, "s"));
        }
    });
}

fn muscles(ui: &mut Ui, stimulation: &mut Stimulation) {
    let outputs = || (1..=8).filter_map(|number| Output::try_from(number).ok());
    let (muscles, mut removed) = (&mut stimulation.muscles, None);
    let may_remove = muscles.len() > 1;
    ui.spacing_mut().combo_width = 110.0;
    for (index, muscle) in muscles.iter_mut().enumerate() {
        ui.horizontal(|ui| {
            ui.add(text_box(&mut muscle.name, "Muscle", 260.0).char_limit(60));
            list(ui, &mut muscle.output, "", outputs().map(|output| (output, capital(&output.to_string()))).collect());
            if button_if(ui, may_remove, "Remove").clicked() {
                removed = Some(index);
            }
        });
    }
    if let Some(index) = removed {
        muscles.remove(index);
    }
    if let Some(output) = outputs().find(|&output| muscles.iter().all(|muscle| muscle.output != output))
        && ui.button("Add a muscle").clicked()
    {
        muscles.push(Muscle { name: format!("muscle {}", output.number()), output, current_ma: Milliamps(5.0) });
    }
}
