# SPDX-License-Identifier: GPL-2.0-or-later
"""Group data over a bearer, through the module.

With FULL=1 the first test has twenty members and 1,000 messages.
"""

import base64
import os
import signal
import socket
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

from keylab import (CONTROL, CREW, MEDIA, SERVER, TMGI, await_multicast,
                    bearer, group_of, keys, obstacles, until)
from lab import GROUP, Refused, equal, invite, text
from radio import ADDRESS, PLAIN, Capture, Radio, members

OTHER = "sip:rail@example.org"
COUNT, MESSAGES = (20, 1000) if os.environ.get("FULL") else (5, 200)
BAD_AIR = "loss 20% duplicate 10% delay 10ms reorder 25%"
QUICK = "map-interval = 300ms\nmap-timeout = 4s\n"


def add_leg(server, call, client):
    offer = server("offer", join=call, to=client.user)
    server("accept", session=offer["session"], sdp=client(
        "answer", sdp=offer["sdp"], from_=CREW[0], group=GROUP)["sdp"])


def stored(client):
    """Straight from the inbox, which is much quicker than through JSON."""
    client.stop()
    with sqlite3.connect(f"file:{client.state}/inbox.sqlite?mode=ro",
                         uri=True) as db:
        return [row[0][6:].decode() for row in db.execute(
            "SELECT payload FROM inbox WHERE kind = 'message'")]


def drained(server):
    until(lambda: not any(session["queued"] for session in
                          server("sessions")["sessions"]))


