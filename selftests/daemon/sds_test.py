# SPDX-License-Identifier: GPL-2.0-or-later
"""Short data between real daemons, in every role."""

import base64
import signal
import uuid

from lab import (A, B, C, D, GROUP, MEMBERS, Control, equal, has, invite,
                 refused, text, until)

ALL_OCTETS = base64.b64encode(bytes(range(256))).decode()


def pair(lab, config=""):
    a, b = lab.client(A, config), lab.client(B, config)
    return a, b, invite(a, b)


def test_every_payload_through_three_servers(lab):
    a, b = lab.client(A), lab.client(B)
    first, last = (lab.server("", role="participating") for _ in range(2))
    middle = lab.server(role="controlling")
    invite(a, (first, (middle, (last, b))))
    payloads = text("pont fermé") + [
        {"type": "binary", "data": ALL_OCTETS},
        {"type": "hyperlinks", "text": "https://example.org/map"},
        {"type": "status", "status": 513},
        {"type": "location", "latitude": -45.0, "longitude": -90.0}]
    sent = a("send", to=B, payloads=payloads)
    has(b.event("message"), from_=A, payloads=payloads,
        message=sent["message"], conversation=sent["conversation"])
    b.say(A, "seen", reply_to=sent["message"])
    has(a.inbox()[0], from_=B, reply_to=sent["message"],
        conversation=sent["conversation"])
    equal(len(b("inbox", conversation=sent["conversation"])["entries"]), 1)
    equal(b("inbox", conversation=str(uuid.uuid4()))["entries"], [])


def test_standalone_ends_everywhere(lab):
    a, b, server = lab.client(A), lab.client(B), lab.server()
    b("subscribe", events=["signal", "closed"])
    sent = a.say(invite(a, (server, b), "sds"), "once", report="delivery")
    has(a.event("closed"), reason="transmission succeeded")
    b.event("closed")
    until(lambda: not server.metric("sessions") + server.metric("connections"))
    notice = b.event("signal", to=A, service="sds")
    a("deliver", from_=B, signalling=notice["signalling"])
    has(a.event("notification"), disposition="delivered", from_=B,
        message=sent["message"])


def test_standalone_group_outlasts_its_sender(lab):
    a, b, c, server = *map(lab.client, (A, B, C)), lab.server()
    session = invite(a, (server, b, c), "sds", GROUP)
    c.event("opened")
    c.process.send_signal(signal.SIGSTOP)
    a.say(session, "all")
    server.event("closed", peer=A)
    c.process.send_signal(signal.SIGCONT)
    has(c.event("message"), from_=A, group=GROUP)
    until(lambda: not server.metric("sessions"))


def test_group_with_read_receipts(lab):
    a, b, c = map(lab.client, (A, B, C))
    outer, inner = lab.server("", role="participating"), lab.server()
    invite(a, (inner, b, (outer, c)), group=GROUP)
    sent = a.say(GROUP, "bridge closed", report="delivery-and-read")
    for member in b, c:
        entry = member.event("message", from_=A, group=GROUP)
        a.event("notification", from_=member.user, disposition="delivered")
        member("read", entry=entry["entry"])
        a.event("notification", from_=member.user, disposition="read",
                message=sent["message"])
    equal(b.inbox("notification") + c.inbox("notification") + a.inbox(), [])
    equal(b.metric("messages_received_total"), 1)
    c.say(GROUP, "copied")
    for member in a, b:
        member.event("message", from_=C)


def test_prompt_reading_gives_one_notification(lab):
    a, b, _ = pair(lab, "[limits]\nread-delay = 60s")
    a.say(B, "now", report="delivery-and-read")
    b("read", entry=b.event("message")["entry"])
    has(a.event("notification"), disposition="delivered-and-read")


def test_any_disposition_by_hand(lab):
    a, b, _ = pair(lab)
    b("subscribe", events=["signal"])
    ids = {"conversation": str(uuid.uuid4()), "message": str(uuid.uuid4())}
    b("notify", to=A, disposition="prevented", **ids)
    a.event("notification", disposition="prevented", **ids)
    for word in "accepted", "rejected", "deferred":
        b("notify", to=A, file=True, disposition=word, **ids)
        a("deliver", from_=B, signalling=b.event("signal")["signalling"])
        a.event("notification", disposition=word, **ids)


