# SPDX-License-Identifier: GPL-2.0-or-later
"""Later offers in an MSRP session, and a change of address."""

import signal
import subprocess

from lab import (A, B, Skip, equal, has, invite, refused, reinvite, text,
                 until)

ANY = "--listen", "0.0.0.0:0"


def at(last):
    return f"[daemon]\naddress = 127.0.0.{last}\n"


def version(sdp):
    return int(sdp.split()[3])


def connection(daemon, session):
    return daemon("sessions", session=session)["sessions"][0].get("connection")


def test_refresh_changes_nothing(lab):
    a, b = lab.client(A), lab.client(B)
    offer = a("offer", service="sds-session", to=B)
    session = offer["session"]
    with refused("bad-state"):
        a("update", session=session)
    answer = b("answer", sdp=offer["sdp"], from_=A)
    a("accept", session=session, sdp=answer["sdp"])
    a.say(B, "before")
    before = connection(a, session)
    equal(reinvite(a, session, b, answer["session"]),
          (offer["sdp"], answer["sdp"]))
    with refused("bad-state"):
        a("accept", session=session, sdp=answer["sdp"])
    again, reply = reinvite(b, answer["session"], a, session)
    equal((again, version(reply)), (answer["sdp"], 2))
    assert "a=setup:passive" in reply
    equal(reinvite(b, answer["session"], a, session)[1], reply)

    for old, new in (("sendrecv", "sendonly"), ("TLS/", ""), ("m=", "x="),
                     ("m=", "m=audio 9 RTP/AVP 0\r\nm=")):
        with refused("bad-sdp"):
            b("update", session=answer["session"],
              sdp=offer["sdp"].replace(old, new))
    b.say(A, "after")
    equal(connection(a, session), before)


def test_either_end_moves(lab):
    a, b = lab.client(A, at(2), *ANY), lab.client(B)
    server = lab.server(at(3), *ANY)
    sessions = [(invite(a, (server, b)), server.legs[0]) for _ in range(2)]
    for session, _ in sessions:
        a.say(session, "before")
    for last, mover, other in (4, a, server), (5, server, a), (6, a, server):
        before = connection(server, sessions[0][1])
        mover.config.write_text(at(last))
        mover("reload")
        mover.event("moved", address=f"127.0.0.{last}")
        for pair in sessions:
            own, its = pair if mover is a else pair[::-1]
            offer, _ = reinvite(mover, own, other, its)
            assert f"c=IN IP4 127.0.0.{last}" in offer and version(offer) > 1
            a.say(pair[0], "there")
        b.say(A, "back")
        now = {connection(server, leg) for _, leg in sessions}
        assert len(now) == 1 and before not in now
    equal((len(a.texts()), len(b.texts())), (3, 8))
    until(lambda: a.metric("connections") == 1)


def test_messages_wait_for_the_move(lab):
    a, b = lab.client(A, at(2), *ANY), lab.client(B, "", *ANY)
    session = invite(a, b)
    a.say(session, "0")
    b.process.send_signal(signal.SIGSTOP)
    sent = a.metric("tx_bytes_total")
    waiting = [a.control.begin("send", to=B, payloads=text("1"))]
    until(lambda: a.metric("tx_bytes_total") > sent)
    offer = a("update", session=session, address="127.0.0.3")["sdp"]
    waiting.append(a.control.begin("send", to=B, payloads=text("2")))
    b.process.send_signal(signal.SIGCONT)

    # The peer connects to the new address before its answer has come.
    answer = b("update", session=b.legs[0], sdp=offer)["sdp"]
    for number in waiting:
        a.control.result(number)
    a("accept", session=session, sdp=answer)
    a.say(B, "3")
    equal(b.texts(), list("0123"))
    equal(a("update", session=session)["sdp"], offer)


def test_file_goes_on_where_it_was(lab):
    small = "[limits]\nwindow = 32K\n"
    a, b = lab.client(A, at(2) + small, *ANY), lab.client(B)
    server, path = lab.server(small), lab.file(3 << 20)
    session = invite(a, (server, b), "fd", file=str(path))
    for daemon in a, b:
        daemon.event("opened")
    b.process.send_signal(signal.SIGSTOP)
    waiting = a.control.begin("send", session=session)
    a.event("progress")
    reinvite(a, session, server, server.legs[0], address="127.0.0.3")
    b.process.send_signal(signal.SIGCONT)
    a.control.result(waiting)
    equal((b.files / path.name).read_bytes(), path.read_bytes())


def test_a_move_that_is_not_followed(lab):
    a, b = lab.client(A), lab.client(B)
    session = invite(a, b)
    a.say(session, "before")
    a.config.write_text("[limits]\nsetup-timeout = 100ms\ntimeout = 400ms")
    a("reload")
    a("update", session=session, address="127.0.0.3")
    has(a.event("closed"),
        reason="the peer did not follow a change of address")


def test_the_address_faces_the_next_hop_of_the_stack(lab):
    two_networks = ["unshare", "-rn", "sh", "-ec", """
        ip link add one up type veth peer name two
        ip link set two up
        ip address add 192.0.2.1/24 dev one
        ip address add 198.51.100.1/24 dev two
        exec "$@"
        """, "sh"]
    if subprocess.run([*two_networks, "true"], capture_output=True).returncode:
        raise Skip("cannot make a network namespace")
    a = lab.client(A, "", *ANY, prefix=two_networks)
    stack = a.stack()
    for network in "192.0.2", "198.51.100", "192.0.2":
        stack("stack", name="stand-in", ready=True, next_hop=f"{network}.9")
        has(a("status"), address=f"{network}.1")
    a.event("moved", address="192.0.2.1")
    with refused("bad-request", "IP address"):
        stack("stack", name="stand-in", ready=True, next_hop="core")
