#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Subchannels: SRTP and SRTCP, received and sent."""

import errno
import socket
import struct

from lib import ksft, packet
from lib.gateway import LOCAL, VERSIONS, Gateway, Peer, inbound, neighbour
from lib.ksft import cases, eq, has, refused, settles
from lib.netlink import spec
from lib.packet import HEADER_LEN, flip, patch, pattern
from lib.srtp import (GROUP, PORT, SSRC, TAG_LEN, Key, Libsrtp, Receiver,
                      Sender, header_len, join, rtcp, rtp)
from lib.traffic import Flood

SO_RCVMARK = 75
# (AES key size, MKI length)
SUITES = ((128, 4), (128, 8), (256, 4), (256, 8))
SIZES = (0, 1, 15, 16, 17, 160, 1200)


@cases(VERSIONS)
def test_from_libsrtp(version):
    gw = Gateway()
    for n, (bits, mki_len) in enumerate(SUITES):
        key = Key(1, bits, mki_len, roc_interval=0)
        media = Receiver(gw, key, version=version, name=f"m{n}", port=10 + n)
        control = Receiver(gw, Key(1, bits, mki_len), version=version,
                           name=f"c{n}", port=20 + n, control=True)
        protect = Libsrtp(key, outbound=True)
        for seq, size in enumerate(SIZES, 65533):
            media.accepts(protect(rtp(seq, pattern(size))), pattern(size))
            report = rtcp(pattern(size & ~3))
            control.accepts(protect(report, control=True), report)
        eq(media.stats(), dict(rx_packets=len(SIZES), rx_bytes=sum(SIZES),
                               tx_packets=0, tx_bytes=0, drops={}))
        has(media.do("get")["key"][0], mki=key.mki, bits=bits)


@cases(VERSIONS)
def test_to_libsrtp(version):
    gw = Gateway()
    for n, (bits, mki_len) in enumerate(SUITES):
        key = Key(1, bits, mki_len, roc_interval=0)
        media = Sender(gw, key, version=version, name=f"m{n}", port=10 + n)
        control = Sender(gw, Key(1, bits, mki_len), version=version,
                         name=f"c{n}", port=20 + n, control=True)
        unprotect = Libsrtp(key, outbound=False)
        ssrcs = [sender.do("get")["ssrc"] for sender in (media, control)]
        for size in SIZES:
            plain = unprotect(media.send(pattern(size)))
            eq((plain[:2], plain[8:]),
               (b"\x80\x60", struct.pack("!I", ssrcs[0]) + pattern(size)))
            report = pattern(size & ~3)
            eq(unprotect(control.send(rtcp(report)), control=True),
               rtcp(report, ssrcs[1]))
        has(media.stats(), tx_packets=len(SIZES), tx_bytes=sum(SIZES))


@cases(("protected", "protected_with_roc"))
def test_vectors(form):
    gw = Gateway()
    for port, case in enumerate(ksft.vectors("srtp-gcm-mki")["cases"], 1):
        control, options = case["type"] == "rtcp", {}
        if form == "protected" and not control:
            options = dict(roc_interval=0, start_roc=case["packets"][0]["roc"])
        key = Key(secret=bytes.fromhex(case["master_key"] +
                                       case["master_salt"]),
                  mki=bytes.fromhex(case["mki"]), **options)
        receiver = Receiver(gw, key, name=case["name"], port=port,
                            **{"control" if control else "keep_rtp": 1})
        for one in case["packets"]:
            receiver.accepts(bytes.fromhex(one.get(form, one["protected"])),
                             bytes.fromhex(one["plain"]))


def test_reference_against_rfc_7714():
    """The RFC gives session keys, so its packets vouch for Key instead."""
    for case in ksft.vectors("rfc7714")["cases"]:
        key, plain = Key(mki=b"", roc_interval=0), bytes.fromhex(case["plain"])
        key.rtp_keys = key.rtcp_keys = (bytes.fromhex(case["session_key"]),
                                        bytes.fromhex(case["session_salt"]))
        if case["type"] == "rtcp":
            eq(key.srtcp(case["index"], plain, case["encrypted"]).hex(),
               case["protected"])
        elif case["encrypted"]:
            eq(key.protect(plain, case["roc"]).hex(), case["protected"])


