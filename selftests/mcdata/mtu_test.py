#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Packet sizes: path MTU and fragments."""

import errno
import socket
import time

from lib import ksft, packet
from lib.gateway import (FAR, HOST, KINDS, LOCAL, VERSIONS, Gateway, Peer,
                         Router, inbound, neighbour, outbound)
from lib.ksft import cases, eq, has, refused
from lib.packet import HEADER_LEN, Packet, forwarded, pattern, reassemble
from lib.traffic import Chain, transfer

# More than the least time between two errors from a relay on one leg
RELAY_ERROR_INTERVAL = 0.03


def is_too_big(data, about, mtu):
    error = Packet(data)
    name, told, quoted = error.icmp()
    eq((name, told, error.dst), ("too big", mtu, Packet(about).src))
    eq(quoted[:100], about[:100])
    return error


def tunnel_fits(gw, peer, path_mtu):
    """The largest packet goes in one piece, and the next is sent back."""
    most = path_mtu - peer.overhead
    for version in VERSIONS:
        eq(len(gw.sends(peer, outbound(version, most)).data), path_mtu)
        inner = outbound(version, most + 1)
        with gw.dropping(too_big=1, quiet=False):
            gw.lan.send(inner)
        is_too_big(gw.lan.recv(), forwarded(inner), most)
    gw.wan.quiet()


def relay_fits(gw, source, peer, path_mtu):
    most = path_mtu - peer.overhead
    for version in VERSIONS:
        gw.relays(source, inbound(version, most), peer)
        inner = inbound(version, most + 1)
        time.sleep(RELAY_ERROR_INTERVAL)
        with gw.dropping(too_big=1, quiet=False):
            gw.wan.send(source.wrap(inner))
        error = is_too_big(source.unwrap(gw.wan.recv()), inner, most)
        eq(error.src, HOST[version])
    gw.wan.quiet()


def in_pieces(gw, peer, inner, mtu):
    whole, sizes = reassemble(gw.wan.recv)
    eq(peer.unwrap(whole), inner)
    assert len(sizes) > 1 and max(sizes) <= mtu, sizes


def test_device_mtu():
    gw = Router()
    has(gw.link(gw.dev), mtu=1448)
    for mtu in (67, 65001):
        with refused(errno.EINVAL):
            gw.set_link(gw.dev, mtu=mtu)
    # The default leaves room for the longest headers on Ethernet.
    for peer in (Peer("udp6"), Peer("gre6", seq=1)):
        gw.tunnel(peer)
        eq(len(gw.sends(peer, outbound(4, 1448)).data), 1500)
        gw.mc.tunnel_del(name="t")
    for mtu in (65000, 68):
        gw.set_link(gw.dev, mtu=mtu)


@cases(KINDS, ("link", "leg", "icmp"))
def test_path_mtu(kind, source):
    gw = Router(mtu=1400 if source == "link" else 1500)
    options = {"mtu": 1400} if source == "leg" else {}
    if kind == "gre4":
        options["seq"] = 1
    peer = gw.tunnel(Peer(kind, 2, **options))
    a, b = gw.relay(Peer("gre4", 3), Peer(kind, 4, **options))
    if source == "icmp":
        for outer in (gw.sends(peer, outbound(4, 1440)),
                      *gw.relays(a, inbound(4, 1440), b)):
            assert outer.df or outer.version == 6
            gw.wan.send(packet.too_big(neighbour(outer.version, 99), outer.src,
                                       1400, outer.data))
    tunnel_fits(gw, peer, 1400)
    relay_fits(gw, a, b, 1400)


@cases(KINDS)
def test_icmp_about_others_changes_nothing(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    outer = gw.sends(peer, outbound(4, 1440))
    router, end = neighbour(peer.version, 99), HEADER_LEN[peer.version] + 8
    quotes = [outer.data[:n] for n in range(end)]
    # The stack itself believes an error about any UDP port.
    if not peer.udp:
        quotes.append(packet.flip(outer.data, end - 1))
    gw.wan.send(*(packet.too_big(router, outer.src, 1300, quote)
                  for quote in quotes))
    gw.wan.send(packet.flip(
        packet.too_big(router, outer.src, 1300, outer.data), -1))
    gw.sends(peer, outbound(4, 1440))


@cases(KINDS)
def test_outer_fragments_out(kind):
    gw = Router(mtu=1280)
    peer = gw.tunnel(Peer(kind, 2))
    a, b = gw.relay(Peer("gre4", 3), Peer(kind, 4))

    def fragmented(inner):
        gw.lan.send(inner)
        in_pieces(gw, peer, forwarded(inner), 1280)
        gw.wan.send(a.wrap(inner))
        in_pieces(gw, b, inner, 1280)

    fragmented(outbound(4, 1400, frag=0))
    fragmented(outbound(6, 1280))
    gw.mc.tunnel_set(name="t", leg={"df": "never"})
    gw.mc.relay_set(name="r", leg={"id": 2, "df": "never"})
    fragmented(outbound(4, 1400))
    fragmented(outbound(6, 1400))
    gw.mc.tunnel_set(name="t", leg={"df": "inherit"})
    gw.lan.send(outbound(6, 1281))
    is_too_big(gw.lan.recv(), forwarded(outbound(6, 1281)), 1280)


@cases(KINDS)
def test_leg_mtu_caps_fragments(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind, mtu=1300, df="never"))
    gw.lan.send(outbound(4, 1400))
    in_pieces(gw, peer, forwarded(outbound(4, 1400)), 1300)


