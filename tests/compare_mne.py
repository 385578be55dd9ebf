"""Checks the group means of `afferent compare` against MNE's, from the original EDF files.

Usage: compare_mne.py EEG.csv EEGMMIDB_FOLDER
"""

import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from mne.time_frequency import psd_array_welch, tfr_array_morlet

RATE = 160
CHANNELS = ["C3", "Cz", "C4"]
FREQUENCIES = np.arange(2, 41)
TIMES = np.arange(-15, 46) / 10
BASELINE = TIMES <= -0.5


def trials(path, mark):
    """Microvolts from 2 s before each cue to 5 s after it, on the average reference."""
    raw = mne.io.read_raw_edf(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw.set_eeg_reference(), {mark: 1})
    return mne.Epochs(raw, events, tmin=-2, tmax=5 - 1 / RATE, baseline=None, picks=CHANNELS).get_data(units="uV")


def short_time_fourier(data):
    return psd_array_welch(data, RATE, 2, 40, n_fft=RATE, n_overlap=RATE * 9 // 10, window="hann", average=None)[0]


def morlet(data):
    power = tfr_array_morlet(data, RATE, FREQUENCIES, n_cycles=1.2 * FREQUENCIES, output="power")
    return power[..., np.round((TIMES + 2) * RATE).astype(int)]


def ersp(power):
    mean = power.mean(axis=0)
    return 10 * np.log10(mean / mean[..., BASELINE].mean(axis=-1, keepdims=True))


def main(table, folder):
    mne.set_log_level("error")
    for name, mark in [("left", "T1"), ("right", "T2")]:
        rows = table[table["class"] == name]
        erd = rows[rows.quantity.str.startswith("erd_")].groupby("channel").value.mean()
        deepest = erd.idxmin()
        assert deepest[:-1] in ("FC", "C", "CP"), erd.nsmallest(5)
        # Imagery of the left hand, in these people, weakens both hemispheres alike.
        assert name == "left" or erd["C3"] < erd["C4"] - 0.3, erd[CHANNELS]

        cells = rows[rows.quantity == "ersp_db"].set_index(["channel", "frequency_hz", "time_s"]).value
        ours = np.array([cells[channel].unstack().to_numpy() for channel in CHANNELS])
        people = [trials(path, mark) for path in sorted(folder.glob("*/*R08.edf"))]
        same, other = (
            np.mean([ersp(method(data)) for data in people], axis=0) for method in (short_time_fourier, morlet)
        )
        gap, correlation = np.abs(ours - same).max(), np.corrcoef(ours.ravel(), other.ravel())[0, 1]
        print(f"{name}: {erd[deepest]:.2f} dB at {deepest}; STFT within {gap:.1e} dB; Morlet r = {correlation:.3f}")
        assert gap < 0.01 and correlation > 0.95, (gap, correlation)


if __name__ == "__main__":
    main(pd.read_csv(sys.argv[1]), Path(sys.argv[2]))
