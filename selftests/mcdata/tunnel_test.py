#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Tunnels: the octets on the wire, bad packets, prefixes and misses."""

import errno
import socket
import struct
import time

from lib import ksft, packet
from lib.gateway import (FAR, HOST, KINDS, LOCAL, PORT, VERSIONS, Peer, Router,
                         datagram, inbound, neighbour, outbound, prefixes)
from lib.ksft import cases, eq, has, refused, settles
from lib.netlink import DROP_MEMBERSHIP
from lib.packet import HEADER_LEN, Packet, forwarded, gre, patch

GRE_KINDS = KINDS[:2]
UDP_KINDS = KINDS[2:]


@cases(KINDS)
def test_both_ways(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    for version in VERSIONS:
        eq(gw.sends(peer, outbound(version, 101)).ttl, 64)
        inner = inbound(version, 203)
        gw.receives(inner, peer.wrap(inner))
    counts = dict(tx_packets=2, tx_bytes=202, rx_packets=2, rx_bytes=406)
    has(gw.leg()["stats"], **counts, drops={})
    has(gw.link(gw.dev), **counts)


def test_header_of_clause_13_4():
    gw = Router()
    peer = gw.tunnel(Peer(okey=0x01020304))
    eq(gw.sends(peer, outbound()).payload[:8].hex(), "2000000001020304")
    peer.leg["proto_type"] = "ethertype"
    gw.mc.tunnel_set(name="t", leg={"proto_type": "ethertype"})
    eq(gw.sends(peer, outbound(4)).payload[:8].hex(), "2000080001020304")
    eq(gw.sends(peer, outbound(6)).payload[:8].hex(), "200086dd01020304")


@cases((0, 0xffffffff))
def test_extreme_key(key):
    gw = Router()
    gw.carries(gw.tunnel(Peer(ikey=key, okey=key)))


@cases(GRE_KINDS)
def test_any_protocol_type(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    for proto in (0, 0x0800, 0x86dd, 0x6558, 0x88be, 0xffff):
        for inner in map(inbound, VERSIONS):
            gw.receives(inner,
                        peer.carry(gre(peer.leg["ikey"], None, proto) + inner))


@cases(GRE_KINDS)
def test_gre_checksum(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    data = struct.pack("!HHII", 0xa000, 0, 0, peer.leg["ikey"]) + inbound()
    data = patch(data, 4, packet.checksum(data))
    gw.receives(inbound(), peer.carry(data))
    gw.rejects("bad_checksum", peer.carry(packet.flip(data, -1)))
    eq(gw.leg()["stats"]["drops"], {"bad_checksum": 1})


@cases(GRE_KINDS)
def test_foreign_gre_goes_on(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    raw = gw.socket(packet.FAMILY[peer.version], socket.SOCK_RAW, packet.GRE)
    key, inner = peer.leg["ikey"], inbound()
    stranger = Peer(kind, 3, ikey=key)
    with gw.dropping():
        for sender, data in ((peer, gre(key + 1) + inner),
                             (stranger, gre(key) + inner),
                             (peer, gre() + inner),
                             (peer, packet.flip(gre(key), 1) + inner)):
            gw.wan.send(sender.carry(data))
            eq(raw.recv(2000)[-len(data):], data)
    eq(gw.mc.summary_get()["unclaimed"], 2)
    eq(gw.leg()["stats"]["rx_packets"], 0)


@cases(KINDS, VERSIONS)
def test_every_short_length(kind, version):
    gw = Router()
    peer = gw.tunnel(Peer(kind) if "udp" in kind else Peer(kind, seq=1))
    inner = inbound(version, 52)
    lengths = range(len(peer.header(version) + inner))
    gw.rejects("truncated", *(
        peer.carry((peer.header(version) + inner)[:n]) for n in lengths))
    gw.receives(inner, peer.wrap(inner))
    eq(gw.leg()["stats"]["rx_packets"], 1)


@cases(KINDS)
def test_bad_inner(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    bad = [patch(inbound(), 0, bytes([first]))
           for first in (0x05, 0x55, 0x75, 0xf5, 0x44)]
    bad.append(patch(inbound(), 2, b"\0\x13"))
    gw.rejects("bad_inner", *(peer.carry(peer.header() + one) for one in bad))
    eq(gw.leg()["stats"]["drops"], {"bad_inner": len(bad)})


@cases(GRE_KINDS)
def test_forbidden_gre_flags(kind):
    """RFC 2784 2.3: routing, strict source route, and a recursion bit."""
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    data = peer.header() + inbound()
    gw.rejects("bad_header", *map(peer.carry, (
        b"\x60" + bytes(7) + data[4:], packet.flip(data, 0, 0x08),
        packet.flip(data, 0, 0x04))))


def test_padding_after_the_inner_packet():
    gw = Router()
    peer = gw.tunnel(Peer())
    for inner in map(inbound, VERSIONS):
        gw.receives(inner, peer.wrap(inner + bytes(6)))
    eq(gw.leg()["stats"]["rx_bytes"], 200)


def test_outer_options_and_extension_headers():
    gw = Router()
    four = gw.tunnel(Peer("gre4"), "four", ["10.2.0.0/16"])
    six = gw.tunnel(Peer("gre6"), "six", ["fd02::/32"])
    gw.receives(inbound(4), four.wrap(inbound(4), options=b"\1" * 8))
    body, pad = six.header() + inbound(6), b"\0\1\4\0\0\0\0"
    for first, headers in ((0, b"\x2f" + pad), (60, b"\x2f" + pad),
                           (0, b"\x3c" + pad + b"\x2f" + pad)):
        gw.receives(inbound(6), packet.ip(six.leg["remote"], LOCAL[6], first,
                                          headers + body))


@cases(VERSIONS)
def test_longest_prefix(version):
    gw = Router()
    nets, hosts = {
        4: (("10.2.0.0/16", "10.2.1.0/25", "10.2.1.7/32"),
            ("10.2.1.128", "10.2.1.127", "10.2.1.7")),
        6: (("fd02::/32", "fd02:0:1::/65", "fd02:0:1::7/128"),
            ("fd02:0:1:0:8000::1", "fd02:0:1:0:7fff::1", "fd02:0:1::7")),
    }[version]
    peers = [gw.tunnel(Peer(number=2 + n), f"t{n}", [net])
             for n, net in enumerate(nets)]
    for owner, host in zip(peers, hosts):
        gw.sends(owner, datagram(HOST[version], host))
        inner = datagram(host, HOST[version])
        gw.receives(inner, owner.wrap(inner))
        gw.rejects("bad_source", *(peer.wrap(inner) for peer in peers
                                   if peer is not owner))
    eq(gw.leg("t0")["stats"]["drops"], {"bad_source": 2})
    gw.mc.tunnel_del(name="t2")
    gw.sends(peers[1], datagram(HOST[version], hosts[2]))
    gw.mc.tunnel_del(name="t1")
    gw.sends(peers[0], datagram(HOST[version], hosts[2]))


def test_default_route_is_of_one_family():
    gw = Router()
    peer = gw.tunnel(Peer(), allow=["0.0.0.0/0"])
    gw.carries(peer, 4)
    gw.rejects("bad_source", peer.wrap(inbound(6)))
    gw.mc.tunnel_set(name="t", allow=prefixes("::/0"))
    gw.carries(peer, 6)
    gw.rejects("bad_source", peer.wrap(inbound(4)))


def test_devices_have_their_own_prefixes():
    gw = Router()
    first = gw.tunnel(Peer())
    second, other = Peer(number=3), gw.add_link("mcd1", "mcdata")
    gw.mc.tunnel_add(name="u", ifindex=other, leg=second.leg,
                     allow=prefixes("10.2.0.0/16"))
    gw.route(other, "10.2.9.0/24")
    gw.sends(first, outbound())
    gw.sends(second, datagram(HOST[4], "10.2.9.1"))


def test_device_down():
    gw = Router()
    peer = gw.tunnel(Peer())
    gw.set_link(gw.dev, up=False)
    gw.rejects("device_down", peer.wrap(inbound()))
    gw.set_link(gw.dev, up=True)
    gw.receives(inbound(), peer.wrap(inbound()))


@cases(VERSIONS)
def test_no_route_to_the_peer(version):
    gw = Router()
    net = "198.51.100.0/24" if version == 4 else "2001:db8:9::/64"
    remote = "198.51.100.2" if version == 4 else "2001:db8:9::2"
    peer = gw.tunnel(Peer(f"gre{version}", remote=remote))
    with gw.dropping(no_route=1, quiet=False):
        gw.lan.send(outbound())
    gw.route(gw.wan.index, net)
    gw.sends(peer, outbound())
    # The cached route must give way to a better one.
    other = gw.wire("other")
    gw.route(other.index, f"{remote}/{32 if version == 4 else 128}")
    gw.lan.send(outbound())
    eq(peer.unwrap(other.recv()), forwarded(outbound()))


@cases(UDP_KINDS)
def test_udp_takes_only_the_signalled_peer(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    elsewhere = Peer(kind, remote_sport=999)
    gw.rejects("no_leg", elsewhere.wrap(inbound()),
               Peer(kind, 3, remote_port=5002).wrap(inbound()))
    gw.mc.tunnel_set(name="t", leg={"remote_sport": 0})
    gw.receives(inbound(), elsewhere.wrap(inbound()))
    gw.carries(peer)
    gw.rejects("no_leg", Peer(kind, 3).wrap(inbound()))


@cases(UDP_KINDS)
def test_udp_needs_its_checksum_and_a_bare_header(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    good, at = peer.wrap(inbound()), HEADER_LEN[peer.version] + 6
    gw.rejects("bad_checksum", patch(good, at, b"\0\0"),
               packet.flip(good, -1))
    gw.rejects("bad_header", peer.carry(gre(1, None, 0x800) + inbound()),
               peer.carry(gre(None, 1, 0x800) + inbound()),
               peer.carry(b"\0\1\x08\0" + inbound()))
    has(gw.leg()["stats"], rx_packets=0)


@cases(UDP_KINDS)
def test_udp_legs_share_a_port(kind):
    gw, version = Router(), int(kind[3])
    peers = [Peer(kind, 2), Peer(kind, 3), Peer(kind, 2, remote_port=6000)]
    for n, peer in enumerate(peers):
        gw.tunnel(peer, f"t{n}", [f"10.2.{n}.0/24"])
    for n, peer in enumerate(peers):
        inner = datagram(f"10.2.{n}.1", HOST[4])
        gw.receives(inner, peer.wrap(inner))
        gw.sends(peer, datagram(HOST[4], f"10.2.{n}.1"))
        with refused(errno.EADDRINUSE):
            gw.udp(LOCAL[version], PORT)
        gw.mc.tunnel_del(name=f"t{n}")
    gw.udp(LOCAL[version], PORT)
    with refused(errno.EADDRINUSE, "port"):
        gw.tunnel(peers[0])


def numbered(gw, peer, accepted, late=()):
    for seq in accepted:
        gw.receives(inbound(), peer.wrap(inbound(), seq))
    gw.rejects("seq_late", *(peer.wrap(inbound(), seq) for seq in late))


@cases(GRE_KINDS)
def test_sequence_numbers(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind, seq=1))
    for seq in range(3):
        eq(gw.sends(peer, outbound()).payload[:4].hex(), "30000000")
        eq(peer.seen_seq, seq)
    numbered(gw, peer, [0xfffffffd, 0xffffffff], [0xffffffff, 0xfffffffe])
    numbered(gw, peer, [0, 5], [5, 0xffffffff])
    numbered(gw, peer, [0x80000000], [0x80000000, 6])
    gw.rejects("seq_missing", peer.carry(gre(peer.leg["ikey"]) + inbound()))
    eq(gw.leg()["stats"]["drops"], {"seq_late": 6, "seq_missing": 1})


def test_unnumbered_leg_ignores_numbers():
    gw = Router()
    numbered(gw, gw.tunnel(Peer()), [9, 9, 1])


def test_restarted_peer_gets_through():
    gw = Router()
    peer = gw.tunnel(Peer(seq=1))
    # Not while the old stream lives,
    with gw.dropping(seq_late=4, quiet=False):
        gw.wan.send(*[peer.wrap(inbound(), seq) for seq in (900, 0, 1, 2, 3)])
    eq(gw.lan.recv(), forwarded(inbound()))
    numbered(gw, peer, [901])
    time.sleep(1.2)
    # nor by repeating one packet, but with three that rise.
    numbered(gw, peer, [], [7, 7, 7, 7, 0, 1])
    numbered(gw, peer, [2, 3], [3])


def test_signalling_resynchronises():
    gw = Router()
    peer = gw.tunnel(Peer(seq=1))
    numbered(gw, peer, [900])
    gw.mc.tunnel_set(name="t", leg={"dscp": 1})
    numbered(gw, peer, [], [800])
    gw.mc.tunnel_set(name="t", leg={"seq": 1})
    numbered(gw, peer, [700], [700])
    gw.mc.tunnel_set(name="t", leg={"ikey": 5})
    numbered(gw, Peer(seq=1, ikey=5), [0], [0])


def unreachable(gw, version):
    with gw.dropping(no_tunnel=1, quiet=False):
        gw.lan.send(outbound(version))
    error = Packet(gw.lan.recv())
    name, _, quoted = error.icmp()
    eq((error.dst, name, quoted),
       (HOST[version], "unreachable", forwarded(outbound(version))))


@cases(VERSIONS)
def test_miss_without_a_listener(version):
    gw = Router()
    gw.events("events")
    unreachable(gw, version)
    gw.events("miss").membership(DROP_MEMBERSHIP, "miss")
    Router().events("miss")
    unreachable(gw, version)


@cases(VERSIONS)
def test_miss_holds_the_first_packets(version):
    gw = Router()
    misses, peer = gw.events("miss"), Peer()
    held = [outbound(version, 100 + n) for n in range(20)]
    with gw.dropping(no_tunnel=4, quiet=False):
        gw.lan.send(*held)
        gw.tunnel(peer)
    eq(misses.next("miss"), {"ifindex": gw.dev, "source": HOST[version],
                             "destination": FAR[version]})
    assert not misses.pending()
    eq([peer.unwrap(gw.wan.recv()) for _ in range(16)],
       [forwarded(one) for one in held[:16]])
    gw.wan.quiet()


def test_miss_ends_with_a_new_prefix_or_with_time():
    gw = Router()
    misses = gw.events("miss")
    peer = gw.tunnel(Peer(), allow=["10.2.9.0/24"])
    start = time.monotonic()
    with gw.dropping(no_tunnel=1, quiet=False):
        gw.lan.send(outbound(4), outbound(6))
        gw.mc.tunnel_set(name="t", allow=prefixes("fd02::/32"))
        eq(peer.unwrap(gw.wan.recv()), forwarded(outbound(6)))
    assert time.monotonic() - start > 2.9
    gw.wan.quiet()
    eq(Packet(gw.lan.recv()).icmp()[0], "unreachable")
    eq([misses.next("miss")["destination"] for _ in range(2)],
       [FAR[4], FAR[6]])


def test_miss_is_bounded():
    gw = Router(txqlen=2000)
    misses, peer = gw.events("miss"), Peer()
    burst = [datagram(HOST[4], f"10.2.{n // 200}.{1 + n % 200}")
             for n in range(600)]
    gw.lan.send(*burst)
    gw.tunnel(peer)
    settles(lambda: gw.leg()["stats"]["tx_packets"] + gw.drops()["no_tunnel"],
            600)
    sent, events = len(gw.wan.drain()), 0
    while misses.pending():
        events += bool(misses.next("miss"))
    assert 0 < sent <= 256, sent
    assert 0 < events < 600, events


def test_miss_holds_a_mebibyte():
    gw = Router(mtu=65500)
    for index in (gw.lan.index, gw.dev):
        gw.set_link(index, mtu=65000)
    gw.events("miss")
    gw.lan.send(*(datagram(HOST[4], f"10.2.0.{n}", 60000)
                  for n in range(1, 31)))
    gw.tunnel(Peer())
    held = gw.leg()["stats"]["tx_packets"]
    assert 4 <= held <= (1 << 20) // 60000, held
    eq(gw.drops(), {"no_tunnel": 30 - held})


def test_steady_flow_misses_again():
    gw = Router()
    misses, start = gw.events("miss"), time.monotonic()
    for _ in range(2):
        ksft.until(lambda: gw.lan.send(outbound()) or misses.pending(0.3),
                   patience=3 + ksft.PATIENCE)
        misses.next("miss")
    assert time.monotonic() - start > 2.9


def test_no_miss_for_multicast_or_link_local():
    gw = Router()
    misses = gw.events("miss")
    sock = gw.socket(socket.AF_PACKET)
    with gw.dropping(no_tunnel=4, quiet=False):
        for far in ("224.1.1.1", "169.254.1.1", "ff05::1", "fe80::1"):
            version = packet.version_of(far)
            sock.sendto(datagram(HOST[version], far),
                        ("mcd0", packet.ETHERTYPE[version]))
    assert not misses.pending()


def test_not_ip_on_the_device():
    gw = Router()
    gw.tunnel(Peer(), allow=["0.0.0.0/0", "::/0"])
    sock = gw.socket(socket.AF_PACKET)
    junk = [(b"\1" * 60, 0x0806), (outbound(4)[:19], 0x0800),
            (outbound(6)[:39], 0x86dd), (outbound(4, 30), 0x86dd)]
    for data, proto in junk:
        sock.sendto(data, ("mcd0", proto))
    settles(lambda: sum(gw.drops().values()), len(junk))
    assert set(gw.drops()) <= {"bad_inner", "truncated"}, gw.drops()
    gw.wan.quiet()


def test_link_local_peer():
    gw = Router()
    gw.address(gw.wan.index, "fe80::1/64")
    gw.carries(gw.tunnel(Peer("gre6", local="fe80::1", remote="fe80::2",
                              link=gw.wan.index)))


@cases(KINDS)
def test_link_picks_the_device(kind):
    gw = Router()
    other = gw.wire("other")
    peer = gw.tunnel(Peer(kind, link=other.index))
    gw.route(other.index, f"{neighbour(4, 0)}/23", f"{neighbour(6, 0)}/63")
    gw.wan.send(peer.wrap(inbound(size=77)))
    other.send(peer.wrap(inbound()))
    eq(gw.lan.recv(), forwarded(inbound()))
    gw.lan.send(outbound())
    eq(peer.unwrap(other.recv()), forwarded(outbound()))


if __name__ == "__main__":
    ksft.main()
