#!/usr/bin/env python3
"""Runs the pulse benchmark under `perf`, and times each pulse as the program hands it to the port.

The benchmark itself listens at the far end of a pseudo-terminal, and so also counts the wait for the kernel worker
that carries the bytes there. Linux only; tracing needs root.
"""

import math
import subprocess
import sys
import tempfile
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from statistics import median

# A pulse is four bytes.
TRACE = ["-e", "syscalls:sys_enter_write", "--filter", "count == 4"]
BETWEEN_TRAINS_S = 0.5


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        trace = f"{folder}/perf.data"
        run("perf", "record", "-q", "-o", trace, *TRACE, "--", "cargo", "bench", "--bench", "closed_loop", "pulses")
        writes = run("perf", "script", "-i", trace, "--comms", "stimulation", "-F", "pid,time", stdout=subprocess.PIPE)
    sessions: dict[str, list[float]] = defaultdict(list)
    for process, time_s in map(str.split, writes.splitlines()):
        sessions[process].append(float(time_s.rstrip(":")))
    print("The same sessions, at the port:", *map(describe, sessions.values()), sep="\n")


def describe(times_s: list[float]) -> str:
    intervals_s = [after - before for before, after in pairwise(times_s) if after - before < BETWEEN_TRAINS_S]
    rate_hz = round(1 / median(intervals_s))
    errors_ms = sorted(1000 * abs(interval_s - 1 / rate_hz) for interval_s in intervals_s)
    middle, p99, most = (errors_ms[math.ceil(share * len(errors_ms)) - 1] for share in (0.5, 0.99, 1))
    return f"{rate_hz} Hz: median {middle:.2f} ms, p99 {p99:.2f} ms, most {most:.2f} ms, of {len(errors_ms)}"


def run(*command: str, stdout: int | None = None) -> str:
    try:
        return subprocess.run(command, cwd=Path(__file__).parent.parent, stdout=stdout, text=True, check=True).stdout
    except FileNotFoundError:
        sys.exit("perf is not installed. On Debian it is the package linux-perf")
    except subprocess.CalledProcessError as error:
        sys.exit(f"`{' '.join(command)}` failed with status {error.returncode}")


if __name__ == "__main__":
    main()
