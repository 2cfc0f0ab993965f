# SPDX-License-Identifier: GPL-2.0-or-later
"""RFC 4976: our relay, and our clients through it and through Kamailio's."""

import hashlib
import re
from pathlib import Path

from kamailio import Kamailio
from lab import A, B, equal, invite, refused, text, until
from peer import PLAIN, Certificate, Peer, sds

USERS = "".join(f"[user sip:{name}@example.org]\nrelay-user = {name}\n"
                f"relay-password = secret-{name}\n" for name in "ab")


def behind(lab, user, uri, settings=PLAIN, password=None):
    client = lab.client(user, f"{settings}[relay]\nuri = {uri}\nuser = "
                        f"{user[4]}\npassword = {password or 'secret-'}"
                        f"{user[4]}\n")
    if not password:
        until(lambda: client("status")["relay"])
    return client


def exchange(lab, a, b):
    session = invite(a, b)
    a.say(session, "x" * 30000, report="delivery")
    a.event("notification", disposition="delivered")
    b.say(b.legs[0], "back")
    equal((a.texts()[-1], len(b.texts()[-1])), ("back", 30000))
    file = lab.file(1 << 20)
    a("send", session=invite(a, b, "fd", file=str(file)))
    assert Path(b.event("file")["path"]).read_bytes() == file.read_bytes()
    return session


def relay(lab, settings=PLAIN):
    server = lab.server(settings + USERS, role="participating")
    server.uri = f"msrp://127.0.0.1:{server.port};tcp"
    return server


def md5(*parts):
    return hashlib.md5(":".join(parts).encode()).hexdigest()


def log_in(peer, uri, password="secret-a", **fields):
    fields.update(method="AUTH", To_Path=uri, Message_ID=None)
    challenge = peer.ask(**fields)
    if challenge.status != 401:
        return challenge
    realm, nonce = (re.search(f'{name}="(.*?)"',
                              challenge["WWW-Authenticate"])[1]
                    for name in ("realm", "nonce"))
    target = uri.split()[-1]
    proof, reverse = (md5(md5("a", realm, password), nonce, "00000001", "c",
                          "auth", md5(method, target))
                      for method in ("AUTH", ""))
    peer.credentials = (f'Digest username="a", realm="{realm}", '
                        f'nonce="{nonce}", uri="{target}", qop=auth, '
                        f'nc=00000001, cnonce="c", response="{proof}"')
    reply = peer.ask(Authorization=peer.credentials, **fields)
    assert reply.status != 200 or reverse in reply["Authentication-Info"]
    return reply


def test_clients_behind_our_relay(lab):
    server = relay(lab)
    a, b = (behind(lab, user, server.uri) for user in (A, B))
    session = exchange(lab, a, b)
    exchange(lab, a, lab.client(B, PLAIN))
    exchange(lab, lab.client(A, PLAIN), b)
    exchange(lab, a, behind(lab, B, relay(lab).uri))
    b.kill()
    until(lambda: server.metric("relay_clients") == 1)
    with refused("undelivered", status=481):
        a.say(session, "gone")


def test_over_tls(lab):
    authority = Certificate(lab, "DNS:ca")
    own = Certificate(lab, "DNS:localhost", authority)
    server = relay(lab, f"[daemon]\naddress = localhost\n{own.settings}")
    uri = f"msrps://localhost:{server.port};tcp"
    trust = f"[daemon]\nca-file = {authority.path}\n"
    exchange(lab, behind(lab, A, uri, trust), lab.client(B, trust))
    for settings, password, words in (("", "secret-", "not trusted"),
                                      (trust, "wrong-", "password")):
        b = behind(lab, B, uri, settings, password)
        until(lambda: words in b.log.read_text())
        with refused("unavailable"):
            b("offer", service="sds", to=A)
        assert password not in b.log.read_text() + server.log.read_text()


