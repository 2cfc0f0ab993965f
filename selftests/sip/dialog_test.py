# SPDX-License-Identifier: GPL-2.0-or-later
"""Session timers (RFC 4028), re-INVITE, and a path that loses datagrams."""

import time
from collections import Counter

from lab import B, C, D, GROUP, equal, refused, text, until
from messages import SDP, media
from peer import Peer, sds
from rig import client, delivery, invite, message, offered, public, server
from sipp import free_port

SESSION = "sds-session"
BRIEF = "min-session-expires = 1s\n"


def timer(seconds, refresher):
    return {"Require": "timer",
            "Session_Expires": f"{seconds};refresher={refresher}"}


def both_roles(lab, settings=""):
    """Each role as the called side: its rig, a request, and the far ends."""
    rig = client(lab, settings)
    yield rig, offered(SESSION), lambda: []
    rig = server(lab, settings)
    yield rig, invite(SESSION), lambda: [
        rig.play(rig.callee(SESSION).be_hung_up())]


def test_an_interval_that_is_too_short(lab):
    for rig, request, _ in both_roles(lab):
        rig.ask(request.but(Session_Expires=89), 422, Min_SE="^ *90$")
        rig.settle()


def test_the_interval_is_raised_after_a_422(lab):
    def fussy(rig):
        return rig.play(
            rig.expect("INVITE", Session_Expires="1800")
            .reply(422, Min_SE=2000)
            .expect("INVITE", Session_Expires="2000", Min_SE="2000")
            .reply(486))

    rig = client(lab)
    far = fussy(rig)
    with refused("refused", status=486):
        rig.node("connect", service=SESSION, to=B)
    rig.settle(far)
    rig = server(lab)
    far = fussy(rig)
    rig.ask(invite(SESSION), 486)
    rig.settle(far)


def test_a_session_lasts_only_while_it_is_refreshed(lab):
    for rig, request, far_ends in both_roles(lab, BRIEF):
        far, asked = far_ends(), {"Supported": "timer",
                                  "Session_Expires": "4;refresher=uac"}
        scenario = rig.caller(request.but(**asked), Session_Expires="4;")
        for _ in range(3):
            scenario.sleep(700).request("UPDATE", **asked).expect(200)
            scenario.sleep(700).request("INVITE", {SDP: request.parts[SDP]},
                                        **asked).expect(200).ack()
        start = time.monotonic()
        rig.settle(rig.play(scenario.be_hung_up()), *far)
        assert time.monotonic() - start > 6


def test_a_client_refreshes(lab):
    rig = client(lab, BRIEF + "session-expires = 4s\n")
    for method, allow in ("UPDATE", "UPDATE"), ("INVITE", "INVITE, ACK, BYE"):
        peer = Peer(lab)
        sdp = peer.sdp(setup="passive")
        far = rig.play(
            rig.callee(SESSION, True, sdp, Allow=allow, **timer(4, "uac"))
            .expect(method, Session_Expires="4")
            .reply(200, {SDP: sdp} if method == "INVITE" else None,
                   **timer(4, "uac"))
            # RFC 4028 section 10: this ends the session.
            .expect(method).reply(408).be_hung_up())
        rig.node.control.begin("connect", service=SESSION, to=B)
        rig.settle(far)
        equal(len({seen.sdp for seen in far.all("INVITE")}), 1)


def test_a_refresh_that_stalls_is_tried_again(lab):
    rig = client(lab, BRIEF + "session-expires = 20s\nt1 = 20ms\n")
    sdp = media(SESSION, True)
    far = rig.play(rig.callee(SESSION, True, sdp, Allow="INVITE, ACK, BYE",
                              **timer(20, "uac"))
                   .expect("INVITE").reply(100)
                   .expect("INVITE").reply(200, {SDP: sdp}, **timer(20, "uac"))
                   .pause().hang_up())
    rig.node.control.begin("connect", service=SESSION, to=B)
    far.got("INVITE", 1)
    rig.settle(far.resume())


def test_new_sockets(lab):
    """What is pending fails, and what is established is renewed."""
    rig, sdp = client(lab), media(SESSION, True)
    begin = rig.node.control.begin
    lasting = rig.play(rig.callee(SESSION, True, sdp).pause().expect("INVITE")
                       .reply(200, {SDP: sdp}).pause().hang_up())
    begin("connect", service=SESSION, to=C)
    lasting.resume()
    stalled = [rig.play(rig.expect(method).reply(100))
               for method in ("INVITE", "MESSAGE")]
    pending = [begin("connect", service=SESSION, to=B),
               begin("send", to=D, payloads=text("pending"))]
    for call in stalled:
        call.finish()
    rig.node.edit("listen = tcp:127.0.0.1:%d" % rig.peer[1],
                  f"listen = tcp:127.0.0.1:{free_port()}")
    for request in pending:
        with refused("unavailable", "the SIP stack has gone"):
            rig.node.control.result(request)
    lasting.paused()
    equal([leg["peer"] for leg in rig.node.sessions()], [C])
    rig.settle(lasting.resume())


