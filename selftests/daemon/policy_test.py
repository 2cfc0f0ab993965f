# SPDX-License-Identifier: GPL-2.0-or-later
"""The permissions and size limits of TS 24.582, at the role that has each."""

import time

from lab import A, B, C, D, GROUP, equal, invite, refused
from peer import FILE, PLAIN, SIGNALLING, Peer, sds, selector

GROUP_RULES = f"""[group {GROUP}]
max-sds-size = 50
max-file-size = 500
member = {A}
member = {B} max-request=20
member = {C} receive-only
"""


def allows(client, target, size, words):
    client.say(target, "x" * size)
    with refused("undelivered", words, status=403):
        client.say(target, "x" * (size + 1))


def test_one_to_one(lab):
    a, b = lab.client(A), lab.client(B)
    users = f"[user {A}]\nmax-data-1to1 = 10\n[user *]\n"
    first = lab.server(users, role="participating")
    last = lab.server(users, role="participating")
    middle = lab.server("[limits]\nmax-sds-size = 30", role="controlling")
    invite(a, (first, (middle, (last, b))))
    allows(a, B, 10, "max-data-1to1")
    allows(b, A, 30, "max-sds-size")
    equal(list(map(len, b.texts() + a.texts())), [10, 30])


def test_group(lab):
    a, b, c = map(lab.client, (A, B, C))
    server = lab.server(GROUP_RULES, role="controlling")
    invite(a, (lab.server("", role="participating"), (server, b, c)),
           group=GROUP)
    allows(a, GROUP, 50, "max-sds-size")
    allows(b, GROUP, 20, "max-request")
    with refused("undelivered", "may not send", status=403):
        c.say(GROUP, "x")
    a.say(GROUP, "who has it?", report="delivery")
    a.event("notification", from_=C)
    server.config.write_text(GROUP_RULES.replace(C, D))
    server("reload")
    c.event("closed")
    a.say(GROUP, "without c")
    equal(len(c.texts()), 3)


def test_sessions_that_are_refused(lab):
    server = lab.server(
        PLAIN + GROUP_RULES + f"[user {A}]\n[user {B}]\nmax-data-1to1 = 5\n"
        f"[user {C}]\n[user {D}]\nallow-transmit-data = no\n[group sip:no@h]\n"
        f"member = {A}\nallow-sds = no\nallow-fd = no\n"
        "[limits]\nmax-file-size = 1000")
    once = "a=sendonly\r\n"
    for warning, user, group, more in (
            (141, "sip:x@h", None, ""), (163, A, "sip:x@h", ""),
            (116, D, GROUP, ""), (200, D, None, once), (201, C, GROUP, once),
            (206, A, "sip:no@h", ""), (213, A, "sip:no@h", selector(b"")),
            (202, B, None, selector(bytes(6))),
            (208, B, GROUP, selector(bytes(21))),
            (220, A, GROUP, selector(bytes(501))),
            (220, A, None, selector(bytes(1001)))):
        with refused("forbidden", status=403, warning=warning):
            Peer(lab).call(server, more, user, group=group)
    equal(server.metric("sessions"), 0)
    equal(Peer(lab).call(server, user=D).send(sds(b"x", sender=D)), 403)


def test_no_way_around_the_limits(lab):
    server = lab.server(PLAIN + "[limits]\nmax-sds-size = 10")
    sender = Peer(lab).call(server)
    receiver = Peer(lab).be_called(server, join=sender.session, to=B)
    body = sds(b"x" * 11)
    equal([sender.part(body, 0, 99, total="*"),
           sender.part(body, 99, len(body), total="*")], [200, 403])
    equal(sender.send(b"x", "+", Byte_Range="1-*/99999999"), 403)
    equal(sender.send(sds(b"x", sender=C)), 403)
    equal(sender.send(sds(b"x", more=b"\x53\x10\0" + bytes(4096))), 403)
    equal(sender.send(sds(b"x") + b"\r\n" + bytes(4096)), 403)
    equal(sender.send(sds(b"x")), 200)
    assert b"xx" not in receiver.wire.request().body
    sender = Peer(lab).call(server, selector(b"abc"))
    receiver = Peer(lab).be_called(server, join=sender.session, to=B)
    equal(receiver.send(b"abc", Content_Type=FILE), 403)
    equal(sender.send(b"abcd", Content_Type=FILE), 403)


