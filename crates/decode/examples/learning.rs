//! Times the adaptive decoder through a course of 25 sessions of 240 trials: 21 channels at 1 kHz.

use std::time::Instant;

use afferent_decode::adaptive::AdaptiveDecoder;
use afferent_decode::{Class, Setup};
use afferent_eeg::{SimSettings, SimulatedPatient, Source};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let strip = ["FC", "C", "CP"].iter().flat_map(|row| "531z246".chars().map(move |column| format!("{row}{column}")));
    let classes = ["kick", "idle"].map(|name| Class { name: name.into(), idle: name == "idle", ..Class::default() });
    let setup = Setup {
        rate_hz: 1000.0,
        channels: strip.collect(),
        classes: classes.to_vec(),
        window_s: (0.5, 4.0),
        mains_hz: Some(50.0),
        sssep_hz: None,
    };
    let mut learner = AdaptiveDecoder::new(&setup, 0.7, 0.25)?;
    for day in 1..=25 {
        let settings = SimSettings { day, rate_hz: 1000.0, channels: setup.channels.clone(), ..SimSettings::default() };
        let (mut patient, _) = SimulatedPatient::new(settings);
        let mut times = Vec::new();
        for number in 1..=240 {
            let block = patient.read(4.0 * f64::from(number))?.ok_or("the simulated patient gave no samples")?;
            let start = Instant::now();
            learner.learn(block.samples.view(), Some(usize::from(number % 3 == 0)), Some(0));
            // The weights and the threshold are fitted when the next trial asks for them.
            learner.watch(Some(0));
            times.push(start.elapsed());
        }
        times.sort();
        let stored = serde_json::to_vec(learner.memory())?;
        let (median, longest, megabytes) = (times[120], times[239], stored.len() as f64 / 1e6);
        println!(
            "session {day}: a trial takes {median:.1?}, at most {longest:.1?}; {megabytes:.1} MB stored{}",
            resident()
        );
        learner.recall(serde_json::from_slice(&stored)?)?;
    }
    Ok(())
}

/// This process's resident memory, on Linux only.
fn resident() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    line.map(|size| format!("; {} resident", size.trim())).unwrap_or_default()
}
