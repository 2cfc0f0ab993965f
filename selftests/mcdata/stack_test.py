#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The module among the rest of Linux: routing, firewall, IPsec and queues."""

import socket
import struct
import subprocess

from lib import ksft, packet
from lib.gateway import (FAR, FAR_NETS, HOST, KINDS, VERSIONS,
                         WAN_ADDRESSES, Gateway, Peer, Router, datagram,
                         inbound, neighbour, outbound)
from lib.ksft import cases, eq, has, until
from lib.netlink import ACK, Netlink, attr, attrs, message
from lib.packet import CE, ECT0, ECT1, NOT_ECT, Packet, forwarded
from lib.srtp import Key, Receiver, Sender
from lib.traffic import Chain, Flood

NFQUEUE, QUEUE_VERDICT, QUEUE_CONFIG = 3 << 8, 1, 2
NETLINK_NETFILTER = 12
SO_TIMESTAMP = 29
# RFC 6040 figure 4: a row for each inner value, by outer value
DECAPSULATED = {NOT_ECT: (NOT_ECT, NOT_ECT, NOT_ECT, None),
                ECT1: (ECT1, ECT1, ECT1, CE),
                ECT0: (ECT0, ECT1, ECT0, CE),
                CE: (CE, CE, CE, CE)}


@cases(KINDS)
def test_ecn(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind))
    a, b = gw.relay(Peer(kind, 3), Peer("gre6", 4))
    for version in VERSIONS:
        for inner, row in DECAPSULATED.items():
            eq(gw.sends(peer, outbound(version, tos=inner)).tos, inner)
            sent = inbound(version, tos=40 | inner)
            for outer, result in enumerate(row):
                if result is None:
                    gw.rejects("ecn", peer.wrap(sent, tos=outer))
                else:
                    gw.receives(inbound(version, tos=40 | result),
                                peer.wrap(sent, tos=outer))
    for outer in range(4):
        eq(gw.relays(a, inbound(tos=ECT0), b, tos=outer)[0].tos, outer)


def add_vrf(gw, table):
    return gw.add_link(f"vrf{table}", "vrf", attr(1, table))


@cases(KINDS, ("vrf", "port"))
def test_outer_vrf(kind, link):
    """The same addresses and keys, in a VRF and outside it.

    A UDP port that is in use outside any VRF is in use in all of them.
    """
    gw = Router()
    vrf = add_vrf(gw, 10)
    blue = gw.wire("blue", *WAN_ADDRESSES, master=vrf)
    outside = gw.tunnel(Peer(kind), "outside", ["10.3.0.0/16"])
    theirs = datagram("10.3.0.1", HOST[4])
    blue.send(outside.wrap(datagram("10.3.0.2", HOST[4])))
    gw.receives(theirs, outside.wrap(theirs))
    blue.drain()

    inside = gw.tunnel(Peer(kind, link=vrf if link == "vrf" else blue.index,
                            **{"local_port": 9} if outside.udp else {}))
    blue.send(inside.wrap(inbound()))
    eq(gw.lan.recv(), forwarded(inbound()))
    gw.receives(theirs, outside.wrap(theirs))
    gw.lan.send(outbound())
    eq(inside.unwrap(blue.recv()), forwarded(outbound()))
    gw.wan.quiet()


def test_inner_vrf():
    gw = Router()
    vrf = add_vrf(gw, 10)
    gw.set_link(gw.dev, master=vrf)
    gw.route(gw.dev, *FAR_NETS, table=10)
    outside = gw.lan
    gw.lan = gw.wire("red", "10.1.0.1/24", "fd01::1/64", master=vrf)
    peer = gw.tunnel(Peer())
    for version in VERSIONS:
        gw.carries(peer, version)
    outside.quiet()


@cases(VERSIONS)
def test_subchannels_in_a_vrf(version):
    gw, key = Gateway(), Key()
    vrf = add_vrf(gw, 10)
    gw.wan = gw.wire("blue", *WAN_ADDRESSES, master=vrf)
    receiver = Receiver(gw, key, version=version)
    receiver.sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE,
                             b"vrf10")
    receiver.accepts_indices(key, 1)
    receiver.rejects("replay", key.srtp(1))
    key.unprotect(Sender(gw, key, version=version, name="out",
                         port=9).send(b"x"))


@cases(KINDS)
def test_mark_picks_the_route(kind):
    gw = Router()
    peer, other = gw.tunnel(Peer(kind)), gw.wire("other")
    gw.route(other.index, "0.0.0.0/0", "::/0", table=7)
    gw.run("ip", f"-{peer.version}", *"rule add fwmark 6 table 7".split())
    gw.sends(peer, outbound())
    gw.mc.tunnel_set(name="t", leg={"mark": 6})
    gw.lan.send(outbound())
    eq(peer.unwrap(other.recv()), forwarded(outbound()))


