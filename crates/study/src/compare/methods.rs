//! The methods section, from the settings that the sessions really had.

use std::collections::BTreeSet;

use afferent_session::{Draft, Stimulation, Timing};

use super::cohort::Cohort;
use super::results::test_names;
use super::{Analysis, Design};
use crate::text::{count, duration, list};

pub fn paragraphs(analysis: &Analysis) -> Vec<String> {
    let mut paragraphs = vec![design(analysis)];
    if let Some(cohort) = analysis.cohort() {
        if !cohort.roster.is_blind() {
            paragraphs.extend(cohort.sources(&analysis.scores.arms).iter().map(|source| arm(source.arm, source.plan)));
        }
        paragraphs.push(measures(cohort));
    }
    paragraphs.push(statistics(analysis));
    paragraphs
}

fn design(analysis: &Analysis) -> String {
    let (people, arms) = (count(analysis.scores.participants.len(), "participant"), &analysis.scores.arms);
    let mut text = format!(
        "The study had {people} in a {} design with {}: {}.",
        analysis.design.name(),
        count(arms.len(), "arm"),
        list(arms)
    );
    let Some(roster) = analysis.cohort().map(|cohort| &cohort.roster) else { return text };
    if roster.sites.len() > 1 {
        text += &format!(" The sites {} were pooled, with no term for the site.", list(&roster.sites));
    }
    if let Some(register) = &roster.register {
        let study = &register.study;
        if !register.enrolled.is_empty() {
            text += &format!(" Allocation was randomised in balanced blocks of {}", register.block_size());
            text += &if register.is_blind() || roster.sites.len() > 1 {
                ".".into()
            } else {
                format!(", with the seed {}.", study.seed)
            };
        }
        if study.sessions_per_arm > 1 {
            text += &format!(" Each arm had {} sessions, whose measures were averaged.", study.sessions_per_arm);
        }
        if study.design == Design::Crossover && study.washout_minutes > 0.0 {
            text += &format!(" The planned washout between arms was {}.", duration(study.washout_minutes));
        }
        if study.blinded {
            text += if register.is_blind() {
                " Arms are shown under codes."
            } else {
                " Arms were shown under codes until unblinding."
            };
        }
    }
    text + &format!(" Sessions were run with Afferent {}.", list(&roster.program_versions))
}

fn arm(name: &str, plan: &Draft) -> String {
    let phases = plan.phases.iter().map(|phase| format!("{:?} {} s", phase.0, phase.1).to_lowercase());
    let classes = match plan.classes.len() {
        many @ 5.. => format!("{many} classes"),
        _ => format!("the classes {}", list(plan.classes.iter().map(|class| &class.name))),
    };
    let mut text = format!(
        "{name} used the plan {}, with {classes}. A trial lasted {} s ({}).",
        plan.name,
        plan.trial_s(),
        list(phases)
    );
    let flickers: BTreeSet<_> = plan.classes.iter().filter_map(|class| Some(class.flicker_hz?.to_string())).collect();
    if !flickers.is_empty() {
        text += &format!(" Targets flickered at {} Hz.", list(flickers));
    }
    text += &plan.stimulation.as_ref().map_or(" There was no stimulation.".into(), stimulation);
    let channels = if plan.channels.is_empty() {
        "all channels".into()
    } else {
        format!("up to {}", count(plan.channels.len(), "channel"))
    };
    text += &format!(
        " The decoder {} read {channels} from {} to {} s into the task.",
        plan.decoder, plan.window_s.0, plan.window_s.1
    );
    text
}

fn stimulation(stimulation: &Stimulation) -> String {
    let when = match stimulation.timing {
        Timing::At(start_s) => format!("from {start_s} s into every trial"),
        Timing::OnDetection => "when the cued intention was detected".into(),
        Timing::Yoked => "with the timing of another participant's session, whatever this one intended".into(),
    };
    format!(
        " Pulses of {} µs at {} Hz went to the {} for {} s, {when}.",
        stimulation.width_us.0,
        stimulation.rate_hz.0,
        list(stimulation.muscles.iter().map(|muscle| &muscle.name)),
        stimulation.ramp.seconds()
    )
}