@cases(VERSIONS)
def test_every_socket_gets_the_payload(version):
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key, version=version)
    others = [join(gw, gw.wan.index, receiver.group) for _ in range(7)]
    receiver.accepts(key.srtp(1, b"hello"), b"hello")
    for sock in others:
        data, source = sock.recvfrom(100)
        eq((data, source[:2]), (b"hello", (neighbour(version, 2), 4000)))
    has(receiver.stats(), rx_packets=1)


@cases(VERSIONS)
def test_the_module_joins_the_group(version):
    gw, key = Gateway(), Key()
    group = packet.pack_address(GROUP[version])
    table, entry = (("igmp", group[::-1].hex().upper()) if version == 4 else
                    ("igmp6", group.hex()))
    gw.mc.mbms_add(name="s", group=GROUP[version], port=PORT,
                   ifindex=gw.wan.index)
    gw.mc.mbms_key_add(name="s", key=key.attrs)
    assert entry in gw.proc(table)
    gw.wan.send(packet.udp(neighbour(version, 2), GROUP[version], 1, PORT,
                           key.srtp(1)))
    settles(lambda: gw.mc.mbms_get(name="s")["stats"]["rx_packets"], 1)
    gw.mc.mbms_del(name="s")
    ksft.until(lambda: entry not in gw.proc(table))


@cases(VERSIONS)
def test_source_specific(version):
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key, version=version, source=neighbour(version, 2))
    wanted = packet.pack_address(neighbour(version, 2)).hex()
    assert wanted in gw.proc("mcfilter" if version == 4 else "mcfilter6")
    gw.rejects("bad_source", receiver.wrap(key.srtp(1), sender=3))
    receiver.accepts_indices(key, 1)


@cases(VERSIONS)
def test_no_way_round_the_subchannel(version):
    """Neither another device, nor pieces, nor headers carry a forgery in."""
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key, version=version)
    other = gw.wire("other")
    there = join(gw, other.index, receiver.group)
    with gw.dropping(bad_source=2):
        other.send(receiver.wrap(key.srtp(1)), receiver.wrap(b"forged"))
    there.setblocking(False)
    with refused(errno.EAGAIN):
        there.recv(100)

    forged = receiver.wrap(flip(key.srtp(1, pattern(100)), 20))
    with gw.dropping(auth=2):
        gw.wan.send(*packet.fragments(forged, 64))
        gw.wan.send(with_options(forged))
    receiver.quiet()
    gw.wan.send(with_options(receiver.wrap(key.srtp(1))))
    eq(receiver.sock.recv(100), b"1")
    big = pattern(spec.const["payload_max"])
    gw.wan.send(*packet.fragments(receiver.wrap(key.srtp(2, big)), 1400))
    eq(receiver.sock.recv(66000), big)


def with_options(data):
    old = packet.Packet(data)
    if old.version == 4:
        return packet.ip(old.src, old.dst, old.proto, old.payload,
                         options=b"\1" * 4)
    return packet.ip(old.src, old.dst, 60,
                     b"\x11\0\1\4\0\0\0\0" + old.payload)


@cases(VERSIONS)
def test_other_traffic_is_left_alone(version):
    gw = Gateway()
    Receiver(gw, Key(), version=version)
    other_group = GROUP[version][:-1] + "9"
    for address, port in ((GROUP[version], PORT + 1), (other_group, PORT),
                          (LOCAL[version], PORT)):
        sock = (gw.udp(address, port) if address == LOCAL[version] else
                join(gw, gw.wan.index, address, port))
        gw.wan.send(packet.udp(neighbour(version, 2), address, 1, port, b"x"))
        eq(sock.recv(100), b"x")
    eq(gw.drops(), {})


@cases(VERSIONS)
def test_udp_header(version):
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key, version=version)
    good, at = receiver.wrap(key.srtp(1)), HEADER_LEN[version]
    gw.rejects("bad_checksum", flip(good, at + 6))
    gw.rejects("truncated", patch(good, at + 4, b"\1\0"),
               patch(good, at + 4, b"\0\7"))
    unchecked = patch(good, at + 6, b"\0\0")
    if version == 6:
        gw.rejects("bad_checksum", unchecked)
    gw.wan.send(unchecked if version == 4 else good)
    eq(receiver.sock.recv(100), b"1")


