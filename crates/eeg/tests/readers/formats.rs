//! One small recording, written in every format from that format's specification.

use std::fs;
use std::path::{Path, PathBuf};

use afferent_eeg::{BrainVisionWriter, StreamInfo};
use ndarray::Array2;

pub const CHANNELS: [&str; 3] = ["C3", "Cz", "C4"];
pub const RATE: usize = 250;
pub const SAMPLES: usize = 4 * RATE;
/// Each mark's sample and code.
pub const MARKS: [(usize, u8); 2] = [(250, 1), (625, 22)];

/// The test signal at a sample and channel, in units of 0.5 µV.
pub fn count(sample: usize, channel: usize) -> i16 {
    ((sample * (7 + 4 * channel)) % 401) as i16 - 200
}

pub fn microvolts() -> Array2<f32> {
    Array2::from_shape_fn((SAMPLES, CHANNELS.len()), |(sample, channel)| f32::from(count(sample, channel)) / 2.0)
}

fn code_at(sample: usize) -> u8 {
    MARKS.iter().find(|(at, _)| (*at..at + 5).contains(&sample)).map_or(0, |(_, code)| *code)
}

/// Writes the recording into an empty folder, and gives the file to open.
pub type Writer = fn(&Path) -> PathBuf;

pub const FORMATS: [(&str, Writer); 21] = [
    ("EDF+", |folder| edf(folder, 0.0)),
    ("BDF", bdf),
    ("our BrainVision", our_brainvision),
    ("BrainVision by channel", |folder| brainvision(folder, b"0.5,\xb5V")),
    ("GDF 1", |folder| gdf(folder, true)),
    ("GDF 2", |folder| gdf(folder, false)),
    ("XDF", xdf),
    ("16-bit CNT", |folder| cnt(folder, 2)),
    ("32-bit CNT", |folder| cnt(folder, 4)),
    ("Curry 7", |folder| curry(folder, ["a.dat", "a.dap", "a.rs3", "a.cef"])),
    ("Curry 8", |folder| curry(folder, ["a.cdt", "a.cdt.dpa", "a.cdt.dpa", "a.cdt.cef"])),
    ("Curry as text", curry_text),
    ("Curry without its reference", curry_unstored_reference),
    ("BrainVision as text", brainvision_text),
    ("BIDS", bids),
    ("FIF", fif),
    ("EEGLAB", eeglab),
    ("CSV", |folder| save(folder, "a.csv", csv())),
    ("spreadsheet", spreadsheet),
    ("text with a stated rate", stated_rate),
    ("Mind Monitor", mind_monitor),
];

pub fn save(folder: &Path, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    fs::write(folder.join(name), contents).unwrap();
    folder.join(name)
}

fn padded(bytes: impl AsRef<[u8]>, width: usize, filler: u8) -> Vec<u8> {
    let mut field = bytes.as_ref().to_vec();
    field.resize(width, filler);
    field
}

fn put(bytes: &mut [u8], at: usize, field: impl AsRef<[u8]>) {
    bytes[at..][..field.as_ref().len()].copy_from_slice(field.as_ref());
}

fn edf_header(magic: &[u8], variant: &str, fourth_signal: &str) -> Vec<u8> {
    let mut header = padded(magic, 184, b' ');
    for (field, width) in [("1280", 8), (variant, 44), ("4", 8), ("1", 8), ("4", 4)] {
        header.extend(padded(field, width, b' '));
    }
    header.extend(CHANNELS.into_iter().chain([fourth_signal]).flat_map(|name| padded(name, 16, b' ')));
    let fields = ["", "mV", "-1", "1", "-2000", "2000", "", "250", ""];
    for (field, width) in fields.into_iter().zip([80, 8, 8, 8, 8, 8, 80, 8, 32]) {
        header.extend(padded(field, width, b' ').repeat(4));
    }
    header
}

/// Writes EDF+, with a gap of `hole_s` seconds after the first two unless that is zero.
pub fn edf(folder: &Path, hole_s: f64) -> PathBuf {
    let mut file = edf_header(b"0", if hole_s > 0.0 { "EDF+D" } else { "EDF+C" }, "EDF Annotations");
    let clock_s = |sample| 0.25 + sample as f64 / RATE as f64 + if sample >= 2 * RATE { hole_s } else { 0.0 };
    for first in (0..SAMPLES).step_by(RATE) {
        for channel in 0..3 {
            file.extend((first..first + RATE).flat_map(|sample| count(sample, channel).to_le_bytes()));
        }
        let mut lists = format!("+{}\x14\x14\0", clock_s(first));
        for (sample, code) in MARKS.into_iter().filter(|(sample, _)| sample / RATE == first / RATE) {
            lists += &format!("+{}\x150.5\x14{code}\x14\0", clock_s(sample));
        }
        file.extend(padded(lists, 2 * RATE, 0));
    }
    save(folder, "a.edf", file)
}

