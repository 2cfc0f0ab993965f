#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The netlink interface: replies, refusals, events, dumps and privilege."""

import os
import re
import struct
from errno import (E2BIG, EEXIST, EINVAL, ENODEV, ENOENT, ENOSPC, EOPNOTSUPP,
                   EPERM, ERANGE)

from lib import ksft, netns
from lib.gateway import Gateway, Peer, Router, inbound, prefixes
from lib.ksft import cases, eq, has, refused
from lib.netlink import (ACK, ADD_MEMBERSHIP, DONE, DUMP, Family, attr, attrs,
                         message, spec)
from lib.netns import Namespace
from lib.scene import Scene, state
from lib.srtp import GROUP, Key, Receiver, Sender

NOBODY = 65534
PAGE, PT_LOAD, KPF_SLAB = 4096, 1, 7
CGROUPS = "/sys/fs/cgroup"


def test_settings_read_back():
    gw = Scene()
    before = state(gw)
    for op, values in gw.requests():
        gw.mc.do(op, **values)
        kind, _, verb = op.partition("_")
        if verb not in ("add", "set"):
            continue
        got = gw.mc.do(f"{kind}_get", name=values["name"])
        for name, value in values.items():
            if name == "allow":
                eq(sorted(map(str, got[name])), sorted(map(str, value)))
            elif name != "leg":
                eq(got[name], value, f"{op} {name}")
            elif kind == "tunnel":
                has(got[name], **value)
            else:
                for leg, want in zip(got[name], value if verb == "add"
                                     else [value]):
                    has(leg, **want)
    eq(state(gw), before)


def test_set_keeps_what_it_leaves_out():
    gw = Scene()
    gw.mc.tunnel_add(**gw.requests()[0][1])
    want = state(gw)
    gw.mc.tunnel_set(name="x", leg={"okey": 1})
    gw.mc.relay_set(name="group", leg={"id": 2, "mark": 4})
    gw.mc.mbms_set(name="out", ttl=5)
    want["tunnel", "x"]["leg"]["okey"] = 1
    want["relay", "group"]["leg"][1]["mark"] = 4
    want["mbms", "out"]["ttl"] = 5
    eq(state(gw), want)


def test_events_follow_requests():
    gw, elsewhere = Scene(), Gateway().events()
    events = gw.events()
    for op, values in gw.requests():
        gw.mc.do(op, **values)
        if op.endswith(("_get", "_send")):
            assert not events.pending(), op
            continue
        told = dict(events.any() for _ in iter(events.pending, False))
        event = told["mbms_set" if "_key_" in op else op]
        has(event, name=values["name"], reason="request"
            if op.endswith(("_del", "_leave")) and "key" not in op else None)
    assert not elsewhere.pending()


def test_summary_outlives_objects():
    gw = Router()
    peer = gw.tunnel(Peer())
    gw.rejects("bad_inner", peer.carry(peer.header() + bytes(60)))
    has(gw.mc.summary_get(), tunnels=1, relays=0, subchannels=0)
    gw.mc.tunnel_del(name="t")
    eq(gw.drops(), {"bad_inner": 1})
    has(gw.mc.summary_get(), tunnels=0)


def test_keys_cannot_be_read():
    gw, key = Gateway(), Key(bits=256)
    events = gw.events()
    Receiver(gw, key)
    Sender(gw, key, name="out", port=9, control=True)
    heard = gw.mc.ask(gw.mc.request("mbms_get", DUMP))
    heard += gw.mc.ask(gw.mc.request("mbms_get", name="s"))
    gw.mc.mbms_del(name="s")
    while events.pending():
        heard.append(events.sock.recv(32768))
    assert key.mki in b"".join(heard)
    for secret in (key.secret, *key.rtp_keys, *key.rtcp_keys):
        for start in range(0, len(secret), 4):
            assert secret[start:start + 4] not in b"".join(heard)


