# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets and TCP in bulk, and namespaces in a row for them to cross."""

import os
import select
import socket
import struct
import subprocess

from . import ksft
from .gateway import FAR, HOST, PORT, prefixes
from .netns import Namespace
from .packet import FAMILY


class Helper:
    """"flood" or "mutate", ready to write to fd when it gets its corpus."""

    def __init__(self, fd, name, *args):
        self.process = subprocess.Popen(
            [f"{ksft.HELPERS}/{name}", *map(str, args)], pass_fds=[fd],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        ksft.defer(self.process.__exit__, None, None, None)
        ksft.defer(self.process.kill)
        ksft.eq(self.process.stdout.readline(), b"ready\n")

    def start(self, corpus):
        with self.process.stdin as pipe:
            for sample in corpus:
                pipe.write(struct.pack("H", len(sample)) + sample)
        return self

    def result(self):
        with self.process.stdout as pipe:
            output = pipe.read()
        ksft.eq(self.process.wait(), 0, "exit status")
        return int(output)


class Flood:
    """Two CPUs write packets to a wire: count each, or until stop()."""

    def __init__(self, wire, packets, count=0):
        cpus = sorted(os.sched_getaffinity(0))[:2]
        if len(cpus) < 2:
            raise ksft.Skip("needs two CPUs")
        self.helpers = [Helper(wire.fd, "flood", wire.fd, cpu, count)
                        for cpu in cpus]
        for helper in self.helpers:
            # The case itself must get on too.
            os.setpriority(os.PRIO_PROCESS, helper.process.pid, 5)
            helper.start(packets)

    def wait(self):
        """How many packets were written."""
        return sum(helper.result() for helper in self.helpers)

    def stop(self):
        for helper in self.helpers:
            helper.process.terminate()
        return self.wait()


def transfer(client, server, address, size=200_000):
    """Send random octets over TCP, and check what arrives."""
    family = FAMILY[6 if ":" in address else 4]
    listener = server.socket(family, socket.SOCK_STREAM)
    listener.bind((address, 0))
    listener.listen()
    out = client.socket(family, socket.SOCK_STREAM)
    out.connect(listener.getsockname())
    out.setblocking(False)
    into = server.own(listener.accept()[0])
    # A FIN that nobody answers would keep the namespace for minutes.
    for sock in (out, into):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                        struct.pack("ii", 1, 0))

    data, sent, got = os.urandom(size), 0, bytearray()
    while len(got) < size:
        readable, writable, _ = select.select(
            [into], [out] * (sent < size), [], ksft.PATIENCE)
        assert readable or writable, f"TCP stalled after {len(got)} octets"
        if writable:
            sent += out.send(memoryview(data)[sent:])
        if readable:
            got += into.recv(size)
    assert got == data, "TCP delivered other octets"


class Chain:
    """Namespaces in a row. Link n joins "east" of n to "west" of n + 1."""

    def __init__(self, *mtus):
        self.nodes = [Namespace() for _ in range(len(mtus) + 1)]
        self.first, self.last = self.nodes[0], self.nodes[-1]
        for n, mtu in enumerate(mtus):
            left, right = self.nodes[n:n + 2]
            ends = left.veth("east", right, "west", mtu)
            for ns, index, side in zip((left, right), ends, (1, 2)):
                ns.address(index, f"{self.address(4, n, side)}/24",
                           f"{self.address(6, n, side)}/64")
                for far in range(n + 1, len(mtus)) if side == 1 else range(n):
                    for version, bits in ((4, 24), (6, 64)):
                        ns.route(index,
                                 f"{self.address(version, far, 0)}/{bits}",
                                 via=self.address(version, n, 3 - side))

    @staticmethod
    def address(version, link, side):
        return (f"198.18.{link}.{side}" if version == 4 else
                f"2001:db8:1{link}::{side}")

    def legs(self, kind, left, right, **options):
        """The two ends of a leg between these nodes."""
        ends = (self.address(int(kind[3]), left, 1),
                self.address(int(kind[3]), right - 1, 2))
        if kind.startswith("udp"):
            options.update(encap="udp", local_port=PORT, remote_port=PORT)
        else:
            options.update(ikey=7, okey=7)
        return [dict(options, local=local, remote=remote)
                for local, remote in (ends, ends[::-1])]

    def host(self, ns, index):
        """Make the first node HOST, or the last FAR, on this device."""
        own, other = (HOST, FAR) if ns is self.first else (FAR, HOST)
        nets = f"{other[4]}/32", f"{other[6]}/128"
        ns.address(index, f"{own[4]}/32", f"{own[6]}/128")
        ns.route(index, *nets)
        return nets

    def tunnel(self, ns, leg):
        index = ns.add_link("mcd0", "mcdata")
        ns.mc.tunnel_add(name="t", ifindex=index, leg=leg,
                         allow=prefixes(*self.host(ns, index)))

    def relayed(self, west, east, **options):
        """Tunnels at both ends, and a relay in node 1."""
        start, near = self.legs(west, 0, 1, **options)
        far, end = self.legs(east, 1, len(self.nodes) - 1, **options)
        self.tunnel(self.first, start)
        self.nodes[1].mc.relay_add(name="r", leg=[near, far])
        self.tunnel(self.last, end)

    def transfers(self, size=200_000):
        """IPv4 and IPv6, each way."""
        for version in (4, 6):
            transfer(self.first, self.last, FAR[version], size)
            transfer(self.last, self.first, HOST[version], size)
