//! How well a session's own decoder tells its classes apart, cross-validated by trial.

use afferent_decode::{Prediction, Setup, Split, cross_validate, itr};
use afferent_eeg::channels;

use crate::Error;
use crate::signals::{Epochs, Kind, Traces};

/// The curve of accuracy against window length has this many points, up to the whole window.
const WINDOW_STEPS: usize = 4;
/// The folds for the shortened windows. They are not repeated, since the curve is only plotted and enters no test.
const WINDOW_FOLDS: usize = 5;
/// The seed of the folds, fixed so that an analysis is reproducible.
const SEED: u64 = 0;

#[derive(Clone, Copy)]
pub struct Decoding {
    pub accuracy: f64,
    pub f1: Option<f64>,
    pub auc: f64,
    pub itr_bits_per_min: f64,
    pub halves: Option<(f64, f64)>,
}

pub fn score(epochs: &Epochs, (folds, repeats): (usize, usize), traces: &mut Traces) -> Result<Decoding, Error> {
    let plan = epochs.plan;
    let columns = match plan.channels.is_empty() {
        true => channels::scalp(&epochs.channels),
        false => channels::pick(&epochs.channels, &plan.channels).0,
    };
    let setup =
        plan.decoder_setup(epochs.rate_hz, columns.iter().map(|&column| epochs.channels[column].clone()).collect());
    let trials = epochs.for_decoder(&columns, setup.window().end)?;
    let scores = cross_validate(&setup, &plan.decoder, &trials, &Split::Folds { folds, repeats, seed: SEED })
        .map_err(Error::input)?;

    traces.add_decisions(plan.classes.len(), scores.predictions.iter().map(|p| (trials[p.trial].class, p.decided)));
    let accuracy = |predictions: &[&Prediction]| {
        crate::stats::mean(
            &predictions.iter().map(|p| f64::from(trials[p.trial].class == p.decided)).collect::<Vec<_>>(),
        )
    };
    let (early, late): (Vec<_>, Vec<_>) = scores.predictions.iter().partition(|p| 2 * p.trial < trials.len());
    let halves = accuracy(&early).zip(accuracy(&late));
    if let Some((early, late)) = halves {
        traces.add_curve(Kind::HalvesAccuracy, "", [0.0, 1.0], ndarray::array![early, late]);
    }

    let (start_s, step_s) = (plan.window_s.0, (plan.window_s.1 - plan.window_s.0) / WINDOW_STEPS as f64);
    let shorter = (1..WINDOW_STEPS).map(|steps| {
        let setup = Setup { window_s: (start_s, start_s + steps as f64 * step_s), ..setup.clone() };
        let split = Split::Folds { folds: WINDOW_FOLDS, repeats: 1, seed: SEED };
        cross_validate(&setup, &plan.decoder, &trials, &split).map_or(f64::NAN, |scores| scores.accuracy)
    });
    let curve = shorter.chain([scores.accuracy]).collect();
    traces.add_curve(Kind::WindowAccuracy, "", [step_s, WINDOW_STEPS as f64 * step_s], curve);

    let itr_bits_per_min = itr(plan.classes.len(), scores.accuracy, plan.trial_s());
    Ok(Decoding { accuracy: scores.accuracy, f1: scores.f1, auc: scores.auc, itr_bits_per_min, halves })
}