def test_strict_rp_filter():
    gw, key = Router(), Key()
    gw.sysctl({"ipv4/conf/all/rp_filter": 1})
    for kind in ("gre4", "udp4"):
        peer = gw.tunnel(Peer(kind), allow=["0.0.0.0/0"])
        gw.carries(peer)
        # The tunnel allows this source, but the route to it is elsewhere.
        gw.wan.send(peer.wrap(datagram("192.0.2.77", HOST[4])))
        gw.carries(peer)
        gw.mc.tunnel_del(name="t")
    a, b = gw.relay(Peer(), Peer("udp4", 3))
    gw.relays(a, inbound(), b)
    Receiver(gw, key).accepts_indices(key, 1)
    with gw:
        eq(ksft.read("/proc/sys/net/ipv4/conf/all/rp_filter"), "1\n")


def test_firewall_on_both_sides():
    """Each rule drops one DSCP or port, which shows its hook at work."""
    gw, key = Router(), Key()
    gw.nft("""table inet t {
        chain i { type filter hook input priority 0
            ip dscp 1 drop; ip6 dscp 1 drop; }
        chain f { type filter hook forward priority 0
            iifname mcd0 udp dport 2 drop; oifname mcd0 udp dport 3 drop; }
        chain o { type filter hook output priority 0
            ip dscp 4 drop; ip6 dscp 4 drop; }; }""")
    for kind in KINDS:
        peer = gw.tunnel(Peer(kind, dscp_inherit=1))
        a, b = gw.relay(Peer(kind, 3), Peer(kind, 4, dscp_inherit=1))
        with gw.dropping(output=2):
            gw.wan.send(peer.wrap(inbound(), tos=1 << 2),
                        a.wrap(inbound(), tos=1 << 2),
                        peer.wrap(inbound(port=2)),
                        a.wrap(inbound(tos=4 << 2)))
            gw.lan.send(outbound(port=3), outbound(tos=4 << 2))
        gw.carries(peer)
        gw.relays(a, inbound(), b)
        has(gw.leg()["stats"], rx_packets=2, drops={"output": 1})
        gw.mc.tunnel_del(name="t")
        gw.mc.relay_del(name="r")
    for version in VERSIONS:
        receiver = Receiver(gw, key, version=version, name=f"s{version}")
        gw.wan.send(receiver.wrap(key.srtp(1, b"filtered"), tos=1 << 2))
        receiver.accepts_indices(key, 1)


def test_refused_packets_use_no_volume():
    gw = Router()
    peer = gw.tunnel(Peer(tx_limit=250, dscp_inherit=1))
    gw.nft("table ip t { chain o { type filter hook output priority 0\n"
           "ip dscp 4 drop; }; }")
    with gw.dropping(output=5):
        gw.lan.send(*[outbound(tos=4 << 2)] * 5)
    for _ in range(2):
        gw.sends(peer, outbound())
    has(gw.leg()["stats"], tx_bytes=200)


def test_back_from_a_netfilter_queue():
    """Such a packet reaches the module in process context."""
    ksft.need_module("nft_queue", "nfnetlink_queue")
    gw, key = Router(), Key()
    peer, receiver = gw.tunnel(Peer(seq=1)), Receiver(gw, key)
    a, b = gw.relay(Peer("gre6", 3), Peer("udp4", 4))
    with gw:
        queue = gw.own(Netlink(NETLINK_NETFILTER))
    # Bind to queue 0, and ask for metadata alone.
    queue.ask(message(NFQUEUE | QUEUE_CONFIG, ACK,
                      bytes(4) + attr(1, b"\1\0\0\0") +
                      attr(2, b"\0\0\0\0\1")))
    gw.nft("table inet t { chain i { type filter hook input priority 0\n"
           "meta l4proto { gre, udp } queue num 0; }; }")
    gw.wan.send(peer.wrap(inbound()), a.wrap(inbound()),
                receiver.wrap(key.srtp(1)))
    gw.lan.quiet()
    for _ in range(3):
        (_, _, body), = queue.receive()
        accept = b"\0\0\0\1" + dict(attrs(body[4:]))[1][:4]
        queue.sock.send(message(NFQUEUE | QUEUE_VERDICT, 0,
                                bytes(4) + attr(2, accept)))
    eq(gw.lan.recv(), forwarded(inbound()))
    eq(b.unwrap(gw.wan.recv()), inbound())
    eq(receiver.sock.recv(9), b"1")


