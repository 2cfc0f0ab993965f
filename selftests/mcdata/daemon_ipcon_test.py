#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""IPcon as mcdatad sets it up.

    a 192.0.2.1 ---- 192.0.2.2 server 198.51.100.2 ---- 198.51.100.1 b
      10.0.0.1                                            10.0.0.2
"""

import json
import os
import socket
import sys
import time
from pathlib import Path

from lib import ksft
from lib.ksft import eq
from lib.netns import Namespace

sys.path.append(f"{ksft.TOP}/selftests/daemon")
from lab import A, B, Lab, invite, refused, reinvite  # noqa: E402

INNER = {A: ["10.0.0.1", "fd00::1"], B: ["10.0.0.2", "fd00::2"]}


def ip(ns, *lines):
    with ns:
        return ksft.run("ip", "-batch", "-", stdin="\n".join(lines))


def peering(user, other, more=""):
    return (f"[ipcon]\ninner = {', '.join(INNER[user])}\n"
            f"[peer {other}]\nallow = {', '.join(INNER[other])}\n{more}")


class Network:
    def __init__(self, configs={}):
        ksft.modprobe("veth")
        self.lab = Lab(Path(ksft.TOP, "build/bin"))
        self.ns = {name: Namespace() for name in (A, B, None)}
        ksft.defer(self.lab.destroy)
        self.daemon = {}
        for user, net, link in (A, "192.0.2", "a"), (B, "198.51.100", "b"):
            where = f"/proc/{os.getpid()}/fd/{self.ns[user].fd}"
            ip(self.ns[None],
               f"link add to-{link} up type veth peer name up0 netns {where}",
               f"addr add {net}.2/24 dev to-{link}")
            ip(self.ns[user], "link set up0 up",
               f"addr add {net}.1/24 dev up0")
            with self.ns[user]:
                self.daemon[user] = self.lab.client(
                    user, configs.get(user, ""), "--listen", "0.0.0.0:0")
        with self.ns[None]:
            self.daemon[None] = self.lab.server(
                configs.get(None, ""), "--listen", "0.0.0.0:0")
        self.a, self.b, self.server = self.daemon.values()

    def connect(self, encap, **limits):
        return self.put_through(
            self.a("offer", service="ipcon", to=B, encap=encap,
                   inner=INNER[A], allow=INNER[B], **limits),
            inner=INNER[B], allow=INNER[A])

    def put_through(self, offer, **terms):
        leg = self.server("answer", sdp=offer["sdp"], from_=A,
                          address="192.0.2.2")
        onward = self.server("offer", join=leg["session"], to=B,
                             address="198.51.100.2")
        answer = self.b("answer", sdp=onward["sdp"], from_=A, **terms)
        self.server("accept", session=onward["session"], sdp=answer["sdp"])
        self.a("accept", session=offer["session"], sdp=leg["sdp"])
        return offer, leg, answer

    def carries(self):
        for family, source, target in zip((socket.AF_INET, socket.AF_INET6),
                                          INNER[A], INNER[B]):
            ends = []
            for user, address in (A, source), (B, target):
                with self.ns[user]:
                    ends.append(socket.socket(family, socket.SOCK_DGRAM))
                ksft.defer(ends[-1].close)
                ends[-1].settimeout(ksft.PATIENCE)
                ends[-1].bind((address, 0))
            ends[0].sendto(b"there", ends[1].getsockname())
            ends[1].sendto(b"back", ends[1].recvfrom(9)[1])
            eq(ends[0].recv(9), b"back")

    def udp(self, user, address):
        with self.ns[user]:
            end = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        ksft.defer(end.close)
        end.settimeout(ksft.PATIENCE)
        end.bind((address, 7000))
        return end

    def objects(self, user):
        with self.ns[user]:
            state = json.loads(self.daemon[user].cli("--json")[0])
        return sorted(item["name"]
                      for item in state["tunnels"] + state["relays"])

    def restart(self, user):
        with self.ns[user]:
            self.daemon[user].start()


def test_both_releases():
    net = Network()
    for encap, line in (("udp", "a=fmtp:MCDATA mcdata-ipconn-s-port=20000"),
                        ("gre", "a=x-mcdata-gre-key:")):
        offer, leg, answer = net.connect(encap)
        assert line in offer["sdp"], offer
        net.carries()
        with net.ns[A]:
            assert f'rx_packets_total{{kind="tunnel",name="ipcon-' \
                f'{offer["session"]}"}} 2\n' in net.a.cli("metrics")[0]
        assert "dev mcd0" in net.a.cli("ipcon", "show")[0]
        for daemon, made in zip((net.a, net.server, net.b),
                                (offer, leg, answer)):
            daemon("close", session=made["session"])
        ksft.settles(lambda: net.server.metric("sessions"), 0)
        eq([net.objects(user) for user in net.ns], [[], [], []])
        left = ip(net.ns[A], "addr", "route show table all")
        assert "10.0.0." not in left and "fd00::" not in left, left

    # A limit that the kernel enforces ends the session.
    offer, _, _ = net.connect("udp", time_limit=1)
    ksft.has(net.a.event("closed", session=offer["session"]),
             reason="ended in the kernel: time-limit")

    # A refusal leaves nothing behind.
    with refused("kernel"):
        net.b("answer", sdp=offer["sdp"], from_=A, inner=["10.9.9.9"],
              allow=INNER[A])
    eq(len(net.objects(B)), 1)
    assert "10.9.9.9" not in ip(net.ns[B], "addr")
    net.lab.stop_all()


def test_restart():
    net = Network()
    ip(net.ns[A], "link add mcd0 up type mcdata", "addr add 10.0.0.1 dev mcd0",
       "route add 10.0.0.2 dev mcd0")
    with net.ns[A]:
        net.a.cli(*"tunnel add ipcon-admin dev mcd0 local 192.0.2.1 remote "
                  "192.0.2.9 key 7 allow 10.7.0.0/16".split())
    offer, leg, answer = net.connect("udp")
    before = [daemon("sessions")["sessions"] for daemon in net.daemon.values()]
    net.a.kill()
    net.server.kill()
    net.b.stop()
    net.carries()
    for user in net.ns:
        net.restart(user)
    for daemon, sessions in zip(net.daemon.values(), before):
        now = daemon("sessions")["sessions"]
        assert len(now) == len(sessions) and all(s in now for s in sessions)
    net.carries()

    net.a("close", session=offer["session"])
    eq(net.objects(A), ["ipcon-admin"])
    left = ip(net.ns[A], "addr", "route")
    assert "10.0.0.1/32" in left and "10.0.0.2 dev mcd0" in left, left
    assert "proto 77" not in left and "fd00::1" not in left, left

    # An object without a record goes, and so does a record without an object.
    net.b.kill()
    (net.b.state / "ipcon" / answer["session"]).unlink()
    net.restart(B)
    eq(net.objects(B), [])
    net.server.kill()
    with net.ns[None]:
        net.server.cli("relay", "del", f"ipcon-{leg['call']}")
    net.restart(None)
    eq(net.server("sessions")["sessions"], [])
    eq(list((net.server.state / "ipcon").iterdir()), [])


def test_on_demand():
    """Keep sending, as a packet is held for less than a slow guest takes."""
    def asks(within=ksft.PATIENCE):
        deadline = time.monotonic() + within
        while time.monotonic() < deadline:
            near.sendto(b"again", far.getsockname())
            stack("status")
            if any(event["event"] == "invite" for event in stack.events):
                return stack.event("invite")
            time.sleep(0.1)

    demand = "on-demand = yes\n"
    net = Network({A: peering(A, B, demand), B: peering(B, A, demand),
                   None: f"[user {A}]\nipcon-tx-limit = 4K\n[user {B}]"})
    stack = net.a.stack()
    near, far = net.udp(A, INNER[A][0]), net.udp(B, INNER[B][0])
    start = time.monotonic()
    stack("close", session=asks()["session"], status=480)
    stack("close", session=asks()["session"], status=480)
    offer = asks()
    assert time.monotonic() - start >= 3
    _, leg, answer = net.put_through(offer)
    net.carries()

    # The server's limit, whose reason the stack passes on, holds it off.
    for _ in range(5):
        near.sendto(bytes(1000), far.getsockname())
    reason = net.server.event("closed", peer=A)["reason"]
    eq(net.server.event("closed", peer=B)["reason"], reason)
    stack("close", session=offer["session"], reason=reason)
    net.b("close", session=answer["session"])
    eq(asks(within=2), None)

    net.a.config.write_text("")
    net.a("reload")
    left = ip(net.ns[A], "addr", "route show table all")
    assert "10.0.0." not in left and "fd00::" not in left, left
    net.lab.stop_all()


def test_first_packet_and_prefixes():
    demand = "on-demand = yes\n"
    net = Network({A: peering(A, B, demand), B: peering(B, A, demand)})
    stack = net.a.stack()
    near, far = net.udp(A, INNER[A][0]), net.udp(B, INNER[B][0])
    for _ in range(5):
        start = time.monotonic()
        near.sendto(b"first", far.getsockname())
        offer, leg, answer = net.put_through(stack.event("invite"))
        if time.monotonic() - start < 3:
            break
        net.b("close", session=answer["session"])
        net.a("close", session=offer["session"])
    eq(far.recv(9), b"first")

    # What A sends from an address that B does not give it is dropped.
    ip(net.ns[A], "addr add 10.0.0.9 dev mcd0")
    net.udp(A, "10.0.0.9").sendto(b"claimed", far.getsockname())
    near.sendto(b"own", far.getsockname())
    eq(far.recv(9), b"own")

    net.b.config.write_text(peering(B, A, "allow = 10.0.0.9"))
    net.b("reload")
    net.b.event("closed", session=answer["session"])
    net.lab.stop_all()


def test_redial():
    alias = "sip:train-7@example.org"
    net = Network({A: peering(A, B, "tx-limit = 1M").replace(B, alias),
                   B: peering(B, A)})
    stack = net.a.stack()
    waiting = net.a.control.begin("connect", service="ipcon", to=alias)
    stack("redial", session=stack.event("invite")["session"], to=B)
    old, _, its_old = net.put_through(stack.event("invite", peer=B))
    ksft.has(net.a.control.result(waiting), alias=alias, state="open")
    stack("annotate", session=old["session"], context="dialog")
    net.a.kill()
    net.restart(A)
    stack = net.a.stack()
    ksft.has(stack("sessions", context=True)["sessions"][0], context="dialog")

    stack("redial", session=old["session"])
    with refused("in-use"):
        stack("redial", session=old["session"])
    stack("redial", session=stack.event("invite", peer=alias)["session"], to=B)
    offer = stack.event("invite", peer=B)
    with refused("bad-state", "same peer"):
        net.b("answer", sdp=offer["sdp"], from_=alias, allow=INNER[A],
              replaces=its_old["session"])
    with refused("kernel", "host bits"):
        net.b("answer", sdp=offer["sdp"], from_=A, allow=["10.0.0.1/8"],
              routes=False, replaces=its_old["session"])
    net.carries()
    net.put_through(offer, replaces=its_old["session"])
    stack.event("closed", session=old["session"], reason="replaced")
    net.b.event("closed", session=its_old["session"], reason="replaced")
    net.a.kill()
    net.restart(A)
    net.carries()
    with net.ns[A]:
        tunnel, = json.loads(net.a.cli("--json")[0])["tunnels"]
        assert '"} 4\n' in net.a.cli("metrics")[0]
    eq(tunnel["name"], f"ipcon-{old['session']}")
    net.a.cli("ipcon", "disconnect", alias)
    eq(net.objects(A), [])
    assert "10.0.0." not in ip(net.ns[A], "addr", "route")
    net.lab.stop_all()


def test_client_moves():
    net = Network({None: "[daemon]\naddress = 192.0.2.2"})
    ip(net.ns[B], "route add default via 198.51.100.2")
    talk = invite(net.a, (net.server, net.b))
    pairs = [(talk, net.server.legs[0])]
    for last, encap in (1, "udp"), (7, "gre"):
        offer, leg, answer = net.connect(encap)
        pairs[1:] = [(offer["session"], leg["session"])]
        net.a.say(talk, "before")
        ip(net.ns[A], f"addr del 192.0.2.{last}/24 dev up0",
           f"addr add 192.0.2.{last + 6}/24 dev up0")
        net.a.event("moved", address=f"192.0.2.{last + 6}")
        waiting = net.a.control.begin("send", session=talk,
                                      payloads=[{"text": "meanwhile"}])
        for own, its in pairs:
            moved, _ = reinvite(net.a, own, net.server, its)
        net.a.control.result(waiting)
        net.b.say(A, "back")
        net.carries()
        eq(reinvite(net.a, own, net.server, its), (moved, leg["sdp"]))
        net.a("close", session=offer["session"])
        net.b("close", session=answer["session"])
    eq(net.b.texts(), ["before", "meanwhile"] * 2)
    net.lab.stop_all()


ksft.main()