def test_header_and_padding_are_stripped():
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key)
    extension = b"\xbe\xde\0\1abcd"
    forms = ((0x82, bytes(8), b""), (0x90, extension, b""),
             (0xa0, b"", b"\0\0\3"), (0xbf, bytes(60) + extension, b"\1"))
    for seq, (first, before, after) in enumerate(forms):
        for keep in (0, 1):
            receiver.do("set", keep_rtp=keep)
            plain = rtp(2 * seq + keep, before + b"text" + after, first=first)
            receiver.accepts(key.protect(plain), plain if keep else b"text")
    receiver.do("set", keep_rtp=0)
    receiver.accepts(key.srtp(20, b"\0\2", first=0xa0), b"")
    receiver.rejects("bad_header", *(
        key.srtp(30 + n, payload, first=first) for n, (first, payload) in
        enumerate(((0xa0, b"ab\0"), (0xa0, b"ab\4"), (0xa0, b""),
                   (0x40, b"v1"), (0xc0, b"v3")))))


def test_no_key_no_packet():
    gw, key = Gateway(), Key()
    receiver = Receiver(gw)
    receiver.rejects("no_key", key.srtp(1), rtp(1, pattern(100)))
    receiver.add(key)
    receiver.rejects("no_key", Key(2).srtp(1))
    receiver.accepts_indices(key, 1)
    receiver.do("key_del", key={"mki": key.mki})
    receiver.rejects("no_key", key.srtp(2))


@cases(VERSIONS)
def test_plain(version):
    gw = Gateway()
    receiver = Receiver(gw, version=version, plain=True)
    receiver.accepts(rtp(1, b"clear"), b"clear")
    receiver.rejects("truncated", *(rtp(2, bytes(4), first=0x81)[:n]
                                    for n in range(16)))
    control = Receiver(gw, version=version, plain=True, control=True, name="c",
                       port=7)
    control.accepts(rtcp(), rtcp())
    sender = Sender(gw, version=version, plain=True, name="out", port=9)
    data = sender.send(b"clear")
    eq((data[:2], data[12:]), (b"\x80\x60", b"clear"))
    for one in (receiver, sender):
        with refused(errno.EINVAL, "plain"):
            one.add(Key())


def hostile(gw, receiver, datagrams, reasons):
    """Each is dropped and counted, for one of these reasons."""
    before = sum(gw.drops().values())
    gw.wan.send(*map(receiver.wrap, datagrams))
    settles(lambda: sum(gw.drops().values()) - before, len(datagrams))
    eq(receiver.stats()["drops"], gw.drops())
    assert set(gw.drops()) <= reasons, gw.drops()
    receiver.quiet()
    has(receiver.do("get"), ssrc_count=0)


@cases(("rtp", "implicit", "rtcp"), (4, 8))
def test_truncated_and_forged(kind, mki_len):
    gw = Gateway()
    key = Key(mki_len=mki_len, **{"roc_interval": 0} if kind == "implicit"
              else {})
    receiver = Receiver(gw, key, control=kind == "rtcp" or None)
    if kind == "rtcp":
        plain = payload = rtcp()
        whole, least = key.srtcp(1, plain), 8 + TAG_LEN + 4
    else:
        payload = b"text"
        plain = rtp(1, b"csrc\xbe\xde\0\1abcd" + payload, first=0x91)
        whole, least = key.protect(plain), header_len(plain) + TAG_LEN
    receiver.rejects("truncated", *(whole[:n] for n in range(least)))
    reasons = {"truncated", "no_key", "auth", "bad_header"}
    hostile(gw, receiver, [whole[:n] for n in range(least, len(whole))],
            reasons)
    # Cut from the middle, so that the MKI is still found.
    hostile(gw, receiver, [whole[:n] + whole[-12:]
                           for n in range(len(whole) - 12)], reasons)
    hostile(gw, receiver, [flip(whole, n, bit) for n in range(len(whole))
                           for bit in (0x01, 0x80)], reasons)
    receiver.accepts(whole, payload)
    receiver.rejects("replay", whole)


