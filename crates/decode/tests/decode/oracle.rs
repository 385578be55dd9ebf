//! Our numbers against SciPy, scikit-learn and pyRiemann. `oracle.py` follows each paper's equations literally.

use std::process::{Command, Stdio};

use afferent_decode::{Method, Split, cross_validate};
use afferent_eeg::Skill;
use ndarray::Array2;
use serde_json::{Value, json};

use crate::{patient::Task, present};

#[test]
fn every_papers_decoder_gives_the_scores_of_the_python_stack() {
    let mut task = Task::hybrid();
    // Too slow a rate to be decimated, and too weak a patient for any score to saturate.
    (task.setup.rate_hz, task.skill) = (200.0, Skill::WEAK);
    let trials = task.trials(18, 3);
    let groups: Vec<usize> = (0..trials.len())
        .map(|i| usize::from(trials[..i].iter().filter(|before| before.class == trials[i].class).count() >= 12))
        .collect();
    let window = |i: usize| rows(&trials[i].samples.slice(ndarray::s![task.setup.window(), ..]).to_owned());
    let input = json!({
        "x": (0..trials.len()).map(window).collect::<Vec<_>>(),
        "y": trials.iter().map(|trial| trial.class).collect::<Vec<_>>(),
        "test": groups,
    });
    let Some(expected) = python(&input) else { return };

    let mut task_without_flicker = task.setup.clone();
    task_without_flicker.classes.iter_mut().for_each(|class| class.flicker_hz = None);
    let mut worst = Vec::new();
    for method in Method::all().iter().filter(|&method| *method != Method::Auto) {
        let setup = if *method == Method::TangentLr { &task_without_flicker } else { &task.setup };
        let scores = cross_validate(setup, method, &trials, &Split::ByGroup(groups.clone())).unwrap();
        let tested = scores.predictions.iter().filter(|prediction| groups[prediction.trial] == 1);
        let ours: Vec<f64> = tested.map(|prediction| prediction.scores[1] - prediction.scores[0]).collect();
        worst.push((method.name(), relative_error(&ours, &expected[method.name()])));
    }
    assert!(worst.iter().all(|&(_, error)| error < 0.02), "{worst:?}");
}

fn rows(samples: &Array2<f32>) -> Vec<Vec<f32>> {
    samples.rows().into_iter().map(|row| row.to_vec()).collect()
}

/// The norm of the difference, relative to the norm of the expected values.
fn relative_error(ours: &[f64], expected: &Value) -> f64 {
    let expected: Vec<f64> = serde_json::from_value(expected.clone()).expect("a list of numbers");
    assert_eq!(ours.len(), expected.len());
    let difference: f64 = ours.iter().zip(&expected).map(|(a, b)| (a - b).powi(2)).sum();
    (difference / expected.iter().map(|value| value * value).sum::<f64>()).sqrt()
}

fn python(input: &Value) -> Option<Value> {
    let mut command = Command::new(present(std::env::var_os("AFFERENT_PYTHON"), "AFFERENT_PYTHON")?);
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/decode/oracle.py")).env("OMP_NUM_THREADS", "1");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("Python starts");
    let stdin = std::io::BufWriter::new(child.stdin.take().expect("it was piped"));
    serde_json::to_writer(stdin, input).expect("Python reads its input");
    Some(serde_json::from_slice(&child.wait_with_output().expect("Python ends").stdout).expect("Python prints JSON"))
}
