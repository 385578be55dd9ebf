//! What the patient has achieved with this movement in earlier sessions.

use std::collections::BTreeMap;

use afferent_session::{DataFolder, Feedback, Part, Patient, Record, UncheckedPlan};

/// The number of detected attempts in each session of the course. It is computed from the records, and not stored.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Course {
    /// The count for each earlier session, oldest first.
    pub earlier: Vec<usize>,
    /// The count from the earlier runs of today's session, if it is being resumed.
    pub today: usize,
}

impl Course {
    /// Counts the closed-loop sessions with the same movements and affected side. Real sessions and rehearsals make
    /// separate courses. Unreadable records are skipped.
    pub fn read(
        data: &DataFolder,
        patient: &Patient,
        plan: &UncheckedPlan,
        on_a_person: bool,
        resumed: Option<u32>,
    ) -> Self {
        let is_of_this_course = |record: &Record| {
            let header = record.header();
            header.plan.feedback == Feedback::Answer
                && header.plan.movement_names() == plan.movement_names()
                && header.affected_side == patient.affected_side
                && header.equipment.records_a_person() == on_a_person
        };
        let mut sessions: BTreeMap<u32, (usize, bool)> = BTreeMap::new();
        let records = data.records_of(&patient.id).into_iter().filter_map(|vhdr| Record::open(&vhdr).ok());
        for record in records.filter(is_of_this_course) {
            let (answered, is_complete) = sessions.entry(record.session()).or_default();
            *answered +=
                record.trials().iter().filter(|it| it.part == Part::Feedback && it.movement_s.is_some()).count();
            *is_complete |= record.completed();
        }
        let today = resumed.and_then(|session| sessions.remove(&session)).map_or(0, |(answered, _)| answered);
        // All sessions without a patient ID share the demo patient's, so they do not form a course.
        if patient.id == Patient::demonstration().id {
            sessions.clear();
        }
        // A session that was abandoned before any detection does not count.
        let counted = sessions.into_values().filter(|&(answered, is_complete)| answered > 0 || is_complete);
        Self { earlier: counted.map(|(answered, _)| answered).collect(), today }
    }

    /// The number of today's session in the course, from 1.
    pub fn session(&self) -> usize {
        self.earlier.len() + 1
    }
}
