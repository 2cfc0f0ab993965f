# SPDX-License-Identifier: GPL-2.0-or-later
"""One encrypted multicast, read by two UEs that refuse an altered packet."""

import json
import os
import socket
from pathlib import Path

from network import CF, UE_A, UE_B, Capture, multicast_reaches_ues
from stage import Node, confirm, eventually, heading, say, wait_until

GROUP = "239.1.1.1"
PORT = 5000
UES = UE_A, UE_B
FIRST = "All units: platform 4 is closed.\n"
SECOND = "All units: go to platform 2.\n"
# Offsets in a frame
DESTINATION = slice(30, 34)
UDP_CHECKSUM = slice(40, 42)
RTP = 42
CIPHERTEXT = RTP + 12


def heard(ue: Node) -> str:
    return Path(f"{ue.name}.txt").read_text()


def drops(ue: Node) -> object:
    shown = json.loads(ue.quietly("mcdata mbms show --json"))
    return shown[0]["stats"]["drops"]


def datagrams(capture: Capture, count: int) -> list[bytes]:
    def found() -> list[bytes]:
        return [frame for frame in capture.frames()
                if frame[DESTINATION] == socket.inet_aton(GROUP)]

    wait_until(lambda: len(found()) >= count, "the datagram was captured")
    return found()


def inject(frame: bytes) -> None:
    Path("frame").write_bytes(frame)
    CF.quietly("socat -u OPEN:frame INTERFACE:eth0")


def set_up() -> None:
    heading("Encrypted multicast (TS 24.582 clause 6.5)")
    say("The server and both UEs get a subchannel, and the same AES-128-GCM "
        "master key and salt.")
    Path("group.key").write_text(os.urandom(16 + 12).hex())
    for node, role in (CF, " send"), (UE_A, ""), (UE_B, ""):
        node.run(f"mcdata mbms add alerts group {GROUP}:{PORT} dev eth0{role}")
        node.run("mcdata mbms key add alerts mki 00000001 key-file group.key")

    say("The kernel decrypts, so socat is a complete receiver.")
    for ue in UES:
        Path(f"{ue.name}.txt").touch()
        ue.start(f"socat -u UDP-RECV:{PORT},ip-add-membership={GROUP}:eth0 "
                 f"OPEN:{ue.name}.txt")
        ue.await_socket("udp", PORT)


def broadcast(capture: Capture) -> None:
    say(f'The server sends "{FIRST.strip()}" once.')
    CF.run("mcdata mbms send alerts", FIRST)
    eventually(lambda: all(heard(ue) == FIRST for ue in UES),
               "both UEs read it")
    for ue in UES:
        ue.run(f"cat {ue.name}.txt")
    frames = datagrams(capture, 1)
    print(f"  on the wire: {frames[0][RTP:RTP + 30].hex()}...")
    confirm(len(frames) == 1 and b"platform" not in frames[0],
            "the network carried one datagram, with nothing to read in it")


def tamper(capture: Capture) -> None:
    say(f'The server sends "{SECOND.strip()}" Someone on the path holds the '
        "packet back, and flips the one bit that turns the 2 into a 3.")
    multicast_reaches_ues(False)
    CF.run("mcdata mbms send alerts", SECOND)
    genuine = datagrams(capture, 2)[1]
    multicast_reaches_ues(True)

    altered = bytearray(genuine)
    altered[CIPHERTEXT + SECOND.index("2")] ^= 1
    # No checksum, so that only SRTP can tell.
    altered[UDP_CHECKSUM] = bytes(2)
    inject(altered)
    eventually(lambda: all(drops(ue) == {"auth": 1} for ue in UES),
               "both UEs refused the altered packet")

    say("The genuine packet is still accepted, but only once.")
    inject(genuine)
    inject(genuine)
    eventually(lambda: all(drops(ue) == {"auth": 1, "replay": 1}
                           for ue in UES), "both UEs refused the repeat")
    eventually(lambda: all(heard(ue) == FIRST + SECOND for ue in UES),
               "both have read the two messages, and nothing else")
    UE_A.run(f"cat {UE_A.name}.txt")
    UE_A.run("mcdata mbms show")
    datagrams(capture, 5)


def show(capture: Capture) -> None:
    set_up()
    broadcast(capture)
    tamper(capture)
