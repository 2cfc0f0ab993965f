# SPDX-License-Identifier: GPL-2.0-or-later
"""A client, with sipp as its SIP core and server."""

import base64
import re

from keylab import SERVER
from lab import A, B, C, GROUP, equal, has, refused, text, until
from messages import (EVERY_OCTET, INFO, SDP, digest, direction, info, media,
                      notification, request_type, terminating)
from peer import PAYLOAD, SIGNALLING, Peer, payload, sds
from rig import (ALIAS, FAILED, MSRP, STRANGER, SUCCEEDED, client, delivery,
                 offered, public, reason)
from sipp import Wire

CHALLENGE = 'Digest realm="ims", nonce="n1", qop="auth", algorithm=MD5'


def start(rig, service, to=B, **more):
    """Ask for what needs such a session, and do not wait."""
    begin = rig.node.control.begin
    if service == "sds":
        return begin("send", to=to, payloads=text("hi"), plane="media", **more)
    if service == "fd":
        return begin("send", to=to, file=str(rig.lab.file(100)), **more)
    return begin("connect", service=service.replace("nn", "n"), to=to, **more)


def check_request(seen, service, to):
    group = to if to == GROUP else None
    equal((seen.uri, seen.address("P-Preferred-Identity")),
          (SERVER, public(A)))
    seen.check_service(service, "P-Preferred-Service")
    has(seen.info, request_type=request_type(service, group),
        request_uri=group)
    if group:
        assert seen.info["client-id"].startswith("urn:uuid:")
        equal(seen.address("MCData-Home"), group)
    else:
        equal(seen.targets, [to])
    if seen.kind == "INVITE":
        seen.check_contact(service, False)
        seen.check_media(service, False)
        assert "timer" in seen["Supported"] and seen["Session-Expires"]


def check_credentials(seen, header):
    got = {name: quoted or bare for name, quoted, bare in re.findall(
        r'(\w+)=(?:"(.*?)"|(\w+))', seen[header])}
    has(got, username="a", realm="ims", nonce="n1", uri=seen.uri,
        response=digest("a", "ims", "sesame", seen.kind, seen.uri, "n1",
                        got["nc"], got["cnonce"]))


def test_registration(lab):
    rig = client(lab, "password = sesame\nregister-expires = 1h\n", True,
                 wait=False)
    registrar = rig.play(
        rig.expect("REGISTER").reply(401, WWW_Authenticate=CHALLENGE)
        .expect("REGISTER").pause().reply(200, Expires=2)
        .expect("REGISTER").reply(200, Expires=3600))
    server = rig.play(rig.expect("PUBLISH", Event="poc-settings").reply(200))
    registrar.paused()
    assert not rig.node.stack_state().get("ready")
    registrar.resume().finish()
    rig.node.ready()
    seen = registrar.got("REGISTER", 1)
    equal((seen.uri, seen.address("To")), ("sip:ims.example.org", public(A)))
    check_credentials(seen, "Authorization")
    equal(server.finish().got("PUBLISH").uri, SERVER)
    assert "sesame" not in rig.node.log.read_text()


def test_a_proxy_asks_for_the_password(lab):
    rig = client(lab, "password = sesame\n")
    core = rig.play(rig.expect("MESSAGE")
                    .reply(407, Proxy_Authenticate=CHALLENGE)
                    .expect("MESSAGE").reply(200))
    rig.node.say(B, "hi")
    check_credentials(core.got("MESSAGE", 1), "Proxy-Authorization")
    equal(core.got("MESSAGE", 1).body, core.got("MESSAGE").body)
    rig.settle(core)


def test_transmissions(lab):
    rig = client(lab)
    for service in "sds", "fd":
        for to, status in (B, 200), (GROUP, 200), (B, 403):
            peer = Peer(lab)
            server = rig.play(rig.callee(service, True, peer.sdp(
                direction(service, True), "passive")).be_hung_up())
            request = start(rig, service, to)
            seen = server.got("INVITE")
            check_request(seen, service, to)
            if service == "fd":
                equal(seen.parts[SIGNALLING][0], 2)
                assert re.search("a=file-selector:.*size:100 .*hash", seen.sdp)
            peer.learn({"session": None, "sdp": seen.sdp}).accept()
            while not (frame := peer.wire.request()).body:
                peer.wire.reply(frame)
            peer.wire.reply(frame, status)
            if status == 200:
                peer.report(frame, f"1-{len(frame.body)}/{len(frame.body)}")
                rig.node.control.result(request)
            else:
                with refused("undelivered"):
                    rig.node.control.result(request)
            rig.settle(server)
            equal(reason(server.got("BYE")),
                  SUCCEEDED if status == 200 else FAILED)


def test_sessions(lab):
    rig = client(lab)
    for to in B, GROUP:
        peer = Peer(lab)
        server = rig.play(rig.callee("sds-session", True, peer.sdp(
            setup="passive")).be_hung_up())
        request = start(rig, "sds-session", to)
        check_request(server.got("INVITE"), "sds-session", to)
        peer.accept().wire.reply(peer.wire.request())
        rig.node("close", session=rig.node.control.result(request)["session"])
        rig.settle(server)
        for method in "ACK", "BYE":
            equal(server.got(method).uri, f"sip:sipp@{rig.address}")
        peer.wire.await_close()


def test_being_called(lab):
    rig = client(lab)
    for service in MSRP:
        for group in None, GROUP:
            server = rig.play(rig.caller(offered(service, group),
                                         Require="timer").pause()
                              .hang_up(Reason=FAILED))
            server.got(200).check_contact(service, False)
            server.got(200).check_media(service, True)
            rig.settle(server.resume())
            has(rig.node.event("closed"), service=service, peer=B, group=group)


