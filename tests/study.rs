//! A study from its first participant to its unblinding.
#![cfg(test)]

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use afferent_session::{DataFolder, Patient, Record, Side};
use common::session::{make_real, record};
use common::{afferent, json, refusal};
use serde_json::{Value, json};
use tempfile::tempdir;

const CROSSOVER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/study_files/crossover.ron");
const SHAM_CONTROLLED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/study_files/sham-controlled.ron");

fn study(data: &Path, arguments: &[&str]) -> Command {
    let mut command = afferent(data);
    command.arg("study").args(arguments);
    command
}

fn compare(data: &Path, out: &Path) -> Value {
    json(afferent(data).arg("compare").arg("--out").arg(out))
}

fn put_on_file(data: &Path, id: &str) {
    DataFolder::at(data.into()).save_patient(&mut Patient::new(id.parse().unwrap(), Side::Left)).unwrap();
}

#[test]
fn a_simulated_crossover_of_twelve_finds_its_effect() {
    let (data, out) = (tempdir().unwrap(), tempdir().unwrap());
    json(&mut study(data.path(), &["simulate", CROSSOVER, "--effect", "0.6"]));
    let blind = compare(data.path(), out.path());
    assert_eq!(blind["arms"], json!(["Arm A", "Arm B"]));
    for file in ["report.html", "results.json", "scores.csv", "comparisons.csv"] {
        let text = fs::read_to_string(out.path().join(file)).unwrap();
        assert!(!text.contains("treated") && text.contains("imulated EEG"), "{file}");
    }

    let key = json(&mut study(data.path(), &["unblind", "crossover"]));
    let open = compare(data.path(), out.path());
    let (accuracy, blind_accuracy) = (&open["comparisons"][0], &blind["comparisons"][0]);
    assert_eq!((&accuracy["arms"], &accuracy["n"]), (&json!(["treated", "control"]), &json!([12, 12])));
    let difference = accuracy["mean_difference"].as_f64().unwrap();
    assert!(difference > 0.0 && accuracy["paired_t_p"].as_f64().unwrap() < 0.01, "{accuracy}");
    let sign = if key["arms"][0]["arm"] == "treated" { 1.0 } else { -1.0 };
    assert_eq!(blind_accuracy["mean_difference"], sign * difference);

    let figures = fs::read_dir(out.path().join("figures")).unwrap();
    let figures: Vec<_> = figures.map(|file| file.unwrap().path()).collect();
    for name in ["accuracy", "scalp", "frequency", "r2-spectra", "looks", "matrix", "length", "half", "questionnaires"]
    {
        let figure = figures.iter().find(|path| path.to_string_lossy().ends_with(&format!("{name}.svg"))).expect(name);
        let svg = fs::read_to_string(figure).unwrap();
        assert!(svg.contains("simulated EEG") && !svg.contains("NaN"), "{name}");
    }
    let scores = out.path().join("scores.csv");
    let compare_table = || {
        let mut command = afferent(data.path());
        command.arg("compare").arg(&scores).arg("--out");
        command
    };
    assert!(refusal(compare_table().arg(out.path())).contains("would be overwritten"));
    let again = json(compare_table().arg(out.path().join("again")));
    assert_eq!((&again["comparisons"], &again["notice"]), (&open["comparisons"], &open["notice"]));
}

#[test]
fn a_participant_is_led_through_their_arms_and_a_dropout_is_named() {
    let (data, out) = (tempdir().unwrap(), tempdir().unwrap());
    let list = json(&mut study(data.path(), &["allocation", CROSSOVER, "--places", "4"]));
    let next = |patient| json(&mut study(data.path(), &["next", CROSSOVER, "--patient", patient]));
    let run = |patient| study(data.path(), &["run", "crossover", "--patient", patient, "--eeg", "sim", "--fast"]);

    let first = next("P1");
    assert_eq!((&first["arm"], &first["plan"]), (&list["places"][0]["arms"][0], &Value::Null));
    assert_eq!(next("P1"), first);
    let report = fs::read_to_string(json(&mut run("P1"))["report"].as_str().unwrap()).unwrap();
    assert!(
        report.contains(first["arm"].as_str().unwrap()) && !report.contains("treated") && !report.contains("control")
    );
    let second = next("P1");
    assert_eq!((&second["arm"], &second["period"]), (&list["places"][0]["arms"][1], &json!(2)));
    assert!(second["washout_warning"].as_str().unwrap().contains("30 minutes"));
    json(&mut run("P1"));
    assert_eq!(next("P1")["finished"], true);
    assert!(refusal(&mut run("P1")).contains("has finished"));

    assert!(refusal(&mut study(data.path(), &["run", "crossover", "--patient", "P9"])).contains("--eeg"));
    assert_eq!(next("P2")["arm"], list["places"][1]["arms"][0]);
    assert_eq!(compare(data.path(), out.path())["dropouts"][0]["participant"], "P2");
    assert!(refusal(&mut study(data.path(), &["simulate", "kick-crossover"])).contains("folder of its own"));
}

#[test]
fn a_damaged_register_does_not_unblind_a_report() {
    let data = tempdir().unwrap();
    let session = json(&mut study(data.path(), &["run", CROSSOVER, "--patient", "P1", "--eeg", "sim", "--fast"]));
    fs::write(data.path().join("sourcedata/studies/crossover.json"), "{").unwrap();
    let rebuilt = json(afferent(data.path()).args(["report", session["record"].as_str().unwrap()]));
    let report = fs::read_to_string(rebuilt["report"].as_str().unwrap()).unwrap();
    assert!(report.contains("Study crossover") && !report.contains("treated") && !report.contains("control"));
}

