//! `afferent compare` on a plain table: the papers' own results, and SciPy's.
#![cfg(test)]

mod common;

use std::fs;
use std::path::Path;

use common::{afferent, json, python, refusal, shared, stderr};
use serde_json::Value;
use tempfile::tempdir;

fn compare(table: &Path, out: &Path) -> Value {
    json(afferent(out).arg("compare").arg(table).arg("--out").arg(out))
}

/// Equal to as many decimals as `printed` has.
#[track_caller]
fn assert_prints_as(value: &Value, printed: &str) {
    let decimals = printed.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    assert_eq!(format!("{:.decimals$}", value.as_f64().unwrap()), printed);
}

#[test]
fn rens_table_gives_rens_statistics() {
    let Some(table) = shared("published/ren2020-table1.csv") else { return };
    let results = compare(&table, tempdir().unwrap().path());
    let comparisons = results["comparisons"].as_array().unwrap();
    assert_eq!(
        comparisons.iter().map(|comparison| &comparison["measure"]).collect::<Vec<_>>(),
        ["accuracy", "f1", "auc"]
    );
    for (comparison, p) in comparisons.iter().zip(["0.00139", "0.00206", "0.00114"]) {
        assert_eq!(comparison["arms"], serde_json::json!(["FES+VR", "VR"]));
        assert_prints_as(&comparison["paired_t_p"], p);
    }
    assert_prints_as(&comparisons[0]["mean_difference"], "6.7");
    assert_prints_as(&comparisons[0]["wilcoxon_p"], "0.000488");

    let order = &results["order_checks"][0];
    assert_prints_as(&order["by_order"][0]["paired_t"]["p"], "0.0263");
    assert_prints_as(&order["by_order"][1]["paired_t"]["p"], "0.0431");
    for (period, (f, p)) in [("2.66", "0.1337"), ("2.09", "0.179")].into_iter().enumerate() {
        assert_prints_as(&order["by_period"][period]["one_way"]["f"], f);
        assert_prints_as(&order["by_period"][period]["one_way"]["p"], p);
    }
}

#[test]
fn chis_table_gives_chis_statistics() {
    let Some(table) = shared("published/chi2022-table3.csv") else { return };
    let results = compare(&table, tempdir().unwrap().path());
    for (pair, other, p) in [(1, "MI", "0.0629"), (2, "SSVEP", "0.00674")] {
        assert_eq!(results["comparisons"][pair]["arms"], serde_json::json!([other, "hybrid"]));
        assert_prints_as(&results["comparisons"][pair]["paired_t_p"], p);
    }
}

fn check_with(script: &str) {
    let Some(mut python) = python() else { return };
    let (script, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(script), tempdir().unwrap());
    let output = python.arg(script).arg(env!("CARGO_BIN_EXE_afferent")).arg(folder.path()).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
}

#[test]
fn every_test_agrees_with_scipy_and_statsmodels() {
    check_with("compare_scipy.py");
}

#[test]
fn ancova_and_the_mixed_model_agree_with_statsmodels() {
    check_with("compare_statsmodels.py");
}

#[test]
fn a_baseline_is_a_covariate_and_one_under_another_name_is_pointed_out() {
    let folder = tempdir().unwrap();
    let row = |nth: usize| {
        let (baseline, arm) = (10 + nth * 17 % 45, nth % 2);
        format!("p{nth},{arm},{},{baseline}\n", baseline + 5 * arm + nth * 3 % 7)
    };
    let with = |baseline: &str| {
        let rows: String = (0..30).map(row).collect();
        fs::write(folder.path().join("t.csv"), format!("participant,arm,fma_end,{baseline}\n{rows}")).unwrap();
        let mut command = afferent(folder.path());
        command.current_dir(&folder).args(["compare", "t.csv", "--out", "out"]);
        command
    };
    assert!(json(&mut with("fma_base"))["warnings"][0].as_str().unwrap().contains("call it `baseline: `"));
    assert!(refusal(&mut with("baseline: fma")).contains("there is no measure `fma`"));
    let [only] = &json(&mut with("Baseline: FMA_end"))["comparisons"].as_array().unwrap().clone()[..] else { panic!() };
    assert!(
        (only["adjusted_difference"].as_f64().unwrap() + 5.0).abs() < 0.5 && only["mean_difference"] == -10.2,
        "{only}"
    );
}

#[test]
fn names_come_back_from_our_own_table_as_they_were_and_no_escape_reaches_the_terminal() {
    let folder = tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("t.csv"), "participant,arm,-x\na,+1,1\nb,+1,2\nc,B\x1b[2J,4\nd,B\x1b[2J,7\n").unwrap();
    let first = compare(&at("t.csv"), &at("first"));
    assert_eq!((&first["arms"], &first["primary"]), (&serde_json::json!(["+1", "B [2J"]), &"-x".into()));
    assert_eq!(compare(&at("first/scores.csv"), &at("second"))["comparisons"], first["comparisons"]);
}

