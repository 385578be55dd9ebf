//! What every reader must do, and then what is particular to one.
#![cfg(test)]

mod formats;

use std::fs;
use std::path::{Path, PathBuf};

use afferent_eeg::text::Table;
use afferent_eeg::{Marker, Recording, montage_names, read};
use formats::{CHANNELS, FORMATS, MARKS, RATE, SAMPLES, microvolts, save};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use tempfile::tempdir;

fn marks_by_sample(recording: &Recording) -> Vec<(usize, String)> {
    let sample = |mark: &Marker| (mark.onset_s * recording.rate_hz).round() as usize;
    recording.marks.iter().map(|mark| (sample(mark), mark.text.clone())).collect()
}

/// Whether the first `samples` are right.
fn starts_right(recording: &Recording, samples: usize) -> bool {
    recording.samples.iter().zip(&microvolts()).take(3 * samples).all(|(read, written)| (read - written).abs() < 1e-3)
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// Removes a file and writes it afresh, since overwriting in place makes some file systems wait for the disk.
fn replace(file: &Path, bytes: &[u8]) {
    fs::remove_file(file).and_then(|()| fs::write(file, bytes)).unwrap();
}

fn refusal(path: &Path) -> String {
    let error = read(path).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().starts_with(path.to_str().unwrap()), "{error}");
    error.to_string()
}

#[test]
fn every_format_gives_the_same_recording() {
    for (format, write) in FORMATS {
        let folder = tempdir().unwrap();
        let recording = read(&write(folder.path())).unwrap_or_else(|error| panic!("{format}: {error}"));
        assert_eq!(recording.channels, CHANNELS, "{format}");
        assert_eq!((recording.rate_hz, recording.samples.nrows()), (RATE as f64, SAMPLES), "{format}");
        assert!(starts_right(&recording, SAMPLES), "{format}");
        assert_eq!(marks_by_sample(&recording), MARKS.map(|(sample, code)| (sample, code.to_string())), "{format}");
        assert_eq!(recording.warnings, [""; 0], "{format}");
    }
}

#[test]
fn a_file_cut_in_mid_sample_keeps_what_came_before() {
    for (format, write) in FORMATS {
        let folder = tempdir().unwrap();
        let path = write(folder.path());
        let data = files_in(folder.path()).into_iter().max_by_key(|file| file.metadata().unwrap().len()).unwrap();
        let bytes = fs::read(&data).unwrap();
        fs::write(&data, &bytes[..(bytes.len() * 7 / 10) | 1]).unwrap();
        if format == "BrainVision by channel" {
            assert!(refusal(&path).contains("cut short"));
            continue;
        }
        let recording = read(&path).unwrap_or_else(|error| panic!("{format}: {error}"));
        let kept = recording.samples.nrows();
        assert!((SAMPLES / 2..SAMPLES).contains(&kept), "{format} kept {kept}");
        // Text cannot show that its last number has lost digits.
        assert!(starts_right(&recording, kept - 1), "{format}");
        let is_text = path.extension().is_some_and(|extension| extension == "csv" || extension == "txt");
        assert!(is_text || recording.warnings.concat().contains("cut short"), "{format}");
    }
}

/// Damages one file of the folder at a time, and has `check` read it: bytes changed, counts made absurd, the end cut
/// off.
fn survives_damage(what: &str, folder: &Path, check: impl Fn() -> Result<(), TestCaseError>) {
    let bytes = prop_oneof![any::<u8>(), prop::sample::select(b"\0\xff\x7f\x80-9e.,\n\" ".to_vec())];
    // Headers are where damage does most harm, so most of it is aimed at them.
    let edit = (prop::sample::select(vec![256, 1280, usize::MAX]), any::<Index>(), bytes, 1..9_usize, any::<bool>());
    let damage = (any::<Index>(), prop::collection::vec(edit, 0..5), prop::option::weighted(0.3, any::<Index>()));
    let config = Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let files = files_in(folder);
    let outcome = TestRunner::new(config).run(&damage, |(file, edits, cut)| {
        let file = file.get(&files);
        let whole = fs::read(file).unwrap();
        let mut bytes = whole.clone();
        for (reach, at, byte, run, flips_a_bit) in edits {
            let damaged = bytes.iter_mut().skip(at.index(whole.len().min(reach)));
            match flips_a_bit {
                true => damaged.take(1).for_each(|old| *old ^= 1 << (run - 1)),
                false => damaged.take(run).for_each(|old| *old = byte),
            }
        }
        bytes.truncate(cut.map_or(whole.len(), |cut| cut.index(whole.len())));
        replace(file, &bytes);
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(&check));
        replace(file, &whole);
        result.unwrap()
    });
    outcome.unwrap_or_else(|failure| panic!("{what}: {failure}"));
}

