"""An LSL stream of a 10 Hz sine, described by the JSON in its argument. Ends when its standard input closes."""

import ctypes
import json
import math
import select
import sys

import pylsl
from pylsl.lib import lib

stream = json.loads(sys.argv[1])
channels, real_hz = stream["channels"], stream.get("real_hz", 250)
info = pylsl.StreamInfo(stream["name"], "EEG", len(channels), stream.get("stated_hz", 250), "float32", stream["name"])
listed = info.desc().append_child("channels")
for fields in channels:
    channel = listed.append_child("channel")
    for key, value in fields.items():
        channel.append_child_value(key, value)
# Not UTF-8, as a computer's name on Windows is not.
lib.lsl_append_child_value(info.desc().e, ctypes.c_char_p(b"owner"), ctypes.c_char_p(b"B\xfcro"))
outlet, start, sent = pylsl.StreamOutlet(info), pylsl.local_clock(), 0


def value(fields, sample):
    if fields.get("label") == "Trig1":
        return -8192000 + (202 if sample % 250 >= 240 else 0)
    if fields.get("label") == "triggerStream":
        return 7 if sample % 250 == 100 else -1
    return stream.get("size", 20) * math.sin(math.tau * 10 * sample / real_hz)


print("ready", flush=True)
while not select.select([sys.stdin], [], [], 0.01)[0]:
    while sent / real_hz < pylsl.local_clock() - start:
        outlet.push_sample([value(fields, sent) for fields in channels], start + sent / real_hz)
        sent += 1
