#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Change, loss and damage under traffic. The guest's checkers judge too.

MCDATA_MUTATIONS  how many packets, and how many messages, to mutate
MCDATA_SEED       where the mutations start
"""

import contextlib
import errno
import os
import re
import socket
import struct
import time

from lib import ksft
from lib.gateway import (HOST, LOCAL, VERSIONS, Gateway, Peer, inbound,
                         outbound, prefixes)
from lib.ksft import cases, eq, has, settles, until
from lib.netlink import ACK, CREATE, DUMP, Netlink, attr, message
from lib.netns import Namespace
from lib.packet import flip, pattern
from lib.scene import Scene, state
from lib.srtp import GROUP, Key, Receiver, Sender, rtcp
from lib.traffic import Flood, Helper

MUTATIONS = int(os.environ.get("MCDATA_MUTATIONS", 10000))
SEED = int(os.environ.get("MCDATA_SEED", 1))
# Mutations between fresh starts, so that no damaged setting hides a path.
BATCH = 5000
FAILSLAB = "/sys/kernel/debug/failslab"
MODPROBE = "/proc/sys/kernel/modprobe"
NEWALG, DELALG, AEAD, PRIORITY = 0x10, 0x11, 3, 1
CIPHERS = ("default", "asynchronous")


def moving(read):
    """Wait until traffic has moved a counter."""
    before = read()
    until(lambda: read() > before, "traffic")


def received(gw, name="t0"):
    return gw.leg(name)["stats"]["rx_packets"]


def clear(gw):
    for kind, name in state(gw):
        gw.mc.do(f"{kind}_del", name=name)


def test_churn():
    gw = Scene()
    gw.events("miss")
    before = state(gw)
    flood = Flood(gw.wan, gw.packets())
    for _ in range(4):
        moving(lambda: received(gw))
        for op, values in gw.requests():
            gw.mc.do(op, **values)
        for n, peer in enumerate(gw.tunnels):
            for leg in (Peer("udp6" if peer.udp else "gre4", 40 + n).leg,
                        peer.leg):
                gw.mc.tunnel_set(name=f"t{n}", leg=leg)
        for name in ("out", "media", "control"):
            gw.mc.mbms_key_del(name=name, key={"mki": gw.key.mki})
            gw.mc.mbms_key_add(name=name, key=gw.key.attrs)
        clear(gw)
        gw.populate()
    assert flood.stop()
    eq(state(gw), before)
    gw.works()


def test_join_and_leave_a_thousand_legs():
    """Members that stay get every packet, whoever else comes and goes."""
    gw = Gateway()
    peers = gw.relay(*(Peer(ikey=n, okey=n) for n in range(1, 1001)))
    sink = gw.add_link("sink", "dummy")
    gw.route(sink, "192.0.2.2/32")
    flood, turns = Flood(gw.wan, [peers[0].wrap(inbound())], 3), 0
    while turns < 10 or any(one.process.poll() is None
                            for one in flood.helpers):
        number = 2 + 100 * (turns % 10)
        gw.mc.relay_leave(name="r", leg_id=number)
        gw.mc.relay_join(name="r", leg={**peers[number - 1].leg, "id": number})
        turns += 1
    sent = flood.wait()
    eq({leg["stats"]["tx_packets"] for number, leg in gw.legs().items()
        if number != 1 and number % 100 != 2}, {sent})
    eq(gw.drops(), {})


def test_moving_a_leg_loses_nothing():
    gw = Gateway()
    gw.route(gw.add_link("sink", "dummy"), "198.51.100.0/24")
    source, _ = gw.relay(Peer(), Peer(remote="198.51.100.1"))
    flood = Flood(gw.wan, [source.wrap(inbound())])
    for n in range(2, 40):
        gw.mc.relay_set(name="r", leg={"id": 2, "remote": f"198.51.100.{n}"})
        gw.mc.relay_set(name="r", leg={"id": 1, "dscp": n})
    sent = flood.stop()
    settles(lambda: gw.legs()[2]["stats"]["tx_packets"], sent)


class Bearer:
    """A server whose group, fed by a flood, reaches a UE by both paths."""

    def __init__(self, server, key):
        self.server, self.ue = server, Namespace()
        near, self.index = server.veth("bearer", self.ue, "air")
        server.address(near, "198.18.0.1/24")
        self.ue.address(self.index, "198.18.0.2/24")
        self.dev = self.ue.add_link("mcd0", "mcdata")
        self.ue.address(self.dev, f"{HOST[4]}/8")
        ends = dict(local="198.18.0.1", remote="198.18.0.2")
        for ns, options in ((server, dict(ifindex=near, send=True)),
                            (self.ue, dict(ifindex=self.index, member=9,
                                           deliver=self.dev))):
            ns.mc.mbms_add(name="s", group=GROUP[4], port=1, **options)
            ns.mc.mbms_key_add(name="s", key=key.attrs)
        server.mc.relay_set(name="r", feed="s")
        server.mc.relay_join(name="r", leg=Peer(
            "udp4", link=near, remote_port=4754, **ends).leg)
        self.ue.mc.tunnel_add(
            name="t", ifindex=self.dev, allow=prefixes("0.0.0.0/0"),
            leg=Peer("udp4", remote_port=4754, idle_timeout=999,
                     local=ends["remote"], remote=ends["local"]).leg)

    def stats(self, ns=None):
        return (ns or self.ue).mc.mbms_get(name="s")["stats"]

    def flowing(self):
        moving(lambda: self.stats()["rx_packets"])


def group_server():
    server = Gateway()
    source, = server.relay(Peer(), persist=1)
    return server, [source.wrap(inbound())]


def use_cipher(kind):
    """Put an asynchronous gcm(aes) ahead of the others."""
    if kind == "default":
        return
    # Debian's arm64 kernel has no cryptd. lockdep objects to pcrypt's locks.
    try:
        ksft.need_module("cryptd")
        wrapper = "cryptd"
    except ksft.Skip:
        wrapper = "pcrypt"
    driver = f"{wrapper}(gcm_base(ctr(aes-generic),ghash-generic))"
    crypto = Netlink(socket.NETLINK_CRYPTO)
    ksft.defer(crypto.close)
    algorithm = struct.pack("64x64s64xII8x", driver.encode(), AEAD, 15)
    crypto.ask(message(NEWALG, ACK | CREATE, algorithm + attr(PRIORITY, 9999)))

    def removed():
        with contextlib.suppress(OSError):
            return crypto.ask(message(DELALG, ACK, algorithm)) == []

    ksft.defer(until, removed, "the module to release every cipher")
    has(Receiver(Gateway(), Key()).do("get")["key"][0], driver=driver)


def test_asynchronous_cipher():
    use_cipher("asynchronous")
    for version in VERSIONS:
        gw, key = Gateway(), Key(bits=256, roc_interval=0)
        media = Receiver(gw, key, version=version)
        media.accepts_indices(key, 65540, 65541)
        media.rejects("auth", flip(key.srtp(65542), 12))
        # Both copies are with the cipher before either is known.
        with gw.dropping(replay=20):
            gw.wan.send(*(media.wrap(key.srtp(65550 + n // 2))
                          for n in range(40)))
        # The cipher has a queue for each CPU, so the order may change.
        eq(sorted(int(media.sock.recv(9)) for _ in range(20)),
           list(range(65550, 65570)))
        Receiver(gw, Key(), version=version, name="c", port=2,
                 control=True).accepts(Key().srtcp(1, rtcp()), rtcp())
        sender = Sender(gw, key, version=version, name="out", port=3)
        for size in (0, 1200):
            eq(key.unprotect(sender.send(pattern(size)))[0][12:],
               pattern(size))


@cases(CIPHERS)
def test_bearer_down(kind):
    use_cipher(kind)
    gw = Gateway()
    bearer = gw.wire("bearer", "198.18.0.1/24")
    gw.mc.mbms_add(name="s", group=GROUP[4], port=1, ifindex=bearer.index,
                   send=True)
    gw.mc.mbms_key_add(name="s", key=Key().attrs)
    a, b = gw.relay(Peer(), Peer(number=3, downlink="mbms"), feed="s")
    gw.relays(a, inbound())
    eq(Key().unprotect(bearer.recv()[28:])[0][16:], inbound())
    gw.set_link(bearer.index, up=False)
    with ksft.refused(errno.ENETUNREACH, "route"):
        gw.mc.mbms_send(name="s", payload=b"x")
    gw.relays(a, inbound(), b)


@cases(CIPHERS)
def test_rekeying_loses_nothing(kind):
    use_cipher(kind)
    server, packets = group_server()
    bearer = Bearer(server, Key(1))
    flood = Flood(server.wan, packets)
    for n in range(2, 8):
        for ns in (bearer.ue, server):
            ns.mc.mbms_key_add(name="s", key=Key(n, 128 << n % 2).attrs)
        server.mc.mbms_key_del(name="s", key={"mki": Key(n - 1).mki})
        bearer.flowing()
    assert flood.stop()
    # A flood may overrun the cipher's queue, and two CPUs the window.
    until(lambda: bearer.stats(server)["tx_packets"] ==
          bearer.stats()["rx_packets"] + sum(bearer.stats()["drops"].values()),
          "every packet to be counted")
    for ns in (server, bearer.ue):
        drops = bearer.stats(ns)["drops"]
        assert set(drops) <= {"cipher", "replay"}, drops


@cases(CIPHERS)
def test_losses_under_traffic(kind):
    use_cipher(kind)
    server, packets = group_server()
    flood = Flood(server.wan, packets)
    for loss in ("key", "mcdata device", "bearer", "namespace", "namespace"):
        bearer = Bearer(server, Key())
        bearer.flowing()
        if loss == "key":
            for ns in (bearer.ue, server):
                ns.mc.mbms_key_del(name="s", key={"mki": Key().mki})
                ns.mc.mbms_del(name="s")
        elif loss == "mcdata device":
            bearer.ue.del_link(bearer.dev)
            has(bearer.ue.mc.summary_get(), tunnels=0)
        elif loss == "bearer":
            bearer.ue.del_link(bearer.index)
            has(bearer.ue.mc.summary_get(), subchannels=0)
        bearer.ue.close()
        # The veth pair goes only if nothing holds the namespace.
        settles(lambda: (list(server.legs()),
                         server.mc.summary_get()["subchannels"]), ([1], 0))
    assert flood.stop()


def test_device_removal_under_traffic():
    gw = Scene()
    gw.events("miss")
    floods = [Flood(gw.wan, gw.packets()), Flood(gw.lan, [outbound()])]
    for _ in range(2):
        moving(lambda: received(gw))
        gw.set_link(gw.dev, up=False)
        gw.set_link(gw.dev, up=True)
        gw.del_link(gw.dev)
        has(gw.mc.summary_get(), tunnels=0, relays=2)
        clear(gw)
        gw.add_device()
        gw.populate()
    for wire in gw.wires:
        gw.del_link(wire.index)
    has(gw.mc.summary_get(), tunnels=4, subchannels=0)
    assert all([flood.stop() for flood in floods])


def test_unload_under_traffic():
    gw = Scene()
    flood = Flood(gw.wan, gw.packets())
    for _ in range(3):
        moving(lambda: received(gw))
        gw.events()
        ksft.run("modprobe", "-r", "mcdata")
        with ksft.refused(errno.ENODEV):
            gw.index("mcd0")
        gw.udp(LOCAL[4], 4754).close()
        del gw.mc
        # Asking for a device loads the module.
        gw.add_device()
        eq(state(gw), {})
        gw.populate()
    assert flood.stop()
    gw.works()


def ciphers_in_use():
    algorithms = [dict(re.findall(r"(\w+) *: (.*)", text))
                  for text in ksft.read("/proc/crypto").split("\n\n")]
    return [each["driver"] for each in algorithms
            if each.get("module") == "aesni_intel" and each["refcnt"] != "1"]


def test_missing_cipher_is_named():
    if not os.path.exists("/sys/module/aesni_intel/refcnt"):
        raise ksft.Skip("needs gcm(aes) in a module")
    ksft.run("modprobe", "-r", "mcdata")
    ksft.defer(ksft.modprobe, "aesni_intel")
    # An earlier test's IPsec states go some time after their namespace.
    ksft.settles(ciphers_in_use, [])
    ksft.run("modprobe", "-r", "aesni_intel", "gcm")
    ksft.modprobe("mcdata")
    receiver, loader = Receiver(Gateway()), ksft.read(MODPROBE)
    ksft.write(MODPROBE, "/bin/false")
    try:
        with ksft.refused(errno.ENOENT, "gcm(aes)"):
            receiver.add(Key())
    finally:
        ksft.write(MODPROBE, loader)
    receiver.accepts_indices(receiver.add(Key()), 1)


def need_fault_injection():
    if not os.path.exists(FAILSLAB):
        raise ksft.Skip("needs the debug kernel's fault injection")
    for knob, value in (("ignore-gfp-wait", "N"), ("verbose", 0)):
        ksft.defer(ksft.write, f"{FAILSLAB}/{knob}",
                   ksft.read(f"{FAILSLAB}/{knob}"))
        ksft.write(f"{FAILSLAB}/{knob}", value)
    ksft.write("/sys/kernel/debug/fail_usercopy/verbose", 0)
    fd = os.open("/proc/thread-self/fail-nth", os.O_RDWR)
    ksft.defer(os.close, fd)
    return fd


def failing(fd, nth, action, *args):
    """Fail the nth allocation of action. False if it has fewer."""
    os.pwrite(fd, b"%d" % nth, 0)
    with contextlib.suppress(OSError):
        action(*args)
    try:
        left = int(os.pread(fd, 20, 0))
    except OSError:
        return False
    with contextlib.suppress(OSError):
        os.pwrite(fd, b"0", 0)
    return not left


def verdict(netlink):
    """0, an errno, or None if there was no memory for an answer."""
    netlink.sock.setblocking(False)
    try:
        list(netlink.replies())
        return 0
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.ENOBUFS) and \
                error.strerror == os.strerror(error.errno):
            with contextlib.suppress(BlockingIOError):
                while True:
                    netlink.receive()
            return None
        return error.errno
    finally:
        netlink.sock.setblocking(True)


def test_allocation_failure_in_commands():
    """A command is applied whole or not at all, and says which."""
    fd, gw = need_fault_injection(), Scene()
    requests = gw.requests()
    clear(gw)
    gw.events()
    states = [state(gw)]
    for op, values in requests:
        gw.mc.do(op, **values)
        states.append(state(gw))

    faults = 0
    for step, (op, values) in enumerate(requests):
        request, nth, injected = gw.mc.request(op, **values), 0, True
        while injected:
            nth += 1
            injected = failing(fd, nth, gw.mc.sock.send, request)
            code, now = verdict(gw.mc), state(gw)
            allowed = (states[step:step + 2] if code is None else
                       [states[step + (not code)]])
            assert now in allowed, f"{op}, allocation {nth}, errno {code}"
            if injected and now != states[step]:
                clear(gw)
                for earlier, its_values in requests[:step]:
                    gw.mc.do(earlier, **its_values)
        eq(code, 0, op)
        faults += nth - 1
    ksft.note(f"{faults} faults injected")


def test_allocation_failure_in_dumps_and_devices():
    fd, gw = need_fault_injection(), Scene()
    before = state(gw)
    for netlink, request in (
            *((gw.mc, gw.mc.request(f"{kind}_get", DUMP))
              for kind in ("tunnel", "relay", "mbms")),
            (gw.rtnl, gw.link_request("mcd1", "mcdata"))):
        nth = 1
        while failing(fd, nth, netlink.sock.send, request):
            verdict(netlink)
            with contextlib.suppress(OSError):
                gw.del_link(gw.index("mcd1"))
            nth += 1
        eq(verdict(netlink), 0)
    eq(state(gw), before)
    gw.works()


def test_allocation_failure_in_packets():
    fd, gw = need_fault_injection(), Scene()
    gw.events("miss")
    # A capture shares each buffer, which makes the module copy it.
    gw.tap("wan")
    for data in gw.packets():
        nth = 1
        while failing(fd, nth, os.write, gw.wan.fd, data):
            nth += 1
    assert gw.drops()["no_memory"]
    gw.works()


def batches(what):
    for start in range(0, MUTATIONS, BATCH):
        ksft.time_limit(ksft.CASE_LIMIT)
        if start and not start % (4 * BATCH):
            ksft.note(f"{start} {what} so far")
        yield SEED + start, min(BATCH, MUTATIONS - start)


def test_mutated_packets():
    gw, start = Scene(), time.monotonic()
    gw.events("miss")
    corpus, taken = gw.packets() + gw.errors(), 0
    for seed, count in batches("packets"):
        taken += Helper(gw.wan.fd, "mutate", "packets", gw.wan.fd, seed,
                        count).start(corpus).result()
        # With the replay windows new, packets reach the cipher again.
        clear(gw)
        gw.populate()
    ksft.note(f"{taken} packets from seed {SEED} in "
              f"{time.monotonic() - start:.0f} s: {gw.drops()}")
    eq(taken, MUTATIONS)
    assert set(gw.drops()) >= {"truncated", "bad_header", "bad_inner", "auth",
                               "bad_source", "no_key", "no_leg", "too_big"}
    gw.works()


def test_mutated_messages():
    gw, start = Scene(), time.monotonic()
    corpus = [gw.mc.request(op, **values) for op, values in gw.requests() + [
        ("mbms_forget", dict(name="media", ssrc=9)),
        ("mbms_send", dict(name="out", payload=rtcp())),
        ("tunnel_set", dict(name="t2", leg=Peer("udp6", 30, mtu=1300).leg)),
        ("relay_set", dict(name="group", leg=dict(id=2, seq=1, tx_limit=999,
                                                  time_limit=1)))]]
    fd, accepted = gw.mc.sock.fileno(), 0
    for seed, count in batches("messages"):
        flood = Flood(gw.wan, gw.packets(), count // 10)
        accepted += Helper(fd, "mutate", "messages", fd, seed,
                           count).start(corpus).result()
        flood.wait()
        # A time limit may take an object away first.
        while state(gw):
            with contextlib.suppress(FileNotFoundError):
                clear(gw)
        has(gw.mc.summary_get(), tunnels=0, relays=0, subchannels=0)
        gw.populate()
    ksft.note(f"{MUTATIONS} messages from seed {SEED} in "
              f"{time.monotonic() - start:.0f} s: {accepted} accepted")
    assert MUTATIONS // 50 < accepted < MUTATIONS // 2
    gw.works()


if __name__ == "__main__":
    ksft.main()