fn bdf(folder: &Path) -> PathBuf {
    let mut file = edf_header(b"\xffBIOSEMI", "24BIT", "Status");
    for first in (0..SAMPLES).step_by(RATE) {
        for (channel, sample) in (0..4).flat_map(|channel| (first..first + RATE).map(move |sample| (channel, sample))) {
            let value =
                if channel < 3 { count(sample, channel).into() } else { 0x1c_0000 + i32::from(code_at(sample)) };
            file.extend(&value.to_le_bytes()[..3]);
        }
    }
    save(folder, "a.BDF", file)
}

fn our_brainvision(folder: &Path) -> PathBuf {
    let info = StreamInfo { name: "test".into(), channels: CHANNELS.map(String::from).into(), rate_hz: RATE as f64 };
    let mut writer = BrainVisionWriter::create(&folder.join("a.vhdr"), &info).unwrap();
    writer.append(microvolts().view()).unwrap();
    MARKS.iter().for_each(|(sample, code)| writer.mark(*sample as u64, 0, &code.to_string()).unwrap());
    folder.join("a.vhdr")
}

/// Writes BrainVision. `scale` is each channel's resolution and unit.
pub fn brainvision(folder: &Path, scale: &[u8]) -> PathBuf {
    let values = (0..3).flat_map(|channel| (0..SAMPLES).flat_map(move |sample| count(sample, channel).to_le_bytes()));
    save(folder, "a.eeg", values.collect::<Vec<_>>());
    let marks = MARKS.map(|(sample, code)| format!("Mk{code}=Stimulus,{code},{},1,0\r\n", sample + 1));
    save(folder, "a.vmrk", format!("[Marker Infos]\r\nMk0=New Segment,,1,1,0\r\n{}", marks.concat()));
    let mut header =
        b"Brain Vision Data Exchange Header File Version 1.0\r\n[Common Infos]\r\nDataFile=renamed.eeg\r\n\
        MarkerFile=$b.vmrk\r\nDataOrientation=VECTORIZED\r\nNumberOfChannels=3\r\nDataPoints=1000\r\n\
        SamplingInterval=4000\r\n[Binary Infos]\r\nBinaryFormat=INT_16\r\n[Channel Infos]\r\n"
            .to_vec();
    for (number, name) in (1..).zip(CHANNELS) {
        header.extend([format!("Ch{number}={name},,").as_bytes(), scale, b"\r\n"].concat());
    }
    save(folder, "a.vhdr", header)
}

fn gdf(folder: &Path, is_old: bool) -> PathBuf {
    let mut file = padded(if is_old { "GDF 1.25" } else { "GDF 2.20" }, 256, 0);
    put(&mut file, 184, if is_old { 1024_u64 } else { 4 }.to_le_bytes());
    put(&mut file, 236, [SAMPLES as u32, 0, 1, RATE as u32, 3].map(u32::to_le_bytes).concat());
    file.extend(CHANNELS.iter().flat_map(|name| padded(name, 16, 0)));
    let digital = |value: i64| if is_old { value.to_le_bytes() } else { (value as f64).to_le_bytes() };
    let units =
        if is_old { b"uV      ".repeat(3) } else { [vec![0; 3 * 6], 4275_u16.to_le_bytes().repeat(3)].concat() };
    let ranges = [(-50_f64).to_le_bytes(), 50_f64.to_le_bytes(), digital(-100), digital(100)];
    file.extend([vec![0; 3 * 80], units, ranges.map(|field| field.repeat(3)).concat(), vec![0; 3 * 80]].concat());
    file.extend([1, 1, 1, 3, 3, 3].into_iter().flat_map(u32::to_le_bytes).chain([0; 3 * 32]));
    file.extend(microvolts().iter().flat_map(|value| ((2.0 * value) as i16).to_le_bytes()));
    file.extend(if is_old { [[1, 250, 0, 0], [2, 0, 0, 0]] } else { [[1, 2, 0, 0], 250_f32.to_le_bytes()] }.concat());
    file.extend(MARKS.iter().flat_map(|(sample, _)| (*sample as u32 + 1).to_le_bytes()));
    file.extend(MARKS.iter().flat_map(|(_, code)| [*code, 0]));
    save(folder, "a.gdf", file)
}

