//! The methods section, from the settings that the sessions really had.

use std::collections::BTreeSet;

use afferent_session::{EntryRoute, Stimulation, TimePoint, Timing, UncheckedPlan};

use super::cohort::Cohort;
use super::dose::{self, ArmDose};
use super::results::test_names;
use super::roster::Roster;
use super::{Analysis, PRIMARY};
use crate::design::Design;
use crate::study::Register;
use crate::text::{count, day, duration, list, local_date};

pub fn paragraphs(analysis: &Analysis) -> Vec<String> {
    let mut paragraphs = vec![design(analysis)];
    if let Some(cohort) = analysis.cohort() {
        let roster = &cohort.roster;
        paragraphs.extend(roster.register.iter().flat_map(|it| [allocation(roster, it), visits(roster, it)]));
        // While the study is blinded the doses are pooled under a name that has no plan, so no arm is described.
        let described = |dose: &ArmDose| Some(arm(&dose.arm, roster.plans.get(&dose.arm)?) + &delivery(dose));
        paragraphs.extend(dose::by_arm(analysis).iter().filter_map(described));
        paragraphs.extend(cohort.arms.values().any(|arm| arm.tally.sessions > 0).then(|| measures(cohort)));
    }
    paragraphs.extend([primary_analysis(analysis), statistics(analysis)]);
    paragraphs.retain(|paragraph| !paragraph.is_empty());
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
    let Some(roster) = analysis.roster() else { return text };
    if roster.sites.len() > 1 {
        let is_term = (0..analysis.scores.measures.len()).any(|measure| analysis.is_adjusted(measure));
        let term =
            if is_term { "with the site as a stratum in the adjusted analyses" } else { "with no term for the site" };
        text += &format!(" The sites {} were pooled, {term}.", list(&roster.sites));
    }
    if let Some(Register { study, editions, .. }) = &roster.register {
        text += &format!(" The plan for each arm was {}.", count(study.sessions_per_arm as usize, "session"));
        if study.design == Design::Crossover && study.washout_minutes > 0.0 {
            text += &format!(" The planned washout between arms was {}.", duration(study.washout_minutes));
        }
        if let Some(first) = editions.first() {
            let when = match first.randomised {
                0 => "before anybody was randomised".into(),
                earlier => format!("after {} had been randomised", count(earlier, "participant")),
            };
            let amendments = match roster.amendments.len() {
                0 => "were not amended".into(),
                some => format!("had {}, listed above", count(some, "amendment")),
            };
            text += &format!(" The study and its plans were frozen on {}, {when}, and {amendments}.", day(first.date));
        }
    }
    match roster.program_versions.is_empty() {
        true => text,
        false => text + &format!(" Sessions were run with Afferent {}.", list(&roster.program_versions)),
    }
}

fn allocation(roster: &Roster, register: &Register) -> String {
    let (study, mut sentences) = (&register.study, Vec::new());
    let places: Vec<_> = roster.people.iter().filter_map(|person| person.place.as_ref()).collect();
    if !places.is_empty() {
        let sizes: BTreeSet<_> = register.block_sizes().into_iter().collect();
        let drawn = if sizes.len() > 1 { ", each size drawn by lot" } else { "" };
        let strata = study.strata.iter().map(|stratum| {
            let by = stratum.scale.as_ref().map(|scale| format!("baseline {scale}: ")).unwrap_or_default();
            format!("{} ({by}{})", stratum.name, stratum.level_names().join("; "))
        });
        let strata = if study.strata.is_empty() { String::new() } else { format!(", stratified by {}", list(strata)) };
        let seed = (!register.is_blind() && !register.is_rehearsal && roster.sites.len() == 1)
            .then(|| format!(" The seed was {}.", register.seed));
        sentences.push(format!(
            "The program allocated the arms at random in balanced blocks of {}{drawn}{strata}.{}",
            list(sizes),
            seed.unwrap_or_default()
        ));
        let dates = places
            .iter()
            .filter_map(|place| place.randomised)
            .filter(|_| places.iter().all(|it| it.randomised.is_some()));
        sentences.extend(dates.clone().min().zip(dates.max()).map(|(first, last)| match first == last {
            true => format!("Everybody was randomised on {}.", day(first)),
            false => format!("Randomisation ran from {} to {}.", day(first), day(last)),
        }));
        if places.iter().all(|place| place.baseline.is_some() || place.participant.is_none()) {
            sentences.push("Each arm was given only once that participant's baseline had been stored.".into());
        }
    }
    let unblinded = places.iter().filter(|place| place.unblinding.is_some()).count();
    sentences.push(match register.unblinded {
        _ if !study.blinded => "The program did not conceal the arms.".into(),
        None => "The arms are still under codes.".into(),
        Some(time) => {
            format!("The program kept the arms' names from its screens and reports until {}.", day(local_date(time)))
        }
    });
    if unblinded > 0 {
        sentences.push(format!("The exceptions, for {}, are listed above.", count(unblinded, "participant")));
    }
    sentences.join(" ")
}

