# SPDX-License-Identifier: GPL-2.0-or-later
"""Whole systems, used by name from the command line."""

import base64
import os
import shutil
import socket
import ssl
from contextlib import suppress
from pathlib import Path

from keylab import SERVER, keys, share_gmk
from lab import A, B, C, D, GROUP, PATIENCE, equal, has, until
from messages import EVERY_OCTET
from peer import Certificate, context
from rig import ALIAS, STRANGER, key_store, message
from siplab import BOTH, HUB, Core, Node, all_ready, await_idle
from sipp import Wire, free_port

NAMES = f"[group {GROUP}]\n[alias {ALIAS}]\n"
CREW = (f"[alias {ALIAS}]\nuser = {B}\n[group {GROUP}]\n" +
        "".join(f"member = {user}\n" for user in (A, B, C)))


def people(settings=""):
    return "".join(f"[user {user}]\n{settings}" for user in (A, B, C, D))


def system(lab, transport="udp", users=(A, B, C), settings=""):
    core = Core(lab, [A, B, C, D, STRANGER], transport)
    server = core.server(settings + people() + CREW).ready()
    core.start()
    return core, server, *all_ready(*(core.client(user, settings + NAMES)
                                      for user in users))


def complaint(node, *words):
    return node.cli(*words, status=1)[1]


def short_data(a, b, c, servers):
    for plane in "signalling", "media":
        for to, receivers in (B, [b]), (GROUP, [b, c]), (ALIAS, [b]):
            words, group = f"{plane} to {to}", to if to == GROUP else None
            a.cli("sds", "send", to, words, "plane", plane, "report", "read")
            for receiver in receivers:
                entry = receiver.event("message")
                has(entry, from_=A, group=group)
                equal(entry["payloads"][0]["text"], words)
                receiver.cli("inbox", "read", str(entry["entry"]))
                has(a.event("notification", from_=receiver.user),
                    disposition="read", message=entry["message"])
            await_idle(a, b, c, *servers)
    # The size picks the plane.
    for data in EVERY_OCTET, EVERY_OCTET * 100:
        payloads = [{"type": "binary",
                     "data": base64.b64encode(data).decode()}]
        before = b.metric("chunks_received_total")
        a("send", to=B, payloads=payloads)
        has(b.event("message"), payloads=payloads)
        equal(b.metric("chunks_received_total") > before, len(data) > 1000)
    await_idle(a, b, c, *servers)


def open_session(caller, to, *others):
    caller.cli("session", "connect", to)
    until(lambda: all([leg["state"] for leg in node.sessions()] == ["open"]
                      for node in others))
    return caller.sessions()[0]["session"]


def talk(sender, to, *receivers):
    words = os.urandom(8).hex()
    sender.cli("sds", "send", to, words)
    for receiver in receivers:
        equal(receiver.event("message")["payloads"][0]["text"], words)


def sessions(a, b, c, servers):
    session = open_session(a, B, b)
    talk(a, B, b)
    talk(b, A, a)
    equal([len(node.sessions()) for node in (a, b, c)], [1, 1, 0])
    a.cli("session", "close", session)
    await_idle(a, b, *servers)
    session = open_session(a, GROUP, b, c)
    talk(c, GROUP, a, b)
    a.cli("session", "close", session)
    talk(b, GROUP, c)
    b.cli("session", "close", b.sessions()[0]["session"])
    await_idle(a, b, c, *servers)


def files(a, b, c, servers):
    for to, receivers in (B, [b]), (GROUP, [b, c]):
        file = a.lab.file(300000)
        a.cli("fd", "send", to, file, "report", "delivery")
        for receiver in receivers:
            entry = receiver.event("file")
            assert Path(entry["path"]).read_bytes() == file.read_bytes()
            a.event("notification", from_=receiver.user,
                    disposition="completed")
        await_idle(a, b, c, *servers)


def everything(clients, *servers):
    for part in short_data, sessions, files:
        part(*clients, servers)


def through_kamailio(lab, transport):
    _, server, *clients = system(lab, transport)
    everything(clients, server)


def test_udp(lab):
    through_kamailio(lab, "udp")


def test_tcp(lab):
    through_kamailio(lab, "tcp")


def test_tls(lab):
    through_kamailio(lab, "tls")


def test_separate_functions(lab):
    core = Core(lab, [A, B, C])
    servers = all_ready(
        core.server(f"controlling = {HUB}\n[server {HUB}]\n" + people(),
                    role="participating"),
        core.server(f"[server {SERVER}]\n" + CREW +
                    people(f"participating = {SERVER}\n"), HUB, "controlling"))
    core.start()
    everything(all_ready(*(core.client(user, NAMES) for user in (A, B, C))),
               *servers)


