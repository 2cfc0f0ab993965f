# SPDX-License-Identifier: GPL-2.0-or-later
"""Who is let in, and who is talked to."""

import hashlib
import re

from lab import A, B, equal, invite, refused, until
from peer import PLAIN, Certificate, Peer, sds


def test_fingerprint_of_a_peer_that_connects(lab):
    b = lab.client(B)
    right, wrong = (Certificate(lab, "DNS:a") for _ in range(2))
    peer = Peer(lab, True, right).call(b, right.fingerprint)
    ours = hashlib.sha256(peer.wire.socket.getpeercert(True)).digest()
    assert f"sha-256 {ours.hex(':').upper()}\r\n" in peer.their_sdp
    for peer.certificate, status in (wrong, 403), (None, 403), (right, 200):
        equal(peer.connect(b.port).send(sds(str(status).encode())), status)
    equal(b.texts(), ["200"])


def test_fingerprint_of_a_peer_that_we_connect_to(lab):
    b = lab.client(B)
    right, wrong = (Certificate(lab, "DNS:a") for _ in range(2))
    peer = Peer(lab, True, wrong)
    b("answer", from_=A, sdp=peer.sdp(right.fingerprint, "passive"))
    equal(peer.accept().wire.socket.recv(100), b"")
    assert "fingerprint" in b.event("closed")["reason"]


def test_early_data_waits_for_the_fingerprint(lab):
    a = lab.client(A)
    right, wrong = (Certificate(lab, "DNS:b") for _ in range(2))
    peer = Peer(lab, True, wrong).learn(a("offer", service="sds-session",
                                          to=B))
    tid = peer.connect(a.port).post(sds(b"early", sender=B))
    until(lambda: a.metric("chunks_received_total"))
    a("accept", session=peer.session, sdp=peer.sdp(right.fingerprint))
    equal((peer.wire.response(tid).status, a.inbox()), (403, []))


def test_authority_and_name(lab):
    authority = Certificate(lab, "DNS:ca")
    b = lab.client(B, f"[daemon]\nca-file = {authority.path}")
    for name, issuer, error in (
            ("DNS:localhost", authority, None),
            ("IP:127.0.0.1", authority, "hostname mismatch"),
            ("DNS:localhost", None, "self-signed")):
        peer = Peer(lab, True, Certificate(lab, name, issuer), "localhost")
        b("answer", from_=A, sdp=peer.sdp(setup="passive"))
        peer.accept()
        if error:
            assert error in b.event("closed")["reason"]
        else:
            equal(peer.wire.request().body, None)
        equal(peer.call(b).send(), 403 if error else 200)


def test_plaintext_needs_permission(lab):
    strict, lenient = lab.client(B), lab.client(B, "", "--allow-plaintext")
    peer = Peer(lab)
    with refused("bad-sdp", "--allow-plaintext"):
        peer.call(strict)
    with refused("forbidden", "--allow-plaintext"):
        strict("offer", service="sds", to=A, transport="tcp")
    peer.connect(strict.port).post(To_Path=peer.uri)
    peer.wire.await_close()
    assert "--allow-plaintext" in strict.log.read_text()
    peer.learn(lenient("offer", service="sds-session", to=A))
    assert "TCP/TLS/MSRP" in peer.their_sdp
    with refused("bad-sdp", "transport"):
        lenient("accept", session=peer.session, sdp=peer.sdp())
    with refused("bad-sdp", "transport"):
        lenient("accept", session=peer.session, sdp=Peer(lab, True).sdp()
                .replace("a=path:", f"a=path:{peer.uri} "))
    a = lab.client(A, PLAIN)
    a.say(invite(a, lenient), "in clear")
    secure = Peer(lab, True).call(lenient)
    secure.tls = False
    equal(secure.connect(lenient.port).send(), 403)


def test_weak_fingerprint(lab):
    weak = "a=fingerprint:sha-1 " + ":".join(["00"] * 20) + "\r\n"
    with refused("bad-sdp", "SHA-256"):
        Peer(lab, True).call(lab.client(B), weak)


def test_own_certificate_is_private_and_lasts(lab):
    a = lab.client(A)
    before = a("status")["fingerprint"]
    a.stop()
    a.start()
    equal(a("status")["fingerprint"], before)
    for name in "certificate.pem", "inbox.sqlite", ".", "../control":
        equal((a.state / name).stat().st_mode & 0o077, 0)


def test_new_certificate_on_reload(lab):
    a, b, new = lab.client(A), lab.client(B), Certificate(lab, "DNS:a")
    old = invite(a, b)
    a.say(old, "one")
    a.config.write_text("[daemon]\n" + new.settings)
    a("reload")
    assert re.search(a("status")["fingerprint"], new.fingerprint, re.I)
    a.say(invite(a, b), "on a new connection")
    a.say(old, "on the old one")