def test_members_lose_nothing(lab):
    signal.alarm(90 * COUNT)
    radio, step = Radio(lab, COUNT), MESSAGES // 20

    def settings(users):
        return (members(users) + members(CREW, OTHER) + "[mbms]\n"
                f"dev = air\nack-timeout = {600 * COUNT}ms\n"
                "map-interval = 700ms\nretry = 10min\n" +
                bearer(GROUP, OTHER + " default-musik", more="rate = 2Mbit"))

    server = radio.server(settings(CREW))
    # The members share the guest's processors, so times grow with them.
    sender, leaver, *steady, late = (
        radio.client(n, f"map-timeout = {COUNT + 2}s") for n in range(COUNT))
    # It stays on the bearer, and so goes on hearing where the group is mapped.
    server("bearer-join", user=leaver.user, group=OTHER)
    session = invite(sender, (server, leaver, *steady), group=GROUP)
    await_multicast(server, leaver, *steady)
    radio.impair(BAD_AIR)
    sent = []

    def send(count):
        first = len(sent)
        sent.extend(f"message {number} " + "x" * 3000 * (number % 50 == 0)
                    for number in range(first, first + count))
        for request in [sender.control.begin("send", session=session,
                                             payloads=text(words))
                        for words in sent[first:]]:
            sender.control.result(request)

    def by_bearer(count):
        """Send, and return the share of the copies that the bearer saved."""
        before = server.metric("bearer_acknowledged_total")
        for _ in range(count // 10):
            send(10)
        drained(server)
        share = (server.metric("bearer_acknowledged_total") - before) / (
            count * (len(obstacles(server)) - 1))
        print(f"# up to message {len(sent)}: {share:.0%} by the bearer",
              flush=True)
        return share

    assert by_bearer(6 * step) > 0.3
    add_leg(server, server.legs[0], late)
    joined = len(sent)
    by_bearer(2 * step)

    # The leaver is not told, and so keeps listening with the key that it has.
    radio.courier.lose = lambda event: event["to"] == leaver.user
    old_key, left = group_of(server)["musik"], len(sent)
    server.config.write_text(PLAIN + settings(set(CREW) - {leaver.user}))
    server("reload")
    capture = Capture(lab)
    heard = radio.subchannels(leaver)[MEDIA[1]]["stats"]
    send(step)
    await_multicast(server, late, *steady)
    assert by_bearer(4 * step) > 0.3
    now = radio.subchannels(leaver)[MEDIA[1]]["stats"]
    equal(now["rx-packets"], heard["rx-packets"])
    assert sum(now["drops"].values()) > sum(heard["drops"].values()) + step
    equal(keys(leaver, "musik")[GROUP], old_key)

    radio.impair("loss 100%")
    send(2 * step)
    until(lambda: set(obstacles(server).values()) == {"is not listening"})
    send(step)
    radio.impair(BAD_AIR)
    await_multicast(server, late, *steady)
    assert by_bearer(4 * step) > 0.3

    equal(len(sent), MESSAGES)
    key = group_of(server)["musik"]
    for client in steady:
        equal(sorted(stored(client)), sorted(sent))
    equal(sorted(stored(leaver)), sorted(sent[:left]))
    equal(sorted(stored(late)), sorted(sent[joined:]))
    equal(stored(sender), [])
    packets = capture.take(MEDIA[1])
    equal({packet[-8:-4].hex() for packet in packets}, {key})
    assert not any(b"message" in packet or b"MSRP" in packet or
                   len(packet) > 1400 for packet in packets)
    assert server.metric("bearer_repairs_total") > MESSAGES * COUNT / 10
    equal(server.metric("deliveries_failed_total"), 0)


def send_file(lab, sender, route, receivers, size):
    file = lab.file(size, f"f{size}")
    sender("send", session=invite(sender, route, "fd", GROUP, file=str(file)))
    for client in receivers:
        path = Path(client.event("file")["path"])
        assert path.read_bytes() == file.read_bytes()


def test_a_separate_function_sends_each_once(lab):
    radio = Radio(lab, 4)
    hub = lab.server(PLAIN + members(CREW), "--listen", f"{ADDRESS}:0",
                     role="controlling")
    server = radio.server("[mbms]\ndev = air\nlinger = 2s\n" + QUICK +
                          bearer(more="mtu = 1000\nrate = 2Mbit"),
                          role="participating")
    a, *others = (radio.client(n, QUICK) for n in range(4))
    b, c, d = others
    route = (server, (hub, *((server, client) for client in others)))
    session = invite(a, route, group=GROUP)
    # The first message shows who is a member, and goes by unicast.
    a.say(session, "first")
    await_multicast(server, *others)
    capture = Capture(lab)
    a.say(session, "second")
    drained(server)
    equal(len(capture.take(MEDIA[1])), 1)

    size, start = 150000, time.monotonic()
    send_file(lab, a, route, others, size)
    packets = capture.take(MEDIA[1])
    assert size < sum(map(len, packets)) < 1.6 * size
    assert max(map(len, packets)) <= 1000
    assert time.monotonic() - start > size * 8 / 2e6
    radio.impair(BAD_AIR)
    send_file(lab, a, route, others, size + 1)
    payloads = [{"type": "binary",
                 "data": base64.b64encode(os.urandom(20000)).decode()}]
    a("send", session=session, payloads=payloads)
    drained(server)
    radio.impair("")

    b("bearer-radio", tmgi=TMGI, state="suspending")
    c("bearer-radio", tmgi=TMGI, state="bad")
    until(lambda: obstacles(server) == {
        b.user: "reports a suspension", c.user: "is not listening",
        d.user: None})
    d.event("mbms-paging", group=GROUP)
    equal(radio.subchannels(c), {})
    a.say(session, "third")
    send_file(lab, a, route, others, 5000)
    b("bearer-radio", tmgi=TMGI, state="not-suspending")
    c("bearer-radio", tmgi=TMGI, state="good")
    await_multicast(server, *others)
    for client in others:
        equal([entry["payloads"] for entry in client.inbox()],
              [text("first"), text("second"), payloads, text("third")])

    for leg in server("sessions")["sessions"]:
        with suppress(Refused):  # It may have ended with the one before.
            server("close", session=leg["session"])
    until(lambda: not group_of(server)["mapped"] and not group_of(d))
    equal(list(radio.subchannels(d)), [CONTROL[1]])
    d.kill()
    d.start()
    equal(radio.subchannels(d), {})


def multicast(address, payload):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"air")
        sender.sendto(payload, address)


