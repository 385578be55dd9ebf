//! Step 4: checking the signal quality of the EEG and any EMG.

mod head;
mod mending;
mod traces;

use afferent_eeg::{ChannelQuality, Impedance, Quality, SourceSpec, channels};
use afferent_session::UncheckedPlan;

pub use self::mending::show as show_mending;
use self::traces::Traces;
use super::{Page, emg};
use crate::console::ui::kit::*;
use crate::console::ui::state::ConsoleState;
use crate::console::ui::step::{CheckState, Step};
use crate::console::ui::work::amplifier::{Amplifier, SignalMonitor};

const SILENCE: &str = "No EEG is arriving. Check the amplifier and its cable";
const ADVICE_HEIGHT: f32 = 132.0;
const FAULTS: [Quality; 5] = [Quality::Railed, Quality::Flat, Quality::Mains, Quality::Muscle, Quality::Blinks];

pub struct SignalPage {
    spec: SourceSpec,
    plan: UncheckedPlan,
    amplifier: Amplifier,
    measures_impedances: bool,
    /// `None` until the amplifier has reported its channel names.
    cap: Option<Cap>,
    traces: Traces,
}

/// The amplifier's channels, with those that the plan uses first.
struct Cap {
    electrodes: Vec<Electrode>,
    missing: Vec<String>,
}

struct Electrode {
    /// The channel's index in the stream.
    channel: usize,
    position: Option<[f32; 2]>,
    is_used: bool,
}

impl SignalPage {
    pub fn new(console: &ConsoleState, spec: SourceSpec) -> Self {
        let mut plan = console.plan_on_this_station().unwrap_or_default();
        plan.mains_hz = console.station.mains_hz.unwrap_or(plan.mains_hz);
        let amplifier = Amplifier::watch(&console.amplifier, spec.clone(), plan.clone(), false);
        Self { spec, plan, amplifier, measures_impedances: false, cap: None, traces: Traces::default() }
    }

    /// Returns the overall signal quality, and sets the Signal step's check from it.
    /// `None` until the amplifier answers.
    pub fn judge(&mut self, console: &mut ConsoleState) -> Option<(Tone, String)> {
        let scope = self.amplifier.scope.lock();
        if self.cap.is_none() && !scope.traces.is_empty() {
            self.cap = Some(Cap::of(&scope, &self.plan.channels));
        }
        let of_cap = |cap: &Cap| {
            let of_eeg = self.plan.trigger.reads_eeg().then(|| verdict(cap, &scope));
            of_eeg.into_iter().chain(self.plan.has_emg().then(|| emg_verdict(&scope))).min_by_key(|(tone, _)| *tone)
        };
        let found = scope.failure.clone().map(|cause| (Tone::Bad, cause)).or_else(|| of_cap(self.cap.as_ref()?));
        let tone = found.as_ref().map(|(tone, _)| *tone).filter(|tone| *tone != Tone::Plain);
        console.set_check(Step::Signal, tone.map(|tone| CheckState::of(tone == Tone::Good)));
        found
    }

    fn connect_again(&mut self, console: &ConsoleState, measures_impedances: bool) {
        self.amplifier =
            Amplifier::watch(&console.amplifier, self.spec.clone(), self.plan.clone(), measures_impedances);
        (self.cap, self.measures_impedances) = (None, measures_impedances);
    }
}

impl Cap {
    fn of(scope: &SignalMonitor, wanted: &[String]) -> Self {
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

    fn used<'a>(&self, scope: &'a SignalMonitor) -> impl Iterator<Item = &'a ChannelQuality> {
        self.electrodes.iter().filter(|it| it.is_used).filter_map(|it| scope.quality.get(it.channel))
    }
}

impl Page for SignalPage {
    fn show(&mut self, ui: &mut Ui, console: &mut ConsoleState) -> Option<Step> {
        let verdict = self.judge(console);
        let shared = self.amplifier.scope.clone();
        let scope = shared.lock();
        let verdict = verdict.filter(|_| scope.failure.is_none());
        let titrates = console.next_session().is_none_or(|next_session| next_session.to_titrate.is_some());
        let (action, step) = if titrates { ("Next: stimulation", Step::Stimulation) } else { ("Next: run", Step::Run) };
        let (goes_on, measures) = footer(ui, |ui| {
            let goes_on = next_button(ui, action, true);
            let measures = matches!(self.spec, SourceSpec::Curry { .. })
                && button_if(ui, verdict.is_some(), "Measure impedances").clicked();
            verdict.iter().for_each(|(tone, text)| footnote(ui, *tone, Some(text)));
            (goes_on, measures)
        });
        let mut tries_again = false;
        match (&scope.failure, &self.cap) {
            (Some(cause), _) => {
                tries_again = banner(&mut body(ui), Tone::Bad, cause, |ui| ui.button("Try again").clicked())
            }
            (None, None) if self.measures_impedances => {
                busy(&mut body(ui), "Measuring impedances. If Curry does not begin its test, start it there…");
            }
            (None, None) => busy(&mut body(ui), "Waiting for the amplifier…"),
            (None, Some(_)) if !self.plan.trigger.reads_eeg() => emg_card(&mut body(ui), &scope, 300.0),
            (None, Some(cap)) => {
                let [mut left, mut right] = columns(ui, 0.43);
                if let Some(row) = card(&mut left, "", |ui| head::show(ui, cap, &scope)) {
                    self.traces.reveal(row);
                }
                if self.plan.has_emg() {
                    emg_card(&mut right, &scope, 70.0);
                }
                card(&mut right, "What to do", |ui| {
                    // The advice has a fixed height, so that the traces do not move when a warning
                    // about blinks comes and goes.
                    ui.allocate_ui(vec2(ui.available_width(), ADVICE_HEIGHT), |ui| {
                        scrolling(ui, |ui| advice(ui, cap, &scope))
                    });
                });
                card(&mut right, "", |ui| self.traces.show(ui, cap, &scope));
            }
        }
        if tries_again || measures {
            self.connect_again(console, measures);
        }
        goes_on.then_some(step)
    }
}

