# SPDX-License-Identifier: GPL-2.0-or-later
"""IPcon (TS 24.282 clause 20) against sipp, which needs the module."""

import re
import socket
import time

from client_test import check_request, start
from lab import A, B, PATIENCE, equal
from messages import SDP, media
from radio import batch
from rig import STRANGER, client, invite, offered, server
from server_test import check_call

# GRE of RFC 8086, around the start of an IPv4 packet
PACKET = bytes.fromhex("00000800 4500001400000000403b0000 0a0900010a090101")


def endpoint(lab):
    made = socket.socket(type=socket.SOCK_DGRAM)
    lab.cleanups.append(made.close)
    made.bind(("127.0.0.1", 0))
    made.settimeout(PATIENCE)
    return made, media("ipconn", port=made.getsockname()[1])


def address(message):
    return "127.0.0.1", int(re.search(r"m=application (\d+)", message.sdp)[1])


def test_a_server(lab):
    batch("ip", ["link set lo up"])
    rig = server(lab)
    caller, callees = check_call(rig, "ipconn", None)
    rig.settle(caller.resume(), *callees)

    (old, offer), (new, moved), (far, answer) = (endpoint(lab) for _ in "abc")
    callee = rig.play(rig.callee("ipconn", sdp=answer).be_hung_up(
        Reason="FAILURE_CAUSE *; *cause=1"))
    caller = rig.play(rig.caller(invite("ipconn", sdp=offer)).pause().request(
        "INVITE", {SDP: moved.replace("- 1 1", "- 1 2")}).expect(200).ack()
        .pause().hang_up(Reason="FAILURE_CAUSE;cause=1"))
    for near in old, new:
        near.sendto(PACKET, address(caller.paused().got(200)))
        equal(far.recv(99), PACKET)
        far.sendto(PACKET, address(callee.got("INVITE")))
        equal(near.recv(99), PACKET)
        caller.resume()
    rig.settle(caller, callee)
    equal(rig.node.kernel_objects(), [])


def test_a_client(lab):
    batch("ip", ["link set lo up"])
    rig = client(lab, "ping-interval = 0\n[ipcon]\ninner = 10.9.0.1\n"
                 f"[peer {B}]\nallow = 10.9.1.0/24\n")
    far, sdp = endpoint(lab)
    outgoing = rig.play(rig.callee("ipconn", True, sdp).pause().hang_up())
    rig.node.control.result(start(rig, "ipconn"))
    check_request(outgoing.got("INVITE"), "ipconn", B)
    with socket.socket(type=socket.SOCK_DGRAM) as inner:
        inner.sendto(b"inside", ("10.9.1.1", 9))
    packet = far.recv(99)
    equal((packet[:4], packet[-6:]), (PACKET[:4], b"inside"))
    rig.settle(outgoing.resume())

    incoming = rig.play(rig.caller(offered("ipconn", to=A, sdp=sdp))
                        .be_hung_up())
    incoming.got(200).check_contact("ipconn", False)
    incoming.got(200).check_media("ipconn", True)
    rig.node.cli("ipcon", "disconnect", B)
    rig.settle(incoming)
    equal(rig.node.kernel_objects(), [])


def test_a_step_of_the_clock_ends_nothing(lab):
    batch("ip", ["link set lo up"])
    rig = server(lab)
    caller, callees = check_call(rig, "sds-session", None)
    for step in 86400, -86400:
        time.clock_settime(time.CLOCK_REALTIME, time.time() + step)
        rig.play(rig.begin(invite("sds", to=STRANGER)).expect(404)
                 .sleep(2000)).finish()
        equal(len(rig.node.sessions()), 2)
    rig.settle(caller.resume(), *callees)
