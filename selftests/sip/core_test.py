# SPDX-License-Identifier: GPL-2.0-or-later
"""The shipped Kamailio configuration, with sipp on every side of it."""

import re
import subprocess

from keylab import SERVER
from lab import A, B, GROUP, PATIENCE, equal, until
from messages import (EVERY_OCTET, SDP, Request, digest, media, originating,
                      session, short_data, target, terminating)
from siplab import HUB, SHIPPED, Core, name_of, password
from sipp import Wire


class Scene:
    def __init__(self, lab, servers=1):
        self.core = Core(lab, [A, B, HUB])
        address = self.core.host, self.core.port
        self.client, self.hub, *self.servers = (
            Wire(lab, address) for _ in range(2 + servers))
        self.core.enlist(HUB, *self.hub.socket.getsockname())
        for wire in self.servers:
            self.core.enlist(SERVER, *wire.socket.getsockname())
        self.server = self.servers[0]
        # No probe is answered, and none may time out.
        self.core.start(1000 * PATIENCE)

    def signed(self, request, user=A, secret=None):
        """The request, with the answer to the challenge that it draws."""
        registers = request.method == "REGISTER"
        refusal = self.client.ask(request, 401 if registers else 407)
        nonce = re.search(rb'nonce="(.*?)"', refusal.raw)[1].decode()
        response = digest(
            name_of(user), "example.org", secret or password(user),
            request.method, request.uri, nonce, "00000001", "c")
        return request.but(**{"Proxy_" * (not registers) + "Authorization": (
            f'Digest username="{name_of(user)}", realm="example.org", '
            f'nonce="{nonce}", uri="{request.uri}", response="{response}", '
            'qop=auth, nc=00000001, cnonce="c"')})


def message(sender=A, psi=SERVER):
    return originating("MESSAGE", psi, sender, "sds", {
        **target("sds", B, None), **short_data(sender, EVERY_OCTET, 2)})


def taker(wire):
    return wire.play(wire.expect("MESSAGE").reply(202))


def test_identity_is_that_of_the_password(lab):
    scene = Scene(lab)
    server = taker(scene.server)
    request = scene.signed(message().but(
        P_Asserted_Identity=[f"<{B}>", f"<{SERVER}>"],
        P_Preferred_Identity=f"<{B}>"))
    scene.client.ask(request, 202)
    seen = server.finish().got("MESSAGE")
    equal([seen[name] for name in ("P-Asserted-Identity",
                                   "P-Preferred-Identity",
                                   "Proxy-Authorization")], [f"<{A}>", "", ""])
    assert EVERY_OCTET in seen.body
    # Overheard credentials, a wrong password, and somebody else's name
    scene.client.ask(request, 407)
    scene.client.ask(scene.signed(message(), secret="guess"), 407)
    scene.client.ask(scene.signed(message(B)), 407)
    scene.client.ask(message("sip:a@example.net"), 403)
    # A PSI counts only from that server's address.
    scene.client.ask(message(SERVER), 407)
    scene.hub.ask(message(SERVER), 407)
    scene.client.ask(scene.signed(message(HUB), HUB), 403)
    scene.client.ask(scene.signed(message(psi=B)), 403)
    scene.server.ask(message(SERVER, "sip:b@example.net"), 403)
    assert all(seen.kind == "OPTIONS" for seen in scene.server.strays)


def test_a_new_password_needs_no_restart(lab):
    scene = Scene(lab)
    register = Request("REGISTER", A, A)
    scene.client.ask(scene.signed(register), 200)
    scene.core.add_user(A, "a: new one")
    scene.client.ask(scene.signed(register), 401)
    scene.client.ask(scene.signed(register, secret="a: new one"), 200)
    for name, secret in ("a", "x"), ("a:b@c", "x"), ("a@example.org", ""):
        done = subprocess.run([SHIPPED / "add-user", scene.core.home / "db",
                               name], input=secret, text=True,
                              capture_output=True)
        assert done.returncode and "add-user: " in done.stderr, done


