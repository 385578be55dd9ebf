//! Times `auto` at the largest size that a clinic would use: 64 channels at 1 kHz, 120 trials of four seconds.

use std::time::Instant;

use afferent_decode::{Class, Error, Method, Options, Setup, Trial, calibrate};
use afferent_eeg::{SimSettings, SimulatedPatient, Source};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let settings = SimSettings { rate_hz: 1000.0, ..SimSettings::default() };
    let classes = ["kick", "idle"].map(|name| Class { name: name.into(), idle: name == "idle", ..Class::default() });
    let setup = Setup {
        rate_hz: settings.rate_hz,
        channels: settings.channels.clone(),
        classes: classes.to_vec(),
        window_s: (0.5, 4.0),
        mains_hz: Some(settings.mains_hz),
        sssep_hz: None,
    };
    let (mut patient, _) = SimulatedPatient::new(settings);
    let mut trials = Vec::new();
    for number in 1..=120 {
        let block = patient.read(4.0 * number as f64)?.ok_or("the simulated patient gave no samples")?;
        trials.push(Trial { class: number % 2, samples: block.samples.clone() });
    }
    Ok(time(&setup, &trials)?)
}

fn time(setup: &Setup, trials: &[Trial]) -> Result<(), Error> {
    let start = Instant::now();
    let model = calibrate(setup, &Method::Auto, trials, &Options { false_trigger_rate: Some(0.1), earlier: None })?;
    println!("Calibration on {} threads: {:.2?}", rayon::current_num_threads(), start.elapsed());

    let start = Instant::now();
    let decided = trials.iter().filter_map(|trial| model.decide(trial.samples.view())).count();
    println!("A decision, or a watcher's longest step: {:.2?}", start.elapsed() / decided.max(1) as u32);
    Ok(())
}
