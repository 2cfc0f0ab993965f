# SPDX-License-Identifier: GPL-2.0-or-later
"""Memory, descriptors and leftovers, while the systems are at rest."""

import os
import re
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gauges import memory
from lab import PATIENCE, Refused
from ledger import Ledger
from system import System

# In KiB. Allocators keep the most that they ever held, and SQLite's cache
# fills with the record of deleted entries.
PROCESS_SLACK, KERNEL_SLACK = 1024, 2048
# A SIP transaction outlives its answer by 64 times T1.
SETTLING = 35


class Gauge(NamedTuple):
    value: int
    slack: int = 0
    items: tuple[str, ...] = ()


def prepare() -> None:
    """Huge pages move a resident set by most of its slack, both ways."""
    Path("/sys/kernel/mm/transparent_hugepage/enabled").write_text("never")


def unfinished(system: System) -> list[str]:
    """A client keeps the general purpose subchannel, and so does a server."""
    for client in system.clients:
        for session in client.sessions():
            if session["service"] in ("sds-session", "ipcon"):
                with suppress(Refused):
                    client("close", session=session["session"])
    found = [f"{node.name} still has {session}" for node in system.nodes
             for session in node.sessions()]
    return found or [
        f"{node.name} still has {objects}" for node in system.nodes
        if (objects := system.kernel_objects(node))["subchannels"] > 1 or
        objects["tunnels"] or objects["relays"]]


def come_to_rest(systems: list[System], ledger: Ledger) -> None:
    """Users end their lasting sessions. All else must end by itself."""
    start = time.monotonic()
    while found := [item for system in systems
                    for item in unfinished(system)]:
        if time.monotonic() > start + PATIENCE:
            break
        time.sleep(3)
    for item in found:
        ledger.find(item)
    time.sleep(SETTLING)


def descriptors(node: Any, pid: int) -> Gauge:
    """TCP and UDP sockets get their addresses, to say what has leaked."""
    names = {f"socket:[{inode}]": " ".join(words.split())
             for words, inode in re.findall(
                 r"(.*) ino:(\d+)", subprocess.check_output(
                     [*node.prefix, "ss", "-Hatune"], text=True))}
    links = [os.readlink(fd) for fd in Path(f"/proc/{pid}/fd").iterdir()]
    return Gauge(len(links), 0, tuple(names.get(to, to) for to in links))


def measure(systems: list[System]) -> dict[str, Gauge]:
    gauges = {}
    for system in systems:
        for node in system.nodes:
            if node in system.mortal:
                continue
            for program, process in (("mcdatad", node.process),
                                     ("mcdata-sipd", node.stack)):
                name = f"{node.name} {program}"
                gauges[f"{name}, KiB"] = Gauge(
                    memory(process.pid, "RssAnon") >> 10, PROCESS_SLACK)
                gauges[f"{name}, descriptors"] = descriptors(node, process.pid)
    Path("/proc/sys/vm/drop_caches").write_text("3")
    gauges["kernel, KiB"] = Gauge(sum(map(int, re.findall(
        r"(?:SUnreclaim|VmallocUsed|Percpu):\s*(\d+)",
        Path("/proc/meminfo").read_text()))), KERNEL_SLACK)
    return gauges


def compare(start: dict[str, Gauge], end: dict[str, Gauge],
            ledger: Ledger) -> None:
    print(f"\n{'At rest, never killed':40}{'Start':>8}{'End':>8}")
    for name, gauge in start.items():
        print(f"{name:40}{gauge.value:8}{end[name].value:8}")
    for name, gauge in start.items():
        if end[name].value > gauge.value + gauge.slack:
            new = [item for item in end[name].items if item not in gauge.items]
            ledger.find("; new: ".join([f"this has grown: {name}", *new]))


def check_leftovers(system: System, ledger: Ledger) -> None:
    """Once the daemons have stopped."""
    for node in system.nodes:
        objects = system.kernel_objects(node)
        if any(objects.values()):
            ledger.find(f"{node.name} left {objects} in the kernel")
        for path in node.state.rglob("*"):
            if path.is_dir() or path.parent == node.state and re.match(
                    r"inbox\.sqlite|keys\.db|certificate\.pem", path.name):
                continue
            ledger.find(f"{node.name} left {path.relative_to(node.state)}")
