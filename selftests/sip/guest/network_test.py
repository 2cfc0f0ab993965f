# SPDX-License-Identifier: GPL-2.0-or-later
"""IPcon and MBMS by name, through Kamailio and the module.

Kamailio is in this namespace, and each client and server has its own. A guest
starts programs slowly, so each test does much with one system.
"""

import ctypes
import socket

from keylab import (CREW, MEDIA, SERVER, TMGI, await_multicast, bearer, keys,
                    obstacles, until)
from lab import GROUP, PATIENCE, equal, has, refused
from radio import ADDRESS, STORES, Capture, Radio, batch, members
from rig import ALIAS, PLAIN
from siplab import Core, all_ready, await_idle

CLONE_NEWNET = 0x40000000
PORT = 7000
# Inner addresses: a client's own, its address in the group, and the alias's
OWN, SHARED, ROLE = "10.9.{}.1", "10.8.0.{}", "10.7.0.1"


def enter(path):
    with open(path) as namespace:
        equal(ctypes.CDLL(None).setns(namespace.fileno(), CLONE_NEWNET), 0)


class System:
    """The clients are in the first namespaces, and the servers in the rest."""

    def __init__(self, lab, clients, servers, settings, keyed=False):
        self.lab, self.keyed = lab, keyed
        self.radio = Radio(lab, clients + servers)
        self.core = Core(lab, CREW[:clients], host=ADDRESS, port=5060)
        self.servers = all_ready(*[
            self.core.server(settings, host=f"10.0.0.{10 + n}", port=5060,
                             **self.place(n, SERVER))
            for n in range(clients, clients + servers)])
        self.core.start()

    def place(self, n, user):
        return {"prefix": ["nsenter", f"--net=/run/netns/m{n}"],
                "daemon": PLAIN,
                "store": self.keyed and (STORES / user).read_bytes()}

    def clients(self, *settings):
        return all_ready(*[
            self.core.client(CREW[n], f"{text}[group {GROUP}]\n",
                             host="0.0.0.0", **self.place(n, CREW[n]))
            for n, text in enumerate(settings)])

    def socket(self, n, address):
        enter(f"/run/netns/m{n}")
        made = socket.socket(type=socket.SOCK_DGRAM)
        enter("/proc/1/ns/net")
        self.lab.cleanups.append(made.close)
        made.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
        made.bind((address, PORT))
        made.settimeout(PATIENCE)
        return made


def exchange(near, far):
    """Nothing is sent twice, so nothing may be lost."""
    for sender, receiver in (near, far), (far, near):
        sender.sendto(b"once", receiver.getsockname())
        equal(receiver.recvfrom(99), (b"once", sender.getsockname()))


def await_path(near, far):
    """Until packets pass again, in both directions."""
    def arrives(sender, receiver):
        try:
            sender.sendto(b"again", receiver.getsockname())
            return receiver.recv(99, socket.MSG_DONTWAIT)
        except OSError:
            return False

    for sender, receiver in (near, far), (far, near):
        receiver.settimeout(0)
        until(lambda: arrives(sender, receiver))
        receiver.settimeout(PATIENCE)
        sender.sendto(b"last", receiver.getsockname())
        while receiver.recv(99) != b"last":
            pass


def peer(n, more=""):
    return f"[peer {CREW[n]}]\nallow = 10.9.{n}.0/24\n{more}\n"


def await_freed(*nodes):
    await_idle(*nodes)
    equal([node.kernel_objects() for node in nodes], [[]] * len(nodes))


def inner(n, more=""):
    return (f"[peer {GROUP}]\nallow = 10.8.0.0/24\n[ipcon]\n"
            f"inner = {OWN.format(n)},{SHARED.format(n + 1)}{more}\n")


def on_demand(system, a, b, server):
    near, far = (system.socket(n, OWN.format(n)) for n in (0, 1))
    exchange(near, far)
    equal([len(node.kernel_objects()) for node in (a, server, b)], [1, 1, 1])
    equal(a.kernel_objects()[0]["allow"], ["10.9.1.0/24"])
    # A source from another peer's prefix
    system.socket(1, OWN.format(2)).sendto(b"foreign", near.getsockname())
    until(lambda: a.kernel_objects()[0]["leg"]["stats"]["drops"])
    exchange(far, near)
    return near, far


def moves(a, server, near, far):
    session = a.sessions()[0]["session"]
    batch("ip", ["address del 10.0.0.10/24 dev uni",
                 "address add 10.0.0.50/24 dev uni"], "-n", "m0")
    until(lambda: any(leg.get("remote") == "10.0.0.50"
                      for leg in server.sessions()))
    await_path(near, far)
    equal([leg["session"] for leg in a.sessions()], [session])


