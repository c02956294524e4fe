"""Writes the same CAN traffic in each of python-can's formats, into the current folder.

Beside each log, NAME.txt lists the frames that python-can reads back from it, as "ms:id:bits".
"""
import random

import can
from can.io.trc import TRCFileVersion

rng = random.Random(1)
messages = []
for i in range(300):
    kind = rng.choice(["classic"] * 6 + ["fd"] * 2 + ["remote", "error"]) if i > 1 else "classic"
    length = rng.choice([1, 8, 12, 20, 48, 64]) if kind == "fd" else rng.randrange(9)
    extended = rng.random() < 0.3
    messages.append(can.Message(
        timestamp=1700000000 + i / 64, channel=i % 2, is_extended_id=extended,
        arbitration_id=rng.choice([0x23, 0x123, 0x18EBFF00 if extended else 0x7FF]),
        is_fd=kind == "fd", bitrate_switch=kind == "fd", is_remote_frame=kind == "remote", is_error_frame=kind == "error",
        dlc=length, data=None if kind == "remote" else rng.randbytes(length)))

for name in ["can.asc", "can.blf", "can.csv", "can.log", "can.trc", "old.trc"]:
    with can.Logger(name) as writer:
        if name == "old.trc":
            writer.file_version = TRCFileVersion.V1_0
        for m in messages:
            if not (name.endswith(".trc") and (m.is_fd or m.is_remote_frame or m.is_error_frame)):  # which it cannot write
                writer.on_message_received(m)
    frames = [m for m in can.LogReader(name) if not m.is_error_frame]
    with open(name + ".txt", "w") as listing:
        for m in frames:
            digits = 8 if m.is_extended_id else 3
            print(f"{(m.timestamp - frames[0].timestamp) * 1000:.3f}:{m.arbitration_id:0{digits}X}:{8 * len(m.data)}", file=listing)