def plain_frames(number):
    """An Unmap, and a message in RTP, neither of them protected."""
    field = bytes([2, len(GROUP)]) + GROUP.encode()
    field += bytes(-len(field) % 4)
    body = (b"--b\r\nContent-Type: application/vnd.3gpp.mcdata-signalling"
            b"\r\n\r\n\1" + bytes([number] * 37) + b"\r\n--b\r\nContent-Type: "
            b"application/vnd.3gpp.mcdata-payload\r\n\r\n\3\1\x78\0\6\1other"
            b"\r\n--b--\r\n")
    return (bytes([0x81, 204, 0, 2 + len(field) // 4]) + b"ssrcMCDM" + field,
            bytes([0x80, 96, 0, number]) + bytes(8) + b"MSRP abcd SEND\r\n"
            b"To-Path: msrp://a:1/b;tcp\r\nFrom-Path: msrp://c:1/d;tcp\r\n"
            b"Message-ID: m123\r\nByte-Range: 1-%d/%d\r\nContent-Type: "
            b"multipart/mixed; boundary=b\r\n\r\n%s\r\n-------abcd$\r\n"
            % (len(body), len(body), body))


def test_plain_rtp_only_where_it_is_allowed(lab):
    radio = Radio(lab, 3)

    def settings(protect):
        return (members(CREW) + "[mbms]\ndev = air\nallow-plain = yes\n" +
                QUICK + bearer(more=f"protect = {protect}"))

    server = radio.server(settings("yes"))
    a, b = radio.client(0, QUICK), radio.client(1, QUICK)
    session = invite(a, (server, b), group=GROUP)
    await_multicast(server, b)
    unmap, message = plain_frames(1)
    multicast(CONTROL, unmap)
    multicast(MEDIA, message)
    until(lambda: all(item["stats"]["drops"]
                      for item in radio.subchannels(b).values()))
    equal((b.texts(), obstacles(server)[b.user]), ([], None))

    # Without its MuSiK, the client leaves the subchannel and gets unicast.
    b("mbms-receive", from_=SERVER, usage=next(
        event["usage"] for event in radio.courier.carried if "mikey" in event))
    equal(list(radio.subchannels(b)), [CONTROL[1]])
    a.say(session, "by unicast")
    equal(b.texts(), ["by unicast"])
    for daemon in server, a, b:
        daemon.stop()

    server = radio.server(settings("no"), keys=False)
    a, b = (radio.client(n, QUICK, keys=False) for n in range(2))
    c = radio.client(2, QUICK + "allow-plain = yes", keys=False)
    session = invite(a, (server, b, c), group=GROUP)
    await_multicast(server, c)
    equal(obstacles(server)[b.user], "has not taken the announcement")
    capture = Capture(lab)
    a.say(session, "in the clear")
    drained(server)
    assert b"in the clear" in capture.take(MEDIA[1])[0]
    # An unprotected Bearer Announcement says in vain to stop monitoring.
    for ssrc in b"", b"ssrc":
        multicast(CONTROL, bytes([0x83, 204, 0, 4 + len(ssrc) // 4]) + ssrc +
                  b"MCDM\1\6" + bytes.fromhex(TMGI) + b"\3\1\0\0")
    multicast(MEDIA, message)
    until(lambda: c.texts() == ["in the clear", "other"])
    assert not any("not-listening" in event["usage"] and
                   event["from"] == c.user for event in radio.courier.carried)
    multicast(CONTROL, unmap)
    until(lambda: any("not-listening" in event["usage"] and
                      event["from"] == c.user
                      for event in radio.courier.carried))