def test_connection_tracking():
    """It cannot tell keys apart, and no packet keeps another's entry."""
    gw = Router()
    gw.nft("""table inet t {
        chain i { type filter hook input priority 0; ct state invalid drop; }
        chain f { type filter hook forward priority 0; policy drop
            meta l4proto udp ct original proto-dst 9 accept; }
        chain o { type filter hook output priority 0
            meta l4proto udp ct original proto-dst 9 drop; }; }""")
    for kind in KINDS:
        peer = gw.tunnel(Peer(kind))
        for version in VERSIONS:
            gw.carries(peer, version)
        gw.mc.tunnel_del(name="t")
    a, b = gw.relay(Peer(), Peer(ikey=1, okey=2))
    gw.relays(a, inbound(), b)
    gw.relays(b, inbound(), a)


@cases(VERSIONS)
def test_inbound_ipsec_policy(version):
    gw, key = Router(), Key()
    peer = gw.tunnel(Peer(f"gre{version}"))
    a, b = gw.relay(Peer(f"gre{version}", 3), Peer(f"udp{version}", 4))
    receiver = Receiver(gw, key, version=version)
    gw.ip(f"xfrm policy add src {neighbour(version, 0)}/24 dir in "
          "tmpl proto esp mode transport")
    gw.rejects("ipsec_policy", peer.wrap(inbound()), a.wrap(inbound()))
    receiver.rejects("ipsec_policy", key.srtp(1))
    gw.wan.send(b.wrap(inbound()))
    gw.ip("xfrm policy flush")
    gw.relays(a, inbound(), b)
    gw.carries(peer)
    receiver.accepts_indices(key, 1)


@cases(("gre4 udp6", "gre6 udp4"))
def test_through_esp(kinds):
    chain = Chain(1500, 1500)
    chain.relayed(*kinds.split())
    chain.transfers(1000)
    rules = [[] for _ in chain.nodes]
    for link, kind in enumerate(kinds.split()):
        for side in (1, 2):
            pair = (f"src {chain.address(int(kind[3]), link, side)} "
                    f"dst {chain.address(int(kind[3]), link, 3 - side)}")
            for node, way in ((link + side - 1, "out"),
                              (link + 2 - side, "in")):
                rules[node] += [
                    f"xfrm state add {pair} proto esp spi 0x10{side} "
                    f"enc cbc(aes) 0x{'1' * 32} auth sha256 0x{'2' * 64}",
                    f"xfrm policy add {pair} proto {kind[:3]} dir {way} "
                    "tmpl proto esp"]
    for ns, lines in zip(chain.nodes, rules):
        ns.ip(*lines)
    chain.transfers(50_000)
    states = chain.nodes[1].run("ip", "-s", "xfrm", "state").split()
    used = [int(word.split("(")[0]) for word in states if "(bytes)," in word
            and word[0].isdigit()]
    eq([octets > 100_000 for octets in used], [True] * 4)