class Direct:
    """No SIP core: certificates say who is who."""

    def __init__(self, lab):
        self.lab, self.port = lab, free_port()
        self.authority = Certificate(lab, "DNS:ca")
        self.trust = f"ca-file = {self.authority.path}\n"
        self.own = self.issue(f"IP:127.0.0.1,URI:{SERVER}")
        self.server = Node(
            lab, SERVER, BOTH, f"listen = tls:127.0.0.1:{self.port}\n" +
            self.own.settings + self.trust + people() + CREW).ready()

    def issue(self, name, issuer=None):
        return Certificate(self.lab, name, issuer or self.authority)

    def connect(self, certificate):
        return context(ssl.PROTOCOL_TLS_CLIENT, certificate).wrap_socket(
            socket.create_connection(("127.0.0.1", self.port), PATIENCE))

    def client(self, user, name=None, issuer=None, server=SERVER, trust=None):
        return Node(self.lab, user, "client", f"server = {server}\nserver-"
                    f"address = sip:127.0.0.1:{self.port};transport=tls\n" +
                    self.issue(f"URI:{name or user}", issuer).settings +
                    (trust or self.trust) + NAMES)


def test_direct(lab):
    direct = Direct(lab)
    everything(all_ready(*map(direct.client, (A, B, C))), direct.server)


def failure(node):
    """Why the stack cannot work, once it has tried."""
    return until(lambda: (reason := node.stack_state().get("reason", "")) and
                 any(code in reason for code in ("40", "50")) and reason)


def test_direct_with_the_wrong_certificate(lab):
    direct = Direct(lab)
    a, b = all_ready(direct.client(A), direct.client(B))
    for impostor in (direct.client(B, name=D), direct.client(STRANGER),
                     direct.client(B, issuer=Certificate(lab, "DNS:ca"))):
        failure(impostor)
        talk(a, B, b)
        assert not impostor.stack_state()["ready"] and not impostor.inbox()
    assert "480" in complaint(a, "sds", "send", C, "to nobody")


def test_a_client_says_what_is_wrong_with_its_server(lab):
    direct = Direct(lab)
    has(direct.client(A).ready().stack_state(), next_hop="127.0.0.1")
    other = f"ca-file = {Certificate(lab, 'DNS:ca').path}\n"
    for node, words in ((direct.client(B, server=HUB), f"itself {SERVER}"),
                        (direct.client(C, trust=other), "certificate")):
        until(lambda: words in node.stack_state().get("reason", ""))
        assert words in complaint(node, "sds", "send", A, "in vain")


def test_refused_handshakes_leave_nothing(lab):
    direct = Direct(lab)
    descriptors = Path(f"/proc/{direct.server.stack.pid}/fd")
    before = len(os.listdir(descriptors))
    for certificate in [None, Certificate(lab, f"URI:{A}")] * 50:
        with suppress(ssl.SSLError, ConnectionError):
            with direct.connect(certificate) as stream:
                equal(stream.recv(1), b"")
    until(lambda: len(os.listdir(descriptors)) == before)


def test_a_renewed_certificate(lab):
    direct = Direct(lab)
    a, b = all_ready(direct.client(A), direct.client(B))
    session, visitor = open_session(a, B, b), direct.issue(f"URI:{D}")
    new = direct.issue(f"DNS:127.0.0.1,URI:{SERVER}")

    def shows(pem):
        with suppress(ssl.SSLError, ConnectionError):
            with direct.connect(visitor) as stream:
                return ssl.DER_cert_to_PEM_cert(
                    stream.getpeercert(True)) == pem

    old = direct.own.path.read_text()
    direct.own.path.write_text(new.path.read_text())
    direct.server.cli("reload")
    until(lambda: "not reloaded" in direct.server.log.read_text())
    assert shows(old)
    direct.own.key.write_text(new.key.read_text())
    direct.server.cli("reload")
    until(lambda: shows(new.path.read_text()))
    talk(a, B, b)
    a.cli("session", "close", session)
    await_idle(a, b, direct.server)


def test_identity(lab):
    core, server, a, b, d, stranger = system(lab, users=(A, B, D, STRANGER))
    guesser = core.client(B, secret="guess")
    assert "401" in failure(guesser)
    talk(a, B, b)
    # It has A's password, and says that it is C.
    liar = core.client(C, f"public-id = {A}\n", "secret-of-a").ready()
    for plane in "signalling", "media":
        def sends(node, to):
            return complaint(node, "sds", "send", to, "no", "plane", plane)

        assert "116" in sends(d, GROUP)
        assert "141" in sends(stranger, B)
        assert "403" in sends(liar, B)
    assert "116" in complaint(d, "session", "connect", GROUP)
    equal(len(b.inbox()), 1)
    await_idle(server, b)


