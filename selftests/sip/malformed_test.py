# SPDX-License-Identifier: GPL-2.0-or-later
"""Requests that sipp cannot be made to send. Each gets a 4xx or nothing, and
LeakSanitizer has the last word when the daemons stop.
"""

import errno
import itertools
import random
import re
import socket

from lab import PATIENCE, equal, until
from messages import INFO, LIST, SDP, Message, encode, info, resource_list
from peer import PAYLOAD, SIGNALLING
from rig import client, delivery, invite, message, offered, server
from siplab import await_idle
from sipp import header_lines

NUMBERS = itertools.count()
ENTITIES = ('<!DOCTYPE a [<!ENTITY b "bbbbbbbbbb"><!ENTITY c "' + "&b;" * 99 +
            '"><!ENTITY d "' + "&c;" * 99 + '">]><a>' + "&d;" * 99 + "</a>")
INJECTED = "sip:b@example.org&#13;&#10;X-Injected: 1"


def datagram(rig, request):
    number, (kind, body) = next(NUMBERS), encode(request.parts)
    return "\r\n".join([
        f"{request.method} {request.uri} SIP/2.0",
        f"Via: SIP/2.0/UDP {rig.address};branch=z9hG4bK{number}",
        f"From: <{request.sender}>;tag=1", f"To: <{request.uri}>",
        f"Call-ID: bad-{number}", f"CSeq: 1 {request.method}",
        "Max-Forwards: 70", *header_lines({"Contact": ";".join(
            [f"<sip:{rig.address}>", *request.features]), **request.headers}),
        f"Content-Type: {kind}", f"Content-Length: {len(body)}", "", ""
    ]).encode() + body


def broken(rig, request):
    """Each has a fault that no reader can make good."""
    def swap(old, new):
        whole = datagram(rig, request)
        assert old in whole, old
        return whole.replace(old, new, 1)

    for name in b"Via", b"From", b"To", b"Call-ID", b"CSeq", b"Content-Type":
        yield swap(b"\r\n%s:" % name, b"\r\nX:")
    for old, new in (
            (b"CSeq: 1 ", b"CSeq: one "), (b"CSeq: 1 ", b"CSeq: 1 X"),
            (b" sip:", b" <sip:"), (b"From: <", b'From: "<'),
            (b"Length: ", b"Length: 9"), (b"Length: ", b"Length: -"),
            (b";boundary=cut", b""), (b"boundary=cut", b"boundary=other"),
            (b"--cut--", b"--cat--"), (b"Identity: <", b"Identity: <\0")):
        yield swap(old, new)
    whole = datagram(rig, request)
    for length in range(1, len(whole) - 2, 97):
        yield datagram(rig, request)[:length]
    good = request.parts[INFO]
    changes = [{INFO: bad} for bad in (
        "", "<", good[:-1], "<a>" * 5000, ENTITIES, b"\xff\xfe\0" * 9,
        good.replace("one-to-one", "many-to-none"),
        good.replace("mcdataInfo:1.0", "other"))]
    if request.parts.get(LIST):
        changes += [{LIST: bad} for bad in (
            "<", resource_list(""), resource_list(INJECTED),
            resource_list("sip:" + "b" * 9000 + "@example.org"))]
    else:
        changes += [{INFO: info("one-to-one-sds", calling_user_id=INJECTED)}]
    if request.parts.get(SIGNALLING):
        changes += [{SIGNALLING: bad} for bad in (
            b"", b"\x3f" * 38, request.parts[SIGNALLING][:20],
            request.parts[SIGNALLING][:-1])]
    if request.method == "INVITE":
        changes += [{SDP: bad} for bad in (None, "", "\0", "m=\r\n" * 999)]
        yield datagram(rig, request.but(Contact=None))
    for change in changes:
        yield datagram(rig, request.but(change))


def drain(rig, request):
    """The answer to this shows that all before it has been read."""
    probe = datagram(rig, request).replace(request.method.encode(), b"OPTIONS")
    rig.socket.sendto(probe, rig.peer)
    wanted = Message(probe)["Call-ID"]
    until(lambda: any(seen["Call-ID"] == wanted for seen in rig.strays[::-1]))


def check_refusals(rig, requests):
    sent = {}
    for request in requests:
        for raw in broken(rig, request):
            sent[next(NUMBERS) - 1] = raw
            rig.socket.sendto(raw, rig.peer)
            drain(rig, request)
    await_idle(rig.node)
    answers = [seen for seen in rig.strays if "OPTIONS" not in seen["CSeq"]]
    wrong = {(seen.line, sent.get(int(seen["Call-ID"][4:]), b"")[-300:]
              if seen["Call-ID"].startswith("bad-") else seen.raw[-300:])
             for seen in answers
             if seen.status != 100 and not 400 <= (seen.status or 0) < 500}
    assert not wrong, "\n".join(map(repr, wrong))
    assert len({seen["Call-ID"] for seen in answers}) > len(sent) / 3


def test_at_a_server(lab):
    rig = server(lab)
    check_refusals(rig, [invite("sds"), invite("fd"), message()])
    taker = rig.taker()
    rig.ask(message(), 200)
    taker.finish()


def test_at_a_client(lab):
    rig = client(lab)
    check_refusals(rig, [offered("sds"), offered("fd"), delivery()])
    rig.ask(delivery().but({PAYLOAD: b"\3\1\x78\xff\xff\1"}), 400)
    equal(rig.node.inbox(), [])
    rig.ask(delivery(), 200)


def test_octets_changed_at_random(lab):
    """Some are still good, and their sessions must time out."""
    chance = random.Random(24282)
    for rig, requests in (
            (server(lab, "t1 = 20ms\n"), [invite("fd"), message()]),
            (client(lab, "t1 = 20ms\n"), [offered("fd"), delivery()])):
        for request in requests * 150:
            raw = bytearray(datagram(rig, request))
            # Whatever says where to answer or connect is left alone.
            places = [at for line in re.finditer(rb".*\n", raw)
                      if not re.search(rb"127\.0\.0\.1|m=|SIP/", line[0])
                      for at in range(line.start() + 1, line.end() - 2)]
            for at in chance.sample(places, chance.randint(1, 4)):
                raw[at] = chance.randrange(256)
            rig.socket.sendto(raw, rig.peer)
            drain(rig, request)
        await_idle(rig.node)
        equal({seen for seen in rig.strays if (seen.status or 0) >= 500},
              set())


def test_on_a_connection(lab):
    rig = server(lab)
    whole = datagram(rig, message()).replace(b"/UDP", b"/TCP")
    for raw in (b"\0" * 5000, whole[:200], whole[:-9], b"A" * 1000000,
                whole.replace(b"Length: ", b"Length: 99999")):
        with socket.create_connection(rig.peer, PATIENCE) as stream:
            try:
                stream.sendall(raw)
                stream.shutdown(socket.SHUT_WR)
                answer = stream.recv(100)
            except OSError as error:
                # A reset reads differently in each of the three calls.
                assert error.errno in (errno.ECONNRESET, errno.EPIPE,
                                       errno.ENOTCONN), error
                answer = b""
            assert not answer or answer.startswith(b"SIP/2.0 4"), answer
    with socket.create_connection(rig.peer, PATIENCE) as stream:
        for octet in whole:
            stream.send(bytes([octet]))
        # It is whole, but does not come from the core.
        equal(stream.recv(11), b"SIP/2.0 403")
    rig.settle()
