//! Step 4: is the EEG good enough?

mod head;
mod traces;

use std::time::Duration;

use afferent_eeg::{ChannelQuality, Quality, SourceSpec, channels};

use self::traces::Traces;
use super::{Page, Step};
use crate::console::ui::desk::Desk;
use crate::console::ui::kit::*;
use crate::console::ui::work::amplifier::{Amplifier, Scope};

const SILENCE: Duration = Duration::from_secs(2);
const ADVICE_HEIGHT: f32 = 132.0;
const FAULTS: [Quality; 5] = [Quality::Railed, Quality::Flat, Quality::Mains, Quality::Muscle, Quality::Blinks];

pub struct SignalPage {
    spec: SourceSpec,
    mains_hz: f64,
    amplifier: Amplifier,
    /// The plan's channels. None means all.
    wanted: Vec<String>,
    /// Once the amplifier has named its channels.
    cap: Option<Cap>,
    traces: Traces,
}

/// The amplifier's channels, with those that the plan uses first.
struct Cap {
    electrodes: Vec<Electrode>,
    missing: Vec<String>,
}

struct Electrode {
    /// Its place in the stream.
    channel: usize,
    position: Option<[f32; 2]>,
    is_used: bool,
}

impl SignalPage {
    pub fn new(desk: &Desk, spec: SourceSpec) -> Self {
        let plan = desk.order().map(|order| &order.plan);
        let mains_hz = desk.station.mains_hz.or(plan.map(|plan| plan.mains_hz)).unwrap_or(50.0);
        let amplifier = Amplifier::watch(&desk.amplifier, spec.clone(), mains_hz, false);
        let wanted = plan.map(|plan| plan.channels.clone()).unwrap_or_default();
        Self { spec, mains_hz, amplifier, wanted, cap: None, traces: Traces::default() }
    }

    fn connect_again(&mut self, desk: &Desk, measures_impedances: bool) {
        self.amplifier = Amplifier::watch(&desk.amplifier, self.spec.clone(), self.mains_hz, measures_impedances);
        self.cap = None;
    }
}

impl Cap {
    fn of(scope: &Scope, wanted: &[String]) -> Self {
        let names: Vec<_> = scope.traces.iter().map(|trace| trace.name.as_str()).collect();
        let (used, missing) = channels::pick(&names, wanted);
        let rest = (0..names.len()).filter(|channel| !used.contains(channel));
        let electrodes = used.iter().copied().chain(rest).map(|channel| Electrode {
            channel,
            position: channels::position(names[channel]),
            is_used: wanted.is_empty() || used.contains(&channel),
        });
        Self { electrodes: electrodes.collect(), missing }
    }

    fn used<'a>(&self, scope: &'a Scope) -> impl Iterator<Item = &'a ChannelQuality> {
        self.electrodes.iter().filter(|it| it.is_used).filter_map(|it| scope.quality.get(it.channel))
    }
}

impl Page for SignalPage {
    fn show(&mut self, ui: &mut Ui, desk: &mut Desk) -> Option<Step> {
        let shared = self.amplifier.scope.clone();
        let scope = shared.lock();
        if self.cap.is_none() && !scope.traces.is_empty() {
            self.cap = Some(Cap::of(&scope, &self.wanted));
        }
        let titrates = desk.order().is_none_or(|order| order.to_titrate.is_some());
        let (action, step) = if titrates { ("Next: stimulation", Step::Stimulation) } else { ("Next: run", Step::Run) };
        let verdict = self.cap.as_ref().filter(|_| scope.failure.is_none()).map(|cap| verdict(cap, &scope));
        let (goes_on, measures) = footer(ui, |ui| {
            let goes_on = next_button(ui, action, true);
            let measures = matches!(self.spec, SourceSpec::Curry { .. }) && ui.button("Measure impedances").clicked();
            verdict.iter().for_each(|(tone, text)| footnote(ui, *tone, Some(text)));
            (goes_on, measures)
        });
        let mut tries_again = false;
        match (&scope.failure, &self.cap) {
            (Some(cause), _) => {
                tries_again = banner(&mut body(ui), Tone::Bad, cause, |ui| ui.button("Try again").clicked())
            }
            (None, None) => busy(&mut body(ui), "Waiting for the amplifier…"),
            (None, Some(cap)) => {
                let [mut left, mut right] = columns(ui, 0.43);
                if let Some(row) = card(&mut left, "", |ui| head::show(ui, cap, &scope)) {
                    self.traces.reveal(row);
                }
                card(&mut right, "What to do", |ui| {
                    // Its height is fixed, so that a blink does not move the traces.
                    ui.allocate_ui(vec2(ui.available_width(), ADVICE_HEIGHT), |ui| {
                        scrolling(ui, |ui| advice(ui, cap, &scope))
                    });
                });
                card(&mut right, "", |ui| self.traces.show(ui, cap, &scope));
            }
        }
        if tries_again || measures {
            self.connect_again(desk, measures);
        }
        goes_on.then_some(step)
    }
}

pub fn tone_of(quality: Quality) -> Tone {
    match quality {
        Quality::Good => Tone::Good,
        _ if quality.is_usable() => Tone::Caution,
        _ => Tone::Bad,
    }
}

/// A line about the channels that a plan uses. Everybody blinks, so blinks do not count against them.
pub fn health<'a>(used: impl Iterator<Item = &'a ChannelQuality>) -> (Tone, String) {
    let (fine, faulty): (Vec<_>, Vec<_>) = used.partition(|it| matches!(it.quality, Quality::Good | Quality::Blinks));
    match (faulty.iter().map(|channel| tone_of(channel.quality)).min(), fine.len()) {
        (None, 0) => (Tone::Plain, "The signal has not been judged yet".into()),
        (None, 1) => (Tone::Good, "The channel that the plan uses is good".into()),
        (None, all) => (Tone::Good, format!("All {all} channels that the plan uses are good")),
        (Some(tone), _) => (tone, format!("Check {}", names(faulty.into_iter()))),
    }
}

fn names<'a>(channels: impl Iterator<Item = &'a ChannelQuality>) -> String {
    const MOST: usize = 8;
    let names: Vec<_> = channels.map(|channel| channel.name.as_str()).collect();
    match names.split_at_checked(MOST) {
        Some((first, rest)) if !rest.is_empty() => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

fn verdict(cap: &Cap, scope: &Scope) -> (Tone, String) {
    if scope.last_arrival.is_some_and(|arrival| arrival.elapsed() > SILENCE) {
        (Tone::Bad, "No EEG is arriving. Check the amplifier and its cable".into())
    } else if !cap.electrodes.iter().any(|electrode| electrode.is_used) {
        (Tone::Bad, "The amplifier has none of the plan's channels. Give its channel names under Equipment".into())
    } else {
        health(cap.used(scope))
    }
}

fn advice(ui: &mut Ui, cap: &Cap, scope: &Scope) {
    let with = |fault: Quality| cap.used(scope).filter(move |channel| channel.quality == fault);
    let present: Vec<_> = FAULTS.into_iter().filter(|&fault| with(fault).next().is_some()).collect();
    for &fault in &present {
        remark(ui, tone_of(fault), &format!("{}: {}", names(with(fault)), fault.advice()));
    }
    if !cap.missing.is_empty() {
        remark(ui, Tone::Caution, &format!("The amplifier lacks {}, which the plan uses", cap.missing.join(", ")));
    } else if present.is_empty() {
        ui.label("Nothing. Ask the patient to blink, then to clench the jaw: both should show in the traces.");
    }
    scope.warnings.iter().for_each(|warning| remark(ui, Tone::Plain, warning));
}
