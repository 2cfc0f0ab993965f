#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Relays of two legs, groups, and groups that feed MBMS."""

import errno
import socket
import struct

from lib import ksft, packet
from lib.gateway import (KINDS, LOCAL, VERSIONS, Gateway, Peer, Router,
                         inbound)
from lib.ksft import cases, eq, has, refused, settles
from lib.netlink import spec
from lib.netns import DELADDR
from lib.packet import Packet, forwarded
from lib.srtp import Key, Receiver, Sender, rtp

LEGS_MAX = spec.const["legs_max"]


def members(count, **options):
    return [Peer(KINDS[n % 4], 2 + n, **options) for n in range(count)]


@cases(KINDS)
def test_every_pairing(kind):
    """Forwarding is off, and there is no route to the inner addresses."""
    gw = Gateway()
    for other in KINDS:
        a, b = gw.relay(Peer(kind, 2), Peer(other, 3))
        for version in VERSIONS:
            gw.relays(a, inbound(version, 101), b)
            gw.relays(b, inbound(version, 203), a)
        legs = gw.legs()
        eq(legs[1]["stats"], dict(rx_packets=2, rx_bytes=202, tx_packets=2,
                                  tx_bytes=406, drops={}))
        eq(legs[2]["stats"], dict(rx_packets=2, rx_bytes=406, tx_packets=2,
                                  tx_bytes=202, drops={}))
        gw.mc.relay_del(name="r")


def test_each_leg_has_its_own_header():
    gw = Gateway()
    a, b = gw.relay(Peer("gre4", 2, seq=1),
                    Peer("gre6", 3, proto_type="ethertype"))
    for seq in range(3):
        gw.relays(a, inbound(6), b)
        gw.relays(b, inbound(4), a)
        eq(a.seen_seq, seq)
    gw.rejects("seq_late", a.wrap(inbound(), 1))
    gw.mc.relay_set(name="r", leg={"id": 2, "seq": 1})
    b = Peer("gre6", 3, proto_type="ethertype", seq=1)
    a.next_seq = 500
    gw.relays(a, inbound(), b)
    eq(b.seen_seq, 0)


def test_both_legs_to_one_peer():
    gw = Gateway()
    a, b = gw.relay(Peer(), Peer(ikey=1, okey=2))
    gw.relays(a, inbound(), b)
    gw.relays(b, inbound(), a)


@cases(KINDS)
def test_bad_packets_are_not_passed_on(kind):
    gw = Gateway()
    a, _ = gw.relay(Peer(kind, 2), Peer("gre4", 3))
    inner = inbound(6, 50)
    gw.rejects("truncated", *(a.carry(a.header() + inner[:n])
                              for n in range(len(inner))))
    gw.rejects("bad_inner", a.carry(a.header() + bytes(60)))
    eq(gw.legs()[1]["stats"]["drops"], {"truncated": 50, "bad_inner": 1})


@cases(KINDS)
def test_outer_ttl(kind):
    gw = Gateway()
    a, b, c = Peer(kind, 2), Peer("gre4", 3), Peer("udp6", 4)
    gw.relay(a, b)
    for ttl in (255, 64, 2):
        eq(gw.relays(a, inbound(), b, ttl=ttl)[0].ttl, ttl - 1)
    gw.rejects("loop", a.wrap(inbound(), ttl=1))
    gw.mc.relay_join(name="r", leg=c.leg)
    for ttl, left in ((255, 48), (64, 48), (17, 1)):
        eq([out.ttl for out in gw.relays(a, inbound(), b, c, ttl=ttl)],
           [left, left])
    gw.rejects("loop", a.wrap(inbound(), ttl=16))


@cases(KINDS, (2, 3))
def test_loop_ends(kind, count):
    """Whatever the relay sends comes straight back in on the same leg."""
    gw = Gateway()
    local = LOCAL[int(kind[3])]
    peers = gw.relay(*(
        Peer(kind, remote=local, **({"local_port": n, "remote_port": n}
                                    if "udp" in kind else
                                    {"ikey": n, "okey": n}))
        for n in range(1, count + 1)))
    with gw.dropping(loop=1 if count == 2 else 8):
        sock = gw.socket(packet.FAMILY[peers[0].version], socket.SOCK_RAW,
                         socket.IPPROTO_RAW)
        sock.sendto(peers[0].wrap(inbound()), (local, 0))
    eq(sum(leg["stats"]["tx_packets"] for leg in gw.legs().values()),
       63 if count == 2 else 14)


