# SPDX-License-Identifier: GPL-2.0-or-later
"""What a server lets pass on the signalling plane."""

import base64
import uuid

from lab import A, B, C, GROUP, MEMBERS, equal, has, invite, refused

STRANGER = "sip:stranger@example.org"


def b64(octets):
    return base64.b64encode(octets).decode()


def header(start, ids, more=b""):
    return b64(start + bytes(5) + ids + more)


def payload(size):
    return b64(b"\3\1\x78" + (size + 1).to_bytes(2, "big") + b"\1"
               + b"x" * size)


def test_message(lab):
    server = lab.server(MEMBERS + "[sip]\nmax-message-size = 10")
    plain = header(b"\1", bytes(32))
    message = {"from_": A, "group": GROUP, "signalling": plain,
               "payload": payload(10)}
    has(server("admit", **message, receivers=[
        {"to": B}, {"to": STRANGER}, {"to": C, "side": "server"}]),
        kind="message", copies=[plain, None, plain])
    has(server("admit", **message), kind="message", copies=None)
    named = header(b"\1", bytes(32), b"\x51\0" + bytes([len(B)]) + B.encode())
    for error, warning, change in (
            ("forbidden", 203, {"payload": payload(11)}),
            ("forbidden", 116, {"from_": STRANGER}),
            ("forbidden", 163, {"group": "sip:none@example.org"}),
            ("forbidden", None, {"signalling": named}),
            ("bad-request", None, {"payload": None}),
            ("bad-request", None, {"payload": "AAAA"}),
            ("bad-request", None, {"signalling": ""}),
            ("bad-request", None, {"group": None}),
            ("bad-request", None, {"receivers": [{"side": "client"}]}),
            ("bad-request", None, {"receivers": [7]})):
        with refused(error, warning=warning):
            server("admit", **{**message, **change})


def test_notification_must_match(lab):
    a, b, server = lab.client(A), lab.client(B), lab.server()

    def notify(ids, start=b"\5\2", **terms):
        return server("admit", signalling=header(start, ids),
                      **{"from_": B, "to": A, **terms})

    asked, unasked, to_group, file = (bytes([n]) * 32 for n in range(4))
    for ids, more, terms in ((asked, b"\x81", {"to": B}),
                             (unasked, b"", {"to": B}),
                             (to_group, b"\x81", {"group": GROUP})):
        server("admit", from_=A, signalling=header(b"\1", ids, more),
               payload=payload(1), **terms)
    has(server("admit", from_=A, to=B, signalling=header(b"\2", file)),
        kind="file")
    has(notify(asked), kind="notification")
    notify(to_group, group=GROUP, from_=C)
    notify(file, b"\6\1")
    for ids, terms in ((unasked, {}), (asked, {"from_": C}),
                       (asked, {"to": C}), (to_group, {})):
        with refused("forbidden", warning=216):
            notify(ids, **terms)
    with refused("forbidden", warning=116):
        notify(to_group, group=GROUP, from_=STRANGER)

    for group in None, GROUP:
        sent = a.say(invite(a, (server, b), "sds", group), "x",
                     report="delivery")
        notify(uuid.UUID(sent["conversation"]).bytes
               + uuid.UUID(sent["message"]).bytes, group=group)


def test_participating_function_keeps_no_books(lab):
    server = lab.server(f"[group {GROUP}]", role="participating")
    notice = header(b"\5\2", bytes(32))
    equal(server("admit", from_=B, to=A, group=GROUP, signalling=notice,
                 receivers=[{"side": "server"}])["copies"], [notice])
