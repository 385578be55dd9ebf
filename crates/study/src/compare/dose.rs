//! The treatment that each arm really got, from the journals of its sessions.

use serde::Serialize;

use super::Analysis;
use super::delivered::Delivered;
use super::roster::ArmPeriod;
use crate::page::Page;
use crate::stats;
use crate::text::{fixed, or_missing};

#[derive(Serialize)]
pub struct ArmDose {
    pub arm: String,
    pub participants: usize,
    #[serde(flatten)]
    pub total: Delivered,
}

pub fn by_arm(analysis: &Analysis) -> Vec<ArmDose> {
    let dose = |(arm, stays): (String, Vec<(_, &ArmPeriod)>)| ArmDose {
        arm,
        participants: stays.len(),
        total: Delivered::total(stays.into_iter().map(|(_, stay)| &stay.delivered)),
    };
    analysis.roster().iter().flat_map(|roster| roster.stays_by_arm()).map(dose).collect()
}

pub fn write(page: &mut Page, analysis: &Analysis) {
    let Some(roster) = analysis.roster() else { return };
    type Reading = fn(&Delivered) -> Option<f64>;
    let quantities: [(&str, Reading); 9] = [
        ("Sessions finished", |it| Some(it.sessions_finished as f64)),
        ("Sessions finished as planned", |it| Some(it.sessions_as_planned as f64)),
        ("Sessions broken off", |it| Some((it.sessions_begun - it.sessions_finished) as f64)),
        ("Sessions of cue-timed practice", |it| Some(it.sessions_of_practice as f64)),
        ("Sessions with any current", |it| Some(it.sessions_with_current as f64)),
        ("Movements of the virtual limb", |it| Some(it.repetitions as f64)),
        ("Trains of pulses", |it| Some(it.trains as f64)),
        ("Pulses", |it| Some(it.pulses as f64)),
        (PEAK_CURRENT, |it| it.peak_current_ma),
    ];
    let arms = roster.stays_by_arm();
    let rows = quantities.into_iter().map(|(name, read)| {
        let cells = arms.iter().map(|(_, stays)| {
            let values: Vec<_> = stays.iter().filter_map(|(_, stay)| read(&stay.delivered)).collect();
            let total = (name != PEAK_CURRENT).then(|| format!("{}; ", fixed(values.iter().sum(), 0)));
            or_missing(median_and_range(&values), |spread| total.unwrap_or_default() + &spread)
        });
        [name.to_owned()].into_iter().chain(cells).collect()
    });
    page.heading("Treatment received");
    let columns = arms.iter().map(|(arm, stays)| format!("{arm} (n\u{a0}=\u{a0}{})", stays.len()));
    page.table(&Vec::from_iter([String::new()].into_iter().chain(columns)), 1, rows);
    page.small_print(
        "The total; then the median for one participant, with the range. A session is as planned if it ran to its end in \
         the allotted arm, by that arm's plan, without cue-timed practice, and for a patient with a real stimulator. An \
         adaptive plan gives current only once control has been shown, so such a session may have had none.",
    );
}

const PEAK_CURRENT: &str = "Highest current (mA)";

pub fn median_and_range(values: &[f64]) -> Option<String> {
    let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick));
    Some(format!("{} ({} to {})", stats::median(values)?, least?, most?))
}
