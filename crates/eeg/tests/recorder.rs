#![cfg(test)]

use std::path::Path;

use afferent_eeg::{BrainVisionWriter, Marker, StreamInfo, read};
use ndarray::Array2;
use tempfile::tempdir;

fn create(path: &Path) -> Result<BrainVisionWriter, afferent_eeg::Error> {
    let channels = vec!["C3".into(), "EOG, left".into()];
    BrainVisionWriter::create(path, &StreamInfo { name: "test".into(), channels, rate_hz: 300.0 })
}

fn record_ten_samples(path: &Path) -> BrainVisionWriter {
    let mut writer = create(path).unwrap();
    writer.append(Array2::from_elem((10, 2), 1.0).view()).unwrap();
    writer.flush().unwrap();
    writer
}

#[test]
fn an_unfinished_recording_opens_and_lacks_at_most_a_quarter_second() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.vhdr");
    let mut writer = record_ten_samples(&path);
    for _ in 0..100 {
        writer.append(Array2::from_elem((7, 2), 1.0).view()).unwrap();
        assert!(writer.samples() - read(&path).unwrap().samples.nrows() as u64 <= 75);
    }
}

#[test]
fn names_and_marks_come_back_whatever_they_hold() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("患者 1.run.vhdr");
    record_ten_samples(&path).mark(3, 6, "踢, a=b\nMk9=x").unwrap();
    let recording = read(&path).unwrap();
    assert_eq!((recording.channels[1].as_str(), recording.rate_hz), ("EOG, left", 300.0));
    assert_eq!(recording.marks, [Marker { onset_s: 0.01, duration_s: 0.02, text: "踢, a=b Mk9=x".into() }]);
}

#[test]
fn no_part_of_a_recording_is_ever_overwritten() {
    for taken in ["a.vhdr", "a.vmrk", "a.eeg"] {
        let folder = tempdir().unwrap();
        std::fs::write(folder.path().join(taken), "precious").unwrap();
        let message = create(&folder.path().join("a.vhdr")).err().unwrap().to_string();
        assert!(message.contains(taken) && message.contains("never overwritten"), "{message}");
        assert_eq!(std::fs::read(folder.path().join(taken)).unwrap(), b"precious");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}

#[test]
fn a_marker_line_cut_by_a_crash_is_left_out_and_not_misplaced() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.vhdr");
    record_ten_samples(&path).mark(3, 0, "whole").unwrap();
    let markers = std::fs::read_to_string(path.with_extension("vmrk")).unwrap();
    std::fs::write(path.with_extension("vmrk"), markers + "Mk2=Comment,cut,1").unwrap();
    assert_eq!(read(&path).unwrap().marks, [Marker::at(0.01, "whole")]);
}