#[test]
fn no_truncation_or_corruption_makes_a_reader_panic() {
    for (format, write) in FORMATS {
        let folder = tempdir().unwrap();
        let path = write(folder.path());
        survives_damage(format, folder.path(), || {
            if let Ok(recording) = read(&path) {
                prop_assert_eq!(recording.channels.len(), recording.samples.ncols());
                prop_assert!(recording.marks.iter().all(|mark| mark.onset_s <= recording.duration_s() + 1.0));
            }
            Ok(())
        });
    }
}

#[test]
fn no_damage_makes_the_readers_of_tables_and_montages_panic() {
    let (tables, montages) = (tempdir().unwrap(), tempdir().unwrap());
    let path = save(tables.path(), "a.csv", "Scores\nparticipant;arm;score\nP1;VR;1,5\n\"P;2\";FES;#NULL!\nP3;VR;.a\n");
    survives_damage("table", tables.path(), || {
        let Ok(table) = Table::read(&path, &["participant", "arm"]) else { return Ok(()) };
        for (row, column) in table.rows().iter().flat_map(|row| (0..table.header().len()).map(move |it| (row, it))) {
            prop_assert!(table.number(row, column).ok().flatten().is_none_or(f64::is_finite));
        }
        Ok(())
    });
    let path = save(montages.path(), "cap.txt", "Input\tName\n1\tFz\n2\tC3\n4\tC4\n");
    survives_damage("montage", montages.path(), || {
        prop_assert!(montage_names(path.to_str().unwrap()).unwrap_or_default().len() <= 1024);
        Ok(())
    });
}

#[test]
fn claims_past_the_limits_are_refused_and_claims_past_the_file_are_not_believed() {
    let folder = tempdir().unwrap();
    let path = formats::edf(folder.path(), 0.0);
    let whole = fs::read(&path).unwrap();
    let claim = |at: usize, text: &str| {
        let mut bytes = whole.clone();
        bytes[at..][..text.len()].copy_from_slice(text.as_bytes());
        fs::write(&path, bytes).unwrap();
    };
    claim(252, "9999");
    assert!(refusal(&path).contains("9999 channels; 1 to 1024"));
    claim(244, "0.000001");
    assert!(refusal(&path).contains("250000000 Hz"));
    claim(236, "99999999");
    assert_eq!(read(&path).unwrap().samples.nrows(), SAMPLES);

    let nested = "<a>".repeat(100_000);
    let xdf = [b"XDF:\x04", &(nested.len() as u32 + 6).to_le_bytes()[..], &[2, 0, 1, 0, 0, 0], nested.as_bytes()];
    assert!(refusal(&save(folder.path(), "a.xdf", xdf.concat())).contains("nested"));
}

#[test]
fn every_voltage_unit_gives_the_same_microvolts_and_an_unknown_one_is_named() {
    let folder = tempdir().unwrap();
    let scales = ["0.5,uV", "0.5,µV", "0.5,μV", "0.5,", "0.0005,mV", "5e-7,V", "500,nV"];
    for scale in scales.map(str::as_bytes).into_iter().chain([&b"0.5,\xb5V"[..]]) {
        assert!(starts_right(&read(&formats::brainvision(folder.path(), scale)).unwrap(), SAMPLES), "{scale:?}");
    }
    assert!(refusal(&formats::brainvision(folder.path(), b"0.5,furlong")).contains("`furlong`"));
    let with_trigger = formats::brainvision(folder.path(), b"0.5,furlong");
    replace(&with_trigger, fs::read_to_string(&with_trigger).unwrap().replace("C4", "Status").as_bytes());
    assert!(refusal(&with_trigger).contains("`furlong`"));
    let mixed = read(&save(folder.path(), "a.csv", formats::csv().replace("C4", "Skin (µS)"))).unwrap();
    assert!(mixed.warnings.concat().contains("Skin (`µS`)"));
}