def test_forged_and_replayed_at_every_short_length():
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key)
    packets = [key.srtp(size, pattern(size)) for size in range(34)]
    receiver.rejects("auth", *(flip(data, -9) for data in packets))
    for size, data in enumerate(packets):
        receiver.accepts(data, pattern(size))
    receiver.rejects("replay", *packets)


def test_only_an_authentic_packet_changes_state():
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key)
    receiver.accepts_indices(key, 10)
    wrong = Key(2, mki=key.mki)
    receiver.rejects("auth", wrong.srtp(11), wrong.srtp(30000),
                     wrong.srtp(9 << 16), wrong.srtp(1, ssrc=5),
                     flip(key.srtp(12), -1))
    receiver.accepts_indices(key, 11, 9, 12)
    has(receiver.do("get"), ssrc_count=1)


@cases(("rtp", "rtcp"))
def test_replay_window(kind):
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key, control=kind == "rtcp" or None)

    def make(index, ssrc=SSRC):
        if kind == "rtcp":
            return key.srtcp(index, rtcp(ssrc=ssrc)), rtcp(ssrc=ssrc)
        return key.srtp(index, b"x", ssrc=ssrc), b"x"

    for fresh, stale in (((0, 1000, 999, 745), (1000, 999, 745, 744, 0)),
                         ((1064, 936, 1001), (1000, 999, 808)),
                         ((1320, 1065, 1256, 1255), (1064, 1320)),
                         ((900000, 899999, 899745), (1321, 899744))):
        for index in fresh:
            receiver.accepts(*make(index))
        receiver.rejects("replay", *(make(index)[0] for index in stale))
    receiver.accepts(*make(1000, ssrc=2))


def test_unencrypted_srtcp_is_refused():
    gw, key = Gateway(), Key()
    Receiver(gw, key, control=True).rejects(
        "bad_header", key.srtcp(1, rtcp(), encrypt=False))


def test_rekey_keeps_the_roc_and_the_window():
    gw = Gateway()
    old, new = Key(1, roc_interval=0), Key(2, 256, 8, roc_interval=0)
    receiver = Receiver(gw, old)
    receiver.accepts_indices(old, 60000, 80000, 110000, 135000)
    receiver.add(new)
    for index in range(135001, 135007):
        receiver.accepts_indices((old, new)[index % 2], index)
    receiver.do("key_del", key={"mki": old.mki})
    receiver.rejects("replay", new.srtp(135002))
    receiver.accepts_indices(new, 135007)


def test_sixteen_keys_of_every_layout():
    gw = Gateway()
    keys = [Key(n + 1, *SUITES[n % 4], roc_interval=(0, 1, 2)[n % 3],
                mki=bytes([n + 1]) * SUITES[n % 4][1])
            for n in range(spec.const["keys_max"])]
    receiver = Receiver(gw, *keys)
    with refused(errno.ENOSPC, "16"):
        receiver.add(Key(99))
    for n, key in enumerate(keys):
        receiver.accepts_indices(key, 2 * n, 2 * n + 1)


def test_mki_that_ends_like_another():
    gw = Gateway()
    short, long = Key(1, mki=b"tail"), Key(2, mki=b"headtail")
    receiver = Receiver(gw, short, long)
    receiver.accepts_indices(long, 1)
    receiver.accepts_indices(short, 2)


@cases(("in-band", "start-roc"))
def test_late_joiner(how):
    gw, start = Gateway(), (4660 << 16) + 65500
    key = Key() if how == "in-band" else Key(roc_interval=0, start_roc=4660)
    receiver = Receiver(gw, key)
    receiver.accepts_indices(key, *range(start, start + 80, 2))
    receiver.accepts_indices(key, start + 1, ssrc=2)


def test_roc_in_some_packets():
    gw, key = Gateway(), Key(roc_interval=4)
    receiver, start = Receiver(gw, key), 9 << 16
    receiver.rejects("auth", key.srtp(start + 3))
    receiver.accepts_indices(key, *range(start + 4, start + 10), start + 3)


def test_first_packets_lost_before_the_wrap():
    gw, key = Gateway(), Key(roc_interval=0)
    receiver = Receiver(gw, key)
    receiver.rejects("auth", key.srtp((2 << 16) + 3))
    receiver.accepts_indices(key, 65536 + 3, 65536 + 4, 65535)
    # No second guess once the sender is known.
    receiver.rejects("auth", key.srtp((2 << 16) + 5))


