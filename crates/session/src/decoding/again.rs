//! Decodes a record again from its files, to show that it holds what was decided live.

use super::reading::{Progress, Reading};
use crate::{Decision, Problem, Record, script};

/// For each decision in the record: the trial's number, the live decision, and the one made now.
pub fn decode_again(record: &Record) -> Result<Vec<(usize, Decision, Option<Decision>)>, Problem> {
    let models = record.models()?;
    let Some(first) = models.first() else { return Ok(Vec::new()) };
    let eeg = record.eeg().map_err(|error| Problem::at("", error))?;
    let (columns, missing) = afferent_eeg::channels::pick(&eeg.channels, &first.setup().channels);
    if !missing.is_empty() {
        return Err(Problem::at(record.vhdr().display(), format!("lacks the model's channels {}", missing.join(", "))));
    }
    let again = |live: &Decision| {
        let model = models.get(live.model.checked_sub(1)?)?;
        let samples = script::rows(&eeg, live.first_sample as usize, live.samples, &columns)?;
        let mut reading = Reading::new(Some(model), record.header().plan.feedback, live.ease);
        match reading.look(Some(model), samples.view(), live.first_sample, true) {
            Progress::Decided(decision) => Some(Decision { model: live.model, ..decision }),
            _ => None,
        }
    };
    let decided = record.trials().into_iter().filter_map(|trial| Some((trial.number, trial.decision?)));
    Ok(decided
        .filter(|(_, live)| live.class.is_some())
        .map(|(number, live)| (number, live.clone(), again(&live)))
        .collect())
}
