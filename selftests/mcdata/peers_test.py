#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Against others' code: ip_gre, ip6_gre, fou, scapy and ynl."""

import atexit
import copy
import os
import sys

from lib import ksft
from lib.gateway import (FAR, HOST, KINDS, PORT, VERSIONS, Peer, Router,
                         inbound)
from lib.ksft import cases, eq, has
from lib.netlink import SPEC, spec
from lib.packet import pack_address
from lib.srtp import Key
from lib.traffic import Chain, transfer

STOCK = ("ip6_gre", "ip_gre")


def unload_stock():
    """Left loaded, they would give every later namespace more devices."""
    ksft.run("modprobe", "-r", *STOCK)


def stock_gre(ns, name, leg, words=""):
    kind = "ip6gre encaplimit none" if ":" in leg["local"] else "gre"
    key = f"key {leg['okey']}" if "okey" in leg else ""
    ns.ip(f"link add {name} up type {kind} local {leg['local']} "
          f"remote {leg['remote']} {key} {words}")
    return ns.index(name)


@cases(("mcdata-first", "stock-first"))
def test_beside_ip_gre(order):
    """One key is ours and one is theirs, between the same two addresses."""
    ksft.run("modprobe", "-r", *STOCK if order == "mcdata-first" else
             ["mcdata"])
    ksft.modprobe(*STOCK, "mcdata")
    gw = Router()
    # Or the stock devices would send their own packets.
    gw.sysctl({"ipv6/conf/default/disable_ipv6": 1})
    for version in VERSIONS:
        ours = gw.tunnel(Peer(f"gre{version}"))
        theirs = Peer(f"gre{version}", ikey=9, okey=9, proto_type="ethertype")
        index = stock_gre(gw, f"stock{version}", theirs.leg)
        inner = inbound(size=77)
        gw.receives(inner, theirs.carry(b"\x20\0\x08\0\0\0\0\x09" + inner))
        gw.carries(ours)
        has(gw.link(index), rx_packets=1)
        has(gw.leg()["stats"], rx_packets=1)
        gw.mc.tunnel_del(name="t")
    eq(gw.mc.summary_get()["unclaimed"], 2)


@cases(("gre4", "gre6 seq", "gre4 to udp4", "gre6 ocsum to gre4",
        "gre4 ocsum seq to gre6"))
def test_with_ip_gre(case):
    """A stock device talks to a tunnel, straight or through a relay."""
    ksft.modprobe(*STOCK)
    words, _, onward = case[4:].partition(" to ")
    chain = Chain(*[1500] * (2 if onward else 1))
    stock, ours = chain.legs(case[:4], 0, 1, proto_type="ethertype",
                             seq=int("seq" in words))
    chain.host(chain.first, stock_gre(chain.first, "stock", stock, words))
    if onward:
        far, end = chain.legs(onward, 1, 2)
        chain.nodes[1].mc.relay_add(name="r", leg=[ours, far])
    chain.tunnel(chain.last, end if onward else ours)
    chain.transfers(60_000)


@cases(VERSIONS)
def test_with_fou(version):
    ksft.modprobe(*STOCK, "fou", "fou6")
    chain = Chain(1500)
    stock, ours = chain.legs(f"udp{version}", 0, 1)
    chain.first.ip(f"fou add port {PORT} ipproto 47" + " -6" * (version == 6))
    chain.host(chain.first, stock_gre(
        chain.first, "stock", stock,
        f"encap fou encap-sport {PORT} encap-dport {PORT} encap-csum"))
    chain.tunnel(chain.last, ours)
    chain.transfers(60_000)
    # By default fou picks a source port for each flow.
    chain.first.ip(f"link set stock type {'gre' if version == 4 else 'ip6gre'}"
                   f" encap fou encap-sport auto encap-dport {PORT}"
                   " encap-csum")
    chain.last.mc.tunnel_set(name="t", leg={"remote_sport": 0})
    transfer(chain.first, chain.last, FAR[4], 1000)


