# SPDX-License-Identifier: GPL-2.0-or-later
"""Both server roles in one, between clients that sipp plays."""

import functools
import uuid

from keylab import SERVER
from lab import A, B, C, D, GROUP, MEMBERS, equal, has, until
from messages import (EVERY_OCTET, INFO, LIST, SDP, Request, info, media,
                      notification, originating, resource_list)
from peer import PAYLOAD, SIGNALLING, Peer, sds
from rig import (ALIAS, FAILED, MSRP, STRANGER, SUCCEEDED, delivery, invite,
                 message, offered, public, reason, server, users)
from siplab import HUB
from sipp import Wire, warning


def check_call(rig, service, group):
    people = (B, C, D) if group else (B,)
    callees = [rig.play(rig.callee(service).be_hung_up(), public(user))
               for user in people]
    request = invite(service, group=group)
    caller = rig.play(rig.caller(request, Require="timer",
                                 Session_Expires="refresher=uac").pause()
                      .hang_up(Reason=SUCCEEDED))
    caller.got(200).check_contact(service, True)
    caller.got(200).check_media(service, True)
    assert service == "ipconn" or "a=setup:passive" in caller.got(200).sdp
    for user, callee in zip(people, callees):
        seen = callee.got("INVITE")
        seen.check_origin(service, A, user, group, SERVER)
        seen.check_media(service, False)
        equal(seen.parts.get(SIGNALLING), request.parts[SIGNALLING])
        callee.got("ACK")
    equal(sorted(leg["peer"] for leg in rig.node.sessions()), [A, *people])
    return caller, callees


def test_one_to_one(lab):
    rig = server(lab)
    for service in MSRP:
        caller, (callee,) = check_call(rig, service, None)
        rig.settle(caller.resume(), callee)
        equal(reason(callee.got("BYE")), SUCCEEDED)


def test_group_transmissions_end_with_their_sender(lab):
    rig = server(lab)
    for service in "sds", "fd":
        caller, callees = check_call(rig, service, GROUP)
        rig.settle(caller.resume(), *callees)


def test_a_group_session_lasts_while_two_are_in_it(lab):
    rig = server(lab)
    b = rig.play(rig.callee("sds-session").pause().hang_up(), public(B))
    c = rig.play(rig.callee("sds-session").be_hung_up(), public(C))
    d = rig.play(rig.expect("INVITE").reply(486), public(D))
    a = rig.play(rig.caller(invite("sds-session", group=GROUP)).pause()
                 .hang_up())
    c.got("INVITE").check_origin("sds-session", A, C, GROUP, SERVER)
    b.paused()
    c.got("ACK")
    d.finish()
    a.resume().finish()
    until(lambda: sorted(leg["peer"] for leg in rig.node.sessions()) == [B, C])
    rig.settle(b.resume(), c)


def test_the_sessions_carry_media(lab):
    rig, a, b = server(lab), Peer(lab), Peer(lab)
    callee = rig.play(rig.callee("sds-session", sdp=b.sdp()).pause()
                      .hang_up(Reason=FAILED))
    caller = rig.play(rig.caller(invite(
        "sds-session", sdp=a.sdp(setup="actpass"))).be_hung_up())
    for peer, seen in (a, caller.got(200)), (b, callee.got("INVITE")):
        peer.learn({"session": None, "sdp": seen.sdp}).connect(rig.node.port)
        equal(peer.send(), 200)
    equal(a.send(sds(EVERY_OCTET, 2)), 200)
    assert EVERY_OCTET in b.wire.request().body
    rig.settle(callee.resume(), caller)
    equal(reason(caller.got("BYE")), FAILED)
    for peer in a, b:
        peer.wire.await_close()


def test_the_caller_waits_for_a_callee(lab):
    rig = server(lab)
    callee = rig.play(rig.expect("INVITE").reply(100).pause().reply(
        480, Warning='399 b "110 user declined the call invitation"'))
    caller = rig.play(rig.begin(invite("fd")).expect(480, **warning(110)))
    callee.paused()
    equal({seen.status for seen in caller.messages} - {100, 183}, set())
    rig.settle(callee.resume(), caller)