def test_df_follows_the_inner_packet():
    gw = Router()
    peer = gw.tunnel(Peer())
    assert gw.sends(peer, outbound(4)).df
    assert gw.sends(peer, outbound(6, 1281)).df
    assert not gw.sends(peer, outbound(6, 1280)).df
    # What may be fragmented needs an identification of its own.
    loose = [gw.sends(peer, outbound(4, frag=0)) for _ in range(4)]
    eq([outer.df for outer in loose], [False] * 4)
    eq(len({outer.id for outer in loose}), 4)
    gw.mc.tunnel_set(name="t", leg={"df": "never"})
    assert not gw.sends(peer, outbound(4)).df


@cases(KINDS)
def test_outer_fragments_in(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind, 2))
    a, b = gw.relay(Peer(kind, 3), Peer("udp4", 4))
    for size, step in ((800, 1), (96, -1)):
        inner = inbound(6, 1400)
        gw.receives(inner, *packet.fragments(peer.wrap(inner), size)[::step])
        gw.wan.send(*packet.fragments(a.wrap(inner), size)[::step])
        eq(b.unwrap(gw.wan.recv()), inner)


def test_foreign_fragments_go_on():
    gw = Router()
    gw.tunnel(Peer("gre6"))
    sock = gw.udp(LOCAL[6], 9)
    raw = gw.socket(socket.AF_INET6, socket.SOCK_RAW, packet.GRE)
    gw.wan.send(*packet.fragments(
        packet.udp(neighbour(6, 2), LOCAL[6], 1, 9, pattern(3000)), 1200))
    eq(sock.recv(4000), pattern(3000))
    data = packet.gre(1) + pattern(3000)
    gw.wan.send(*packet.fragments(Peer("gre6").carry(data), 1200))
    eq(raw.recv(4000), data)


def test_largest_packet_into_larger_headers():
    gw = Gateway()
    a, b = gw.relay(Peer("gre4", 2), Peer("udp4", 3, df="never"))
    inner = inbound(4, 65535 - b.overhead, frag=0)
    gw.wan.send(*packet.fragments(a.wrap(inner), 1480))
    in_pieces(gw, b, inner, 1500)
    with gw.dropping(too_big=1, quiet=False):
        gw.wan.send(*packet.fragments(
            a.wrap(inbound(4, 65535 - a.overhead, frag=0)), 1480))


def test_relay_errors_are_limited():
    gw = Gateway(txqlen=5000)
    a, b = gw.relay(Peer(), Peer(number=3, mtu=1300))
    # Never an error about an error,
    error = packet.ip(FAR[4], HOST[4], packet.ICMP, b"\3\3" + bytes(1400))
    gw.wan.send(a.wrap(error))
    in_pieces(gw, b, error, 1300)
    # and not one for each packet.
    start = time.monotonic()
    with gw.dropping(too_big=1000, quiet=False):
        gw.wan.send(*[a.wrap(inbound(4, 1400))] * 1000)
    assert 0 < len(gw.wan.drain()) <= 2 + 130 * (time.monotonic() - start)


@cases(("gre4 udp6", "gre6 gre4", "udp4 gre6", "udp6 udp4"))
def test_tcp_across_a_narrow_hop(kinds):
    """tunnel - relay - router -1280- router - tunnel"""
    chain = Chain(1500, 1500, 1280, 1500)
    for router in chain.nodes[2:4]:
        router.forward()
    chain.relayed(*kinds.split())
    chain.transfers(50_000)
    assert chain.nodes[1].drops()["too_big"]


@cases(("leg", "device"))
def test_tcp_with_icmp_filtered(where):
    chain = Chain(1500, 1500, 1280, 1500)
    for router in chain.nodes[2:4]:
        router.forward()
        router.nft("""table inet t { chain c {
            type filter hook output priority 0
            meta l4proto icmp drop; icmpv6 type packet-too-big drop; }; }""")
    if where == "leg":
        chain.relayed("gre4", "udp6", mtu=1280)
        chain.transfers(50_000)
    else:
        # That is too little for IPv6 inside.
        chain.relayed("gre4", "udp6")
        for ns in (chain.first, chain.last):
            ns.set_link(ns.index("mcd0"), mtu=1280 - 52)
        transfer(chain.first, chain.last, FAR[4], 50_000)
        transfer(chain.last, chain.first, HOST[4], 50_000)


if __name__ == "__main__":
    ksft.main()