def test_a_call_to_a_registered_client(lab):
    scene = Scene(lab)
    invite = terminating("INVITE", A, SERVER, "sds", session("sds", B))
    scene.server.ask(invite, 480)
    scene.client.ask(scene.signed(Request("REGISTER", A, A), B), 401)
    scene.client.ask(scene.signed(Request("REGISTER", A, B), B), 401)
    scene.client.ask(scene.signed(Request("REGISTER", A, A)), 200)
    for by_client in False, True:
        ends = [scene.client.expect("INVITE", Record_Route=";lr").reply(
                    200, {SDP: media("sds", True)},
                    P_Asserted_Identity=f"<{B}>"),
                scene.server.begin(invite).expect(200).ack()]
        ends[not by_client].hang_up(P_Asserted_Identity=f"<{SERVER}>")
        ends[by_client].be_hung_up()
        calls = scene.client.play(ends[0]), scene.server.play(ends[1])
        equal(calls[1].finish().got(200)["P-Asserted-Identity"], "")
        calls[0].finish()
        equal(calls[by_client].got("BYE")["P-Asserted-Identity"],
              "" if by_client else f"<{SERVER}>")


def test_a_client_cannot_challenge_a_server(lab):
    scene = Scene(lab)
    scene.client.ask(scene.signed(Request("REGISTER", A, A)), 200)
    for status, header in (401, "WWW"), (407, "Proxy"):
        client = scene.client.play(scene.client.expect("MESSAGE").reply(
            status, **{f"{header}_Authenticate": 'Digest nonce="mine"'}))
        seen = scene.server.ask(
            terminating("MESSAGE", A, SERVER, "sds", short_data(B)), 403)
        assert b"nonce" not in seen.raw, seen.raw
        client.finish()


def test_an_answer_after_its_transaction_is_treated_like_any(lab):
    """Else the ACK and BYE for a late 200 miss the client's connection."""
    scene = Scene(lab)

    def late(status, header):
        scene.client.socket.sendto((
            f"SIP/2.0 {status} Late\r\nVia: SIP/2.0/UDP {scene.core.host}:"
            f"{scene.core.port};branch=z9hG4bK1\r\nVia: SIP/2.0/UDP "
            f"{scene.server.address};branch=z9hG4bK2\r\nFrom: <{SERVER}>;tag=1"
            f"\r\nTo: <{A}>;tag=2\r\nCall-ID: {status}\r\nCSeq: 1 INVITE\r\n"
            f"Contact: <sip:a@127.0.0.9>\r\n{header}\r\n"
            "Content-Length: 0\r\n\r\n").encode(), scene.client.peer)
        return until(lambda: [seen for seen in scene.server.strays
                              if seen["Call-ID"] == str(status)])[0]

    seen = late(200, f"P-Asserted-Identity: <{B}>")
    equal(seen["P-Asserted-Identity"], "")
    assert f"alias={scene.client.address.replace(':', '~')}" in seen["Contact"]
    seen = late(407, 'Proxy-Authenticate: Digest nonce="mine"')
    equal((seen.status, seen["Proxy-Authenticate"]), (403, ""))


def test_a_dialog_leads_only_to_a_server(lab):
    scene = Scene(lab)
    other = Wire(lab, host="127.0.0.9")
    scene.client.socket.sendto((
        f"BYE sip:b@{other.address} SIP/2.0\r\nVia: SIP/2.0/UDP "
        f"{scene.client.address};branch=z9hG4bK1\r\nFrom: <{A}>;tag=1\r\n"
        f"To: <{B}>;tag=2\r\nCall-ID: made-up\r\nCSeq: 1 BYE\r\nRoute: <sip:"
        f"{scene.core.host}:{scene.core.port};lr>\r\nContent-Length: 0\r\n\r\n"
    ).encode(), scene.client.peer)
    equal(until(lambda: scene.client.strays)[0].status, 403)
    equal(other.strays, [])


def test_the_next_server_takes_over(lab):
    """Each of three is tried in turn."""
    scene = Scene(lab, 3)
    request = message().but(MCData_Home=f"<{GROUP}>")
    calls = [wire.play(wire.expect("MESSAGE").reply(503))
             for wire in scene.servers]
    scene.client.ask(scene.signed(request), 500)
    for call in calls:
        call.finish()
