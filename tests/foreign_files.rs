//! Files in the layouts that other programs write, through the binary. Each folder's `expected.json` has the answers.
#![cfg(test)]

mod common;

use std::path::Path;
use std::process::Command;

use common::{afferent, json, refusal, shared, stderr};
use serde_json::Value;
use tempfile::tempdir;

fn on(file: &Path, subcommand: &str) -> Command {
    let mut command = afferent(file.parent().unwrap());
    command.arg(subcommand).arg(file);
    command
}

fn numbers<'a>(values: impl IntoIterator<Item = &'a Value>) -> Vec<f64> {
    values.into_iter().map(|value| value.as_f64().unwrap()).collect()
}

/// Every file of the kind gives its expected rate, channels, values and marks. Returns the warnings.
fn read_as_expected(kind: &str) -> Option<String> {
    let folder = shared(&format!("inputs/{kind}"))?;
    let cases: Value = serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let mut warnings = String::new();
    for (name, expected) in cases.as_object().unwrap().iter().filter(|(name, _)| !name.ends_with(".py")) {
        let (found, recording) = (json(&mut on(&folder.join(name), "inspect")), afferent_eeg::read(&folder.join(name)));
        let list = |key: &str| expected[key].as_array().cloned();
        for key in ["rate_hz", "samples"].into_iter().filter(|&key| !expected[key].is_null()) {
            assert_eq!(found[key].as_f64(), expected[key].as_f64(), "{name}: {key}");
        }
        let channels = found["channels"].as_array().unwrap();
        if let Some(names) = list("channels") {
            let named = |(channel, name): (&Value, &Value)| {
                name.as_str().unwrap().ends_with(channel["name"].as_str().unwrap().trim_start_matches("pin "))
            };
            assert!(channels.len() == names.len() && channels.iter().zip(&names).all(named), "{found}");
        }
        let first_row = recording.unwrap().samples.row(0).iter().map(|&value| f64::from(value)).collect();
        for (key, ours) in [("first_row_uv", first_row), ("mean_uv", numbers(channels.iter().map(|it| &it["mean_uv"])))]
        {
            let Some(theirs) = list(key).map(|values| numbers(&values)) else { continue };
            let agree = ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 0.006);
            assert!(agree, "{name}: {key} {ours:?}");
        }
        if let Some(marks) = list("marks") {
            let ours = found["marks"].as_array().unwrap();
            let agree = |(ours, theirs): (&Value, &Value)| {
                let onsets_s = numbers([&ours["onset_s"], &theirs["onset_s"]]);
                ours["text"] == theirs["text"] && (onsets_s[0] - onsets_s[1]).abs() < 0.002
            };
            assert!(ours.len() == marks.len() && ours.iter().zip(&marks).all(agree), "{name}: {ours:?}");
        }
        assert_eq!(found["gaps_s"], serde_json::json!([]), "{name}");
        warnings.extend(found["warnings"].as_array().unwrap().iter().map(|it| format!("{name}: {it}\n")));
    }
    Some(warnings)
}

macro_rules! read_without_doubt {
    ($($test:ident: $kind:literal,)*) => {$(
        #[test]
        fn $test() {
            let warnings = read_as_expected($kind).unwrap_or_default();
            assert!(!["far too", "stamps show", "a counter", "cut short"].iter().any(|it| warnings.contains(it)), "{warnings}");
        }
    )*};
}

read_without_doubt! {
    bids_keeps_its_events_in_a_table: "bids-events",
    biosemis_status_has_lines_that_stay_high: "biosemi-status",
    brainflow_has_no_header: "brainflow-raw",
    brainvision_may_be_text: "brainvision-markers",
    emotivs_text_has_more_columns_than_electrodes: "emotiv-csv",
    an_lsl_trigger_is_a_float_that_holds_state: "lsl-trigger-channels",
    a_mark_may_hold_commas: "marks-with-commas",
    mind_monitor_may_write_a_row_a_second: "mind-monitor-1hz",
    neuroscan_may_store_32_bits: "neuroscan-32-bit",
    old_openbci_has_no_header: "openbci-old-gui",
    openvibe_joins_events_with_colons: "openvibe-csv",
    unicorn_has_no_header_and_no_time: "unicorn",
    microvolts_may_be_spelt_out: "units",
    muse_lsl_leaves_its_marks_untitled: "untitled-marker-column",
    a_marker_stream_may_have_three_columns: "xdf-marker-streams",
}