def test_originating_function_passes_the_response_on(lab):
    server = lab.server(PLAIN, role="participating")
    client = Peer(lab).call(server)
    onward = Peer(lab).be_called(server, join=client.session, side="server")
    for status in 200, 403:
        body = sds(b"x")
        tid = client.post(body)
        frame = onward.wire.request()
        equal((frame.body, frame["To-Path"], frame["From-Path"]),
              (body, onward.uri, onward.to))
        onward.wire.reply(frame, status)
        equal(client.wire.response(tid).status, status)
    equal(onward.send(sds(b"back", sender=B)), 200)
    client.wire.reply(client.wire.request(), 415)
    equal(onward.wire.request("REPORT")["Status"], "000 415 Said")


def test_client_checks_its_own_limits(lab):
    a = lab.client(A, f"[user {A}]\nmax-data-1to1 = 3")
    invite(a, lab.client(B))
    with refused("forbidden", warning=202):
        a.say(B, "four")


def test_nobody_is_anonymous_or_shouts_by_notification(lab):
    server = lab.server(PLAIN + GROUP_RULES)
    a = Peer(lab).call(server, group=GROUP)
    c = Peer(lab).be_called(server, join=a.session, to=C)
    for kind, status in (b"\5", 403), (b"\6", 400):
        equal(c.send(kind + b"\2" + bytes(37), Content_Type=SIGNALLING),
              status)
    equal(a.send(sds(b"x").replace(b"\x51\0\x11" + A.encode(), b"")), 200)
    assert b"\x51\0\x11" + A.encode() in c.wire.request().body


def test_peers_of_ipcon(lab):
    peer = f"[peer {B}]\nallow = 10.0.0.0/16, fd00::/64\n"
    a = lab.client(A, peer + f"[ipcon]\nbar = {C}\nbar = sip:alias@h\n")
    sdp = ("v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\n"
           "t=0 0\r\nm=application 9 udp MCDATA\r\n")
    for words, terms in (("no [peer", {"from_": "sip:stranger@h"}),
                         ("no [peer", {"from_": D, "alias": B}),
                         ("barred", {"from_": C, "allow": ["10.1.0.1"]}),
                         ("barred", {"from_": B, "alias": "sip:alias@h"})):
        with refused("forbidden", words, warning=230):
            a("answer", sdp=sdp, **terms)
    with refused("bad-request", "no [peer"):
        a("offer", service="ipcon", to=C)
    for words, more in (
            ("overlaps", f"[peer {C}]\nallow = 10.0.5.0/24"),
            ("overlaps", f"[peer {C}]\nallow = ::/0"),
            ("past its length", f"[peer {C}]\nallow = 10.1.0.1/24"),
            ("needs allow", f"[peer {C}]"),
            ("must be like", f"[peer {C}]\nallow = 10.1.0.0/24,"),
            ("must be like", "[user *]\nipcon-hours = 6-22")):
        a.config.write_text(peer + more)
        with refused("config", words):
            a("reload")

    hour = time.localtime().tm_hour
    server = lab.server(
        f"[user {A}]\nallow-ipcon = no\n[user {B}]\nipcon-hours = "
        f"{(hour + 2) % 24}:00-{(hour + 23) % 24}:00")
    with refused("forbidden", "may not send", warning=200):
        lab.server("[user *]\nallow-transmit-data = no")(
            "offer", service="ipcon", to=B)
    for user, words in (A, "may not use"), (B, "at this hour"):
        with refused("forbidden", words, warning=200):
            server("answer", sdp=sdp, from_=user)
