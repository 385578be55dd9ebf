//! The questions to answer before current or flicker.

use afferent_session::{Exposure, Screening, ScreeningQuestion};

use crate::console::ui::kit::*;

pub fn show(ui: &mut Ui, screening: &mut Screening) {
    let before = screening.clone();
    section(ui, screening, Exposure::Stimulation, "stimulation");
    section(ui, screening, Exposure::Flicker, "flicker");
    if *screening != before {
        screening.date = Some(jiff::Zoned::now().date());
    }
}

fn section(ui: &mut Ui, screening: &mut Screening, exposure: Exposure, noun: &str) {
    let questions = || Screening::QUESTIONS.iter().filter(|question| question.exposure == exposure);
    let answer = |screening: &Screening, question: &ScreeningQuestion| screening.answers.get(question.key).copied();
    let objection = screening.objection(exposure);
    card(ui, &format!("Screening for {noun}"), |ui| {
        let is_excluded = questions().any(|it| it.excludes && answer(screening, it) == Some(true));
        // Both screenings share one date, so it is not the day on which this one was cleared.
        let dated =
            screening.date.map(|date| format!(". The screenings last changed on {}", day(date))).unwrap_or_default();
        match &objection {
            None => remark(ui, Tone::Good, &format!("Cleared for {noun}{dated}")),
            Some(objection) => remark(ui, if is_excluded { Tone::Bad } else { Tone::Caution }, objection),
        }
        let title = format!("Questions on {noun}");
        let questionnaire = egui::CollapsingHeader::new(RichText::new(title).color(ACCENT));
        // Few plans flicker, and a cleared patient needs no second look.
        let starts_open = objection.is_some() && exposure == Exposure::Stimulation;
        questionnaire.default_open(starts_open).show_unindented(ui, |ui| {
            let before = screening.answers.clone();
            ui.columns_const(|[left, right]| {
                for (ui, excludes, meaning) in
                    [(left, true, "A yes rules it out"), (right, false, "A yes needs a physician's approval")]
                {
                    ui.spacing_mut().item_spacing.y = 2.0;
                    hint(ui, meaning);
                    questions().filter(|it| it.excludes == excludes).for_each(|question| ask(ui, screening, question));
                }
            });
            let needs_approval = questions().any(|it| answer(screening, it) == Some(true));
            if questions().any(|it| answer(screening, it).is_none()) && ui.button("No to all the rest").clicked() {
                for question in questions() {
                    screening.answers.entry(question.key.into()).or_insert(false);
                }
            }
            let is_approved = match exposure {
                Exposure::Stimulation => &mut screening.stimulation_approved,
                Exposure::Flicker => &mut screening.flicker_approved,
            };
            // An approval does not cover a condition that the physician had not heard of.
            if screening.answers.iter().any(|(key, &yes)| yes && before.get(key) != Some(&true)) {
                *is_approved = false;
                screening.slow_flicker_cleared &= exposure != Exposure::Flicker;
            }
            if needs_approval && !is_excluded {
                ui.checkbox(is_approved, format!("A physician has weighed these answers, and approves {noun}"));
            }
            if exposure == Exposure::Flicker && objection.is_none() {
                let text = "Also cleared for flicker at 25 Hz or less, the most likely to provoke a seizure";
                ui.checkbox(&mut screening.slow_flicker_cleared, text);
            }
        });
    });
}

fn ask(ui: &mut Ui, screening: &mut Screening, question: &ScreeningQuestion) {
    ui.allocate_ui_with_layout(vec2(ui.available_width(), 40.0), Layout::left_to_right(Align::Center), |ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        for (answer, text) in [(false, "No"), (true, "Yes")] {
            let response = option(ui, text, screening.answers.get(question.key) == Some(&answer));
            describe(&response, true, format_args!("{text}: {}", question.text));
            if response.clicked() {
                screening.answers.insert(question.key.into(), answer);
            }
        }
        ui.add_space(4.0);
        ui.add(egui::Label::new(RichText::new(question.text).size(14.0)).wrap());
    });
}