fn visits(roster: &Roster, register: &Register) -> String {
    let study = &register.study;
    let visits =
        roster.people.iter().flat_map(|it| &it.clinical.visits).filter(|it| study.visits().contains(&it.point));
    let later: Vec<_> = visits.filter(|visit| visit.point != TimePoint::Baseline).collect();
    let mut sentences = Vec::new();
    if !study.requires_baseline() && study.is_clinical() {
        sentences.push(
            "A clinical score counted only if it came from an end visit or from an arm's last planned session.".into(),
        );
    }
    if study.requires_baseline() {
        let scales: Vec<_> = study.scales().iter().map(|scale| scale.name().to_owned()).collect();
        let points = list(study.visits().iter().map(|point| point.name().to_lowercase()));
        sentences.push(format!("The planned visits were {points}, and the scales: {}.", scales.join("; ")));
    }
    if register.is_rehearsal {
        sentences.extend(
            study.is_clinical().then(|| "All clinical scores, withdrawals and harms were drawn by lot.".into()),
        );
        return sentences.join(" ");
    }
    for point in study.visits().into_iter().filter(|&point| point != TimePoint::Baseline) {
        let days = roster.people.iter().filter_map(|person| {
            Some(f64::from((person.clinical.visit(point)?.date - person.place.as_ref()?.randomised?).get_days()))
        });
        let days = dose::median_and_range(&Vec::from_iter(days));
        let name = point.name().to_lowercase();
        sentences
            .extend(days.map(|days| format!("The {name} visit came a median of {days} days after randomisation.")));
    }
    if !later.is_empty() {
        let by = |route| later.iter().filter(|visit| visit.entered == route).count();
        sentences.push(format!(
            "Of {} after the baseline, {} were entered on the assessor's page, which shows no arm or session, {} were \
             imported from a table, and {} were entered on the therapist's console. The records do not show what the \
             assessors knew.",
            count(later.len(), "visit"),
            by(EntryRoute::AssessorsPage),
            by(EntryRoute::Table),
            by(EntryRoute::Console)
        ));
    }
    sentences.join(" ")
}

/// Returns a sentence on the FES that an arm received, according to the journals and not the plan.
fn delivery(ArmDose { total, .. }: &ArmDose) -> String {
    let sessions = count(total.sessions_begun, "session");
    match total.sessions_with_current {
        0 => format!(" Of its {sessions}, none gave current."),
        some => format!(" Of its {sessions}, {some} gave current, in {}.", count(total.trains, "train")),
    }
}

fn arm(name: &str, plan: &UncheckedPlan) -> String {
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
    text += &plan.stimulation.as_ref().map_or(" The plan had no stimulation.".into(), stimulation);
    let channels = if plan.channels.is_empty() {
        "all channels".into()
    } else {
        format!("up to {}", count(plan.channels.len(), "channel"))
    };
    text += &format!(
        " The decoder {} read {channels} from {} to {} s into the task{}.",
        plan.decoder,
        plan.window_s.0,
        plan.window_s.1,
        if plan.adaptive.is_some() { ", for the offline measures only" } else { "" }
    );
    if plan.adaptive.is_some() {
        text += &match plan.is_sham() {
            true => " In the sessions, the limb moved when it had moved for another person.".into(),
            false => format!(" In the sessions, an adaptive detector moved the limb (trigger: {}).", plan.trigger),
        };
    }
    text
}