def test_cancel(lab):
    rig = server(lab)
    for group, people in (None, [B]), (GROUP, [B, C, D]):
        callees = [rig.play(rig.expect("INVITE").reply(180).pause()
                            .expect("CANCEL").reply(200)
                            .reply(487, method="INVITE"), public(user))
                   for user in people]
        caller = rig.play(rig.begin(invite("sds", group=group)).expect(100)
                          .pause().cancel().expect(487))
        for callee in callees:
            callee.resume()
        rig.settle(caller.resume(), *callees)


def test_an_answer_that_crosses_the_cancel(lab):
    rig = server(lab)
    callee = rig.play(rig.expect("INVITE").reply(180).expect("CANCEL")
                      .reply(200).reply(200, {SDP: media("sds", True)},
                                        "INVITE").be_hung_up())
    caller = rig.play(rig.begin(invite("sds")).expect(100).pause().cancel()
                      .expect(487))
    callee.got("INVITE")
    rig.settle(caller.resume(), callee)


def test_an_unusable_answer(lab):
    rig = server(lab)
    callee = rig.play(rig.callee("sds", sdp="v=0\r\n").be_hung_up())
    rig.ask(invite("sds"), 488)
    rig.settle(callee)


def test_short_data_in_a_message(lab):
    rig = server(lab)
    for group, people, status in (None, [B], 200), (GROUP, [B, C, D], 202):
        takers = [rig.taker(uri=public(user)) for user in people]
        request = message(group=group, data=EVERY_OCTET, kind=2)
        rig.ask(request, status)
        for user, taker in zip(people, takers):
            seen = taker.finish().got("MESSAGE")
            seen.check_origin("sds", A, user, group, SERVER)
            for kind in SIGNALLING, PAYLOAD:
                equal(seen.parts[kind], request.parts[kind])
    taker = rig.taker(480)
    rig.ask(message(), 480)
    rig.settle(taker)


def report(about, sender=B, to=A, group=None):
    service = "fd" if about[0] == 2 else "sds"
    return originating("MESSAGE", SERVER, public(sender), service, {
        LIST: resource_list(to), INFO: info(calling_group_id=group),
        SIGNALLING: notification(about, sender)})


def test_dispositions(lab):
    rig = server(lab, people=users(A, B, C, D, STRANGER) + MEMBERS)
    for group, people, status in (None, [B], 200), (GROUP, [B, C, D], 202):
        takers = [rig.taker(uri=public(user)) for user in people]
        request = message(group=group, more=b"\x81")
        rig.ask(request, status)
        rig.settle(*takers)
        about = request.parts[SIGNALLING]
        answer, sender = report(about, group=group), rig.taker(uri=public(A))
        rig.ask(answer, 202)
        seen = sender.finish().got("MESSAGE")
        seen.check_service("sds", "P-Asserted-Service")
        has(seen.info, calling_user_id=B, calling_group_id=group)
        equal(seen.parts[SIGNALLING], answer.parts[SIGNALLING])
        rig.ask(report(about, STRANGER, group=group), 403,
                116 if group else 216)
    rig.ask(report(about[:22] + uuid.uuid4().bytes, group=GROUP), 403, 216)
    rig.ask(answer.but({LIST: resource_list(A, C)}), 403, 145)
    rig.settle()


