# SPDX-License-Identifier: GPL-2.0-or-later
"""A controlling function, with a participating function on each side."""

from keylab import SERVER
from lab import A, B, C, D, GROUP, equal, has
from messages import (EVERY_OCTET, INFO, LIST, info, notification,
                      resource_list, terminating)
from peer import PAYLOAD, SIGNALLING
from rig import (MSRP, STRANGER, controlling, invite, message, passed_on,
                 public)
from siplab import HUB


def by_user(calls, method):
    seen = {call.got(method).info["request-uri"]: call for call in calls}
    equal({call.got(method).uri for call in calls}, {SERVER})
    return seen


def test_sessions(lab):
    rig = controlling(lab)
    for service in MSRP:
        for group, people in (None, [B]), (GROUP, [B, C, D]):
            # The last one in a session is released, as are all receivers.
            stays = service == "sds-session"
            callees = [rig.play(rig.callee(service).pause().hang_up())
                       for _ in people[1:] if stays]
            leavers = list(callees)
            callees += [rig.play(rig.callee(service).be_hung_up())
                        for _ in people[len(callees):]]
            caller = rig.play(rig.caller(
                passed_on(invite(service, group=group), service, group=group),
                Require="timer", Session_Expires="refresher=uac")
                .pause().hang_up())
            caller.got(200).check_contact(service, True)
            assert "a=setup:passive" in caller.got(200).sdp
            called = by_user(callees, "INVITE")
            equal(sorted(called), people)
            for user, call in called.items():
                call.got("INVITE").check_origin(service, A, user, group, HUB)
                call.got("ACK")
            for call in leavers:
                call.resume().finish()
            rig.settle(caller.resume(), *callees)


def test_a_group_message_and_its_disposition(lab):
    rig = controlling(lab)
    takers = [rig.taker() for _ in (B, C, D)]
    request = passed_on(message(group=GROUP, data=EVERY_OCTET, kind=2,
                                more=b"\x82"), "sds", group=GROUP)
    rig.ask(request, 202)
    called = by_user(takers, "MESSAGE")
    equal(sorted(called), [B, C, D])
    for user, call in called.items():
        call.got("MESSAGE").check_origin("sds", A, user, GROUP, HUB)
        equal(call.got("MESSAGE").parts[PAYLOAD], request.parts[PAYLOAD])

    def report(about):
        return terminating("MESSAGE", HUB, SERVER, "sds", {
            LIST: resource_list(A), SIGNALLING: notification(about, C, 3),
            INFO: info(calling_user_id=C, calling_group_id=GROUP)})

    sender = rig.taker()
    rig.ask(report(request.parts[SIGNALLING]), 202)
    has(sender.got("MESSAGE").info, request_uri=A, calling_user_id=C)
    rig.ask(report(message().parts[SIGNALLING]), 403, 216)
    rig.settle(sender, *takers)


def test_nobody_answers(lab):
    rig = controlling(lab)
    callees = [rig.play(rig.expect("INVITE").reply(480)) for _ in (B, C, D)]
    rig.ask(passed_on(invite("sds", group=GROUP), "sds", group=GROUP), 480)
    rig.settle(*callees)


def test_refusals(lab):
    rig = controlling(lab)
    for request in invite("sds", group=GROUP), message(group=GROUP):
        rig.ask(passed_on(request, "sds", group=STRANGER), 404, 163)
        rig.ask(passed_on(request, "sds", group=GROUP)
                .but(Accept_Contact=None), 403)
        # A client cannot go round its participating function.
        for sender in A, public(A):
            rig.ask(passed_on(request, "sds", group=GROUP)
                    .but(P_Asserted_Identity=f"<{sender}>"), 403)
    for request in (invite("sds", group=GROUP, caller=STRANGER),
                    message(group=GROUP, caller=STRANGER)):
        rig.ask(passed_on(request, "sds", group=GROUP, caller=STRANGER), 403,
                116)
    rig.ask(passed_on(invite("sds"), "sds").but({LIST: None}), 403, 204)
    rig.settle()
