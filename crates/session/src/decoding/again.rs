//! Decodes a record again from its files, to show that it holds what was decided live.

use super::columns_of;
use super::reading::{Progress, Reading};
use crate::{Decision, Problem, Record};

/// For each decision in the record: the trial's number, the live decision, and the one made now.
pub fn decode_again(record: &Record) -> Result<Vec<(usize, Decision, Option<Decision>)>, Problem> {
    let (models, header) = (record.models()?, record.header());
    let again = |live: &Decision| {
        let Some(model) = live.model.checked_sub(1).and_then(|index| models.get(index)) else { return Ok(None) };
        let Some(samples) = record.eeg_rows(live.first_sample, live.samples)? else { return Ok(None) };
        let (columns, _) = afferent_eeg::channels::pick(&header.channels, &model.setup().channels);
        let samples = columns_of(samples.view(), &columns);
        let mut reading = Reading::new(Some(model), header.plan.feedback, live.ease);
        Ok(match reading.look(Some(model), samples.view(), live.first_sample, true) {
            Progress::Decided(decision) => Some(Decision { model: live.model, ..decision }),
            _ => None,
        })
    };
    let decided = record.trials().into_iter().filter_map(|trial| Some((trial.number, trial.decision?)));
    let live = decided.filter(|(_, live)| live.class.is_some());
    live.map(|(number, live)| again(&live).map(|again| (number, live, again))).collect()
}