def test_tcpdump_on_the_device():
    gw = Router()
    peer = gw.tunnel(Peer())
    with gw:
        tcpdump = subprocess.Popen(
            "tcpdump -Z root -ntq --immediate-mode -i mcd0 -c 4 udp".split(),
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    ksft.defer(tcpdump.kill)
    assert any("listening on" in line for line in tcpdump.stderr)
    want = []
    for version, name, size in ((4, "IP", 72), (6, "IP6", 52)):
        gw.carries(peer, version)
        want += [f"{name} {src[version]}.4000 > {dst[version]}.9: UDP, "
                 f"length {size}" for src, dst in ((HOST, FAR), (FAR, HOST))]
    eq(tcpdump.communicate(timeout=ksft.PATIENCE)[0].splitlines(), want)


@cases(KINDS)
def test_a_capture_is_not_rewritten(kind):
    """A packet socket shares the buffer that the module works on."""
    gw, key = Router(), Key()
    peer = gw.tunnel(Peer(kind))
    a, b = gw.relay(Peer(kind, 3), Peer("udp6", 4))
    receiver = Receiver(gw, key, version=peer.version)
    tap = gw.tap("wan")
    sent = [peer.wrap(inbound(tos=ECT0), tos=CE), a.wrap(inbound()),
            receiver.wrap(key.srtp(1))]
    gw.wan.send(*sent)
    eq(gw.lan.recv(), forwarded(inbound(tos=CE)))
    eq(b.unwrap(gw.wan.recv()), inbound())
    eq(receiver.sock.recv(100), b"1")
    eq(list(tap.received()), sent)


@cases(KINDS)
def test_route_to_the_peer_through_the_tunnel(kind):
    gw = Router()
    peer = gw.tunnel(Peer(kind), allow=["0.0.0.0/0", "::/0"])
    gw.sends(peer, outbound())
    gw.route(gw.dev, f"{peer.leg['remote']}/{32 if '4' in kind else 128}")
    with gw.dropping(loop=1, quiet=False):
        gw.lan.send(outbound())
    gw.wan.quiet()


@cases((2, 12))
def test_devices_that_route_through_each_other(count):
    gw = Router()
    for n in range(count):
        index = gw.add_link(f"ring{n}", "mcdata")
        gw.route(index, f"10.9.{n}.0/24")
        gw.mc.tunnel_add(
            name=f"t{n}", ifindex=index, allow={"addr": "0.0.0.0", "len": 0},
            leg=Peer(remote=f"10.9.{(n + 1) % count}.1").leg)
    gw.lan.send(datagram(HOST[4], "10.9.0.1"))
    until(lambda: {"loop", "output"} & set(gw.drops()))
    gw.wan.quiet()


def test_fq_takes_relayed_packets():
    """To fq, a time of receipt would be a time to send, decades away."""
    gw = Router()
    gw.run("tc", "qdisc", "replace", "dev", "wan", "root", "fq")
    gw.socket(socket.AF_INET).setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
    peer = gw.tunnel(Peer())
    a, b, c = Peer("gre4", 3), Peer("udp6", 4), Peer("gre6", 5)
    gw.relay(a, b)
    for _ in range(5):
        gw.sends(peer, outbound())
        gw.relays(a, inbound(), b)
        gw.relays(b, inbound(), a)
    sender, key = Sender(gw), Key()
    sender.add(key)
    gw.mc.relay_set(name="r", feed="s", leg={"id": 2, "downlink": "mbms"})
    gw.mc.relay_join(name="r", leg=c.leg)
    gw.wan.send(a.wrap(inbound()))
    eq({Packet(gw.wan.recv()).dst for _ in range(2)},
       {sender.group, c.leg["remote"]})


def test_a_fair_queue_keeps_the_order():
    """With a backlog, it would take turns between two flows."""
    gw = Router()
    peer = gw.tunnel(Peer(seq=1))
    gw.run(*"tc qdisc replace dev wan root fq maxrate 400kbit quantum 1000 "
           "initial_quantum 1000".split())
    for sock in (gw.udp("10.1.0.1", 1), gw.udp("10.1.0.1", 2)):
        sock.connect((FAR[4], 9))
        for _ in range(10):
            sock.send(bytes(1000))
    for seq in range(20):
        peer.unwrap(gw.wan.recv())
        eq(peer.seen_seq, seq)


@cases(("tunnel", "relay"))
def test_two_cpus_keep_the_order(path):
    gw, count = Router(txqlen=10000), 1500
    peer = Peer(seq=1)
    if path == "tunnel":
        gw.tunnel(peer)
        flood = Flood(gw.lan, [outbound()], count)
    else:
        source, _ = gw.relay(Peer(number=3), peer)
        flood = Flood(gw.wan, [source.wrap(inbound())], count)
    eq(flood.wait(), 2 * count)
    eq([struct.unpack_from("!I", gw.wan.recv(), 28)[0]
        for _ in range(2 * count)], list(range(2 * count)))


def test_two_cpus_accept_each_packet_once():
    gw, key = Router(), Key()
    peer, receiver = gw.tunnel(Peer(seq=1)), Receiver(gw, key)
    packets = [data for n in range(128) for data in
               (peer.wrap(inbound(), n), receiver.wrap(key.srtp(n)))]
    with gw.dropping(seq_late=128, replay=128, quiet=False):
        Flood(gw.wan, packets, len(packets)).wait()
    has(gw.leg()["stats"], rx_packets=128)
    eq(sorted(int(receiver.sock.recv(9)) for _ in range(128)),
       list(range(128)))
    receiver.quiet()


def test_two_cpus_share_no_nonce_and_pass_no_limit():
    gw, key, count = Gateway(txqlen=10000), Key(), 1000
    Sender(gw, key)
    source, = gw.relay(Peer(rx_limit=150 * count), feed="s", persist=1)
    Flood(gw.wan, [source.wrap(inbound())], count).wait()
    until(lambda: not gw.legs())
    sent = [data for data in gw.wan.drain() if data[9] == packet.UDP]
    eq(len(sent), count * 3 // 2)
    eq(len({data[-4:] + data[30:32] for data in sent}), len(sent))


if __name__ == "__main__":
    ksft.main()