#[test]
fn marks_after_a_hole_in_a_discontinuous_edf_land_on_their_samples() {
    let folder = tempdir().unwrap();
    let recording = read(&formats::edf(folder.path(), 10.0)).unwrap();
    assert!(starts_right(&recording, SAMPLES));
    assert_eq!(marks_by_sample(&recording), [(250, "1".into()), (500, Marker::GAP.into()), (625, "22".into())]);
}

#[test]
fn rows_missing_from_text_are_marked_as_a_hole() {
    let folder = tempdir().unwrap();
    let whole = formats::csv();
    let lines: Vec<_> = whole.lines().collect();
    for lost in [3, 50, 300] {
        let kept = [&lines[..301], &lines[301 + lost..]].concat().join("\n");
        let recording = read(&save(folder.path(), "a.csv", kept)).unwrap();
        assert_eq!(recording.rate_hz, 250.0);
        let expected = [(250, "1".into()), (300, Marker::GAP.into()), (625 - lost, "22".into())];
        assert_eq!(marks_by_sample(&recording), expected);
    }
}

#[test]
fn units_may_have_a_row_of_their_own_and_a_guessed_code_page_is_admitted() {
    let folder = tempdir().unwrap();
    let text = b"time;C3;C4;event\n[ms];[mV];[\xb5V]\n0;1,5;2;\n4;1,5;2;Fu\xdf\n";
    let recording = read(&save(folder.path(), "a.csv", text)).unwrap();
    assert_eq!((recording.rate_hz, recording.samples.row(0).to_vec()), (250.0, vec![1500.0, 2.0]));
    assert_eq!(recording.marks, [Marker::at(0.004, "Fuß")]);
    assert!(recording.warnings.concat().contains("Western European"));
}

#[test]
fn openbci_text_gives_only_its_eeg_with_or_without_a_header() {
    let folder = tempdir().unwrap();
    let preamble =
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 125.0 Hz\n%Last Column = Timestamp\n";
    let rows = "0, 1.50, -2.25, 0.040, 12:00:53.329\n1, 3.50, -4.25, 0.040, 12:00:53.329\n";
    for header in ["", "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Timestamp (Formatted)\n"] {
        let recording = read(&save(folder.path(), "a.txt", [preamble, header, rows].concat())).unwrap();
        assert_eq!((recording.rate_hz, recording.samples), (125.0, ndarray::array![[1.5, -2.25], [3.5, -4.25]]));
    }
}

#[test]
fn a_programs_header_is_known_in_another_spelling_or_order() {
    let folder = tempdir().unwrap();
    for text in [
        "Time Stamp,Alpha Tp9,Raw TP9,Elements\n0,0.5,7,\n0.004,0.5,8,1\n",
        "Timestamp,EEG.Counter,EEG.TP9,Marker Value Int\n0,5,7,\n0.004,6,8,1\n",
        "Event Date,Event Id,TP9,Time:250Hz\n,,7,0\n0.004,1,8,0.004\n",
    ] {
        let Recording { channels, samples, marks, .. } = read(&save(folder.path(), "a.csv", text)).unwrap();
        assert!(channels[0].ends_with("TP9") && samples == ndarray::array![[7.0], [8.0]], "{text}");
        assert_eq!(marks, [Marker::at(0.004, "1")], "{text}");
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_the_cause() {
    let folder = tempdir().unwrap();
    for (name, contents, cause) in [
        ("a.csv", "time,C3\n0,1\n0.004,2\n\n0.008,oops\n", "line 5, column `C3`: `oops` is not a number"),
        ("a.csv", "time,C3,C4\n0,1,2\n0.004,2\n0.008,3,4\n", "line 3 has too few cells"),
        ("a.csv", "time,C3\n#REF!,x\n?,y\n0.008,1\n0.012,2\n0.016,3\n", "line 2, column `time`"),
        ("a.csv", "C3,C4\n1,2\n3,4\n", "sampling rate is unknown"),
        ("a.csv", "0.0,1.5\n0.1,2.5\n", "no row above it names the columns"),
        ("a.csv", "Dear colleague,\nhere is the file.\n", "no rows of numbers"),
        ("a.vhdr", "hello", "not a BrainVision header"),
        ("a.cdt", "1234", "a.cdt.dpa is missing"),
        ("a.fif", "1234", "known format"),
        ("a.edf", "", "empty"),
    ] {
        let message = refusal(&save(folder.path(), name, contents));
        assert!(message.contains(cause), "{message}");
    }
    assert!(refusal(&folder.path().join("absent.edf")).contains("no such file"));
    assert!(refusal(folder.path()).contains("folder"));
}
