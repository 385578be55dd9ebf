//! A test of peak memory. It has a binary of its own, because it measures the whole process.
#![cfg(target_os = "linux")]

use std::fs;

use afferent_eeg::{BrainVisionWriter, StreamInfo, read};
use ndarray::Array2;

#[test]
fn reading_takes_little_more_memory_than_the_samples() {
    let peak_bytes = || {
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find(|line| line.starts_with("VmHWM:")).unwrap();
        1024 * line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap()
    };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.vhdr");
    let channels = (0..64).map(|channel| format!("E{channel}")).collect();
    let mut writer = BrainVisionWriter::create(&path, &StreamInfo { name: "".into(), channels, rate_hz: 1e3 }).unwrap();
    let second = Array2::from_elem((1000, 64), 5.0);
    (0..300).for_each(|_| writer.append(second.view()).unwrap());
    drop(writer);

    let before = peak_bytes();
    let own_bytes = read(&path).unwrap().samples.len() * size_of::<f32>();
    assert_eq!(own_bytes, 300 * 1000 * 64 * 4);
    assert!(peak_bytes() - before < own_bytes * 11 / 10);
}