#[test]
fn emotivs_edf_has_a_date_for_a_version_and_a_counter_in_microvolts() {
    let Some(warnings) = read_as_expected("edf-version-field") else { return };
    assert!(warnings.contains("rises by 1 each sample: COUNTER"), "{warnings}");
}

#[test]
fn stamps_that_contradict_the_stated_rate_are_named() {
    let Some(warnings) = read_as_expected("wrong-nominal-rate") else { return };
    assert!(warnings.contains("states 250 Hz, but its stamps show 125"), "{warnings}");
}

#[test]
fn biosemis_pins_are_not_taken_for_places_on_the_head() {
    let Some(warnings) = read_as_expected("biosemi-abc-names") else { return };
    let found = json(&mut on(&shared("inputs/biosemi-abc-names/cap-128.edf").unwrap(), "inspect"));
    assert!(found["channels"].as_array().unwrap().iter().all(|channel| channel["electrode"].is_null()));
    assert!(warnings.contains("biosemi-128"), "{warnings}");
}

#[test]
fn evaluate_leaves_out_bad_intervals_and_responses_and_takes_commas() {
    for (file, classes, trials) in [
        ("brainvision-markers/analyzer-bad-intervals.vhdr", ["a=S  1", "b=S  2"], 13),
        ("brainvision-markers/pycorder-same-numbers.vhdr", ["a=1", "b=2"], 16),
        ("marks-with-commas/commas.xdf", [r"a=mi\,2\,0\,3.5", r"b=mi\,2\,1\,3.5"], 12),
    ] {
        let Some(file) = shared(&format!("inputs/{file}")) else { return };
        let scores = json(on(&file, "evaluate").args(classes.map(|class| format!("--class={class}"))));
        assert_eq!(scores["trials"], trials, "{scores}");
    }
}

#[test]
fn classes_that_respond_at_each_others_flicker_are_named() {
    let Some(file) = shared("inputs/swapped-flicker-labels/swapped.vhdr") else { return };
    let warnings = |flickers: [&str; 3]| {
        let mut command = on(&file, "evaluate");
        command.args(["--class=a=1", "--class=b=2", "--class=c=3"]).args(flickers.map(|it| format!("--flicker={it}")));
        stderr(&command.output().unwrap())
    };
    let swapped = warnings(["a=13", "b=21", "c=17"]);
    assert!(swapped.contains("`b` at the 17 Hz of `c`") && swapped.contains("`c` at the 21 Hz of `b`"), "{swapped}");
    assert!(!warnings(["a=13", "b=17", "c=21"]).contains("swapped"));
}

#[test]
fn bci2000_is_not_taken_for_curry() {
    let Some(file) = shared("inputs/other-formats/bci2000.dat") else { return };
    assert!(refusal(&mut on(&file, "inspect")).contains("BCI2000, which is not read; convert it"));
}

#[test]
fn spss_null_is_missing_and_999_is_named_with_its_line() {
    let (Some(folder), out) = (shared("inputs/spss-missing-values"), tempdir().unwrap()) else { return };
    let compare = |name: &str| {
        let mut command = on(&folder.join(name), "compare");
        command.arg("--out").arg(out.path().join(name));
        command
    };
    let comparison = &json(&mut compare("null.csv"))["comparisons"][0];
    let found = numbers([&comparison["mean_difference"], &comparison["paired_t_p"]]);
    assert!((found[0] - 4.3).abs() < 1e-9 && (found[1] / 1.407_057e-6 - 1.0).abs() < 1e-5, "{comparison}");
    let table = std::fs::read_to_string(folder.join("code-999.csv")).unwrap();
    let line = table.lines().position(|line| line.ends_with("999")).unwrap() + 1;
    let warnings = stderr(&compare("code-999.csv").output().unwrap());
    assert!(warnings.contains(&format!("line {line}")) && warnings.contains("999"), "{warnings}");
}

#[test]
fn ordinary_recordings_raise_no_doubt() {
    let Some(data) = shared("data") else { return };
    let (mut pending, mut read) = (vec![data], 0);
    while let Some(path) = pending.pop() {
        // `formats` holds test patterns, which are no EEG.
        if path.is_dir() && !path.ends_with("formats") {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|ending| ["edf", "vhdr", "csv"].iter().any(|it| ending == *it))
            && let Ok(recording) = afferent_eeg::read(&path)
        {
            let warnings = recording.warnings.concat();
            assert!(
                !["far too", "stamps show", "a counter"].iter().any(|it| warnings.contains(it)),
                "{path:?}: {warnings}"
            );
            read += 1;
        }
    }
    assert!(read > 30, "{read}");
}