def test_refusals_of_the_request(lab):
    rig = server(lab)
    for request, status, code in (
            (invite("sds").but(Accept_Contact=None), 403, None),
            (message().but(Accept_Contact=None), 403, None),
            (invite("sds").but({INFO: None}), 403, 199),
            (invite("fd").but({SIGNALLING: None}), 403, 199),
            (message().but({PAYLOAD: None}), 403, 199),
            (message().but({SIGNALLING: None}), 403, 199),
            (invite("sds").but({LIST: None}), 403, 204),
            (message().but({LIST: resource_list(B, C)}), 403, 204),
            (invite("fd").but({LIST: resource_list(B, C)}), 403, 205),
            (invite("ipconn").but({LIST: resource_list()}), 403, 227),
            (invite("sds", caller=STRANGER), 404, 141),
            (message(caller=STRANGER), 404, 141),
            (invite("sds", to=STRANGER), 404, None),
            (message(to=STRANGER), 404, None),
            (invite("sds", group=STRANGER), 404, 163),
            (message(group=STRANGER), 404, 163),
            (invite("sds").but({SDP: media("sds").replace("a=path", "a=x")}),
             488, None),
            (invite("sds", sdp=media("ipconn")), 488, None),
            (invite("sds").but(Require="teleport"), 420, None),
            (Request("SUBSCRIBE", SERVER, public(A),
                     message().headers).but(Event="dialog"), 405, None)):
        rig.ask(request, status, code)
    rig.ask(Request("OPTIONS", SERVER, "sip:core@core.invalid"), 200)
    rig.settle()


def test_refusals_by_policy(lab):
    def group(name, settings, first=A):
        return (f"[group sip:{name}@example.org]\nmember = {first}\n"
                f"member = {B}\n{settings}\n")

    def calls(service, name, size=None):
        return invite(service, group=f"sip:{name}@example.org",
                      sdp=media(service, size=size))

    def sends(name, size=5):
        return message(group=f"sip:{name}@example.org", data=b"x" * size)

    rig = server(lab, "max-message-size = 300\n[limits]\nmax-sds-size = 200\n"
                 "max-file-size = 2000\n", users(
                     A, B, C, D, c="allow-transmit-data = no",
                     d="max-data-1to1 = 100") + MEMBERS +
                 group("closed", "", C) +
                 group("mute", "", f"{A} receive-only") +
                 group("brief", "", f"{A} max-request=100") +
                 group("small", "max-sds-size = 50\nmax-file-size = 50") +
                 group("no-sds", "allow-sds = no") +
                 group("no-fd", "allow-fd = no") +
                 f"[group sip:alone@example.org]\nmember = {A}\n")
    for request, code in (
            (calls("sds-session", "closed"), 116), (sends("closed"), 116),
            (calls("sds", "alone"), 198), (sends("alone"), 198),
            (invite("sds", caller=C), 200), (message(caller=C), 200),
            (calls("sds", "mute"), 201), (sends("mute"), 201),
            (invite("fd", caller=D, sdp=media("fd", size=101)), 202),
            (message(caller=D, data=b"x" * 101), 202),
            (message(group=GROUP, data=b"x" * 301), 203),
            (calls("sds", "no-sds"), 206), (sends("no-sds"), 206),
            (calls("fd", "brief", 101), 208), (sends("brief", 101), 208),
            (calls("fd", "no-fd"), 213), (sends("small", 51), 217),
            (message(data=b"x" * 201), 218), (calls("fd", "small", 51), 220),
            (invite("fd", sdp=media("fd", size=2001)), 220)):
        rig.ask(request, 403, code)
    rig.settle()


def test_nobody_sends_as_another(lab):
    rig = server(lab)
    other = Wire(lab, rig.peer)
    for request in invite("sds"), message():
        other.ask(request, 403)
        rig.ask(request.but(P_Asserted_Identity=None), 403)
        # An MCData ID is not the identity that the core vouches for.
        rig.ask(request.but(P_Asserted_Identity=f"<{A}>"), 404, 141)
    # The Sender MCData user ID inside the message
    for request in message(caller=C), invite("fd", caller=C):
        rig.ask(request.but(P_Asserted_Identity=f"<{public(A)}>"), 403)
    rig.ask(invite("sds", calling_user_id=C), 403)
    # A one-to-one call cannot pose as that of a group.
    callee = rig.play(rig.expect("INVITE").reply(486))
    rig.ask(invite("sds", calling_group_id=GROUP), 486)
    has(callee.got("INVITE").info, calling_user_id=A, calling_group_id=None)
    rig.settle(callee)


