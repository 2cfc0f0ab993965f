# SPDX-License-Identifier: GPL-2.0-or-later
"""The namespaces of one measurement.

          edge                 machine under test                 edge
    source0 192.0.2.2 --- in0 192.0.2.1   out0 198.51.100.1 --- sink0 .2

They have no names, so they go when we close them or exit.
"""

import ctypes
import os
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator, NamedTuple

from frames import MACHINE_MAC, NOBODY_MAC

CLONE_NEWNET = 0x40000000
LIBC = ctypes.CDLL(None, use_errno=True)


class Addresses(NamedTuple):
    source: str
    near: str
    far: str
    sink: str


IPV4 = Addresses("192.0.2.2", "192.0.2.1", "198.51.100.1", "198.51.100.2")
IPV6 = Addresses("2001:db8:1::2", "2001:db8:1::1", "2001:db8:2::1",
                 "2001:db8:2::2")


class Failure(Exception):
    """A measurement that gave no figure."""


def run(*command: str | Path, stdin: str | Path = "") -> str:
    with open(stdin if isinstance(stdin, Path) else os.devnull) as file:
        text = stdin if isinstance(stdin, str) and stdin else None
        try:
            done = subprocess.run(command, text=True, capture_output=True,
                                  input=text, stdin=None if text else file)
        except OSError as error:
            raise Failure(f"{command[0]}: {error.strerror}") from error
    if done.returncode:
        raise Failure(f"{Path(command[0]).name}: {done.stderr.strip()}")
    return done.stdout


def ip(*commands: str) -> None:
    run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")


def mcdata(*commands: str) -> None:
    run("mcdata", "batch", "-", stdin="\n".join(commands) + "\n")


def sysctl(name: str, value: int) -> None:
    Path("/proc/sys", name.replace(".", "/")).write_text(str(value))


def settle() -> None:
    """Wait, within reason, until the kernel has no work left over."""
    quiet = 0
    for _ in range(100):
        time.sleep(0.05)
        running = Path("/proc/loadavg").read_text().split()[3]
        quiet = quiet + 1 if running.startswith("1/") else 0
        if quiet == 5:
            return


def check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def new_namespace() -> int:
    check(LIBC.unshare(CLONE_NEWNET))
    # No neighbour discovery, and so no packets but ours.
    sysctl("net.ipv6.conf.default.addr_gen_mode", 1)
    sysctl("net.ipv6.conf.default.accept_dad", 0)
    sysctl("net.ipv6.conf.all.forwarding", 1)
    sysctl("net.ipv4.ip_forward", 1)
    sysctl("net.ipv4.conf.all.rp_filter", 0)
    sysctl("net.ipv4.conf.default.rp_filter", 0)
    return os.open("/proc/self/ns/net", os.O_RDONLY)


class Testbed:
    """Within "with", this process is the machine under test."""

    def __enter__(self) -> "Testbed":
        self.home = os.open("/proc/self/ns/net", os.O_RDONLY)
        self.edge = new_namespace()
        self.machine = new_namespace()
        self.edge_path = f"/proc/{os.getpid()}/fd/{self.edge}"
        peer = f"netns {self.edge_path}"
        ip(f"link add in0 address {MACHINE_MAC} up type veth "
           f"peer name source0 {peer}",
           f"link add out0 up type veth peer name sink0 {peer}")
        with self.at_edge():
            ip("link set source0 up", "link set sink0 up")
        for ends, length in (IPV4, 24), (IPV6, 64):
            ip(f"address add {ends.near}/{length} dev in0",
               f"address add {ends.far}/{length} dev out0",
               f"neighbour add {ends.sink} lladdr {NOBODY_MAC} dev out0")
        return self

    def __exit__(self, *_: object) -> None:
        check(LIBC.setns(self.home, CLONE_NEWNET))
        for namespace in self.home, self.edge, self.machine:
            os.close(namespace)

    @contextmanager
    def at_edge(self) -> Iterator[None]:
        check(LIBC.setns(self.edge, CLONE_NEWNET))
        try:
            yield
        finally:
            check(LIBC.setns(self.machine, CLONE_NEWNET))

    def arrivals(self) -> int:
        """How many packets have reached the sink."""
        with self.at_edge():
            devices = Path("/proc/self/net/dev").read_text()
        return int(devices.split("sink0:")[1].split()[1])
