"""Describes recordings as `afferent inspect --json` does, using MNE, pyxdf and pandas. Prints one JSON list."""

import json
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pyxdf


def summary(rate_hz, names, microvolts, marks):
    channels = [
        {"name": name, "mean_uv": float(values.mean()), "sd_uv": float(values.std())}
        for name, values in zip(names, np.asarray(microvolts, dtype=float), strict=True)
    ]
    marks = [{"onset_s": float(onset_s), "text": str(text)} for onset_s, text in marks]
    return {"rate_hz": float(rate_hz), "samples": len(microvolts[0]), "channels": channels, "marks": marks}


def by_mne(path):
    if path.suffix == ".cnt":
        raw = mne.io.read_raw_cnt(path, data_format="int16", preload=True)
    else:
        raw = mne.io.read_raw(path, preload=True)
    rate_hz = raw.info["sfreq"]
    # MNE joins a BrainVision marker's type to its description.
    texts = [text.split("/", 1)[1] if path.suffix == ".vhdr" else text for text in raw.annotations.description]
    onsets_s = raw.annotations.onset - raw.first_time
    marks = [(onset_s, text) for onset_s, text in zip(onsets_s, texts, strict=True) if text]
    if "stim" in raw:
        # EDF's codes can be negative, which MNE would wrap.
        codes = raw.get_data("stim")[0].astype(int).astype(np.int16)
        marks += [(n / rate_hz, codes[n]) for n in np.flatnonzero(np.diff(codes)) + 1 if codes[n]]
        raw.drop_channels(raw.copy().pick("stim").ch_names)
    # Channels that are not voltages keep their stored values.
    scales = [1e6 if ch["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V else 1 / ch["range"] for ch in raw.info["chs"]]
    values = raw.get_data() * np.array(scales)[:, None]
    return summary(rate_hz, raw.ch_names, values, marks) | {"bad_channels": raw.info["bads"]}


def by_pyxdf(path):
    streams = [stream for stream in pyxdf.load_xdf(path)[0] if len(stream["time_stamps"])]
    (eeg,) = [stream for stream in streams if stream["info"]["channel_format"] != ["string"]]
    rate_hz, stamps = float(eeg["info"]["nominal_srate"][0]), eeg["time_stamps"]
    marks = [
        (np.interp(stamp, stamps, np.arange(len(stamps))) / rate_hz, text)
        for stream in streams
        if stream is not eeg
        for stamp, (text,) in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]
    return summary(rate_hz, [None] * eeg["time_series"].shape[1], eeg["time_series"].T, marks)


def by_pandas(path):
    table = pd.read_csv(path, comment="%", skipinitialspace=True)
    if "Marker0" in table:
        rate_hz, eeg, codes = 256, table.iloc[:, 1:-1], table["Marker0"]
    else:
        rate_hz, eeg, codes = 250, table.filter(like="EXG"), table["Marker Channel"]
    return summary(rate_hz, eeg.columns, eeg.to_numpy().T, [(n / rate_hz, codes[n]) for n in np.flatnonzero(codes)])


mne.set_log_level("error")
readers = {".xdf": by_pyxdf, ".csv": by_pandas, ".txt": by_pandas}
print(json.dumps([readers.get(path.suffix, by_mne)(path) for path in map(Path, sys.argv[1:])]))