def test_with_scapy():
    """Scapy pings the gateway, and builds what each answer should be."""
    from scapy.layers.inet import ICMP, IP, UDP
    from scapy.layers.inet6 import ICMPv6EchoReply, ICMPv6EchoRequest, IPv6
    from scapy.layers.l2 import GRE

    gw, layer = Router(), {4: IP, 6: IPv6}
    gw.address(gw.lan.index, f"{HOST[4]}/32", f"{HOST[6]}/128")
    echo = {4: (ICMP(type=8) / b"ping", ICMP(type=0) / b"ping"),
            6: (ICMPv6EchoRequest(data=b"ping"),
                ICMPv6EchoReply(data=b"ping"))}
    for kind in KINDS:
        peer = gw.tunnel(Peer(kind) if "udp" in kind else Peer(kind, seq=1))
        leg, outer = peer.leg, layer[peer.version]
        for seq, version in enumerate(VERSIONS):
            request, reply = echo[version]
            if peer.udp:
                header = UDP(sport=leg["remote_port"], dport=PORT) / GRE()
            else:
                header = GRE(key_present=1, key=leg["ikey"], seqnum_present=1,
                             sequence_number=seq, chksum_present=1, proto=0)
            gw.wan.send(bytes(
                outer(src=leg["remote"], dst=leg["local"]) / header /
                layer[version](src=FAR[version], dst=HOST[version]) / request))
            got = outer(gw.wan.recv())
            eq((got.src, got.dst), (leg["local"], leg["remote"]))
            if peer.udp:
                gre = GRE(bytes(got[UDP].payload))
                eq((gre.key_present, gre.proto), (0, (0x800, 0x86dd)[seq]))
            else:
                gre = got[GRE]
                eq((gre.key, gre.sequence_number, gre.proto),
                   (leg["okey"], seq, 0))
            inner = layer[version](bytes(gre.payload))
            eq(bytes(inner.payload), bytes((layer[version](
                src=HOST[version], dst=FAR[version]) / reply))[-12:])
        gw.mc.tunnel_del(name="t")


def test_with_ynl():
    """The kernel's client, which checks our YAML against the schema."""
    ynl = os.environ.get("MCDATA_YNL")
    if not ynl:
        raise ksft.Skip("$MCDATA_YNL does not name tools/net/ynl")
    import importlib.util

    # Its package is called "lib" too.
    found = importlib.util.spec_from_file_location("ynl",
                                                   f"{ynl}/lib/__init__.py")
    client = sys.modules["ynl"] = importlib.util.module_from_spec(found)
    found.loader.exec_module(client)
    gw, done = Router(), set()
    with gw:
        family = client.YnlFamily(
            SPEC, f"{ynl}/../../../Documentation/netlink/{spec.protocol}.yaml")
    gw.own(family.sock)
    # It cannot take a notification while it waits for a reply.
    listener = copy.copy(family)
    listener.sock = gw.events().sock

    def do(op, **values):
        done.add(op.replace("-", "_"))
        return family.do(op, values)

    def leg(peer):
        return {key.replace("_", "-"): value if isinstance(value, int) else
                pack_address(value) for key, value in peer.leg.items()}

    peer, key = Peer(), Key()
    do("tunnel-add", name="t", ifindex=gw.dev, leg=leg(peer),
       allow=[{"addr": bytes(4), "len": 0}])
    do("tunnel-set", name="t", leg={"dscp": 5})
    gw.carries(peer)
    gw.rejects("bad_source", peer.wrap(inbound(6)))
    got = do("tunnel-get", name="t")["leg"]
    has(got, remote="192.0.2.2", encap="gre", dscp=5, okey=peer.leg["okey"])
    has(got["stats"], **{"rx-bytes": 100,
                         "drops": [{"reason": "bad-source", "packets": 1}]})

    do("relay-add", name="r", leg=[leg(Peer("gre6", n)) for n in (3, 4)])
    eq(do("relay-join", name="r", leg=leg(Peer("gre4", 5))), {"leg-id": 3})
    do("relay-set", name="r", persist=1)
    do("relay-leave", name="r", **{"leg-id": 1})
    eq([one["remote"] for one in do("relay-get", name="r")["leg"]],
       ["2001:db8::4", "192.0.2.5"])

    do("mbms-add", name="s", group=pack_address("239.1.1.1"), port=5004,
       ifindex=gw.wan.index, send=True)
    do("mbms-set", name="s", ttl=9)
    do("mbms-key-add", name="s", key=key.attrs)
    do("mbms-key-use", name="s", key={"mki": key.mki})
    do("mbms-send", name="s", payload=b"text")
    eq(key.unprotect(gw.wan.recv()[28:])[0][12:], b"text")
    has(do("mbms-get", name="s"), port=5004, send=True, ttl=9)
    do("mbms-key-del", name="s", key={"mki": key.mki})
    try:
        do("mbms-forget", name="s", ssrc=1)
    except client.NlError as error:
        assert error.nl_msg.extack["msg"]
    else:
        raise AssertionError("a sending subchannel forgot a sender")

    has(do("summary-get"), tunnels=1, relays=1, subchannels=1)
    for kind, name in (("tunnel", "t"), ("relay", "r"), ("mbms", "s")):
        eq([one["name"] for one in family.dump(f"{kind}-get", {})], [name])
        do(f"{kind}-del", name=name)
    listener.check_ntf()
    done |= {event["name"].replace("-", "_")
             for event in listener.async_msg_queue}
    eq(set(spec.ops) - done, {"miss_ntf"})


if __name__ == "__main__":
    atexit.register(unload_stock)
    ksft.main()