fn stimulation(stimulation: &Stimulation) -> String {
    let when = match stimulation.timing {
        Timing::At(start_s) => format!("from {start_s} s into every trial"),
        Timing::OnDetection => "when the cued intention was detected".into(),
        Timing::Yoked => "with the timing of another participant's session, whatever this one intended".into(),
    };
    format!(
        " The plan was for pulses of {} µs at {} Hz to the {} for {} s, {when}.",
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
    let current = match cohort.roster.plans.values().any(UncheckedPlan::stimulates_in_window) {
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
    if cohort.roster.people.iter().flat_map(|person| &person.stays).any(|stay| stay.sessions.len() > 1) {
        text += " These measures were averaged over each participant's finished sessions in an arm.";
    }
    if cohort.arms.values().any(|arm| arm.tally.calibration_only) {
        text += " Where movement and current came as feedback, the offline measures are from calibration trials, \
                 and in adaptive plans from the trials whose answer was held until the task ended.";
    }
    if cohort.roster.plans.values().flat_map(|plan| &plan.classes).any(|class| class.movement.is_some()) {
        text += " Power in the α (8–13 Hz), β (14–30 Hz) and α+β (8–30 Hz) bands was estimated by Welch's method (Hann windows \
                 of 1 s, half overlapping) over the decoder's window in the movement trials, in dB re 1 µV²/Hz. Windows with \
                 over four times a channel's median power were rejected as artefact, except in the ERSP. ERD and ERSP are \
                 in dB from a baseline of up to 2 s at the start of the trial; the ERSP used the same window in steps of 0.1 s. \
                 Ipsilesional is C3 or C4 opposite the affected limb: the side of the lesion is inferred, and not recorded.";
        if cohort.roster.plans.values().any(|plan| plan.flickers() || plan.stimulates_in_window()) {
            text += " A response to flicker or stimulation within a band adds to that band's power.";
        }
    }
    text
}

fn primary_analysis(analysis: &Analysis) -> String {
    let (scores, mut text) = (&analysis.scores, format!("The primary measure was {}.", analysis.primary().label));
    let strata: BTreeSet<_> = scores.participants.iter().flat_map(|it| &it.strata).map(|(name, _)| name).collect();
    let strata = if strata.is_empty() { String::new() } else { format!(" and the strata ({})", list(strata)) };
    if analysis.design == Design::Parallel && analysis.roster().is_some_and(Roster::is_randomised) {
        text += " Participants were analysed in the arm that they were allotted, whatever treatment they had.";
    }
    if (0..scores.measures.len()).any(|measure| analysis.is_adjusted(measure)) {
        let which = if analysis.is_adjusted(PRIMARY) {
            "This and every other measure with a baseline was"
        } else {
            "Each measure with a baseline was"
        };
        text += &format!(
            " {which} compared by analysis of covariance (ANCOVA) on the arm, the baseline{strata}, among those who had \
             both values."
        );
    }
    text += " No missing value was imputed.";
    let models = &analysis.statistics.mixed_models;
    if !models.is_empty() {
        text += &format!(
            " A linear mixed model used everybody with a value at any visit after the baseline. It had fixed effects for \
             arm, visit, their interaction, any baseline{strata}, and a random intercept for the \
             participant. It was fitted by REML and tested on the degrees of freedom between participants, and assumes \
             that values are missing at random."
        );
    }
    if models.iter().any(|model| model.without_baseline > 0) {
        text += " An indicator kept those without a baseline in it.";
    }
    if !analysis.statistics.per_protocol.is_empty() {
        text += &match analysis.roster().and_then(Roster::protocol) {
            Some(study) => format!(
                " The per-protocol analysis kept those who finished at least {} of {} as planned.",
                study.per_protocol_sessions(),
                count(study.sessions_per_arm as usize, "session")
            ),
            None => " The per-protocol analysis kept those whom the table marks so.".into(),
        };
    }
    text
}

fn statistics(analysis: &Analysis) -> String {
    let [t, ranks, effect] = test_names(analysis.design);
    let mut text = format!(
        "{} were compared with two-sided {t} and {ranks} tests at the 0.05 level{}. Effect sizes are \
         {effect}, with 95\u{a0}% intervals from the noncentral t distribution. Normality was checked with Lilliefors' test. The false \
         discovery rate (FDR) was controlled by the Benjamini–Hochberg method over all {}.",
        if analysis.is_adjusted(PRIMARY) { "Without adjustment, the arms" } else { "Arms" },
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
