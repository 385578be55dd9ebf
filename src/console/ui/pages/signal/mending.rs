//! The head map during a paused session, drawn from the channel quality that the session reports.

use afferent_eeg::ChannelQuality;
use afferent_session::UncheckedPlan;

use super::{Cap, advice, head, health};
use crate::console::ui::kit::*;
use crate::console::ui::work::amplifier::{SignalMonitor, Trace};

pub fn show(ui: &mut Ui, signal: &[ChannelQuality], plan: &UncheckedPlan) {
    let traces = signal.iter().map(|channel| Trace { name: channel.name.clone(), points: Default::default() });
    let scope = SignalMonitor { traces: traces.collect(), quality: signal.to_vec(), ..SignalMonitor::default() };
    let cap = Cap { missing: Vec::new(), ..Cap::of(&scope, &plan.channels) };
    let words = |ui: &mut Ui| {
        match health(cap.used(&scope)) {
            (tone @ (Tone::Good | Tone::Plain), text) => remark(ui, tone, &text),
            _ => advice(ui, &cap, &scope),
        }
        hint(
            ui,
            match plan.adaptive {
                Some(_) => "Press Go on once it is mended. The decoder reads the electrode again by itself.",
                None => {
                    "Press Go on once it is mended. An electrode that calibration has left out stays out for today."
                }
            },
        );
    };
    let map = |ui: &mut Ui| {
        let side = ui.available_width().min(380.0);
        ui.allocate_ui(vec2(side, 0.9 * side), |ui| ui.vertical(|ui| head::show(ui, &cap, &scope)));
    };
    if ui.available_width() < 640.0 {
        words(ui);
        map(ui);
    } else {
        ui.horizontal_top(|ui| {
            map(ui);
            ui.vertical(words);
        });
    }
}
