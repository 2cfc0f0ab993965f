# SPDX-License-Identifier: GPL-2.0-or-later
"""A SIP core, a server and three clients. All but the core have a namespace.
"""

import ctypes
import json
import socket
import subprocess
import threading
from contextlib import closing
from typing import Any

from keylab import CREW, SERVER, bearer
from lab import GROUP, Control, Daemon
from radio import ADDRESS, STORES, members
from rig import PLAIN
from siplab import Core, all_ready

CLIENTS = 3
NAMESPACES = CLIENTS + 1
# Timers are short enough to run out during a run, and long enough for a guest.
COMMON = """session-expires = 90s
[limits]
setup-timeout = 60s
report-timeout = 60s
[mbms]
dev = air
ack-timeout = 8s
linger = 10s
"""


def ask(node: Any, command: str, **terms: Any) -> Any:
    """On a connection of its own, as the daemon may be a new one by now."""
    with closing(Control(node.path)) as control:
        return control(command, **terms)


def enter(namespace: str) -> None:
    with open(namespace) as file:
        if ctypes.CDLL(None).setns(file.fileno(), 0):
            raise OSError(f"cannot enter {namespace}")


def inner(n: int) -> str:
    return f"10.9.{n}.1"


def client_settings(n: int) -> str:
    """Each calls the next by IPcon."""
    after, before = (n + 1) % CLIENTS, (n - 1) % CLIENTS
    return (f"{COMMON}[group {GROUP}]\n[ipcon]\ninner = {inner(n)}\n"
            f"[peer {CREW[after]}]\nallow = {inner(after)}\non-demand = yes\n"
            f"[peer {CREW[before]}]\nallow = {inner(before)}\n")


class System:
    """Its first client is never killed, nor is its server unless mortal."""

    def __init__(self, lab: Any, number: int, transport: str,
                 mortal_server: bool) -> None:
        self.lab, self.name, self.mortal_server = lab, transport, mortal_server
        first = number * NAMESPACES
        core = Core(lab, CREW[:CLIENTS], transport, ADDRESS, 5060 + number)
        self.server = core.server(
            COMMON + members(CREW[:CLIENTS]) +
            bearer().replace("239.1.1.", f"239.1.{number + 1}."),
            host=f"10.0.0.{10 + first + CLIENTS}", port=5060,
            **self.place(first + CLIENTS, SERVER)).ready()
        core.start()
        self.clients = all_ready(*[
            core.client(CREW[n], client_settings(n), host="0.0.0.0",
                        **self.place(first + n, CREW[n]))
            for n in range(CLIENTS)])
        self.nodes = [*self.clients, self.server]
        self.mortal = self.clients[1:] + [self.server] * mortal_server
        for n, node in enumerate(self.nodes):
            node.name = f"{transport}-{node.user[4:].split('@')[0]}"
            node.namespace = first + n
            node("subscribe", events=[])
        for n, node in enumerate(self.clients):
            node.next = self.clients[(n + 1) % CLIENTS]
            node.path_lock = threading.Lock()
            node.ends = [self.socket(end, 7000 + n)
                         for end in (node, node.next)]

    def place(self, namespace: int, user: str) -> dict[str, Any]:
        """TLS is slow in a guest, so it is kept for where a leak would show.
        """
        return {"prefix": ["nsenter", f"--net=/run/netns/m{namespace}"],
                "daemon": PLAIN if self.mortal_server else "",
                "store": (STORES / user).read_bytes()}

    def socket(self, node: Any, port: int) -> socket.socket:
        enter(f"/run/netns/m{node.namespace}")
        made = socket.socket(type=socket.SOCK_DGRAM)
        enter("/proc/1/ns/net")
        self.lab.cleanups.append(made.close)
        made.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
        made.bind((inner(self.clients.index(node)), port))
        return made

    def others(self, client: Any) -> list[Any]:
        return [other for other in self.clients if other is not client]

    def kernel_objects(self, node: Any) -> dict[str, int]:
        shown = json.loads(subprocess.check_output(
            [*node.prefix, self.lab.programs / "mcdata", "show", "--json"]))
        return {kind: len(shown[kind])
                for kind in ("tunnels", "relays", "subchannels")}


def kill_daemon(node: Any) -> None:
    """mcdatad alone."""
    Daemon.kill(node)


def start_daemon(node: Any) -> None:
    node.start()
    node("subscribe", events=[])