def test_group():
    gw = Gateway()
    peers = gw.relay(*members(6))
    for n, source in enumerate(peers):
        gw.relays(source, inbound(VERSIONS[n % 2]),
                  *(peer for peer in peers if peer is not source))
    for leg in gw.legs().values():
        has(leg["stats"], rx_packets=1, tx_packets=5, tx_bytes=500)


def test_one_bad_member_spares_the_rest():
    gw = Gateway()
    a, _, c = gw.relay(Peer(), Peer(number=3, remote="203.0.113.1"),
                       Peer("udp6", 4))
    gw.relays(a, inbound(), c)
    eq(gw.legs()[2]["stats"]["drops"], {"no_route": 1})


def test_join_and_leave():
    gw = Gateway()
    a, b, c, d = members(4)
    gw.relay(a, b)
    events = gw.events()
    eq(gw.mc.relay_join(name="r", leg={**c.leg, "id": 70}), {"leg_id": 70})
    eq(gw.mc.relay_join(name="r", leg=d.leg), {"leg_id": 71})
    for number, count in ((70, 3), (71, 4)):
        event = events.next("relay_join")
        has(event, name="r", leg_count=count)
        eq([leg["id"] for leg in event["leg"]], [number])
    gw.relays(a, inbound(), b, c, d)
    gw.mc.relay_leave(name="r", leg_id=70)
    event = events.next("relay_leave")
    has(event, name="r", reason="request")
    has(event["leg"][0]["stats"], tx_packets=1, tx_bytes=100)
    gw.relays(d, inbound(), a, b)
    gw.mc.relay_join(name="r", leg={**c.leg, "id": 5})
    eq(list(gw.legs()), [1, 2, 5, 71])
    gw.relays(c, inbound(), a, b, d)


def test_persistent_relay_waits_for_members():
    gw = Gateway()
    a, b = members(2)
    gw.relay(persist=1)
    gw.mc.relay_join(name="r", leg=a.leg)
    gw.rejects("no_member", a.wrap(inbound()))
    gw.mc.relay_join(name="r", leg=b.leg)
    gw.relays(a, inbound(), b)


def test_a_thousand_legs():
    gw = Gateway(txqlen=4 * LEGS_MAX)
    peers = [Peer(ikey=n, okey=n) for n in range(1, LEGS_MAX + 2)]
    with refused(errno.E2BIG, str(LEGS_MAX)):
        gw.relay(*peers)
    events = gw.events()
    gw.relay(*peers[:-1])
    told = []
    while len(told) < LEGS_MAX:
        told += [leg["id"] for leg in events.next("relay_add")["leg"]]
    eq(told, list(range(1, LEGS_MAX + 1)))
    with refused(errno.ENOSPC, str(LEGS_MAX)):
        gw.mc.relay_join(name="r", leg=peers[-1].leg)
    with refused(errno.EMSGSIZE, "dump"):
        gw.mc.relay_get(name="r")

    gw.wan.send(peers[499].wrap(inbound()))
    eq(sorted(gw.wan.recv()[20:] for _ in range(LEGS_MAX - 1)),
       [packet.gre(n) + inbound() for n in told if n != 500])
    gw.wan.quiet()
    eq([(n, leg["stats"]["tx_packets"]) for n, leg in gw.legs().items()],
       [(n, int(n != 500)) for n in told])


