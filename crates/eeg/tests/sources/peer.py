"""The other end of an LSL link, on liblsl. Ends when its standard input closes."""

import json
import sys
import threading
import time

import pylsl

RATE_HZ = 500
BLOCK = 10


def amplifier(name: str, started_unix_s: float, manner: str, done: threading.Event) -> None:
    """Sends the signal that main.rs expects, in millivolts."""
    info = pylsl.StreamInfo(name, "EEG", 3, RATE_HZ, "double64", name)
    info.set_channel_labels(["C3", "C4", "TRIGGER"])
    info.set_channel_units(["millivolts", "millivolts", "none"])
    outlet = pylsl.StreamOutlet(info)
    start = pylsl.local_clock() - (time.time() - started_unix_s)
    first = int((pylsl.local_clock() - start) * RATE_HZ)
    print("ready", flush=True)
    while not done.wait(max(0.0, start + (first + BLOCK) / RATE_HZ - pylsl.local_clock())):
        numbers = range(first, first + BLOCK)
        origin = started_unix_s if manner == "unix" else start
        jump = 15 * (first // RATE_HZ % 2) if manner == "jumping" else 0
        is_marked = manner != "unmarked"
        samples = [[n / 1000, -n / 2000, n // 100 % 200 + 1 if is_marked and n % 100 == 0 else 0] for n in numbers]
        outlet.push_chunk(samples, origin + jump + numbers[-1] / RATE_HZ)
        first += BLOCK


def listener(name: str) -> None:
    """Prints a marker stream's type, its first two texts, and the time between them."""
    (info,) = pylsl.resolve_byprop("name", name, timeout=20)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(20)
    print("ready", flush=True)
    (first, first_s), (second, second_s) = inlet.pull_sample(20), inlet.pull_sample(20)
    print(info.type(), json.dumps(first + second, ensure_ascii=False), round(second_s - first_s), flush=True)


def main() -> None:
    role, name, *settings = sys.argv[1:]
    if role == "listener":
        listener(name)
        return
    done = threading.Event()
    threading.Thread(target=amplifier, args=(name, float(settings[0]), settings[1], done)).start()
    sys.stdin.read()
    done.set()


if __name__ == "__main__":
    main()
