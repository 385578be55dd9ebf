"""Writes one recording into a folder, as FIF and as EEGLAB datasets, in each way that those are saved."""

import sys
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import scipy.io

mne.set_log_level("error")
folder = Path(sys.argv[1])
RATE_HZ = 250


def recording(seconds=20, names=("C3", "Cz", "C4"), first_samp=0):
    volts = np.random.default_rng(1).normal(5e-6, 20e-6, (len(names), seconds * RATE_HZ))
    raw = mne.io.RawArray(volts, mne.create_info(list(names), RATE_HZ, "eeg"), first_samp=first_samp)
    raw.info["bads"] = ["Cz"]
    return raw.set_annotations(mne.Annotations([3, 4.5, 7.004], [0, 2, 0], ["left: hand", "BAD_move", "Fuß"]))


def with_triggers(raw):
    codes = np.zeros((1, raw.n_times))
    codes[0, 500:510], codes[0, 900:905] = 5, 200
    triggers = mne.io.RawArray(codes, mne.create_info(["STI 014"], RATE_HZ, "stim"))
    return raw.add_channels([triggers], force_update_info=True)


def counted_in_tenths_of_microvolts(raw):
    for channel in raw.info["chs"]:
        channel["cal"] = 1e-7
    return raw


for kind in ["single", "double", "int", "short"]:
    counted_in_tenths_of_microvolts(recording()).save(folder / f"read-{kind}_raw.fif", fmt=kind)
with_triggers(recording()).save(folder / "read-triggers_raw.fif")
recording(first_samp=1234).save(folder / "read-late_raw.fif")
recording().set_meas_date(datetime(2020, 1, 2, tzinfo=UTC)).crop(2, 15).save(folder / "read-cropped_raw.fif")
recording(names=["C3", "Cz", "a name of more than fifteen letters"]).save(folder / "read-names_raw.fif")
mne.concatenate_raws([recording(), recording()]).save(folder / "read-joined_raw.fif")
recording(seconds=900).save(folder / "read-split_raw.fif", split_size="2MB")

epochs = mne.make_fixed_length_epochs(recording(), preload=True)
epochs.save(folder / "epochs-epo.fif")
epochs.average().save(folder / "averaged-ave.fif")
recording().save(folder / "gzip_raw.fif.gz")
epochs.export(folder / "epochs.set")
recording().export(folder / "read-fields.set")

fields = {key: value for key, value in scipy.io.loadmat(folder / "read-fields.set").items() if key[0] != "_"}
scipy.io.savemat(folder / "read-compressed.set", fields, do_compression=True)
scipy.io.savemat(folder / "read-structure.set", {"EEG": fields | {"data": fields["data"].astype(float)}})
fields["data"].astype("<f4").T.tofile(folder / "read-apart.fdt")
scipy.io.savemat(folder / "read-apart.set", {"EEG": fields | {"data": "read-apart.fdt"}}, do_compression=True)
scipy.io.savemat(folder / "other.mat", {"x": np.eye(3)})
(folder / "hdf5.set").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n")
