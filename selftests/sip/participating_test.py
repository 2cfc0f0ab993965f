# SPDX-License-Identifier: GPL-2.0-or-later
"""A participating function, between clients and a controlling function."""

from keylab import SERVER
from lab import A, B, C, GROUP, equal, has
from messages import EVERY_OCTET, request_type, tags
from peer import PAYLOAD, SIGNALLING
from rig import (FAILED, MSRP, STRANGER, SUCCEEDED, Rig, delivery, invite,
                 message, offered, participating, public, reason, users)
from siplab import HUB
from sipp import warning

INBOUND = {"uri": SERVER, "psi": HUB, "caller": C}


def check_onward(seen, service, group):
    equal((seen.uri, seen.address("P-Asserted-Identity")), (HUB, SERVER))
    seen.check_service(service, "P-Asserted-Service")
    has(seen.info, request_type=request_type(service, group),
        calling_user_id=A, request_uri=group)
    assert group or seen.targets == [B]


def test_originating(lab):
    rig = participating(lab)
    for service in MSRP:
        for group in None, GROUP:
            hub = rig.play(rig.callee(service, True).be_hung_up())
            request = invite(service, group=group)
            caller = rig.play(rig.caller(request).hang_up(Reason=SUCCEEDED))
            rig.settle(caller, hub)
            seen = hub.got("INVITE")
            check_onward(seen, service, group)
            seen.check_contact(service, False)
            seen.check_media(service, False)
            equal(seen.parts.get(SIGNALLING), request.parts[SIGNALLING])
            caller.got(200).check_contact(service, True)
            equal(reason(hub.got("BYE")), SUCCEEDED)


def test_terminating(lab):
    rig = participating(lab)
    for service in MSRP:
        for group in None, GROUP:
            callee = rig.play(rig.callee(service).pause()
                              .hang_up(Reason=FAILED), public(A))
            hub = rig.play(rig.caller(offered(service, group, **INBOUND))
                           .be_hung_up())
            hub.got(200).check_media(service, True)
            rig.settle(callee.resume(), hub)
            callee.got("INVITE").check_origin(service, C, A, group, SERVER)
            equal(reason(hub.got("BYE")), FAILED)


def test_messages(lab):
    rig = participating(lab)
    for group in None, GROUP:
        hub = rig.taker(202)
        sent = message(group=group, data=EVERY_OCTET, kind=2)
        rig.ask(sent, 202)
        check_onward(hub.got("MESSAGE"), "sds", group)
        user = rig.taker(uri=public(A))
        got = delivery(group, data=EVERY_OCTET, kind=2, **INBOUND)
        rig.ask(got, 200)
        user.got("MESSAGE").check_origin("sds", C, A, group, SERVER)
        for call, request in (hub, sent), (user, got):
            for kind in SIGNALLING, PAYLOAD:
                equal(call.got("MESSAGE").parts[kind], request.parts[kind])
        rig.settle(hub, user)


def test_a_refusal_keeps_its_warning(lab):
    rig = participating(lab)
    for request, status, code in (
            (invite("sds", group=GROUP), 403, 120),
            (invite("sds", group=GROUP), 488, 207),
            (invite("fd", group=GROUP), 488, 214), (invite("fd"), 480, 231),
            (message(group=GROUP), 403, 116)):
        hub = rig.play(rig.expect(request.method).reply(
            status, Warning=f'399 hub "{code} as the table has it"'))
        rig.ask(request, status, code)
        rig.settle(hub)


def test_cancel(lab):
    rig = participating(lab)
    for request in invite("sds"), offered("sds", **INBOUND):
        far = rig.play(rig.expect("INVITE").reply(100).expect("CANCEL")
                       .reply(200).reply(487, method="INVITE"))
        near = rig.play(rig.begin(request).expect(100).pause().cancel()
                        .expect(487))
        far.got("INVITE")
        rig.settle(near.resume(), far)


def test_refusals(lab):
    rig = participating(lab)
    unfocused = offered("sds", **INBOUND)
    unfocused.features = tags("sds")
    rig.ask(unfocused, 403, 104)
    rig.ask(invite("sds", caller=STRANGER), 404, 141)
    rig.ask(offered("sds", to=STRANGER, **INBOUND), 404)
    rig.ask(delivery(to=STRANGER, **INBOUND), 404)
    # Only a configured server speaks for other users.
    rig.ask(offered("sds", **{**INBOUND, "psi": STRANGER}), 404, 141)
    rig.ask(delivery(**{**INBOUND, "psi": public(B)}), 403)
    rig.settle()


def test_no_controlling_function(lab):
    rig = Rig(lab, SERVER, "participating", users(A, B) + f"[server {HUB}]\n"
              f"[group {GROUP}]\ncontrolling = {HUB}\nmember = {A}\n")
    for request in invite("sds"), message():
        rig.settle(rig.play(rig.begin(request).expect(404, **warning(142))))
    hub = rig.taker(202, HUB)
    rig.ask(message(group=GROUP), 202)
    rig.settle(hub)
