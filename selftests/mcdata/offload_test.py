#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""GSO, GRO, checksum offload and non-linear buffers."""

import socket
import struct

from lib import ksft, packet
from lib.gateway import (FAR, HOST, KINDS, LOCAL, VERSIONS, WAN_ADDRESSES,
                         Gateway, Peer, Router, inbound, neighbour)
from lib.ksft import cases, eq, has, settles
from lib.netns import DELADDR, IFF_VNET_HDR, Namespace
from lib.packet import HEADER_LEN, TCP, Packet, forwarded, pattern
from lib.srtp import GROUP, PORT, Key, Receiver, join
from lib.traffic import Chain

UDP_SEGMENT = 103
# Flags, GSO type, linear length, segment size, checksum start and offset
VNET_HEADER = struct.Struct("BBHHHH")
NEEDS_CSUM, GSO_UFO, GSO_TCP = 1, 3, {4: 1, 6: 4}


@cases(("gre4 gre6 zero", "gre6 gre4 ethertype", "gre4 gre4 seq",
        "udp4 udp6 zero", "gre4 udp4 ethertype"), ("gso", "gro"))
def test_bulk_tcp(legs, offload):
    """veth passes large packets on whole, or else cut up for GRO to join."""
    west, east, header = legs.split()
    chain = Chain(1500, 1500)
    if offload == "gro":
        for ns, ends in zip(chain.nodes, ("east", "west east", "west")):
            for end in ends.split():
                ns.offload(end, tx=False, gro=True)
    chain.relayed(west, east, **{"seq": 1} if header == "seq" else
                  {} if header == "zero" else {"proto_type": header})
    chain.transfers()
    for ns in chain.nodes:
        eq(ns.drops(), {})

    def counts(ns, way):
        stats = ns.mc.tunnel_get(name="t")["leg"]["stats"]
        return stats[f"{way}_packets"], stats[f"{way}_bytes"]

    # However they were bundled, packets count as they are on a wire.
    assert counts(chain.first, "tx")[0] > 400_000 // 1448
    ksft.until(lambda: counts(chain.first, "tx") == counts(chain.last, "rx"),
               "both ends to count the same")


def tcp(src, dst, seq, data, partial=False):
    segment = struct.pack("!HHIIBBHHH", 1, 2, seq, 1, 0x50, 0x10, 999, 0,
                          0) + data
    pseudo = packet.pseudo_header(src, dst, TCP, len(segment))
    check = (bytes(255 - octet for octet in packet.checksum(pseudo))
             if partial else packet.checksum(pseudo + segment))
    return packet.ip(src, dst, TCP, packet.patch(segment, 16, check))


@cases((*KINDS, "gre4 seq", "gre6 ethertype"))
def test_each_segment_has_its_headers(kind):
    gw = Router(lan_flags=IFF_VNET_HDR)
    peer = gw.tunnel(Peer(kind[:4], **{
        "seq": {"seq": 1}, "ethertype": {"proto_type": "ethertype"},
        "": {}}[kind[5:]]))
    data, total, numbers = pattern(9500), 0, []
    for version in VERSIONS:
        start, ends = HEADER_LEN[version], (HOST[version], FAR[version])
        gw.lan.send(tcp(*ends, 0, data, partial=True), vnet=VNET_HEADER.pack(
            NEEDS_CSUM, GSO_TCP[version], start + 20, 1000, start, 16))
        for offset in range(0, len(data), 1000):
            inner = Packet(peer.unwrap(gw.wan.recv()))
            eq(inner.payload,
               tcp(*ends, offset, data[offset:offset + 1000])[start:])
            total += len(inner.data)
            numbers.append(getattr(peer, "seen_seq", len(numbers)))
    eq(numbers, list(range(20)))
    has(gw.leg()["stats"], tx_packets=20, tx_bytes=total)


@cases(VERSIONS)
def test_bundled_srtp(version):
    """UDP segmentation offload reaches the subchannel as one buffer."""
    near, far, key = Namespace(), Namespace(), Key()
    out, into = near.veth("out", far, "in")
    near.address(out, f"{neighbour(version, 2)}/24")
    far.address(into, f"{LOCAL[version]}/24")
    near.route(out, "224.0.0.0/4")
    far.mc.mbms_add(name="s", group=GROUP[version], port=PORT, ifindex=into)
    far.mc.mbms_key_add(name="s", key=key.attrs)
    listener = join(far, into, GROUP[version])
    packets = [key.srtp(n, bytes([n]) * 100) for n in range(5)]
    packets[2] = packet.flip(packets[2], 20)
    sock = near.udp(neighbour(version, 2), 1)
    sock.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, len(packets[0]))
    sock.sendto(b"".join(packets), (GROUP[version], PORT))
    for n in (0, 1, 3, 4):
        eq(listener.recv(1000), bytes([n]) * 100)
    settles(far.drops, {"auth": 1})


