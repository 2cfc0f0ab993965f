# SPDX-License-Identifier: GPL-2.0-or-later
"""The demonstration's machines, and a capture of what passes between them."""

import struct
from pathlib import Path

from stage import Failure, Node, shell

PICTURE = """\
        core 192.0.2.1 ...... SIP ...... mcdata 192.0.2.2
          :                                 |
          : SIP                             | MSRP, GRE, SRTP multicast
          :                                 |
  chief 192.0.2.11     engine-1 192.0.2.12     train-7 192.0.2.13"""

GROUP = "sip:fire-north@example.org"
CORE, SERVER, CHIEF, ENGINE, TRAIN, SWITCH = NODES = [
    Node(name) for name in "core mcdata chief engine-1 train-7 switch".split()]
CLIENTS = CHIEF, ENGINE, TRAIN
# The last octet of the address on each one's eth0, which leads to the switch
HOSTS = {CORE: 1, SERVER: 2, CHIEF: 11, ENGINE: 12, TRAIN: 13}
PCAP_HEADER = 24
PCAP_RECORD = struct.Struct("=8xI4x")


def ip(node: Node, *commands: str) -> None:
    node.quietly("ip -batch -", "\n".join(commands) + "\n")


def build() -> None:
    shell("modprobe -a mcdata veth bridge; "
          "printf 'netns add %s\\n' "
          f"{' '.join(node.name for node in NODES)} | ip -batch -")
    ip(SWITCH, "link add br0 up type bridge mcast_snooping 0",
       *(f"link add name {node.name} up master br0 type veth "
         f"peer name eth0 netns {node.name}" for node in HOSTS))
    for node, host in HOSTS.items():
        ip(node, "link set lo up", "link set eth0 up",
           f"address add dev eth0 192.0.2.{host}/24")
        # So that the capture holds packets as a wire would carry them.
        node.quietly("ethtool -K eth0 tx off")


def cut_multicast() -> None:
    ip(SWITCH, *(f"link set dev {node.name} type bridge_slave mcast_flood off"
                 for node in CLIENTS))


class Capture:
    """tcpdump on the switch."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tcpdump = SWITCH.spawn(
            f"exec tcpdump -Z root -i br0 -s 2048 -B 32768 -U -w {path}")
        assert self.tcpdump.stdout
        if "listening on" not in (line := self.tcpdump.stdout.readline()):
            raise Failure(line)

    def frames(self) -> list[bytes]:
        data, at, frames = self.path.read_bytes(), PCAP_HEADER, []
        while at + PCAP_RECORD.size <= len(data):
            start = at + PCAP_RECORD.size
            at = start + PCAP_RECORD.unpack_from(data, at)[0]
            if at <= len(data):
                frames.append(data[start:at])
        return frames

    def stop(self) -> None:
        self.tcpdump.terminate()
        self.tcpdump.wait()