def slab_memory():
    """The contents of the kernel's slab pages, free objects included."""
    with open("/proc/kpageflags", "rb", buffering=0) as file:
        flags = b"".join(iter(lambda: file.read(1 << 20)[::8], b""))
    flags = flags.translate(bytes(n >> KPF_SLAB for n in range(256)))
    with open("/proc/kcore", "rb", buffering=0) as core:
        elf = core.read(PAGE)
        start, count = struct.unpack_from("32xQ16xH", elf)
        for kind, offset, physical, size in struct.iter_unpack(
                "I4xQ8xQQ16x", elf[start:start + 56 * count]):
            pages = flags[physical // PAGE:(physical + size) // PAGE]
            for run in re.finditer(b"\1+", pages if kind == PT_LOAD else b""):
                yield os.pread(core.fileno(), len(run[0]) * PAGE,
                               offset + run.start() * PAGE)


def test_keys_are_wiped():
    if not os.path.exists("/proc/kcore"):
        raise ksft.Skip("needs /proc/kcore")
    gw = Gateway()
    keys = [Key(secret=os.urandom(28)) for _ in range(3)]
    secrets = {f"{name} {n}": secret for n, key in enumerate(keys)
               for name, secret in (("master key", key.secret[:16]),
                                    ("session key", key.rtp_keys[0]),
                                    ("session salt", key.rtp_keys[1]))}

    def found():
        return {name for memory in slab_memory()
                for name, secret in secrets.items() if secret in memory}

    first = Receiver(gw, keys[0])
    first.accepts_indices(keys[0], 1)
    second = Sender(gw, keys[1], name="out", port=9)
    second.send(b"x")
    with refused(EEXIST):
        first.add(keys[2])
    assert found() >= {"session key 0", "session key 1"}
    first.do("key_del", key={"mki": keys[0].mki})
    second.do("del")
    ksft.settles(found, set())


def refusals(gw, table):
    """Each request fails, says why, changes nothing, and tells nobody."""
    before, events, faults = state(gw), gw.events(), []
    for op, values, code, words in table:
        try:
            with refused(code, words):
                gw.mc.do(op, **values)
            assert not events.pending(), "an event"
        except AssertionError as fault:
            faults.append(f"{op} {str(values)[:300]}: {fault}")
            events = gw.events()
    assert not faults, "\n".join(faults)
    eq(state(gw), before)
    gw.works()


def bad_legs(gw):
    """Changes that spoil a good GRE leg."""
    udp = dict(encap="udp", ikey=None, okey=None, local_port=1, remote_port=2)
    six = dict(local="2001:db8::1", remote="2001:db8::9")
    return [
        (dict(local=None), EINVAL, "local"),
        (dict(remote=None), EINVAL, "remote"),
        (dict(ikey=None), EINVAL, "key"),
        (dict(okey=None), EINVAL, "key"),
        (dict(local=b"12345"), EINVAL, "16"),
        (dict(remote="2001:db8::9"), EINVAL, "IP version"),
        (dict(remote="224.0.0.1"), EINVAL, "unicast"),
        (dict(remote="255.255.255.255"), EINVAL, "unicast"),
        (dict(local="0.0.0.0"), EINVAL, "unicast"),
        (dict(six, remote="ff02::1"), EINVAL, "unicast"),
        (dict(six, remote="::"), EINVAL, "unicast"),
        (dict(six, remote="::ffff:192.0.2.9"), EINVAL, ""),
        (dict(six, remote="fe80::1"), EINVAL, "link"),
        (dict(six, mtu=1279), EINVAL, "1280"),
        (dict(mtu=575), EINVAL, "576"),
        (dict(link=999), ENODEV, ""),
        (dict(local_port=1), EINVAL, "port"),
        (dict(udp, ikey=1), EINVAL, "key"),
        (dict(udp, seq=1), EINVAL, "seq"),
        (dict(udp, local_port=None), EINVAL, "port"),
        (dict(udp, remote_port=0), EINVAL, "port"),
        (dict(age=1), EINVAL, ""),
        (dict(stats={}), EINVAL, ""),
        (dict(ikey=b"12"), EINVAL, "length"),
        *((change, ERANGE, "") for change in (
            dict(encap=2), dict(seq=2), dict(proto_type=2), dict(df=2),
            dict(dscp=64), dict(dscp_inherit=2), dict(downlink=2),
            dict(time_limit=spec.const["seconds_max"] + 1),
            dict(idle_timeout=spec.const["seconds_max"] + 1))),
        (gw.tunnels[0].leg, EEXIST, ""),
        (dict(gw.pair[1].leg, ikey=None, okey=None), EEXIST, ""),
    ]


def test_bad_legs():
    gw = Scene()
    good, other = Peer(number=50).leg, Peer("udp4", 51, local_port=77).leg
    refusals(gw, [
        (op, values, code, words)
        for change, code, words in bad_legs(gw)
        for op, values in (
            ("tunnel_add", dict(name="x", ifindex=gw.dev,
                                leg={**good, **change},
                                allow=prefixes("10.9.0.0/16"))),
            ("relay_add", dict(name="x", leg=[other, {**good, **change}])),
            ("relay_join", dict(name="pair", leg={**good, **change})))])
    gw.udp(other["local"], 77)


def test_bad_tunnels():
    gw = Scene()
    good = dict(name="x", ifindex=gw.dev, leg=Peer(number=50).leg,
                allow=prefixes("10.9.0.0/16"))
    many = prefixes(*(f"10.{9 + n // 256}.{n % 256}.0/24" for n in range(257)))
    allow = [
        (prefixes("10.9.0.1/16"), EINVAL, "host bits"),
        (prefixes("10.9.0.0/33"), EINVAL, ""),
        (prefixes("fd09::1/127"), EINVAL, "host bits"),
        (prefixes("10.9.0.0/16", "10.2.1.0/24"), EEXIST, "prefix"),
        ([{"addr": "10.9.0.0"}], EINVAL, ""),
        ([{"len": 8}], EINVAL, ""),
        (many, E2BIG, "256")]
    refusals(gw, [
        *(("tunnel_add", {**good, **change}, code, words)
          for change, code, words in (
              (dict(name="t0"), EEXIST, "name"),
              (dict(name=None), EINVAL, "name"),
              (dict(name="n" * 64), EINVAL, ""),
              *((dict(name=name), EINVAL, "name") for name in
                ("", "-x", "a b", "a/b", "a\n", "\x1b[m", "é")),
              (dict(name=b"a\0b\0"), EINVAL, "name"),
              (dict(owner="o" * 32), EINVAL, ""),
              (dict(owner="a\tb"), EINVAL, "owner"),
              (dict(ifindex=None), EINVAL, "device"),
              (dict(ifindex=999), ENODEV, "device"),
              (dict(ifindex=gw.wan.index), EINVAL, "mcdata"),
              (dict(leg=None), EINVAL, "leg"),
              (dict(leg={**good["leg"], "downlink": "mbms"}), EINVAL, "relay"),
              (dict(allow=None), EINVAL, "prefix"),
              (dict(reason=0), EINVAL, ""),
              (dict(extra=attr(99, 1)), EINVAL, ""),
              (dict(extra=b"\1"), EINVAL, ""))),
        *((op, dict(values, allow=nets), code, words)
          for nets, code, words in allow
          for op, values in (("tunnel_add", good),
                             ("tunnel_set", dict(name="t0", leg={"df": 1})))),
        ("tunnel_set", dict(name="t0", leg={"encap": "udp"}), EINVAL, "encap"),
        ("tunnel_set", dict(name="t0", leg=gw.pair[0].leg,
                            allow=good["allow"]), EEXIST, ""),
        *((f"tunnel_{verb}", dict(name="pair"), ENOENT, "tunnel")
          for verb in ("set", "get", "del"))])
    gw.mc.tunnel_add(**{**good, "name": "aZ09_.:@+-".ljust(63, "n"),
                        "owner": "o" * 31, "allow": many[:256]})
    eq(len(gw.mc.dump("tunnel_get", name="aZ09_.:@+-".ljust(63, "n"))[0]
           ["allow"]), 256)


def test_bad_relays():
    gw = Scene()
    a, b = Peer(number=50).leg, Peer(number=51).leg
    refusals(gw, [
        ("relay_add", dict(name="pair", leg=[a, b]), EEXIST, "name"),
        ("relay_add", dict(name="x"), EINVAL, "two"),
        ("relay_add", dict(name="x", leg=[a]), EINVAL, "two"),
        ("relay_add", dict(name="x", leg=[a, a]), EEXIST, ""),
        ("relay_add", dict(name="x", leg=[dict(a, id=4), dict(b, id=4)]),
         EEXIST, "id"),
        ("relay_join", dict(name="pair"), EINVAL, "leg"),
        ("relay_join", dict(name="pair", leg=[a, b]), EINVAL, "one"),
        ("relay_join", dict(name="pair", leg=dict(a, id=1)), EEXIST, "id"),
        ("relay_leave", dict(name="pair"), EINVAL, "id"),
        ("relay_leave", dict(name="pair", leg_id=9), ENOENT, "leg"),
        ("relay_set", dict(name="pair", leg={"dscp": 1}), EINVAL, "id"),
        ("relay_set", dict(name="pair", persist=1, leg={"id": 9}), ENOENT,
         "leg"),
        ("relay_set", dict(name="pair", leg={"id": 1, "dscp": 1}, feed="no"),
         ENOENT, "subchannel"),
        ("relay_set", dict(name="group", feed="", leg={"id": 1, "mtu": 1}),
         EINVAL, "576"),
        *((f"relay_{verb}", dict(name="t0"), ENOENT, "relay")
          for verb in ("set", "get", "del"))])


def test_bad_subchannels():
    gw = Scene()
    good = dict(name="x", group=GROUP[4], port=99, ifindex=gw.wan.index)
    key = Key(9).attrs
    refusals(gw, [
        *(("mbms_add", {**good, **change}, code, words)
          for change, code, words in (
              (dict(name="media"), EEXIST, "name"),
              (dict(port=gw.media.port), EEXIST, ""),
              (dict(port=gw.media.port, plain=True, source="192.0.2.9"),
               EEXIST, "plain"),
              (dict(group=None), EINVAL, "group"),
              (dict(group="192.0.2.9"), EINVAL, "multicast"),
              (dict(port=None), EINVAL, "port"),
              (dict(port=0), EINVAL, "port"),
              (dict(ifindex=None), EINVAL, "device"),
              (dict(ifindex=999), ENODEV, "device"),
              (dict(source="2001:db8::2"), EINVAL, "source"),
              (dict(source="239.1.1.1"), EINVAL, "source"),
              (dict(ttl=3), EINVAL, "send"),
              (dict(send=True, keep_rtp=1), EINVAL, "receiv"),
              (dict(send=True, dscp=64), ERANGE, ""),
              (dict(send=True, payload_type=128), ERANGE, ""),
              (dict(send=True, ssrc=1), EINVAL, ""),
              (dict(plain=True, mark=1), EINVAL, "mark"),
              (dict(deliver=gw.dev), EINVAL, "member"),
              (dict(deliver=gw.wan.index, member=1), EINVAL, "mcdata"),
              (dict(control=True, deliver=gw.dev, member=1), EINVAL, "RTP"))),
        *(("mbms_key_add", dict(name="media", key={**key, **change}), code,
           words) for change, code, words in (
               (dict(mki=None), EINVAL, "MKI"),
               (dict(mki=bytes(5)), EINVAL, "MKI"),
               (dict(mki=gw.key.mki), EEXIST, "MKI"),
               (dict(secret=None), EINVAL, ""),
               (dict(secret=bytes(30)), EINVAL, "salt"),
               (dict(secret=bytes(36)), EINVAL, "salt"),
               (dict(active=1), EINVAL, "send"),
               (dict(bits=128), EINVAL, ""))),
        ("mbms_key_add", dict(name="control", key=dict(key, start_roc=1)),
         EINVAL, "ROC"),
        ("mbms_key_add", dict(name="media"), EINVAL, "key"),
        ("mbms_key_del", dict(name="media", key={"mki": key["mki"]}), ENOENT,
         "MKI"),
        ("mbms_key_use", dict(name="out", key={"mki": key["mki"]}), ENOENT,
         "MKI"),
        ("mbms_set", dict(name="media", mark=9, deliver=999, member=1), ENODEV,
         "device"),
        ("mbms_set", dict(name="media", port=9), EINVAL, ""),
        ("mbms_send", dict(name="out"), EINVAL, "payload"),
        ("mbms_forget", dict(name="media"), EINVAL, "SSRC"),
        *((f"mbms_{verb}", dict(name="t0"), ENOENT, "subchannel")
          for verb in ("set", "get", "del"))])


def test_subchannels_are_limited():
    gw, most = Gateway(), spec.const["subchannels_max"]
    values = dict(group=GROUP[4], port=1, ifindex=gw.wan.index, send=True)
    in_bulk(gw.mc, gw.mc.request("mbms_add", 0, name="@NAME", **values),
            range(most))
    with refused(ENOSPC, str(most)):
        gw.mc.mbms_add(name="more", **values)


def test_objects_outlive_their_maker():
    gw = Router()
    peer = gw.tunnel(Peer(), owner="daemon")
    gw.mc.close()
    gw.carries(peer)


def test_notifications_are_not_commands():
    mc = Gateway().mc
    for number in (0, spec.ops["tunnel_add_ntf"]["number"], len(spec.ops) + 1):
        with refused(EOPNOTSUPP):
            mc.ask(message(mc.id, ACK, bytes([number, 1, 0, 0])))


def in_bulk(mc, request, numbers):
    """Repeat a request, with a number in the place of @NAME and @KEY."""
    for start in range(0, len(numbers), 200):
        mc.sock.send(b"".join(
            request.replace(b"@NAME", b"%05d" % n)
            .replace(b"@KEY", struct.pack("!I", 10 << 24 | n))
            for n in numbers[start:start + 200]))
        # A failure would be read in the place of this reply.
        mc.summary_get()


def add_request(ns, kind):
    leg = Peer(ikey=b"@KEY", okey=b"@KEY").leg
    return ns.mc.request(f"{kind}_add", 0, name="@NAME", **{
        "tunnel": dict(ifindex=ns.index("mcd0"), leg=leg,
                       allow={"addr": b"@KEY", "len": 32}),
        "relay": dict(leg=[leg, dict(leg, remote="192.0.2.3")])}[kind])


@cases(("tunnel", "relay"))
def test_dump_misses_nothing(kind):
    """Between its parts, objects come and go on both sides of the cursor."""
    gw = Router()
    add, lasting = add_request(gw, kind), range(0, 1200, 2)
    remove = gw.mc.request(f"{kind}_del", 0, name="@NAME")
    in_bulk(gw.mc, add, range(1200))
    with gw:
        reader = gw.own(Family())
    reader.sock.send(reader.request(f"{kind}_get", DUMP))
    changes = [(remove, range(1, 1200, 4)),
               (add, range(2000, 3000)),
               (remove, range(3, 1200, 4)),
               (remove, range(2000, 3000))]
    seen, ended = [], False
    while not ended:
        for part, _, body in reader.receive():
            ended = part == DONE
            seen += [] if ended else [int(dict(attrs(body[4:]))[1][:-1])]
        if changes:
            in_bulk(gw.mc, *changes.pop(0))
    eq(changes, [])
    eq(len(seen), len(set(seen)), "objects seen twice")
    eq(set(lasting) - set(seen), set(), "objects missed")


def test_dump_of_a_changing_relay():
    gw = Gateway()
    gw.relay(*(Peer(ikey=n, okey=n, id=2 * n) for n in range(1, 601)))
    with gw:
        reader = gw.own(Family())
    reader.sock.send(reader.request("relay_get", DUMP))
    seen = []
    for turn, reply in enumerate(reader.replies(), 1):
        seen += [struct.unpack("I", dict(attrs(leg))[1])[0]
                 for kind, leg in attrs(reply[4:]) if kind == 3]
        gw.mc.relay_leave(name="r", leg_id=seen[-1])
        gw.mc.relay_leave(name="r", leg_id=2 * turn)
    assert turn > 2
    eq(seen, list(range(2, 1201, 2)))


def powerless(gw, mc):
    for op, values in gw.requests() + [("mbms_forget", dict(name="media"))]:
        with refused(EPERM):
            mc.do(op, **values)
    for kind in ("tunnel", "relay", "mbms"):
        with refused(EPERM):
            mc.dump(f"{kind}_get")
    for group in ("events", "miss"):
        with refused(EPERM):
            mc.membership(ADD_MEMBERSHIP, group)


def test_without_cap_net_admin():
    gw = Scene()
    before = state(gw)

    def user():
        gw.__enter__()
        os.setuid(NOBODY)
        powerless(gw, Family())

    ksft.in_child(user)
    eq(state(gw), before)


def test_user_namespace_reaches_no_other():
    gw = Scene()
    before, events = state(gw), gw.events()
    foreign = gw.add_link("mcd9", "mcdata")

    def user():
        gw.__enter__()
        os.setuid(NOBODY)
        outside = Family()
        netns.enter_user_namespace()
        powerless(gw, outside)

        own = Namespace()
        eq(state(own), {})
        with refused(ENOENT):
            own.mc.tunnel_del(name="t0")
        tunnel = dict(name="t0", leg=gw.tunnels[0].leg,
                      allow=prefixes("10.2.0.0/24"))
        with refused(ENODEV):
            own.mc.tunnel_add(ifindex=foreign, **tunnel)
        index = own.add_link("mcd0", "mcdata")
        own.mc.membership(ADD_MEMBERSHIP, "miss")
        own.mc.tunnel_add(ifindex=index, **tunnel)
        with refused(EPERM):
            own.set_link(index, netns=gw.fd)

    ksft.in_child(user)
    eq(state(gw), before)
    assert not events.pending()
    gw.works()


def test_namespaces_are_apart():
    first, second = Router(), Router()
    peer = first.tunnel(Peer())
    second.tunnel(Peer(number=3))
    second.wan.send(peer.wrap(inbound()))
    ksft.settles(lambda: second.mc.summary_get()["unclaimed"], 1)
    first.carries(peer)
    has(first.leg()["stats"], rx_packets=1)
    second.lan.quiet()


def test_memory_is_accounted():
    group = f"{CGROUPS}/mcdata-{os.getpid()}"
    ksft.write(f"{CGROUPS}/cgroup.subtree_control", "+memory")
    os.mkdir(group)
    ksft.defer(os.rmdir, group)

    def charged():
        """The exact total, less pages, whose own count lags a little."""
        words = ksft.read(f"{group}/memory.stat").split()
        stat = dict(zip(words[::2], map(int, words[1::2])))
        return (int(ksft.read(f"{group}/memory.current")) - stat["anon"] -
                stat["file"])

    def user():
        ksft.write(f"{group}/cgroup.procs", 0)
        os.setuid(NOBODY)
        netns.enter_user_namespace()
        ns = Namespace()
        ns.add_link("mcd0", "mcdata")
        for kind, numbers in (("tunnel", range(2000)),
                              ("relay", range(2000, 4000))):
            before = charged()
            in_bulk(ns.mc, add_request(ns, kind), numbers)
            each = (charged() - before) // len(numbers)
            ksft.note(f"{each} octets charged for each {kind}")
            assert each > 400

    ksft.in_child(user)


if __name__ == "__main__":
    ksft.main()