def test_an_asserted_identity_from_elsewhere(lab):
    _, server, b = system(lab, users=[B])
    Wire(lab, server.sip_address).ask(
        message().but(P_Asserted_Identity=f"<{A}>"), 403)
    equal(b.inbox(), [])


def test_reload(lab):
    other = "sip:rail@example.org"
    _, server, a, b, c, new = system(lab, users=(A, B, C, STRANGER))
    assert "141" in complaint(new, "sds", "send", A, "early")
    server.edit(f"[user {D}]", f"[user {STRANGER}]")
    talk(new, A, a)
    server.edit(f"user = {B}", f"user = {C}")
    talk(a, ALIAS, c)
    a.edit(NAMES, f"{NAMES}[group {other}]\n")
    assert "163" in complaint(a, "sds", "send", other, "early")
    server.edit("[alias", f"[group {other}]\nmember = {A}\nmember = {STRANGER}"
                "\n[alias")
    talk(a, other, new)

    open_session(a, GROUP, b, c)
    server.edit(f"member = {C}\n", "")
    await_idle(c)
    talk(a, GROUP, b)
    assert "116" in complaint(c, "sds", "send", GROUP, "late")
    server.config.write_text(server.config.read_text() + "member\n")
    complaint(server, "reload")
    talk(b, GROUP, a)
    equal(len(c.inbox()), 1)


def test_a_lost_alias_ends_its_sessions(lab):
    _, server, a, b, c = system(lab)
    open_session(a, ALIAS, b)
    kept = open_session(c, B)
    server.restart_stack().edit(f"user = {B}", f"user = {C}")
    await_idle(a)
    until(lambda: [leg["peer"] for leg in b.sessions()] == [C])
    talk(c, kept, b)
    talk(a, ALIAS, c)


def test_keys(lab):
    strict = ("upload-csk = yes\n[keys]\noffer-pck = yes\n"
              "require-signalling-protection = yes\n")
    core = Core(lab, [A, B, C])
    server = core.server("[keys]\nrequire-signalling-protection = yes\n" +
                         people() + CREW, store=key_store(lab, SERVER)).ready()
    core.start()
    a, b, c = all_ready(*(core.client(
        user, f"{strict}require-data-protection = yes\n{NAMES}",
        store=key_store(lab, user)) for user in (A, B, C)))
    equal(keys(server, "csk"), {node.user: keys(node, "csk")[node.user]
                                for node in (a, b, c)})
    share_gmk(a, b, c)
    talk(a, B, b)
    talk(a, GROUP, b, c)
    await_idle(a, b, c, server)
    files(a, b, c, [server])
    equal(keys(server, "pck") | keys(server, "gmk"), {})


def test_a_peer_that_dies(lab):
    _, server, a, b, c = system(lab, settings="t1 = 100ms\n")
    open_session(a, B, b)
    b.kill()
    await_idle(a, server)
    open_session(a, C, c)
    server.kill()
    await_idle(a, c)


def test_a_member_that_restarts_is_invited_back(lab):
    _, _, a, b, c = system(lab)
    open_session(a, GROUP, b, c)
    c.kill()
    shutil.rmtree(c.state)
    c.start()
    c.start_stack().event("opened", group=GROUP)
    talk(a, GROUP, b, c)


def test_media_outlives_the_stack(lab):
    _, server, a, b = system(lab, users=(A, B))
    for closer in a, b, server:
        open_session(a, B, b)
        for node in a, server, b:
            node.kill_stack()
        talk(a, B, b)
        talk(b, A, a)
        for node in server, a, b:
            node.restart_stack()
        talk(a, B, b)
        closer.cli("session", "close", closer.sessions()[0]["session"])
        await_idle(a, b, server)


def test_a_dialog_that_cannot_be_read_ends_its_session(lab):
    _, server, a, b = system(lab, users=(A, B))
    session = open_session(a, B, b)
    a.kill_stack()
    a("annotate", session=session, context="mcdata-sipd 1 cut short")
    a.restart_stack()
    assert "cannot be read" in a.event("closed", session=session)["reason"]


def take_over(lab, transport):
    core = Core(lab, [A, B, C], transport)
    servers = all_ready(*(core.server(people() + CREW) for _ in range(2)))
    core.start(timeout=2000)
    a, b, c = all_ready(*(core.client(user, NAMES) for user in (A, B, C)))
    open_session(a, GROUP, b, c)
    home, = (server for server in servers if server.sessions())
    home.kill()
    await_idle(a, b, c)
    open_session(b, GROUP, a, c)
    talk(b, GROUP, a, c)
    core.kamailio.await_log("is down")


def test_the_next_server_takes_over_on_udp(lab):
    take_over(lab, "udp")


def test_the_next_server_takes_over_on_tcp(lab):
    take_over(lab, "tcp")