fn measures(cohort: &Cohort) -> String {
    let montages: BTreeSet<_> = cohort.arms.values().flat_map(|arm| &arm.tally.montages).collect();
    let montages = montages.into_iter().map(|&(rate_hz, electrodes, is_averaged)| {
        let reference = if is_averaged { "average reference" } else { "recording reference" };
        format!("{} at {rate_hz} Hz ({reference})", count(electrodes, "electrode"))
    });
    let (folds, repeats) = cohort.folds;
    let current = match cohort.roster.plans.values().any(Draft::stimulates_in_window) {
        true => {
            "Where a plan stimulated throughout the task, its windows include the stimulation; elsewhere only windows"
        }
        false => "Only windows",
    };
    let mut text = format!(
        "{current} free of stimulation were analysed, and void trials were left out. Accuracy, F1 and the area under the ROC \
         curve (AUC) came from {folds}-fold cross-validation by trial, repeated {}, with each session's own decoder refitted in \
         every fold. The information transfer rate (ITR) is Wolpaw's, over the whole length of a trial. Online accuracy is the \
         balanced accuracy of the decisions made during feedback. Spectra were taken from {}.",
        count(repeats, "time"),
        list(montages)
    );
    if cohort.arms.values().any(|arm| arm.tally.calibration_only) {
        text += " Where movement and current came as feedback, the offline measures are from calibration trials, \
                 and in adaptive plans from the trials whose answer was held until the task ended.";
    }
    if cohort.roster.plans.values().flat_map(|plan| &plan.classes).any(|class| class.movement.is_some()) {
        text += " Power in the α (8–13 Hz), β (14–30 Hz) and α+β (8–30 Hz) bands was estimated by Welch's method (Hann windows \
                 of 1 s, half overlapping) over the decoder's window in the movement trials, in dB re 1 µV²/Hz. Windows with \
                 over four times a channel's median power were rejected as artefact, except in the ERSP. ERD and ERSP are \
                 in dB from a baseline of up to 2 s at the start of the trial; the ERSP used the same window in steps of 0.1 s.";
        if cohort.roster.plans.values().any(|plan| plan.flickers() || plan.stimulates_in_window()) {
            text += " A response to flicker or stimulation within a band adds to that band's power.";
        }
    }
    text
}

fn statistics(analysis: &Analysis) -> String {
    let [t, ranks, effect] = test_names(analysis.design);
    let mut text = format!(
        "The primary measure was {}. Arms were compared with two-sided {t} and {ranks} tests at the 0.05 level{}. Effect sizes are \
         {effect}, with 95\u{a0}% intervals from the noncentral t distribution. Normality was checked with Lilliefors' test. The false \
         discovery rate (FDR) was controlled by the Benjamini–Hochberg method over all {}.",
        analysis.primary().label,
        if analysis.design == Design::Crossover { ", on the participants who had both" } else { "" },
        count(analysis.statistics.comparisons.len(), "comparison")
    );
    match analysis.design {
        _ if analysis.scores.arms.len() < 3 => {}
        Design::Crossover => {
            text += " All arms were compared by repeated-measures ANOVA, with the Greenhouse–Geisser correction."
        }
        Design::Parallel => text += " All arms were compared by one-way ANOVA.",
    }
    match analysis.scores.arms.len() {
        _ if analysis.statistics.order_checks.is_empty() => {}
        2 => text += " Period and carry-over effects were tested as by Hills and Armitage.",
        _ => {
            text += " Period and first-order carry-over effects were tested in a linear model with participant and arm as fixed effects."
        }
    }
    text + &format!(" The analysis was made with Afferent {}.", env!("CARGO_PKG_VERSION"))
}
