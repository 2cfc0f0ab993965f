# SPDX-License-Identifier: GPL-2.0-or-later
"""tshark reads what mcdata-sipd sends, and agrees with our own reading."""

import struct
import subprocess

from client_test import start
from lab import GROUP, equal, refused
from messages import SDP
from rig import STRANGER, client, invite, message, server
from server_test import check_call

FIELDS = ("sip.Method", "sip.Status-Code", "sip.Call-ID",
          "mime_multipart.header.content-type", "sdp.media.proto",
          "_ws.malformed")


def capture(messages):
    whole = struct.pack("=IHH8xII", 0xa1b2c3d4, 2, 4, 65535, 101)
    for seen in messages:
        size = 28 + len(seen.raw)
        whole += struct.pack("=8xII", size, size) + struct.pack(
            "!BxH4xBB10xHHH2x", 0x45, size, 1, 17, 5060, 5060,
            size - 20) + seen.raw
    return whole


def test_a_capture(lab):
    rigs = server(lab), client(lab)
    caller, callees = check_call(rigs[0], "fd", GROUP)
    taker = rigs[0].taker()
    rigs[0].ask(message(), 200)
    rigs[0].ask(invite("sds", group=STRANGER), 404, 163)
    rigs[0].settle(caller.resume(), taker, *callees)
    far = rigs[1].play(rigs[1].expect("INVITE").reply(486))
    with refused("refused"):
        rigs[1].node.control.result(start(rigs[1], "fd"))
    rigs[1].settle(far)

    ours = [seen for rig in rigs for to_sipp, seen in rig.carried if to_sipp]
    rows = subprocess.run(
        ["tshark", "-r", "-", "-Tfields", *(f"-e{name}" for name in FIELDS)],
        input=capture(ours), capture_output=True, check=True
    ).stdout.decode().splitlines()
    equal(len(rows), len(ours))
    for seen, row in zip(ours, rows):
        method, status, call, parts, media, malformed = row.split("\t")
        equal((method + status, call, malformed),
              (str(seen.kind), seen["Call-ID"], ""))
        equal(parts, ",".join(seen.parts) * (len(seen.parts) > 1))
        equal(media, "TCP/MSRP" * (SDP in seen.parts))
    assert {seen.kind for seen in ours} >= {"INVITE", "ACK", "BYE", "MESSAGE",
                                            200, 404}