@cases((0, 1))
def test_reordering_across_the_wrap(interval):
    gw, key = Gateway(), Key(roc_interval=interval)
    Receiver(gw, key).accepts_indices(key, 65535, 65536, 65537, 65534, 65538,
                                      90000, 120000, 131072)


def test_returning_and_restarted_senders():
    gw, key = Gateway(), Key(roc_interval=0)
    receiver = Receiver(gw, key)
    receiver.accepts_indices(key, 60000, 80000, 110000, 135000)
    receiver.accepts_indices(key, 500, ssrc=2)
    receiver.accepts_indices(key, 135001)
    receiver.rejects("replay", key.srtp(1, ssrc=2))
    receiver.do("forget", ssrc=2)
    has(receiver.do("get"), ssrc_count=1)
    with refused(errno.ENOENT, ""):
        receiver.do("forget", ssrc=2)
    receiver.accepts_indices(key, 1, ssrc=2)
    receiver.accepts_indices(key, 135002)


def test_sender_table_is_bounded():
    """Senders give way once their key is gone, even if an older one stays."""
    gw, old, new = Gateway(), Key(1), Key(2)
    receiver, most = Receiver(gw, Key(3), old, new), spec.const["ssrcs_max"]
    gw.wan.send(*(receiver.wrap(old.srtp(5, ssrc=n)) for n in range(most)))
    eq([receiver.sock.recv(9) for _ in range(most)], [b"5"] * most)
    receiver.rejects("ssrc_limit", new.srtp(1, ssrc=most))
    receiver.rejects("replay", old.srtp(5, ssrc=0))
    receiver.accepts_indices(new, 6, ssrc=0)
    receiver.do("key_del", key={"mki": old.mki})
    receiver.accepts_indices(new, 1, ssrc=most)
    receiver.rejects("replay", new.srtp(6, ssrc=0))
    assert receiver.do("get")["ssrc_count"] <= most


@cases(VERSIONS)
def test_mark_means_authenticated(version):
    gw, key = Gateway(), Key()
    receiver = Receiver(gw, key, version=version)
    receiver.sock.setsockopt(socket.SOL_SOCKET, SO_RCVMARK, 1)

    def mark_of(data):
        gw.wan.send(receiver.wrap(data))
        return struct.unpack("I", receiver.sock.recvmsg(100, 100)[1][0][2])[0]

    eq(mark_of(key.srtp(1)), spec.const["default_mark"])
    receiver.do("set", mark=7)
    eq(mark_of(key.srtp(2)), 7)
    receiver.do("del")
    eq(mark_of(key.srtp(3)), 0)
    Receiver(gw, version=version, plain=True)
    eq(mark_of(rtp(4)), 0)


@cases(VERSIONS)
def test_sent_headers(version):
    gw, key = Gateway(), Key()
    sender = Sender(gw, key, version=version)
    plain, index = key.unprotect(sender.send(b"a"))
    assert index < 32768
    eq((sender.outer.src, sender.outer.ttl, sender.outer.tos, plain[1]),
       (LOCAL[version], spec.const["default_ttl"], 0,
        spec.const["default_payload_type"]))
    sender.do("set", ttl=3, dscp=46, payload_type=127)
    plain, _ = key.unprotect(sender.send(b"b"))
    eq((sender.outer.ttl, sender.outer.tos, plain[1]), (3, 46 << 2, 127))

    source = neighbour(version, 9)
    gw.address(gw.wan.index, f"{source}/24")
    second = Sender(gw, key, version=version, name="b", port=9, source=source)
    second.send(b"c")
    eq(second.outer.src, source)


@cases(VERSIONS)
def test_largest_payload(version):
    gw, key = Gateway(), Key()
    sender, most = Sender(gw, key, version=version), spec.const["payload_max"]
    sender.do("send", payload=pattern(most))
    whole, _ = packet.reassemble(gw.wan.recv)
    eq(key.unprotect(sender.unwrap(whole))[0][12:], pattern(most))
    with refused(errno.EMSGSIZE, str(most)):
        sender.do("send", payload=pattern(most + 1))


