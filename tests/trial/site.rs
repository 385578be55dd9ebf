//! One site of a small trial: its files, its data folder, and the commands that its staff would type.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use afferent_session::{DataFolder, Record};
use serde_json::Value;
use tempfile::{TempDir, tempdir};

use crate::common::session::{edit_header, record};
use crate::common::{afferent, json};

pub const FMA: &str = "Fugl-Meyer, upper limb";
/// The fields of a trial with visits and one stratum.
pub const VISITS: &str = r#"primary: "clinical: Fugl-Meyer, upper limb", visits: [Baseline, End, FollowUp],
    scales: [(name: "Fugl-Meyer, upper limb"), (name: "grip", range: (0, 90))],
    strata: [(name: "severity", scale: "Fugl-Meyer, upper limb", cuts: [29])]"#;
/// Those of a study that the first release could run.
pub const SESSION_SCORES: &str = r#"primary: "clinical: FMA""#;

const THERAPY: &str = r#"(
    extends: "grasp-therapy",
    phases: [(Fixation, 2), (Task, 3), (Result, 3), (Rest, 1)],
    calibration_blocks: (count: 1, trials_per_class: 15),
    feedback_blocks: (count: 1, trials_per_class: 3),
    break_s: 1,
    window_s: (0.5, 3),
    channels: ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4"],
    decoder: CspLda,
)"#;

pub struct Site {
    pub folder: TempDir,
}

impl Site {
    /// With `rct.ron`, `fes.ron` and `vr.ron`, and a data folder in which nothing has begun.
    pub fn with(fields: &str) -> Self {
        let site = Self { folder: tempdir().unwrap() };
        fs::create_dir(site.path("data")).unwrap();
        site.write("therapy.ron", THERAPY);
        site.write("fes.ron", r#"(extends: "therapy.ron")"#);
        site.write("vr.ron", r#"(extends: "therapy.ron", stimulation: None)"#);
        let arms = r#"arms: [(name: "FES+VR", plan: "fes.ron"), (name: "VR", plan: "vr.ron")]"#;
        site.write("rct.ron", &format!("(name: \"rct\", design: Parallel, {arms}, seed: 5, folds: (3, 1), {fields})"));
        site
    }

    pub fn begun(fields: &str) -> Self {
        let site = Self::with(fields);
        json(&mut site.command("study begin rct.ron"));
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn data(&self) -> DataFolder {
        DataFolder::at(self.path("data"))
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The words are divided by spaces, and an underscore stands for a space within one.
    pub fn command(&self, words: &str) -> Command {
        let mut command = afferent(&self.path("data"));
        command.current_dir(&self.folder).args(words.split(' ').map(|word| word.replace('_', " ")));
        command
    }

    /// Rows of participant, visit, Fugl-Meyer score and affected side, dated today.
    pub fn importing(&self, rows: &[(&str, &str, &str, &str)]) -> Command {
        let today = jiff::Zoned::now().date();
        let rows: String =
            rows.iter().map(|(id, visit, score, side)| format!("{id};{visit};{today};{score};{side}\n")).collect();
        self.write("visits.csv", &format!("participant;visit;date;{FMA};affected side\n{rows}"));
        self.command("study import rct visits.csv")
    }

    /// Gives a new patient a baseline and an arm, and returns the arm.
    pub fn randomise(&self, id: &str, baseline: &str, side: &str) -> String {
        json(&mut self.importing(&[(id, "baseline", baseline, side)]));
        self.next(id)["arm"].as_str().unwrap().into()
    }

    pub fn next(&self, id: &str) -> Value {
        json(&mut self.command(&format!("study next rct --patient {id}")))
    }

    /// Runs a session on simulated EEG, and rewrites its record as that of a person on a stimulator.
    pub fn treat(&self, id: &str, skill: &str) -> Record {
        let done = record(&json(&mut self.command(&format!("study run rct --patient {id} --eeg sim:{skill} --fast"))));
        edit_header(&done, |header| {
            header.equipment.eeg = "lsl:amplifier".parse().unwrap();
            header.equipment.stimulator = "motionstim8:COM1".parse().unwrap();
        });
        Record::open(&done.vhdr()).unwrap()
    }

    /// The results, and the report's text.
    pub fn compare(&self) -> (Value, String) {
        (json(&mut self.command("compare --out out")), self.read("out/report.html").replace('\u{a0}', " "))
    }
}

#[track_caller]
pub fn assert_has(text: impl ToString, parts: &[&str]) {
    let text = text.to_string();
    for part in parts {
        assert!(text.contains(part), "no `{part}` in {:.3000}", text);
    }
}
