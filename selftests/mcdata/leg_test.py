#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What can be set on a running leg, and the ways in which a leg ends."""

import errno
import time

from lib import ksft
from lib.gateway import (FAR_NETS, KINDS, VERSIONS, Gateway, Peer, Router,
                         inbound, outbound)
from lib.ksft import cases, eq, has, refused, until
from lib.packet import ECT0
from lib.srtp import Receiver, Sender


def ended(gw, events, reason):
    """The tunnel's last counters."""
    event = events.next("tunnel_del")
    has(event, name="t", reason=reason)
    with refused(errno.ENOENT):
        gw.leg()
    return event["leg"]["stats"]


@cases(("rx", "tx"), ("reached", "passed"))
def test_volume_limit(way, how):
    gw = Router()
    peer = gw.tunnel(Peer(**{f"{way}_limit": 300}))
    events = gw.events()
    moves = {"rx": lambda size: gw.receives(inbound(4, size),
                                            peer.wrap(inbound(4, size))),
             "tx": lambda size: gw.sends(peer, outbound(4, size))}
    moves["tx" if way == "rx" else "rx"](1000)
    moves[way](200)
    assert not events.pending()
    if how == "reached":
        moves[way](100)
    elif way == "rx":
        gw.rejects("volume_limit", peer.wrap(inbound(4, 101)))
    else:
        with gw.dropping(volume_limit=1):
            gw.lan.send(outbound(4, 101))
    stats = ended(gw, events, f"{way}_limit")
    eq((stats[f"{way}_bytes"], stats["drops"]),
       (300, {}) if how == "reached" else (200, {"volume_limit": 1}))


def test_volume_limit_counts_from_the_start():
    gw = Router()
    peer = gw.tunnel(Peer(tx_limit=150))
    gw.sends(peer, outbound())
    gw.mc.tunnel_set(name="t", leg={"tx_limit": 0})
    gw.sends(peer, outbound())
    gw.mc.tunnel_set(name="t", leg={"tx_limit": 300})
    events = gw.events()
    gw.sends(peer, outbound())
    has(ended(gw, events, "tx_limit"), tx_bytes=300)


def test_time_limit():
    gw = Router()
    events, start = gw.events(), time.monotonic()
    gw.tunnel(Peer(number=3, time_limit=2), "spared", ["10.3.0.0/16"])
    gw.mc.tunnel_set(name="spared", leg={"time_limit": 0})
    peer = gw.tunnel(Peer(time_limit=1000))
    gw.mc.tunnel_set(name="t", leg={"time_limit": 2})
    for event in ("tunnel_add", "tunnel_set") * 2:
        events.next(event)
    until(lambda: gw.wan.send(peer.wrap(inbound())) or events.pending())
    assert ended(gw, events, "time_limit")["rx_packets"]
    assert time.monotonic() - start > 1.9
    assert gw.leg("spared")["age"] >= 1


def test_idle_timeout():
    """Traffic in either direction keeps a leg alive."""
    gw = Router()
    events = gw.events()
    gw.tunnel(Peer(number=5, idle_timeout=2), "silent", ["10.3.0.0/16"])
    peer = gw.tunnel(Peer(idle_timeout=2))
    a, b = gw.relay(Peer(number=3, idle_timeout=2),
                    Peer(number=4, idle_timeout=2))
    start = time.monotonic()
    while time.monotonic() - start < 3:
        last = time.monotonic()
        gw.relays(a, inbound(), b)
        gw.sends(peer, outbound())
        time.sleep(0.1)
    gw.mc.relay_del(name="r")
    for event in ("tunnel_add", "tunnel_add", "relay_add"):
        events.next(event)
    has(events.next("tunnel_del"), name="silent", reason="idle_timeout")
    has(events.next("relay_del"), reason="request")
    ended(gw, events, "idle_timeout")
    assert time.monotonic() - last > 1.9


@cases((0, 1))
def test_limit_ends_a_relay_leg(persist):
    gw = Gateway()
    a, b, c = gw.relay(Peer(), Peer(number=3, tx_limit=100),
                       Peer("udp4", 4, rx_limit=100), persist=persist)
    events = gw.events()
    gw.relays(a, inbound(), b, c)
    event = events.next("relay_leave")
    has(event, reason="tx_limit", leg_count=2)
    has(event["leg"][0], id=2)
    gw.relays(c, inbound(), a)
    has(events.next("relay_leave"), reason="rx_limit")
    if persist:
        eq(list(gw.legs()), [1])
    else:
        has(events.next("relay_del"), name="r", reason="rx_limit")
        eq(gw.mc.dump("relay_get"), [])


