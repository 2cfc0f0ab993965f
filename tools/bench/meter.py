# SPDX-License-Identifier: GPL-2.0-or-later
"""Find what a packet or an octet costs, and check that it arrived."""

import socket
from pathlib import Path
from typing import NamedTuple, Sequence

import frames
import profiler
from testbed import Failure, Testbed, run, settle

PROGRAMS = Path(__file__).resolve().parents[2] / "build/bench"
ETH_P_ALL = 3
# replay sends this many before its first round.
WARM_UP = 64
ROUNDS = 5
SAMPLED_ROUNDS = 20
# The most packets in a round that cannot send any packet twice.
FRESH_MAX = 8192


class Receivers(NamedTuple):
    """Sockets on the machine under test; see receiver.c."""

    kind: str
    sockets: int
    address: str
    size: int


class Cost(NamedTuple):
    """Nanoseconds for a unit of work, and the functions that took them."""

    total: float
    profile: profiler.Profile

    def less(self, other: "Cost") -> "Cost":
        return Cost(self.total - other.total,
                    profiler.less(self.profile, other.profile))


def observe(program: str, arguments: Sequence[object],
            stdin: str | Path = "") -> dict[str, list[int]]:
    """What a program reports of its rounds; see rounds.h."""
    found: dict[str, list[int]] = {"time": [], "at": []}
    output = run(PROGRAMS / program, *map(str, arguments), stdin=stdin)
    for line in output.splitlines():
        kind, value = line.split()
        found[kind].append(int(value))
    return found


class Meter:
    def __init__(self, scratch: Path, counting: bool, profile: bool) -> None:
        self.scratch = scratch
        self.sampled = SAMPLED_ROUNDS if profile else 0
        # A real clock needs long rounds.
        self.round = 1024 if counting else 131072
        self.fresh_round = min(self.round, FRESH_MAX)
        self.octets = (8 if counting else 256) << 20
        self.baselines: dict[int, Cost] = {}

    def packets_sent(self, round_size: int) -> int:
        return WARM_UP + (ROUNDS + self.sampled) * round_size

    def best(self, program: str, arguments: Sequence[object], units: int,
             stdin: str | Path = "") -> Cost:
        """The cost in the least disturbed round."""
        settle()
        found = observe(program, [ROUNDS, self.sampled, *arguments], stdin)
        total = min(found["time"]) / max(units, 1)
        return Cost(total, profiler.divide(total, found["at"]))

    def replay(self, bed: Testbed, packets: Sequence[bytes], mac: str,
               count: int, receivers: Receivers | None = None) -> Cost:
        file = self.scratch / "frames"
        header = frames.ethernet(packets[0], mac)[:14]
        file.write_bytes(header + header.join(packets))
        return self.best("replay", [bed.edge_path, 14 + len(packets[0]), count,
                                    *(receivers or [])], count, file)

    def sender(self, bed: Testbed, packet: bytes) -> Cost:
        """The cost of sending a frame that is discarded on arrival."""
        if len(packet) not in self.baselines:
            self.baselines[len(packet)] = self.replay(
                bed, [packet], frames.NOBODY_MAC, self.round)
        return self.baselines[len(packet)]

    def through(self, bed: Testbed, packets: Sequence[bytes], expected: bytes,
                receivers: Receivers | None = None) -> Cost:
        """Packets that leave for the sink, the first of them as "expected"."""
        count = max(self.round, len(packets))
        sender = self.sender(bed, packets[0])
        sample = self.first_arrival(bed, packets[0], receivers)
        if frames.essentials(sample) != frames.essentials(expected):
            raise Failure(f"the sink got {sample.hex()}, not {expected.hex()}")

        before = bed.arrivals()
        cost = self.replay(bed, packets, frames.MACHINE_MAC, count, receivers)
        arrived, sent = bed.arrivals() - before, self.packets_sent(count)
        # The few to spare are multicast listener reports.
        if not sent <= arrived <= sent + 8:
            raise Failure(f"{arrived} of {sent} packets arrived")
        return cost.less(sender)

    def first_arrival(self, bed: Testbed, packet: bytes,
                      receivers: Receivers | None) -> bytes:
        with bed.at_edge():
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        with tap:
            tap.bind(("sink0", ETH_P_ALL))
            tap.settimeout(1)
            self.replay(bed, [packet], frames.MACHINE_MAC, 0, receivers)
            try:
                while (frame := tap.recv(2048))[0] & 1:
                    pass
            except TimeoutError:
                raise Failure("nothing arrived") from None
        return frame[14:]

    def into(self, bed: Testbed, packets: Sequence[bytes],
             receivers: Receivers) -> Cost:
        """Packets for sockets, which check the payloads themselves."""
        sender = self.sender(bed, packets[0])
        return self.replay(bed, packets, frames.MACHINE_MAC, self.fresh_round,
                           receivers).less(sender)

    def stream(self, bed: Testbed, address: str) -> Cost:
        """A KiB of TCP from the edge, the work of both ends included."""
        return self.best("stream", [bed.edge_path, address, self.octets],
                         self.octets >> 10)