def test_auth(lab):
    server = relay(lab)
    peer = Peer(lab).connect(server.port)
    equal(log_in(peer, server.uri, "guess").status, 401)
    equal(log_in(peer, server.uri, Expires=0)["Min-Expires"], "1")
    equal(log_in(peer, server.uri, Expires=10**6)["Max-Expires"], "86400")
    path = log_in(peer, server.uri)["Use-Path"]
    equal(peer.send(method="AUTH", To_Path=server.uri,
                    Authorization=peer.credentials), 401)
    equal(log_in(peer, server.uri, Expires=1)["Use-Path"], path)
    until(lambda: not server.metric("relay_clients"))
    peer.connect(server.port)
    equal(peer.send(To_Path=f"{path} {peer.uri}"), 481)
    for _ in range(3):
        equal(log_in(peer, server.uri, "guess").status, 401)
    peer.wire.await_close()


def test_auth_through_another_relay(lab):
    inner, outer = relay(lab), relay(lab)
    peer = Peer(lab).connect(inner.port)
    path = log_in(peer, inner.uri)["Use-Path"]
    both = log_in(peer, f"{path} {outer.uri}")["Use-Path"].split()
    equal((both[0], len(both)), (path, 2))


def test_forwarding(lab):
    server = relay(lab)
    inside, outside = Peer(lab).connect(server.port), Peer(lab)
    path = log_in(inside, server.uri)["Use-Path"]
    inside.to, outside.to = f"{path} {outside.uri}", f"{path} {inside.uri}"
    body = sds(bytes(range(256)) * 80, 2)
    equal(inside.send(body, Message_ID="m001", X_Extra="kept"), 200)
    frames = [outside.accept().wire.request()]
    while frames[-1].flag == "+":
        frames.append(outside.wire.request())
    equal((b"".join(f.body for f in frames), len(frames)), (body, 3))
    equal([frames[0][name] for name in ("To-Path", "From-Path", "X-Extra")],
          [outside.uri, outside.to, "kept"])
    outside.wire.reply(frames[0], 415)
    report = inside.wire.request("REPORT")
    equal((report["Message-ID"], report["Status"]), ("m001", "000 415 Said"))
    outside.report(frames[0], "1-5/9")
    report = inside.wire.request("REPORT")
    equal((report["Byte-Range"], "Failure-Report" in report), ("1-5/9", False))
    tid = outside.post(method="NICKNAME")
    inside.wire.reply(inside.wire.request("NICKNAME"), 501)
    equal(outside.wire.response(tid).status, 501)


def test_it_is_no_open_relay(lab):
    server = relay(lab)
    inside, stranger, third = (Peer(lab) for _ in range(3))
    path = log_in(inside.connect(server.port), server.uri)["Use-Path"]
    stranger.connect(server.port)
    equal(stranger.send(To_Path=f"{server.uri} {third.uri}"), 481)
    equal(stranger.send(To_Path=f"{path} {third.uri}"), 200)
    equal(inside.wire.request()["To-Path"], third.uri)
    equal(server.metric("connections"), 2)
    server.config.write_text(PLAIN + USERS.replace("secret", "new"))
    server("reload")
    inside.wire.await_close()


def test_nobody_can_pose_as_the_next_relay(lab):
    server = relay(lab)
    inside, stranger, onward = (Peer(lab) for _ in range(3))
    path = log_in(inside.connect(server.port), server.uri)["Use-Path"]
    stranger.connect(server.port).to = f"{path} {inside.uri}"
    for claim in onward.uri, f"{onward.uri} {stranger.uri}":
        equal(stranger.send(From_Path=claim), 200)
    inside.post(sds(b"private"), To_Path=f"{path} {onward.uri} {inside.uri}")
    assert b"private" in onward.accept().wire.request().body
    for number in range(1100):
        stranger.post(From_Path=f"msrp://127.0.0.1:9/{number};tcp",
                      Failure_Report="no")
        inside.wire.request()
    inside.post(sds(b"again"), To_Path=f"{path} {onward.uri} {inside.uri}")
    assert b"again" in onward.wire.request().body


def test_through_kamailio(lab):
    kamailio = Kamailio(lab.home, "secret-a")
    lab.cleanups.append(kamailio.stop)
    a = behind(lab, A, kamailio.uri, PLAIN + "[limits]\nreport-timeout = 5s\n")
    other = lab.client(B, PLAIN)
    exchange(lab, a, other)
    exchange(lab, lab.client(B, PLAIN), a)
    # Its 200 is no delivery, and it reports no failure.
    session = invite(a, other)
    a.say(session, "there")
    other.kill()
    with refused("undelivered", "no report", status=408):
        a("send", session=session, payloads=text("not there"))