#[test]
fn practice_costs_a_real_participant_no_arm_and_is_not_pooled_with_real_sessions() {
    let (data, out) = (tempdir().unwrap(), tempdir().unwrap());
    let next = |patient| study(data.path(), &["next", CROSSOVER, "--patient", patient]);
    let run =
        |patient| json(&mut study(data.path(), &["run", CROSSOVER, "--patient", patient, "--eeg", "sim", "--fast"]));

    let first = json(&mut next("P1"));
    run("P1");
    assert_eq!(json(&mut next("P1"))["period"], 2);
    put_on_file(data.path(), "P1");
    assert_eq!(json(&mut next("P1")), first);
    make_real(&record(&run("P1")));
    run("P1");
    assert_eq!(json(&mut next("P1"))["period"], 2);

    let results = compare(data.path(), out.path());
    assert_eq!((&results["arms"], &results["notice"]), (&json!([first["arm"]]), &Value::Null));
    assert!(results["warnings"][0].as_str().unwrap().contains("P1 had 2 sessions on simulated"), "{results}");

    assert!(refusal(&mut next("Pl")).contains("has real participants"));
    let amplifier = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let eeg = format!("scan:{}", amplifier.local_addr().unwrap());
    let message = refusal(&mut study(data.path(), &["run", CROSSOVER, "--patient", "P1", "--eeg", &eeg]));
    assert!(message.contains("--stimulator"), "{message}");
}

#[test]
fn without_a_real_pilot_a_patient_is_refused_whatever_their_arm() {
    let data = tempdir().unwrap();
    let plan = Path::new(SHAM_CONTROLLED).with_file_name("therapy.ron");
    let pilot = json(afferent(data.path()).arg("run").arg(plan).args(["--eeg", "sim:strong", "--fast", "--seed", "1"]));
    let next = |patient| study(data.path(), &["next", SHAM_CONTROLLED, "--patient", patient]);
    for patient in ["P1", "P2"] {
        put_on_file(data.path(), patient);
        assert!(refusal(&mut next(patient)).contains("no real one"));
    }
    make_real(&record(&pilot));
    assert_ne!(json(&mut next("P1"))["arm"], json(&mut next("P2"))["arm"]);
}

#[test]
fn a_sham_follows_somebody_elses_timing_and_sites_are_pooled() {
    let (sites, out) = (tempdir().unwrap(), tempdir().unwrap());
    let [north, south] = ["north", "south"].map(|site| sites.path().join(site));
    let message = refusal(&mut study(out.path(), &["next", SHAM_CONTROLLED, "--patient", "P1"]));
    assert!(message.contains("pilot"), "{message}");
    for (site, seed) in [(&north, "1"), (&south, "2")] {
        json(&mut study(site, &["simulate", SHAM_CONTROLLED, "--participants", "2", "--seed", seed]));
    }

    let data = DataFolder::at(north.clone());
    let records = data.participants().into_iter().flat_map(|id| data.records_of(&id));
    let (shams, others): (Vec<_>, Vec<_>) =
        records.map(|vhdr| Record::open(&vhdr).unwrap()).partition(|record| record.header().plan.name == "sham");
    assert_eq!((shams.len(), others.len()), (1, 2));
    let followed = shams[0].header().yoked_delays_s.clone().unwrap();
    assert!(
        followed.iter().any(Option::is_some)
            && others.iter().any(|other| other.movement_delays_s().unwrap() == followed)
    );

    let mut both = afferent(out.path());
    let results =
        json(both.arg("compare").arg("--data").arg(north).arg("--data").arg(south).arg("--out").arg(out.path()));
    assert_eq!((&results["design"], &results["participants"]), (&json!("parallel"), &json!(4)));
    assert!(results["comparisons"][0]["paired_t_p"].is_null());
    assert!(fs::read_to_string(out.path().join("scores.csv")).unwrap().contains("\nsouth/sim001,"));
}

#[test]
fn a_study_file_is_checked_and_cannot_change_once_begun() {
    let data = tempdir().unwrap();
    let file = data.path().join("mine.ron");
    let next = |text: &str| {
        fs::write(&file, text).unwrap();
        study(data.path(), &["next", file.to_str().unwrap(), "--patient", "P1"])
    };
    let good = r#"(name: "mine", design: Parallel, primary: "auc", seed: 1,
        arms: [(name: "a", plan: "kick-vr"), (name: "b", plan: "kick-fes-vr")])"#;
    for (right, wrong, expected) in [
        ("seed", "sead", "there is no field `sead`"),
        ("seed", "version: 2, strata: [], seed", "a newer Afferent"),
        ("auc", "acuracy", "there is no measure `acuracy`"),
        ("kick-vr", "kick-sham", "Add `yoked_to`"),
        ("\"b\"", "\"A\"", "a name of its own"),
        ("mine", "../mine", "name: use 1 to 48 letters"),
    ] {
        let message = refusal(&mut next(&good.replace(right, wrong)));
        assert!(message.contains("mine.ron") && message.contains(expected), "{message}");
    }
    json(&mut next(good));
    assert!(refusal(&mut next(&good.replace("seed: 1", "seed: 2"))).contains("cannot change now"));
}