def test_ipcon(lab):
    system = System(lab, 3, 1, members(CREW[:3]) + f"[alias {ALIAS}]\n"
                    f"user = {CREW[1]}\n[user *]\n[user {CREW[2]}]\n")
    server, = system.servers
    a, b, c = system.clients(
        inner(0) + peer(1, "on-demand = yes") + peer(2) +
        f"[alias {ALIAS}]\n[peer {ALIAS}]\nallow = {ROLE}/32\n",
        inner(1, f",{ROLE}") + peer(0) + peer(2), inner(2) + peer(0) + peer(1))
    everyone = a, b, c, server

    near, far = on_demand(system, a, b, server)
    moves(a, server, near, far)
    for node in a, server, b:
        node.kill_stack()
    exchange(near, far)
    for node in server, a, b:
        node.restart_stack()
    b.cli("ipcon", "disconnect", a.user)
    await_freed(*everyone)

    a.cli("ipcon", "connect", ALIAS)
    has(a.sessions()[0], peer=b.user, alias=ALIAS)
    exchange(near, system.socket(1, ROLE))
    a.cli("ipcon", "disconnect", ALIAS)
    await_idle(*everyone)

    b("connect", service="ipcon", to=GROUP)
    until(lambda: [leg["state"] for leg in server.sessions()] == ["open"] * 3)
    ends = [system.socket(n, SHARED.format(n + 1)) for n in range(3)]
    exchange(ends[0], ends[1])
    b.cli("ipcon", "disconnect", GROUP)
    exchange(ends[0], ends[2])
    c.cli("ipcon", "disconnect", GROUP)
    await_freed(*everyone)

    c.edit("[ipcon]\n", f"[ipcon]\nbar = {a.user}\n")
    with refused("refused", status=403, warning=230):
        a("connect", service="ipcon", to=c.user)
    user = f"[user {c.user}]\n"
    server.edit(user, f"{user}allow-ipcon = no\n")
    with refused("refused", status=403):
        c("connect", service="ipcon", to=b.user)
    server.edit("allow-ipcon = no", "ipcon-time-limit = 3s")
    session = c("connect", service="ipcon", to=b.user)["session"]
    assert "time-limit" in c.event("closed", session=session)["reason"]
    await_idle(*everyone)
    session = a("connect", service="ipcon", to=b.user,
                tx_limit=1000)["session"]
    for _ in range(2):
        near.sendto(bytes(600), far.getsockname())
    equal(len(far.recv(999)), 600)
    assert "tx-limit" in a.event("closed", session=session)["reason"]
    await_freed(*everyone)


def test_a_group_session_moves_onto_mbms(lab):
    radio = "[mbms]\ndev = air\nack-timeout = 8s\n"
    system = System(lab, 3, 1, members(CREW[:3]) + radio + bearer(), True)
    server, = system.servers
    a, b, c = system.clients(*[radio] * 3)
    a.cli("session", "connect", GROUP)
    await_multicast(server, a, b, c)
    equal(keys(b, "musik"), keys(c, "musik"))
    capture = Capture(lab)
    a.say(GROUP, "by the bearer")
    until(lambda: server.metric("bearer_acknowledged_total") == 2)
    packet, = capture.take(MEDIA[1])
    assert b"bearer" not in packet
    equal(packet[-8:-4].hex(), keys(b, "musik")[GROUP])

    b.cli("bearer", "radio", TMGI, "suspending")
    c.cli("bearer", "radio", TMGI, "bad")
    until(lambda: [obstacles(server)[node.user] for node in (b, c)] ==
          ["reports a suspension", "is not listening"])
    a.say(GROUP, "by unicast")
    until(lambda: b.texts() == c.texts() == ["by the bearer", "by unicast"])


def test_two_servers(lab):
    groups = [f"sip:g{number}@example.org" for number in range(4)]
    names = "".join(f"[group {group}]\n" for group in groups)
    system = System(lab, 3, 2, "".join(members(CREW[:3], group)
                                       for group in groups))
    *callers, far = system.clients(*(
        f"ping-interval = 2s\n{names}{inner(n)}" +
        (peer(2) if n < 2 else peer(0) + peer(1)) for n in range(3)))

    def served(name):
        return [{leg[name] for leg in server.sessions() if leg.get(name)}
                - {far.user} for server in system.servers]

    for caller in callers:
        caller("connect", service="ipcon", to=far.user)
    equal([len(users) for users in served("peer")], [1, 1])
    for group in groups:
        far("connect", service="sds-session", to=group)
    first, second = served("group")
    assert first and second and first ^ second == set(groups), (first, second)
    *ends, hub = (system.socket(n, OWN.format(n)) for n in range(3))
    for end in ends:
        exchange(end, hub)

    # The machine goes, and its relays with it.
    doomed, survivor = system.servers
    batch("ip", ["link set uni3 down"])
    doomed.kill()
    until(lambda: {leg["peer"] for leg in survivor.sessions()
                   if leg["service"] == "ipcon"} == set(CREW[:3]))
    for end in ends:
        await_path(end, hub)
    until(lambda: [len(node.kernel_objects())
                   for node in (*callers, far)] == [1, 1, 2])
    lost = min(first)
    for leg in callers[0].sessions():
        if leg.get("group") == lost:
            callers[0]("close", session=leg["session"])
    callers[0].say(lost, "still here", plane="media")
    equal(far.event("message")["group"], lost)