def test_a_server_refreshes_or_releases_its_callee(lab):
    rig = server(lab, BRIEF + "session-expires = 2s\n")
    for refresher in "uac", "uas":
        callee = rig.callee(SESSION, Allow="UPDATE", **timer(2, refresher))
        if refresher == "uac":
            callee.expect("UPDATE").reply(408)
        rig.settle(rig.play(callee.be_hung_up()), rig.play(rig.caller(
            invite(SESSION).but(Min_SE=1800)).be_hung_up()))


def test_re_invite(lab):
    for rig, request, far_ends in both_roles(lab):
        far, old, new = far_ends(), Peer(lab), Peer(lab)
        call = rig.play(
            rig.caller(request.but({SDP: old.sdp()}))
            .request("INVITE", {SDP: old.sdp()}).expect(200).ack()
            .request("INVITE", {SDP: media("ipconn")}).expect(488)
            .request("INVITE").expect(200).ack({SDP: old.sdp()})
            .request("OPTIONS").expect(200).pause()
            .request("INVITE", {SDP: new.sdp().replace("- 1 1", "- 1 2")})
            .expect(200).ack().pause().hang_up()
            .request("BYE").expect(481))
        reply = {"session": None, "sdp": call.paused().got(200).sdp}
        equal(call.got(200, 1).sdp, reply["sdp"])
        equal(old.learn(reply).connect(rig.node.port).send(), 200)
        call.resume().paused()
        equal(new.learn(reply).connect(rig.node.port).send(), 200)
        rig.settle(call.resume(), *far)


def test_a_peer_that_never_answers(lab):
    rig = server(lab, "t1 = 20ms\n")
    for request in invite(SESSION), message():
        rig.strays.clear()
        rig.ask(request, 480)
        assert len(rig.strays) > 2, rig.strays
        equal(len({seen.raw for seen in rig.strays}), 1)
    equal(rig.node.sessions(), [])


def test_a_caller_that_never_acknowledges(lab):
    for rig, request, far_ends in both_roles(lab, "t1 = 50ms\n"):
        far = far_ends()
        call = rig.play(rig.begin(request).expect(200).be_hung_up())
        rig.settle(call, *far)
        assert [seen.status for seen in call.messages].count(200) > 2


def lose_the_first(rig):
    """Of every datagram in each direction, and repeat every other one."""
    seen = Counter()

    def copies(datagram, to_sipp):
        key = datagram.line, datagram["Call-ID"], datagram["CSeq"], to_sipp
        seen[key] += 1
        return 0 if seen[key] == 1 else 2

    rig.copies = copies


def test_a_server_on_a_bad_path(lab):
    rig = server(lab, "t1 = 250ms\n")
    lose_the_first(rig)
    callees = [rig.play(rig.callee("sds").be_hung_up().pause(), public(user))
               for user in (B, C, D)]
    caller = rig.play(rig.caller(invite("sds", group=GROUP)).pause().hang_up())
    taker = rig.play(rig.expect("MESSAGE").reply(200).pause())
    rig.ask(message(), 200)
    for callee in callees:
        callee.got("ACK")
    equal(len(rig.node.sessions()), 4)
    caller.resume().finish()
    rig.settle(*(call.resume() for call in (taker, *callees)))
    equal(len(taker.all("MESSAGE")), 1)


def test_a_client_on_a_bad_path(lab):
    rig, peer = client(lab, "t1 = 250ms\n"), Peer(lab)
    lose_the_first(rig)
    taker = rig.play(rig.expect("MESSAGE").reply(202).pause())
    sent = rig.node.control.begin("send", to=B, payloads=text("once"))
    far = rig.play(rig.callee(SESSION, True, peer.sdp()).pause().hang_up())
    rig.node.control.begin("connect", service=SESSION, to=C)
    rig.ask(delivery(), 200)
    rig.node.control.result(sent)
    peer.learn({"session": None, "sdp": far.paused().got("INVITE").sdp})
    equal(peer.connect(rig.node.port).send(sds(b"again", sender=C)), 200)
    until(lambda: rig.node.texts() == ["hello", "again"])
    equal((len(rig.node.sessions()), len(taker.all("MESSAGE"))), (1, 1))
    rig.settle(far.resume(), taker.resume())


def test_a_dialog_that_cannot_be_kept_is_refused(lab):
    for rig, request, _ in both_roles(lab):
        route = f"<sip:{rig.address};lr;x={'y' * 200}>"
        rig.ask(request.but(Record_Route=[route] * 45), 400)
        rig.settle()


def test_a_caller_moves_while_our_refresh_is_pending(lab):
    rig = server(lab, BRIEF)
    callee = rig.play(rig.callee(SESSION).be_hung_up())
    asked = {"Session_Expires": "8;refresher=uas", "Allow": "UPDATE"}
    call = rig.play(
        rig.caller(invite(SESSION).but(**asked))
        .expect("UPDATE")
        .request("UPDATE", Contact=f"<sip:moved@{rig.address}>",
                 Supported="timer", **asked).expect(200)
        .expect("UPDATE").reply(200, **timer(8, "uac")).hang_up())
    rig.copies = lambda seen, to_sipp: not (
        to_sipp and seen.kind == "UPDATE" and "sipp@" in seen.uri and
        call.all("UPDATE"))
    assert call.got("UPDATE", 1).uri.startswith("sip:moved@")
    rig.settle(call, callee)
