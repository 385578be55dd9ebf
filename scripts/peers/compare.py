#!/usr/bin/env python3
"""Runs our decoders beside the Python pipelines, on the same recordings and one thread each.

Prints two Markdown tables: balanced accuracy, and how many times faster ours is.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from runpy import run_path
from statistics import mean, median

Result = dict[str, float]
Results = dict[str, list[Result]]  # For each pipeline, one result for each person.

ONE_THREAD = os.environ | {"RAYON_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"}
# Python's trained CCA has no namesake here. Its work is done by `auto`.
COUNTERPART = {"cca-lda": "auto"}
UNTRAINED = {"fbcca"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("afferent", help="the program")
    parser.add_argument("shared", type=Path, help="the folder that holds data/ and peers/")
    parser.add_argument("tasks", nargs="*", help="the tasks to run [default: all]")
    arguments = parser.parse_args()
    peers, data = arguments.shared / "peers", arguments.shared / "data"
    if not (peers / "tasks.py").is_file():
        parser.error(f"{peers} holds no tasks.py")
    tasks = run_path(str(peers / "tasks.py"))["TASKS"]
    if unknown := set(arguments.tasks) - set(tasks):
        parser.error(f"no task {', '.join(unknown)}; there are {', '.join(tasks)}")

    accuracy = ["| Task | People | Pipeline | Python | Ours | Difference |", "|---|---|---|---|---|---|"]
    speed = [
        "| Task | Pipeline | Decide, ms | Times faster | Fit, ms | Times faster |",
        "|---|---|---|---|---|---|",
    ]
    for name in arguments.tasks or tasks:
        print(f"{name}...", file=sys.stderr)
        people = list(json.loads(output([sys.executable, peers / "peers.py", data, name]))[name].values())
        theirs = {pipeline: [person[pipeline] for person in people] for pipeline in people[0]}
        recordings = tasks[name].recordings(data).values()
        ours = {
            decoder: [evaluate(arguments.afferent, files, tasks[name].options(), decoder) for files in recordings]
            for decoder in {"auto", *(COUNTERPART.get(pipeline, pipeline) for pipeline in theirs)}
        }
        accuracy += accuracy_rows(name, theirs, ours)
        speed += speed_rows(name, theirs, ours)
    print(*accuracy, "", *speed, sep="\n")


def evaluate(afferent: str, files: list[Path], options: list[str], decoder: str) -> Result:
    result: Result = json.loads(output([afferent, "evaluate", *files, *options, "--decoder", decoder, "--json"]))
    return result


def output(command: list[str | Path]) -> str:
    done = subprocess.run(command, env=ONE_THREAD, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return done.stdout


def accuracy_rows(task: str, theirs: Results, ours: Results) -> list[str]:
    def score(results: list[Result]) -> float:
        return 100 * mean(result["balanced_accuracy"] for result in results)

    best = max(theirs, key=lambda pipeline: score(theirs[pipeline]))
    pairs = [(f"**auto** against {best}", best, "auto"), *((name, name, name) for name in theirs if name in ours)]
    return [
        f"| {task} | {len(ours[own])} | {label} | {score(theirs[peer]):.1f} | {score(ours[own]):.1f} "
        f"| {score(ours[own]) - score(theirs[peer]):+.1f} |"
        for label, peer, own in pairs
    ]


def speed_rows(task: str, theirs: Results, ours: Results) -> list[str]:
    def cells(pipeline: str, key: str, digits: int) -> str:
        peer = median(result[key] for result in theirs[pipeline])
        own = median(result[key] for result in ours[COUNTERPART.get(pipeline, pipeline)])
        return f"{own:.{digits}f} | {peer / own:.0f}"

    return [
        f"| {task} | {f'{COUNTERPART[name]} against {name}' if name in COUNTERPART else name} "
        f"| {cells(name, 'decide_ms', 3)} | {'- | -' if name in UNTRAINED else cells(name, 'fit_ms', 1)} |"
        for name in theirs
    ]


if __name__ == "__main__":
    main()