@cases(KINDS)
def test_dscp(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    a, b = gw.relay(Peer("gre4", 3), Peer(kind, 4))
    for change, dscp in (({}, 0), ({"dscp": 46}, 46),
                         ({"dscp_inherit": 1}, 10), ({"dscp": 63}, 63)):
        gw.mc.tunnel_set(name="t", leg=change)
        gw.mc.relay_set(name="r", leg={"id": 2, **change})
        for version in VERSIONS:
            inner = outbound(version, tos=10 << 2 | ECT0)
            eq(gw.sends(peer, inner).tos, dscp << 2 | ECT0)
            eq(gw.relays(a, inner, b, tos=20 << 2 | ECT0)[0].tos,
               dscp << 2 | ECT0)
    # The outer DSCP stays outside.
    gw.receives(inbound(), peer.wrap(inbound(), tos=46 << 2))


def test_priority_and_mark():
    gw = Router()
    peers = [gw.tunnel(Peer(kind, 2 + n, priority=5, mark=6), kind,
                       [FAR_NETS[n]]) for n, kind in enumerate(KINDS[::3])]
    a, b = gw.relay(Peer("udp4", 8), Peer("gre6", 9, priority=5, mark=6))
    gw.nft("""table inet t { chain c {
        type filter hook postrouting priority 0; policy drop
        meta priority 0:5 meta mark 6 accept
        meta priority 0:7 meta mark 8 accept
        oifname != "wan" accept; meta l4proto ipv6-icmp accept; }; }""")
    for change in ({}, {"priority": 7}, {"mark": 8}):
        gw.mc.relay_set(name="r", leg={"id": 2, **change})
        for kind in KINDS[::3]:
            gw.mc.tunnel_set(name=kind, leg=change)
        if "priority" in change:
            with gw.dropping(output=3):
                gw.lan.send(outbound(4), outbound(6))
                gw.wan.send(a.wrap(inbound()))
        else:
            gw.relays(a, inbound(), b)
            for peer, version in zip(peers, VERSIONS):
                gw.sends(peer, outbound(version))


def refuses(gw, old):
    before = gw.mc.summary_get()
    gw.wan.send(old.wrap(inbound()))
    until(lambda: gw.mc.summary_get() != before)
    gw.lan.quiet()
    gw.wan.drain()


@cases(KINDS)
def test_move_without_a_gap(kind):
    gw = Router()
    old, new = gw.tunnel(Peer(kind, 2)), Peer(kind, 3)
    gw.carries(old)
    late = old.wrap(inbound())
    gw.mc.tunnel_set(name="t", leg=new.leg)
    gw.receives(inbound(), late)
    gw.carries(new)
    refuses(gw, old)
    has(gw.leg()["stats"], rx_packets=3, tx_packets=2)
    gw.tunnel(old, "again", ["10.3.0.0/16"])


def test_only_a_request_that_succeeds_takes_the_old_peer():
    gw = Router()
    old = gw.tunnel(Peer())
    late = old.wrap(inbound())
    gw.mc.tunnel_set(name="t", leg={"remote": "192.0.2.3"})
    with refused(errno.EEXIST, "prefix"):
        gw.tunnel(old, "rival")
    gw.receives(inbound(), late)
    gw.tunnel(old, "heir", ["10.3.0.0/16"])
    gw.rejects("bad_source", late)
    eq(gw.leg("heir")["stats"]["drops"], {"bad_source": 1})


def test_old_peer_has_two_seconds():
    gw = Router()
    old = gw.tunnel(Peer())
    gw.mc.tunnel_set(name="t", leg={"remote": "192.0.2.3"})
    gw.receives(inbound(), old.wrap(inbound()))
    time.sleep(2.2)
    refuses(gw, old)


@cases(("gre", "udp"))
def test_move_a_relay_leg_to_the_other_family(encap):
    gw = Gateway()
    a, old = gw.relay(Peer(), Peer(f"{encap}4", 3))
    new = Peer(f"{encap}6", 4)
    gw.relays(a, inbound(), old)
    gw.mc.relay_set(name="r", leg={"id": 2, **new.leg})
    gw.relays(old, inbound(), a)
    gw.relays(a, inbound(), new)
    gw.relays(new, inbound(), a)


def test_move_there_and_back():
    gw = Router()
    first = gw.tunnel(Peer())
    for peer in (Peer(number=3), first, Peer(number=4), Peer(number=5), first):
        gw.mc.tunnel_set(name="t", leg=peer.leg)
        gw.sends(peer, outbound())
    gw.carries(first)


def test_source_port_follows_the_port():
    gw = Router()
    gw.tunnel(Peer("udp4"))
    for change, port, sport in (({"remote_port": 7}, 7, 7),
                                ({"remote_sport": 8}, 7, 8),
                                ({"remote_port": 9}, 9, 8)):
        gw.mc.tunnel_set(name="t", leg=change)
        has(gw.leg(), remote_port=port, remote_sport=sport)
        gw.carries(Peer("udp4", remote_port=port, remote_sport=sport))


@cases(("deleted", "moved"))
def test_lost_mcdata_device(how):
    gw = Router()
    peer = gw.tunnel(Peer("udp4"))
    gw.carries(peer)
    events = gw.events()
    if how == "deleted":
        gw.del_link(gw.dev)
    else:
        elsewhere = Gateway()
        gw.set_link(gw.dev, netns=elsewhere.fd)
        eq(elsewhere.mc.dump("tunnel_get"), [])
    has(ended(gw, events, "device"), rx_packets=1, tx_packets=1)


def test_lost_outer_device():
    gw = Router()
    gw.carries(gw.tunnel(Peer(link=gw.wan.index)))
    a, b = gw.relay(Peer(number=3), Peer(number=4, link=gw.wan.index))
    c, d = gw.relay(Peer(number=5), Peer("gre6", 6), name="unbound")
    gw.relays(a, inbound(), b)
    gw.relays(c, inbound(), d)
    Receiver(gw)
    Sender(gw, name="out", port=9, plain=True).send(b"route")
    events = gw.events()
    gw.del_link(gw.wan.index)
    eq(sorted((op, event["name"], event["reason"])
              for op, event in (events.any() for _ in range(5))),
       [("mbms_del", "out", "device"), ("mbms_del", "s", "device"),
        ("relay_del", "r", "device"), ("relay_leave", "r", "device"),
        ("tunnel_del", "t", "device")])
    has(gw.mc.summary_get(), tunnels=0, relays=1, subchannels=0)


if __name__ == "__main__":
    ksft.main()