def test_applications(lab):
    a, b, _ = pair(lab)
    for name in {"application": 7}, {"extended_application": "urn:x:map"}:
        with refused("undelivered", "No such application", status=403):
            a.say(B, "lost", report="delivery", **name)
        a.event("notification", disposition="undelivered")
        program = Control(b.path)
        program("register", **name)
        with refused("in-use"):
            b("register", **name)
        a.say(B, "for the program", **name)
        entry = program.event("message")
        has(entry, payloads=text("for the program"), **name)
        equal(len(program("inbox", **name)["entries"]), 1)
        with refused("forbidden"):
            b("inbox", **name)
        with refused("forbidden"):
            b("read", entry=entry["entry"])
        program.close()
    equal(b.inbox(), [])
    assert not any(e["event"] == "message" for e in b.control.events)


def test_pre_established(lab):
    a, b, c, server = *map(lab.client, (A, B, C)), lab.server()
    own, leg = {}, {}
    for client in a, b, c:
        offer = client("offer", service="pre-established")
        answer = server("answer", service="pre-established", sdp=offer["sdp"],
                        from_=client.user)
        client("accept", session=offer["session"], sdp=answer["sdp"])
        own[client], leg[client] = offer["session"], answer["session"]
    with refused("bad-state"):
        a.say(own[a], "too early")
    for other, service in (b, "sds"), (c, "sds-session"):
        server("attach", session=leg[a], service=service)
        server("attach", session=leg[other], join=leg[a])
        a("attach", session=own[a], peer=other.user, service=service)
        other("attach", session=own[other], peer=A, service=service)
        a.say(other.user, service)
        equal(other.texts(), [service])
        for client in a, other:
            server("detach", session=leg[client])
            client("detach", session=own[client])
    a("attach", session=own[a], peer=B)
    with refused("undelivered", status=403):
        a.say(B, "the server has no such call")
    equal(server.metric("connections"), 3)


def test_many_sessions_share_a_connection(lab):
    a, b = lab.client(A), lab.client(B)
    sessions = [invite(a, b) for _ in range(20)]
    for session in sessions:
        a.say(session, session)
    equal(b.texts(), sessions)
    equal(a.metric("connections"), 1)
    a("close", session=sessions[0])
    a.say(sessions[1], "the others go on")


def test_large_message_in_chunks(lab):
    a, b, server = lab.client(A), lab.client(B), lab.server()
    invite(a, (server, b))
    payloads = [text(chr(65 + i % 26) * 65534)[0] for i in range(40)]
    a("send", to=B, payloads=payloads)
    equal(b.inbox()[0]["payloads"], payloads)
    with refused("limit"):
        a.say(B, "x" * 65535)
    with refused("undelivered", "max-size", status=413):
        a("send", to=B, payloads=payloads * 2)


def test_sender_learns_of_a_dead_receiver(lab):
    a, b, server = lab.client(A), lab.client(B), lab.server()
    invite(a, (server, b))
    b.event("opened")
    b.process.send_signal(signal.SIGSTOP)
    pending = a.control.begin("send", to=B, payloads=text("anyone?"))
    until(lambda: server.metric("messages_received_total"))
    b.kill()
    with refused("undelivered", "The receiver has left", status=481):
        a.control.result(pending)


def test_stalled_member_holds_up_nobody(lab):
    a, b, c, d = map(lab.client, (A, B, C, D))
    server = lab.server(MEMBERS + "[limits]\nwindow = 16K\nqueue-size = 256K"
                        "\ntimeout = 1h")
    invite(a, (server, b, c, d), group=GROUP)
    for stalled in c, d:
        stalled.event("opened")
        stalled.process.send_signal(signal.SIGSTOP)
    for number in range(40):
        a.say(GROUP, f"{number:20000}", report="delivery")
    equal([int(words) for words in b.texts()], list(range(40)))
    assert max(s["queued"] for s in server("sessions")["sessions"]) < 300000
    has(server.event("undelivered", peer=C), status=413)
    a.event("notification", from_=C, disposition="undelivered")
    c.process.send_signal(signal.SIGCONT)
    c.event("message")


def test_burst_is_slowed_and_not_lost(lab):
    limits = "[limits]\nwindow = 8K\nqueue-size = "
    a, b = lab.client(A, limits + "8M"), lab.client(B)
    invite(a, (lab.server(limits + "64K"), b))
    pending = [a.control.begin("send", to=B, payloads=text(str(number)))
               for number in range(300)]
    for number in pending:
        a.control.result(number)
    equal(b.texts(), [str(number) for number in range(300)])