/// Writes XDF, with markers from a computer whose clock is 500 s behind.
fn xdf(folder: &Path) -> PathBuf {
    let mut file = b"XDF:".to_vec();
    let mut chunk = |tag: u8, stream: u8, content: &[u8]| {
        file.extend(
            [&[4], &(content.len() as u32 + 6).to_le_bytes()[..], &[tag, 0, stream, 0, 0, 0], content].concat(),
        );
    };
    let labels = CHANNELS.map(|name| format!("<channel><label>{name}</label><unit>volts</unit></channel>")).concat();
    for (stream, count, rate, format) in [(1, 1, 0, "string"), (2, 3, RATE, "double64")] {
        let xml = format!(
            "<info><name>s</name><channel_count>{count}</channel_count><nominal_srate>{rate}</nominal_srate>\
             <channel_format>{format}</channel_format><desc><channels>{labels}</channels></desc></info>"
        );
        chunk(2, stream, xml.as_bytes());
    }
    chunk(4, 1, &[499_f64, 500.0].map(f64::to_le_bytes).concat());
    let stamp = |sample: usize, origin_s: f64| (origin_s + sample as f64 / RATE as f64).to_le_bytes();
    for first in (0..SAMPLES).step_by(100) {
        let mut content = vec![1, 100];
        for sample in first..first + 100 {
            content.extend(if sample == first { [&[8], &stamp(sample, 1000.0)[..]].concat() } else { vec![0] });
            content.extend((0..3).flat_map(|channel| (f64::from(count(sample, channel)) * 0.5e-6).to_le_bytes()));
        }
        chunk(3, 2, &content);
    }
    for (sample, code) in MARKS.map(|(sample, code)| (sample, code.to_string())) {
        chunk(3, 1, &[&[1, 1, 8], &stamp(sample, 500.0)[..], &[1, code.len() as u8], code.as_bytes()].concat());
    }
    save(folder, "a.xdf", file)
}

fn cnt(folder: &Path, size: usize) -> PathBuf {
    let offset_of = |sample: usize| (900 + 3 * 75 + sample * 3 * size) as u32;
    let mut file = padded("Version 3.0", 900, 0);
    put(&mut file, 370, [3]);
    put(&mut file, 376, [RATE as u8]);
    put(&mut file, 886, offset_of(SAMPLES).to_le_bytes());
    for name in CHANNELS {
        let mut electrode = padded(name, 75, 0);
        put(&mut electrode, 47, 300_i16.to_le_bytes());
        put(&mut electrode, 59, 102.4_f32.to_le_bytes());
        put(&mut electrode, 71, 1_f32.to_le_bytes());
        file.extend(electrode);
    }
    microvolts().iter().for_each(|value| file.extend(&((2.0 * value) as i32 + 300).to_le_bytes()[..size]));
    file.extend([2, 38, 0, 0, 0, 0, 0, 0, 0]);
    for (sample, code) in MARKS {
        file.extend(padded([[code, 0, 0, 0], offset_of(sample + 1).to_le_bytes()].concat(), 19, 0));
    }
    save(folder, "a.cnt", file)
}

/// Writes a Curry recording, with the markers in both the trigger channel and the event file.
fn curry(folder: &Path, [data, parameters, labels, events]: [&str; 4]) -> PathBuf {
    let settings = "DATA_PARAMETERS START\n DataFormat = FLOAT\n NumSamples = 1000\n NumChannels = 4\n \
                    SampleFreqHz = 250\nDATA_PARAMETERS END\n";
    save(folder, parameters, settings);
    let lists = "LABELS START_LIST\t# note\nC3\nCz\nC4\nLABELS END_LIST\n\
                 LABELS_OTHERS START_LIST\nTrigger\nLABELS_OTHERS END_LIST\n";
    save(folder, labels, [if labels == parameters { settings } else { "" }, lists].concat());
    let rows = MARKS.map(|(sample, code)| format!(" {sample}\t0\t{code}\t-1\t{sample}\t{sample}\n")).concat();
    save(folder, events, format!("NUMBER_LIST START_LIST\n{rows}NUMBER_LIST END_LIST\n"));
    let eeg = microvolts();
    let value = |sample, channel| eeg.get((sample, channel)).copied().unwrap_or(65280.0 + f32::from(code_at(sample)));
    save(folder, data, (0..4 * SAMPLES).flat_map(|index| value(index / 4, index % 4).to_le_bytes()).collect::<Vec<_>>())
}

