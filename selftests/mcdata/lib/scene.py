# SPDX-License-Identifier: GPL-2.0-or-later
"""One of everything on a router, with packets and requests to match."""

import struct

from . import packet
from .gateway import (FAR, HOST, KINDS, VERSIONS, Peer, Router, datagram,
                      inbound, neighbour, outbound, prefixes)
from .ksft import eq
from .srtp import GROUP, Key, Receiver, Sender, rtcp, rtp

COUNTERS = {"stats", "age", "idle", "ssrc", "ssrc_count"}


def settings(value):
    """An object without what changes by itself."""
    if isinstance(value, list):
        return [settings(item) for item in value]
    if isinstance(value, dict):
        return {key: settings(item) for key, item in value.items()
                if key not in COUNTERS}
    return value


def state(ns):
    """All that requests can change in a namespace."""
    return {(kind, item["name"]): settings(item)
            for kind in ("tunnel", "relay", "mbms")
            for item in ns.mc.dump(f"{kind}_get")}


class Scene(Router):
    def __init__(self):
        super().__init__()
        self.key = Key()
        self.tunnels = [Peer(kind, 2 + n) for n, kind in enumerate(KINDS)]
        self.tunnels[1] = Peer("gre6", 3, seq=1)
        self.pair = [Peer("gre4", 10), Peer("udp6", 11, mtu=1280)]
        self.group = [Peer("udp4", 12), Peer("gre6", 13, seq=1),
                      Peer("gre4", 14, downlink="mbms")]
        self.populate()

    def populate(self):
        for n, peer in enumerate(self.tunnels):
            self.tunnel(peer, f"t{n}", (f"10.2.{n}.0/24", f"fd02:0:{n}::/48"))
        Sender(self, self.key, name="out", port=1)
        self.relay(*self.pair, name="pair")
        self.relay(*self.group, name="group", feed="out")
        self.media = Receiver(self, self.key, Key(2, 256, 8, roc_interval=0),
                              name="media", port=2)
        self.control = Receiver(self, self.key, name="control", port=3,
                                version=6, control=True)
        self.plain = Receiver(self, name="plain", port=4, plain=True)
        self.delivering = Receiver(self, name="deliver", port=5, version=6,
                                   plain=True, deliver=self.dev, member=1)

    def packets(self):
        """From the wan, down every path that a packet can take."""
        found = []
        for n, peer in enumerate(self.tunnels):
            found += [peer.wrap(datagram(f"10.2.{n}.2", HOST[4])),
                      peer.wrap(datagram(f"fd02:0:{n}::2", HOST[6])),
                      # In by one tunnel and out by another
                      peer.wrap(datagram(f"10.2.{n}.2", f"10.2.{3 - n}.2"))]
        for peer in self.pair + self.group:
            found += [peer.wrap(inbound(version)) for version in VERSIONS]
        found += [self.pair[0].wrap(inbound(6, 1400)),
                  self.pair[0].wrap(inbound(4, 1400, frag=0)),
                  self.tunnels[0].wrap(datagram(FAR[4], "10.2.99.1")),
                  *packet.fragments(self.tunnels[1].wrap(inbound(6)), 64)]
        extended = b"csrc\xbe\xde\0\1abcdtext\0\2"
        return found + [
            self.media.wrap(self.key.srtp(1)),
            self.media.wrap(self.key.srtp(2, extended, first=0xb1)),
            self.media.wrap(Key(2, 256, 8, roc_interval=0).srtp(3, ssrc=9)),
            self.control.wrap(self.key.srtcp(1, rtcp())),
            self.plain.wrap(rtp(1, extended, first=0xb1)),
            self.delivering.wrap(rtp(1, struct.pack("!I", 2) + inbound(),
                                     first=0x81))]

    def errors(self):
        """ICMP about what each tunnel sends."""
        sent = [self.sends(peer, datagram(HOST[4], f"10.2.{n}.2"))
                for n, peer in enumerate(self.tunnels)]
        return [packet.too_big(neighbour(outer.version, 99), outer.src, 1400,
                               outer.data) for outer in sent]

    def works(self):
        """Errors about held packets and fragments may still come between."""
        out, back = outbound(size=123), inbound(size=123)
        for entry, data, wire, inner, unwrap in (
                (self.lan, out, self.wan, packet.forwarded(out),
                 self.tunnels[0].unwrap),
                (self.wan, self.tunnels[0].wrap(back), self.lan,
                 packet.forwarded(back), bytes),
                (self.wan, self.pair[0].wrap(back), self.wan, back,
                 self.pair[1].unwrap)):
            wire.drain()
            entry.send(data)
            eq(unwrap(next(got for got in iter(wire.recv, None)
                           if got.endswith(inner))), inner)

    def requests(self):
        """Every command. In this order they succeed, and leave nothing."""
        key, wan = Key(7, 256, 8, roc_interval=2, start_roc=1), self.wan.index
        mki = {"mki": key.mki}
        tuned = Peer("gre4", 20, seq=1, proto_type="ethertype", link=wan,
                     mark=1, priority=2, dscp=3, df="never", mtu=1400,
                     rx_limit=1 << 40, tx_limit=1 << 40, time_limit=9000,
                     idle_timeout=9000)
        return [
            ("tunnel_add", dict(name="x", owner="me", ifindex=self.dev,
                                leg=tuned.leg,
                                allow=prefixes("10.2.99.0/24", "fd09::/33"))),
            ("tunnel_set", dict(name="x", leg=Peer("gre6", 21).leg,
                                allow=prefixes("10.2.99.0/24", "11.0.0.0/8"))),
            ("tunnel_get", dict(name="x")),
            ("mbms_add", dict(name="x", group=GROUP[6], port=10, ifindex=wan,
                              send=True, ttl=2, dscp=3, payload_type=4)),
            ("mbms_key_add", dict(name="x", key={**key.attrs, "active": 0})),
            ("mbms_key_use", dict(name="x", key=mki)),
            ("mbms_send", dict(name="x", payload=bytes(200))),
            ("mbms_add", dict(name="y", group=GROUP[4], port=11, ifindex=wan,
                              source=neighbour(4, 2), keep_rtp=1, mark=5)),
            ("mbms_set", dict(name="y", keep_rtp=0, deliver=self.dev,
                              member=1)),
            ("mbms_key_add", dict(name="y", key=key.attrs)),
            ("mbms_get", dict(name="y")),
            ("relay_add", dict(name="x", owner="me", leg=[
                Peer("udp4", 22, local_port=7).leg, Peer("gre6", 23).leg])),
            ("relay_join", dict(name="x", leg=Peer("udp6", 24, local_port=8,
                                                   dscp_inherit=1).leg)),
            ("relay_set", dict(name="x", feed="x", persist=1, leg={
                "id": 1, "local_port": 9, "downlink": "mbms"})),
            ("relay_get", dict(name="x")),
            ("relay_leave", dict(name="x", leg_id=2)),
            ("summary_get", {}),
            ("mbms_key_del", dict(name="y", key=mki)),
            ("mbms_del", dict(name="x")),
            ("mbms_del", dict(name="y")),
            ("relay_del", dict(name="x")),
            ("tunnel_del", dict(name="x"))]