fn emg_verdict(scope: &SignalMonitor) -> (Tone, String) {
    match &scope.emg_failure {
        Some(cause) => (Tone::Bad, cause.clone()),
        None if scope.is_silent => (Tone::Bad, "No signal is arriving. Check the amplifier and its cable".into()),
        None => emg::health(scope.emg.back()),
    }
}

fn emg_card(ui: &mut Ui, scope: &SignalMonitor, height: f32) {
    card(ui, "The muscle", |ui| {
        match emg_verdict(scope) {
            (Tone::Good, _) => {
                remark(ui, Tone::Good, "Ask the patient to relax, then to try: the envelope should rise")
            }
            (tone, text) => remark(ui, tone, &text),
        }
        if scope.emg_failure.is_none() {
            emg::envelope(ui, &scope.emg, height);
        }
    });
}

pub fn tone_of(quality: Quality) -> Tone {
    match quality {
        Quality::Good => Tone::Good,
        _ if quality.is_usable() => Tone::Caution,
        _ => Tone::Bad,
    }
}

/// Returns a status line for the channels that a plan uses. Blinks are normal, so they do not count as a fault.
pub fn health<'a>(used: impl Iterator<Item = &'a ChannelQuality>) -> (Tone, String) {
    let (fine, faulty): (Vec<_>, Vec<_>) = used.partition(|it| matches!(it.quality, Quality::Good | Quality::Blinks));
    match (faulty.iter().map(|channel| tone_of(channel.quality)).min(), fine.len()) {
        (None, 0) => (Tone::Plain, "The signal has not been judged yet".into()),
        (None, 1) => (Tone::Good, "The channel that the plan uses is good".into()),
        (None, all) => (Tone::Good, format!("All {all} channels that the plan uses are good")),
        (Some(tone), _) => (tone, format!("Check {}", listing(faulty.iter().map(|channel| channel.name.clone())))),
    }
}

fn listing(items: impl Iterator<Item = String>) -> String {
    const MOST: usize = 8;
    let items: Vec<_> = items.collect();
    match items.split_at_checked(MOST) {
        Some((first, rest)) if !rest.is_empty() => format!("{} and {} more", first.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

fn verdict(cap: &Cap, scope: &SignalMonitor) -> (Tone, String) {
    if scope.is_silent {
        return (Tone::Bad, SILENCE.into());
    }
    if !cap.electrodes.iter().any(|electrode| electrode.is_used) {
        return (
            Tone::Bad,
            "The amplifier has none of the plan's channels. Give its channel names under Equipment".into(),
        );
    }
    if !scope.doubts.is_empty() {
        return (Tone::Bad, "The EEG seems to be misread. No current is given until that is settled".into());
    }
    match health(cap.used(scope)) {
        // Missing channels do not fail the check:
        // many amplifiers have fewer than a plan can use, and that cannot be fixed.
        (Tone::Good, _) if !cap.missing.is_empty() => (
            Tone::Good,
            format!("The amplifier lacks {} of the plan. The rest are good", count(cap.missing.len(), "channel")),
        ),
        verdict => verdict,
    }
}

fn advice(ui: &mut Ui, cap: &Cap, scope: &SignalMonitor) {
    let mut remarks = Vec::from_iter(scope.doubts.iter().map(|doubt| (Tone::Bad, doubt.clone())));
    if scope.is_silent {
        remarks.push((Tone::Bad, SILENCE.to_owned()));
    }
    for fault in FAULTS {
        let names = listing(cap.used(scope).filter(|it| it.quality == fault).map(|it| it.name.clone()));
        if !names.is_empty() {
            remarks.push((tone_of(fault), format!("{names}: {}", fault.advice())));
        }
    }
    remarks.extend(impedance_remark(cap, scope));
    if !cap.missing.is_empty() {
        let names = listing(cap.missing.iter().cloned());
        remarks.push((Tone::Caution, format!("The amplifier lacks {names}, which the plan uses")));
    }
    remarks.extend(scope.warnings.iter().map(|warning| (Tone::Plain, warning.clone())));
    remarks.iter().for_each(|(tone, text)| remark(ui, *tone, text));
    if remarks.iter().all(|(tone, _)| *tone > Tone::Caution) {
        ui.label("Ask the patient to blink, then to clench the jaw: both should show in the traces.");
    }
}

/// Returns a status line on the impedances of the plan's channels, or `None` if none has been measured.
fn impedance_remark(cap: &Cap, scope: &SignalMonitor) -> Option<(Tone, String)> {
    let used = cap.electrodes.iter().filter(|electrode| electrode.is_used);
    let measured = used.filter_map(|electrode| scope.impedance(electrode.channel));
    match measured.partition::<Vec<_>, _>(|it| it.kilohms < Impedance::GOOD_KILOHMS) {
        (good, high) if high.is_empty() => (!good.is_empty())
            .then(|| (Tone::Good, format!("The plan's electrodes are all under {} kΩ", Impedance::GOOD_KILOHMS))),
        (_, high) => {
            let names = listing(high.iter().map(|it| format!("{} ({:.0} kΩ)", it.channel, it.kilohms)));
            Some((Tone::Caution, format!("{names}: High impedance. Part the hair, add gel, and measure again")))
        }
    }
}
