//! The treatment that each arm really got, from the journals of its sessions.

use afferent_session::Skin;
use serde::Serialize;

use super::Analysis;
use super::attendance::Stay;
use crate::page::Page;
use crate::report::{SessionSummary, has_practice};
use crate::session::{Session, Trial};
use crate::stats;
use crate::text::{fixed, or_missing};

/// The treatment that one participant received in one arm, or the sum for an arm. Unfinished sessions count, since they
/// also gave treatment.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Delivered {
    pub sessions_begun: usize,
    pub sessions_finished: usize,
    /// Sessions finished in the allocated arm and by its plan, with no cue-timed practice and, for a real patient, no
    /// emulated stimulator.
    pub sessions_as_planned: usize,
    pub sessions_of_practice: usize,
    pub sessions_with_current: usize,
    /// The number of movements of the avatar's limb.
    pub repetitions: usize,
    pub trains: usize,
    pub pulses: u64,
    #[serde(skip)]
    pub peak_current_ma: Option<f64>,
    #[serde(skip)]
    pub skin_checks: Vec<Skin>,
    /// The numbers of the sessions that have a therapist's note.
    #[serde(skip)]
    pub noted: Vec<u32>,
}

#[derive(Serialize)]
pub struct ArmDose {
    pub arm: String,
    pub participants: usize,
    #[serde(flatten)]
    pub total: Delivered,
}

impl Delivered {
    pub fn add(&mut self, session: &Session, trials: &[Trial], is_as_planned: bool) {
        // A real patient on the emulated stimulator received no FES. A rehearsal's trains do count, since its results
        // are marked as not real.
        let gives_current = |run: usize| {
            session.runs().nth(run).is_some_and(|it| !session.is_real() || it.header().equipment.stimulator.is_real())
        };
        let trains: Vec<_> = trials.iter().filter(|it| gives_current(it.run)).flat_map(|it| &it.trains).collect();
        let (summary, assessment) =
            (SessionSummary::of(session, trials, None), session.assessment().unwrap_or_default());
        self.absorb(&Self {
            sessions_begun: 1,
            sessions_finished: session.last_run.completed().into(),
            sessions_as_planned: is_as_planned.into(),
            sessions_of_practice: has_practice(session).into(),
            sessions_with_current: (!trains.is_empty()).into(),
            repetitions: summary.repetitions,
            trains: trains.len(),
            pulses: trains.iter().map(|train| u64::from(train.pulses)).sum(),
            peak_current_ma: summary.peak_current_ma.filter(|_| !trains.is_empty()),
            skin_checks: assessment.skin.into_iter().collect(),
            noted: Vec::from_iter((!assessment.note.trim().is_empty()).then(|| session.last_run.session())),
        });
    }

    pub fn total<'a>(stays: impl IntoIterator<Item = &'a Stay>) -> Self {
        let mut total = Self::default();
        stays.into_iter().for_each(|stay| total.absorb(&stay.delivered));
        total
    }

    fn absorb(&mut self, other: &Self) {
        self.sessions_begun += other.sessions_begun;
        self.sessions_finished += other.sessions_finished;
        self.sessions_as_planned += other.sessions_as_planned;
        self.sessions_of_practice += other.sessions_of_practice;
        self.sessions_with_current += other.sessions_with_current;
        self.repetitions += other.repetitions;
        self.trains += other.trains;
        self.pulses += other.pulses;
        self.peak_current_ma = self.peak_current_ma.into_iter().chain(other.peak_current_ma).reduce(f64::max);
        self.skin_checks.extend(&other.skin_checks);
        self.noted.extend(&other.noted);
    }
}

pub fn by_arm(analysis: &Analysis) -> Vec<ArmDose> {
    let dose = |(arm, stays): (String, Vec<(_, &Stay)>)| ArmDose {
        arm,
        participants: stays.len(),
        total: Delivered::total(stays.into_iter().map(|(_, stay)| stay)),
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
