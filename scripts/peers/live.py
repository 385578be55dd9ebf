#!/usr/bin/env python3
"""Replays real recordings through the adaptive therapy, beside an adaptive Python detector.

Prints a Markdown table of hits and false triggers: for everybody, and for the people on whom no constant was chosen.
"""

import argparse
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

HELD_OUT = ("S002", "S004", "S006", "S008", "S010", "P5")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("afferent", help="the program")
    parser.add_argument("shared", type=Path, help="the folder that holds data/ and peers/")
    arguments = parser.parse_args()
    if not (arguments.shared / "peers" / "live.py").is_file():
        parser.error(f"{arguments.shared / 'peers'} holds no live.py")
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(arguments.shared / "peers"))
    live = import_module("live")

    print("| Task | People | Sessions | Python: hits, false, margin, p90 | Ours |", "|---|---|---|---|---|", sep="\n")
    for task in ("calibrated", "next-day", "first-day"):
        with tempfile.TemporaryDirectory() as folder:
            sessions = list(live.sessions(task, arguments.shared / "data", Path(folder)))
            theirs = np.array([live.peer(session) for session in sessions])
            ours = np.array([live.ours(arguments.afferent, "kick-adaptive", one, Path(folder)) for one in sessions])
        names = [(session.files[-1].name[:4], session.files[-1].parent.name) for session in sessions]
        held_out = np.array([any(name in HELD_OUT for name in pair) for pair in names])
        for people, chosen in (("all", np.full(len(sessions), True)), ("held out", held_out)):
            print(f"| {task} | {people} | {chosen.sum()} | {cell(theirs[chosen])} | {cell(ours[chosen])} |", flush=True)


def cell(rates: np.ndarray) -> str:
    """From each session's hits and false triggers."""
    hits, false = rates.mean(axis=0)
    return f"{hits:.2f}, {false:.2f}, **{hits - false:.2f}**, {np.quantile(rates[:, 1], 0.9):.2f}"


if __name__ == "__main__":
    main()