fn rows(row: impl Fn(usize, [f32; 3]) -> String) -> String {
    (0..SAMPLES).map(|sample| row(sample, [0, 1, 2].map(|channel| f32::from(count(sample, channel)) / 2.0))).collect()
}

pub fn csv() -> String {
    let row = |n, [a, b, c]: [f32; 3]| format!("{:.3},{a},{b},{c},{}\n", 1.7e9 + n as f64 / 250.0, code_at(n));
    format!("timestamps,C3,Cz,C4,Marker0\n{}", rows(row))
}

fn spreadsheet(folder: &Path) -> PathBuf {
    let row = |n, values: [f32; 3]| {
        let [a, b, c] = values.map(|value| value / 1000.0);
        format!("{n};{};{a};{b};{c};{}\r\n", 4 * n, code_at(n)).replace('.', ",")
    };
    let text =
        format!("\u{feff}Visit 3, May;;\r\n;;\r\n;Time (ms);C3 [mV];\"Cz [mV]\";C4_mV;EVENT\r\n{};;;\r\n", rows(row));
    save(folder, "a.csv", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
}

fn stated_rate(folder: &Path) -> PathBuf {
    let body = rows(|n, [a, b, c]| format!("{a:7} {b:7} {c:7} {}\r", code_at(n)));
    save(folder, "a.txt", format!("# Sample rate: 250 Hz\rC3 Cz C4 trigger\r{body}"))
}

/// Writes a Mind Monitor file, which runs past midnight and gives each event a row of its own.
fn mind_monitor(folder: &Path) -> PathBuf {
    let body = rows(|n, [a, b, c]| {
        let (minute, second) = if n < 500 { ("01 23:59", 58.0) } else { ("02 00:00", -2.0) };
        let time = format!("2024-05-{minute}:{:06.3}", second + n as f64 / 250.0);
        let event = MARKS.iter().find(|(at, _)| *at == n).map(|(_, code)| format!("{time},,,,,,{code}\n"));
        format!("{}{time},0.7,{a},{b},{c},95\n", event.unwrap_or_default())
    });
    save(folder, "a.csv", format!("TimeStamp,Alpha_C3,RAW_C3,RAW_Cz,RAW_C4,Battery,Elements\n{body}"))
}

/// One sample to a line, with the trigger's code after it if that is wanted.
fn rows_of_text(with_trigger: bool) -> String {
    let row = |sample| {
        let eeg = [0, 1, 2].map(|channel| (f32::from(count(sample, channel)) / 2.0).to_string()).join(" ");
        if with_trigger { format!("{eeg} {}\n", code_at(sample)) } else { format!("{eeg}\n") }
    };
    (0..SAMPLES).map(row).collect()
}

fn rewrite(folder: &Path, name: &str, old: &str, new: &str) {
    save(folder, name, fs::read_to_string(folder.join(name)).unwrap().replace(old, new));
}

fn curry_text(folder: &Path) -> PathBuf {
    curry(folder, ["a.dat", "a.dap", "a.rs3", "a.cef"]);
    rewrite(folder, "a.dap", "FLOAT", "ASCII");
    save(folder, "a.dat", rows_of_text(true))
}

fn curry_unstored_reference(folder: &Path) -> PathBuf {
    let path = curry(folder, ["a.cdt", "a.cdt.dpa", "a.cdt.dpa", "a.cdt.cef"]);
    let places = "CHAN_IN_FILE START_LIST\n1\n0\n2\n3\nCHAN_IN_FILE END_LIST\n\
                  CHAN_IN_FILE_OTHERS START_LIST\n4\nCHAN_IN_FILE_OTHERS END_LIST\n";
    rewrite(
        folder,
        "a.cdt.dpa",
        "C3\nCz\nC4\nLABELS END_LIST\n",
        &format!("C3\nRef\nCz\nC4\nLABELS END_LIST\n{places}"),
    );
    path
}

fn brainvision_text(folder: &Path) -> PathBuf {
    let path = brainvision(folder, b"1,uV");
    rewrite(folder, "a.vhdr", "DataOrientation=VECTORIZED", "DataFormat=ASCII\r\nDataOrientation=MULTIPLEXED");
    rewrite(folder, "a.vhdr", "[Binary Infos]\r\nBinaryFormat=INT_16", "[ASCII Infos]\r\nSkipLines=1");
    fs::remove_file(folder.join("a.eeg")).unwrap();
    save(folder, "a.dat", format!("C3 Cz C4\n{}", rows_of_text(false)));
    path
}

fn bids(folder: &Path) -> PathBuf {
    let path = folder.join("sub-1_task-a_eeg.vhdr");
    let info = StreamInfo { name: "test".into(), channels: CHANNELS.map(String::from).into(), rate_hz: RATE as f64 };
    BrainVisionWriter::create(&path, &info).unwrap().append(microvolts().view()).unwrap();
    let rows = MARKS.map(|(sample, code)| format!("{}\tn/a\t{code}\n", sample as f64 / RATE as f64)).concat();
    save(folder, "sub-1_task-a_events.tsv", format!("onset\tduration\ttrial_type\n{rows}"));
    path
}

fn fif(folder: &Path) -> PathBuf {
    let tag = |kind: i32, data_type: i32, data: &[u8]| {
        [&[kind, data_type, data.len() as i32, 0].map(i32::to_be_bytes).concat(), data].concat()
    };
    let block =
        |kind: i32, tags: Vec<u8>| [tag(104, 3, &kind.to_be_bytes()), tags, tag(105, 3, &kind.to_be_bytes())].concat();
    let mut info = tag(201, 4, &(RATE as f32).to_be_bytes());
    for (name, kind, calibration) in
        CHANNELS.map(|name| (name, 2_i32, 5e-7_f32)).into_iter().chain([("STI 014", 3, 1.0)])
    {
        let mut channel = [0; 96];
        put(&mut channel, 8, [kind.to_be_bytes(), 1_f32.to_be_bytes(), calibration.to_be_bytes()].concat());
        put(&mut channel, 72, 107_i32.to_be_bytes());
        put(&mut channel, 80, name);
        info.extend(tag(203, 30, &channel));
    }
    let row =
        |sample| [count(sample, 0), count(sample, 1), count(sample, 2), code_at(sample).into()].map(i16::to_be_bytes);
    let buffer = |first| tag(300, 2, &Vec::from_iter((first..first + 50).flat_map(row).flatten()));
    let measurement = [block(101, info), block(102, (0..SAMPLES).step_by(50).flat_map(buffer).collect())].concat();
    save(folder, "a_raw.fif", [tag(100, 31, &[0; 20]), block(100, measurement)].concat())
}

fn eeglab(folder: &Path) -> PathBuf {
    let element = |kind: u32, data: &[u8]| {
        let tag = [kind, data.len() as u32].map(u32::to_le_bytes).concat();
        [tag, padded(data, data.len().next_multiple_of(8), 0)].concat()
    };
    let array = |name: &str, class: u8, columns: usize, data: Vec<u8>| {
        let size = [1, columns as u32].map(u32::to_le_bytes).concat();
        element(
            14,
            &[element(6, &padded([class], 8, 0)), element(5, &size), element(1, name.as_bytes()), data].concat(),
        )
    };
    let number = |name, value: usize| array(name, 6, 1, element(9, &(value as f64).to_le_bytes()));
    let text = |name, text: &str| array(name, 4, text.len(), element(16, text.as_bytes()));
    let structures = |name, fields: &[&str], each: &[Vec<u8>]| {
        let names = Vec::from_iter(fields.iter().flat_map(|field| padded(field, 32, 0)));
        array(name, 2, each.len(), [element(5, &32_u32.to_le_bytes()), element(1, &names), each.concat()].concat())
    };
    let events = MARKS.map(|(sample, code)| [number("", code.into()), number("", sample + 1)].concat());
    let variables = [
        [padded("MATLAB 5.0 MAT-file", 124, b' '), b"\0\x01IM".into()].concat(),
        number("srate", RATE),
        number("nbchan", CHANNELS.len()),
        number("pnts", SAMPLES),
        text("data", "a.fdt"),
        structures("chanlocs", &["labels"], &CHANNELS.map(|name| text("", name))),
        structures("event", &["type", "latency"], &events),
    ];
    save(folder, "a.fdt", Vec::from_iter(microvolts().iter().flat_map(|value| value.to_le_bytes())));
    save(folder, "a.set", variables.concat())
}