#[cfg(target_os = "linux")]
#[test]
fn ten_thousand_rows_of_two_hundred_measures_fit_in_two_gigabytes() {
    let folder = tempdir().unwrap();
    let cells =
        |row: usize| (0..200).map(|column| format!(",{}", (row * 31 + column * row / 7) % 10)).collect::<String>();
    let rows: String = (0..10_000).map(|row| format!("p{row},{}{}\n", row % 2, cells(row))).collect();
    let header: String = (0..200).map(|column| format!(",m{column}")).collect();
    fs::write(folder.path().join("t.csv"), format!("participant,arm{header}\n{rows}")).unwrap();
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "ulimit -v 2000000 && exec \"$0\" compare t.csv --out out", env!("CARGO_BIN_EXE_afferent")]);
    let output = limited.current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    let report = fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(report.len() < 2_000_000 && report.contains("&lt;\u{a0}0.001<") && !report.contains(">0.000<"));
}

#[test]
fn a_spreadsheets_habits_change_nothing() {
    let folder = tempdir().unwrap();
    let clean = "participant,arm,score\na,X,1.5\na,Y,2\nb,X,1\nb,Y,3.25\nc,X,2\nc,Y,2.5\nd,X,4\n";
    let saved = "\u{feff}Results;;\r\n\r\nParticipant;ARM;score\r\na;X;1,5\r\nA;Y;2\r\n;;\r\nb;x;1\r\nb;Y;3,25\r\nc;X;2\r\nc;y;2,5\r\nd;X;4\r\n";
    fs::write(folder.path().join("clean.csv"), clean).unwrap();
    fs::write(folder.path().join("saved.csv"), saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    let [clean, saved] = ["clean.csv", "saved.csv"].map(|name| compare(&folder.path().join(name), folder.path()));
    assert_eq!(clean, saved);
    assert_eq!(clean["dropouts"], serde_json::json!([{"participant": "d", "missing_arms": ["Y"]}]));
}

#[test]
fn typed_names_stay_text_in_every_output() {
    let (folder, out) = (tempdir().unwrap(), tempdir().unwrap());
    let rows = "=1+1,<b>A,1,2\n=1+1,B&C,2,4\np,<b>A,2,3\np,B&C,4,4\n";
    fs::write(folder.path().join("t.csv"), format!("participant,arm,../<script>,other\n{rows}")).unwrap();
    compare(&folder.path().join("t.csv"), out.path());
    let read = |name: &str| fs::read_to_string(out.path().join(name)).unwrap();
    for text in [read("report.html"), read("figures/01-script.svg")] {
        assert!(text.contains("&lt;b&gt;A") && !text.contains("<b>A") && !text.contains("<script"));
    }
    assert!(read("scores.csv").contains("\n'=1+1,"));
}

#[test]
fn comparing_again_replaces_the_results_and_keeps_what_was_typed() {
    let out = tempdir().unwrap();
    let at = |name: &str| out.path().join(name);
    let compare_on = |measure: &str| {
        fs::write(at("t.csv"), format!("participant,arm,{measure}\na,X,1\na,Y,2\nb,X,1\nb,Y,3\n")).unwrap();
        compare(&at("t.csv"), out.path())["kept"].as_array().unwrap().len()
    };
    fs::write(at("scores.csv"), "my own table").unwrap();
    assert_eq!([compare_on("grip"), compare_on("pain")], [1, 0]);
    assert!(!at("figures/01-grip.svg").exists());

    let [table, figure] = ["scores.csv", "figures/01-pain.svg"].map(|name| {
        let edited = fs::read_to_string(at(name)).unwrap().replace("pain", "ache");
        fs::write(at(name), &edited).unwrap();
        edited
    });
    assert_eq!(compare_on("gait"), 1);
    let now = ["scores.kept-1.csv", "scores.kept-2.csv", "figures/01-pain.svg", "scores.csv"]
        .map(|name| fs::read_to_string(at(name)).unwrap());
    assert_eq!(now[..3], ["my own table", &table, &figure]);
    assert!(now[3].contains("gait"));
}

#[test]
fn a_bad_table_is_refused_with_its_place() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("t.csv"), "participant,arm,score\na,X,1\na,Y,2o\n").unwrap();
    let message = refusal(afferent(folder.path()).current_dir(&folder).args(["compare", "t.csv", "--out", "out"]));
    assert!(message.contains("t.csv: line 3, column `score`"), "{message}");
    assert!(!folder.path().join("out").exists());
}
