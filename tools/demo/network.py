# SPDX-License-Identifier: GPL-2.0-or-later
"""The demonstration's machines, and a capture of what passes between them."""

import struct
from pathlib import Path

from stage import Failure, Node, shell

PICTURE = """\
  host-a --- ue-a ====== pf-a ====== cf ====== pf-b ====== ue-b --- host-b
  10.1.0.2    :   IPv4        IPv6   :   IPv6        IPv4   :     10.2.0.2
              :                      :                      :
              :.............. SRTP multicast ...............:"""

HOST_A, UE_A, PF_A, CF, PF_B, UE_B, HOST_B, SWITCH = NODES = [
    Node(name) for name in
    "host-a ue-a pf-a cf pf-b ue-b host-b switch".split()]

# What each has on its eth0, which is plugged into the switch.
ADDRESSES = {
    UE_A: ["192.0.2.1/24"],
    PF_A: ["192.0.2.2/24", "2001:db8::2/64 nodad"],
    CF: ["192.0.2.3/24", "2001:db8::3/64 nodad"],
    PF_B: ["192.0.2.4/24", "2001:db8::4/64 nodad"],
    UE_B: ["192.0.2.5/24"],
}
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
         f"peer name eth0 netns {node.name}" for node in ADDRESSES))
    for node, addresses in ADDRESSES.items():
        ip(node, "link set eth0 up",
           *(f"address add dev eth0 {address}" for address in addresses))
        # So that the capture holds packets as a wire would carry them.
        node.quietly("ethtool -K eth0 tx off")
    for host, ue, net in (HOST_A, UE_A, "10.1.0"), (HOST_B, UE_B, "10.2.0"):
        ip(ue, f"link add lan0 up type veth peer name eth0 netns {host.name}",
           f"address add {net}.1/24 dev lan0")
        ue.quietly("sysctl net.ipv4.ip_forward=1")
        ip(host, "link set eth0 up", f"address add {net}.2/24 dev eth0",
           f"route add default via {net}.1")


def multicast_reaches_ues(reaches: bool) -> None:
    ip(SWITCH, *(f"link set dev {ue.name} type bridge_slave "
                 f"mcast_flood {'on' if reaches else 'off'}"
                 for ue in (UE_A, UE_B)))


class Capture:
    """tcpdump on the switch."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tcpdump = SWITCH.spawn(
            f"tcpdump -Z root -i br0 -s 2048 -B 32768 -U -w {path}")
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