def test_sent_roc():
    gw, key = Gateway(), Key(roc_interval=3, start_roc=0x01020304)
    sender = Sender(gw, key)
    sent = [sender.send(b"") for _ in range(6)]
    eq(sorted(map(len, sent)), [32] * 4 + [36] * 2)
    indices = [key.unprotect(data, 0x01020304)[1] for data in sent]
    eq(indices, list(range(indices[0], indices[0] + 6)))
    eq(indices[0] >> 16, 0x01020304)
    # A later key never takes the ROC back.
    later = sender.add(Key(2, start_roc=1))
    eq(later.unprotect(sender.send(b""))[1], indices[-1] + 1)


@cases(("rtp", "rtcp"))
def test_sending_keys(kind):
    gw, control = Gateway(), kind == "rtcp"
    sender, indices = Sender(gw, control=control or None), []

    def sends_with(key):
        unprotect = key.unprotect_rtcp if control else key.unprotect
        indices.append(unprotect(sender.send(rtcp()))[1])
        eq([one["mki"] for one in sender.do("get")["key"] if one["active"]],
           [key.mki])

    def sends_nothing():
        with refused(errno.ENOKEY, "key"):
            sender.do("send", payload=rtcp())
        gw.wan.quiet()

    sends_nothing()
    first = sender.add(Key(1))
    sends_with(first)
    standby = sender.add(Key(2, 256, 8, active=0))
    sends_with(first)
    sender.do("key_use", key={"mki": standby.mki})
    sends_with(standby)
    sends_with(sender.add(Key(3)))
    sender.do("key_del", key={"mki": Key(3).mki})
    sends_nothing()
    sender.do("key_use", key={"mki": first.mki})
    sends_with(first)
    start = 0 if control else indices[0]
    eq(indices, list(range(start, start + 5)))


@cases(("wraps", "runs out"))
def test_sent_index(what):
    gw, key = Gateway(), Key(start_roc=0 if what == "wraps" else 0xffffffff)
    # The first number is random, so take the best of several.
    senders = [Sender(gw, key, name=f"s{n}", port=n) for n in range(1, 9)]
    index, sender = max(((key.unprotect(one.send(b""))[1], one)
                         for one in senders), key=lambda pair: pair[0])
    source, = gw.relay(Peer(), feed=sender.name)
    left = 0xffff - (index & 0xffff)
    count = (left - 1) // 2
    Flood(gw.wan, [source.wrap(inbound(size=28))], count).wait()
    gw.wan.drain()
    for seq in range(0x10000 - left + 2 * count, 0x10000):
        eq(key.unprotect(sender.send(b""))[1], index & ~0xffff | seq)
    if what == "wraps":
        eq(key.unprotect(sender.send(b""))[1], 0x10000)
        return
    for _ in range(2):
        with refused(errno.EKEYEXPIRED, "index"):
            sender.send(b"")
    eq(sender.stats()["drops"]["index_limit"], 2)
    gw.wan.quiet()


def test_only_rtcp_is_sent_as_control():
    gw = Gateway()
    sender = Sender(gw, Key(), control=True)
    for payload in (b"", rtcp()[:7], flip(rtcp(), 0, 0xc0)):
        with refused(errno.EINVAL, "RTCP"):
            sender.do("send", payload=payload)
    with refused(errno.EINVAL, "send"):
        Receiver(gw, Key(), name="in", port=9).do("send", payload=b"x")
    gw.wan.quiet()


def test_no_nonce_twice():
    """One key, in subchannels side by side, made again, and elsewhere."""
    key, ssrcs, nonces = Key(), [], []
    for gw in (Gateway(), Gateway()):
        for _ in range(5):
            senders = [Sender(gw, key, name=f"s{n}", port=n) for n in (1, 2)]
            for sender in senders:
                ssrcs.append(sender.do("get")["ssrc"])
                for _ in range(2):
                    plain, index = key.unprotect(sender.send(b""))
                    nonces.append((plain[8:12], index))
                    sender.do("key_del", key={"mki": key.mki})
                    sender.add(key)
                sender.do("del")
    eq(len(set(ssrcs)), 20)
    eq(len(set(nonces)), 40)


if __name__ == "__main__":
    ksft.main()