def test_a_call_brings_short_data(lab):
    rig, peer = client(lab), Peer(lab)
    server = rig.play(rig.caller(offered("sds", sdp=peer.sdp(
        direction("sds")))).pause().hang_up(Reason=SUCCEEDED))
    peer.learn({"session": None, "sdp": server.got(200).sdp})
    body, report = sds(b"hi", sender=B, more=b"\x81"), rig.taker(202)
    equal(peer.connect(rig.node.port).send(body), 200)
    rig.settle(server.resume(), report)
    equal((rig.node.texts(), report.got("MESSAGE").targets), (["hi"], [B]))


def test_a_refusal_reaches_the_user(lab):
    rig = client(lab)
    for method, words, status, code in (
            ("INVITE", ["sds", "send", GROUP, "hi", "plane", "media"], 403,
             116),
            ("INVITE", ["fd", "send", B, lab.file(9)], 480, 110),
            ("INVITE", ["session", "connect", B], 404, 141),
            ("MESSAGE", ["sds", "send", B, "hi"], 403, 200)):
        server = rig.play(rig.expect(method).reply(
            status, Warning=f'399 server "{code} not today"'))
        complaint = rig.node.cli(*words, status=1)[1]
        assert str(code) in complaint and "not today" in complaint, complaint
        rig.settle(server)


def test_cancel(lab):
    rig = client(lab)
    server = rig.play(rig.expect("INVITE").reply(100).expect("CANCEL")
                      .reply(200).reply(487, method="INVITE"))
    start(rig, "sds-session")
    server.got("INVITE")
    rig.node("close", session=rig.node.sessions()[0]["session"])
    rig.settle(server)


def test_an_unusable_answer(lab):
    rig = client(lab)
    server = rig.play(rig.callee("sds", True, media("ipconn")).be_hung_up())
    with refused("refused"):
        rig.node.control.result(start(rig, "sds"))
    rig.settle(server)


def test_a_functional_alias(lab):
    rig = client(lab)
    for method, plane in ("INVITE", "media"), ("MESSAGE", "signalling"):
        first = rig.play(rig.expect(method).reply(
            300, {INFO: info(request_uri=C)}))
        second = rig.play(rig.expect(method).reply(486))
        with refused("refused", status=486):
            rig.node.say(ALIAS, "hi", plane=plane)
        rig.settle(first, second)
        equal(first.got(method).targets, [ALIAS])
        equal(first.got(method).info["call-to-functional-alias-ind"], "true")
        equal(second.got(method).targets, [C])
        equal(second.got(method).info["called-functional-alias-URI"], ALIAS)


def test_sending_in_a_message(lab):
    rig = client(lab)
    for to in B, GROUP:
        server = rig.taker(202)
        rig.node("send", to=to, report="delivery", payloads=[{
            "type": "binary", "data": base64.b64encode(EVERY_OCTET).decode()}])
        seen = server.got("MESSAGE")
        check_request(seen, "sds", to)
        equal(seen.parts[PAYLOAD], payload(EVERY_OCTET, 2))
        group = to if to == GROUP else None
        rig.ask(terminating("MESSAGE", public(A), SERVER, "sds", {
            INFO: info(request_uri=A, calling_user_id=B,
                       calling_group_id=group),
            SIGNALLING: notification(seen.parts[SIGNALLING], B)}), 200)
        has(rig.node.event("notification"), from_=B, group=group,
            disposition="delivered")
        rig.settle(server)


def test_a_new_stack_tries_until_what_is_owed_is_taken(lab):
    rig = client(lab)
    rig.ask(delivery(more=b"\x82"), 200)
    entry = rig.node.event("message")["entry"]
    rig.node.kill_stack()
    until(lambda: "stack" not in rig.node("status"))
    rig.node.cli("inbox", "read", str(entry))
    busy, taker = rig.taker(503), rig.taker(202)
    rig.node.restart_stack()
    equal(taker.got("MESSAGE").parts[SIGNALLING][:2], b"\x05\x03")
    rig.settle(busy, taker)


def test_receiving_in_a_message(lab):
    rig = client(lab)
    for group in None, GROUP:
        server = rig.taker(202)
        request = delivery(group, data=EVERY_OCTET, kind=2, more=b"\x81")
        rig.ask(request, 200)
        entry = rig.node.event("message")
        has(entry, from_=B, group=group)
        equal(base64.b64decode(entry["payloads"][0]["data"]), EVERY_OCTET)
        seen = server.got("MESSAGE")
        seen.check_service("sds", "P-Preferred-Service")
        equal((seen.uri, seen.targets), (SERVER, [B]))
        has(seen.info, calling_group_id=group)
        got = seen.parts[SIGNALLING]
        equal((got[:2], got[7:39]), (b"\5\2", request.parts[SIGNALLING][6:38]))
        rig.settle(server)


def test_refusals(lab):
    rig = client(lab)
    for request in offered("sds"), delivery():
        Wire(lab, rig.peer).ask(request, 403)
        rig.ask(request.but(P_Asserted_Identity=f"<{public(B)}>"), 403)
        rig.ask(request.but(P_Asserted_Identity=None), 403)
        rig.ask(request.but({INFO: None}), 403, 199)
    rig.ask(offered("sds", to=STRANGER), 404)
    rig.ask(offered("fd").but({SIGNALLING: None}), 403, 199)
    rig.ask(offered("sds").but({SDP: "v=0\r\n"}), 488)
    rig.ask(offered("ipconn"), 403, 230)
    rig.ask(offered("sds", sdp=media("sds") + "a=key-mgmt:mikey AQID\r\n"),
            488, 136)
    rig.settle()
    equal(rig.node.inbox(), [])
