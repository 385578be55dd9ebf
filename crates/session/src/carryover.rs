//! What a patient's earlier sessions mean for the safety of the next: lowered currents, and what was noted.

use afferent_stim::{Capabilities, Milliamps};
use jiff::{SignedDuration, Timestamp};

use crate::intervention::Intervention;
use crate::{DataFolder, Event, Patient, PatientId, Problem, Record, Skin};

/// The name of the question on comfort. An answer in the lower half of its scale is a concern.
const COMFORT: &str = "comfort";

/// The lowered currents and remarks of a patient's earlier sessions. They are read from the records, not the patient's
/// file, so that they survive a crash and cover records of any age.
#[derive(Clone, Debug, Default)]
pub struct Carryover {
    lowerings: Vec<Lowering>,
    /// The latest session on a person, and then the latest rehearsal.
    latest: [Option<Review>; 2],
}

#[derive(Clone, Debug)]
struct Lowering {
    session: u32,
    muscle: String,
    current: Milliamps,
    at: Timestamp,
    on_a_person: bool,
}

#[derive(Clone, Debug, Default)]
struct Review {
    /// The numbers of the session and of its latest run.
    run: (u32, u32),
    steps_lowered: usize,
    remarks: Vec<String>,
    is_concerning: bool,
}

impl Carryover {
    /// Reads a patient's records. Also returns a problem for each that does not open, as it may hide a lowered current.
    pub fn read(data: &DataFolder, patient: &PatientId) -> (Self, Vec<Problem>) {
        let mut carryover = Self::default();
        let add = |vhdr: &std::path::PathBuf| Record::open(vhdr).map(|record| carryover.add(&record)).err();
        let problems = data.records_of(patient).iter().filter_map(add).collect();
        (carryover, problems)
    }

    /// Adds one of the patient's records. Add them oldest first.
    pub fn add(&mut self, record: &Record) {
        let header = record.header();
        let slot = &mut self.latest[usize::from(!header.equipment.records_a_person())];
        let earlier_runs = slot.take().filter(|review| review.run.0 == record.session()).unwrap_or_default();
        let review = slot.insert(Review { run: (record.session(), record.run()), ..earlier_runs });
        let mut lowered_s = None;
        for entry in record.journal() {
            match &entry.event {
                Event::Intervention { what: Intervention::LowerCurrent } => {
                    review.steps_lowered += 1;
                    lowered_s = Some(if header.fast { 0.0 } else { entry.clock_s });
                }
                Event::Intervention { what: Intervention::Note(note) } => review.concern(format!("noted “{note}”")),
                _ => {}
            }
        }
        let muscles = header.plan.stimulation.iter().flat_map(|stimulation| &stimulation.muscles);
        for (muscle, lowered_s) in muscles.filter_map(|muscle| Some((muscle, lowered_s?))) {
            let capabilities = &header.equipment.stimulator.device().capabilities;
            let current =
                (0..review.steps_lowered).fold(muscle.current_ma, |current, _| lowered(current, capabilities));
            review.concern(format!("{} was lowered to {} mA", muscle.name, current.0));
            let at = header.started.checked_add(SignedDuration::try_from_secs_f64(lowered_s).unwrap_or_default());
            let (at, on_a_person) = (at.unwrap_or(header.started), header.equipment.stimulates_a_person());
            let lowering =
                Lowering { session: record.session(), muscle: muscle.name.clone(), current, at, on_a_person };
            self.lowerings.extend((!header.equipment.bench).then_some(lowering));
        }
        review.add_assessment(record);
    }

    /// Removes one session's lowerings. Use it when resuming that session, which applies them again itself.
    pub fn without_lowerings_of(mut self, session: u32) -> Self {
        self.lowerings.retain(|lowering| lowering.session != session);
        self
    }

    /// The number of the latest session on a person, or of the latest rehearsal, and what was noted of it.
    pub fn remarks(&self, of_a_person: bool) -> Option<(u32, &[String])> {
        self.latest[usize::from(!of_a_person)].as_ref().map(|review| (review.run.0, &review.remarks[..]))
    }

    /// The latest run on a person and its remarks, if they must be acknowledged.
    pub(crate) fn concerns(&self) -> Option<((u32, u32), &[String])> {
        self.latest[0].as_ref().filter(|review| review.is_concerning).map(|review| (review.run, &review.remarks[..]))
    }

    /// The lowest current that a muscle has been lowered to since its titration. A lowering in a rehearsal does not
    /// limit current on a person.
    pub fn cap(&self, patient: &Patient, muscle: &str, for_a_person: bool) -> Option<Milliamps> {
        let binds = |lowering: &&Lowering| {
            lowering.muscle.eq_ignore_ascii_case(muscle)
                && (lowering.on_a_person || !for_a_person)
                && !patient.was_titrated_after(muscle, for_a_person, lowering.at)
        };
        self.lowerings.iter().filter(binds).map(|lowering| lowering.current.0).reduce(f64::min).map(Milliamps)
    }
}

impl Review {
    fn concern(&mut self, remark: String) {
        self.is_concerning = true;
        self.remarks.push(remark);
    }

    fn add_assessment(&mut self, record: &Record) {
        let assessment = record.assessment().unwrap_or_default();
        let question = record.header().plan.questions.iter().find(|question| question.name == COMFORT);
        if let Some((question, &score)) = question.zip(assessment.answers.get(COMFORT)) {
            self.is_concerning |= 2 * score as usize <= question.answers.len();
            let answer = question.answers.get((score as usize).wrapping_sub(1));
            self.remarks.extend(answer.map(|answer| format!("the patient found it {}", answer.to_lowercase())));
        }
        match assessment.skin {
            Some(Skin::Unchanged) | None => {}
            Some(skin) => self.concern(skin.remark().into()),
        }
        if !assessment.note.trim().is_empty() {
            self.concern(format!("noted afterwards “{}”", assessment.note.trim()));
        }
    }
}

/// The current after one press of "lower the current": less by a tenth, and by at least 1 mA and one device step.
pub(crate) fn lowered(current: Milliamps, capabilities: &Capabilities) -> Milliamps {
    let given_ma = capabilities.round_down(current).0;
    capabilities.round_down(Milliamps((given_ma - (given_ma / 10.0).round().max(1.0)).max(0.0)))
}
