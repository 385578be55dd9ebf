"""Runs the official BIDS validator on each folder, and opens every recording in it with mne-bids.

Usage: bids_check.py FOLDER...
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import mne_bids

VALIDATOR = Path(sys.executable).with_name("bids-validator-deno")


def check(folder):
    environment = {**os.environ, "DENO_NO_UPDATE_CHECK": "1"}
    run = subprocess.run(
        [VALIDATOR, folder, "--format", "json"], capture_output=True, text=True, env=environment, check=False
    )
    assert run.stdout, run.stderr
    errors = [issue for issue in json.loads(run.stdout)["issues"]["issues"] if issue["severity"] == "error"]
    assert not errors and run.returncode == 0, errors

    recordings = mne_bids.find_matching_paths(folder, extensions=".vhdr")
    assert recordings
    for path in recordings:
        raw = mne_bids.read_raw_bids(path, verbose="error")
        journal = next(folder.glob(f"sourcedata/*/*/{path.basename.removesuffix('eeg.vhdr')}journal.jsonl"))
        entries = map(json.loads, journal.read_text().splitlines())
        tasks = [entry["onset_s"] for entry in entries if entry["event"] == "phase" and entry["kind"] == "Task"]
        marks = [mark["onset"] for mark in raw.annotations if mark["description"] in ("kick", "idle")]
        assert tasks and all(abs(task - mark) < 1e-4 for task, mark in zip(tasks, marks, strict=True)), path
        assert 1e-6 < raw.get_data("C3").std() < 1e-3


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        check(Path(argument))
