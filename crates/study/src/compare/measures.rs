//! What is measured in one session.

use afferent_session::{Assessment, Draft};

use super::decoding::Decoding;
use crate::report::SessionSummary;
use crate::signals::{BANDS, Band, MOTOR_CHANNELS, Rhythms};

/// Starts the key of a clinical scale, as in `clinical: Fugl-Meyer, lower limb`.
pub const CLINICAL: &str = "clinical: ";

/// Measures that share a figure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    CrossValidation,
    Feedback,
    Power,
    Erd,
}

/// What was worked out from a session; any part may be lacking.
pub struct Findings<'a> {
    pub plan: &'a Draft,
    pub decoding: Option<Decoding>,
    pub summary: SessionSummary,
    pub rhythms: Rhythms,
}

/// A measure that any session may have.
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
    all
}

/// In the order of the report.
pub fn measure_keys() -> Vec<String> {
    known().into_iter().map(|measure| measure.key).collect()
}

pub fn family(key: &str) -> Option<Family> {
    known().into_iter().find(|measure| measure.key.eq_ignore_ascii_case(key)).map(|measure| measure.family)
}

/// A measure's name in a report. One that a lab named keeps its own words.
pub fn label(key: &str) -> String {
    let known = known().into_iter().find(|measure| measure.key.eq_ignore_ascii_case(key));
    known.map_or_else(|| key.trim_start_matches(CLINICAL).replace('_', " "), |measure| measure.label)
}

/// The key and value of each measure that the session has.
pub fn values(findings: &Findings, assessment: &Assessment) -> Vec<(String, f64)> {
    let known = known().into_iter().filter_map(|measure| Some((measure.key, (measure.value)(findings)?)));
    let answers = assessment.answers.iter().map(|(question, &answer)| (question.clone(), f64::from(answer)));
    let scores = assessment.clinical_scores.iter().map(|(scale, &score)| (format!("{CLINICAL}{scale}"), score));
    known.chain(answers).chain(scores).filter(|(_, value)| value.is_finite()).collect()
}
