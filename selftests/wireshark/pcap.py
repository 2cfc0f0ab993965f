# SPDX-License-Identifier: GPL-2.0-or-later
"""Capture files of bare IP packets."""

import struct
from pathlib import Path

CAPTURES = Path("build/captures").resolve()
HEADER = struct.pack("=IHH8xII", 0xa1b2c3d4, 2, 4, 262144, 101)


def write(path, packets):
    path.write_bytes(HEADER + b"".join(
        struct.pack("=IIII", 1, number, len(packet), len(packet)) + packet
        for number, packet in enumerate(packets)))
    return path


def read(path):
    data, at = path.read_bytes(), len(HEADER)
    while at < len(data):
        size, = struct.unpack_from("=8xI", data, at)
        at += 16 + size
        yield data[at - size:at]