@cases(KINDS)
def test_non_linear_buffers(kind):
    """tun keeps so many octets in the head, and the rest in pages."""
    gw, key = Router(flags=IFF_VNET_HDR, mtu=9000), Key()
    gw.set_link(gw.lan.index, mtu=9000)
    peer = gw.tunnel(Peer(kind, 2))
    a, b = gw.relay(Peer(kind, 3), Peer("udp6", 4))
    receiver = Receiver(gw, key, version=peer.version)
    inner, payload = inbound(6, 5001), pattern(5001)
    to_tunnel, to_relay = peer.wrap(inner), a.wrap(inner)
    start = HEADER_LEN[peer.version]
    for head in (*range(start, start + 24, 3), start + 51, 4000, 5040):
        vnet = VNET_HEADER.pack(0, 0, min(head, len(to_relay) - 1), 0, 0, 0)
        gw.wan.send(to_tunnel, to_relay,
                    receiver.wrap(key.srtp(head, payload)), vnet=vnet)
        eq(gw.lan.recv(), forwarded(inner))
        eq(b.unwrap(gw.wan.recv()), inner)
        eq(receiver.sock.recv(9000), payload)


@cases(VERSIONS)
def test_ufo_is_one_datagram(version):
    gw, key = Gateway(flags=IFF_VNET_HDR), Key()
    receiver, start = Receiver(gw, key, version=version), HEADER_LEN[version]
    gw.wan.send(receiver.wrap(key.srtp(1, pattern(3000))),
                vnet=VNET_HEADER.pack(NEEDS_CSUM, GSO_UFO, start + 8, 1000,
                                      start, 6))
    eq(receiver.sock.recv(4000), pattern(3000))


@cases(("gre4", "gre6"), ("tunnel", "relay", "transit"))
def test_gro_joins_only_our_packets(kind, role):
    """Two inner flows, one of each family, arrive in one batch."""
    gw, far, peer = Router(), Namespace(), Peer(kind)
    gw.address(gw.wan.index, *WAN_ADDRESSES, op=DELADDR)
    gw.address(gw.wan.index, "198.51.100.1/24", "2001:db8:9::1/64")
    out, into = far.veth("out", gw, "in")
    gw.address(into, *WAN_ADDRESSES)
    far.address(out, "192.0.2.2/24", "2001:db8::2/64")
    for version, default in ((4, "0.0.0.0/0"), (6, "::/0")):
        far.route(out, default, via=LOCAL[version])
    far.offload("out", tx=False)
    gw.offload("in", gro=True)
    sock = far.socket(packet.FAMILY[peer.version], socket.SOCK_RAW,
                      socket.IPPROTO_RAW)
    tap = gw.tap("in")

    onward = Peer(local="198.51.100.1", remote="198.51.100.2")
    if role == "relay":
        gw.relay(peer, onward)
        wire, unwrap = gw.wan, onward.unwrap
    elif role == "tunnel":
        gw.tunnel(peer)
        wire, unwrap = gw.lan, bytes
    else:
        gw.tunnel(Peer(kind))
        peer.leg["local"] = ("198.51.100.2" if kind == "gre4" else
                             "2001:db8:9::2")
        wire, unwrap = gw.wan, lambda data: data[peer.overhead:]

    far.run(*"tc qdisc add dev out root netem delay 1ms slot 300ms".split())
    sent = {version: [tcp(FAR[version], HOST[version], n * 500, pattern(500))
                      for n in range(8)] for version in VERSIONS}
    for pair in zip(*sent.values()):
        for inner in pair:
            sock.sendto(peer.wrap(inner), (peer.leg["local"], 0))
    got = [Packet(unwrap(wire.recv())) for _ in range(16)]
    for version in VERSIONS:
        eq([one.payload for one in got if one.version == version],
           [Packet(one).payload for one in sent[version]])
    eq(max(map(len, tap.received())) > 1000, role != "transit", "joined")


@cases(("gre4", "gre6"))
def test_bridge_as_the_outer_device(kind):
    """It accepts GRE offloads, and leaves them to a port that has none."""
    chain = Chain(1500)
    ns, own = chain.first, [f"{chain.address(4, 0, 1)}/24",
                            f"{chain.address(6, 0, 1)}/64"]
    port, bridge = ns.index("east"), ns.add_link("br0", "bridge")
    ns.address(port, *own, op=DELADDR)
    ns.set_link(port, master=bridge)
    ns.address(bridge, *own)
    ns.offload("east", tx=False)
    ksft.until(lambda: "fe80" in "".join(
        line for line in ns.proc("if_inet6").splitlines() if "br0" in line))
    for node, leg in zip(chain.nodes, chain.legs(kind, 0, 1)):
        chain.tunnel(node, leg)
    chain.transfers(60_000)
    eq(ns.drops(), {})


def test_bulk_tcp_by_way_of_mbms():
    chain, key = Chain(1500, 1600), Key()
    chain.relayed("gre4", "udp4")
    server, ue = chain.nodes[1:]
    for ns, options in (
            (server, dict(ifindex=server.index("east"), send=True)),
            (ue, dict(ifindex=ue.index("west"), deliver=ue.index("mcd0"),
                      member=2))):
        ns.mc.mbms_add(name="s", group=GROUP[6], port=PORT, **options)
        ns.mc.mbms_key_add(name="s", key=key.attrs)
    server.mc.relay_set(name="r", feed="s", leg={"id": 2, "downlink": "mbms"})
    chain.transfers(60_000)
    has(server.mc.relay_get(name="r")["leg"][1]["stats"], tx_packets=0)
    eq(set(ue.mc.mbms_get(name="s")["stats"]["drops"]), {"own_packet"})


if __name__ == "__main__":
    ksft.main()
