# SPDX-License-Identifier: GPL-2.0-or-later
"""The usual namespace under test, and the peers of its legs.

    HOST --- lan [ mcd0 ] wan --- Peer --- FAR
           10.1.0.1     192.0.2.1          10.2.0.0/16
            fd01::1     2001:db8::1        fd02::/32

lan and wan are tun devices, so the test writes and reads every octet.
"""

import contextlib
import struct

from . import packet
from .ksft import eq, settles
from .netns import Namespace
from .packet import ETHERTYPE, GRE, HEADER_LEN, Packet, pattern

VERSIONS = (4, 6)
KINDS = ("gre4", "gre6", "udp4", "udp6")
LOCAL = {4: "192.0.2.1", 6: "2001:db8::1"}
LAN = {4: "10.1.0.1", 6: "fd01::1"}
HOST = {4: "10.1.0.2", 6: "fd01::2"}
FAR = {4: "10.2.0.2", 6: "fd02::2"}
FAR_NETS = ("10.2.0.0/16", "fd02::/32")
WAN_ADDRESSES = ("192.0.2.1/24", "2001:db8::1/64")
PORT = 4754


def neighbour(version, number):
    """An address on the wan."""
    return f"192.0.2.{number}" if version == 4 else f"2001:db8::{number}"


def prefixes(*texts):
    return [{"addr": text.split("/")[0], "len": int(text.split("/")[1])}
            for text in texts]


def datagram(src, dst, size=100, port=9, **fields):
    """A UDP packet of this size in all."""
    room = size - HEADER_LEN[packet.version_of(src)] - 8
    return packet.udp(src, dst, 4000, port, pattern(room), **fields)


def outbound(version=4, size=100, **fields):
    return datagram(HOST[version], FAR[version], size, **fields)


def inbound(version=4, size=100, **fields):
    return datagram(FAR[version], HOST[version], size, **fields)


class Peer:
    """The far end of a leg. "leg" is what the module must be told."""

    def __init__(self, kind="gre4", number=2, **options):
        self.udp, self.version = kind.startswith("udp"), int(kind[3])
        self.leg = {"local": LOCAL[self.version],
                    "remote": neighbour(self.version, number)}
        if self.udp:
            self.leg.update(encap="udp", local_port=PORT,
                            remote_port=5000 + number)
        else:
            self.leg.update(ikey=0x11220000 + number, okey=0xaabb0000 + number)
        self.leg.update(options)
        self.overhead = HEADER_LEN[self.version] + (
            12 if self.udp or options.get("seq") else 8)
        self.next_seq = 0

    def carry(self, data, **fields):
        """The outer packet around a GRE header and its payload."""
        leg = self.leg
        if not self.udp:
            return packet.ip(leg["remote"], leg["local"], GRE, data, **fields)
        return packet.udp(leg["remote"], leg["local"],
                          leg.get("remote_sport") or leg["remote_port"],
                          leg["local_port"], data, **fields)

    def header(self, version=4, seq=None):
        if self.udp:
            return packet.gre(proto=ETHERTYPE[version])
        if seq is None and self.leg.get("seq"):
            seq, self.next_seq = self.next_seq, self.next_seq + 1
        return packet.gre(self.leg["ikey"], seq)

    def wrap(self, inner, seq=None, **fields):
        """What this peer sends."""
        return self.carry(self.header(inner[0] >> 4, seq) + inner, **fields)

    def unwrap(self, data):
        """Check what the module sent to this peer; return the inner packet."""
        leg, outer = self.leg, Packet(data)
        eq((outer.src, outer.dst), (leg["local"], leg["remote"]))
        if self.udp:
            *ports, body = outer.udp()
            eq(ports, [leg["local_port"], leg["remote_port"]])
        else:
            eq(outer.proto, GRE, "protocol")
            body = outer.payload
        inner, seq = data[self.overhead:], None
        if leg.get("seq"):
            seq = self.seen_seq = struct.unpack_from("!I", body, 8)[0]
        typed = self.udp or leg.get("proto_type") == "ethertype"
        eq(body[:-len(inner)], packet.gre(
            leg.get("okey"), seq, ETHERTYPE[inner[0] >> 4] if typed else 0))
        return inner


class Gateway(Namespace):
    """The wan alone, which is all that relays and subchannels need."""

    def __init__(self, **wan):
        super().__init__()
        self.wan = self.wire("wan", *WAN_ADDRESSES, **wan)
        self.wires = [self.wan]

    @contextlib.contextmanager
    def dropping(self, quiet=True, **want):
        """The block causes just these drops, and nothing comes out."""
        before = self.drops()
        yield
        settles(lambda: {reason: count - before.get(reason, 0)
                         for reason, count in self.drops().items()
                         if count != before.get(reason)},
                {reason: count for reason, count in want.items() if count})
        for wire in self.wires if quiet else []:
            wire.quiet()

    def rejects(self, reason, *packets):
        with self.dropping(**{reason: len(packets)}):
            self.wan.send(*packets)

    def relay(self, *peers, name="r", **options):
        self.mc.relay_add(name=name, leg=[peer.leg for peer in peers],
                          **options)
        return peers

    def legs(self, name="r"):
        return {leg["id"]: leg for part in self.mc.dump("relay_get", name=name)
                for leg in part.get("leg", [])}

    def relays(self, source, inner, *receivers, **fields):
        """A packet from one peer reaches just these others, unchanged."""
        self.wan.send(source.wrap(inner, **fields))
        sent = {}
        for _ in receivers:
            data = self.wan.recv()
            sent[Packet(data).dst] = data
        for peer in receivers:
            eq(peer.unwrap(sent[peer.leg["remote"]]), inner)
        self.wan.quiet()
        return [Packet(sent[peer.leg["remote"]]) for peer in receivers]


class Router(Gateway):
    """All of the drawing."""

    def __init__(self, lan_flags=0, **wan):
        super().__init__(**wan)
        self.lan = self.wire("lan", "10.1.0.1/24", "fd01::1/64",
                             flags=lan_flags)
        self.wires.append(self.lan)
        self.forward()
        self.sysctl({"ipv4/icmp_ratemask": 0, "ipv6/icmp/ratelimit": 0})
        self.add_device()

    def add_device(self):
        self.dev = self.add_link("mcd0", "mcdata")
        self.route(self.dev, *FAR_NETS)

    def tunnel(self, peer, name="t", allow=FAR_NETS, **options):
        self.mc.tunnel_add(name=name, ifindex=self.dev, leg=peer.leg,
                           allow=prefixes(*allow), **options)
        return peer

    def leg(self, name="t"):
        return self.mc.tunnel_get(name=name)["leg"]

    def sends(self, peer, inner):
        """A packet from the lan reaches this peer. Returns the outer one."""
        self.lan.send(inner)
        outer = self.wan.recv()
        eq(peer.unwrap(outer), packet.forwarded(inner))
        return Packet(outer)

    def receives(self, inner, *outer):
        """These packets from the wan put this one on the lan."""
        self.wan.send(*outer)
        eq(self.lan.recv(), packet.forwarded(inner))

    def carries(self, peer, version=4):
        self.sends(peer, outbound(version))
        self.receives(inbound(version), peer.wrap(inbound(version)))
