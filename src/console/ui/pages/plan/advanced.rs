//! The plan's advanced settings, which few users need to change.

use afferent_decode::Method;
use afferent_session::{Feedback, UncheckedPlan};
use afferent_stim::Limits;

use super::form::blocks;
use crate::console::ui::kit::*;

/// Draws the advanced settings. `channels` is the typed text of the channel list.
pub fn show(ui: &mut Ui, draft: &mut UncheckedPlan, channels: &mut String) {
    field(ui, "Title", |ui| ui.add(text_box(&mut draft.title, "", 340.0).char_limit(80)));
    for class in draft.classes.iter_mut().filter(|class| class.flicker_hz.is_none() || class.movement.is_some()) {
        field(ui, &format!("Cue for “{}”", class.name), |ui| {
            ui.add(text_box(&mut class.cue, "", 340.0).char_limit(60))
        });
    }
    field(ui, "Tone with each cue", |ui| ui.checkbox(&mut draft.cue_tone, ""));
    field(ui, "A movement takes", |ui| number(ui, &mut draft.movement_s, 0.5..=10.0, 0.1, "s"));
    if let Some(again) = &mut draft.recalibration_blocks {
        blocks(ui, "Later calibrations", again);
    }
    if let Some(adaptive) = &mut draft.adaptive {
        field(ui, "Hits to aim at", |ui| share(ui, &mut adaptive.hit_rate, 95.0));
        if draft.trigger.reads_emg() {
            field(ui, "Efforts to aim at", |ui| share(ui, &mut adaptive.emg_hit_rate, 99.0));
        }
        field(ui, "Share of attempts", |ui| share(ui, &mut adaptive.attempt_share, 80.0));
    }
    if draft.feedback == Feedback::Answer {
        field(ui, "False triggers allowed", |ui| share(ui, &mut draft.false_trigger_rate, 50.0));
    }
    if draft.flickers() {
        field(ui, "Flicker contrast", |ui| share(ui, &mut draft.contrast, 100.0));
    }
    let (mut name, methods) = (draft.decoder.name(), Method::all());
    let names = methods.iter().map(|method| (method.name(), method.name().to_owned())).collect();
    field(ui, if draft.adaptive.is_some() { "Decoder for analysis" } else { "Decoder" }, |ui| {
        list(ui, &mut name, "", names)
    });
    if let Some(other) = methods.into_iter().find(|method| method.name() == name && name != draft.decoder.name()) {
        draft.decoder = other;
    }
    field(ui, "It reads the task from", |ui| {
        let from = number(ui, &mut draft.window_s.0, 0.0..=60.0, 0.05, "s");
        let to = ui.label("to");
        number(ui, &mut draft.window_s.1, 0.0..=60.0, 0.05, "s").labelled_by(to.id);
        from
    });
    if field(ui, "Channels", |ui| ui.add(text_box(channels, "All", 340.0).char_limit(2000))).changed() {
        draft.channels = channels.split([',', ';', ' ']).filter(|name| !name.is_empty()).map(String::from).collect();
    }
    for muscle in draft.stimulation.iter_mut().flat_map(|stimulation| &mut stimulation.muscles) {
        field(ui, &capital(&muscle.name), |ui| {
            let current = number(ui, &mut muscle.current_ma.0, 0.0..=Limits::CEILING.current_ma.0, 1.0, "mA");
            hint(ui, "on the bench and the emulator only");
            current
        });
    }
}

fn share(ui: &mut Ui, share: &mut f64, most_percent: f64) -> Response {
    let mut percent = 100.0 * *share;
    let response = number(ui, &mut percent, 1.0..=most_percent, 1.0, "%");
    if response.changed() {
        *share = percent / 100.0;
    }
    response
}
