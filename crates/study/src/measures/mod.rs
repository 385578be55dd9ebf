//! What is measured in one session.

pub mod decoding;

use afferent_session::{Assessment, Side, TimePoint, UncheckedPlan};

use self::decoding::Decoding;
use crate::SessionSummary;
use crate::signals::{BANDS, Band, BandPower, MOTOR_CHANNELS, affected_classes};

/// The prefix of a clinical scale's key, as in `clinical: Fugl-Meyer, lower limb`.
pub const CLINICAL: &str = "clinical: ";

/// Measures that share a figure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    CrossValidation,
    Feedback,
    Power,
    Erd,
    /// Power and ERD over the lesioned hemisphere, and over the other.
    ByLesion,
}

/// The results of analysing one session, from which its measures are read. Any part may be missing.
pub struct Findings<'a> {
    pub plan: &'a UncheckedPlan,
    pub affected_side: Side,
    pub decoding: Option<Decoding>,
    pub summary: SessionSummary,
    pub rhythms: BandPower,
}

/// A built-in measure, which any session may have.
struct Known {
    key: String,
    label: String,
    family: Family,
    value: Box<Reading>,
}

type Reading = dyn Fn(&Findings) -> Option<f64>;

fn known() -> Vec<Known> {
    use Family::{CrossValidation, Erd, Feedback, Power};
    let plain = |key: &str, label: &str, family, value: fn(&Findings) -> Option<f64>| Known {
        key: key.into(),
        label: label.into(),
        family,
        value: Box::new(value),
    };
    let mut all = vec![
        plain("accuracy", "Accuracy", CrossValidation, |found| Some(found.decoding?.accuracy)),
        plain("f1", "F1", CrossValidation, |found| found.decoding?.f1),
        plain("auc", "AUC", CrossValidation, |found| Some(found.decoding?.auc)),
        plain("itr_bits_per_min", "ITR (bit/min)", CrossValidation, |found| Some(found.decoding?.itr_bits_per_min)),
        plain("online_accuracy", "Online accuracy", Feedback, |found| found.summary.balanced_accuracy),
        plain("false_trigger_rate", "False-trigger rate", Feedback, |found| found.summary.false_trigger_rate),
        plain("time_to_detection_s", "Time to detection (s)", Feedback, |found| found.summary.time_to_detection_s),
    ];
    let spectral = |family, band: Band, channel: &'static str| {
        let (key, word) = if family == Power { ("power", "power") } else { ("erd", "ERD") };
        let value = move |found: &Findings| {
            let classes = found.plan.classes.iter().enumerate().filter(|(_, class)| class.movement.is_some());
            let (classes, rhythms): (Vec<_>, _) = (classes.map(|(index, _)| index).collect(), &found.rhythms);
            if family == Power {
                rhythms.power_db(&classes, channel, band)
            } else {
                rhythms.erd_db(&classes, channel, band)
            }
        };
        Known {
            key: format!("{key}_{}_{}", band.key, channel.to_lowercase()),
            label: format!("{} {word}, {channel} (dB)", band.symbol),
            family,
            value: Box::new(value),
        }
    };
    all.extend(BANDS.into_iter().flat_map(|band| MOTOR_CHANNELS.map(|channel| spectral(Power, band, channel))));
    all.extend(MOTOR_CHANNELS.map(|channel| spectral(Erd, Band::ALPHA_BETA, channel)));
    all.extend(BANDS.into_iter().flat_map(|band| [true, false].map(|is_lesioned| by_lesion(Power, band, is_lesioned))));
    all.extend([true, false].map(|is_lesioned| by_lesion(Erd, Band::ALPHA_BETA, is_lesioned)));
    all
}

/// Defines a power or ERD measure at C3 or C4, over the trials of the affected limb. The lesion is assumed to be
/// contralateral to that limb.
fn by_lesion(quantity: Family, band: Band, is_lesioned: bool) -> Known {
    let (key, word) = if quantity == Family::Power { ("power", "power") } else { ("erd", "ERD") };
    let hemisphere = if is_lesioned { "ipsilesional" } else { "contralesional" };
    let value = move |found: &Findings| {
        let channel = if is_lesioned == (found.affected_side == Side::Right) { "C3" } else { "C4" };
        let read = if quantity == Family::Power { BandPower::power_db } else { BandPower::erd_db };
        read(&found.rhythms, &affected_classes(found.plan, found.affected_side), channel, band)
    };
    Known {
        key: format!("{key}_{}_{hemisphere}", band.key),
        label: format!("{} {word}, {hemisphere} (dB)", band.symbol),
        family: Family::ByLesion,
        value: Box::new(value),
    }
}

/// Returns the key of an outcome at a visit, as in `follow-up: grip`. The end visit has no prefix.
pub fn at_visit(point: TimePoint, outcome: &str) -> String {
    if point == TimePoint::End { outcome.into() } else { format!("{}: {outcome}", point.name().to_lowercase()) }
}

/// Splits a key into its visit and outcome, the reverse of [`at_visit`]. Case and hyphens in the visit are ignored.
pub fn visit_and_outcome(key: &str) -> (TimePoint, &str) {
    let named = key.split_once(':').and_then(|(visit, outcome)| Some((visit_called(visit)?, outcome.trim())));
    named.unwrap_or((TimePoint::End, key))
}

pub fn visit_called(name: &str) -> Option<TimePoint> {
    let letters = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    TimePoint::ALL.iter().copied().find(|point| letters(point.name()) == letters(name))
}

/// Whether the measure is a share, from 0 to 1.
pub fn is_fraction(key: &str) -> bool {
    ["accuracy", "f1", "auc", "online_accuracy", "false_trigger_rate"].contains(&key.to_lowercase().as_str())
}

/// Returns the keys of the built-in measures, in the order of the report.
pub fn measure_keys() -> Vec<String> {
    known().into_iter().map(|measure| measure.key).collect()
}

pub fn family(key: &str) -> Option<Family> {
    known().into_iter().find(|measure| measure.key.eq_ignore_ascii_case(key)).map(|measure| measure.family)
}

/// Returns a measure's name for a report. A lab's own measure keeps the name that the lab gave it.
pub fn label(key: &str) -> String {
    let (point, outcome) = visit_and_outcome(key);
    let known = known().into_iter().find(|measure| measure.key.eq_ignore_ascii_case(outcome));
    let label = known.map_or_else(|| outcome.trim_start_matches(CLINICAL).replace('_', " "), |measure| measure.label);
    if point == TimePoint::End { label } else { format!("{label}, at {}", point.name().to_lowercase()) }
}

/// Returns the key and value of each measure that the session has, except clinical scores.
pub fn values(findings: &Findings, assessment: &Assessment) -> Vec<(String, f64)> {
    let known = known().into_iter().filter_map(|measure| Some((measure.key, (measure.value)(findings)?)));
    let answers = assessment.answers.iter().map(|(question, &answer)| (question.clone(), f64::from(answer)));
    known.chain(answers).filter(|(_, value)| value.is_finite()).collect()
}