@cases(VERSIONS)
def test_feed(version):
    gw, key = Gateway(), Key()
    sender = Sender(gw, key, version=version)
    a, b, c = Peer(), Peer("udp6", 3), Peer("gre6", 4, downlink="mbms", id=77)
    gw.relay(a, b, c, feed="s")
    indices = []
    for source, origin, unicast in ((a, 1, [b]), (c, 77, [a, b])):
        inner = inbound(version)
        gw.wan.send(source.wrap(inner))
        sent = {Packet(data).dst: data for data in
                [gw.wan.recv() for _ in range(1 + len(unicast))]}
        gw.wan.quiet()
        for peer in unicast:
            eq(peer.unwrap(sent[peer.leg["remote"]]), inner)
        plain, index = key.unprotect(sender.unwrap(sent[sender.group]))
        eq((plain[0], plain[12:]), (0x81, struct.pack("!I", origin) + inner))
        indices.append(index)
    eq(indices[1], indices[0] + 1)
    has(sender.stats(), tx_packets=2, tx_bytes=200)


def test_members_fall_back_to_unicast():
    gw, key = Gateway(), Key()
    sender = Sender(gw)
    a, b = gw.relay(Peer(), Peer(number=3, downlink="mbms"), feed="s")
    gw.relays(a, inbound(), b)
    eq(sender.stats()["drops"], {"no_key": 1})

    sender.add(key)
    gw.wan.send(a.wrap(inbound()))
    key.unprotect(sender.unwrap(gw.wan.recv()))
    gw.wan.quiet()
    gw.mc.relay_set(name="r", feed="")
    gw.relays(a, inbound(), b)
    gw.mc.relay_set(name="r", feed="s")
    sender.do("del")
    gw.relays(a, inbound(), b)
    assert not gw.mc.relay_get(name="r").get("feed")


def test_what_can_be_fed():
    gw = Gateway()
    Sender(gw)
    Sender(gw, name="control", port=2, control=True)
    Receiver(gw, name="in", port=3)
    gw.relay(Peer(), feed="s")
    for feed, code in (("s", errno.EBUSY), ("control", errno.EINVAL),
                       ("in", errno.EINVAL), ("absent", errno.ENOENT)):
        with refused(code, ""):
            gw.relay(Peer(number=3), name="other", feed=feed)
    gw.mc.relay_del(name="r")
    gw.relay(Peer(number=3), name="other", feed="s")


def fed(key, index, origin, inner):
    return key.protect(rtp(index, struct.pack("!I", origin) + inner,
                           first=0x81))


@cases(VERSIONS)
def test_deliver(version):
    gw, key = Router(), Key()
    gw.tunnel(Peer())
    receiver = Receiver(gw, key, version=version, deliver=gw.dev, member=7)
    for index, inner in enumerate(map(inbound, VERSIONS)):
        gw.receives(inner, receiver.wrap(fed(key, index, 8, inner)))
    receiver.rejects("own_packet", fed(key, 2, 7, inbound()))
    receiver.rejects("bad_inner", fed(key, 3, 8, bytes(60)))
    receiver.rejects("truncated", fed(key, 4, 8, inbound()[:50]))
    has(gw.link(gw.dev), rx_packets=2, rx_bytes=200)
    receiver.do("set", deliver=0)
    receiver.accepts(fed(key, 5, 8, inbound()), inbound())
    gw.lan.quiet()


def test_member_gets_each_packet_once_and_never_its_own():
    server, key = Gateway(), Key()
    Sender(server, key, source=LOCAL[4])
    me, other = server.relay(Peer(downlink="mbms"), Peer(number=3), feed="s")
    ue = Router()
    ue.address(ue.wan.index, "192.0.2.1/24", op=DELADDR)
    ue.address(ue.wan.index, "192.0.2.2/24")
    ue.tunnel(Peer(local="192.0.2.2", remote="192.0.2.1", ikey=me.leg["okey"],
                   okey=me.leg["ikey"]))
    receiver = Receiver(ue, key, deliver=ue.dev, member=1)

    server.wan.send(me.wrap(inbound(size=66)), other.wrap(inbound()))
    ue.wan.send(*[server.wan.recv() for _ in range(3)])
    server.wan.quiet()
    eq(ue.lan.recv(), forwarded(inbound()))
    settles(lambda: receiver.stats()["drops"], {"own_packet": 1})
    ue.lan.quiet()


if __name__ == "__main__":
    ksft.main()