def calling_as(alias):
    return (f'<functional-alias-URI type="Normal"><mcdataURI>{alias}'
            "</mcdataURI></functional-alias-URI>")


def test_a_functional_alias(lab):
    rig = server(lab, f"[alias {ALIAS}]\nuser = {B}\nuser = {C}\n")
    marked = ("<call-to-functional-alias-ind>true"
              "</call-to-functional-alias-ind>")
    for request, chosen in (
            (invite("sds-session", ALIAS, extension=marked), B),
            (invite("fd", ALIAS, caller=B, extension=marked), C),
            (message(ALIAS), B)):
        has(rig.ask(request, 300).info, request_uri=chosen)
    rig.ask(invite("sds", D, extension=calling_as(ALIAS)), 403)
    callee = rig.play(rig.expect("INVITE").reply(486))
    rig.ask(invite("sds", D, caller=B, extension=calling_as(ALIAS)), 486)
    equal(callee.got("INVITE").info["functional-alias-URI"], ALIAS)
    rig.settle(callee)


def test_another_server_speaks_only_for_its_own(lab):
    rig = server(lab, f"[server {HUB}]\n[alias {ALIAS}]\nuser = {B}\n")
    alias = {INFO: info("one-to-one-sds", calling_as(ALIAS), request_uri=A,
                        calling_user_id=STRANGER)}
    for make in functools.partial(offered, "sds"), delivery:
        foreign = make(caller=STRANGER, uri=SERVER, psi=HUB)
        rig.ask(make(caller=C, uri=SERVER, psi=HUB), 403)
        rig.ask(make(GROUP, STRANGER, uri=SERVER, psi=HUB), 403)
        rig.ask(foreign.but(alias), 403)
        for name in B, GROUP:
            rig.ask(foreign.but({INFO: info(
                "one-to-one-sds", calling_as(name), request_uri=A,
                calling_user_id=STRANGER)}), 403)
        for name in GROUP, ALIAS:
            rig.ask(make(caller=name, uri=SERVER, psi=HUB), 403)
        user = rig.play(rig.expect(foreign.method).reply(486), public(A))
        rig.ask(foreign, 486)
        rig.settle(user)


def test_no_user_has_the_name_of_a_group_or_an_alias(lab):
    rig = server(lab, f"[user *]\n[alias {ALIAS}]\nuser = {B}\n")
    for name, kind in (GROUP, "a group"), (ALIAS, "an alias"):
        request = invite("sds").but(P_Asserted_Identity=f"<{name}>")
        assert kind in rig.ask(request, 403)["Warning"]


def test_a_foreign_caller_loses_its_alias(lab):
    rig = server(lab, f"[server {HUB}]\n[alias {ALIAS}]\nuser = {STRANGER}\n")
    request = offered("sds-session", caller=STRANGER, uri=SERVER, psi=HUB)
    callee = rig.play(rig.callee("sds-session").be_hung_up())
    call = rig.play(rig.caller(request.but({INFO: info(
        "one-to-one-sds-session", calling_as(ALIAS), request_uri=A,
        calling_user_id=STRANGER)})).be_hung_up())
    callee.got("ACK")
    rig.node.edit(f"user = {STRANGER}", f"user = {B}")
    assert "alias" in call.got("BYE")["Reason"]
    rig.settle(call, callee)


def test_a_caller_starts_again_before_anybody_answers(lab):
    rig, request = server(lab), invite("sds-session", group=GROUP)
    early = [rig.play(rig.expect("INVITE").reply(180).pause().expect("CANCEL")
                      .reply(200).reply(487, method="INVITE"), public(user))
             for user in (B, C, D)]
    first = rig.play(rig.begin(request).expect(487))
    for call in early:
        call.resume()
    late = [rig.play(rig.expect("INVITE").reply(486)) for _ in early[1:]]
    late += [rig.play(rig.callee("sds-session").be_hung_up())]
    rig.settle(rig.play(rig.caller(request).hang_up()), first, *early, *late)
