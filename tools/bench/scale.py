# SPDX-License-Identifier: GPL-2.0-or-later
"""A hundred thousand relays or tunnels: memory, set-up and cost per packet."""

import random
import re
import resource
from functools import partial
from pathlib import Path
from typing import Callable, NamedTuple

import profiler
from frames import gre, inner
from meter import Cost, Meter, observe
from report import Report
from testbed import IPV4, Failure, Testbed, ip, run, settle

OBJECTS = 100_000
# How many of them carry traffic, picked at random
BUSY = 4096
# Few, as each ip_gre device costs more to make than the one before.
STOCK_DEVICES = 200
# Enough to show where the cost of creating one lies
FEW = 4000
MEMORY_LIMIT = 2048


def host(network: int, index: int) -> str:
    """Each object has an outer and an inner address of its own."""
    return f"10.{network + (index >> 16)}.{index >> 8 & 255}.{index & 255}"


def relay_command(index: int) -> str:
    return (f"relay add n{index} "
            f"leg local {IPV4.near} remote {host(64, index)} key {index} "
            f"leg local {IPV4.far} remote {host(96, index)} key {index}")


def tunnel_command(index: int) -> str:
    return (f"tunnel add n{index} dev t0 local {IPV4.far} "
            f"remote {host(96, index)} key {index} "
            f"allow {host(128, index)}/32")


def relayed(index: int) -> tuple[bytes, bytes]:
    return (gre(host(64, index), IPV4.near, index, 0, inner()),
            gre(IPV4.far, host(96, index), index, 0, inner()))


def sent(index: int) -> tuple[bytes, bytes]:
    packet = inner(destination=host(128, index))
    return packet, gre(IPV4.far, host(96, index), index, 0, packet)


def received(index: int) -> tuple[bytes, bytes]:
    packet = inner(source=host(128, index))
    return gre(host(96, index), IPV4.far, index, 0, packet), packet


# What to send to an object, and what must come out.
Flow = Callable[[int], tuple[bytes, bytes]]


class Kind(NamedTuple):
    name: str
    command: Callable[[int], str]
    flows: dict[str, Flow]


RELAYS = Kind("relay", relay_command, {"relayed": relayed})
TUNNELS = Kind("tunnel", tunnel_command, {"out": sent, "in": received})


def kernel_memory() -> int:
    settle()
    sizes = re.findall(r"^(?:Slab|Percpu|VmallocUsed): +(\d+)",
                       Path("/proc/meminfo").read_text(), re.M)
    return sum(map(int, sizes)) * 1024


def cpu_time(command: list[str], script: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command, script)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (after.ru_utime + after.ru_stime -
            before.ru_utime - before.ru_stime) * 1e9


def create(meter: Meter, command: list[str], lines: list[str]) -> float:
    """The CPU time of each line of a batch, less the program's start-up."""
    script = meter.scratch / "batch"
    script.write_text("")
    settle()
    start_up = min(cpu_time(command, script) for _ in range(2))
    script.write_text("\n".join(lines) + "\n")
    return (cpu_time(command, script) - start_up) / len(lines)


def stock_devices(meter: Meter) -> tuple[float, float]:
    """The cost and the size of an ip_gre device that is not even up."""
    lines = [f"link add t{index} type gre local {IPV4.far} "
             f"remote {host(96, index)} key {index}"
             for index in range(STOCK_DEVICES + 1)]
    with Testbed():
        ip(lines.pop())
        before = kernel_memory()
        cost = create(meter, ["ip", "-batch"], lines)
        return cost, (kernel_memory() - before) / STOCK_DEVICES


def traffic(meter: Meter, bed: Testbed, flow: Flow,
            indices: list[int]) -> Cost:
    return meter.through(bed, [flow(index)[0] for index in indices],
                         flow(indices[0])[1])


def measure(kind: Kind, report: Report, bed: Testbed) -> None:
    meter = report.meter
    ip("link add t0 up type mcdata", f"route add 10.0.0.0/9 via {IPV4.sink}",
       "route add 10.128.0.0/9 dev t0")
    run("mcdata", *kind.command(0).split())
    alone = {name: traffic(meter, bed, flow, [0])
             for name, flow in kind.flows.items()}

    before = kernel_memory()
    cost = create(meter, ["mcdata", "batch"],
                  [kind.command(index) for index in range(1, OBJECTS)])
    # Let the tables finish growing.
    settle()
    busy = random.Random(1).sample(range(OBJECTS), BUSY)
    for name, flow in kind.flows.items():
        one = report.cost(f"{name}, with one {kind.name}", alone[name])
        many = report.cost(f"{name}, with {OBJECTS:,}",
                           traffic(meter, bed, flow, busy))
        report.at_most(1.1, many, one, "one")
    size = (kernel_memory() - before) / (OBJECTS - 1)

    listed = re.findall(r"\bn(\d+)\b", run("mcdata", kind.name, "show"))
    report.target("a dump lists each once", f"{len(listed):,}",
                  sorted(map(int, listed)) == list(range(OBJECTS)))

    stock_cost, stock_size = stock_devices(meter)
    report.figure(f"creating a {kind.name}", cost)
    report.figure("creating an ip_gre device", stock_cost)
    report.cheaper(10, cost, stock_cost, "ip_gre")
    report.figure(f"octets of memory for a {kind.name}", size)
    report.figure("octets of memory for an ip_gre device", stock_size)
    report.target(f"at most {MEMORY_LIMIT:,} octets", f"{size:,.0f}",
                  size <= MEMORY_LIMIT)


def row(kind: Kind, report: Report) -> None:
    report.heading(f"{OBJECTS:,} {kind.name}s", "packet or command")
    try:
        with Testbed() as bed:
            measure(kind, report, bed)
    except Failure as reason:
        report.failure("mcdata", reason)


def create_few(kind: Kind, meter: Meter, _: Testbed) -> Cost:
    ip("link add t0 up type mcdata")
    lines = [kind.command(index) for index in range(2 * FEW)]
    cost = create(meter, ["mcdata", "batch"], lines[:FEW])
    samples = []
    if meter.sampled:
        samples = observe("launch", [0, 1, "mcdata", "batch", "-"],
                          "\n".join(lines[FEW:]))["at"]
    return Cost(cost, profiler.divide(cost, samples))


def creation(report: Report) -> None:
    report.heading(f"Creating {FEW:,} objects", "command")
    for kind in RELAYS, TUNNELS:
        report.measure(kind.name, partial(create_few, kind))


relays = partial(row, RELAYS)
tunnels = partial(row, TUNNELS)
